"""Superclasses and satisfiability in one ontology: from the Horn axioms where those are exact, and else by the tableau.

What is found is kept with the ontology, so it lasts until the axioms change, and serves all contexts that have them.
"""

import threading
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from quadchase.owl_dl.classifying.saturation import Saturation
from quadchase.owl_dl.deciding.budget import SPENT, Budget
from quadchase.owl_dl.ontology.axioms import Ontology
from quadchase.owl_dl.tableau.assertions import Assertions
from quadchase.owl_dl.tableau.class_tests import ClassTests, Outcome
from quadchase.owl_dl.tableau.index import Index
from quadchase.terms import OWL, Term

# Classes that one individual is in. None of them stands for owl:Thing.
Classes = frozenset[Term]
_KEPT_FACTS = 4
_EMPTY = frozenset([OWL.Nothing])


class Facts(NamedTuple):
    """What is known of the individuals. `fewer` leaves out those that are like others.

    `digest` tells that apart from other facts, and `copies` how many it leaves out. `classes` are the context's named
    ones: one that no axiom mentions can still lie above a class of nominals.
    """

    digest: Hashable
    copies: Hashable
    fewer: Assertions
    whole: Assertions
    classes: Classes = frozenset()


NO_FACTS = Facts(None, (), Assertions(), Assertions())


@dataclass
class _Tested:
    """The tableau's findings beside some facts. `above` has only finished answers."""

    tests: ClassTests | None = None
    copies: Hashable = None  # Those of the facts, once a test has needed them.
    models: dict[Classes, Outcome] = field(default_factory=dict)
    above: dict[Classes, frozenset[Term]] = field(default_factory=dict)


class Hierarchy:
    """Only one thread at a time may be `asking` it."""

    def __init__(self, ontology: Ontology) -> None:
        self.ontology = ontology
        self.index = ontology.kept(Index)
        self.saturation = Saturation(self.index)
        self._tested: dict[Hashable, _Tested] = {}
        self._lock = threading.Lock()

    @contextmanager
    def asking(self, facts: Callable[[], Facts], budget: Budget) -> Iterator["Questions"]:
        """The facts are asked for only if they can matter."""
        while not self._lock.acquire(timeout=0.05):
            budget.check_deadline()
        try:
            yield Questions(self, facts if self.ontology.has_nominals else lambda: NO_FACTS, budget)
        finally:
            self._lock.release()

    def beside(self, facts: Facts) -> _Tested:
        tested = self._tested.pop(facts.digest, _Tested())
        if tested.copies not in (None, facts.copies):
            tested = _Tested()
        self._tested[facts.digest] = tested
        if len(self._tested) > _KEPT_FACTS:
            del self._tested[next(iter(self._tested))]
        return tested


class Questions:
    """Those of one reader. `reasons` tell why some answers are not whole."""

    def __init__(self, hierarchy: Hierarchy, facts: Callable[[], Facts], budget: Budget) -> None:
        self._hierarchy = hierarchy
        self._named = hierarchy.ontology.named
        self._find_facts = facts
        self._facts: Facts | None = None
        self._budget = budget
        self.reasons: set[str] = set()

    def has_time(self) -> bool:
        """For a caller that would leave questions out."""
        if self._budget.over:
            self.reasons.add(SPENT)
        return not self._budget.over

    def _by_horn_axioms(self, asked: Collection[Classes]) -> tuple[dict[Classes, frozenset[Term]], list[Classes]]:
        """The superclasses that those give, and the classes that may have more, the most general first."""
        found, unsure, saturation = {}, [], self._hierarchy.saturation
        with self._budget.lasting():
            for classes in asked:
                node = saturation.of(classes, self._budget.tick)
                found[classes] = _EMPTY if node.is_empty else frozenset(self._named & node.label)
                unsure += [] if node.is_exact else [classes]
        if len(found) < len(asked):
            self.reasons.add(SPENT)
        return found, sorted(unsure, key=lambda classes: len(found[classes]))

    @property
    def _tested(self) -> _Tested:
        self._facts = self._facts or self._find_facts()
        return self._hierarchy.beside(self._facts)

    def _run(self, test: Callable[[ClassTests], Outcome]) -> Outcome | None:
        """None if the time is up."""
        tested, budget = self._tested, self._budget
        assert self._facts
        with budget.lasting():
            while True:
                if tested.tests is None:
                    facts = self._facts.whole if tested.copies is not None else self._facts.fewer
                    tested.tests = ClassTests(self._hierarchy.index, facts, budget.tick)
                tested.tests.tick = budget.tick
                outcome = test(tested.tests)
                if not tested.tests.needs_copies:
                    if tested.tests.obstacle:
                        self.reasons.add(tested.tests.obstacle)
                    return outcome
                tested.tests, tested.copies = None, self._facts.copies
        self.reasons.add(SPENT)
        return None

    def _first_model(self, classes: Classes) -> Outcome | None:
        models = self._tested.models
        if classes not in models:
            outcome = self._run(lambda tests: tests.first_model(classes))
            if outcome is None or outcome.satisfiable is None:
                return None
            named = self._facts.classes if self._facts and self._facts.classes else self._named
            models[classes] = Outcome(outcome.satisfiable, outcome.certain & named, outcome.open & named)
        return models[classes]

    def _by_tableau(self, classes: Classes, found: dict[Classes, frozenset[Term]]) -> frozenset[Term]:
        finished = self._tested.above
        if classes in finished:
            return finished[classes]
        if (model := self._first_model(classes)) is None:
            return found[classes]
        if not model.satisfiable:
            return finished.setdefault(classes, _EMPTY)
        certain = found[classes] | model.certain
        certain = certain.union(*(found.get(frozenset([name]), ()) for name in certain))
        if among := model.open - certain:
            outcome = self._run(lambda tests: tests.superclasses(classes, among))
            certain = certain.union(outcome.certain if outcome else ())
            if outcome is None or outcome.open:
                return certain
        return finished.setdefault(classes, certain)

    def superclasses(self, asked: Collection[Classes]) -> dict[Classes, frozenset[Term]]:
        """The named ones that are certain. For classes that can have no member, just owl:Nothing."""
        found, unsure = self._by_horn_axioms(asked)
        for classes in self._budget.shared(unsure):
            found[classes] = self._by_tableau(classes, found)
        return found

    def unsatisfiable(self, asked: Collection[Classes]) -> set[Classes]:
        found, unsure = self._by_horn_axioms(asked)
        empty = {classes for classes, above in found.items() if above == _EMPTY}
        for classes in self._budget.shared(unsure):
            if (model := self._first_model(classes)) and not model.satisfiable:
                empty.add(classes)
        return empty
