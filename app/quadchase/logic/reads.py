"""What the body of a rule reads: each quad pattern, how it counts, and what must hold beside it for it to matter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import count
from typing import NamedTuple

from quadchase.syntax import algebra as a
from quadchase.syntax import bodies
from quadchase.syntax.path_steps import may_be_empty
from quadchase.terms import DEFAULT_GRAPH, is_iri


class Way(StrEnum):
    """How a rule reads a pattern. In all ways but the first, one more fact can take a conclusion away."""

    MATCHES = "matches"
    NEGATES = "negates"
    OPTIONAL = "optionally matches"
    AGGREGATES = "aggregates"
    PAGES = "pages through"


class Read(NamedTuple):
    """One pattern. A match of it bears only on the solutions that agree with some match of `beside` and `tests` too.

    Its variables are those of the body's solutions, or else have names of their own. `link` is a path from such a
    variable to the pattern, if that is one step of a longer path.
    """

    quad: a.Quad
    way: Way
    is_asserted: bool
    beside: tuple[a.Quad, ...]
    tests: tuple[a.Expression, ...]
    link: a.Triple | None = None


@dataclass(frozen=True)
class _Place:
    """Where a pattern stands. Within a `scope`, only the variables in `names` mean what they do around it."""

    graph: a.Node = DEFAULT_GRAPH
    way: Way = Way.MATCHES
    scope: int = 0
    names: Mapping[a.Var, a.Var] | None = None
    quads: tuple[a.Quad, ...] = ()
    tests: tuple[a.Expression, ...] = ()
    given: frozenset[a.Var] = frozenset()  # To an EXISTS, by the solution that it tests.

    def name(self, variable: a.Var) -> a.Var:
        return variable if self.names is None else self.names.get(variable, a.Var(f"#{self.scope}{variable.name}"))

    def node(self, node: a.Node) -> a.Node:
        return self.name(node) if isinstance(node, a.Var) else node

    def renamed(self, test: a.Expression) -> a.Expression:
        return bodies.rebuilt(test, lambda node: self.name(node) if isinstance(node, a.Var) else node)


def _with_outline(pattern: a.Pattern, place: _Place) -> _Place:
    """The place, with the quads and the tests that hold in every solution of the pattern."""
    quads: list[a.Quad] = []
    tests: list[a.Expression] = []

    def visit(part: a.Pattern, graph: a.Node) -> None:
        match part:
            case a.Bgp(triples):
                simple = ((s, p, o) for s, p, o in triples if isinstance(p, a.Var | str))
                quads.extend(a.Quad(graph, place.node(s), place.node(p), place.node(o)) for s, p, o in simple)
            case a.Join(parts):
                for one in parts:
                    visit(one, graph)
            case a.Graph(name, inner):
                visit(inner, place.node(name))
            case a.Values(variables, rows) if rows:
                for variable, terms in zip(variables, zip(*rows, strict=True), strict=True):
                    if all(term and is_iri(term) for term in terms):
                        tests.append(a.Call("IN", (place.name(variable), *terms)))
            case a.LeftJoin(inner) | a.Minus(inner) | a.Filter(inner) | a.Extend(inner):
                visit(inner, graph)
        if isinstance(part, a.Filter):
            bound = bodies.surely_bound(part) | place.given
            plain = (test for test in a.conjuncts(part.condition) if not a.exists_in(test))
            tests.extend(place.renamed(test) for test in plain if bound.issuperset(a.mentioned(test)))

    visit(pattern, place.graph)
    return replace(place, quads=(*place.quads, *quads), tests=(*place.tests, *tests))


def _exists_in(expression: object, way: Way) -> Iterator[tuple[a.Exists, Way]]:
    """Each EXISTS, with `way` if its holding can only help the expression to hold."""
    if isinstance(expression, a.Exists):
        yield expression, way
    elif isinstance(expression, a.Call) and expression.function in ("&&", "||"):
        for argument in expression.arguments:
            yield from _exists_in(argument, way)
    else:
        yield from ((one, Way.NEGATES) for one in a.exists_in(expression))


def _steps(path: a.Path, forward: bool = True) -> Iterator[a.Path]:
    """The single steps of a path: a predicate or a negated set, perhaps inverted."""
    match path:
        case a.Inverse(inner):
            yield from _steps(inner, not forward)
        case a.Repeat(inner):
            yield from _steps(inner, forward)
        case a.Chain(parts) | a.Alternative(parts):
            yield from (step for part in parts for step in _steps(part, forward))
        case _:
            yield path if forward else a.Inverse(path)


class _Reader:
    """Finds the reads of one body."""

    def __init__(self) -> None:
        self.reads: list[Read] = []
        self._numbers = count(1)

    def _fresh(self) -> a.Var:
        return a.Var(f"#any{next(self._numbers)}")

    def _apart(self, place: _Place, shared: set[a.Var], way: Way) -> _Place:
        names = {variable: place.name(variable) for variable in shared}
        way = way if place.way is Way.MATCHES else place.way
        return replace(place, way=way, scope=next(self._numbers), names=names, given=frozenset())

    def unit(self, pattern: a.Pattern, place: _Place) -> None:
        self._visit(pattern, _with_outline(pattern, place))

    def _visit(self, pattern: a.Pattern, place: _Place) -> None:
        match pattern:
            case a.Bgp(triples):
                for triple in triples:
                    self._triple(triple, place, isinstance(pattern, a.BgpIn))
            case a.Join(parts):
                for part in parts:
                    self._visit(part, place)
            case a.Union(parts):
                for part in parts:
                    self.unit(part, place)
            case a.Graph(name, inner):
                self._visit(inner, replace(place, graph=place.node(name)))
            case a.LeftJoin(left, right, condition):
                self._visit(left, place)
                inside = self._apart(place, bodies.surely_bound(left), Way.OPTIONAL)
                self.unit(right, inside)
                self._tested(condition, bodies.surely_bound(left), inside, Way.NEGATES)
            case a.Minus(left, right):
                self._visit(left, place)
                self.unit(right, self._apart(place, bodies.surely_bound(left), Way.NEGATES))
            case a.Filter(inner, expression) | a.Extend(inner, _, expression):
                self._visit(inner, place)
                way = Way.MATCHES if isinstance(pattern, a.Filter) else Way.NEGATES
                self._tested(expression, bodies.surely_bound(inner) | place.given, place, way)
            case a.Select():
                self._select(pattern, place)

    def _tested(self, expression: object, bound: set[a.Var], place: _Place, way: Way) -> None:
        for exists, own in _exists_in(expression, way):
            self.unit(exists.pattern, replace(self._apart(place, bound, own), given=frozenset(bound)))

    def _select(self, select: a.Select, place: _Place) -> None:
        is_paged = bodies.is_paged(select)
        way = Way.AGGREGATES if select.group is not None else Way.PAGES if is_paged else Way.MATCHES
        inside = self._apart(place, set() if is_paged else bodies.passed_on(select), way)
        self.unit(select.where, inside)
        clauses = (select.projection, select.group, select.having, select.order)
        self._tested(clauses, bodies.surely_bound(select), inside, Way.NEGATES)

    def _triple(self, triple: a.Triple, place: _Place, is_asserted: bool) -> None:
        s, path, o = place.node(triple.s), triple.p, place.node(triple.o)

        def read(*terms: a.Node, link: a.Triple | None = None, tests: tuple[a.Expression, ...] = ()) -> None:
            quad = a.Quad(place.graph, *terms)
            beside, known = joined_to(quad, link, place.quads)
            kept = (test for test in (*place.tests, *tests) if known.issuperset(a.mentioned(test)))
            self.reads.append(Read(quad, place.way, is_asserted, beside, tuple(kept), link))

        if isinstance(path, a.Var | str):
            read(s, place.node(path), o)
            return
        steps = tuple(dict.fromkeys(_steps(path)))
        further = a.Repeat(a.Alternative(steps) if steps[1:] else steps[0], "*")
        is_one_step = not any(isinstance(part, a.Repeat | a.Chain) for part in a.walk(path))
        for step in steps:
            start, end = (s, o) if is_one_step else (self._fresh(), self._fresh())
            link = a.Triple(s, further, start) if isinstance(s, a.Var) else a.Triple(end, further, o)
            if isinstance(step, a.Inverse):
                start, step, end = end, step.path, start
            predicate = step if isinstance(step, str) else self._fresh()
            others = [a.Call("IN", (predicate, *step.predicates))] if isinstance(step, a.Negated) else []
            tests = tuple(a.Call("!", (listed,)) for listed in others)
            read(start, predicate, end, link=None if is_one_step else link, tests=tests)
        nodes = {node for quad in place.quads if quad.g == place.graph for node in (quad.s, quad.o)}
        is_anchored = not is_asserted and not nodes.isdisjoint((s, o))
        if may_be_empty(path) and isinstance(s, a.Var) and isinstance(o, a.Var) and not is_anchored:
            # The empty path joins each node of the graph to itself, whatever fact it stands in.
            read(s, self._fresh(), self._fresh())
            read(self._fresh(), self._fresh(), s)


def joined_to(quad: a.Quad, link: a.Triple | None, others: tuple[a.Quad, ...]) -> tuple[tuple[a.Quad, ...], set[a.Var]]:
    """Those of the others that hang together with the quad, and the variables of them all."""
    known, found = {*quad.variables, *a.mentioned(link)}, [quad]

    def is_joined(other: a.Quad) -> bool:
        # All facts of one context share its name, so that alone would pair each with each.
        own = set(other.variables) - ({other.g} - set(other[1:]))
        return other not in found and not known.isdisjoint(own)

    while more := list(dict.fromkeys(filter(is_joined, others))):
        found += more
        known.update(a.variables_of(tuple(more)))
    return tuple(found[1:]), known


def written_name(variable: a.Var) -> str:
    """Of a variable of a read, as the rule spells it."""
    return variable.name.lstrip("#0123456789") if variable.name.startswith("#") else variable.name


def reads_of(body: a.Pattern) -> list[Read]:
    """For a body that is `prepared`."""
    reader = _Reader()
    reader.unit(body, _Place())
    return list(dict.fromkeys(reader.reads))


def outline(body: a.Pattern) -> tuple[tuple[a.Quad, ...], tuple[a.Expression, ...]]:
    """Quads and tests that hold in every solution of the body."""
    place = _with_outline(body, _Place())
    return place.quads, place.tests
