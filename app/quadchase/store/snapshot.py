"""One consistent view of the store: what a query or a write works on."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from quadchase.errors import QuadchaseError
from quadchase.logic.configuration import Configuration
from quadchase.store import catalog
from quadchase.store.database import Database
from quadchase.store.dictionary import Dictionary
from quadchase.store.draft import Draft
from quadchase.store.index.journal import MAX_ROWS, Journal, created_graphs
from quadchase.store.index.keeper import IndexKeeper
from quadchase.store.index.runs import Record
from quadchase.store.index.version import Commit, Index, State
from quadchase.store.layout import UPPER, UPPER_VERSION, Method
from quadchase.store.meta import Meta, Totals, read_meta, write_meta
from quadchase.store.outbox import Outbox
from quadchase.store.overlay import NO_OVERLAY, overlaid
from quadchase.store.session import Session
from quadchase.store.statistics import FEW_FACTS, Statistics, StatisticsCollector
from quadchase.terms import Term

_WORTH_SAVING = 100_000
_BATCHES_BETWEEN_SAVES = 2000
_GROWING = ("quads", "terms", "keys", "nodes", "samples", "clashes")
T = TypeVar("T")


class _Census(NamedTuple):
    """The batch and the number of facts at which the statistics were last saved."""

    batch: int = 0
    size: int = 0


class _Held(dict[str, bool]):
    """For some queries, whether they have a row."""


@dataclass
class Memory:
    """What sessions share, each entry under the version of the store that it is true of."""

    terms: dict[int, dict[Term, int]] = field(default_factory=dict)  # Under the version of the last sweep.
    configurations: dict[int, Configuration] = field(default_factory=dict)
    statistics: dict[int, Statistics] = field(default_factory=dict)
    findings: dict[type, tuple[int, Any]] = field(default_factory=dict)
    # What the write that made a version has left for the next one.
    handed_on: tuple[int, dict[type, Any]] = (-1, {})
    # A version whose closure is an earlier release's, and why no new one could be made.
    outdated: tuple[int, QuadchaseError] | None = None

    def terms_of(self, meta: Meta) -> dict[Term, int]:
        if (terms := self.terms.get(meta.swept)) is None:
            self.terms = {meta.swept: (terms := {})}
        return terms

    def keep(self, meta: Meta, configuration: Configuration, statistics: Statistics) -> None:
        # The one before stays too, for readers that began before the commit.
        self.configurations = dict(list(self.configurations.items())[-1:]) | {meta.configured: configuration}
        self.statistics = dict(list(self.statistics.items())[-1:]) | {meta.version: statistics}


class Snapshot:
    """One version of the store: its session, dictionary, statistics and configuration, and perhaps its index.

    A write's `index` is that of the version from which it began. Its `journal` lists what it has changed since, its
    `draft` has the outcome while Python can read that, and its `notes` go to the next write if it commits.
    """

    journal: Journal | None = None
    _draft: Draft | None = None
    _may_draft = False
    _uncounted: Sequence[Record] = ()
    _derived_since = 0

    def __init__(
        self, database: Database, session: Session, memory: Memory, keeper: IndexKeeper, changing: bool = False
    ) -> None:
        self._keeper = keeper
        self._changing = changing
        self._overlay = NO_OVERLAY
        self.is_upper = False
        self.database = database
        self.session = session
        latest = keeper.current if changing else None  # No other write can have come since.
        with session.aside():
            self.meta = replace(latest.state.meta) if latest else read_meta(session)
        self.index = keeper.observe(self.meta)
        self._memory = memory
        self._statistics = memory.statistics.get(self.meta.version)
        if not self.meta.version:  # Never written to.
            self._statistics = Statistics()
        configured = self.meta.configured
        self.configuration = memory.configurations.get(configured) or catalog.load(session, self.meta)
        memory.configurations.setdefault(configured, self.configuration)
        self._saved = (replace(self.meta), self.configuration)
        self.notes: dict[type, Any] = {}
        if changing:
            self._begin_write()
        self.outbox = Outbox(session)
        self.dictionary = Dictionary(session, self.meta.next_term, memory.terms_of(self.meta), self.index, self.outbox)

    def _begin_write(self) -> None:
        if not self.meta.version:
            self.index = Index.empty(replace(self.meta), self.configuration)
        self.journal, self._may_draft = Journal(), True
        self._draft = Draft(self.index, self._keeper.room_in_a_draft) if self.index else None
        version, notes = self._memory.handed_on
        self.notes = dict(notes) if version == self.meta.version else {}
        self._held, self._held_at = _Held(self.notes.get(_Held, {})), self.session.statements

    @property
    def statistics(self) -> Statistics:
        if self._statistics is None:
            with self.session.aside():
                self._statistics = self._recount()
            self._memory.statistics.setdefault(self.meta.version, self._statistics)
        if self._uncounted:
            # A domain is copied whenever it grows, which many small writes would feel.
            collector, is_small = StatisticsCollector(self.session, self.dictionary), self._statistics.rows <= FEW_FACTS
            self.statistics = self._statistics + collector.count(self._uncounted, all_domains=is_small)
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
            index = self._keeper.private(self.session, State(meta, self.configuration, created_graphs(self.session)))
            if index is None:
                self._may_draft = False
            else:
                self.dictionary.rebase(index)
                self._draft = Draft(index, self._keeper.room_in_a_draft)

    def holds(self, rows: str) -> bool:
        """Whether a query has a row, for a write. It must not read a table to which the outbox adds."""
        if self._held_at != self.session.statements:
            self._held, self._held_at = _Held(), self.session.statements
        if rows not in self._held:
            with self.session.aside():
                self._held[rows] = bool(self.session.rows(f"{rows} LIMIT 1"))
        return self._held[rows]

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

    @property
    def is_closed_as_before(self) -> bool:
        """Whether a write has kept the configuration and the regimes' rules with which it began."""
        meta, configuration = self._saved
        return self.configuration is configuration and self.meta.closed_by == meta.closed_by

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
        is_untouched = self.journal is not None and self.journal.is_empty and not self.session.statements
        return self.index if is_untouched or not self._changing else None

    @property
    def memory(self) -> Memory:
        return self._memory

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
        other, index = self._changing_copy(self.statistics), self.counts
        other.meta = replace(self.meta)
        with overlaid(self.session, {table: seen.get(table, "true") for table in _GROWING}) as overlay:
            other._overlay, other.dictionary = overlay, self.dictionary.within(overlay)
            if index and "quads" not in seen:
                other._draft = Draft(index, self._keeper.room_in_a_draft)
            yield other

    def _changing_copy(self, statistics: Statistics) -> "Snapshot":
        other = copy.copy(self)
        other.statistics, other._changing, other._may_draft = statistics, True, True
        other.journal, other._draft, other.notes = None, None, {}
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
            if _Census not in self.notes:
                self.notes[_Census] = _Census(*(self.session.rows("SELECT stamp, size FROM census") or [()])[0])
            then, size = self.notes[_Census]
            if abs(statistics.rows - size) >= _WORTH_SAVING or batch - then > _BATCHES_BETWEEN_SAVES:
                self.notes[_Census] = _Census(batch, statistics.rows)
                self.session.run("DELETE FROM census")
                with self.session.lend(pa.table({"tallies": [statistics.as_json()]})) as table:
                    self.session.run(f"INSERT INTO census SELECT {batch}, {statistics.rows}, tallies FROM {table}")

    def commit(self) -> None:
        saved, configuration = self._saved
        session, meta, statistics = self.session, self.meta, self.statistics
        # First, since a caller compares the version with the store's to tell whether a failed commit has happened.
        meta.next_term, meta.version = self.dictionary.size, saved.version + 1
        session.send_unsent()
        self.notes[_Held] = self._held if self._held_at == session.statements else _Held()
        with session.aside():
            self._save_statistics(statistics)
            if self.configuration != configuration or saved.settings is None:
                meta.settings = catalog.save(session, configuration, self.configuration)
                meta.configured = meta.version
            write_meta(session, saved, meta)
        changes = self._changes()
        session.deadline.check()  # A commit that fails costs the index.
        self._memory.keep(meta, self.configuration, statistics)
        self._memory.handed_on = (meta.version, self.notes)
        with self._keeper.following(meta, changes, None if saved.version else self.index):
            session.commit()

    def _changes(self) -> Commit | None:
        """None if the index cannot follow this write, or nobody needs it to."""
        if not (self.journal and self.journal.is_whole and (self.index or self._keeper.is_wanted)):
            return None
        is_same = not self.session.statements
        created = self.index.state.created if self.index and is_same else created_graphs(self.session)
        terms = self.dictionary.added(MAX_ROWS)
        return None if terms is None else self.journal.commit(State(self.meta, self.configuration, created), terms)
