"""Blocks of triple patterns, in any graphs, joined in one order with the relations beside them."""

from collections.abc import Collection
from functools import partial

from quadchase.errors import LimitError
from quadchase.sparql.in_sql.dataset import Graphs
from quadchase.sparql.in_sql.paths import Paths
from quadchase.sparql.shapes import is_volatile
from quadchase.sql import joins, operators
from quadchase.sql.expressions.compiler import listed_values, restrict
from quadchase.sql.relation import Compilation, Relation
from quadchase.sql.scans import scans
from quadchase.store.layout import Kind
from quadchase.syntax import algebra as a
from quadchase.syntax.path_steps import steps_of

MAX_PATTERNS = 250
Placed = tuple[a.Node, a.Triple]


class Blocks:
    """Compiles the joins of triple patterns and paths."""

    def __init__(self, c: Compilation, graphs: Graphs) -> None:
        self._c = c
        self._graphs = graphs

    def solve(
        self, placed: list[Placed], others: list[Relation], filters: list[a.Expression], named: Collection[a.Var]
    ) -> Relation:
        """Join triples, each with its graph, and other relations; then filter."""
        c = self._c
        placed = [(graph, step) for graph, triple in placed for step in steps_of(triple, c.stop)]
        if len(placed) + len(others) > MAX_PATTERNS:
            raise LimitError(f"a group joins more than {MAX_PATTERNS} patterns", hint="split the query")
        plain = [self._graphs.atom(graph, s, p, o) for graph, (s, p, o) in placed if isinstance(p, a.Var | str)]
        paths = [(graph, triple) for graph, triple in placed if not isinstance(triple.p, a.Var | str)]
        scanned = {var for atom, _ in plain for var in atom.variables}
        allowed, rest = listed_values(c, [test for test in filters if set(a.mentioned(test)) <= scanned])
        filters = [*rest, *(test for test in filters if not set(a.mentioned(test)) <= scanned)]
        relations = scans(c, plain, allowed, named)
        if relations is None:
            return operators.empty(
                c, [*a.mentioned(tuple(placed)), *(var for other in others for var in other.columns)]
            )
        contexts = {graph for graph, _ in placed if isinstance(graph, a.Var)}
        relation, filters = self._joined([*relations, *others], filters, contexts)
        nodes = [(graph, node) for graph, (s, p, o) in placed if isinstance(p, a.Var | str) for node in (s, o)]
        while paths:
            # Paths come last, so that each can start from what is already bound.
            graph, triple = max(
                paths, key=lambda path: sum(not isinstance(end, a.Var) or relation.binds(end) for end in path[1][::2])
            )
            paths.remove((graph, triple))
            if relation.columns and isinstance(triple.p, a.Repeat):
                relation = c.share(relation)
            solver = Paths(c, partial(self._in_graph, graph), graph, self._graphs.names)
            found = solver.relation(triple, relation, {node for place, node in nodes if place == graph})
            certain = [f"{c.name(var)} & 3 <> {Kind.INVENTED}" for var in found.columns if var in named]
            relation = joins.join_all(c, [relation, operators.where(found, certain)])
        return restrict(c, relation, filters)

    def _in_graph(self, graph: a.Node, triples: list[a.Triple]) -> Relation:
        return self.solve([(graph, triple) for triple in triples], [], [], ())

    def _joined(
        self, relations: list[Relation], filters: list[a.Expression], contexts: set[a.Var]
    ) -> tuple[Relation, list[a.Expression]]:
        """The join, and the filters that were not worth applying before it."""
        c = self._c
        if len(relations) < 2 or not filters:
            return joins.join_all(c, relations, contexts=contexts), filters
        size = joins.join_all(c, relations, contexts=contexts).rows
        for place in sorted(range(len(relations)), key=lambda place: relations[place].rows):
            relation = relations[place]
            early = [test for test in filters if all(map(relation.binds, a.mentioned(test))) and not is_volatile(test)]
            if early and relation.rows <= 2 * size:
                relations[place] = restrict(c, relation, early)
                filters = [test for test in filters if test not in early]
        return joins.join_all(c, relations, contexts=contexts), filters
