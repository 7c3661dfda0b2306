"""How far a query reaches into an endless chase, and whether a finite part of the chase can answer it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple, Protocol, TypeAlias

from quadchase.errors import UnsupportedError
from quadchase.logic import graphs
from quadchase.logic.dependencies import NONE, Inventors
from quadchase.sparql.certainty import named_variables
from quadchase.sparql.path_sorts import EITHER, NAMED, Pairs, PathSorts, Sorts, may_be_empty
from quadchase.sparql.results import ENDLESS
from quadchase.sparql.shapes import always_bound, counts_duplicates
from quadchase.sql.relation import Witness
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, QC

Bindings: TypeAlias = dict[a.Var, Inventors]
_ANY = a.Var("#any")


class Reach(Protocol):
    """What the loops of a store can reach. `everyone` invents the nodes of the endless ones."""

    everyone: Inventors

    def ends(self, graph: a.Node, p: a.Node, o: a.Node, sides: Collection[int]) -> tuple[Inventors, Inventors]:
        """Whose nodes can be a pattern's subject and object. `sides` are those ends, 0 and 1, that may bind any."""

    def pairs(self, graph: a.Node, p: a.Node) -> Pairs:
        """What the facts of a property can join."""

    def cut(self, graph: a.Node, p: a.Node, o: a.Node) -> str | None:
        """Why the store may lack matches of a pattern even between names."""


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
    # Why it may miss solutions.
    gaps: list[str] = field(default_factory=list)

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
    # And those that are sure to be bound, and to be no such nodes.
    names: frozenset[a.Var] = frozenset()

    def beside(self, pattern: a.Pattern, found: Bindings) -> "_Surroundings":
        """For a filter of this pattern, in which its solutions are substituted."""
        return self._replace(names=self.names | (always_bound(pattern) & found.keys()) - _invented(found))


def _refusal(what: str, cause: str = ENDLESS) -> UnsupportedError:
    hint = "select the variable, so that it binds named terms only" if cause == ENDLESS else "leave that part out"
    return UnsupportedError(f"{cause}, so {what}", hint=f"{hint}, or ask with infer=false")


def _invented(bindings: Bindings) -> set[a.Var]:
    return {var for var, inventors in bindings.items() if inventors}


class ChaseDepth:
    """How much of an endless chase a query needs.

    `depth` counts joins on invented nodes. The selects in `once` could repeat a solution endlessly, by the witnesses
    that each has there.

    `gaps` are the reasons why the answers are a lower bound. With `monotone`, every answer over a part is final.
    """

    def __init__(self, select: a.Select, certain: bool, reach: Reach) -> None:
        self._certain = certain
        self._reach = reach
        self.depth = 0
        self.once: dict[a.Select, frozenset[Witness]] = {}
        self.monotone = True
        self.gaps = list(dict.fromkeys(self._select(select, _Surroundings(_Level(frozenset())), top=True)))

    def _select(self, select: a.Select, outside: _Surroundings, top: bool = False) -> list[str]:
        """Returns why it may miss solutions."""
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
            if level.gaps:
                raise _refusal("only some solutions can be found, and those cannot be grouped or paged", level.gaps[0])
        self.depth = max(self.depth, level.depth)
        return level.gaps

    def _miss(self, place: _Surroundings, why: str, cause: str = ENDLESS) -> None:
        if place.negative:
            raise _refusal(f"OPTIONAL, MINUS or EXISTS cannot be decided where {why}", cause)
        place.level.gaps.append(cause)

    def _read(self, place: _Surroundings, p: a.Node, o: a.Node) -> None:
        if cause := self._reach.cut(place.graph, p, o):
            self._miss(place, "it reads what that loop feeds", cause)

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
                parts = [self._triple(one, place, set()) for one in triples if isinstance(one.p, a.Var | str)]
                names = {var for part in parts for var in part.keys() - _invented(part)}
                parts += [self._triple(one, place, names) for one in triples if not isinstance(one.p, a.Var | str)]
                return _merged([(part, set(part)) for part in parts])
            case a.Join(patterns):
                return _merged([(self._pattern(part, place), always_bound(part)) for part in patterns])
            case a.Union(patterns):
                return _merged([(self._pattern(part, place), set()) for part in patterns])
            case a.Graph(name, inner):
                if not any(isinstance(node, a.Bgp) and node.triples for node in a.walk(inner)):
                    self._read(place._replace(graph=name), _ANY, _ANY)  # It asks whether the graph holds anything.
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
                place = place.beside(inner, found)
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
                place.level.gaps.extend(gaps := self._select(pattern, place))
                shown = [binding.variable for binding in pattern.projection]
                return dict.fromkeys(shown, self._reach.everyone if gaps and not self._certain else NONE)
        return {}

    def _triple(self, triple: a.Triple, place: _Surroundings, names: set[a.Var]) -> Bindings:
        """`names` are variables that other patterns keep from the nodes of endless loops."""
        s, p, o = triple
        names = names | place.level.named | place.names
        start, end = (EITHER if isinstance(node, a.Var) and node not in names else NAMED for node in (s, o))
        if place.graph == QC.origins:
            self._miss(place, "it reads qc:origins", self._reach.cut(QC.origins, _ANY, _ANY) or ENDLESS)
        if isinstance(p, a.Var | str):
            path = self._step(p, o, place, start, end)
        else:
            if isinstance(s, a.Var) and isinstance(o, a.Var) and may_be_empty(p):
                self._read(place, _ANY, _ANY)  # It joins each term of the graph to itself.
            path = self._path(p, place, start, end)
        place.level.triples.append((set(a.mentioned((s, o))), path.joints))
        place.level.repeats |= path.joints > 0
        ends = [(s, path.start), (o, path.end), (p, NONE)]
        return _merged([({var: some}, {var}) for var, some in ends if isinstance(var, a.Var)])

    def _step(self, p: a.Node, o: a.Node, place: _Surroundings, start: Sorts, end: Sorts) -> _Path:
        self._read(place, p, o)
        sides = [side for side, sorts in enumerate((start, end)) if True in sorts]
        return _Path(*self._reach.ends(place.graph, p, o, sides))

    def _path(self, path: a.Path, place: _Surroundings, first: Sorts, last: Sorts) -> _Path:
        """`first` and `last` are what its ends can be."""
        sorts = PathSorts(lambda p: self._reach.pairs(place.graph, p or _ANY))
        match path:
            case a.Inverse(inner):
                start, end, joints = self._path(inner, place, last, first)
                return _Path(end, start, joints)
            case a.Alternative(options):
                starts, ends, counts = zip(*(self._path(one, place, first, last) for one in options), strict=True)
                return _Path(NONE.union(*starts), NONE.union(*ends), max(counts))
            case a.Chain(steps):
                stops = pairwise(sorts.stops(steps, first, last))
                parts = [self._path(step, place, *ends) for step, ends in zip(steps, stops, strict=True)]
                meetings = [stop for stop, (one, other) in enumerate(pairwise(parts)) if one.end & other.start]
                place.level.stops.update((path, stop) for stop in meetings)
                return _Path(parts[0].start, parts[-1].end, len(meetings) + sum(part.joints for part in parts))
            case a.Repeat(inner, modifier):
                passes = modifier != "?" and sorts.passes_a_node(inner, first, last)
                start, end, joints = self._path(inner, place, *((EITHER, EITHER) if passes else (first, last)))
                if passes and start & end:
                    self._miss(place, "a path can pass through any number of them")
                    joints += 1
                if modifier != "+" and True in first & last:
                    start = end = NONE.union(*self._reach.ends(place.graph, _ANY, _ANY, (0, 1)))
                return _Path(start if True in first else NONE, end if True in last else NONE, 2 * joints)
        return self._step(path if isinstance(path, str) else _ANY, _ANY, place, first, last)


def _merged(parts: list[tuple[Bindings, set[a.Var]]]) -> Bindings:
    """Each part comes with the variables that it always binds, and so confines."""
    found: Bindings = {}
    for var in {var for part, _ in parts for var in part}:
        confined = [part[var] for part, bound in parts if var in bound and var in part]
        possible = [part[var] for part, _ in parts if var in part]
        found[var] = confined[0].intersection(*confined) if confined else NONE.union(*possible)
    return found
