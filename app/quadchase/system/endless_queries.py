"""Queries where the chase is endless. Each first takes it further, in an overlay that ends with the query."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from quadchase.chase.endless.analysis import Analysis
from quadchase.chase.endless.specialisation import Predicate
from quadchase.chase.fixpoint import Chase
from quadchase.errors import UnsupportedError
from quadchase.logic.dependencies import NONE, Inventors
from quadchase.sparql.chase_depth import ChaseDepth
from quadchase.sparql.executors import evaluate
from quadchase.sparql.options import Options
from quadchase.sparql.results import ENDLESS, Result
from quadchase.store.closure import Closure
from quadchase.store.layout import ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.system.query_modes import Matches, Warn, labelled_if_asked, projected
from quadchase.terms import DEFAULT_GRAPH, Term


class Positions:
    """Tells a query's patterns which endless nodes they can meet, and notes the predicates that they read.

    A predicate that no loop feeds has only so many facts. Once those are all there, its nodes are as good as names.
    """

    def __init__(self, snapshot: Snapshot, analysis: Analysis, default: Term | None) -> None:
        self._ids = snapshot.dictionary
        self.analysis = analysis
        self._default = default
        self._renamed = Closure(snapshot).has_aliases
        self._at = [
            (key, side, inventors)
            for (key, side), inventors in analysis.affected.at.items()
            if isinstance(key, Predicate) and key.scratch_graph == ScratchGraph.NONE
        ]
        self.everyone = NONE.union(*(inventors for *_, inventors in self._at))
        # Each with its last round, if it has one.
        self.read: dict[Predicate, int | None] = {}

    def ends(self, graph: a.Node, p: a.Node, o: a.Node, sides: Collection[int]) -> tuple[Inventors, Inventors]:
        nodes = (self._default if graph == DEFAULT_GRAPH else graph, p, None if self._renamed else o)
        g, link, kind = (self._ids.find([node]).get(node, -1) if isinstance(node, str) else None for node in nodes)
        found = [NONE, NONE]
        for key, side, inventors in self._at:
            fits = g in (None, key.g) and link in (None, key.p) and (key.kind is None or kind in (None, key.kind))
            if fits and side in sides:
                if key not in self.read:
                    self.read[key] = self.analysis.last_round(key)
                if self.read[key] is None:
                    found[side] |= inventors
        return found[0], found[1]

    def rounds(self, joins: int) -> int:
        """The last round that a query needs, if it has so many connected joins on endless nodes."""
        finite = [last for last in self.read.values() if last is not None]
        if len(finite) == len(self.read):
            return max([joins, *finite])
        # The nodes of the finite predicates count as names from the round after their last.
        return max(finite, default=-1) + 1 + joins


class OnEndlessChase:
    """The mode for a store that holds only a part of its chase. `chase` makes one that goes on from a snapshot."""

    def __init__(
        self, snapshot: Snapshot, analysis: Callable[[Snapshot], Analysis], chase: Callable[[Snapshot], Chase]
    ) -> None:
        self._snapshot = snapshot
        self._analysis = analysis
        self._chase = chase

    def query(self, query: a.Query, options: Options, graphs_kept: bool) -> Result:
        return labelled_if_asked(self.evaluate(projected(query), options, graphs_kept), options)

    def evaluate(self, query: a.Query, options: Options, graphs_kept: bool) -> Result:
        chase_depth, positions = self._plan(query.select, options.certain(query), options, query.dataset)
        options = replace(options, once=chase_depth.once)
        with ExitStack() as scope:
            for deeper in self._deepened(scope, chase_depth, positions):
                if query.form == "ASK" and chase_depth.monotone and (result := evaluate(deeper, query, options)):
                    return result
            result = evaluate(deeper, query, options, graphs_kept)
            if deeper.is_overlaid:  # The rows cannot be read once the overlay has ended.
                result = result.whole()
        return result if chase_depth.complete and query.form != "DESCRIBE" else result.bounded_below(ENDLESS)

    @contextmanager
    def matching(self, select: a.Select, options: Options, dataset: a.Dataset | None, warn: Warn) -> Iterator[Matches]:
        chase_depth, positions = self._plan(select, True, options, dataset)
        if not chase_depth.complete:
            raise UnsupportedError(
                "the rules invent nodes without end, so only some solutions of this WHERE can be found",
                hint="write paths with a fixed number of steps",
            )
        with ExitStack() as scope:
            *_, deeper = self._deepened(scope, chase_depth, positions)
            yield deeper, select, replace(options, once=chase_depth.once)

    def _plan(
        self, select: a.Select, certain: bool, options: Options, dataset: a.Dataset | None
    ) -> tuple[ChaseDepth, Positions]:
        merged = options.dataset or dataset or options.union_default_graph
        default = None if merged else options.default_graph or DEFAULT_GRAPH
        positions = Positions(self._snapshot, self._analysis(self._snapshot), default)
        return ChaseDepth(select, certain, positions.ends, positions.everyone), positions

    def _deepened(self, scope: ExitStack, chase_depth: ChaseDepth, positions: Positions) -> Iterator[Snapshot]:
        """The stored part of the chase, and then that part after each further round, which lasts for the scope."""
        yield self._snapshot
        if last := positions.rounds(chase_depth.depth):
            analysis = positions.analysis
            deeper = scope.enter_context(self._snapshot.extended())
            for _ in self._chase(deeper).endless.deepen(analysis, analysis.feeding(positions.read), last):
                yield deeper
