"""Puts given terms in the place of variables, throughout a query or an update. This is rdflib's `initBindings`."""

from collections.abc import Mapping
from dataclasses import replace

from quadchase.errors import UnsupportedError
from quadchase.syntax import algebra as a
from quadchase.syntax import constant_patterns
from quadchase.terms import XSD, Term, literal

_TRUE = literal("true", XSD.boolean)
# A solution with one variable that nothing else has.
_MARK = a.Values((a.Var("#given"),), ((_TRUE,),))


def _assigned(request: object) -> set[a.Var]:
    found = set()
    for node in a.walk(request):
        if isinstance(node, a.Extend) or (isinstance(node, a.Binding) and node.expression is not None):
            found.add(node.variable)
    return found


class Substitution:
    """Terms for variables of one request. They reach every subquery, whether it projects the variable or not.

    As in rdflib, `AS` may give such a variable another value, which expressions and results then see, but no pattern.
    `graphs` has other names for graphs.
    """

    def __init__(
        self, request: a.Query | a.Modify, given: Mapping[a.Var, Term], graphs: Mapping[Term, Term] | None = None
    ) -> None:
        self._given = given
        self._graphs = graphs or {}
        self._assigned = _assigned(request) & given.keys()

    def query(self, query: a.Query) -> a.Query:
        """A projected variable that has a term is left unbound. The caller fills it in."""
        select = self._select(query.select)
        if query.form != "SELECT":
            select = replace(select, projection=select.projection + self._copies())
        self._check_patterns(select)
        dataset = query.dataset and replace(query.dataset, default=tuple(map(self._name, query.dataset.default)))
        described = tuple(map(self._result, query.described))
        return replace(query, select=select, dataset=dataset, template=self._quads(query.template), described=described)

    def update(self, operation: a.Modify) -> a.Modify:
        where = operation.where and self._pattern(operation.where)
        if where:
            self._check_patterns(where)
            for variable, expression in self._copies():
                assert expression is not None
                where = a.Extend(where, variable, expression)
        return replace(
            operation, delete=self._quads(operation.delete), insert=self._quads(operation.insert), where=where
        )

    def _check_patterns(self, pattern: a.Pattern) -> None:
        """A given term is refused where the parser would refuse it as a constant."""
        if self._given:
            for call, error in constant_patterns.faults(pattern):
                raise type(error)(f"initBindings makes {call.function} fail: {error.detail}", hint=error.hint)

    def _copies(self) -> tuple[a.Binding, ...]:
        """The final values of the assigned variables, for templates."""
        return tuple(a.Binding(self._copy(var), self._expression(var)) for var in sorted(self._assigned))

    @staticmethod
    def _copy(variable: a.Var) -> a.Var:
        return a.Var(f"{variable.name}#final")

    def _result(self, node: a.Node) -> a.Node:
        return self._copy(node) if isinstance(node, a.Var) and node in self._assigned else self._node(node)

    def _node(self, node: a.Node) -> a.Node:
        return self._given.get(node, node) if isinstance(node, a.Var) else node

    def _name(self, graph: Term) -> Term:
        return self._graphs.get(graph, graph)

    def _graph(self, node: a.Node) -> a.Node:
        return node if isinstance(node, a.Var) else self._name(node)

    def _quads(self, template: tuple[a.Quad, ...]) -> tuple[a.Quad, ...]:
        filled = (a.Quad(*map(self._result, quad)) for quad in template)
        return tuple(quad._replace(g=self._graph(quad.g)) for quad in filled)

    def _select(self, select: a.Select) -> a.Select:
        return replace(
            select,
            where=self._pattern(select.where),
            projection=tuple(a.Binding(var, self._optional(value)) for var, value in select.projection),
            group=select.group and tuple(a.Binding(var, self._optional(value)) for var, value in select.group),
            having=self._optional(select.having),
            order=tuple(key._replace(expression=self._expression(key.expression)) for key in select.order),
            values=select.values and self._values(select.values),
        )

    def _pattern(self, pattern: a.Pattern) -> a.Pattern:
        match pattern:
            case a.Bgp(triples):
                return a.Bgp(tuple(map(self._triple, triples)))
            case a.Join(parts) | a.Union(parts):
                return replace(pattern, parts=tuple(map(self._pattern, parts)))
            case a.LeftJoin(left, right, condition):
                return a.LeftJoin(self._pattern(left), self._pattern(right), self._optional(condition))
            case a.Minus(left, right) if self._shows_given(left) and self._shows_given(right):
                # The two sides share the given variables, so they are not disjoint even if they share no other.
                return a.Minus(a.Join((self._pattern(left), _MARK)), a.Join((self._pattern(right), _MARK)))
            case a.Minus(left, right):
                return a.Minus(self._pattern(left), self._pattern(right))
            case a.Filter(inner, test):
                return a.Filter(self._pattern(inner), self._expression(test))
            case a.Extend(inner, variable, expression):
                return a.Extend(self._pattern(inner), variable, self._expression(expression))
            case a.Graph(name, inner):
                return a.Graph(self._graph(self._node(name)), self._pattern(inner))
            case a.Values():
                return self._values(pattern)
            case a.Select():
                return self._select(pattern)
            case a.Service():
                raise UnsupportedError("terms cannot be given to the variables of a SERVICE")

    def _shows_given(self, pattern: a.Pattern) -> bool:
        """In rdflib each solution has all the given variables, until a subquery projects them away."""
        if isinstance(pattern, a.Select):
            return any(binding.variable in self._given for binding in pattern.projection)
        return bool(self._given)

    def _triple(self, triple: a.Triple) -> a.Triple:
        s, p, o = triple
        return a.Triple(self._node(s), self._node(p) if isinstance(p, a.Var) else p, self._node(o))

    def _values(self, values: a.Values) -> a.Values:
        """The rows that agree with the given terms, without those columns."""
        rows = []
        for row in values.rows:
            cells = list(zip(values.variables, row, strict=True))
            if all(term is None or term == self._given.get(var, term) for var, term in cells):
                rows.append(tuple(term for var, term in cells if var not in self._given))
        return a.Values(tuple(var for var in values.variables if var not in self._given), tuple(rows))

    def _optional(self, expression: a.Expression | None) -> a.Expression | None:
        return None if expression is None else self._expression(expression)

    def _expression(self, expression: a.Expression) -> a.Expression:
        match expression:
            case a.Var() if expression in self._assigned:
                return a.Call("COALESCE", (expression, self._given[expression]))
            case a.Var():
                return self._node(expression)
            case a.Call("BOUND", (variable,)) if variable in self._given:
                return _TRUE
            case a.Call(function, arguments):
                return a.Call(function, tuple(map(self._expression, arguments)))
            case a.Exists(pattern):
                return a.Exists(self._pattern(pattern))
            case a.Aggregate(_, argument):
                return replace(expression, argument=self._optional(argument))
        return expression
