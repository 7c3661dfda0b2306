"""Joins patterns and other operators. The order is chosen while it runs, by the index's counts for the rows at hand."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from time import perf_counter
from typing import NamedTuple, TypeAlias

from quadchase.lookup.patterns import Pattern
from quadchase.lookup.run import Row, Run
from quadchase.lookup.table import Table

# From this many solutions on, or this many matches, NumPy is faster than a loop.
MANY_ROWS, MANY_MATCHES = 20, 120


class Operator(ABC):
    """A graph pattern that is ready to run. `mask` has a bit for the slot of each variable that it mentions."""

    mask = 0

    @abstractmethod
    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        """The join of some solutions with the pattern's own, in batches. No batch is empty, and no row is changed."""

    @abstractmethod
    def estimate(self, run: Run, row: Row) -> float:
        """About how many solutions come of this one."""


class Test(NamedTuple):
    """A condition on some slots, and the steps that it takes for one solution."""

    holds: Callable[[Run, Row], object]
    slots: list[int]
    cost: int

    @property
    def mask(self) -> int:
        return sum(1 << slot for slot in self.slots)

    def passing(self, run: Run, rows: list[Row]) -> list[Row]:
        run.spend(self.cost * len(rows))
        holds = self.holds
        return [row for row in rows if holds(run, row)]


Part: TypeAlias = Pattern | Operator
Batch: TypeAlias = list[Row] | Table
# For each part, the variables that were bound when it was last estimated, and the rank that it got.
Ranks: TypeAlias = dict[Part, tuple[int, float]]


def by_bound_slots(rows: list[Row], slots: Sequence[int]) -> list[tuple[int, list[Row]]]:
    """The solutions in groups that bind the same of these slots, each with the mask of those."""
    first = rows[0]
    if len(rows) == 1 or all([row[slot] is None for row in rows].count(True) in (0, len(rows)) for slot in slots):
        return [(sum([1 << slot for slot in slots if first[slot] is not None]), rows)]
    groups = defaultdict(list)
    for row in rows:
        groups[sum([1 << slot for slot in slots if row[slot] is not None])].append(row)
    return list(groups.items())


def rows_of(run: Run, batch: Batch) -> list[Row]:
    return batch.rows(run) if isinstance(batch, Table) else batch


class Join(Operator):
    """Each test is made as soon as its slots are bound, which they all are in the end.

    A `lazy` join gives its first solutions before it has looked for the rest.
    """

    def __init__(self, parts: Sequence[Part], tests: Sequence[Test] = (), lazy: bool = False) -> None:
        self._parts = list(parts)
        self._tests = [(test.mask, test) for test in tests]
        self._lazy = lazy
        for part in parts:
            self.mask |= part.mask
        self._slots = [slot for slot in range(self.mask.bit_length()) if self.mask >> slot & 1]
        self._tested = 0
        for mask, _ in self._tests:
            self._tested |= mask

    def estimate(self, run: Run, row: Row) -> float:
        run.spend(2 * len(self._parts))
        return min([part.estimate(run, row) for part in self._parts], default=1)

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        for batch in self.batches(run, rows):
            yield rows_of(run, batch)

    def batches(self, run: Run, rows: list[Row]) -> Iterator[Batch]:
        """What `solve` gives, as columns where it has them."""
        run.spend(2 + len(rows) * len(self._slots) // 16)
        for bound, group in by_bound_slots(rows, self._slots):
            yield from self._rest(run, group, bound, self._parts, self._tests, {})

    def _rest(
        self, run: Run, batch: Batch, bound: int, parts: list[Part], tests: list[tuple[int, Test]], ranks: Ranks
    ) -> Iterator[Batch]:
        """Go on from solutions that bind the same slots, with the parts and the tests that are left."""
        while True:
            if tests:
                batch, tests = self._tested_batch(run, batch, bound if parts else -1, tests)
            if not len(batch):
                return
            if not parts:
                yield batch
                return
            part, matches = self._next(run, batch, bound, parts, ranks)
            parts = [other for other in parts if other is not part]
            if isinstance(part, Operator):
                for found in part.solve(run, rows_of(run, batch)):
                    for now_bound, group in by_bound_slots(found, self._slots):
                        yield from self._rest(run, group, now_bound, parts, tests, dict(ranks))
                return
            bound |= part.mask
            if self._lazy and matches * len(batch) > MANY_MATCHES and matches > 4:
                for found in self._lazily(run, part, rows_of(run, batch)):
                    yield from self._rest(run, found, bound, parts, tests, dict(ranks))
                return
            batch = self._joined(run, part, batch, matches)

    @staticmethod
    def _tested_batch(
        run: Run, batch: Batch, bound: int, tests: list[tuple[int, Test]]
    ) -> tuple[Batch, list[tuple[int, Test]]]:
        waiting = []
        for mask, test in tests:
            if mask & ~bound or not len(batch):
                waiting.append((mask, test))
                continue
            started = perf_counter()
            if isinstance(batch, Table) and len(batch) >= MANY_ROWS:
                batch = batch.passing(run, test.slots, test.cost, test.holds)
            else:
                batch = test.passing(run, rows_of(run, batch))
            if run.steps is not None:
                run.note(test.holds, "FILTER", len(batch), perf_counter() - started)
        return batch, waiting

    def _next(self, run: Run, batch: Batch, bound: int, parts: list[Part], ranks: Ranks) -> tuple[Part, float]:
        """The part that gives the fewest solutions, and how many for each that there is."""
        best, least, best_matches = parts[0], float("inf"), 0.0
        size = len(batch)
        if size < MANY_ROWS:  # For so few solutions, a pattern that can only drop some is not worth a count.
            for part in parts:
                if not part.mask & ~bound and isinstance(part, Pattern):
                    return part, 0
        samples: list[Row] = []
        for part in parts:
            given = part.mask & bound
            known = ranks.get(part)
            if known is None or known[0] != given:
                samples = samples or ([batch[0]] if size < 4 else [batch[0], batch[size // 2], batch[size - 1]])
                run.spend(2 * len(samples))
                if given and size >= 4:
                    known = given, sum([part.estimate(run, row) for row in samples]) / len(samples)
                else:
                    known = given, part.estimate(run, samples[0])
                ranks[part] = known
            rank = matches = known[1]
            if given == part.mask:
                rank = min(rank, 1) / 2  # It can only drop solutions.
            elif not given and bound and rank > 1:
                rank *= 8  # A cross product makes no later pattern cheaper.
            elif part.mask & ~bound & self._tested:
                rank *= 0.8
            if rank < least:
                best, least, best_matches = part, rank, matches
                if size == 1 and matches <= 1:
                    break
        return best, best_matches

    @staticmethod
    def _joined(run: Run, pattern: Pattern, batch: Batch, matches: float) -> Batch:
        started = perf_counter()
        joined: Batch | None = None
        if len(batch) >= MANY_ROWS or len(batch) * matches >= MANY_MATCHES:
            joined = pattern.join_table(run, batch if isinstance(batch, Table) else Table(batch))
        if joined is None:
            joined = pattern.join(run, rows_of(run, batch))
        if run.steps is not None:
            run.note(pattern, pattern.label, len(joined), perf_counter() - started)
        return joined

    @staticmethod
    def _lazily(run: Run, pattern: Pattern, rows: list[Row]) -> Iterator[list[Row]]:
        started = perf_counter()
        for found in pattern.join_lazily(run, rows):
            run.note(pattern, pattern.label, len(found), perf_counter() - started)
            yield found
            started = perf_counter()
