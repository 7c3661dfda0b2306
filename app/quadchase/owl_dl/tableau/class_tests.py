"""Tests classes one after the other, each on a new individual that is added to the same facts and then taken out."""

from collections.abc import Callable, Collection
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from quadchase.owl_dl.ontology.axioms import Unhandled
from quadchase.owl_dl.ontology.concepts import Role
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
        # The SWRL rules that match nothing in the model of the facts. A test may give a nominal what they need.
        self.idle: list[Unhandled] = []
        self._woken: list[Unhandled] = []
        if self._enter(lambda: assertions.enter(graph, tick)) and to_the_end:
            self._decide()
            if self.consistent:
                self._blocking = Blocking(graph, nodes := list(graph.nodes), 1, tick, None)
                self._kept = 0 if self._blocking.is_tangled(nodes) else len(nodes)
        self.has_model = self.consistent
        rules = (one for one in index.ontology.unhandled if one.is_about_names and index.ontology.has_nominals)
        self.idle = [one for one in rules if not self._may_match(one, by_chains=False)]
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

    def _may_match(self, rule: Unhandled, by_chains: bool = True) -> bool:
        """Whether the named individuals have each class and each property of its body."""
        graph, index = self._graph, self._graph.index
        nodes = {graph.find(node)[0] for name, node in graph.roots.items() if name != _TESTED}

        def is_had(name: Term) -> bool:
            number = index.number(Role(name))
            may_be_a_path = by_chains and not index.ontology.paths.is_simple(Role(name))
            return may_be_a_path or any(name in node.label or node.edges.get(number) for node in nodes)

        return all(map(is_had, rule.needs))

    def _found_model(self) -> None:
        self._woken += filter(self._may_match, self.idle)
        if _TESTED in self._graph.roots:
            node, why = self._graph.find(self._graph.root(_TESTED))
            self._label = {name: not (reasons or why) for name, reasons in node.label.items()}

    def test(self, classes: Collection[Term], asked: list[Term]) -> Outcome:
        """With no classes asked for, the outcome is that of the first model. Else it is about those."""
        graph = self._graph

        def add_individual() -> None:
            node = graph.root(_TESTED)
            for name in classes:
                graph.add(node, name, NONE)

        self._ask([[((_TESTED, TYPE, name),)] for name in asked])
        self._is_disturbed, self._label, self._chooser.futile = False, None, dict(self._futile)
        self._woken = []
        try:
            if self._enter(add_individual):
                self._decide()
        finally:
            graph.undo(self._start)
            graph.touched = set()
            del self._stack[self._floor :]
        if self._woken:  # The models ignore that rule, and so refute nothing.
            self.consistent, self.obstacle = None, self._woken[0].reason
            self.verdicts = {goal: holds for goal, holds in self.verdicts.items() if holds}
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
        search = _Extensible(self._index, self._assertions, self._tick, to_the_end=False)
        search.idle = self._on_a_model.idle
        return search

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
