"""The restricted chase with merging: a trigger fires only if its head does not hold yet.

Equal names share their facts by the rules of the regime, so a head holds for all of them once it holds for one. The
shallowest triggers go first, one rule at a time, and all that invents no node is drawn in between. A node's `round`
is its depth.
"""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple, Protocol

from quadchase.chase.clauses import Clause
from quadchase.chase.fact_writer import FactWriter
from quadchase.chase.fixpoint import Chase
from quadchase.logic.regime import EQUALITY
from quadchase.sql.operators import with_text
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.sql.scans import Atom, Facts, Slot
from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.layout import Kind, Level, ScratchGraph
from quadchase.store.loops import Unfinished, key_list
from quadchase.syntax import algebra as a
from quadchase.terms import OWL

# Where the chase is tried in the hope that it ends, it is given up at this depth, unless --cut-depth is greater.
TRIED_DEPTH = 16
# And once it has added so many facts, and so many more for each fact of its first depth.
_TRIED_FACTS, _TRIED_GROWTH = 20_000, 50
# A rule that is cut in more contexts than this counts as cut in all.
_LISTED = 1000


class Ending(Enum):
    """Why a run has stopped."""

    COMPLETE = auto()
    TOO_DEEP = auto()
    TOO_LARGE = auto()
    ANOTHER_LOOP = auto()  # A rule outside it has begun to loop, and may belong to it.


class Outcome(NamedTuple):
    """`depth` is the last at which triggers could fire, and `unfinished` are the rules that have deeper ones."""

    ending: Ending
    depth: int
    unfinished: tuple[str, ...] = ()


class Picker(Protocol):
    """Finds and fires the triggers whose heads do not hold."""

    def fire_active(self, clause: Clause, deepest: int) -> int | None:
        """The least depth of such a trigger, if there is one. Those of that depth fire, unless it is too great.

        Of triggers whose terms are equal, only one fires.
        """


def head_test(clause: Clause) -> Clause:
    """A clause that matches where the head holds. A literal is no witness, as queries do not see its facts."""
    atoms = tuple(replace(atom, upto=Level.HIDDEN) for atom in clause.head if atom.scratch_graph == ScratchGraph.NONE)
    tests = tuple(a.Call("!", (a.Call("ISLITERAL", (var,)),)) for var in clause.existentials)
    return Clause(clause.name, (), atoms, tests, frontier=clause.frontier)


def merging_context(clause: Clause) -> Slot | None:
    """That of the head, if it has only one. Equality says nothing of the facts of other contexts."""
    graphs = {atom.g for atom in clause.head}
    return graphs.pop() if len(graphs) == 1 else None


class Allowance:
    """How far a run has come, and how many facts a trial may still add."""

    def __init__(self, writer: FactWriter, is_trial: bool) -> None:
        self._writer = writer
        self._is_trial = is_trial
        self._before = writer.derived
        self._most: int | None = None
        self.depth = 1

    @property
    def is_spent(self) -> bool:
        return self._most is not None and self._writer.derived > self._most

    def deepen(self, depth: int) -> None:
        """Let the triggers of this depth fire. The first depth is free, and sets the limit."""
        if self._is_trial and self._most is None and depth > self.depth:
            derived = self._writer.derived
            self._most = derived + _TRIED_FACTS + _TRIED_GROWTH * (derived - self._before)
        self.depth = max(self.depth, depth)


def run(chase: Chase, picker: Picker, clauses: list[Clause], deepest: int, is_trial: bool) -> Outcome:
    allowance = Allowance(chase.writer, is_trial)
    while True:
        found: dict[str, int] = {}
        for clause in clauses:
            if (least := picker.fire_active(clause, allowance.depth)) is not None:
                found[clause.key] = least
            if chase.looping:
                return Outcome(Ending.ANOTHER_LOOP, allowance.depth)
            if allowance.is_spent:
                return Outcome(Ending.TOO_LARGE, allowance.depth)
        if not found:
            return Outcome(Ending.COMPLETE, allowance.depth)
        if (least := min(found.values())) > deepest:
            return Outcome(Ending.TOO_DEEP, deepest, tuple(found))
        allowance.deepen(least)


def unfinished(chase: Chase, clause: Clause, depth: int) -> Unfinished:
    """Of a rule that is cut at this depth, with the contexts that its deeper triggers write to."""
    variables = {atom.g for atom in clause.head if isinstance(atom.g, a.Var)}
    if len(variables) != 1:
        return Unfinished(clause.key)
    name = chase.matcher.c.name
    deep = " OR ".join(
        f"{name(var)} IN (SELECT id FROM {chase.snapshot.tables.nodes} WHERE round >= {depth})"
        for var in clause.frontier
    )
    (match,) = chase.matcher.every(clause, chase.writer.facts)
    graphs = chase.snapshot.session.column(
        f"SELECT DISTINCT {name(variables.pop())} FROM ({match.sql}) WHERE {deep} ORDER BY ALL LIMIT {_LISTED + 1}"
    )
    return Unfinished(clause.key, tuple(graphs) if len(graphs) <= _LISTED else None)


def has_needless_nodes(chase: Chase, clauses: list[Clause]) -> bool:
    """Whether the head of a trigger that has fired holds without any node of these rules."""
    session, name = chase.snapshot.session, chase.matcher.c.name
    nodes = chase.snapshot.tables.nodes
    own = f"{nodes} WHERE clause IN {key_list(clause.key for clause in clauses)}"
    size = session.value(f"SELECT count(*) FROM {own}")
    for clause in clauses:
        others = " AND ".join(f"{name(var)} NOT IN (SELECT id FROM {own})" for var in clause.existentials)
        for met in _met(chase, clause, chase.origins.frontiers(clause, nodes, size), clause.existentials):
            if session.rows(f"FROM ({met.sql}) WHERE {others} LIMIT 1"):
                return True
    return False


def _met(chase: Chase, clause: Clause, triggers: Relation, keep: tuple[a.Var, ...]) -> Iterator[Relation]:
    """The matches of the head for some triggers, in the stored facts and in those that are implied."""
    closure, test = Closure(chase.snapshot), head_test(clause)

    def facts(atom: Atom) -> Facts:
        s, p, o = (slot if isinstance(slot, int) else None for slot in (atom.s, atom.p, atom.o))
        return Facts(closure.statistics, closure.quads(s, p, o), renamed=closure.has_aliases)

    return chase.matcher.matches(test, [(atom, facts(atom)) for atom in test.body], [triggers], keep)


class SqlPicker:
    """Looks at all triggers of a rule each time."""

    def __init__(self, chase: Chase) -> None:
        self._chase = chase
        self._session = chase.snapshot.session
        self._nodes = chase.snapshot.tables.nodes
        self._c = chase.matcher.c

    def fire_active(self, clause: Clause, deepest: int) -> int | None:
        return self.fire_among(clause, list(self._chase.matcher.every(clause, self._chase.writer.facts)), deepest)

    def fire_among(self, clause: Clause, matches: list[Relation], deepest: int) -> int | None:
        """Like `fire_active`, for only these matches of the body."""
        chase, session = self._chase, self._session
        names = list(map(self._c.name, clause.frontier))
        if not matches:
            return None
        found, size = chase.writer.collect([match.sql for match in matches], names)
        active, size = session.temporary("active", self._with_depths(self._unmet(clause, found, size), names))
        least: int | None = session.value(f"SELECT min(depth) FROM {active}") if size else None
        if least is not None and least <= deepest:
            chosen = self._unequal(clause, f"FROM {active} WHERE depth = {least}", size)
            chase.fire_chosen({clause: [Relation(chosen, dict.fromkeys(clause.frontier, Column(size)), size)]}, least)
        session.drop(found, active)
        return least

    def _unmet(self, clause: Clause, found: str, size: int) -> str:
        names = list(map(self._c.name, clause.frontier))
        triggers = f"SELECT DISTINCT {select_list(names)} FROM {found}"
        given = Relation(triggers, dict.fromkeys(clause.frontier, Column(size)), size)
        met = _met(self._chase, clause, given, clause.frontier)
        fired = self._chase.origins.frontiers(clause, self._nodes, size)
        others = [f"SELECT {select_list(names)} FROM ({one.sql})" for one in (*met, fired)]
        return " EXCEPT ".join([triggers, *others])

    def _with_depths(self, triggers: str, names: list[str]) -> str:
        for name in names:
            rounds = f"SELECT id AS {name}, round AS {name}_round FROM {self._nodes}"
            triggers = f"FROM ({triggers}) LEFT JOIN ({rounds}) USING ({name})"
        depth = f"1 + greatest({', '.join(['0', *(f'coalesce({name}_round, 0)' for name in names)])})"
        return f"SELECT {select_list(names)}, {depth} AS depth FROM ({triggers})"

    def _unequal(self, clause: Clause, triggers: str, size: int) -> str:
        """Of each class of equal triggers, the one with the least texts, which do not depend on the store's past."""
        chase, context = self._chase, merging_context(clause)
        names = list(map(self._c.name, clause.frontier))
        same = chase.snapshot.dictionary.find([OWL.sameAs]).get(OWL.sameAs)
        if context is None or size == 1 or same not in chase.writer.statistics.predicates():
            return f"SELECT {select_list(names)} FROM ({triggers})"
        equating = chase.program.scopes.contexts(lambda settings: settings.rules in EQUALITY)
        least = (
            f"SELECT g, s, min(o) AS o FROM {chase.snapshot.tables.quads} WHERE p = {same} AND {levels.NOT_SCRATCH} "
            f"AND {equating.sql} "
            f"AND s & 3 <> {Kind.LITERAL} AND o & 3 <> {Kind.LITERAL} GROUP BY g, s"
        )
        triggers = f"SELECT *, {chase.matcher.slot(context)} AS home FROM ({triggers})"
        for name in names:
            leaders = f"SELECT g AS home, s AS {name}, o AS {name}_least FROM ({least})"
            joined = f"FROM ({triggers}) LEFT JOIN ({leaders}) USING (home, {name})"
            triggers = with_text(self._c, joined, size, name, f"{name}_text")
        classes = ", ".join(["home", *(f"least({name}, {name}_least)" for name in names)])
        order = ", ".join(f"{name}_text" for name in names)
        return (
            f"SELECT {select_list(names)} FROM ({triggers}) "
            f"QUALIFY row_number() OVER (PARTITION BY {classes} ORDER BY {order}) = 1"
        )
