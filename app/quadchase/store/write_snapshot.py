"""The snapshot that a write changes, and its commit."""

from dataclasses import replace

from quadchase.logic.configuration import Configuration
from quadchase.store import catalog, census
from quadchase.store.database import Database
from quadchase.store.draft import Draft
from quadchase.store.index.journal import MAX_ROWS, Journal, created_graphs
from quadchase.store.index.keeper import IndexKeeper
from quadchase.store.index.version import Commit, Index, State
from quadchase.store.memory import Memory
from quadchase.store.meta import Meta, Totals, write_meta
from quadchase.store.session import Session
from quadchase.store.snapshot import Snapshot


class _Held(dict[str, bool]):
    """For some queries, whether they have a row."""


class WriteSnapshot(Snapshot):
    """Only the one whose turn it is to write may have one.

    Its `index` is that of the version from which it began, and its `journal` lists the changes since. Its `notes` go to
    the next write, if it commits.
    """

    journal: Journal
    _changing = _may_draft = True

    def __init__(self, database: Database, session: Session, memory: Memory, keeper: IndexKeeper) -> None:
        super().__init__(database, session, memory, keeper)
        self._saved = (replace(self.meta), self.configuration)
        self.journal = Journal()
        self._draft = Draft(self.index, keeper.room_in_a_draft) if self.index else None
        version, notes = memory.handed_on
        self.notes = dict(notes) if version == self.meta.version else {}
        self._held, self._held_at = _Held(self.notes.get(_Held, {})), session.statements

    def _find_version(self) -> tuple[Meta, Index | None]:
        if latest := self._keeper.current:  # No other write can have come since.
            return replace(latest.state.meta), latest
        meta, index = super()._find_version()
        return meta, index if meta.version else Index.empty(replace(meta), Configuration())

    def holds(self, rows: str) -> bool:
        """The answer is kept until SQL changes anything, so the query must read no table to which the outbox adds."""
        if self._held_at != self.session.statements:
            self._held, self._held_at = _Held(), self.session.statements
        if rows not in self._held:
            with self.session.aside():
                self._held[rows] = super().holds(rows)
        return self._held[rows]

    @property
    def is_closed_as_before(self) -> bool:
        """Whether it has kept the configuration and the regimes' rules with which it began."""
        meta, configuration = self._saved
        return self.configuration is configuration and self.meta.closed_by == meta.closed_by

    def commit(self) -> None:
        saved, configuration = self._saved
        session, meta, statistics = self.session, self.meta, self.statistics
        # First, since a caller compares the version with the store's to tell whether a failed commit has happened.
        meta.next_term, meta.version = self.dictionary.size, saved.version + 1
        meta.totals = Totals(statistics.rows, statistics.derived, statistics.inferred)
        session.send_unsent()
        self.notes[_Held] = self._held if self._held_at == session.statements else _Held()
        with session.aside():
            last = self.notes.get(census.Saved)
            self.notes[census.Saved] = census.save_if_due(session, statistics, meta.next_batch, last)
            if self.configuration != configuration or saved.settings is None:
                meta.settings = catalog.save(session, configuration, self.configuration)
                meta.configured = meta.version
            write_meta(session, saved, meta)
        changes = self._changes()
        session.deadline.check()  # A commit that fails costs the index.
        self.memory.keep(meta, self.configuration, statistics)
        self.memory.handed_on = (meta.version, self.notes)
        with self._keeper.following(meta, changes, None if saved.version else self.index):
            session.commit()

    def _changes(self) -> Commit | None:
        """None if the index cannot follow this write, or nobody needs it to."""
        if not (self.journal.is_whole and (self.index or self._keeper.is_wanted)):
            return None
        is_same = not self.session.statements
        created = self.index.state.created if self.index and is_same else created_graphs(self.session)
        terms = self.dictionary.added(MAX_ROWS)
        return None if terms is None else self.journal.commit(State(self.meta, self.configuration, created), terms)
