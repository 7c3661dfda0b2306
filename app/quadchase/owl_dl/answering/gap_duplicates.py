"""How often a tuple is a solution under owl-dl.

In `SELECT ?pay { ?x :earns ?pay ; a :Scholar }`, two scholars who earn the same give two rows. So a tuple counts once
for each way to name the variables that are not shown. A variable that has no one name in all models stays unnamed, and
such a match counts only if no other one says the same with more names. Each branch of a UNION counts on its own, and
what holds only of several branches together counts once.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from quadchase.owl_dl.answering.branches import branches_of
from quadchase.owl_dl.answering.gap_tuples import GapTuples, Row, UnitGap
from quadchase.owl_dl.answering.units import Unit
from quadchase.owl_dl.deciding.budget import SPENT, Budget
from quadchase.syntax import algebra as a

# Of the variables that are not shown, those that have a name: their places, in order.
Places = tuple[int, ...]


class Naming(NamedTuple):
    """A tuple, and names for some of the variables that are not shown."""

    row: Row
    places: Places
    names: Row

    def within(self, places: Places) -> "Naming":
        return Naming(self.row, places, tuple(self.names[self.places.index(place)] for place in places))


def _projections(namings: Iterable[Naming], places: Places) -> set[Naming]:
    return {one.within(places) for one in namings if set(places) <= set(one.places)}


def _by_places(namings: Iterable[Naming]) -> dict[Places, set[Naming]]:
    groups = defaultdict(set)
    for one in namings:
        groups[one.places].add(one)
    return groups


def _fullest(namings: Collection[Naming], known: Collection[Naming]) -> set[Naming]:
    """Those that say more than the known ones do, and that no other one extends."""
    found: set[Naming] = set()
    for places, group in _by_places(namings).items():
        fuller = [one for one in namings if one.places != places]
        found |= group - _projections([*known, *fuller], places)
    return found


class Duplicates:
    """Counts the solutions of one unit that lie beyond the lower bound, and repeats the rows of `found` to match.

    `gap_of` gives the gap of a unit. Without a budget, the rows are those of the upper bound.
    """

    def __init__(self, unit: Unit, gap_of: Callable[[Unit], UnitGap], found: GapTuples, budget: Budget | None) -> None:
        self._unit = unit
        self._branches = branches_of(unit, counted=True) or [unit.pattern]
        # The stops of a path are among these.
        self._hidden = [var for var in a.mentioned(tuple(self._branches)) if var not in unit.shown]
        self._gap_of = gap_of
        self._found = found
        self._budget = budget

    def count(self) -> None:
        found, branches = self._found, self._branches
        if not self._budget:
            if self._hidden or branches[1:]:
                found.undecided = [one.row for branch in branches for one in self._candidates(branch)[0]]
        elif branches[1:]:
            apart = [one for branch in branches for one in self._certain(branch, set())]
            together = self._certain(a.Union(tuple(branches)), {Naming(row, (), ()) for row in found.proved})
            found.proved = [one.row for one in (*apart, *_fullest(together, apart))]
        elif self._hidden:
            proved = {Naming(row, (), ()) for row in found.proved}
            found.proved = [one.row for one in self._certain(branches[0], proved, alone=True)]

    def _showing(self, pattern: a.Pattern, places: Iterable[int]) -> Unit:
        shown = (*self._unit.shown, *(self._hidden[place] for place in places))
        return replace(self._unit, pattern=pattern, shown=shown)

    def _naming(self, match: Row) -> Naming:
        width = len(self._unit.shown)
        places = tuple(place for place, name in enumerate(match[width:]) if name)
        return Naming(match[:width], places, tuple(filter(None, match[width:])))

    def _leave_open(self, count: int, *reasons: str) -> None:
        self._found.unlisted += count
        self._found.reasons.update(reasons)

    def _candidates(self, pattern: a.Pattern) -> tuple[set[Naming], set[Naming]]:
        """The matches that only the upper bound has, and the lower bound's matches for the same rows."""
        whole = self._showing(pattern, range(len(self._hidden)))
        matches = self._gap_of(replace(whole, loose=whole.loose.union(self._hidden))).matches(len(self._unit.shown))
        if matches is None:
            self._leave_open(1, "they have too many matches")
            return set(), set()
        beyond, lower = (set(map(self._naming, some)) for some in matches)
        settled = {*self._found.refuted, *self._found.undecided} if self._budget else set()
        return _fullest([one for one in beyond if one.row not in settled], lower), lower

    def _certain(self, pattern: a.Pattern, proved: set[Naming], alone: bool = False) -> set[Naming]:
        """Whole matches are tried first, as most hold. Of the others, ever larger parts are."""
        candidates, lower = self._candidates(pattern)
        if alone:  # A proved tuple with one match is one row, whatever its names.
            ways = Counter(one.row for one in (*candidates, *lower))
            candidates = {one for one in candidates if ways[one.row] > 1}
        certain = set(proved)
        for places, group in _by_places(candidates - proved).items():
            certain |= self._proved(pattern, group, places)
        candidates -= certain
        rows = {one.row for one in candidates}
        known = {one for one in certain | lower if one.row in rows}
        for size in range(len(self._hidden)):
            for places in sorted({some for one in candidates for some in combinations(one.places, size)}):
                parts = _projections(candidates, places) - candidates - _projections(known, places)
                for smaller in combinations(places, size - 1) if size else ():
                    holding = _projections(known, smaller)
                    parts = {one for one in parts if one.within(smaller) in holding}
                known |= self._proved(pattern, parts, places)
        return _fullest((certain | known) - lower, lower)

    def _proved(self, pattern: a.Pattern, namings: set[Naming], places: Places) -> set[Naming]:
        assert self._budget
        if not namings:
            return set()
        if self._budget.over:
            self._leave_open(len(namings), SPENT)
            return set()
        wanted = {(*one.row, *one.names): one for one in namings}
        more = self._gap_of(self._showing(pattern, places)).findings(self._budget, wanted)
        self._leave_open(len(more.undecided) + more.unlisted, *more.reasons)
        return {wanted[row] for row in more.proved}
