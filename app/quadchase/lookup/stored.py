"""Reads the stored facts that match a pattern: as tuples, or as columns where they are many."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quadchase.store.index.budget import ROWS_IN_A_STEP, Budget
from quadchase.store.index.changes import NEVER
from quadchase.store.index.image import Array
from quadchase.store.index.runs import LOW, UNSEEN, Fact, Order, Span, is_seen
from quadchase.store.index.version import Index
from quadchase.store.layout import Level

_SHORT = 48
_FIRST_WINDOW, _LAST_WINDOW = 32, 16_384
_NUMPY_CALLS = 20  # The steps that a handful of them take on no rows.


class Columns(NamedTuple):
    """Facts, as an array of 64-bit ids for each place."""

    g: Array
    s: Array
    p: Array
    o: Array

    @classmethod
    def of(cls, facts: list[Fact]) -> "Columns":
        return cls(*np.array(facts, np.int64).reshape(-1, 4).T)

    @classmethod
    def joined(cls, parts: list["Columns"]) -> "Columns":
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*parts, strict=True))) if parts else cls.of([])

    def take(self, chosen: Array) -> "Columns":
        return Columns(self.g[chosen], self.s[chosen], self.p[chosen], self.o[chosen])

    def facts(self) -> list[Fact]:
        return list(zip(self.g.tolist(), self.s.tolist(), self.p.tolist(), self.o.tolist(), strict=True))


class StoredFacts:
    """The stored facts that a reader of one level sees, those of shared contexts included. None matches any term."""

    def __init__(self, index: Index, upto: Level, budget: Budget) -> None:
        self.index = index
        self.budget = budget
        self._upto = upto
        self._runs, self._changes, self._version = index.runs, index.changes, index.version
        self._seen = index.runs.seen[upto]
        self._seen_at = self._seen.data
        self.count = index.count

    def _spans(self, s: int | None, p: int | None, o: int | None, g: int | None) -> list[Span]:
        if s is None and p is None and o is not None:
            self.budget.spend(_NUMPY_CALLS + self._runs.predicate_count // 4)
        return self._runs.spans(s, p, o, g)

    def match(self, s: int | None, p: int | None, o: int | None, g: int | None) -> list[Fact]:
        """The caller pays for a few facts, and this method for more."""
        found: list[Fact] = []
        if s is not None and p is not None and s not in self._changes.subjects:  # Most calls end here.
            start, stop = self._runs.of_subject(s, p, o)
            if stop - start <= 4:
                spo = self._runs.spo
                for place in range(start, stop):
                    graph = self._seen_at[spo.origin_at[place]]
                    if graph != UNSEEN and (g is None or graph == g):
                        found.append((graph, s, p, spo.end_at[place]))
                return found
        for span in self._spans(s, p, o, g):
            order, start, stop = span
            if order is None or stop - start > _SHORT:
                columns = self._columns(span, s, p, o, g)
                self.budget.spend(len(columns.g) // 2)
                found += columns.facts()
            elif start < stop:
                self._read(order, start, stop, o, g, found)
        if self._changes.size:
            found += self.added(s, p, o, g)
        return found

    def _read(self, order: Order, start: int, stop: int, o: int | None, g: int | None, found: list[Fact]) -> None:
        """For a span in which every fact has the subject and the predicate that were asked for."""
        keys, ends, origins, seen = order.key_at, order.end_at, order.origin_at, self._seen_at
        removed, by_subject = self._changes.removed[order], order is self._runs.spo
        if stop - start > 4:
            self.budget.spend((stop - start) // 4)
        for place in range(start, stop):
            graph = seen[origins[place]]
            if graph == UNSEEN or (g is not None and graph != g):
                continue
            if removed and removed.get(place, NEVER) <= self._version:
                continue
            key = keys[place]
            if not by_subject:
                found.append((graph, ends[place], key >> 32, key & LOW))
            elif o is None or ends[place] == o:
                found.append((graph, key >> 32, key & LOW, ends[place]))

    def scan(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Iterator[list[Fact]]:
        """What `match` gives, in growing batches, for a reader that may stop early."""
        size = _FIRST_WINDOW
        for order, start, stop in self._spans(s, p, o, g):
            while start < stop:
                end, found = min(start + size, stop), list[Fact]()
                if order is not None and end - start <= _SHORT:
                    self._read(order, start, end, o, g, found)
                else:
                    found = self._columns((order, start, end), s, p, o, g).facts()
                    self.budget.spend(len(found) // 2)
                if found:
                    yield found
                if end < stop:
                    size = min(4 * size, _LAST_WINDOW)
                start = end
        if self._changes.size and (found := self.added(s, p, o, g)):
            yield found

    def added(self, s: int | None, p: int | None, o: int | None, g: int | None) -> list[Fact]:
        """The matches among what commits have added."""
        candidates = self._changes.candidates(s, p, o, g)
        if not candidates:
            return []
        self.budget.spend(len(candidates) // 2)
        found = []
        for addition in candidates:
            if addition.born <= self._version < addition.died:
                graph, subject, predicate, value, level, _ = addition.record
                fits = g in (None, graph) and s in (None, subject) and p in (None, predicate) and o in (None, value)
                if fits and is_seen(graph, level, self._upto):
                    found.append((graph, subject, predicate, value))
        return found

    def columns(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Columns:
        """What `match` gives."""
        parts = [self._columns(span, s, p, o, g) for span in self._spans(s, p, o, g)]
        if added := self.added(s, p, o, g):
            parts.append(Columns.of(added))
        return Columns.joined(parts)

    def _columns(self, span: Span, s: int | None, p: int | None, o: int | None, g: int | None) -> Columns:
        self.budget.spend(_NUMPY_CALLS + (span[2] - span[1]) // (2 * ROWS_IN_A_STEP))
        order, places, origins, *terms = self._runs.columns(span)
        graphs = self._seen[origins]
        kept = graphs != UNSEEN if g is None else graphs == g
        if g == UNSEEN:  # A name that the store lacks can have this id.
            kept[:] = False
        for wanted, column in zip((s, p, o), terms, strict=True):
            if wanted is not None and order is self._runs.spo:
                kept &= column == wanted
        if (removed := self.index.is_removed(order, places)) is not None:
            kept &= ~removed
        columns = Columns(graphs, *(column.astype(np.int64, copy=False) for column in terms))
        return columns if kept.all() else columns.take(kept)

    def probe(self, s: Array | None, p: int, o: Array | None) -> tuple[Array, Columns]:
        """The matches for many subjects, objects or pairs, in all contexts; and for each, whose match it is."""
        given = s if s is not None else o
        assert given is not None
        self.budget.spend(2 * _NUMPY_CALLS + len(given) // 6)
        order, keys, starts, counts = self._runs_of(s, p, o)
        total = int(counts.sum())
        self.budget.spend(total // ROWS_IN_A_STEP)
        whose = np.repeat(np.arange(len(keys)), counts)
        places = np.arange(total) + (starts - counts.cumsum() + counts)[whose]
        ends, other = order.ends[places], o if order is self._runs.spo else s
        if other is not None:
            same = np.flatnonzero(ends == other[whose])
            whose, places, ends = whose[same], places[same], ends[same]
        graphs = self._seen[order.origins[places]]
        kept = graphs != UNSEEN
        if (removed := self.index.is_removed(order, places)) is not None:
            kept &= ~removed
        if not kept.all():
            whose, graphs, ends = whose[kept], graphs[kept], ends[kept]
        ends, predicates = ends.astype(np.int64), np.full(len(ends), p)
        if s is not None and order is self._runs.spo:
            found = Columns(graphs, s[whose], predicates, ends)
        else:
            found = Columns(graphs, ends, predicates, keys[whose] & LOW)
        return self._with_added(whose, found, s, p, o) if p in self._changes.by_p else (whose, found)

    def _runs_of(self, s: Array | None, p: int, o: Array | None) -> tuple[Order, Array, Array, Array]:
        """The order with the shorter runs, and the key, the start and the length of each."""
        options = []
        for order, terms in ((self._runs.spo, s), (self._runs.pos, o)):
            if terms is not None:
                keys = terms << 32 | p if order is self._runs.spo else p << 32 | terms
                starts = order.keys.searchsorted(keys)
                counts = order.keys.searchsorted(keys, "right") - starts
                options.append((order, keys, starts, counts))
                if s is None or o is None or counts.sum() <= 16 * len(keys):
                    return options[-1]
        return min(options, key=lambda option: int(option[3].sum()))

    def _with_added(
        self, whose: Array, found: Columns, s: Array | None, p: int, o: Array | None
    ) -> tuple[Array, Columns]:
        if s is not None:
            keys, changed = (s << 32 | p).tolist(), self._changes.by_sp
        else:
            assert o is not None
            keys, changed = (p << 32 | o).tolist(), self._changes.by_po
        self.budget.spend(len(keys) // 12)
        owners, facts = [], []
        for place in [place for place, key in enumerate(keys) if key in changed]:
            self.budget.spend(2)
            added = self.added(None if s is None else int(s[place]), p, None if o is None else int(o[place]), None)
            owners += [place] * len(added)
            facts += added
        if not facts:
            return whose, found
        return np.concatenate([whose, owners]), Columns.joined([found, Columns.of(facts)])
