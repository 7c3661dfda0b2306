"""Property paths beyond sequences and inverses. Repetition becomes a recursive query."""

from collections.abc import Callable
from dataclasses import replace

from quadchase.sql import joins, operators
from quadchase.sql.relation import SELF, UNIT, Column, Compilation, Relation
from quadchase.store.session import id_list
from quadchase.syntax import algebra as a
from quadchase.syntax.path_steps import may_be_empty

Match = Callable[[list[a.Triple]], Relation]


class Paths:
    """Paths in one graph. `match` solves triple patterns there; `graphs` lists it if it is a variable."""

    def __init__(self, c: Compilation, match: Match, graph: a.Node, graphs: Callable[[a.Var], Relation]) -> None:
        self._c = c
        self._match = match
        self._graph = [graph] if isinstance(graph, a.Var) else []
        self._graphs = graphs

    def _solve(self, s: a.Node, path: a.Path | a.Var, o: a.Node) -> Relation:
        return operators.project(self._c, self._match([a.Triple(s, path, o)]), [*self._graph, *a.mentioned((s, o))])

    def relation(self, triple: a.Triple, known: Relation, nodes: set[a.Node]) -> Relation:
        """`known` is what the rest of the pattern binds, and `nodes` are variables known to be in the graph."""
        c = self._c
        s, path, o = triple
        if isinstance(path, a.Alternative):
            # The stops of a sequence stay, as they tell apart the solutions that differ only in an invented node.
            return operators.union(c, [self._match([a.Triple(s, option, o)]) for option in path.options])
        if isinstance(path, a.Negated):
            predicate = c.fresh("predicate")
            others = [f"{c.name(predicate)} NOT IN {id_list(map(c.id, path.predicates))}"] if path.predicates else []
            found = operators.where(self._match([a.Triple(s, predicate, o)]), others)
            return operators.project(c, found, [*self._graph, *a.mentioned((s, o))])
        assert isinstance(path, a.Repeat)

        def cost(end: a.Node) -> float:
            if not isinstance(end, a.Var):
                return 0
            return known.columns[end].distinct if known.binds(end) and not known.columns[end].text else float("inf")

        if cost(o) < cost(s):
            s, path, o = o, replace(path, path=a.Inverse(path.path)), s
        start, end = c.fresh("start"), c.fresh("end")
        starts = self._starts(s, start, known) if cost(s) < float("inf") else None
        pairs = self._repeat(path, start, end, starts)
        if may_be_empty(path):
            if starts is None or (isinstance(s, a.Var) and s not in nodes):
                starts = joins.semi_join(c, starts, self._nodes(start)) if starts else self._nodes(start)
            still = operators.attach(c, starts, end, c.name(start), starts.columns[start])
            pairs = operators.union(c, [pairs, still])
        pairs = operators.project(c, pairs, pairs.columns, distinct=path.modifier == "?" or may_be_empty(path))
        return operators.bind(c, operators.bind(c, pairs, start, s), end, o)

    def _starts(self, node: a.Node, start: a.Var, known: Relation) -> Relation:
        c = self._c
        if isinstance(node, a.Var):
            graph = [var for var in self._graph if known.binds(var) and not known.columns[var].text]
            seen = operators.project(c, known, [node, *graph], distinct=True)
            found = operators.project(
                c, operators.attach(c, seen, start, c.name(node), seen.columns[node]), [start, *graph]
            )
        else:
            found = operators.attach(c, UNIT, start, f"{c.carry(node)}::BIGINT", Column(1))
        return c.share(
            joins.join_all(c, [found, *(self._graphs(var) for var in self._graph if var not in found.columns)])
        )

    def _nodes(self, node: a.Var) -> Relation:
        c = self._c
        other, predicate = c.fresh("other"), c.fresh("predicate")
        sides = [self._solve(node, predicate, other), self._solve(other, predicate, node)]
        return operators.project(c, operators.union(c, sides), [*self._graph, node], distinct=True)

    def _repeat(self, path: a.Repeat, start: a.Var, end: a.Var, starts: Relation | None) -> Relation:
        """The pairs that one or more steps connect; just one step for `?`."""
        c = self._c
        edges = c.share(self._solve(start, path.path, end))
        first = joins.semi_join(c, edges, starts) if starts else edges
        if starts:
            first = replace(first, rows=min(edges.rows, joins.estimate(edges, starts)))
        if path.modifier == "?":
            return first
        variables = [*self._graph, start, end]
        *graph, source, target = names = list(map(c.name, variables))
        same = "".join(f" AND r.{name} = e.{name}" for name in graph)
        step = ", ".join([*(f"r.{name}" for name in names[:-1]), f"e.{target}"])
        reach = c.define(
            "reach",
            f"SELECT {', '.join(names)} FROM ({first.sql}) UNION "
            f"SELECT {step} FROM {SELF} r JOIN ({edges.sql}) e ON r.{target} = e.{source}{same}",
            f"({', '.join(names)})",
        )
        return Relation(f"FROM {reach}", {var: edges.columns[var] for var in variables}, 10 * first.rows)
