"""One consistent view of the store: what a query or a write works on."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self, TypeVar

from quadchase.store import catalog, census
from quadchase.store.database import Database
from quadchase.store.dictionary import Dictionary
from quadchase.store.draft import Draft
from quadchase.store.index.journal import Journal, created_graphs
from quadchase.store.index.keeper import IndexKeeper
from quadchase.store.index.runs import Record
from quadchase.store.index.version import Index, State
from quadchase.store.layout import UPPER, UPPER_VERSION
from quadchase.store.loops import Loops, Unfinished
from quadchase.store.memory import Memory
from quadchase.store.meta import Meta, read_meta
from quadchase.store.outbox import Outbox
from quadchase.store.overlay import NO_OVERLAY, Tables, overlaid
from quadchase.store.samples import Samples
from quadchase.store.session import Session
from quadchase.store.statistics import FEW_FACTS, Statistics, StatisticsCollector

_COUNTED_IN_PYTHON = 30_000
T = TypeVar("T")


class Snapshot:
    """One version of the store: its session, dictionary, statistics and configuration, and perhaps its index.

    One that is being changed has a `draft` while Python can read its facts, and `notes` for what a chase has prepared.
    """

    journal: Journal | None = None
    _draft: Draft | None = None
    _samples: Samples | None = None
    _changing = _may_draft = False
    _uncounted: Sequence[Record] = ()
    _derived_since = 0

    def __init__(self, database: Database, session: Session, memory: Memory, keeper: IndexKeeper) -> None:
        self._keeper = keeper
        self._overlay = NO_OVERLAY
        self.is_upper = False
        self.database = database
        self.session = session
        self.meta, self.index = self._find_version()
        self.memory = memory
        self._statistics = memory.statistics.get(self.meta.version)
        if not self.meta.version:  # Never written to.
            self._statistics = Statistics()
        configured = self.meta.configured
        self.configuration = memory.configurations.get(configured) or catalog.load(session, self.meta)
        memory.configurations.setdefault(configured, self.configuration)
        self.notes: dict[type, Any] = {}
        self.outbox = Outbox(session)
        self.dictionary = Dictionary(session, self.meta.next_term, memory.terms_of(self.meta), self.index, self.outbox)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Let go of the index. A chase leaves cycles, which would keep an old image until Python looks for them."""
        self.index = self._draft = None
        self.dictionary.release()

    def _find_version(self) -> tuple[Meta, Index | None]:
        with self.session.aside():
            meta = read_meta(self.session)
        return meta, self._keeper.observe(meta)

    @property
    def statistics(self) -> Statistics:
        if self._statistics is None:
            with self.session.aside():
                self._statistics = census.recount(self.session, self.dictionary, self.meta)
            self.memory.statistics.setdefault(self.meta.version, self._statistics)
        if self._uncounted:
            # A domain is copied whenever it grows, which many small writes would feel.
            collector, is_small = StatisticsCollector(self.session, self.dictionary), self._statistics.rows <= FEW_FACTS
            if len(self._uncounted) > _COUNTED_IN_PYTHON and self.session.catch_up:  # SQL can be sent them now.
                added = collector.take(f"{self.tables.quads} WHERE stamp >= {self._uncounted[0].batch}")
            else:
                added = collector.count(self._uncounted, all_domains=is_small)
            self.statistics = self._statistics + added
        return self._statistics

    @statistics.setter
    def statistics(self, statistics: Statistics) -> None:
        self._statistics, self._uncounted, self._derived_since = statistics, (), 0

    @property
    def derived(self) -> int:
        """How many stored facts are not given."""
        counted = self.statistics if self._statistics is None else self._statistics
        return counted.derived + self._derived_since

    def count_later(self, records: list[Record], derived: int) -> None:
        """Of new facts. A round on the index needs no statistics, so they are counted when some are asked for."""
        if not isinstance(self._uncounted, list):
            self.statistics, self._uncounted = self.statistics, []
        self._uncounted += records
        self._derived_since += derived

    @property
    def draft(self) -> Draft | None:
        if self._draft and (self._draft.room < 0 or not self.dictionary.is_at_hand):
            self._draft = None
        return self._draft

    def drop_draft(self) -> None:
        """For when SQL has changed more facts than are worth reading."""
        self._draft = None
        if self.journal:
            self.journal.give_up()

    def make_draft(self) -> None:
        """Index the facts and terms as they stand, if there is room."""
        if self._may_draft:
            meta = replace(self.meta, next_term=self.dictionary.size)
            state = State(meta, self.configuration, created_graphs(self.session))
            index = self._keeper.private(self.session, self.tables, state)
            if index is None:
                self._may_draft = False
            else:
                self.dictionary.rebase(index)
                self._draft = Draft(index, self._keeper.room_in_a_draft)

    @property
    def version(self) -> int:
        """How many writes have been committed."""
        return self.meta.version

    @property
    def loops(self) -> Loops:
        return self.meta.loops

    @property
    def unfinished(self) -> list[Unfinished]:
        """The rules that a cut has kept from firing."""
        return [*(one for loop in self.loops for one in loop.unfinished), *map(Unfinished, self.meta.cut_rules)]

    @property
    def lacks_facts(self) -> bool:
        """Whether it holds only a part of its chase, which is endless or cut."""
        return bool(self.loops.deepening or self.unfinished)

    @property
    def samples(self) -> Samples:
        if self._samples is None:
            self._samples = Samples(self.session, self.outbox, self._overlay)
        return self._samples

    def holds(self, rows: str) -> bool:
        """Whether a query has a row."""
        return bool(self.session.rows(f"{rows} LIMIT 1"))

    def require_closure(self) -> None:
        """To be called before reading anything that is inferred."""
        version, refusal = self.memory.outdated or (None, None)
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
        known: tuple[int, T] | None = self.memory.findings.get(kind)
        if not known or known[0] != version:
            known = self.memory.findings[kind] = (version, find())
        return known[1]

    def left_by_its_write(self, kind: type[T]) -> T | None:
        """One of the `notes` of this write, or of the one that made this version."""
        version, notes = (self.version, self.notes) if self._changing else self.memory.handed_on
        found: T | None = notes.get(kind) if version == self.version else None
        return found

    @property
    def counts(self) -> Index | None:
        """The index, if it has just the facts of this snapshot."""
        is_untouched = self.journal is not None and self.journal.is_empty and not self.session.statements
        return self.index if is_untouched or not self._changing else None

    @property
    def tables(self) -> Tables:
        """Where SQL reads this snapshot."""
        return self._overlay.tables

    @property
    def into(self) -> Tables:
        """Where its new rows go."""
        return self._overlay.into

    @property
    def is_overlaid(self) -> bool:
        """Whether it has rows that no other session sees, and that last only as long as its scope."""
        return self._overlay is not NO_OVERLAY

    @contextmanager
    def extended(self, **seen: str) -> Iterator["Snapshot"]:
        """For a while, a copy to which a chase may add. `seen` has conditions on the stored rows that it keeps."""
        other, index = self._changing_copy(self.statistics), self.counts
        other.meta = replace(self.meta)
        with overlaid(
            self.session, self.tables, {table: seen.get(table, "true") for table in Tables._fields}
        ) as overlay:
            other._overlay, other.dictionary = overlay, self.dictionary.within(overlay)
            if index and "quads" not in seen:
                other._draft = Draft(index, self._keeper.room_in_a_draft)
            with other:
                yield other

    def _changing_copy(self, statistics: Statistics) -> "Snapshot":
        other = copy.copy(self)
        other.statistics, other._changing, other._may_draft = statistics, True, True
        other.journal, other._draft, other._samples, other.notes = None, None, None, {}
        return other

    def moved(self, session: Session, dictionary: Dictionary) -> "Snapshot":
        """A copy with no quads, whose tables another engine keeps."""
        other = self._changing_copy(Statistics())
        other.session, other.dictionary, other.index, other._may_draft = session, dictionary, None, False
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
        other = self._changing_copy(self.statistics + beyond)
        other.is_upper = True
        with overlaid(
            self.session, self.tables, {"quads": "true", "clashes": "true"}, lasting={"quads": UPPER}
        ) as overlay:
            other._overlay = overlay
            try:
                yield other
            finally:
                other.index = other._draft = None  # Its dictionary is this one's.
