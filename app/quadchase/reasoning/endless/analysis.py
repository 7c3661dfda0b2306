"""What the bridge rules and the axioms amount to: their classes, and the method that these allow."""

from dataclasses import dataclass
from functools import cached_property

from quadchase.logic import classes, graphs, vocabulary
from quadchase.logic.dependencies import Affected, Dependency
from quadchase.logic.regime import EQUALITY
from quadchase.reasoning.clauses import Clause
from quadchase.reasoning.endless.specialisation import Predicate, Specialiser
from quadchase.reasoning.program import Program
from quadchase.store.layout import TWIN, Kind, Method, Plane, Role
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, QC, RDF, nquad

# In the order in which they are tried, each with the widest class that it serves.
LADDER = {Method.PARSIMONIOUS: "ward+", Method.BLOCKED_TREE: "jointly frontier-guarded"}


@dataclass(frozen=True)
class Analysis:
    """`obstacle` is what keeps the specialised rules from saying all that happens to invented nodes."""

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

    def feeding(self, predicates: set[Predicate]) -> set[str]:
        """The keys of the bridge rules that can lead to facts of these predicates."""
        edges: list[tuple[object, object]] = []
        for rule in self.rules:
            edges += [(claim.predicate, rule) for claim in rule.head] + [(rule, claim.predicate) for claim in rule.body]
        return {rule.source for rule in graphs.reached(edges, predicates) if isinstance(rule, Dependency)}


def analyse(snapshot: Snapshot, program: Program) -> Analysis:
    specialiser = Specialiser(snapshot, program)
    rules, affected = specialiser.rules()
    obstacle = specialiser.selecting_node(rules) or (_invented_axiom(snapshot, program) if affected.at else None)
    return Analysis(rules, affected, specialiser.shapes(), obstacle)


def _invented_axiom(snapshot: Snapshot, program: Program) -> str | None:
    """An equality or an axiom about an invented node changes the rules themselves."""
    scopes = program.scopes
    reasoning = scopes.contexts(lambda settings: settings.regime != "none") or "true"
    equating = scopes.contexts(lambda settings: settings.rules in EQUALITY) or "true"
    axioms = scopes.ids({*vocabulary.SCHEMA_PREDICATES, QC.cell, QC.item} - {RDF.first, RDF.rest})
    typed = f"p IN {scopes.ids([RDF.type])} AND o IN {scopes.ids(vocabulary.SCHEMA_CLASSES)}"
    # A stub may stand for the very node that it is equal to.
    distinct = " AND ".join(f"{place} NOT IN (SELECT id FROM samples WHERE role = {Role.STUB})" for place in "so")
    same = f"p IN {scopes.ids([OWL.sameAs])}"
    for *ids, equal in snapshot.session.rows(
        f"SELECT s, p, o, g & {~TWIN}, {same} FROM quads "
        f"WHERE (s & 3 = {Kind.INVENTED} OR o & 3 = {Kind.INVENTED}) AND level >> 2 <= {Plane.WORK} "
        f"AND ({same} AND s <> o AND {distinct} AND {equating} OR (p IN {axioms} OR {typed}) AND {reasoning}) "
        "ORDER BY stamp LIMIT 1"
    ):
        text = snapshot.dictionary.texts(ids)
        what = "an equality" if equal else "an axiom"
        return f"an invented node stands in {what}: {nquad(*(text[term] for term in ids))}"
    return None
