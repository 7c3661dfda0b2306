"""Finds derivations by loops over the index. They are the very ones that `in_sql` finds."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import TypeAlias

from quadchase.chase.clauses import CONTEXT, Clause
from quadchase.chase.origins import labels
from quadchase.chase.proofs.derivations import Derivations, Key, Step, Stored, deriving_clauses
from quadchase.lookup.closure import facts_of
from quadchase.lookup.conditions import Conditions
from quadchase.sql.scans import Atom
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index.runs import Record
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import Kind, Level, Side
from quadchase.syntax.algebra import Var, mentioned
from quadchase.terms import QC

Binding: TypeAlias = dict[Var, int]
# A step's rank among those to the same fact, with its clause's number and its premises last.
Ranked: TypeAlias = tuple[int, int, int, int, list[Key]]


class _Heads:
    """The head patterns of one version's clauses, by their predicate, and under None those with a variable there."""

    def __init__(self, snapshot: IndexSnapshot) -> None:
        self.clauses = deriving_clauses(snapshot)
        self.by_predicate: dict[int | None, list[tuple[int, Atom]]] = defaultdict(list)
        for number, clause in enumerate(self.clauses):
            for atom in clause.head:
                self.by_predicate[atom.p if isinstance(atom.p, int) else None].append((number, atom))


def _age(record: Record) -> int:
    return 0 if levels.level_of(record.level) == Level.ASSERTED else record.batch


def _unified(atom: Atom, record: Record, context: int, binding: Binding) -> Binding | None:
    """The binding, extended so that the pattern gives the fact in this context."""
    extended = dict(binding)
    for slot, term in ((atom.p, record.p), (atom.o, record.o), (atom.s, record.s), (atom.g, context)):
        if (extended.setdefault(slot, term) if isinstance(slot, Var) else slot) != term:
            return None
    return extended


def _is_placed(atom: Atom, record: Record) -> bool:
    """Whether the fact is in the kind of context and the scratch graph that the pattern is for."""
    if levels.scratch_graph_of(record.level) != atom.scratch_graph:
        return False
    if atom.tautology_copy and not TautologyCopy.is_one(record.g):
        return False
    return (
        atom.side is Side.BOTH
        or isinstance(atom.g, int)
        or SharedContext.is_one(record.g) == (atom.side is Side.SHARED)
    )


def _home(atom: Atom, record: Record) -> int:
    return TautologyCopy.original(record.g) if atom.tautology_copy else record.g


class IndexDerivations(Derivations):
    """Each goal is solved on its own, from its head to its premises."""

    def __init__(self, snapshot: IndexSnapshot) -> None:
        super().__init__(snapshot)
        self._indexed = snapshot
        self._index, self._spend = snapshot.index, snapshot.budget.spend
        self._conditions: dict[int, Conditions] = {}

    def has(self, g: int, s: int, p: int, o: int) -> bool:
        if self._snapshot.meta.grafted:
            raise NeedsSqlError("the fact may be one of a blocked tree's samples")
        for context in (g, *self._shared(g)):
            for record in self._index.records(s, p, o, context):
                if record.level <= Level.HIDDEN:
                    return record.level <= Level.GENERALIZED
        if facts_of(self._index, True, self._indexed.budget).match(s, p, o, g):
            return True
        if self._index.implied.leaders:
            raise NeedsSqlError("an alias may have the fact as a generalized one")
        return False

    def _shared(self, g: int) -> list[int]:
        shared = self._index.implied.shared.get(g)
        return [] if shared is None else [shared]

    def locate(self, keys: Collection[Key]) -> dict[Key, Stored]:
        self._spend(15 * len(keys))
        found = {}
        for key in keys:
            copies = [
                Stored(_age(record), record.g, record.level)
                for context in (key.g, *self._shared(key.g))
                for g in (context, TautologyCopy.of(context))
                for record in self._index.records(key.s, key.p, key.o, g)
                if levels.scratch_graph_of(record.level) == key.scratch_graph
            ]
            if copies:
                found[key] = max(copies, key=lambda copy: (copy.age == 0, SharedContext.is_one(copy.g), -copy.age))
        return found

    def leaders(self, key: Key) -> dict[int, int]:
        leaders = self._index.implied.leaders
        return {name: leaders[name][key.g] for name in (key.s, key.o) if key.g in leaders.get(name, ())}

    def steps(self, goals: dict[Key, Stored], age: int) -> dict[Key, Step]:
        heads = self._snapshot.remembered(_Heads, lambda: _Heads(self._indexed))
        steps = {}
        for key, stored in goals.items():
            goal = Record(stored.g, key.s, key.p, key.o, stored.level, age)
            options = [*heads.by_predicate.get(key.p, ()), *heads.by_predicate.get(None, ())]
            self._spend(2 * len(options))
            ways = [way for number, head in options for way in self._ways(number, heads.clauses[number], head, goal)]
            if not ways:
                continue
            *_, number, premises = min(ways)
            shown = (one._replace(g=key.g) if SharedContext.is_one(one.g) else one for one in premises)
            steps[key] = Step(heads.clauses[number].name, tuple(shown))
        return steps

    def _ways(self, number: int, clause: Clause, head: Atom, goal: Record) -> Iterator[Ranked]:
        start = _unified(head, goal, _home(head, goal), {}) if _is_placed(head, goal) else None
        if start is None:
            return
        for binding, found in self._matches(clause, dict(enumerate(clause.body)), start, goal.batch):
            records = [found[place] for place in range(len(clause.body))]
            # A goal of an importer does not follow from shared facts alone: those conclude its shared copy.
            if clause.imports and _home(head, goal) != min(map(_home, clause.body, records), default=-1):
                continue
            if self._holds(number, clause, binding):
                ages = list(map(_age, records))
                premises = [
                    Key(TautologyCopy.original(_value(atom.g, binding)), *record[1:4], atom.scratch_graph)
                    for atom, record in zip(clause.body, records, strict=True)
                ]
                yield sum(map(bool, ages)), sum(ages), len(premises), number, premises

    def _matches(
        self, clause: Clause, atoms: dict[int, Atom], binding: Binding, age: int
    ) -> Iterator[tuple[Binding, dict[int, Record]]]:
        """Of some patterns of the body, in facts that are given or older than `age`. The rarest goes first."""
        if not atoms:
            yield binding, {}
            return
        self._spend(5 * len(atoms))
        sizes = {
            place: sum(self._index.count(*_terms(atom, binding), g) for g in self._contexts(clause, atom, binding))
            for place, atom in atoms.items()
        }
        place = min(sizes, key=sizes.__getitem__)
        self._spend(4 * sizes[place])
        atom, rest = atoms[place], {other: atom for other, atom in atoms.items() if other != place}
        for g in self._contexts(clause, atom, binding):
            for record in self._index.records(*_terms(atom, binding), g):
                if _age(record) < age and _is_placed(atom, record) and _is_read(atom, record):
                    context = _home(atom, record) if g is None else _value(atom.g, binding)
                    if (longer := _unified(atom, record, context, binding)) is not None:
                        for whole, found in self._matches(clause, rest, longer, age):
                            yield whole, {place: record, **found}

    def _contexts(self, clause: Clause, atom: Atom, binding: Binding) -> list[int | None]:
        """Those in which the pattern's facts may be stored. None stands for any."""
        g = binding.get(atom.g) if isinstance(atom.g, Var) else atom.g
        if g is None:
            return [None]
        if atom.tautology_copy:
            return [TautologyCopy.of(g)]
        return [g, *self._shared(g)] if clause.imports and atom.g == CONTEXT else [g]

    def _holds(self, number: int, clause: Clause, binding: Binding) -> bool:
        """Whether a match of the body passes the filters, and makes the nodes that the goal has."""
        if clause.key:
            targets = [binding[atom.g] for atom in clause.head if isinstance(atom.g, Var)]
            if any(g & 3 != Kind.IRI or g == self._index.find(QC.origins) for g in targets):
                return False
            if any(binding.get(var, 0) & 3 == Kind.INVENTED for var in mentioned(clause.filters)):
                return False
        text = self._index.lexicon.text
        for place, variable in enumerate(clause.existentials):
            frontier = (text(binding[var]) for var in clause.frontier)
            if variable in binding and text(binding[variable]) != labels(clause, frontier)[place]:
                return False
        if not clause.filters:
            return True
        if number not in self._conditions:
            self._spend(100 * len(clause.filters))
            self._conditions[number] = Conditions(clause.filters)
        conditions = self._conditions[number]
        terms = [text(binding[variable]) if variable in binding else None for variable in conditions.variables]
        return conditions.on(self._indexed)(terms)


def _value(slot: int | Var | None, binding: Binding) -> int:
    assert slot is not None
    return binding[slot] if isinstance(slot, Var) else slot


def _terms(atom: Atom, binding: Binding) -> tuple[int | None, int | None, int | None]:
    s, p, o = (binding.get(slot) if isinstance(slot, Var) else slot for slot in (atom.s, atom.p, atom.o))
    return s, p, o


def _is_read(atom: Atom, record: Record) -> bool:
    """Whether a pattern of a body may read the fact."""
    if levels.level_of(record.level) > atom.upto or (atom.descending and record.o >= record.s):
        return False
    if atom.condition or atom.graphs.contains is None:
        raise NeedsSqlError("a rule has a condition that only SQL can test")
    return atom.graphs.contains(record.g)
