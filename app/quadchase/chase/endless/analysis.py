"""What the bridge rules and the axioms amount to: their classes, and the method that these allow."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from quadchase.chase.clauses import Clause
from quadchase.chase.endless.naming import Naming
from quadchase.chase.endless.specialisation import Predicate, Specialiser
from quadchase.chase.program import Program
from quadchase.logic import classes, graphs, sorts, vocabulary
from quadchase.logic.classes import Fault
from quadchase.logic.dependencies import Affected, Dependency
from quadchase.logic.regime import EQUALITY
from quadchase.sql.scans import Atom
from quadchase.store import levels
from quadchase.store.context_ids import TautologyCopy
from quadchase.store.layout import Kind, ScratchGraph
from quadchase.store.loops import Method, key_list
from quadchase.store.samples import SampleRole
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, QC, RDF

# In the order in which they are tried, each with the widest class that it serves.
LADDER = {Method.PARSIMONIOUS: "ward+", Method.BLOCKED_TREE: "jointly frontier-guarded"}


@dataclass(frozen=True)
class Analysis:
    """The specialised rules of a store, with the places that the invented nodes of some of them can reach.

    `obstacles` has for a bridge rule what keeps the specialised rules from saying all that happens to its nodes.
    `selecting` are the patterns whose facts have decided which readings there are, and whether each is a bridge rule's.
    """

    rules: dict[Dependency, Clause]
    affected: Affected
    shapes: list[Dependency]
    obstacles: Mapping[str, Fault]
    selecting: Collection[tuple[Atom, bool]]
    _narrowed: dict[frozenset[str], "Analysis"] = field(default_factory=dict, compare=False)

    def of(self, seeds: Iterable[str]) -> "Analysis":
        """That of the nodes of these bridge rules, and of the nodes that are built on them."""
        if (key := frozenset(seeds)) not in self._narrowed:
            affected = Affected(self.rules, seeds=key)
            rules = {
                rule: clause for rule, clause in self.rules.items() if affected.harmful(rule) or affected.counts(rule)
            }
            self._narrowed[key] = Analysis(rules, affected, self.shapes, self.obstacles, self.selecting)
        return self._narrowed[key]

    @cached_property
    def obstacle(self) -> Fault | None:
        sources = self.affected.sources
        return next((fault for key, fault in self.obstacles.items() if sources is None or key in sources), None)

    @cached_property
    def faults(self) -> dict[str, Fault | None]:
        found = classes.by_shape(self.shapes) | classes.by_flow(list(self.rules), self.affected)
        return {name: fault or self.obstacle for name, fault in found.items()}

    @property
    def method(self) -> Method | None:
        return next((method for method, widest in LADDER.items() if not self.faults[widest]), None)

    @cached_property
    def resumptions(self) -> int:
        return classes.resumptions(self.rules, self.affected)

    @cached_property
    def pairs(self) -> dict[Hashable, frozenset[sorts.Pair]]:
        return sorts.pairs_of(self.rules, self.affected)

    def feeding(self, predicates: Iterable[Predicate]) -> set[str]:
        """The keys of the bridge rules that can lead to facts of these predicates."""
        return {rule.source for rule in graphs.walk(self._needs, predicates) if isinstance(rule, Dependency)}

    @cached_property
    def _needs(self) -> dict[object, list[object]]:
        """From each predicate to the rules that conclude it, and from each rule to the predicates of its body."""
        edges: list[tuple[object, object]] = [(claim.predicate, rule) for rule in self.rules for claim in rule.head]
        return graphs.successors(edges + [(rule, claim.predicate) for rule in self.rules for claim in rule.body])


def analyse(snapshot: Snapshot, program: Program, seeds: Collection[str] | None = None) -> Analysis:
    """Of the nodes of these bridge rules and those built on them, or with None of all invented nodes."""
    specialiser = Specialiser(snapshot, program, seeds)
    rules, affected = specialiser.rules()
    counted = {rule.source for rule in rules if rule.invents and affected.counts(rule)} | {*(seeds or ())}
    obstacles = specialiser.selecting_nodes(rules)
    if counted:
        obstacles |= {key: fault for key, fault in _invented_axioms(snapshot, program, counted) if key not in obstacles}
    return Analysis(rules, affected, specialiser.shapes(), obstacles, specialiser.selecting)


def _invented_axioms(snapshot: Snapshot, program: Program, keys: set[str]) -> Iterable[tuple[str, Fault]]:
    """An equality or an axiom about an invented node changes the rules themselves."""
    scopes = program.scopes
    reasoning = scopes.contexts(lambda settings: settings.regime != "none")
    equating = scopes.contexts(lambda settings: settings.rules in EQUALITY)
    axioms = scopes.ids({*vocabulary.SCHEMA_PREDICATES, QC.cell, QC.item} - {RDF.first, RDF.rest})
    typed = f"p IN {scopes.ids([RDF.type])} AND o IN {scopes.ids(vocabulary.SCHEMA_CLASSES)}"
    # A stub may stand for the very node that it is equal to.
    distinct = " AND ".join(f"{place} NOT IN {SampleRole.STUB.ids_sql(snapshot.tables)}" for place in "so")
    same = f"p IN {scopes.ids([OWL.sameAs])}"
    facts = (
        f"SELECT unnest([s, o]) AS id, s, p, o, {TautologyCopy.original_sql()} AS g, {same} AS is_same, stamp "
        f"FROM {snapshot.tables.quads} WHERE (s & 3 = {Kind.INVENTED} OR o & 3 = {Kind.INVENTED}) "
        f"AND {levels.scratch_graph_sql()} IN ({ScratchGraph.NONE}, {ScratchGraph.WORK}) "
        f"AND ({same} AND s <> o AND {distinct} AND {equating.sql} OR (p IN {axioms} OR {typed}) AND {reasoning.sql})"
    )
    owners = [f"SELECT id, clause FROM {snapshot.tables.nodes} WHERE clause IN {key_list(keys)}"]
    owners += [
        f"SELECT id, '{key}' FROM {snapshot.tables.samples} WHERE {test}"
        for key, test in Specialiser.sample_owners(snapshot)
    ]
    ranked = (
        "SELECT *, row_number() OVER (PARTITION BY clause ORDER BY stamp, s, o) AS place "
        f"FROM ({facts}) f JOIN ({' UNION ALL '.join(owners)}) n USING (id)"
    )
    for key, *ids, is_same in snapshot.session.rows(
        f"SELECT clause, s, p, o, g, is_same FROM ({ranked}) WHERE place = 1 ORDER BY stamp, clause"
    ):
        naming = Naming(program.configuration, snapshot.dictionary.texts(ids))
        what, place = "an equality" if is_same else "an axiom", program.configuration.place_of(key)
        yield key, Fault(f"a node that {place} invents stands in {what}: {naming.quad(*ids)}")
