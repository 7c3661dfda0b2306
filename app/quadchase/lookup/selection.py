"""What a SELECT does after its pattern: order, projection, DISTINCT and slicing."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from quadchase.lookup.expressions.comparisons import sort_key
from quadchase.lookup.expressions.compiler import Expression
from quadchase.lookup.join import Join, Operator, rows_of
from quadchase.lookup.operators import solutions
from quadchase.lookup.run import Row, Run
from quadchase.lookup.table import Table
from quadchase.store.index.image import Array

_LAST = 2**62


class SortKey(NamedTuple):
    """One key of ORDER BY."""

    expression: Expression
    descending: bool


class TieBreak(NamedTuple):
    """A slot that orders the solutions which are equal so far: by its id, or by its text. Unbound comes last."""

    slot: int
    by_text: bool = False

    def key(self, run: Run) -> Callable[[Row], Any]:
        slot = self.slot
        if self.by_text:
            return lambda row: (1, "") if row[slot] is None else (0, run.text(row[slot]))
        return lambda row: _LAST if row[slot] is None else row[slot]


@dataclass(frozen=True)
class IdColumns:
    """Solutions that bind all their variables, as an array for each."""

    columns: list[Array]


@dataclass(frozen=True)
class Selection:
    """With `ranked`, each solution ends in its place in the order."""

    where: Operator
    projection: list[int]
    order: list[SortKey]
    ties: list[TieBreak]
    distinct: bool
    offset: int
    limit: int | None
    ranked: bool = False

    def solutions(self, run: Run, seed: Row) -> list[Row]:
        """Tuples of ids, for the slots of the projection."""
        if self.limit == 0:
            return []
        most = _LAST if self.limit is None else self.offset + self.limit
        batches = [self._sorted(run, seed)] if self.order or self.ties else self.where.solve(run, [seed])
        kept: list[Row] = []
        seen: dict[Row, None] = {}
        for batch in batches:
            run.spend(len(batch) // 8)
            if self.distinct:
                seen.update(dict.fromkeys(self._projected(batch)))
            else:
                kept += self._projected(batch[:most])
            if len(kept) + len(seen) >= most:
                break
        found = list(islice(seen, self.offset, most)) if self.distinct else kept[self.offset : most]
        return [(*row, place) for place, row in enumerate(found)] if self.ranked else found

    def table(self, run: Run) -> list[Row] | IdColumns:
        """Like `solutions`, for a whole query. The columns of a plain join are never made into rows."""
        is_plain = not (self.order or self.ties or self.distinct) and self.limit is None
        if not (is_plain and self.projection and isinstance(self.where, Join)):
            return self.solutions(run, run.blank)
        batches = list(self.where.batches(run, [run.blank]))
        if len(batches) == 1 and isinstance(table := batches[0], Table):
            columns = [ids for slot in self.projection if (ids := table.column(slot)) is not None]
            if len(columns) == len(self.projection):
                return IdColumns([np.full(len(table), ids) if isinstance(ids, int) else ids for ids in columns])
        return [row for batch in batches for row in self._projected(rows_of(run, batch))]

    def _projected(self, rows: list[Row]) -> list[Row]:
        if len(self.projection) > 1:
            return list(map(itemgetter(*self.projection), rows))
        return list(zip(map(itemgetter(*self.projection), rows))) if self.projection else [()] * len(rows)

    def _sorted(self, run: Run, seed: Row) -> list[Row]:
        rows = solutions(self.where, run, [seed])
        if len(rows) < 2:
            return rows
        started = perf_counter()
        passes = sum(key.expression.cost + 1 for key in self.order) + len(self.ties) // 2
        run.spend(len(rows) * (passes + len(rows).bit_length() // 6))
        # Each sort is stable, so the last one decides first.
        for tie in reversed(self.ties):
            rows.sort(key=tie.key(run))
        for expression, descending in reversed(self.order):
            keys = [sort_key(expression.value(run, row)) for row in rows]
            rows = [rows[place] for place in sorted(range(len(rows)), key=keys.__getitem__, reverse=descending)]
        run.note(id(self), "ORDER BY", len(rows), perf_counter() - started)
        return rows
