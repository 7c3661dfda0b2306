"""The reference engine: the owlrl library applies the standard rules to each context of an rdflib Dataset.

Imports, bridge rules, tautologies, keys, literal values and clashes stay with the chase.
"""

from collections import defaultdict
from typing import Any

import pyarrow as pa
from owlrl.OWLRL import OWLRL_Semantics
from owlrl.RDFSClosure import RDFS_Semantics
from rdflib import OWL, RDF, RDFS, Dataset, Graph, Literal, URIRef
from rdflib.term import Node

from quadchase.chase.clauses import Delta
from quadchase.logic import vocabulary
from quadchase.rdflib_terms import from_rdflib, to_rdflib
from quadchase.store import levels
from quadchase.store.context_ids import TautologyCopy
from quadchase.store.layout import Provenance, ScratchGraph
from quadchase.store.session import Deadline
from quadchase.store.snapshot import Snapshot

Triple = tuple[Node, Node, Node]

_HORST = {to_rdflib(term) for term in vocabulary.FIRST_USED_BY["horst"]} | {RDFS.subClassOf, RDFS.subPropertyOf}
_RESTRICTIONS = (OWL.hasValue, OWL.someValuesFrom, OWL.allValuesFrom)
_CARDINALITIES = (OWL.maxCardinality, OWL.maxQualifiedCardinality)


class _Library(OWLRL_Semantics):  # type: ignore[misc]
    """owlrl's rules, held to a regime and kept from adding or dropping anything on their own account."""

    def __init__(self, graph: Graph, regime: str, deadline: Deadline) -> None:
        super().__init__(graph, False, False)
        self._regime = regime
        self._deadline = deadline
        self._by_mere_use: Triple | None = None

    def one_time_rules(self) -> None:
        pass

    def post_process(self) -> None:
        pass  # It would drop the triples with a blank predicate.

    def add_error(self, message: str) -> None:
        pass

    def _list(self, first: Node) -> list[Node]:
        try:
            return list(self.graph.items(first))
        except ValueError:  # A list that loops.
            return []

    def store_triple(self, triple: Triple) -> None:
        if triple != self._by_mere_use and triple not in self.graph:
            self.added_triples.add(triple)

    def rules(self, triple: Triple, cycle: int) -> None:
        self._deadline.check()
        _, predicate, value = triple
        if self._regime != "owl-rl":
            self._by_mere_use = (predicate, RDF.type, RDF.Property)
            if predicate == RDFS.subClassOf and value == RDF.Property:
                self._by_mere_use = None
            if not (predicate == RDF.type and value in (RDF.Property, RDFS.Class)):
                RDFS_Semantics.rules(self, triple, 2)  # Only its first cycle types everything a resource.
            self._by_mere_use = None
        if self._regime == "owl-rl" or (
            self._regime == "horst" and (value if predicate == RDF.type else predicate) in _HORST
        ):
            self._owl_rules(triple)

    def _owl_rules(self, triple: Triple) -> None:
        subject, predicate, value = triple
        if predicate == OWL.sameAs:
            self._equal(subject, value)
        # Its rule for keys ignores the last property, and that for cardinalities needs a literal.
        if predicate == OWL.hasKey or (predicate in _CARDINALITIES and not isinstance(value, Literal)):
            return
        self._properties(triple, 2)
        self._classes(triple, 2)
        self._class_axioms(triple, 2)
        if (predicate, value) != (RDF.type, RDF.Property) and (
            self._regime == "owl-rl" or predicate not in _RESTRICTIONS
        ):
            self._schema_vocabulary(triple, 2)
        for equivalent, below in ((OWL.equivalentClass, RDFS.subClassOf), (OWL.equivalentProperty, RDFS.subPropertyOf)):
            if predicate == equivalent:  # It skips the reflexive end of a cycle.
                self.store_triple((subject, below, subject))
            if predicate == below and subject == value:
                self.store_triple((subject, equivalent, subject))

    def _equal(self, one: Node, other: Node) -> None:
        """Its own rule rewrites literals, and makes everything the same as itself."""
        self.store_triple((other, OWL.sameAs, one))
        for third in self.graph.objects(other, OWL.sameAs):
            self.store_triple((one, OWL.sameAs, third))
        if not isinstance(one, Literal) and not isinstance(other, Literal):
            self._by_mere_use = (OWL.sameAs, OWL.sameAs, OWL.sameAs)
            self._equality((one, OWL.sameAs, other), 2)
            self._by_mere_use = None


def close_contexts(snapshot: Snapshot, delta: Delta) -> list[str]:
    """Queries for what the library derives in the contexts that have new facts."""
    session, ids = snapshot.session, snapshot.dictionary
    rows = session.rows(
        f"SELECT g, s, p, o FROM {snapshot.tables.quads} WHERE {levels.NOT_SCRATCH} "
        f"AND g IN (SELECT g FROM {snapshot.tables.quads} WHERE {levels.NOT_SCRATCH} AND {delta.new.condition})"
    )
    texts = ids.texts(term for g, *triple in rows for term in (TautologyCopy.original(g), *triple))
    nodes = {number: to_rdflib(text) for number, text in texts.items() if text}
    contexts: dict[int, set[Triple]] = defaultdict(set)
    for g, s, p, o in rows:
        contexts[g].add((nodes[s], nodes[p], nodes[o]))
    dataset = Dataset()
    derived: list[tuple[int, Triple]] = []
    for g, triples in contexts.items():
        regime = snapshot.configuration.settings_of(texts[TautologyCopy.original(g)]).rules
        if regime != "none":
            graph = dataset.graph(URIRef(f"urn:quadchase:context:{g}"))
            graph.addN((*triple, graph) for triple in triples)
            _Library(graph, regime, session.deadline).closure()
            derived += [(g, triple) for triple in graph if triple not in triples]
            dataset.remove_graph(graph)
    if not derived:
        return []
    numbers: dict[Node, int] = {node: number for number, node in nodes.items()}
    columns: dict[str, Any] = {"g": [g for g, _ in derived]}
    for place, name in enumerate("spo"):
        columns[name] = [numbers.get(triple[place]) or ids[from_rdflib(triple[place])] for _, triple in derived]
    level = levels.pack_sql(ScratchGraph.NONE, Provenance.FROM_REGIME)
    return [f"SELECT *, {level} AS level FROM {session.keep('closed', pa.table(columns))}"]
