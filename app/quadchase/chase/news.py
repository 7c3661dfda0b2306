"""The facts that a step of the chase has yet to read, in the forms of both executors."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from quadchase.chase.clauses import Delta
from quadchase.store.index.runs import Record
from quadchase.store.statistics import Statistics


class Batch(NamedTuple):
    """Facts that were stored together. They are listed, or counted, or both."""

    records: list[Record] | None
    statistics: Statistics | None

    def without(self, removed: Collection[Record]) -> "Batch":
        """For one that is listed."""
        assert self.records is not None
        kept = [record for record in self.records if record not in removed]
        return self if len(kept) == len(self.records) else Batch(kept, None)


class Change(NamedTuple):
    """Facts that were added or removed together. Unless they are listed, they are counted and `rows` follows FROM."""

    is_removal: bool
    records: list[Record] | None
    statistics: Statistics | None = None
    rows: str = ""


@dataclass
class Bookmark:
    """How far a group of rules has read: the number of its first unread batch, and those that hold any facts."""

    batch: int
    unread: list[Batch] = field(default_factory=list)


class News:
    """`records` lists the facts, unless SQL has added many. `delta` must be asked for before any change."""

    def __init__(self, batch: int, unread: list[Batch], count: Callable[[list[Batch]], Delta]) -> None:
        self.batch = batch
        self._unread = unread
        self._count = count
        self.records: list[Record] | None = None
        if len(unread) == 1:
            self.records = unread[0].records
        elif all(part.records is not None for part in unread):
            self.records = [record for part in unread for record in part.records or ()]

    @cached_property
    def delta(self) -> Delta:
        return self._count(self._unread)
