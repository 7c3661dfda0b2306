"""How far a query reaches into an endless chase, and whether a finite part of the chase can answer it."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from quadchase.errors import UnsupportedError
from quadchase.logic import graphs
from quadchase.logic.dependencies import NONE, Inventors
from quadchase.sparql.certainty import named_variables
from quadchase.sparql.shapes import always_bound, counts_duplicates
from quadchase.sql.relation import Witness
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, QC

# Whose nodes can be the subject and the object of a pattern: from its graph, its property, its object, and those of its
# two ends, 0 and 1, that may bind an invented node at all.
Ends: TypeAlias = Callable[[a.Node, a.Node, a.Node, Collection[int]], tuple[Inventors, Inventors]]
Bindings: TypeAlias = dict[a.Var, Inventors]
_ANY = a.Var("#any")


class _Path(NamedTuple):
    """Whose nodes can stand at each end of a path."""

    start: Inventors
    end: Inventors
    joints: int = 0  # The invented nodes that it can pass through.


@dataclass
class _Level:
    """One SELECT, without its subqueries."""

    named: frozenset[a.Var]
    triples: list[tuple[set[a.Var], int]] = field(default_factory=list)
    hidden: set[a.Var] = field(default_factory=set)
    # Those stops of its paths that can be invented nodes.
    stops: set[Witness] = field(default_factory=set)
    repeats: bool = False
    partial: bool = False

    @property
    def depth(self) -> int:
        """The most joins on invented nodes that hang together."""
        links = [(variables & self.hidden, joints) for variables, joints in self.triples]
        uses = Counter(var for variables, _ in links for var in variables)
        sizes = [
            sum(uses[var] > 1 for var in part) + sum(joints for variables, joints in links if variables & part)
            for part in graphs.components(variables for variables, _ in links)
        ]
        return max([0, *sizes, *(joints for _, joints in links)])


class _Surroundings(NamedTuple):
    """What surrounds a pattern in its query."""

    level: _Level
    graph: a.Node = DEFAULT_GRAPH
    # More facts here could take answers away.
    negative: bool = False
    # Inside EXISTS, the variables outside that can be invented nodes.
    outer: frozenset[a.Var] = frozenset()


def _refusal(what: str) -> UnsupportedError:
    return UnsupportedError(
        f"the rules invent nodes without end, so {what}",
        hint="select the variable, so that it binds named terms only, or ask with infer=false",
    )


def _invented(bindings: Bindings) -> set[a.Var]:
    return {var for var, inventors in bindings.items() if inventors}


class ChaseDepth:
    """How much of an endless chase a query needs.

    `depth` counts joins on invented nodes. The selects in `once` could repeat a solution endlessly, by the witnesses
    that each has there.

    Without `complete`, the answers are a lower bound. With `monotone`, every answer over a part is final.
    """

    def __init__(self, select: a.Select, certain: bool, ends: Ends, everyone: Inventors) -> None:
        self._certain = certain
        self._ends = ends
        self._everyone = everyone
        self.depth = 0
        self.once: dict[a.Select, frozenset[Witness]] = {}
        self.monotone = True
        self.complete = not self._select(select, _Surroundings(_Level(frozenset())), top=True)

    def _select(self, select: a.Select, outside: _Surroundings, top: bool = False) -> bool:
        """True if it may miss solutions."""
        shown = named_variables(select)
        level = _Level(shown if self._certain else frozenset())
        place = _Surroundings(level, outside.graph, outside.negative)
        found = self._unit(select.where, place)
        clauses = (select.projection, select.group, select.having, select.order)
        for exists in a.exists_in(clauses):
            self._excluding(exists.pattern, found, place, "EXISTS")
        if shown & _invented(found):
            self._miss(place, "its invented nodes cannot all be listed")
        if _invented(found) or level.repeats:
            self.once[select] = frozenset([*_invented(found), *level.stops, *self.once.get(select, ())])
        aggregates = [node for node in a.walk(clauses, stop=(a.Exists,)) if isinstance(node, a.Aggregate)]
        for aggregate in aggregates if select in self.once else ():
            if counts_duplicates(aggregate):
                raise UnsupportedError(
                    f"the rules invent nodes without end, so {aggregate.function} might never finish counting",
                    hint=f"write {aggregate.function}(DISTINCT ?x), or aggregate over a SELECT DISTINCT subquery",
                )
        sliced = bool(select.offset) or (select.limit is not None and bool(select.order or not top))
        if select.group is not None or sliced:
            self.monotone = False
            if level.partial:
                raise _refusal("only some solutions can be found, and those cannot be grouped or paged")
        self.depth = max(self.depth, level.depth)
        return level.partial

    def _miss(self, place: _Surroundings, why: str) -> None:
        if place.negative:
            raise _refusal(f"OPTIONAL, MINUS or EXISTS cannot be decided where {why}")
        place.level.partial = True

    def _unit(self, pattern: a.Pattern, place: _Surroundings) -> Bindings:
        found = self._pattern(pattern, place)
        place.level.hidden |= _invented(found)
        return found

    def _excluding(self, pattern: a.Pattern, left: Bindings, place: _Surroundings, word: str) -> Bindings:
        """A pattern whose having no match counts. That is known only for named terms."""
        self.monotone = False
        outer = place.outer | _invented(left)
        level = replace(place.level, hidden=set())
        found = self._unit(pattern, place._replace(level=level, negative=True, outer=outer))
        if shared := sorted(level.hidden & outer):
            raise _refusal(f"{word} cannot be decided for {shared[0]}, which can be one of them")
        place.level.hidden |= level.hidden
        place.level.repeats |= level.repeats and word == "OPTIONAL"
        return found

    def _condition(self, expression: a.Expression | None, found: Bindings, place: _Surroundings) -> None:
        if expression is None:
            return
        if place.negative and set(a.mentioned(expression, stop=(a.Exists,))) & (_invented(found) | place.outer):
            self._miss(place, "it tests an invented node")
        for exists in a.exists_in(expression):
            self._excluding(exists.pattern, found, place, "EXISTS")

    def _pattern(self, pattern: a.Pattern, place: _Surroundings) -> Bindings:
        match pattern:
            case a.Bgp(triples):
                parts = [self._triple(triple, place) for triple in triples]
                return _merged([(part, set(part)) for part in parts])
            case a.Join(patterns):
                return _merged([(self._pattern(part, place), always_bound(part)) for part in patterns])
            case a.Union(patterns):
                return _merged([(self._pattern(part, place), set()) for part in patterns])
            case a.Graph(name, inner):
                return self._pattern(inner, place._replace(graph=name))
            case a.LeftJoin(left, right, condition):
                found = self._unit(left, place)
                both = _merged([(found, always_bound(left)), (self._excluding(right, found, place, "OPTIONAL"), set())])
                self._condition(condition, both, place._replace(negative=True))
                return both
            case a.Minus(left, right):
                found = self._unit(left, place)
                self._excluding(right, found, place, "MINUS")
                return found
            case a.Filter(inner, condition):
                found = self._unit(inner, place)
                for test in a.conjuncts(condition):
                    if isinstance(test, a.Exists):  # Only a join.
                        repeats = place.level.repeats
                        self._unit(test.pattern, place._replace(outer=place.outer | _invented(found)))
                        place.level.repeats = repeats
                    else:
                        self._condition(test, found, place)
                return found
            case a.Extend(inner, _, expression):
                found = self._unit(inner, place)
                self._condition(expression, found, place)
                return found
            case a.Select():
                place.level.partial |= (partial := self._select(pattern, place))
                shown = [binding.variable for binding in pattern.projection]
                return dict.fromkeys(shown, self._everyone if partial and not self._certain else NONE)
        return {}

    def _triple(self, triple: a.Triple, place: _Surroundings) -> Bindings:
        s, p, o = triple
        if place.graph == QC.origins:
            self._miss(place, "it reads qc:origins")
        sides = [side for side, end in enumerate((s, o)) if isinstance(end, a.Var) and end not in place.level.named]
        path = _Path(*self._ends(place.graph, p, o, sides)) if isinstance(p, a.Var | str) else self._path(p, place)
        place.level.triples.append((set(a.mentioned((s, o))), path.joints))
        place.level.repeats |= path.joints > 0
        ends = [(s, path.start), (o, path.end), (p, NONE)]
        return _merged(
            [({var: NONE if var in place.level.named else some}, {var}) for var, some in ends if isinstance(var, a.Var)]
        )

    def _path(self, path: a.Path, place: _Surroundings) -> _Path:
        match path:
            case a.Inverse(inner):
                start, end, joints = self._path(inner, place)
                return _Path(end, start, joints)
            case a.Alternative(options):
                starts, ends, counts = zip(*(self._path(option, place) for option in options), strict=True)
                return _Path(NONE.union(*starts), NONE.union(*ends), max(counts))
            case a.Chain(steps):
                parts = [self._path(step, place) for step in steps]
                meetings = [stop for stop, (one, other) in enumerate(pairwise(parts)) if one.end & other.start]
                place.level.stops.update((path, stop) for stop in meetings)
                return _Path(parts[0].start, parts[-1].end, len(meetings) + sum(part.joints for part in parts))
            case a.Repeat(inner, modifier):
                start, end, joints = self._path(inner, place)
                if modifier != "?" and start & end:
                    self._miss(place, "a path can pass through any number of them")
                    joints += 1
                if modifier != "+":
                    start = end = NONE.union(*self._ends(place.graph, _ANY, _ANY, (0, 1)))
                return _Path(start, end, 2 * joints)
        return _Path(*self._ends(place.graph, path if isinstance(path, str) else _ANY, _ANY, (0, 1)))


def _merged(parts: list[tuple[Bindings, set[a.Var]]]) -> Bindings:
    """Each part comes with the variables that it always binds, and so confines."""
    found: Bindings = {}
    for var in {var for part, _ in parts for var in part}:
        confined = [part[var] for part, bound in parts if var in bound and var in part]
        possible = [part[var] for part, _ in parts if var in part]
        found[var] = confined[0].intersection(*confined) if confined else NONE.union(*possible)
    return found
