"""Answers queries. Where the chase is endless, a query first takes it further, in tables that it alone sees."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial

from quadchase.errors import UnsupportedError
from quadchase.logic.dependencies import NONE, Inventors
from quadchase.reasoning.chase import Chase
from quadchase.reasoning.endless.analysis import Analysis, analyse
from quadchase.reasoning.endless.specialisation import Predicate
from quadchase.reasoning.program import Program
from quadchase.sparql.dataset import Options
from quadchase.sparql.evaluation import evaluate
from quadchase.sparql.reach import Reach
from quadchase.sparql.results import ENDLESS, Result
from quadchase.store.closure import Closure
from quadchase.store.layout import Plane
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.system import classification
from quadchase.system.bounded import Bounded, labelled
from quadchase.system.reports import Verdict
from quadchase.terms import DEFAULT_GRAPH, Term


class _Positions:
    """Tells a query's patterns whose nodes they can meet, and notes the predicates that hold them."""

    def __init__(self, snapshot: Snapshot, analysis: Analysis, default: Term | None) -> None:
        self._ids = snapshot.dictionary
        self._default = default
        self._renamed = Closure(snapshot).has_aliases
        self._at = [
            (key, side, inventors)
            for (key, side), inventors in analysis.affected.at.items()
            if isinstance(key, Predicate) and key.plane == Plane.MAIN
        ]
        self.everyone = NONE.union(*(inventors for *_, inventors in self._at))
        self.read: set[Predicate] = set()

    def ends(self, graph: a.Node, p: a.Node, o: a.Node) -> tuple[Inventors, Inventors]:
        nodes = (self._default if graph == DEFAULT_GRAPH else graph, p, None if self._renamed else o)
        g, link, kind = (self._ids.find([node]).get(node, -1) if isinstance(node, str) else None for node in nodes)
        found = [NONE, NONE]
        for key, side, inventors in self._at:
            if g in (None, key.g) and link in (None, key.p) and (key.kind is None or kind in (None, key.kind)):
                found[side] |= inventors
                self.read.add(key)
        return found[0], found[1]


@dataclass(frozen=True)
class Answering:
    """`budget` is the time in seconds that the tableau has for each query and each write."""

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
        reach, deepen = self._plan(snapshot, query.select, options.certain(query), options, query.dataset)
        options = replace(options, once=frozenset(reach.once))
        for deeper in deepen(snapshot.extended):
            if query.form == "ASK" and reach.monotone and (result := evaluate(deeper, query, options)):
                return result
        result = evaluate(deeper, query, options, graphs_kept)
        return result if reach.complete and query.form != "DESCRIBE" else result.bounded_below(ENDLESS)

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
        reach, deepen = self._plan(snapshot, select, True, options, dataset)
        if not reach.complete:
            raise UnsupportedError(
                "the rules invent nodes without end, so only some solutions of this WHERE can be found",
                hint="write paths with a fixed number of steps",
            )
        with ExitStack() as stack:
            *_, deeper = deepen(lambda: stack.enter_context(snapshot.scratch()))
            yield deeper, select, replace(options, once=frozenset(reach.once))

    def _plan(
        self, snapshot: Snapshot, select: a.Select, certain: bool, options: Options, dataset: a.Dataset | None
    ) -> tuple[Reach, Callable[[Callable[[], Snapshot]], Iterator[Snapshot]]]:
        analysis = self.analysis(snapshot)
        merged = options.dataset or dataset or options.union_default_graph
        positions = _Positions(snapshot, analysis, None if merged else options.default_graph or DEFAULT_GRAPH)
        reach = Reach(select, certain, positions.ends, positions.everyone)

        def deepen(extended: Callable[[], Snapshot]) -> Iterator[Snapshot]:
            yield snapshot
            if reach.depth:
                deeper = extended()
                for _ in self.chase(deeper).unfolding.deepen(analysis, analysis.feeding(positions.read), reach.depth):
                    yield deeper

        return reach, deepen
