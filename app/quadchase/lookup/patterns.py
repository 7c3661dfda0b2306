"""Joins solutions with one quad pattern."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from quadchase.lookup.graphs import Source
from quadchase.lookup.run import DEFAULT_SLOT, Row, Run
from quadchase.lookup.stored import Columns
from quadchase.lookup.table import Table
from quadchase.store.index.budget import ROWS_IN_A_STEP
from quadchase.store.index.image import Array
from quadchase.store.index.runs import Fact
from quadchase.store.layout import Kind

# Slots to fill, each with the place in a fact from which it is filled.
Binds = list[tuple[int, int]]
_INVENTED = int(Kind.INVENTED)


class Pattern:
    """The slots of g, s, p and o. Of those, the `variables` may be unbound, and the `named` bind no invented node.

    The solutions that one call is given must all bind the same of its slots.
    """

    def __init__(self, slots: tuple[int, int, int, int], variables: set[int], named: set[int], label: str) -> None:
        self.slots = slots
        self.mask = sum(1 << slot for slot in variables)
        self.label = label
        self._in_default = slots[0] == DEFAULT_SLOT
        self._variables = [(slot, place) for place, slot in enumerate(slots) if slot in variables]
        self._named = named
        self._repeats = len(self._variables) > len(variables)

    def _source(self, run: Run) -> Source:
        return run.default if self._in_default else run.named

    def estimate(self, run: Run, row: Row) -> float:
        """About how many solutions come of this one."""
        g, s, p, o = self.slots
        return self._source(run).count(row[s], row[p], row[o], row[g])

    def _binds(self, row: Row) -> Binds:
        return [bind for bind in self._variables if row[bind[0]] is None]

    def _is_checked(self, run: Run) -> bool:
        """Whether a fact can match the terms that are given, and still not fit."""
        return self._repeats or (bool(self._named) and run.has_invented)

    def _fitting(self, run: Run, facts: list[Fact], binds: Binds) -> list[Fact]:
        first: dict[int, int] = {}
        for slot, place in binds:
            if (earlier := first.setdefault(slot, place)) != place:
                facts = [fact for fact in facts if fact[place] == fact[earlier]]
            elif slot in self._named:
                named = [fact for fact in facts if fact[place] & 3 != _INVENTED]
                run.has_left_out_nodes |= len(named) < len(facts)
                facts = named
        return facts

    def join(self, run: Run, rows: list[Row]) -> list[Row]:
        run.spend(3 * len(rows))
        match, binds, checked = self._source(run).match, self._binds(rows[0]), self._is_checked(run)
        g, s, p, o = self.slots
        if not binds:
            return [row for row in rows if match(row[s], row[p], row[o], row[g])]
        joined: list[Row] = []
        for row in rows:
            facts = match(row[s], row[p], row[o], row[g])
            for fact in self._fitting(run, facts, binds) if checked else facts:
                longer = [*row]
                for slot, place in binds:
                    longer[slot] = fact[place]
                joined.append(longer)
        run.spend(len(joined) // 2)
        return joined

    def join_lazily(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        """In batches, so that a reader who stops early has paid for little."""
        scan, binds = self._source(run).scan, self._binds(rows[0])
        g, s, p, o = self.slots
        for row in rows:
            run.spend(4)
            for facts in scan(row[s], row[p], row[o], row[g]):
                run.spend(len(facts) // 2)
                joined: list[Row] = []
                for fact in self._fitting(run, facts, binds):
                    longer = [*row]
                    for slot, place in binds:
                        longer[slot] = fact[place]
                    joined.append(longer)
                if joined:
                    yield joined

    def join_table(self, run: Run, table: Table) -> Table | None:
        """None where only a loop can do it."""
        g, s, p, o = given = [table.column(slot) for slot in self.slots]
        if not (matches := self._matches(run, len(table), g, s, p, o)):
            return None
        whose, found = matches
        kept = None if g is None else found.g == (g if isinstance(g, int) else g[whose])
        more: dict[int, Array] = {}
        for slot, place in self._variables:
            if given[place] is not None:
                continue
            if slot in more:
                fits = more[slot] == found[place]
            elif slot in self._named and run.has_invented:
                fits = found[place] & 3 != _INVENTED
                run.has_left_out_nodes |= not fits.all()
            else:
                fits = None
            more.setdefault(slot, found[place])
            if fits is not None:
                kept = fits if kept is None else kept & fits
        if kept is not None and not kept.all():
            whose, more = whose[kept], {slot: column[kept] for slot, column in more.items()}
        return table.take(whose, more)

    def _matches(self, run: Run, size: int, *terms: Array | int | None) -> tuple[Array, Columns] | None:
        """The facts that fit s, p and o, each with the place of its solution."""
        g, s, p, o = terms
        if isinstance(p, np.ndarray):
            return None
        if isinstance(s, np.ndarray) or isinstance(o, np.ndarray):
            subjects, objects = (np.full(size, one) if isinstance(one, int) else one for one in (s, o))
            return None if p is None else self._source(run).probe(subjects, p, objects)
        if isinstance(g, np.ndarray):
            return None
        found = self._source(run).columns(s, p, o, g)
        count = len(found.g)
        if size == 1:
            return np.zeros(count, np.int64), found
        run.spend(size * count // ROWS_IN_A_STEP)
        return np.repeat(np.arange(size), count), found.take(np.tile(np.arange(count), size))


class PatternIn(Pattern):
    """One in the body of a rule that matches only the facts of a view."""

    def __init__(self, view: int, *pattern: Any) -> None:
        super().__init__(*pattern)
        self._view = view

    def _source(self, run: Run) -> Source:
        return run.in_view(self._view, is_named=not self._in_default)
