"""Plans graph patterns. An operator gets the solutions so far, less what it must not see of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from quadchase.lookup import operators
from quadchase.lookup.expressions.compiler import Decide, Expression, compiled
from quadchase.lookup.join import Join, Operator, Part, Test
from quadchase.lookup.listed import Given, Values
from quadchase.lookup.run import Row, Run
from quadchase.sparql.on_index.scope import Scope, Variables
from quadchase.sparql.on_index.triples import Triples
from quadchase.sparql.shapes import always_bound, is_flat, needs_a_triple, split_filters
from quadchase.store.index.budget import NeedsSqlError
from quadchase.syntax import algebra as a
from quadchase.syntax.conditions import listed_iris
from quadchase.terms import DEFAULT_GRAPH

# Choosing an order for more takes too long.
_MAX_PARTS = 60
_LABELS = {
    a.LeftJoin: "OPTIONAL",
    a.Minus: "MINUS",
    a.Union: "UNION",
    a.Extend: "BIND",
    a.Values: "VALUES",
    a.Select: "SELECT",
}


def _exposed(pattern: a.Pattern) -> set[a.Var]:
    """The variables that would change the pattern's own solutions, if they came to it bound."""
    match pattern:
        case a.Filter(inner, condition):
            read: object = condition
        case a.LeftJoin(inner, right, optional):
            read = right, optional
        case a.Minus(inner, right):
            read = right
        case a.Extend(inner, variable, expression):
            read = variable, expression
        case _:
            return set()
    return _exposed(inner) | set(a.mentioned(read)) - always_bound(inner)


class _Surroundings:
    """What an expression in one scope needs of the plan."""

    def __init__(self, patterns: "Patterns", scope: Scope) -> None:
        self.slot = patterns.variables.__getitem__
        self._patterns = patterns
        self._scope = scope

    def exists(self, pattern: a.Pattern) -> Decide:
        outer: dict[int, int] = {}
        inner = self._patterns.plan(pattern, replace(self._scope, lazy=True, outer=outer))

        def holds(run: Run, row: Row) -> bool:
            seed = [*row]
            for slot, copy in outer.items():
                seed[copy] = row[slot]
            return next(inner.solve(run, [seed]), None) is not None

        return holds


class Patterns:
    """Plans the graph patterns of one SELECT. `graphs` collects the slots of the constants that name a graph."""

    def __init__(
        self, variables: Variables, subquery: Callable[[a.Select, Scope], Operator], graphs: set[int], traced: bool
    ) -> None:
        self.variables = variables
        self._triples = Triples(variables)
        self._subquery = subquery
        self._graphs = graphs
        self._traced = traced

    def traced(self, operator: Operator, label: str | None) -> Operator:
        return operators.Traced(operator, label) if self._traced and label else operator

    def expression(self, expression: a.Expression, scope: Scope) -> Expression:
        return compiled(expression, _Surroundings(self, scope))

    def _tests(self, conditions: Sequence[a.Expression], scope: Scope) -> list[Test]:
        tests = []
        for condition in sorted(conditions, key=lambda condition: bool(a.exists_in(condition))):
            test = self.expression(condition, scope)
            tests.append(Test(test.holds, [self.variables[var] for var in a.mentioned(condition)], test.cost))
        return tests

    def filtered(self, inner: Operator, conditions: Sequence[a.Expression], scope: Scope) -> Operator:
        if not conditions:
            return inner
        if a.exists_in(tuple(conditions)):
            inner = self.placed(inner, scope)
        return self.traced(operators.Filter(inner, self._tests(conditions, scope)), "FILTER")

    def extended(self, inner: Operator, variable: a.Var, expression: a.Expression, scope: Scope) -> Operator:
        if a.exists_in(expression):
            inner = self.placed(inner, scope)
        value = self.expression(expression, scope)
        return operators.Extend(inner, operators.Assignment(self.variables[variable], value.id, value.cost + 2))

    @staticmethod
    def placed(inner: Operator, scope: Scope) -> Operator:
        """The operator, with the active graph bound in each solution."""
        return operators.InEachGraph(inner, scope.graph) if scope.varies else inner

    def plan(self, pattern: a.Pattern, scope: Scope, conditions: Sequence[a.Expression] = ()) -> Operator:
        """For the pattern's solutions that meet the conditions. What it exposes must come unbound."""
        if isinstance(pattern, a.Filter):
            return self.plan(pattern.pattern, scope, [*conditions, *a.conjuncts(pattern.condition)])
        match pattern:
            case a.LeftJoin(inner) | a.Minus(inner) | a.Extend(inner):
                early, late = split_filters(conditions, inner)
                operator = self._after(self.plan(inner, scope, early), pattern, scope)
            case a.Union(parts):
                early, late = split_filters(conditions, pattern)
                operator = operators.Union([self._apart(part, scope, early) for part in parts])
            case _:
                early, late = split_filters(conditions, pattern)
                return self.filtered(self._join(pattern, scope, early), late, scope)
        return self.filtered(self.traced(operator, _LABELS[type(pattern)]), late, scope)

    def _apart(self, pattern: a.Pattern, scope: Scope, conditions: Sequence[a.Expression] = ()) -> Operator:
        """Like `plan`, for a pattern that may be given any solutions."""
        operator = self.plan(pattern, scope, conditions)
        hidden: list[tuple[int, int, int | None]] = []
        slots = self.variables.slots
        for slot in sorted(self.variables[var] for var in _exposed(pattern)):
            if scope.outer is not None and slot not in scope.outer:
                scope.outer[slot] = slots.new()
            hidden.append((slot, slots.new(), None if scope.outer is None else scope.outer[slot]))
        return operators.Scoped(operator, hidden) if hidden else operator

    def _after(self, left: Operator, pattern: a.LeftJoin | a.Minus | a.Extend, scope: Scope) -> Operator:
        if isinstance(pattern, a.Extend):
            return self.extended(left, pattern.variable, pattern.expression, scope)
        left, scope, tag = self.placed(left, scope), replace(scope, lazy=False), self.variables.slots.new()
        if isinstance(pattern, a.LeftJoin):
            early, late = split_filters(
                [] if pattern.condition is None else a.conjuncts(pattern.condition), pattern.right
            )
            return operators.Optional(left, self.filtered(self._apart(pattern.right, scope, early), late, scope), tag)
        if scope.outer is not None and not set(a.mentioned(pattern.right)) <= always_bound(pattern.left):
            raise NeedsSqlError("a MINUS stands inside an EXISTS")
        common = [var for var in a.in_scope(pattern.right) if var in a.in_scope(pattern.left)]
        if not common:
            return left
        bound = always_bound(pattern.right)
        keys = [self.variables[var] for var in common if var in bound]
        loose = [self.variables[var] for var in common if var not in bound]
        return operators.Minus(left, self._apart(pattern.right, scope), scope.graph, keys, loose, tag)

    def _join(self, pattern: a.Pattern, scope: Scope, conditions: list[a.Expression]) -> Operator:
        parts = self._parts(pattern, scope)
        if len(parts) > _MAX_PARTS:
            raise NeedsSqlError("a group joins very many patterns")
        tests = []
        for condition in conditions:
            if listed := listed_iris(condition):  # The join can start from these.
                variable, iris = listed
                parts.append(Values([self.variables[variable]], [[iri] for iri in iris], distinct=True))
            else:
                tests.append(condition)
        if len(parts) == 1 and isinstance(parts[0], Operator) and not tests:
            return parts[0]
        return Join(parts, self._tests(tests, scope), scope.lazy)

    def _parts(self, pattern: a.Pattern, scope: Scope) -> list[Part]:
        """Flatten a join, so that its patterns are ordered together even across graphs."""
        match pattern:
            case a.Bgp(triples):
                scope = replace(scope, view=pattern.view) if isinstance(pattern, a.BgpIn) else scope
                return [part for triple in triples for part in self._triples.parts(triple, scope)]
            case a.Join(parts):
                return [one for part in parts for one in self._parts(part, scope)]
            case a.Graph(name, inner):
                return self._in_graph(name, inner, scope)
            case a.Given(variables, _, columns):
                named = [place for one, place in zip(variables, columns, strict=True) if one in self.variables.named]
                return [Given([self.variables[variable] for variable in variables], columns, named)]
            case a.Values():
                return [self.values(pattern)]
            case a.Select():
                return [self.traced(self._subquery(pattern, scope), "SELECT")]
        return [self._apart(pattern, scope)]

    def values(self, values: a.Values) -> Operator:
        return self.traced(Values([self.variables[var] for var in values.variables], values.rows), "VALUES")

    def _in_graph(self, name: a.Node, pattern: a.Pattern, scope: Scope) -> list[Part]:
        if name == DEFAULT_GRAPH:
            raise NeedsSqlError("GRAPH names the default graph")
        slot, varies = self.variables[name], isinstance(name, a.Var)
        if not varies:
            self._graphs.add(slot)
        if is_flat(pattern, name) or (not varies and needs_a_triple(pattern)):
            return self._parts(pattern, replace(scope, graph=slot, varies=varies))
        active = self.variables.slots.new()
        inner = self._apart(pattern, replace(scope, graph=active, varies=True))
        return [self.traced(operators.InGraph(inner, slot, active, varies), "GRAPH")]
