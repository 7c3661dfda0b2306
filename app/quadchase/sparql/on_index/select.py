"""Plans a SELECT: its pattern, then grouping, projection, order and slicing."""

from dataclasses import replace
from functools import partial

from quadchase.lookup.grouping import Aggregate, Grouping
from quadchase.lookup.join import Operator
from quadchase.lookup.listed import Subquery
from quadchase.lookup.operators import Assignment, Then
from quadchase.lookup.run import Slots
from quadchase.lookup.selection import Selection, SortKey, TieBreak
from quadchase.sparql.certainty import named_variables
from quadchase.sparql.on_index.patterns import Patterns
from quadchase.sparql.on_index.scope import Scope, Variables
from quadchase.sparql.shapes import aggregates_in, page_order
from quadchase.store.index.budget import NeedsSqlError
from quadchase.syntax import algebra as a


class SelectPlanner:
    """Plans one SELECT. With `certain`, its variables that do more than join bind no invented node."""

    def __init__(self, select: a.Select, slots: Slots, graphs: set[int], certain: bool, traced: bool) -> None:
        self._select = select
        self._nested = partial(SelectPlanner, slots=slots, graphs=graphs, certain=certain, traced=traced)
        self._variables = Variables(slots, named_variables(select) if certain else frozenset())
        self._patterns = Patterns(self._variables, self._subquery, graphs, traced)
        # Slots that keep a subquery's ORDER BY, as users expect of GROUP_CONCAT and outer queries.
        self._ranks: list[TieBreak] = []

    def _subquery(self, select: a.Select, scope: Scope) -> Operator:
        if select.order and scope.varies:  # Its order holds across the graphs, which it runs in one by one.
            raise NeedsSqlError("an ordered subquery runs in many graphs")
        selection = self._nested(select).plan(Scope(scope.graph, scope.varies), ranked=bool(select.order))
        slots = [self._variables[binding.variable] for binding in select.projection]
        if select.order:
            slots.append(self._variables.slots.new())
            self._ranks.append(TieBreak(slots[-1]))
        return Subquery(selection, slots, scope.graph if scope.varies else None)

    def plan(self, scope: Scope, ranked: bool = False) -> Selection:
        select, variables, patterns = self._select, self._variables, self._patterns
        paged = page_order(select)
        scope = replace(scope, lazy=select.limit is not None and not (select.order or paged) and select.group is None)
        where = self._where(scope)
        for variable, expression in select.projection:
            if expression is not None:
                where = patterns.extended(where, variable, expression, scope)
        order = [SortKey(patterns.expression(expression, scope), descending) for expression, descending in select.order]
        inherited = [] if select.order or select.group is not None else self._ranks
        ties = [*inherited, *(TieBreak(variables[var], by_text) for var, by_text in paged)]
        projection = [variables[binding.variable] for binding in select.projection]
        return Selection(where, projection, order, ties, select.distinct, select.offset or 0, select.limit, ranked)

    def _where(self, scope: Scope) -> Operator:
        select, patterns = self._select, self._patterns
        if select.group is None and select.having is None:
            return patterns.plan(a.Join((select.where, select.values)) if select.values else select.where, scope)
        where = patterns.plan(select.where, scope)
        if select.group is not None:
            where = patterns.traced(self._grouping(where, select.group, scope), "GROUP BY")
        if select.having is not None:
            where = patterns.filtered(where, a.conjuncts(select.having), scope)
        return Then(where, patterns.values(select.values)) if select.values else where

    def _grouping(self, where: Operator, group: tuple[a.Binding, ...], scope: Scope) -> Operator:
        variables, patterns = self._variables, self._patterns
        computed = []
        for variable, expression in group:
            if expression is not None:
                key = patterns.expression(expression, scope)
                computed.append(Assignment(variables[variable], key.id, key.cost + 2))
        shown = [variables[var] for var in a.in_scope(self._select.where)]
        aggregates = []
        for call in aggregates_in(self._select):
            argument = None if call.argument is None else patterns.expression(call.argument, scope)
            aggregates.append(
                Aggregate(variables[call], call.function, argument, call.distinct, call.separator, shown, call.in_order)
            )
        return Grouping(where, [variables[key.variable] for key in group], computed, aggregates, self._ranks)
