"""The positive parts of a query, whose answers owl-dl works out one by one. The rest of SPARQL is built on those."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from quadchase.logic import graphs
from quadchase.logic.vocabulary import BETWEEN_CLASSES
from quadchase.sparql.certainty import named_variables
from quadchase.sparql.shapes import always_bound, counts_duplicates, is_volatile
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH


@dataclass(frozen=True)
class Unit:
    """Its other variables are existential. Those in `loose` would bind an unnamed individual, if it could be shown.

    With `negative`, a further solution could take an answer away. With `counted`, it matters how often a tuple comes.
    """

    pattern: a.Pattern
    graph: a.Node
    shown: tuple[a.Var, ...]
    loose: frozenset[a.Var]
    negative: bool
    counted: bool

    def placed(self, pattern: a.Pattern) -> a.Pattern:
        return pattern if self.graph == DEFAULT_GRAPH else a.Graph(self.graph, pattern)

    def quads(self, pattern: a.Pattern) -> list[tuple[a.Node, a.Triple]]:
        """The triple patterns of the unit or of a branch, each with its graph."""
        return list(_triples(pattern, self.graph))


def _triples(pattern: a.Pattern, graph: a.Node) -> Iterator[tuple[a.Node, a.Triple]]:
    match pattern:
        case a.Bgp(triples):
            yield from ((graph, triple) for triple in triples)
        case a.Join(parts) | a.Union(parts):
            for part in parts:
                yield from _triples(part, graph)
        case a.Filter(inner):
            yield from _triples(inner, graph)
        case a.Graph(name, inner):
            yield from _triples(inner, name)


def is_open(path: object) -> bool:
    """Whether no fixed number of triple patterns says the same."""
    return any(isinstance(node, a.Repeat | a.Negated) for node in a.walk(path))


def relates_classes(path: object) -> bool:
    """Whether a step of it does. Such a pattern is a unit of its own, so that its variables stand for names."""
    return any(node in BETWEEN_CLASSES for node in a.walk(path, stop=(a.Negated,)) if isinstance(node, str))


def _is_positive(pattern: a.Pattern) -> bool:
    match pattern:
        case a.Bgp(triples):
            return not is_open(triples) and not any(relates_classes(path) for _, path, _ in triples)
        case a.Join(parts) | a.Union(parts):
            return all(map(_is_positive, parts))
        case a.Filter(inner, condition):
            plain = not a.exists_in(condition) and not is_volatile(condition)
            return plain and _is_positive(inner) and set(a.mentioned(condition)) <= always_bound(inner)
        case a.Graph(_, inner):
            return _is_positive(inner)
    return isinstance(pattern, a.Values)


class _Place(NamedTuple):
    """What surrounds a pattern in its query."""

    named: frozenset[a.Var]
    certain: bool
    # Whether anything tests if a variable is bound. Otherwise a further match of an OPTIONAL only adds to a row.
    probing: bool
    counted: bool
    graph: a.Node = DEFAULT_GRAPH
    outside: frozenset[a.Var] = frozenset()
    negative: bool = False

    def beside(self, *others: object) -> "_Place":
        seen: list[a.Var] = []
        for node in a.walk(others, stop=(a.Select,)):
            seen += a.in_scope(node) if isinstance(node, a.Select) else [node] if isinstance(node, a.Var) else []
        return self._replace(outside=self.outside.union(seen))


def _counts_solutions(select: a.Select, counted: bool) -> bool:
    """Whether duplicates in its WHERE show in the result. With `counted`, those among its own rows do."""
    if select.group is not None:
        clauses = a.walk((select.projection, select.having, select.order), stop=(a.Exists,))
        return any(isinstance(node, a.Aggregate) and counts_duplicates(node) for node in clauses)
    return not select.distinct and (counted or select.limit is not None or bool(select.offset))


def rewritten(select: a.Select, certain: bool, counted: bool, more: Callable[[Unit], a.Values | None]) -> a.Select:
    """The query, with further solutions for each unit.

    With `certain`, what it shows binds no invented node. With `counted`, its result keeps duplicate rows.
    """
    probing = any(isinstance(node, a.Call) and node.function in ("BOUND", "COALESCE") for node in a.walk(select))
    return _Rewriting(more).select(select, _Place(frozenset(), certain, probing, counted))


class _Rewriting:
    """A walk over a query that adds solutions to each unit."""

    def __init__(self, more: Callable[[Unit], a.Values | None]) -> None:
        self._more = more
        self._stops = (a.Var(f"_:#class{number}") for number in count())

    def select(self, select: a.Select, place: _Place) -> a.Select:
        counted = _counts_solutions(select, place.counted)
        place = place._replace(named=named_variables(select), outside=frozenset(), counted=counted)
        within = place.beside(select.where)

        def clause(expression: a.Expression | None) -> a.Expression | None:
            return None if expression is None else self._expression(expression, within)

        clauses = (select.projection, select.group, select.having, select.order, select.values)
        return replace(
            select,
            where=self._pattern(select.where, place.beside(clauses)),
            projection=tuple(a.Binding(var, clause(value)) for var, value in select.projection),
            group=select.group and tuple(a.Binding(var, clause(value)) for var, value in select.group),
            having=clause(select.having),
            order=tuple(key._replace(expression=self._expression(key.expression, within)) for key in select.order),
        )

    def _expression(self, expression: a.Expression, place: _Place, required: bool = False) -> a.Expression:
        match expression:
            case a.Exists(pattern):
                inside = place._replace(negative=place.negative or not required, counted=False)
                return a.Exists(self._pattern(pattern, inside))
            case a.Call(function, arguments):
                required &= function in ("&&", "||")
                return a.Call(function, tuple(self._expression(one, place, required) for one in arguments))
            case a.Aggregate(_, argument) if argument is not None:
                return replace(expression, argument=self._expression(argument, place))
        return expression

    def _pattern(self, pattern: a.Pattern, place: _Place) -> a.Pattern:
        if _is_positive(pattern):
            return self._unit(pattern, place)
        match pattern:
            case a.Bgp() | a.Join():
                parts = _grouped(_flattened(pattern, self._stops))
                if len(parts) == 1 and isinstance(parts[0], a.Bgp):
                    return self._unit(parts[0], place)
                beside = [place.beside(*parts[:number], *parts[number + 1 :]) for number in range(len(parts))]
                return a.Join(tuple(map(self._pattern, parts, beside)))
            case a.Union(options):
                return a.Union(tuple(self._pattern(option, place) for option in options))
            case a.Graph(name, inner):
                return a.Graph(
                    name,
                    self._pattern(
                        inner, place.beside(name)._replace(graph=a.ACTIVE_GRAPH if isinstance(name, a.Var) else name)
                    ),
                )
            case a.Filter(inner, condition):
                test = self._expression(condition, place.beside(inner), required=True)
                return a.Filter(self._pattern(inner, place.beside(condition)), test)
            case a.Extend(inner, variable, expression):
                value = self._expression(expression, place.beside(inner))
                return a.Extend(self._pattern(inner, place.beside(expression, variable)), variable, value)
            case a.LeftJoin(left, right, test):
                optional = place._replace(negative=place.negative or place.probing)
                return a.LeftJoin(
                    self._pattern(left, place.beside(right, test)),
                    self._pattern(right, optional.beside(left, test)),
                    test and self._expression(test, optional.beside(left, right), required=True),
                )
            case a.Minus(left, right):
                excluded = self._pattern(right, place.beside(left)._replace(negative=True, counted=False))
                return a.Minus(self._pattern(left, place.beside(right)), excluded)
        assert isinstance(pattern, a.Select)
        return self.select(pattern, place)

    def _unit(self, pattern: a.Pattern, place: _Place) -> a.Pattern:
        listed = {var for node in a.walk(pattern) if isinstance(node, a.Values) for var in node.variables}
        shown = [var for var in a.mentioned(pattern) if var in place.named | place.outside | listed]
        loose = frozenset(var for var in shown if not (place.certain and var in place.named))
        unit = Unit(pattern, place.graph, (*shown, *a.mentioned(place.graph)), loose, place.negative, place.counted)
        values = self._more(unit) if unit.quads(pattern) else None
        return a.Union((pattern, values)) if values else pattern


def _steps(triple: a.Triple, stops: Iterator[a.Var]) -> list[a.Triple]:
    """As in `a/rdfs:subClassOf*`, a sequence that relates classes is taken apart."""
    s, path, o = triple
    if isinstance(path, a.Inverse) and relates_classes(path):
        return _steps(a.Triple(o, path.path, s), stops)
    if not (isinstance(path, a.Chain) and relates_classes(path)):
        return [triple]
    ends: list[a.Node] = [s, *(next(stops) for _ in path.steps[1:]), o]
    return [one for step in zip(ends, path.steps, ends[1:], strict=False) for one in _steps(a.Triple(*step), stops)]


def _flattened(pattern: a.Pattern, stops: Iterator[a.Var]) -> list[a.Pattern]:
    if isinstance(pattern, a.Join):
        return [one for part in pattern.parts for one in _flattened(part, stops)]
    if isinstance(pattern, a.Bgp):
        return [a.Bgp((step,)) for triple in pattern.triples for step in _steps(triple, stops)]
    return [pattern]


def _grouped(parts: list[a.Pattern]) -> list[a.Pattern]:
    """The parts of a join, with the positive ones that share variables joined."""
    positive = {number: part for number, part in enumerate(parts) if _is_positive(part)}
    groups = graphs.components([number, *a.mentioned(part)] for number, part in positive.items())
    joined = [a.Join(tuple(part for number, part in positive.items() if number in group)) for group in groups]
    return [*joined, *(part for number, part in enumerate(parts) if number not in positive)]
