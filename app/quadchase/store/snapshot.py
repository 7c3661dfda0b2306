"""One consistent view of the store: what a query or a write works on."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import pyarrow as pa

from quadchase.errors import QuadchaseError
from quadchase.logic.configuration import Configuration
from quadchase.store import catalog
from quadchase.store.database import Database
from quadchase.store.dictionary import Dictionary
from quadchase.store.index.journal import Journal
from quadchase.store.index.keeper import IndexKeeper
from quadchase.store.index.version import Index
from quadchase.store.layout import UPPER, UPPER_VERSION, Method
from quadchase.store.meta import Meta, Totals, read_meta, write_meta
from quadchase.store.overlay import NO_OVERLAY, overlaid
from quadchase.store.session import Session
from quadchase.store.statistics import Statistics, StatisticsCollector
from quadchase.terms import Term

_WORTH_SAVING = 100_000
_BATCHES_BETWEEN_SAVES = 2000
_GROWING = ("quads", "terms", "keys", "nodes", "samples", "clashes")
T = TypeVar("T")


@dataclass
class Memory:
    """What sessions share, each entry under the version of the store that it is true of."""

    terms: dict[Term, int] = field(default_factory=dict)
    configurations: dict[int, Configuration] = field(default_factory=dict)
    statistics: dict[int, Statistics] = field(default_factory=dict)
    findings: dict[type, tuple[int, Any]] = field(default_factory=dict)
    # A version whose closure is an earlier release's, and why no new one could be made.
    outdated: tuple[int, QuadchaseError] | None = None

    def keep(self, meta: Meta, configuration: Configuration, statistics: Statistics) -> None:
        # The one before stays too, for readers that began before the commit.
        self.configurations = dict(list(self.configurations.items())[-1:]) | {meta.configured: configuration}
        self.statistics = dict(list(self.statistics.items())[-1:]) | {meta.version: statistics}


class Snapshot:
    """One version of the store: its session, dictionary, statistics and configuration, and perhaps its index.

    A write's `index` is that of the version from which it began. Its `journal` is set if the index is to follow it.
    """

    def __init__(
        self, database: Database, session: Session, memory: Memory, keeper: IndexKeeper, changing: bool = False
    ) -> None:
        self._keeper = keeper
        self._changing = changing
        self._overlay = NO_OVERLAY
        self.is_upper = False
        self.database = database
        self.session = session
        self.meta = read_meta(session)
        self.index = keeper.observe(self.meta)
        self.journal = Journal(session, replace(self.meta)) if changing and keeper.is_wanted else None
        self.dictionary = Dictionary(session, self.meta.next_term, memory.terms, self.index)
        self._memory = memory
        self._statistics = memory.statistics.get(self.meta.version)
        if not self.meta.version:  # Never written to.
            self._statistics = Statistics()
        configured = self.meta.configured
        self.configuration = memory.configurations.get(configured) or catalog.load(session, self.meta)
        memory.configurations.setdefault(configured, self.configuration)
        self._saved = (replace(self.meta), self.configuration)

    @property
    def statistics(self) -> Statistics:
        if self._statistics is None:
            self._statistics = self._recount()
            self._memory.statistics.setdefault(self.meta.version, self._statistics)
        return self._statistics

    @statistics.setter
    def statistics(self, statistics: Statistics) -> None:
        self._statistics = statistics

    @property
    def version(self) -> int:
        """How many writes have been committed."""
        return self.meta.version

    @property
    def method(self) -> Method | None:
        """None where the chase has ended."""
        return self.meta.method

    @property
    def is_endless(self) -> bool:
        """Whether the store holds only a finite part of a chase that never ends."""
        return self.meta.method is not None

    def require_closure(self) -> None:
        """To be called before reading anything that is inferred."""
        version, refusal = self._memory.outdated or (None, None)
        if refusal and version == self.version and not self._changing:
            raise type(refusal)(
                f"the store's closure is that of an earlier release, and a new one is refused: {refusal.detail}",
                hint="asserted quads and rules can still be read; change what is at fault, or raise the limit",
                **refusal.extra,
            )

    def remembered(self, kind: type[T], find: Callable[[], T]) -> T:
        """What is found once for all readers of this version of the store."""
        if self._changing:
            return find()
        version = self.meta.version
        known: tuple[int, T] | None = self._memory.findings.get(kind)
        if not known or known[0] != version:
            known = self._memory.findings[kind] = (version, find())
        return known[1]

    @property
    def counts(self) -> Index | None:
        """The index, if it has just the facts of this snapshot."""
        return None if self._changing else self.index

    def into(self, table: str) -> str:
        """Where this snapshot's new rows of one of the store's tables go."""
        return self._overlay.into(table)

    @property
    def is_overlaid(self) -> bool:
        """Whether it has rows that no other session sees, and that last only as long as its scope."""
        return self._overlay is not NO_OVERLAY

    @contextmanager
    def extended(self, **seen: str) -> Iterator["Snapshot"]:
        """For a while, a copy to which a chase may add. `seen` has conditions on the stored rows that it keeps."""
        other = copy.copy(self)
        other.meta, other.statistics, other._changing = replace(self.meta), self.statistics, True
        with overlaid(self.session, {table: seen.get(table, "true") for table in _GROWING}) as overlay:
            other._overlay, other.dictionary = overlay, self.dictionary.within(overlay)
            yield other

    def moved(self, session: Session, dictionary: Dictionary) -> "Snapshot":
        """A copy with no quads, whose tables another engine keeps."""
        other = copy.copy(self)
        other.session, other.dictionary, other.statistics = session, dictionary, Statistics()
        other.index = other.journal = None
        other.meta = Meta(next_batch=self.meta.next_batch, next_upload=self.meta.next_upload)
        return other

    @property
    def has_bounds(self) -> bool:
        """Whether the store has the tables of the upper bound."""
        return self.meta.format >= UPPER_VERSION

    @contextmanager
    def upper(self) -> Iterator["Snapshot"]:
        """For a while, a copy whose quads are the upper bound. What a chase adds to them is kept, but no clash."""
        beyond = self.remembered(Statistics, lambda: StatisticsCollector(self.session, self.dictionary).take(UPPER))
        other = copy.copy(self)
        other.statistics, other.is_upper, other._changing = self.statistics + beyond, True, True
        with overlaid(self.session, {"quads": "true", "clashes": "true"}, lasting={"quads": UPPER}) as overlay:
            other._overlay = overlay
            yield other

    def _recount(self) -> Statistics:
        """The saved statistics and the facts added since. They include what was deleted, but the totals are exact."""
        batch, tallies = (self.session.rows("SELECT stamp, tallies FROM census") or [(0, "[]")])[0]
        statistics = Statistics.from_json(tallies)
        if batch < self.meta.next_batch:
            statistics += StatisticsCollector(self.session, self.dictionary).take(f"quads WHERE stamp >= {batch}")
        return Statistics(statistics.shelves, *(self.meta.totals or ()))

    def _save_statistics(self, statistics: Statistics) -> None:
        """Now and then, so that a restart has little to count."""
        self.meta.totals = Totals(statistics.rows, statistics.derived, statistics.inferred)
        if statistics.rows >= _WORTH_SAVING:
            batch = self.meta.next_batch
            then, size = (self.session.rows("SELECT stamp, size FROM census") or [(0, 0)])[0]
            if abs(statistics.rows - size) >= _WORTH_SAVING or batch - then > _BATCHES_BETWEEN_SAVES:
                self.session.run("DELETE FROM census")
                with self.session.lend(pa.table({"tallies": [statistics.as_json()]})) as table:
                    self.session.run(f"INSERT INTO census SELECT {batch}, {statistics.rows}, tallies FROM {table}")

    def commit(self) -> None:
        saved, configuration = self._saved
        meta, statistics = self.meta, self.statistics
        self._save_statistics(statistics)
        meta.next_term, meta.version = self.dictionary.size, saved.version + 1
        if self.configuration != configuration or saved.settings is None:
            meta.settings = catalog.save(self.session, configuration, self.configuration)
            meta.configured = meta.version
        write_meta(self.session, saved, meta)
        changes = self.journal.commit(meta, self.configuration) if self.journal else None
        self.session.deadline.check()  # A commit that fails costs the index.
        self._memory.keep(meta, self.configuration, statistics)
        with self._keeper.following(meta, changes):
            self.session.commit()
