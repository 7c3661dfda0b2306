"""Many solutions as columns, on which a pattern is joined by NumPy and not by a loop."""

from collections.abc import Callable
from itertools import repeat

import numpy as np

from quadchase.lookup.run import Row, Run
from quadchase.store.index.budget import ROWS_IN_A_STEP
from quadchase.store.index.image import Array


class Table:
    """Each solution is one of the `seeds`, as `whose` says, with more slots bound by the `columns`."""

    def __init__(self, seeds: list[Row], whose: Array | None = None, columns: dict[int, Array] | None = None) -> None:
        self._seeds = seeds
        self._whose = np.arange(len(seeds)) if whose is None else whose
        self._columns = columns or {}

    def __len__(self) -> int:
        return len(self._whose)

    def __getitem__(self, place: int) -> Row:
        row = [*self._seeds[self._whose[place]]]
        for slot, column in self._columns.items():
            row[slot] = int(column[place])
        return row

    def column(self, slot: int) -> Array | int | None:
        """The ids in a slot: one for each solution, or one that they all have, or None if it is unbound."""
        if slot in self._columns:
            return self._columns[slot]
        first: int | None = self._seeds[0][slot]
        if first is None or len(self._seeds) == 1:
            return first
        ids = [seed[slot] for seed in self._seeds]
        return first if ids.count(first) == len(ids) else np.array(ids, np.int64)[self._whose]

    def take(self, chosen: Array, more: dict[int, Array] | None = None) -> "Table":
        """The chosen solutions, with further columns."""
        columns = {slot: column[chosen] for slot, column in self._columns.items()}
        return Table(self._seeds, self._whose[chosen], columns | more if more else columns)

    def passing(self, run: Run, slots: list[int], cost: int, holds: Callable[[Run, Row], object]) -> "Table":
        """The solutions that pass a test of these slots, which is made once for each combination of their ids."""
        run.spend(20 + 2 * len(self) // ROWS_IN_A_STEP)
        varying = {slot: ids for slot in slots if isinstance(ids := self.column(slot), np.ndarray)}
        kinds = np.zeros(len(self), np.int64)
        examples = kinds[:1]
        for ids in varying.values():
            # Ids have 32 bits, with their sign.
            _, examples, kinds = np.unique((kinds << 33) + ids, return_index=True, return_inverse=True)
        run.spend(cost * len(examples))
        row, verdicts = [*self[0]], []
        for values in zip(*(ids[examples].tolist() for ids in varying.values()), strict=True) if varying else [()]:
            for slot, value in zip(varying, values, strict=True):
                row[slot] = value
            verdicts.append(bool(holds(run, row)))
        return self.take(np.flatnonzero(np.array(verdicts)[kinds]))

    def rows(self, run: Run) -> list[Row]:
        run.spend(len(self) // (4 if len(self._seeds) == 1 else 2))
        lists = {slot: column.tolist() for slot, column in self._columns.items()}
        if not lists:
            return [self._seeds[place] for place in self._whose.tolist()]
        if len(self._seeds) == 1:
            columns = [lists.get(slot) or repeat(one, len(self)) for slot, one in enumerate(self._seeds[0])]
            return list(zip(*columns, strict=True))
        rows = [[*self._seeds[place]] for place in self._whose.tolist()]
        for slot, ids in lists.items():
            for row, number in zip(rows, ids, strict=True):
                row[slot] = number
        return list(rows)
