"""The facts of an image, and where those that match a pattern lie."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.index.image import Array, Image
from quadchase.store.layout import Level

# g, s, p and o.
Fact: TypeAlias = tuple[int, int, int, int]
LOW = 0xFFFFFFFF
UNSEEN = -1
# Up to this many facts are read faster by a loop than by NumPy.
_SHORT = 24


class Record(NamedTuple):
    """A row of the table `quads`."""

    g: int
    s: int
    p: int
    o: int
    level: int
    batch: int


def is_seen(g: int, level: int, upto: int) -> bool:
    """Whether a reader of that level sees a fact. None sees a tautology copy or a scratch graph."""
    return level <= upto and not TautologyCopy.is_one(g) and not (upto == Level.ASSERTED and SharedContext.is_one(g))


class Order:
    """The facts in one order. A key holds the first two terms, and an end is the third."""

    def __init__(self, image: Image, name: str) -> None:
        self.keys, self.ends, self.origins = (image[f"{name}_{part}"] for part in ("keys", "ends", "origins"))
        # Single items come several times faster from these.
        self.key_at, self.end_at, self.origin_at = self.keys.data, self.ends.data, self.origins.data

    def run(self, low: int, high: int) -> tuple[int, int]:
        """Where the keys from `low` to just below `high` start and stop."""
        keys = self.key_at
        start = bisect_left(keys, low)
        near = start + 8
        if near < len(keys) and keys[near] >= high:
            return start, bisect_left(keys, high, start, near)
        return start, bisect_left(keys, high, start)


# A part of an order, or with None of the list of positions by origin.
Span: TypeAlias = tuple[Order | None, int, int]


class Runs:
    """Each fact twice: by subject, predicate, object and origin, and by predicate, object, origin and subject.

    Origins are numbered in the order of their contexts, and the facts of each are listed by their place in `spo`.
    """

    def __init__(self, image: Image) -> None:
        self.size = image.sizes.facts
        self.spo, self.pos = Order(image, "spo"), Order(image, "pos")
        self._subject_starts, self._first_added = image["subject_starts"].data, image.sizes.numbers << 2
        self.by_origin, self._origin_starts = image["by_origin"], image["origin_starts"].data
        self._graphs, self._levels, self._batches = (image[name].data for name in ("graphs", "levels", "batches"))
        graphs, levels = image["graphs"], image["levels"]
        self.graphs = graphs  # By origin.
        original = graphs == TautologyCopy.original(graphs)  # type: ignore[arg-type]
        own = original & ~np.asarray(SharedContext.is_one(graphs))  # type: ignore[arg-type]
        # For each level of reader, the context of each origin that it sees.
        self.seen = {
            upto: np.where((levels <= upto) & (own if upto == Level.ASSERTED else original), graphs, UNSEEN)
            for upto in Level
        }
        self.graph_ids: list[int] = list(dict.fromkeys(graphs[own].tolist()))
        predicates = self._list_predicates()
        self.predicates, self._predicate_keys = frozenset(predicates), np.array(predicates, np.int64) << 32

    def _list_predicates(self) -> list[int]:
        keys, found, place = self.pos.key_at, [], 0
        while place < len(keys):
            found.append(keys[place] >> 32)
            place = bisect_left(keys, found[-1] + 1 << 32, place)
        return found

    def objects_of(self, p: int) -> Iterator[int]:
        """Each once."""
        keys, (place, stop) = self.pos.key_at, self.pos.run(p << 32, p + 1 << 32)
        while place < stop:
            yield keys[place] & LOW
            place = bisect_right(keys, keys[place], place, stop)

    def has(self, p: int, o: int | None) -> bool:
        if p not in self.predicates or o is None:
            return p in self.predicates
        start, stop = self.pos.run(p << 32 | o, (p << 32 | o) + 1)
        return start < stop

    def graph_at(self, order: Order, place: int) -> int:
        return self._graphs[order.origin_at[place]]

    def origins(self, g: int) -> tuple[int, int]:
        """The first origin of a context, and the one after its last."""
        start = bisect_left(self._graphs, g)
        return start, bisect_right(self._graphs, g, start)

    def count(self, g: int, upto: Level) -> int:
        """How many facts of a context are of this level or a lower one."""
        start, stop = self.origins(g)
        return self._origin_starts[bisect_right(self._levels, upto, start, stop)] - self._origin_starts[start]

    def of_subject(self, s: int, p: int | None, o: int | None) -> tuple[int, int]:
        """Where a subject's facts start and stop in `spo`: those with this predicate, and then with this object."""
        if not 0 <= s < self._first_added:
            return 0, 0
        start, stop = self._subject_starts[s >> 2], self._subject_starts[(s >> 2) + 1]
        if p is not None:
            keys, key = self.spo.key_at, s << 32 | p
            start = bisect_left(keys, key, start, stop)
            stop = bisect_right(keys, key, start, stop)
            if o is not None:
                start = bisect_left(self.spo.end_at, o, start, stop)
                stop = bisect_right(self.spo.end_at, o, start, stop)
        return start, stop

    def spans(self, s: int | None, p: int | None, o: int | None, g: int | None) -> list[Span]:
        """Spans that hold all matches, and as little else as the orders allow."""
        if s is not None:
            spans: list[Span] = [(self.spo, *self.of_subject(s, p, o))]
        elif o is not None:
            runs = self._runs_of_object(o) if p is None else [self.pos.run(p << 32 | o, (p << 32 | o) + 1)]
            spans = [self._within(start, stop, g) for start, stop in runs]
        elif p is not None:
            spans = [(self.pos, *self.pos.run(p << 32, p + 1 << 32))]
        else:
            spans = [(self.spo, 0, self.size)]
        if g is not None and len(spans) == 1 and spans[0][2] - spans[0][1] > _SHORT:
            start, stop = (self._origin_starts[origin] for origin in self.origins(g))
            if stop - start < spans[0][2] - spans[0][1]:
                return [(None, start, stop)]
        return spans

    def _runs_of_object(self, o: int) -> list[tuple[int, int]]:
        keys = self._predicate_keys | o
        starts, stops = self.pos.keys.searchsorted(keys), self.pos.keys.searchsorted(keys, "right")
        used = starts < stops
        return list(zip(starts[used].tolist(), stops[used].tolist(), strict=True))

    def _within(self, start: int, stop: int, g: int | None) -> Span:
        if g is not None and stop - start > _SHORT:
            first, beyond = self.origins(g)
            start = bisect_left(self.pos.origin_at, first, start, stop)
            stop = bisect_left(self.pos.origin_at, beyond, start, stop)
        return self.pos, start, stop

    @property
    def predicate_count(self) -> int:
        return len(self._predicate_keys)

    def columns(self, span: Span) -> tuple[Order, Array, Array, Array, Array, Array]:
        """The order in which a span's facts are read, and their places there, origins, s, p and o."""
        order, start, stop = span
        places = np.arange(start, stop) if order else self.by_origin[start:stop]
        part = slice(start, stop) if order else places
        order = order or self.spo
        keys, ends = order.keys[part], order.ends[part]
        s, p, o = (keys >> 32, keys & LOW, ends) if order is self.spo else (ends, keys >> 32, keys & LOW)
        return order, places, order.origins[part], s, p, o

    def record(self, order: Order, place: int) -> Record:
        key, end, origin = order.key_at[place], order.end_at[place], order.origin_at[place]
        s, p, o = (key >> 32, key & LOW, end) if order is self.spo else (end, key >> 32, key & LOW)
        return Record(self._graphs[origin], s, p, o, self._levels[origin], self._batches[origin])

    def few(self, s: int | None, p: int | None, o: int | None, g: int | None, most: int) -> list[Record] | None:
        """The rows that match, unless more than `most` would have to be read."""
        spans = self.spans(s, p, o, g) if s is None else [(self.spo, *self.of_subject(s, p, o))]
        found: list[Record] = []
        for order, start, stop in spans:
            if start == stop:
                continue
            most -= stop - start
            if order is None or most < 0:
                return None
            first, beyond = (0, len(self._graphs)) if g is None else self.origins(g)
            places = [place for place, one in enumerate(order.origin_at[start:stop], start) if first <= one < beyond]
            if order is self.spo and p is None and o is not None:
                places = [place for place in places if order.end_at[place] == o]
            found += [self.record(order, place) for place in places]
        return found

    def places(self, record: Record) -> tuple[int, int] | None:
        """Those of a stored row in `spo` and in `pos`."""
        g, s, p, o, *_ = record
        start, stop = self.of_subject(s, p, o)
        for place in range(bisect_left(self.spo.origin_at, self.origins(g)[0], start, stop), stop):
            if self.record(self.spo, place) == record:
                origin, origins = self.spo.origin_at[place], self.pos.origin_at
                start, stop = self.pos.run(p << 32 | o, (p << 32 | o) + 1)
                start, stop = bisect_left(origins, origin, start, stop), bisect_right(origins, origin, start, stop)
                return place, bisect_left(self.pos.end_at, s, start, stop)
        return None
