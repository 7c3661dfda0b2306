"""The order in which the patterns of a clause are looked up, from one fact or binding to start with.

A row is one flat tuple: None, the clause's constants, what the plan starts from, and then each fact that has matched.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

from quadchase.chase.clauses import CONTEXT, Clause
from quadchase.chase.on_index import filters
from quadchase.chase.on_index.access import HOME, WIDTH, Access
from quadchase.chase.on_index.filters import Row, Test
from quadchase.lookup.conditions import Conditions
from quadchase.sql.scans import Atom, Slot
from quadchase.store.layout import ScratchGraph
from quadchase.syntax import algebra as a
from quadchase.terms import QC, Term

# How many facts a lookup is taken to give, by which of its subject, predicate and object are known.
_FAN_OUT = {"spo": 1, "sp": 3, "so": 5, "s": 8, "po": 10, "o": 20, "p": 1000, "": 100_000}
_MEMBERS_OF_A_CLASS, _AXIOMS_OF_A_TERM, _AXIOMS_OF_A_KIND = 200, 2, 15


@dataclass
class Vocabulary:
    """What plans need to know of a store's terms. `listed` has the accesses that plans use, by their numbers."""

    ids: Mapping[Term, int]
    type: int
    schema: frozenset[int]  # Its predicates and classes.
    listed: list[Access] = field(default_factory=list)
    _numbers: dict[Access, int] = field(default_factory=dict)

    def number(self, access: Access) -> int:
        if access not in self._numbers:
            self._numbers[access] = len(self.listed)
            self.listed.append(access)
        return self._numbers[access]


class Check(NamedTuple):
    """Filters that need the values of terms, and the places of their variables."""

    conditions: Conditions
    places: tuple[int, ...]


class Sieve(NamedTuple):
    """What a row must pass once a fact has joined it."""

    tests: tuple[Test, ...]
    check: Check | None


class Lookup(NamedTuple):
    """One pattern of the body. With `only_one`, nothing later depends on which fact matches it."""

    access: int
    pattern: Callable[[Row], Any]
    then: Sieve
    is_earlier: bool  # It stands before the pattern that the plan starts from.
    only_one: bool


class Plan:
    """It starts from a fact that matches `start`, or else from values of the variables `given`.

    `place` is that of `start` in the body. Without it, `start` is a pattern of the head. Of patterns that
    look as good as each other, the first is looked up first, or with `last_first` the last.
    """

    def __init__(
        self,
        clause: Clause,
        imports: bool,
        vocabulary: Vocabulary,
        start: Atom | None = None,
        place: int | None = None,
        given: Sequence[a.Var] = (),
        last_first: bool = False,
    ) -> None:
        self._clause, self._imports, self._vocabulary = clause, imports, vocabulary
        self._is_backward = start is not None and place is None
        self.prefix: tuple[Any, ...] = (None, *clause.constants)
        known: list[Slot] = [*clause.constants, *given]
        self.places = {slot: number for number, slot in enumerate(known, 1)}
        self._width = len(self.places) + 1
        self._filters = [part for condition in clause.filters for part in a.conjuncts(condition)]
        self._untested = a.mentioned(clause.filters) if clause.key else []
        self._targets = [atom.g for atom in clause.head if clause.key and isinstance(atom.g, a.Var)]
        self._homes: list[int] = []
        self._pending = dict(sorted(enumerate(clause.body), key=itemgetter(0), reverse=last_first))
        self._pending.pop(-1 if place is None else place, None)
        self.access = None if start is None else vocabulary.number(self._access(start, self._is_backward))
        self.first = self._sieve(self._bind(start, not self._is_backward) if start else [])
        self.lookups = [self._next(place or 0) for _ in range(len(self._pending))]
        # The nodes of a trigger follow its row.
        self.places |= {variable: self._width + number for number, variable in enumerate(clause.existentials)}
        self.heads = [(atom, self.getter(_slots(atom))) for atom in clause.head]
        self.frontier = self.getter(clause.frontier if clause.existentials else ())
        # For each existential variable, the places of the graphs in which its node starts.
        self.origins = [[self.places[g] for g in graphs] for graphs in clause.origins]

    def getter(self, slots: Sequence[Slot]) -> Callable[[Row], tuple[int, ...]]:
        places = [self.places[slot] for slot in slots]
        if len(places) > 1:
            return itemgetter(*places)
        return itemgetter(slice(places[0], places[0] + 1) if places else slice(0))  # A tuple all the same.

    def _access(self, atom: Atom, is_goal: bool = False) -> Access:
        return Access.of(atom, self._imports and atom.g == CONTEXT and not is_goal)

    def _bind(self, atom: Atom, is_premise: bool) -> list[Test]:
        """Give a fact the next places of the row. Returns the tests for a variable that it has twice."""
        start, tests = self._width, []
        for place, slot in enumerate(_slots(atom), start):
            if start <= (first := self.places.setdefault(slot, place)) < place:
                tests.append(filters.same(first, place))
        reads_imports = self._imports and atom.g == CONTEXT
        if is_premise and reads_imports:
            self._homes.append(start + HOME)
        if is_premise and atom.home:
            self.places[atom.home] = start + (HOME if reads_imports else 0)
        self._width += WIDTH
        return tests

    def _sieve(self, tests: list[Test]) -> Sieve:
        """With each filter whose variables are now bound, and at the end with all."""
        if not (self._filters or self._untested or self._targets or self._homes):
            return Sieve(tuple(tests), None)
        places = {slot: place for slot, place in self.places.items() if isinstance(slot, a.Var)}
        ids, is_last = self._vocabulary.ids, not self._pending
        # A filter of a bridge rule passes no invented node.
        tests += [filters.not_invented(places[one]) for one in self._untested if one in places]
        tests += [filters.names_a_context(places[one], ids[QC.origins]) for one in self._targets if one in places]
        self._untested = [variable for variable in self._untested if variable not in places]
        self._targets = [variable for variable in self._targets if variable not in places]
        due = [one for one in self._filters if is_last or all(variable in places for variable in a.mentioned(one))]
        self._filters = [condition for condition in self._filters if condition not in due]
        others = []
        for condition in due:
            if test := filters.on_ids(condition, places, ids):
                tests.append(test)
            else:
                others.append(condition)
        if is_last and self._homes:  # Shared facts alone conclude nothing for an importer, which has their conclusions.
            tests.append(filters.any_is(self._homes, places[CONTEXT]))
        if not others:
            return Sieve(tuple(tests), None)
        conditions = Conditions(others)
        return Sieve(tuple(tests), Check(conditions, tuple(places.get(one, 0) for one in conditions.variables)))

    def _next(self, start: int) -> Lookup:
        pending = self._pending
        place = min(pending, key=(lambda number: self._fan_out(pending[number])) if len(pending) > 1 else None)
        atom = pending.pop(place)
        places = [self.places.get(slot, 0) for slot in _slots(atom)]
        pattern = itemgetter(*places)
        new = {slot for slot, known in zip(_slots(atom), places, strict=True) if not known}
        used = chain(self._clause.outputs, *(other.variables for other in pending.values()))
        sieve = self._sieve(self._bind(atom, True))
        only_one = bool(new) and new.isdisjoint(used) and new.isdisjoint(a.mentioned(tuple(self._filters)))
        only_one &= not self._is_backward  # A deletion must find a match whose facts all stay.
        return Lookup(self._vocabulary.number(self._access(atom)), pattern, sieve, place < start, only_one)

    def _fan_out(self, atom: Atom) -> int:
        places = self.places
        known = "s" * (atom.s in places) + "p" * (atom.p in places) + "o" * (atom.o in places)
        vocabulary = self._vocabulary
        is_typing = atom.p == vocabulary.type and atom.scratch_graph == ScratchGraph.NONE
        is_axiom = (atom.o if is_typing else atom.p) in vocabulary.schema or atom.scratch_graph == ScratchGraph.WORK
        if known == "po" and is_typing:
            return _AXIOMS_OF_A_KIND if is_axiom else _MEMBERS_OF_A_CLASS
        if atom.scratch_graph == ScratchGraph.PAIRS and known == "s":
            return _AXIOMS_OF_A_TERM
        if is_axiom and known == "p":
            return _AXIOMS_OF_A_KIND
        if is_axiom and known in ("sp", "po"):
            # The facts of a round share their lookups of axioms. A goal is better off with its own subject's facts.
            return _FAN_OUT["sp"] + 1 if known == "po" and self._is_backward else _AXIOMS_OF_A_TERM
        return _FAN_OUT[known]


def _slots(atom: Atom) -> tuple[Slot, Slot, Slot, Slot]:
    assert atom.g is not None
    return atom.g, atom.s, atom.p, atom.o
