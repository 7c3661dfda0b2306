"""Rules in ids, ready to be joined, and the SQL for their matches and their conclusions."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from quadchase.logic.vocabulary import MEMBERSHIP_PATTERN
from quadchase.sql import joins, operators
from quadchase.sql.expressions.compiler import listed_values, restrict
from quadchase.sql.import_joins import ImportJoins
from quadchase.sql.relation import Compilation, Relation
from quadchase.sql.scans import Atom, Facts, Slot, may_match, scans
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.dictionary import Dictionary
from quadchase.store.layout import Kind, Provenance, ScratchGraph
from quadchase.store.statistics import Statistics
from quadchase.syntax import algebra as a
from quadchase.terms import QC, RDF, Term

CONTEXT = a.Var("#context")
# The shared context that holds the closure of the imports of CONTEXT.
IMPORTED = a.Var("#imported")


@dataclass(frozen=True)
class Clause:
    """A rule in ids: a bridge rule, a rule of a regime, or one that the chase needs for itself."""

    name: Term
    head: tuple[Atom, ...]
    body: tuple[Atom, ...]
    filters: tuple[a.Expression, ...] = ()
    # Set for bridge rules, and the same for as long as the rule is.
    key: str = ""
    # In the order of the rule's text, on which the labels of invented nodes depend.
    frontier: tuple[a.Var, ...] = ()
    existentials: tuple[a.Var, ...] = ()
    provenance: Provenance = field(default=Provenance.FROM_REGIME, compare=False)
    # It reads one context, whose facts may be its own or shared.
    local: bool = False
    # Set once its patterns read shared facts as well.
    imports: ImportJoins | None = None
    # Set for the head of a query rule, whose body runs elsewhere: the id that stands for an unbound variable.
    unbound: int | None = None

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.name, self.head, self.body))

    @cached_property
    def constants(self) -> tuple[int, ...]:
        slots = (slot for atom in (*self.body, *self.head) for slot in (atom.g, atom.s, atom.p, atom.o))
        return tuple(dict.fromkeys(slot for slot in slots if isinstance(slot, int)))

    @cached_property
    def outputs(self) -> list[a.Var]:
        atoms = self.head or self.body
        variables = [var for atom in atoms for var in (*atom.variables, atom.home) if var]
        existentials = set(self.existentials)
        return [var for var in dict.fromkeys(variables) if var not in existentials]

    @cached_property
    def origins(self) -> list[set[Slot]]:
        """For each existential variable, the contexts in which its node starts."""
        graphs: dict[Slot | None, set[Slot]] = defaultdict(set)
        for atom in self.head:
            if atom.g is not None and atom.scratch_graph == ScratchGraph.NONE:
                for slot in (atom.s, atom.p, atom.o):
                    graphs[slot].add(atom.g)
        return [graphs[variable] for variable in self.existentials]

    @cached_property
    def with_homes(self) -> "Clause":
        """The same, with a variable for the context that stores each premise."""
        body = (replace(atom, home=a.Var(f"#home{place}")) for place, atom in enumerate(self.body))
        return replace(self, body=tuple(body))


@dataclass(frozen=True)
class Delta:
    """The facts that a group of rules has yet to see, those it has seen, and both."""

    new: Facts
    old: Facts
    everything: Facts
    batch: int = 0

    @classmethod
    def since(cls, batch: int, new: Statistics, everything: Facts) -> "Delta":
        return cls(
            Facts(new, everything.table, f"stamp >= {batch}"),
            Facts(everything.statistics - new, everything.table, f"stamp < {batch}"),
            everything,
            batch,
        )


class Matcher:
    """Compiles the bodies of clauses."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.c = Compilation(dictionary)
        self.type_id = dictionary[RDF.type]
        self._is_membership: dict[int, bool] = {}

    def fresh(self, clause: Clause, delta: Delta) -> Iterator[Relation]:
        """The matches that use a new fact: one join for each place in which the first of them can stand."""
        for place, atom in enumerate(clause.body):
            if not may_match(atom, delta.new.statistics, self.type_id):
                continue
            facts = [*[delta.old] * place, delta.new, *[delta.everything] * (len(clause.body) - place - 1)]
            yield from self.matches(clause, list(zip(clause.body, facts, strict=True)))

    def may_fire(self, clause: Clause, delta: Delta) -> bool:
        return any(may_match(atom, delta.new.statistics, self.type_id) for atom in clause.body) and all(
            may_match(atom, delta.everything.statistics, self.type_id) for atom in clause.body
        )

    def every(
        self, clause: Clause, facts: Facts, also: Sequence[tuple[Atom, Facts]] = (), among: Sequence[Relation] = ()
    ) -> Iterator[Relation]:
        """All matches, or those that agree with further atoms or with relations."""
        return self.matches(clause, [*also, *((atom, facts) for atom in clause.body)], among)

    def matches(
        self,
        clause: Clause,
        body: list[tuple[Atom, Facts]],
        among: Sequence[Relation] = (),
        keep: Collection[a.Var] | None = None,
    ) -> Iterator[Relation]:
        """At most one relation; none if there can be no match. Goals may come before the clause's own patterns."""
        if not all(may_match(atom, facts.statistics, self.type_id) for atom, facts in body):
            return
        c, goals = self.c, len(body) - len(clause.body)
        conditions: list[str] = []
        homes: list[a.Var] = []
        if clause.imports and goals:
            homes = [a.Var(f"#home{place}") for place in range(len(body))]
            body = [(replace(atom, home=home), facts) for (atom, facts), home in zip(body, homes, strict=True)]
            # A goal of an importer does not follow from shared facts alone: those conclude its shared copy.
            premises = ", ".join(map(c.name, homes[goals:]))
            conditions += [f"{c.name(home)} = least({premises}, {SharedContext.BEYOND})" for home in homes[:goals]]
        allowed, filters = listed_values(c, list(clause.filters))
        for condition in list(filters):
            if isinstance(condition, a.Call) and condition.function == QC.isMembership:
                (variable,) = a.mentioned(condition)
                for atom, facts in body[goals:]:
                    if atom.p == variable:
                        allowed[variable] = self._memberships(facts.statistics.predicates(side=atom.side))
                        filters.remove(condition)
            elif isinstance(condition, a.Call) and condition.function == QC.isInvented:
                conditions += [f"{c.name(var)} & 3 = {Kind.INVENTED}" for var in a.mentioned(condition)]
                filters.remove(condition)
        tested = a.mentioned(clause.filters)
        relations = scans(c, body, allowed, named=tested if clause.key else ())
        if relations is None:
            return
        keep = clause.outputs if keep is None else keep
        contexts = {atom.g for atom in clause.body if isinstance(atom.g, a.Var)}
        joiner = clause.imports.joiner if clause.imports else joins.BY_EQUALITY
        relation = joins.join_all(c, [*relations, *among], {*keep, *tested, *homes}, contexts, True, joiner)
        if clause.key:
            targets = {c.name(atom.g) for atom in clause.head if isinstance(atom.g, a.Var)}
            conditions += [f"{g} & 3 = {Kind.IRI} AND {g} <> {c.id(QC.origins)}" for g in targets]
        yield operators.project(c, restrict(c, operators.where(relation, conditions), filters), keep)

    def _memberships(self, in_use: Iterable[int]) -> frozenset[int]:
        """Those predicates in use that are rdf:_1, rdf:_2 and so on."""
        predicates = [p for p in in_use if p & 3 == Kind.IRI]
        for number, term in self.c.dictionary.texts(p for p in predicates if p not in self._is_membership).items():
            self._is_membership[number] = bool(re.fullmatch(MEMBERSHIP_PATTERN, term))
        return frozenset(p for p in predicates if self._is_membership.get(p))

    def slot(self, slot: Slot | None) -> str:
        return self.c.name(slot) if isinstance(slot, a.Var) else f"{slot}::BIGINT"

    def _target(self, atom: Atom) -> str:
        context = self.slot(atom.g)
        return TautologyCopy.of_sql(context) if atom.tautology_copy else context

    def conclusions(self, clause: Clause, matches: str) -> str:
        """A query for g, s, p, o and level, from one for the variables of the head."""
        columns = {
            "g": [self._target(atom) for atom in clause.head],
            **{place: [self.slot(atom.slots[place]) for atom in clause.head] for place in "spo"},
            "level": [levels.pack_sql(atom.scratch_graph, clause.provenance) for atom in clause.head],
        }
        items = [
            f"{values[0] if len(set(values)) == 1 else 'unnest([' + ', '.join(values) + '])'} AS {name}"
            for name, values in columns.items()
        ]
        facts = f"SELECT {', '.join(items)} FROM ({matches})"
        return facts if clause.unbound is None else f"FROM ({facts}) WHERE {clause.unbound} NOT IN (g, s, p, o)"
