"""Queries where the chase is endless. Each first takes it further, in an overlay that ends with the query."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from quadchase.chase.endless.analysis import Analysis
from quadchase.chase.endless.methods import EndlessChase
from quadchase.chase.endless.specialisation import Predicate
from quadchase.chase.fixpoint import Chase
from quadchase.errors import UnsupportedError
from quadchase.logic.dependencies import NONE, Inventors
from quadchase.logic.rights import GraphSet
from quadchase.logic.sorts import NAMES
from quadchase.sparql.chase_depth import ChaseDepth
from quadchase.sparql.executors import evaluate
from quadchase.sparql.options import Options
from quadchase.sparql.path_sorts import Pairs
from quadchase.sparql.results import ENDLESS, Result
from quadchase.store.closure import Closure
from quadchase.store.layout import ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.system import loop_bounds
from quadchase.system.cuts import Cuts
from quadchase.system.query_modes import Matches, Warn, labelled_if_asked, projected
from quadchase.terms import DEFAULT_GRAPH, QC, Term


class Positions:
    """Tells a query's patterns what the loops can do to them, and notes where they read endless nodes."""

    def __init__(
        self,
        snapshot: Snapshot,
        analysis: Analysis | None,
        default: Term | None,
        cuts: Cuts | None,
        readable: GraphSet | None = None,
    ) -> None:
        self._ids = snapshot.dictionary
        self._analysis = analysis
        self._default = default
        self._cuts = cuts
        self._renamed = Closure(snapshot).has_aliases
        self._at = [
            (key, side, inventors)
            for (key, side), inventors in (analysis.affected.at.items() if analysis else ())
            if isinstance(key, Predicate) and key.scratch_graph == ScratchGraph.NONE
        ]
        if readable:
            names = snapshot.dictionary.texts(key.g for key, *_ in self._at if isinstance(key.g, int))
            hidden = {g for g, name in names.items() if name not in readable}
            self._at = [one for one in self._at if one[0].g not in hidden]
        self.everyone = NONE.union(*(inventors for *_, inventors in self._at))
        self.read: set[Predicate] = set()
        self.inventing: set[str] = set()  # The keys of the rules whose nodes are read.

    def _graph(self, graph: a.Node) -> a.Node | None:
        return self._default if graph == DEFAULT_GRAPH else graph

    def _fitting(self, graph: a.Node, p: a.Node, o: a.Node | None) -> Iterator[tuple[Predicate, int, Inventors]]:
        nodes = (self._graph(graph), p, None if self._renamed else o)
        g, link, kind = (self._ids.find([node]).get(node, -1) if isinstance(node, str) else None for node in nodes)
        for key, side, inventors in self._at:
            if g in (None, key.g) and link in (None, key.p) and (key.kind is None or kind in (None, key.kind)):
                yield key, side, inventors

    def ends(self, graph: a.Node, p: a.Node, o: a.Node, sides: Collection[int]) -> tuple[Inventors, Inventors]:
        found = [NONE, NONE]
        for key, side, inventors in self._fitting(graph, p, o):
            if side in sides:
                self.read.add(key)
                self.inventing.update(source for source, _ in inventors)
                found[side] |= inventors
        return found[0], found[1]

    def pairs(self, graph: a.Node, p: a.Node) -> Pairs:
        known = self._analysis.pairs if self._analysis else {}
        return NAMES.union(*(known.get(key, NAMES) for key, *_ in self._fitting(graph, p, None)))

    def cut(self, graph: a.Node, p: a.Node, o: a.Node) -> str | None:
        cuts = self._cuts
        return cuts.reason if cuts and (graph == QC.origins or cuts.feeds(self._graph(graph), p, o)) else None


class OnEndlessChase:
    """The mode for a store that holds only a part of its chase. `chase` makes one that goes on from a snapshot."""

    def __init__(self, snapshot: Snapshot, analysis: Analysis | None, chase: Callable[[Snapshot], Chase]) -> None:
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
        for gap in chase_depth.gaps:
            result = result.bounded_below(gap)
        return self._described(result, options) if query.form == "DESCRIBE" and not chase_depth.gaps else result

    def _described(self, result: Result, options: Options) -> Result:
        """A description may take quads of any property from any graph."""
        result = loop_bounds.unless_cut(self._snapshot, result.whole(), None, readable=options.readable)
        is_part = loop_bounds.among_terms(self._snapshot, (term for quad in result.texts() for term in quad))
        return result.bounded_below(ENDLESS) if is_part else result

    @contextmanager
    def matching(self, select: a.Select, options: Options, dataset: a.Dataset | None, warn: Warn) -> Iterator[Matches]:
        chase_depth, positions = self._plan(select, True, options, dataset)
        for gap in chase_depth.gaps:
            hint = "write paths with a fixed number of steps" if gap == ENDLESS else "match what the loop does not feed"
            raise UnsupportedError(f"{gap}, so only some solutions of this WHERE can be found", hint=hint)
        with ExitStack() as scope:
            *_, deeper = self._deepened(scope, chase_depth, positions)
            yield deeper, select, replace(options, once=chase_depth.once)

    def _plan(
        self, select: a.Select, certain: bool, options: Options, dataset: a.Dataset | None
    ) -> tuple[ChaseDepth, Positions]:
        merged = options.dataset or dataset or options.union_default_graph
        default = None if merged else options.default_graph or DEFAULT_GRAPH
        cuts = Cuts.of(self._snapshot, options.readable) if self._snapshot.unfinished else None
        positions = Positions(self._snapshot, self._analysis, default, cuts, options.readable)
        return ChaseDepth(select, certain, positions), positions

    def _deepened(self, scope: ExitStack, chase_depth: ChaseDepth, positions: Positions) -> Iterator[Snapshot]:
        """The stored part of the chase, and then that part after each further round, which lasts for the scope."""
        yield self._snapshot
        if not (self._analysis and chase_depth.depth):
            return
        keys = self._analysis.feeding(positions.read)
        loops = [loop for loop in self._snapshot.loops.deepening if not keys.isdisjoint(loop.rules)]
        deeper = scope.enter_context(self._snapshot.extended())
        chase = self._chase(deeper)
        for endless in (EndlessChase(chase, loop, self._analysis.of(loop.rules)) for loop in loops):
            for round in range(endless.kept + 1, chase_depth.depth + 1):
                endless.run(keys, range(round, round + 1))
                yield deeper
