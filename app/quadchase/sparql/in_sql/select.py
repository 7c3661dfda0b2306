"""Compiles a SELECT: its pattern, then grouping, projection, order and slicing."""

from dataclasses import replace

from quadchase.sparql.certainty import named_variables
from quadchase.sparql.in_sql.aggregates import Grouping
from quadchase.sparql.in_sql.dataset import Graphs
from quadchase.sparql.in_sql.patterns import Patterns, Scope
from quadchase.sparql.options import Repeating
from quadchase.sparql.shapes import aggregates_in, page_order
from quadchase.sql import joins, operators
from quadchase.sql.expressions import comparisons
from quadchase.sql.relation import UNIT, Column, Compilation, Relation, select_list
from quadchase.syntax import algebra as a


def _replaced(expression: a.Expression, aggregates: dict[a.Aggregate, a.Var]) -> a.Expression:
    if isinstance(expression, a.Call):
        return a.Call(expression.function, tuple(_replaced(argument, aggregates) for argument in expression.arguments))
    return aggregates[expression] if isinstance(expression, a.Aggregate) else expression


class Selects:
    """Compiles a query's SELECT and its subqueries.

    With `certain`, variables that do more than join bind no invented node.
    """

    def __init__(self, c: Compilation, graphs: Graphs, certain: bool, once: Repeating) -> None:
        self._once = once
        self._c = c
        self._certain = certain
        self._patterns = Patterns(c, graphs, self._subquery)
        # Hidden columns that keep a subquery's ORDER BY, as users expect of GROUP_CONCAT and outer queries.
        self._ranks: list[a.Var] = []

    def query(self, select: a.Select) -> Relation:
        """A relation whose SQL gives the rows in order."""
        return self._compile(select, Scope(), None)

    def _subquery(self, select: a.Select, scope: Scope) -> Relation:
        rank = self._c.fresh("rank") if select.order else None
        relation = self._compile(select, scope, rank)
        self._ranks += [rank] if rank else []
        return relation

    def _compile(self, select: a.Select, scope: Scope, rank: a.Var | None) -> Relation:
        c, patterns = self._c, self._patterns
        scope = replace(scope, named=named_variables(select) if self._certain else frozenset())
        relation = patterns.anchored(patterns.compile(select.where, scope), scope)
        if self._once and select in self._once:
            used = a.mentioned((select.projection, select.group, select.having, select.order, select.values))
            kept = {*named_variables(select), *used}
            ids = [var for var, column in relation.columns.items() if not column.text and var not in kept]
            endless = [var for var in ids if c.stops.get(var, var) in self._once[select]]
            relation = operators.one_witness(c, relation, endless)
        aggregates: dict[a.Aggregate, a.Var] = {}
        if select.group is not None:
            aggregates = {call: c.fresh("aggregate") for call in aggregates_in(select)}
            relation = self._group(relation, select, aggregates, scope)
        if select.having is not None:
            relation = patterns.filter(relation, a.conjuncts(_replaced(select.having, aggregates)), scope)
        if select.values:
            relation = joins.join(c, relation, patterns.values(select.values))
        computed = [
            a.Binding(var, _replaced(value, aggregates)) for var, value in select.projection if value is not None
        ]
        relation = patterns.extend(relation, computed, scope)
        order = [key._replace(expression=_replaced(key.expression, aggregates)) for key in select.order]
        return self._arrange(relation, select, order, scope, rank)

    def _group(
        self, relation: Relation, select: a.Select, aggregates: dict[a.Aggregate, a.Var], scope: Scope
    ) -> Relation:
        c, patterns = self._c, self._patterns
        group = select.group or ()
        solution = a.in_scope(select.where)
        for variable, expression in group:
            if expression is not None:  # Its name may be that of a variable which it reads.
                key = c.fresh("key")
                relation = patterns.extend(relation, [a.Binding(key, expression)], scope)
                relation = operators.attach(
                    c, operators.without(c, relation, variable), variable, c.name(key), relation.columns[key]
                )
            elif variable not in relation.columns:
                relation = operators.attach(c, relation, variable, "NULL::BIGINT", Column(1, nullable=True))
        present = []
        if not group and scope.carried:  # Each graph has its one group, even with no solution in it.
            flag = c.fresh("present")
            marked = operators.attach(c, relation, flag, "true", Column(1))
            relation, present = joins.left_join(c, patterns.anchored(UNIT, scope), marked), [c.name(flag)]
        keys = list(dict.fromkeys([*scope.carried, *(key.variable for key in group)]))
        order = [rank for rank in self._ranks if rank in relation.columns]
        return Grouping(
            patterns.evaluator(relation, tuple(aggregates), scope), keys, solution, present, order
        ).relation(aggregates)

    def _arrange(
        self, relation: Relation, select: a.Select, order: list[a.OrderKey], scope: Scope, rank: a.Var | None
    ) -> Relation:
        c = self._c
        kept = [
            var
            for var in (*(binding.variable for binding in select.projection), *scope.carried)
            if var in relation.columns
        ]
        inherited = [var for var in self._ranks if var in relation.columns and not order]
        distinct = select.distinct
        if distinct and not inherited and set(a.mentioned(tuple(order))) <= set(kept):
            relation, distinct = operators.project(c, relation, kept, distinct=True), False
        evaluator = self._patterns.evaluator(relation, tuple(order), scope)
        keys = [
            f"{key} {'DESC NULLS LAST' if descending else 'NULLS FIRST'}"
            for expression, descending in order
            if not isinstance(expression, str)
            for key in comparisons.sort_keys(evaluator.value(expression))
        ]
        keys += map(c.name, inherited)
        names = list(map(c.name, kept))
        for var, by_text in page_order(select):
            if var in kept:
                keys.append(evaluator.value(var).text if by_text else c.name(var))
        source = evaluator.source()
        if distinct:
            ranked = f"SELECT *, row_number() OVER (ORDER BY {', '.join(keys) or 1}) AS place FROM {source}"
            source, keys = (
                f"(SELECT {', '.join([*names, 'min(place) AS place'])} FROM ({ranked}) "
                "GROUP BY ALL HAVING count(*) > 0)",
                ["place"],
            )
        by = f" ORDER BY {', '.join(keys)}" if keys else ""
        columns = {var: evaluator.relation.columns[var] for var in kept}
        if rank:
            names.append(f"row_number() OVER ({by}) AS {c.name(rank)}")
            columns[rank] = Column()
        start = select.offset or 0
        if scope.carried:
            place = f"row_number() OVER (PARTITION BY {', '.join(map(c.name, scope.carried))}{by})"
            end = 2**62 if select.limit is None else start + select.limit
            tail = f" QUALIFY {place} BETWEEN {start + 1} AND {end}" if start or select.limit is not None else ""
            return Relation(f"SELECT {select_list(names)} FROM {source}{tail}", columns, relation.rows)
        tail = ("" if select.limit is None else f" LIMIT {select.limit}") + (f" OFFSET {start}" if start else "")
        rows = relation.rows if select.limit is None else min(relation.rows, max(select.limit, 1))
        return Relation(f"SELECT {select_list(names)} FROM {source}{by}{tail}", columns, rows)
