"""The graphs that a query runs on, and how its patterns read them."""

import weakref
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

from quadchase.errors import UnsupportedError
from quadchase.logic.rights import hides
from quadchase.sparql.options import Options
from quadchase.sql.relation import SELF, Column, Compilation, Relation
from quadchase.sql.scans import Atom, Facts, Slot, may_match
from quadchase.store import levels, readable
from quadchase.store.closure import Closure
from quadchase.store.context_sets import EVERYWHERE, NAMED_GRAPHS, ContextSet
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind, Level, Side
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import Shelf, Statistics, Tally
from quadchase.syntax.algebra import Dataset, Given, Node, Var, View
from quadchase.terms import DEFAULT_GRAPH, QC, RDF, Term

_NO_GRAPH = -4


class Graphs:
    """The dataset of one query."""

    def __init__(self, c: Compilation, snapshot: Snapshot, options: Options, dataset: Dataset | None) -> None:
        self._c = c
        # A compilation has cycles, which must not keep the index longer than the snapshot does.
        self._facts = Facts.of(snapshot)._replace(counts=snapshot.counts and weakref.proxy(snapshot.counts))
        self._tables = snapshot.tables
        self._closure = Closure(snapshot)
        self._infer = options.infer
        self.upto = Level.INFERRED if options.infer else Level.ASSERTED
        self._default, self._named = options.graphs(dataset)
        self._readable = options.readable
        self._admitted = readable.context_set(snapshot, options.readable)
        if self._default and len(self._default) > 1 and QC.origins in self._default:
            raise UnsupportedError(
                "qc:origins cannot be merged with other graphs", hint="read it with GRAPH qc:origins { }"
            )

    def _id(self, graph: Term) -> int:
        return _NO_GRAPH if hides(self._readable, graph) else self._c.id(graph)

    def _among(self, graphs: Sequence[Term]) -> ContextSet:
        return ContextSet.where(f"g IN {id_list([*map(self._c.id, graphs)] or [_NO_GRAPH])}")

    @property
    def _named_graphs(self) -> ContextSet:
        return NAMED_GRAPHS if self._named is None else self._among(self._named)

    @property
    def visible(self) -> str:
        """A query for all quads of the dataset."""
        graphs = EVERYWHERE if self._named is None else self._among([*self._named, *(self._default or ())])
        table = self._closure.quads() if self._infer else self._tables.quads
        return (
            f"SELECT g, s, p, o FROM {table} WHERE {levels.visible_sql(self.upto)} AND {(graphs & self._admitted).sql}"
        )

    def atom(self, graph: Node, s: Node, p: Node, o: Node) -> tuple[Atom, Facts]:
        g: Slot | None
        among = EVERYWHERE
        if isinstance(graph, Var):
            g, among = graph, self._named_graphs
        elif graph != DEFAULT_GRAPH:
            g = self._id(graph) if self._named is None or graph in self._named else _NO_GRAPH
        elif self._default is not None and len(self._default) == 1:
            g = self._id(self._default[0])
        else:
            g, among = None, EVERYWHERE if self._default is None else self._among(self._default)
        if not isinstance(g, int):
            among &= self._admitted
        subject, predicate, value = (node if isinstance(node, Var) else self._c.id(node) for node in (s, p, o))
        atom = Atom(g, subject, predicate, value, upto=self.upto, graphs=among)
        return atom, self._origins if g == self._c.id(QC.origins) else self.facts_for(atom)

    def facts_for(self, atom: Atom) -> Facts:
        closure, statistics = self._closure, self._facts.statistics
        if not self._infer:
            return self._facts
        # The class that the pattern names may be an alias of one that the statistics have seen.
        probe = replace(atom, side=Side.SHARED, o=Var("#any") if closure.has_aliases else atom.o)
        imported = may_match(probe, statistics, self._c.id(RDF.type))
        if not (imported or closure.has_aliases):
            return self._facts
        s, p, o = (slot if isinstance(slot, int) else None for slot in (atom.s, atom.p, atom.o))
        return Facts(
            closure.statistics if imported else statistics,
            closure.quads(s, p, o, imported),
            renamed=closure.has_aliases,
        )

    def in_view(self, view: View) -> "Graphs":
        """The same graphs with only some of their facts. Only the body of a rule asks for that, or for `given`."""
        raise NotImplementedError

    def given(self, given: Given, named: Collection[Var]) -> Relation:
        """The solutions that the caller has supplied, in which the `named` variables bind no invented node."""
        raise NotImplementedError

    def names(self, variable: Var) -> Relation:
        """Each named graph."""
        if self._named is not None:
            ids = [self._c.carry(graph) for graph in dict.fromkeys(self._named) if graph != QC.origins]
            graphs = f"SELECT unnest({ids}::BIGINT[]) AS g"
        else:
            holding = (
                self._closure.graphs
                if self._infer
                else f"SELECT g FROM {self._tables.quads} WHERE {levels.IS_ASSERTED}"
            )
            graphs = f"FROM (({holding}) UNION SELECT g FROM graphs) WHERE {self._admitted.sql}"
        size = max((tally.graphs for tally in self._facts.statistics.predicates().values()), default=1)
        sql = f"SELECT g AS {self._c.name(variable)} FROM ({graphs}) WHERE g <> {DEFAULT_GRAPH_ID}"
        return Relation(sql, {variable: Column(size, literals=False)}, size)

    @cached_property
    def _origins(self) -> Facts:
        c = self._c
        context, rule, descendant = (c.carry(QC[name]) for name in ("originContext", "originRule", "descendantOf"))
        earlier = f"WHERE earlier & 3 = {Kind.INVENTED}"
        descent = c.define(
            "descent",
            f"FROM (SELECT unnest(frontier) AS earlier, id FROM {self._tables.nodes}) {earlier} UNION "
            f"FROM (SELECT unnest(n.frontier) AS earlier, d.node FROM {SELF} d JOIN {self._tables.nodes} n "
            f"ON n.id = d.earlier) {earlier}",
            "(earlier, node)",
        )
        triples = (
            f"SELECT id AS s, {context}::BIGINT AS p, coalesce(nullif(origin, {DEFAULT_GRAPH_ID}), "
            f"{c.carry(QC.default)}) AS o "
            f"FROM (SELECT id, unnest(origins) AS origin FROM {self._tables.nodes}) "
            f"UNION ALL SELECT id, {rule}, rule FROM {self._tables.nodes} "
            f"UNION ALL SELECT earlier, {descendant}, node FROM {descent}"
        )
        size = max(self._facts.statistics.derived // 2, 1)
        tallies = dict.fromkeys((context, rule, descendant), Tally(size, 1, size, size))
        table = f"(SELECT {c.id(QC.origins)} AS g, {Level.INFERRED} AS level, * FROM ({triples}))"
        return Facts(Statistics({Shelf(): tallies}, rows=3 * size), table)
