"""The facts as they are, as they were when the rules last had settled, and both together."""

from enum import Enum, auto

from quadchase.chase.news import Change
from quadchase.sql.scans import Facts
from quadchase.store.draft import Records
from quadchase.store.meta import Meta
from quadchase.store.outbox import facts_table
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import Statistics, StatisticsCollector

FIRST_BATCH = Meta().next_batch


class Time(Enum):
    """Which facts a body reads."""

    NOW = auto()
    BEFORE = auto()
    EVER = auto()  # A fact may be there twice.


class History:
    """The facts of before are those stored in a batch below `first`, whether or not they have been removed since."""

    def __init__(self, snapshot: Snapshot, older_than: int = 0) -> None:
        self.older_than = older_than  # The batch below which `View.OLDER` shows derived facts.
        self._snapshot = snapshot
        self.first = snapshot.meta.next_batch
        self._unsent: list[Change] = []
        # None once SQL has removed more than can be listed.
        self.removed: Records | None = Records()
        # The removed facts that SQL can read: tables, with their counts.
        self._sent: list[tuple[str, Statistics]] = []

    def note(self, removal: Change) -> None:
        self._unsent.append(removal)
        if removal.records is None:
            self.removed = None
        elif self.removed is not None:
            self.removed.add(removal.records)

    @property
    def had_facts(self) -> bool:
        return self.first > FIRST_BATCH

    def is_sweeping(self, change: Change) -> bool:
        """Whether it is quicker to run a body whole than to follow the change."""
        if change.records is not None or change.statistics is None:
            return False
        return 4 * change.statistics.rows > self._snapshot.statistics.rows

    def _send(self) -> None:
        snapshot, unsent, self._unsent = self._snapshot, self._unsent, []
        if records := [record for change in unsent for record in change.records or ()]:
            counts = StatisticsCollector(snapshot.session, snapshot.dictionary).count(records)
            self._sent.append((snapshot.session.keep("removed", facts_table(records)), counts))
        self._sent += [(one.rows, one.statistics) for one in unsent if one.records is None and one.statistics]

    def facts(self, time: Time) -> Facts:
        """For SQL. The statistics may overstate them."""
        statistics = self._snapshot.statistics
        if time is Time.NOW:
            return Facts.of(self._snapshot)
        self._send()
        tables = [self._snapshot.tables.quads, *(table for table, _ in self._sent)]
        rows = " UNION ALL ".join(f"SELECT g, s, p, o, level, stamp FROM {table}" for table in tables)
        statistics = sum((counts for _, counts in self._sent), statistics)
        return Facts(statistics, f"({rows})", f"stamp < {self.first}" if time is Time.BEFORE else "true")
