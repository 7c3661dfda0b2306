"""What the bridge rules and the axioms amount to: their classes, and the method that these allow."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from quadchase.chase.clauses import Clause
from quadchase.chase.endless.specialisation import Predicate, Specialiser
from quadchase.chase.program import Program
from quadchase.logic import classes, graphs, vocabulary
from quadchase.logic.dependencies import Affected, Dependency
from quadchase.logic.regime import EQUALITY
from quadchase.store import levels
from quadchase.store.context_ids import TautologyCopy
from quadchase.store.layout import Kind, Method, SampleRole, ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, QC, RDF, nquad

# In the order in which they are tried, each with the widest class that it serves.
LADDER = {Method.PARSIMONIOUS: "ward+", Method.BLOCKED_TREE: "jointly frontier-guarded"}


@dataclass(frozen=True)
class Analysis:
    """The specialised rules of a store, with the places that their invented nodes can reach.

    `obstacle` is what keeps the specialised rules from saying all that happens to invented nodes.
    """

    rules: dict[Dependency, Clause]
    affected: Affected
    shapes: list[Dependency]
    obstacle: str | None

    @cached_property
    def faults(self) -> dict[str, str | None]:
        found = classes.by_shape(self.shapes) | classes.by_flow(list(self.rules), self.affected)
        return {name: fault or self.obstacle for name, fault in found.items()}

    @property
    def method(self) -> Method | None:
        return next((method for method, widest in LADDER.items() if not self.faults[widest]), None)

    @cached_property
    def resumptions(self) -> int:
        return classes.resumptions(self.rules, self.affected)

    def feeding(self, predicates: Iterable[Predicate]) -> set[str]:
        """The keys of the bridge rules that can lead to facts of these predicates."""
        return {rule.source for rule in _rules_behind(_needs(self.rules, self.rules), predicates)}

    @cached_property
    def _needs_of_nodes(self) -> dict[object, list[object]]:
        """A rule that passes on only named terms has all its conclusions stored, whatever it reads."""
        passing = [rule for rule in self.rules if not self.affected.harmful(rule).keys().isdisjoint(rule.frontier)]
        return _needs(self.rules, passing)

    def _inventing_behind(self, starts: Iterable[object]) -> set[Dependency]:
        return {rule for rule in _rules_behind(self._needs_of_nodes, starts) if rule.existentials}

    @cached_property
    def _last_rounds(self) -> dict[Dependency, int]:
        """For each inventing rule that no loop feeds, the round by which all its triggers have fired."""
        inventing = [rule for rule in self.rules if rule.existentials]
        earlier = {rule: self._inventing_behind(self._needs_of_nodes.get(rule, ())) for rule in inventing}
        last: dict[Dependency, int] = {}
        while ready := [rule for rule in inventing if rule not in last and earlier[rule] <= last.keys()]:
            last |= {rule: max((last[other] + 1 for other in earlier[rule]), default=0) for rule in ready}
        return last

    def last_round(self, predicate: Predicate) -> int | None:
        """The round that completes the predicate's facts, invented nodes and all. None if they may have no end."""
        inventing = self._inventing_behind([predicate])
        if not inventing <= self._last_rounds.keys():
            return None
        return max((self._last_rounds[rule] for rule in inventing), default=0)


def _needs(rules: Iterable[Dependency], reading: Iterable[Dependency]) -> dict[object, list[object]]:
    """From each predicate to the rules that conclude it, and from each `reading` rule to the predicates of its body."""
    edges: list[tuple[object, object]] = [(claim.predicate, rule) for rule in rules for claim in rule.head]
    return graphs.successors(edges + [(rule, claim.predicate) for rule in reading for claim in rule.body])


def _rules_behind(needs: dict[object, list[object]], starts: Iterable[object]) -> list[Dependency]:
    return [rule for rule in graphs.walk(needs, starts) if isinstance(rule, Dependency)]


def analyse(snapshot: Snapshot, program: Program) -> Analysis:
    specialiser = Specialiser(snapshot, program)
    rules, affected = specialiser.rules()
    obstacle = specialiser.selecting_node(rules) or (_invented_axiom(snapshot, program) if affected.at else None)
    return Analysis(rules, affected, specialiser.shapes(), obstacle)


def _invented_axiom(snapshot: Snapshot, program: Program) -> str | None:
    """An equality or an axiom about an invented node changes the rules themselves."""
    scopes = program.scopes
    reasoning = scopes.contexts(lambda settings: settings.regime != "none")
    equating = scopes.contexts(lambda settings: settings.rules in EQUALITY)
    axioms = scopes.ids({*vocabulary.SCHEMA_PREDICATES, QC.cell, QC.item} - {RDF.first, RDF.rest})
    typed = f"p IN {scopes.ids([RDF.type])} AND o IN {scopes.ids(vocabulary.SCHEMA_CLASSES)}"
    # A stub may stand for the very node that it is equal to.
    distinct = " AND ".join(f"{place} NOT IN (SELECT id FROM samples WHERE role = {SampleRole.STUB})" for place in "so")
    same = f"p IN {scopes.ids([OWL.sameAs])}"
    for *ids, equal in snapshot.session.rows(
        f"SELECT s, p, o, {TautologyCopy.original_sql()}, {same} FROM quads "
        f"WHERE (s & 3 = {Kind.INVENTED} OR o & 3 = {Kind.INVENTED}) "
        f"AND {levels.scratch_graph_sql()} IN ({ScratchGraph.NONE}, {ScratchGraph.WORK}) "
        f"AND ({same} AND s <> o AND {distinct} AND {equating.sql} OR (p IN {axioms} OR {typed}) AND {reasoning.sql}) "
        "ORDER BY stamp LIMIT 1"
    ):
        text = snapshot.dictionary.texts(ids)
        what = "an equality" if equal else "an axiom"
        return f"an invented node stands in {what}: {nquad(*(text[term] for term in ids))}"
    return None
