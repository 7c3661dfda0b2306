"""Answers queries. Where the chase is endless, a query first takes it further, in tables that it alone sees."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial

from quadchase.chase.endless.analysis import Analysis, analyse
from quadchase.chase.endless.specialisation import Predicate
from quadchase.chase.program import Program
from quadchase.chase.schedule import Chase
from quadchase.errors import UnsupportedError
from quadchase.logic.dependencies import NONE, Inventors
from quadchase.owl_dl.answering.queries import Bounded, labelled
from quadchase.sparql.chase_depth import ChaseDepth
from quadchase.sparql.dataset import Options
from quadchase.sparql.evaluation import evaluate
from quadchase.sparql.results import ENDLESS, Result
from quadchase.store.closure import Closure
from quadchase.store.layout import ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.system import classification
from quadchase.system.reports import Verdict
from quadchase.terms import DEFAULT_GRAPH, Term


class _Positions:
    """Tells a query's patterns which endless nodes they can meet, and notes the predicates that they read.

    A predicate that no loop feeds has only so many facts. Once those are all there, its nodes are as good as names.
    """

    def __init__(self, snapshot: Snapshot, analysis: Analysis, default: Term | None) -> None:
        self._ids = snapshot.dictionary
        self._analysis = analysis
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
                    self.read[key] = self._analysis.last_round(key)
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


@dataclass(frozen=True)
class Answering:
    """Answers queries by the method that the store's chase and regimes call for.

    `budget` is the time in seconds that the tableau has for each query and each write.
    """

    engine: str
    max_derived: int
    budget: float

    def chase(self, snapshot: Snapshot, engine: str | None = None) -> Chase:
        return Chase(snapshot, engine or self.engine, self.max_derived, lambda count: None)

    def analysis(self, snapshot: Snapshot) -> Analysis:
        def fresh() -> Analysis:
            with snapshot.scratch() as copy:
                return analyse(copy, Program(copy, copy.configuration, self.engine == "owlrl"))

        return snapshot.remembered(Analysis, fresh)

    def verdict(self, snapshot: Snapshot) -> Verdict:
        return snapshot.remembered(Verdict, lambda: classification.verdict(snapshot, self.analysis(snapshot)))

    def query(self, snapshot: Snapshot, query: a.Query, options: Options, graphs_kept: bool = False) -> Result:
        """The result reads from the snapshot as it is consumed."""
        if options.infer:
            snapshot.require_closure()
        if options.answers == "labelled" and query.form != "SELECT":
            options = replace(options, answers="possible")
        if not (options.infer and (snapshot.method or snapshot.configuration.bounded)):
            result = evaluate(snapshot, query, options, graphs_kept)
            return labelled({"certain": result}) if options.answers == "labelled" else result
        if query.form in ("CONSTRUCT", "DESCRIBE"):
            variables = [var for var in a.mentioned((query.template, query.described)) if not var.blank]
            query = replace(query, select=replace(query.select, projection=tuple(map(a.Binding, variables))))
        run = partial(self._on_closure, snapshot, options, graphs_kept)
        if snapshot.configuration.bounded:
            return Bounded(snapshot, options, query.dataset, self.budget).query(query, run)
        return labelled({"certain": run(query)}) if options.answers == "labelled" else run(query)

    def _on_closure(self, snapshot: Snapshot, options: Options, graphs_kept: bool, query: a.Query) -> Result:
        if not snapshot.method:
            return evaluate(snapshot, query, options, graphs_kept)
        if snapshot.session.diverted:  # By an earlier query, whose result has been read.
            snapshot.session.restore()
        chase_depth, deepen = self._plan(snapshot, query.select, options.certain(query), options, query.dataset)
        options = replace(options, once=chase_depth.once)
        for deeper in deepen(snapshot.extended):
            if query.form == "ASK" and chase_depth.monotone and (result := evaluate(deeper, query, options)):
                return result
        result = evaluate(deeper, query, options, graphs_kept)
        return result if chase_depth.complete and query.form != "DESCRIBE" else result.bounded_below(ENDLESS)

    @contextmanager
    def matching(
        self,
        warn: Callable[[str], None],
        snapshot: Snapshot,
        select: a.Select,
        options: Options,
        dataset: a.Dataset | None,
    ) -> Iterator[tuple[Snapshot, a.Select, Options]]:
        """Where and how the WHERE of an update has all its solutions."""
        if snapshot.configuration.bounded and options.infer:
            select = Bounded(snapshot, options, dataset, self.budget).exact(select, warn)
        if not (snapshot.method and options.infer):
            yield snapshot, select, options
            return
        chase_depth, deepen = self._plan(snapshot, select, True, options, dataset)
        if not chase_depth.complete:
            raise UnsupportedError(
                "the rules invent nodes without end, so only some solutions of this WHERE can be found",
                hint="write paths with a fixed number of steps",
            )
        with ExitStack() as stack:
            *_, deeper = deepen(lambda: stack.enter_context(snapshot.scratch()))
            yield deeper, select, replace(options, once=chase_depth.once)

    def _plan(
        self, snapshot: Snapshot, select: a.Select, certain: bool, options: Options, dataset: a.Dataset | None
    ) -> tuple[ChaseDepth, Callable[[Callable[[], Snapshot]], Iterator[Snapshot]]]:
        analysis = self.analysis(snapshot)
        merged = options.dataset or dataset or options.union_default_graph
        positions = _Positions(snapshot, analysis, None if merged else options.default_graph or DEFAULT_GRAPH)
        chase_depth = ChaseDepth(select, certain, positions.ends, positions.everyone)

        def deepen(extended: Callable[[], Snapshot]) -> Iterator[Snapshot]:
            yield snapshot
            if last := positions.rounds(chase_depth.depth):
                deeper = extended()
                for _ in self.chase(deeper).endless.deepen(analysis, analysis.feeding(positions.read), last):
                    yield deeper

        return chase_depth, deepen
