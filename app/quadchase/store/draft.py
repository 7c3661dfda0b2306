"""The facts of a snapshot that is being changed, as Python can read them: an index, and what differs from it."""

from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain
from operator import itemgetter
from typing import Any, TypeAlias

from quadchase.store import levels
from quadchase.store.index.budget import free
from quadchase.store.index.runs import Fact, Record
from quadchase.store.index.version import Index
from quadchase.store.layout import Level, ScratchGraph

# g, s, p and o, each of which may be None for any.
Pattern: TypeAlias = tuple[int | None, int | None, int | None, int | None]
Spend: TypeAlias = Callable[[int], None]


class _Grouping:
    """Facts by their terms in some places."""

    def __init__(self, places: list[int], records: Iterable[Record]) -> None:
        self.key: Callable[[Any], object] = itemgetter(*places) if places else lambda _: None
        self.groups: dict[object, list[Record]] = {}
        # Facts are filed only when the grouping is next asked, which may be never.
        self.unfiled = [list(records)]

    def file(self) -> None:
        key, groups = self.key, self.groups
        for record in chain.from_iterable(self.unfiled):
            groups.setdefault(key(record), []).append(record)
        self.unfiled = []


class Records:
    """A set of facts that is searched by pattern. A grouping is made when a pattern of its shape is first asked for."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.all = dict.fromkeys(records)
        self._groupings: dict[tuple[bool, ...], _Grouping] = {}

    def add(self, records: Collection[Record]) -> None:
        self.all.update(dict.fromkeys(records))
        listed = list(records)
        for grouping in self._groupings.values():
            grouping.unfiled.append(listed)

    def remove(self, record: Record) -> None:
        del self.all[record]
        self._groupings.clear()

    def match(self, pattern: Pattern) -> list[Record]:
        if not self.all:
            return []
        g, s, p, o = pattern
        shape = (g is None, s is None, p is None, o is None)
        if (grouping := self._groupings.get(shape)) is None:
            places = [place for place, is_open in enumerate(shape) if not is_open]
            grouping = self._groupings[shape] = _Grouping(places, self.all)
        if grouping.unfiled:
            grouping.file()
        return grouping.groups.get(grouping.key(pattern), [])


class _Presence(dict[tuple[int, int | None], bool]):
    """For a predicate and an object or None, whether any fact may have them."""

    def __init__(self, index: Index) -> None:
        self._index = index
        self._added: set[tuple[int, int]] = set()

    def __missing__(self, key: tuple[int, int | None]) -> bool:
        found = self[key] = key in self._added or self._index.may_hold(*key)
        return found

    def add(self, records: Iterable[Record]) -> None:
        pairs = set(map(itemgetter(2, 3), records))
        self._added |= pairs
        self.update(dict.fromkeys([*((p, None) for p, _ in pairs), *filter(self.__contains__, pairs)], True))


class Draft:
    """It has every row of `quads`, whatever its level. `room` is the number of additions that memory allows."""

    def __init__(self, index: Index, room: int) -> None:
        self.index = index
        self.room = room
        self.present = _Presence(index)
        self._added = Records()
        self._removed: set[Record] = set()
        self._first_new = index.state.meta.next_term << 2

    def add(self, records: Collection[Record]) -> None:
        self._added.add(records)
        self.room -= len(records)
        self.present.add(records)

    def remove(self, records: Iterable[Record]) -> None:
        for record in records:
            if record in self._added.all:
                self._added.remove(record)
            else:
                self._removed.add(record)

    @property
    def graphs(self) -> set[int]:
        """All that hold any fact, and perhaps more."""
        return {*self.index.graph_ids(), *(record.g for record in self._added.all)}

    def count(self, pattern: Pattern) -> int:
        """About how many rows match."""
        g, s, p, o = pattern
        is_new = any(term is not None and term >= self._first_new for term in pattern)
        return len(self._added.match(pattern)) + (0 if is_new or not self.index.size else self.index.count(s, p, o, g))

    def match(
        self, pattern: Pattern, spend: Spend = free, scratch_graph: int = ScratchGraph.NONE
    ) -> list[Record] | Iterator[Record]:
        """A list, which must not be changed, or an iterator if there may be many. It holds until the next change.

        With a scratch graph, the facts outside it may be left out.
        """
        added = self._added.match(pattern)
        g, s, p, o = pattern
        if not self.index.size or (s is not None and s >= self._first_new):
            return added
        if (stored := self.index.few(s, p, o, g, scratch_graph)) is None:
            spend(20)
            return chain(added, (one for one in self.index.records(s, p, o, g, spend) if one not in self._removed))
        spend(4 + len(stored))
        if stored and self._removed:
            stored = [record for record in stored if record not in self._removed]
        return stored + added if added else stored

    def asserted(self, quads: Iterable[Fact]) -> list[Record]:
        """The rows of those quads that are asserted, each once."""
        found = (self.get(*quad, ScratchGraph.NONE) for quad in dict.fromkeys(quads))
        return [record for record in found if record and record.level == Level.ASSERTED]

    def asserts_more_than(self, g: int, count: int) -> bool:
        """Whether a context has more than so many asserted quads."""
        index = self.index
        if index.runs.count(g, Level.ASSERTED) - len(index.changes.removals) - len(self._removed) > count:
            return True
        removed = sum(record.g == g and record.level == Level.ASSERTED for record in self._removed)
        added = sum(record.level == Level.ASSERTED for record in self._added.match((g, None, None, None)))
        return index.count_of(g, Level.ASSERTED, enough=count + removed - added + 1) - removed + added > count

    def get(self, g: int, s: int, p: int, o: int, scratch_graph: int) -> Record | None:
        for record in self.match((g, s, p, o)):
            if levels.scratch_graph_of(record.level) == scratch_graph:
                return record
        return None
