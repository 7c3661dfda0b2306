"""Compiles graph patterns to relations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from quadchase.sparql.in_sql.blocks import Blocks, Placed
from quadchase.sparql.in_sql.dataset import Graphs
from quadchase.sparql.shapes import is_flat, needs_a_triple, split_filters
from quadchase.sql import joins, operators
from quadchase.sql.expressions.compiler import Evaluator, restrict
from quadchase.sql.expressions.values import Sort
from quadchase.sql.relation import Column, Compilation, Relation, select_list
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, QC


@dataclass(frozen=True)
class Scope:
    """Where a pattern stands. It is solved for every active graph and every outer solution at once."""

    graph: a.Node = DEFAULT_GRAPH
    # Variables that may not bind an invented node.
    named: frozenset[a.Var] = frozenset()
    # Inside EXISTS: the outer solutions, and the column that numbers them.
    outer: tuple[Relation, a.Var] | None = None

    @property
    def carried(self) -> list[a.Var]:
        """The hidden columns that tell apart the graphs and the outer solutions."""
        return [*a.mentioned(self.graph), *(self.outer[1:] if self.outer else ())]


class Patterns:
    """Compiles the graph patterns of one query."""

    def __init__(self, c: Compilation, graphs: Graphs, subquery: Callable[[a.Select, Scope], Relation]) -> None:
        self._c = c
        self._graphs = graphs
        self._blocks = Blocks(c, graphs)
        self._subquery = subquery

    def compile(self, pattern: a.Pattern, scope: Scope, filters: Sequence[a.Expression] = ()) -> Relation:
        """The pattern's solutions that pass the filters, which hold no EXISTS."""
        c = self._c
        match pattern:
            case a.Filter(inner, condition):
                tests = a.conjuncts(condition)
                if scope.outer:
                    relation = self.filter(self.anchored(self.compile(inner, scope), scope), tests, scope)
                else:
                    simple = tuple(test for test in tests if not a.exists_in(test))
                    relation = self.compile(inner, scope, (*filters, *simple))
                    return self.filter(relation, [test for test in tests if test not in simple], scope)
            case a.LeftJoin(left) | a.Minus(left):
                early, filters = split_filters(filters, left)
                relation = self.anchored(self.compile(left, scope, early), scope)
                relation = (
                    self._optional(relation, pattern, scope)
                    if isinstance(pattern, a.LeftJoin)
                    else self._minus(relation, pattern, scope)
                )
            case a.Extend():
                bindings: list[a.Binding] = []
                while isinstance(pattern, a.Extend):
                    bindings.insert(0, a.Binding(pattern.variable, pattern.expression))
                    pattern = pattern.pattern
                relation = self.extend(self.anchored(self.compile(pattern, scope), scope), bindings, scope)
            case a.Union(parts):
                relation = operators.union(c, [self.anchored(self.compile(part, scope), scope) for part in parts])
            case _:
                placed: list[Placed] = []
                others: list[Relation] = []
                self._gather(pattern, scope, placed, others)
                return self._blocks.solve(placed, others, list(filters), scope.named)
        return restrict(c, relation, list(filters))

    def _gather(self, pattern: a.Pattern, scope: Scope, placed: list[Placed], others: list[Relation]) -> None:
        """Flatten a join, so that its patterns are ordered together even across graphs."""
        match pattern:
            case a.BgpIn(triples, view):
                blocks = Blocks(self._c, self._graphs.in_view(view))
                others.append(blocks.solve([(scope.graph, triple) for triple in triples], [], [], scope.named))
            case a.Bgp(triples):
                placed += [(scope.graph, triple) for triple in triples]
            case a.Join(parts):
                for part in parts:
                    self._gather(part, scope, placed, others)
            case a.Graph(name, inner) if is_flat(inner, name):
                self._gather(inner, replace(scope, graph=name), placed, others)
            case a.Graph(name, inner):
                others.append(self._in_graph(name, inner, scope))
            case a.Given():
                others.append(self._graphs.given(pattern, scope.named))
            case a.Values():
                variables = (scope.graph if var == a.ACTIVE_GRAPH else var for var in pattern.variables)
                others.append(self.values(replace(pattern, variables=tuple(variables))))  # type: ignore[arg-type]
            case a.Select():
                others.append(self._subquery(pattern, replace(scope, outer=None)))
            case _:
                others.append(self.compile(pattern, scope))

    def _in_graph(self, name: a.Node, pattern: a.Pattern, scope: Scope) -> Relation:
        c = self._c
        hidden = c.fresh("graph")
        if isinstance(name, a.Var):
            inner = replace(scope, graph=hidden)
            return operators.bind(c, self.anchored(self.compile(pattern, inner), inner), hidden, name)
        relation = self.compile(pattern, replace(scope, graph=name))
        if needs_a_triple(pattern) or name == QC.origins:
            return relation
        return joins.join(c, relation, operators.bind(c, self._graphs.names(hidden), hidden, name))

    def anchored(self, relation: Relation, scope: Scope) -> Relation:
        """The relation with the scope's hidden columns, and so with the outer variables."""
        if scope.outer and scope.outer[1] not in relation.columns:
            relation = joins.join(self._c, relation, scope.outer[0])
        if isinstance(scope.graph, a.Var) and scope.graph not in relation.columns:
            relation = joins.join(self._c, relation, self._graphs.names(scope.graph))
        return relation

    def values(self, values: a.Values) -> Relation:
        c = self._c
        if not values.rows:
            return operators.empty(c, values.variables)
        items, columns = [], {}
        for variable, terms in zip(values.variables, zip(*values.rows, strict=True), strict=True):
            ids = ",".join("" if term is None else str(c.carry(term)) for term in terms)
            # One string, as DuckDB is slow to parse a long list.
            items.append(f"TRY_CAST(unnest(string_split('{ids}', ',')) AS BIGINT) AS {c.name(variable)}")
            columns[variable] = Column(len(set(terms)), nullable=None in terms)
        sql = f"SELECT {select_list(items)}" + ("" if items else f" FROM range({len(values.rows)})")
        return Relation(sql, columns, len(values.rows))

    def _optional(self, left: Relation, pattern: a.LeftJoin, scope: Scope) -> Relation:
        c = self._c
        own, tests = split_filters([] if pattern.condition is None else a.conjuncts(pattern.condition), pattern.right)
        right = self.compile(pattern.right, scope, own)
        if not tests and joins.certain(left, right):
            return joins.left_join(c, left, right)
        left, key = operators.numbered(c, left)
        matched = c.share(self.filter(joins.join(c, left, right), tests, scope))
        unmatched = joins.semi_join(c, left, operators.project(c, matched, [key]), anti=True)
        return operators.without(c, operators.union(c, [matched, unmatched]), key)

    def _minus(self, left: Relation, pattern: a.Minus, scope: Scope) -> Relation:
        c = self._c
        right = self.compile(pattern.right, scope)
        visible = set(a.in_scope(pattern.left)) & set(a.in_scope(pattern.right))
        common = [var for var in joins.shared(left, right) if var in visible]
        if not common:
            return left
        right = operators.project(c, right, [*common, *scope.carried])
        if joins.certain(left, right):
            return joins.semi_join(c, left, right, anti=True)
        left, key = operators.numbered(c, left)
        # Solutions that are compatible only because they share no bound variable do not count.
        marked, overlaps = [operators.project(c, left, [key, *right.columns]), right], []
        for var in common:
            flags = [c.fresh("bound"), c.fresh("bound")]
            marked = [
                operators.attach(c, side, flag, f"{c.name(var)} IS NOT NULL", Column(2))
                for side, flag in zip(marked, flags, strict=True)
            ]
            overlaps.append(" AND ".join(map(c.name, flags)))
        removed = operators.where(joins.join(c, marked[0], marked[1]), [f"({' OR '.join(overlaps)})"])
        return operators.without(c, joins.semi_join(c, left, operators.project(c, removed, [key]), anti=True), key)

    def _witnesses(self, relation: Relation, exists: a.Exists, scope: Scope) -> tuple[Relation, Relation]:
        """The solutions, perhaps numbered, and a relation that matches exactly those for which EXISTS holds."""
        c = self._c
        relation = self.anchored(relation, scope)
        inner = None
        if not any(
            isinstance(node, a.Filter | a.Extend | a.LeftJoin | a.Minus) for node in a.walk(exists, stop=(a.Select,))
        ):
            inner = self.compile(exists.pattern, replace(scope, outer=None))
            if joins.certain(relation, inner):
                return relation, operators.project(c, inner, relation.columns)
        relation, key = operators.numbered(c, relation)
        outer = operators.project(c, relation, [key, *a.mentioned((scope.graph, exists))])
        within = replace(scope, outer=(outer, key))
        return relation, operators.project(
            c, self.anchored(inner or self.compile(exists.pattern, within), within), [key]
        )

    def filter(self, relation: Relation, tests: list[a.Expression], scope: Scope) -> Relation:
        c = self._c
        relation = restrict(c, relation, [test for test in tests if not a.exists_in(test)])
        for test in tests:
            if not (found := a.exists_in(test)):
                continue
            columns = [*relation.columns, *scope.carried]
            if test in (found[0], a.Call("!", (found[0],))):
                relation = joins.semi_join(c, *self._witnesses(relation, found[0], scope), anti=test != found[0])
            else:
                relation = self.evaluator(relation, test, scope).kept([test])
            relation = operators.project(c, relation, columns)
        return relation

    def evaluator(self, relation: Relation, expressions: object, scope: Scope) -> Evaluator:
        """An evaluator over the solutions that knows the value of each EXISTS in the expressions."""
        c = self._c
        flags = {}
        for exists in a.exists_in(expressions):
            relation, witnesses = self._witnesses(relation, exists, scope)
            flags[exists] = c.fresh("exists")
            witnesses = operators.project(c, witnesses, witnesses.columns, distinct=True)
            relation = joins.left_join(
                c, relation, operators.attach(c, witnesses, flags[exists], "0::BIGINT", Column(1))
            )
        evaluator = Evaluator(c, relation)
        for exists, flag in flags.items():
            evaluator.values[exists] = evaluator.value(a.Call("BOUND", (flag,)))
        return evaluator

    def extend(self, relation: Relation, bindings: list[a.Binding], scope: Scope) -> Relation:
        c = self._c
        # An EXISTS may read the variables bound just before it, so it starts a new evaluator.
        cut = next((place for place, binding in enumerate(bindings) if place and a.exists_in(binding)), len(bindings))
        if cut < len(bindings):
            return self.extend(self.extend(relation, bindings[:cut], scope), bindings[cut:], scope)
        if not bindings:
            return relation
        evaluator = self.evaluator(relation, tuple(bindings), scope)
        columns = {
            var: column
            for var, column in evaluator.relation.columns.items()
            if var in relation.columns or var in scope.carried
        }
        items = {var: c.name(var) for var in columns}
        agreements = []
        for variable, expression in bindings:
            assert expression is not None
            value = evaluator.value(expression)
            if variable in columns:  # Bound outside an EXISTS.
                given = evaluator.value(variable).text
                agreements.append(f"coalesce({given} = {value.text}, true)")
                value = evaluator.value(a.Call("COALESCE", (variable, expression)))
            evaluator.values[variable] = value
            literals = bool(value.sort & Sort.LITERAL)
            if isinstance(expression, a.Var) and expression in columns and variable not in columns:
                items[variable], columns[variable] = items[expression], columns[expression]
            elif value.constant is not None:
                items[variable], columns[variable] = (
                    f"{c.carry(value.constant)}::BIGINT",
                    Column(1, literals=literals),
                )
            else:
                items[variable], columns[variable] = value.text, Column(relation.rows, True, True, literals)
        sql = evaluator.select(f"{item} AS {c.name(var)}" for var, item in items.items())
        return Relation(sql + (f" WHERE {' AND '.join(agreements)}" if agreements else ""), columns, relation.rows)
