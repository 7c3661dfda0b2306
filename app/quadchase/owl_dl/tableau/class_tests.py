"""Tests classes one after the other, each on a new individual that is added to the same facts and then taken out."""

from collections.abc import Callable, Collection
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from quadchase.owl_dl.tableau.assertions import Assertions
from quadchase.owl_dl.tableau.blocking import Blocking
from quadchase.owl_dl.tableau.graph import NONE, Node
from quadchase.owl_dl.tableau.index import Index
from quadchase.owl_dl.tableau.matching import TYPE
from quadchase.owl_dl.tableau.search import Search
from quadchase.terms import QC, Term

_TESTED = QC.tested


class Outcome(NamedTuple):
    """Each member of the tested classes is in those that are `certain`, and need be in no others but the `open`.

    `satisfiable` is None where that is undecided.
    """

    satisfiable: bool | None
    certain: set[Term]
    open: set[Term]


class _Extensible(Search):
    """With `to_the_end`, it keeps a model of the facts, for a test to add to. Else only what needs no choice."""

    def __init__(self, index: Index, assertions: Assertions, tick: Callable[[], None], to_the_end: bool) -> None:
        super().__init__(index, [], tick)
        graph, self._copied = self._graph, assertions.copied
        self._kept, self._blocking = 0, None
        self._is_disturbed = False
        self._label: dict[Term, bool] | None = None
        if self._enter(lambda: assertions.enter(graph, tick)) and to_the_end:
            self._decide()
            if self.consistent:
                self._blocking = Blocking(graph, nodes := list(graph.nodes), 1, tick, None)
                self._kept = 0 if self._blocking.is_tangled(nodes) else len(nodes)
        self.has_model = self.consistent
        self._floor, self._start, self._futile = len(self._stack), graph.mark(), self._chooser.futile

    def _note(self, touched: set[tuple[Node, object]]) -> None:
        kept = self._kept
        self._is_disturbed = self._is_disturbed or any(
            node.number < kept and not isinstance(symbol, int) for node, symbol in touched
        )

    def _unsettled(self) -> tuple[list[Node], Blocking | None]:
        if self._is_disturbed or not self._kept:
            return super()._unsettled()
        return list(islice(self._graph.nodes, self._kept, None)), self._blocking

    def _found_model(self) -> None:
        if _TESTED in self._graph.roots:
            node, why = self._graph.find(self._graph.root(_TESTED))
            self._label = {name: not (reasons or why) for name, reasons in node.label.items()}

    def test(self, classes: Collection[Term], asked: list[Term]) -> Outcome:
        """With no classes asked for, the outcome is that of the first model. Else it is about those."""
        graph = self._graph

        def add_individual() -> None:
            for name in classes:
                graph.add(graph.root(_TESTED), name, NONE)

        self._ask([[((_TESTED, TYPE, name),)] for name in asked])
        self._is_disturbed, self._label, self._chooser.futile = False, None, dict(self._futile)
        try:
            if self._enter(add_individual):
                self._decide()
        finally:
            graph.undo(self._start)
            graph.touched = set()
            del self._stack[self._floor :]
        if asked:
            proved = {asked[goal] for goal, holds in self.verdicts.items() if holds}
            return Outcome(
                self.consistent, proved, {name for goal, name in enumerate(asked) if goal not in self.verdicts}
            )
        label = self._label or dict[Term, bool]()
        certain = {name for name, is_certain in label.items() if is_certain}
        return Outcome(self.consistent, certain, label.keys() - certain)


class ClassTests:
    """Most tests fit on top of one model of the facts. The others make all choices anew."""

    def __init__(self, index: Index, assertions: Assertions, tick: Callable[[], None]) -> None:
        self._index, self._assertions = index, assertions
        self.tick = tick  # That of whoever runs the next test.
        self._on_a_model = self._last = _Extensible(index, assertions, self._tick, to_the_end=True)

    def _tick(self) -> None:
        self.tick()

    @cached_property
    def _anew(self) -> _Extensible:
        return _Extensible(self._index, self._assertions, self._tick, to_the_end=False)

    @property
    def needs_copies(self) -> bool:
        """Whether the last test was undecided for want of the individuals that were left out."""
        return self._last.needs_copies

    @property
    def obstacle(self) -> str | None:
        return self._last.obstacle

    @property
    def are_consistent(self) -> bool | None:
        """Of the facts alone."""
        return self._on_a_model.has_model

    def _test(self, classes: Collection[Term], asked: list[Term], is_done: Callable[[Outcome], bool]) -> Outcome:
        self._last = self._on_a_model
        outcome = self._last.test(classes, asked) if self.are_consistent else Outcome(None, set(), set(asked))
        if is_done(outcome):
            return outcome
        self._last = self._anew
        again = self._last.test(classes, sorted(outcome.open) if asked else [])
        return again._replace(certain=again.certain | outcome.certain)

    def first_model(self, classes: Collection[Term]) -> Outcome:
        return self._test(classes, [], lambda outcome: outcome.satisfiable is not None)

    def superclasses(self, classes: Collection[Term], among: Collection[Term]) -> Outcome:
        """For classes that have a member together."""
        return self._test(classes, sorted(among), lambda outcome: not outcome.open)
