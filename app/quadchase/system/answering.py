"""Answers queries, each in the mode that the store calls for."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from quadchase.chase import schedule
from quadchase.chase.engines import Engine
from quadchase.chase.fixpoint import Chase
from quadchase.chase.program import Program
from quadchase.sparql.executors import evaluate_shape
from quadchase.sparql.options import Options
from quadchase.sparql.results import Result
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.system.parsed import ParsedQuery
from quadchase.system.query_modes import BetweenBounds, ChaseMode, Matches, Mode, OnClosure, Warn
from quadchase.system.reports import Verdict

if TYPE_CHECKING:
    from quadchase.chase.endless.analysis import Analysis


@dataclass(frozen=True)
class Answering:
    """Answers queries by the method that the store's chase and regimes call for.

    `budget` is the time in seconds that the tableau has for each query and each write.
    """

    engine: str
    max_derived: int
    budget: float

    def chase(self, snapshot: Snapshot, engine: Engine | None = None) -> Chase:
        return schedule.new_chase(snapshot, engine or Engine(self.engine), self.max_derived, lambda count: None)

    def _analyse(self, snapshot: Snapshot, seeds: Collection[str] | None) -> "Analysis":
        from quadchase.chase.endless.analysis import analyse  # Other stores start faster without it.

        with snapshot.extended() as copy:
            return analyse(copy, Program(copy, copy.configuration, Engine(self.engine).uses_library), seeds)

    def analysis(self, snapshot: Snapshot) -> "Analysis | None":
        """Of the endless loops. The write that made this version may have left it."""
        if not (loops := snapshot.loops.deepening):
            return None
        from quadchase.chase.endless.analysis import Analysis

        known = snapshot.left_by_its_write(Analysis)
        return known or snapshot.remembered(Analysis, lambda: self._analyse(snapshot, loops.rules))

    def verdict(self, snapshot: Snapshot) -> Verdict:
        from quadchase.system.classification import verdict

        return snapshot.remembered(Verdict, lambda: verdict(snapshot, partial(self._analyse, snapshot)))

    def query(self, snapshot: Snapshot, query: a.Query, options: Options, graphs_kept: bool = False) -> Result:
        """The result may read from the snapshot as it is consumed."""
        if options.infer:
            snapshot.require_closure()
        if options.answers == "labelled" and query.form != "SELECT":
            options = replace(options, answers="possible")
        return self._mode(snapshot, options).query(query, options, graphs_kept)

    def parsed_query(self, snapshot: Snapshot, query: ParsedQuery, options: Options, graphs_kept: bool) -> Result:
        """Like `query`, by the plan for the query's shape where nothing else depends on its constants."""
        is_plain = options.answers != "labelled" and snapshot.session.steps is None
        if is_plain and isinstance(snapshot, IndexSnapshot) and isinstance(self._mode(snapshot, options), OnClosure):
            if options.infer:
                snapshot.require_closure()
            return evaluate_shape(snapshot, query.shape, query.arguments, options, graphs_kept)
        return self.query(snapshot, query.algebra, options, graphs_kept)

    def matching(
        self, warn: Warn, snapshot: Snapshot, select: a.Select, options: Options, dataset: a.Dataset | None
    ) -> AbstractContextManager[Matches]:
        """Where and how the WHERE of an update has all its solutions."""
        return self._mode(snapshot, options).matching(select, options, dataset, warn)

    def _mode(self, snapshot: Snapshot, options: Options) -> Mode:
        if not options.infer:
            return OnClosure(snapshot)
        lower: Callable[[Snapshot], ChaseMode] = OnClosure
        if snapshot.lacks_facts:
            from quadchase.system.endless_queries import OnEndlessChase

            lower = partial(OnEndlessChase, analysis=self.analysis(snapshot), chase=self.chase)
        if snapshot.configuration.bounded:
            return BetweenBounds(snapshot, lower, self.budget)
        return lower(snapshot)
