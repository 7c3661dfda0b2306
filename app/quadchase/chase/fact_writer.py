"""The only writer of the table `quads`. It numbers each batch, keeps the statistics, and enforces the cap."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial
from itertools import chain
from operator import is_not, itemgetter

from quadchase.chase.clauses import Delta
from quadchase.chase.news import Batch, Bookmark, Change, News
from quadchase.errors import LimitError
from quadchase.sql.operators import union_all
from quadchase.sql.relation import select_list
from quadchase.sql.scans import Facts
from quadchase.store import levels
from quadchase.store.index.journal import MAX_ROWS
from quadchase.store.index.runs import Record
from quadchase.store.layout import Level
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import FEW_FACTS, Statistics, StatisticsCollector

_JOINS_AT_ONCE = 60
_OF_A_FACT = ("g", "s", "p", "o", "level")
_SMALL = 4_000_000
_RECORD = "g, s, p, o, level, stamp"


class FactWriter:
    """Adds facts to the store and removes them, and notes which each group of rules has yet to read."""

    def __init__(self, snapshot: Snapshot, max_derived: int) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._quads = snapshot.tables.quads
        self._max_derived = max_derived
        self._bookmarks: list[Bookmark] = []
        self._last_counted: tuple[list[list[Record]], Statistics] = ([], Statistics())
        # While it is a list, each change is added to it.
        self.changes: list[Change] | None = None
        self.collector = StatisticsCollector(snapshot.session, snapshot.dictionary)

    @property
    def statistics(self) -> Statistics:
        return self._snapshot.statistics

    @property
    def facts(self) -> Facts:
        return Facts.of(self._snapshot)

    @property
    def derived(self) -> int:
        return self._snapshot.derived

    def bookmark(self) -> Bookmark:
        self._bookmarks.append(Bookmark(self._snapshot.meta.next_batch))
        return self._bookmarks[-1]

    def read(self, bookmark: Bookmark) -> News:
        news = News(bookmark.batch, bookmark.unread, partial(self._delta, bookmark.batch))
        bookmark.batch, bookmark.unread = self._snapshot.meta.next_batch, []
        return news

    def _delta(self, first: int, batches: list[Batch]) -> Delta:
        uncounted = [part.records or [] for part in batches if part.statistics is None]
        known, new = self._last_counted
        if len(known) != len(uncounted) or any(map(is_not, known, uncounted)):  # Often each step asks for the same.
            new = self.collector.count(chain.from_iterable(uncounted))
            self._last_counted = (uncounted, new)
        new = sum((part.statistics for part in batches if part.statistics is not None), new)
        return Delta.since(first, new, self.facts)

    def collect(self, queries: list[str], columns: Sequence[str] = _OF_A_FACT, pending: int = 0) -> tuple[str, int]:
        """The rows of the queries in a temporary table, perhaps with duplicates; and how many there are.

        A join can be too large to finish, so it is tried with a limit before it is run whole. `pending` counts
        the facts that the queries read and that are not stored yet.
        """
        session = self._session
        most = max(_SMALL, 4 * (self.statistics.rows + pending))
        # A union goes by position, and joins give their columns in any order.
        queries = [f"SELECT {select_list(columns)} FROM ({query})" for query in queries]
        table, size = session.temporary("found", f"{queries[0]} LIMIT 0") if len(queries) > _JOINS_AT_ONCE else ("", 0)
        for start in range(0, len(queries), _JOINS_AT_ONCE):
            rows = union_all(queries[start : start + _JOINS_AT_ONCE])
            kept = session.temporary_unless_vast("found", rows, most)
            if kept is None:
                self._refuse_if_vast(rows, columns)
                kept = session.temporary("found", f"SELECT DISTINCT * FROM ({rows})")
            part, count = kept
            if not table:
                return part, count
            size += session.run(f"INSERT INTO {table} FROM {part}")
            session.drop(part)
        return table, size

    def _refuse_if_vast(self, rows: str, columns: Sequence[str]) -> None:
        if not columns:  # All such rows are one.
            return
        room = self._max_derived + self.statistics.rows
        estimate = self._session.value(
            f"SELECT approx_count_distinct(hash({', '.join(columns)})) FROM (FROM ({rows}) LIMIT {4 * room})"
        )
        if estimate > 2 * room:  # Far beyond the sketch's error.
            raise self.overflow()

    def overflow(self) -> LimitError:
        return LimitError(
            f"the closure would hold more than {self._max_derived:,} derived quads",
            hint="look for a rule that pairs everything with everything, or raise --max-derived",
        )

    def check_room(self, derived: int) -> None:
        if derived > self._max_derived:
            raise self.overflow()

    def derive(self, queries: list[str], scopes: Scopes) -> None:
        """Store those conclusions that are new."""
        if not queries:
            return
        found, size = self.collect(queries)
        if size:
            wanted = f"NOT ({levels.IS_FROM_REGIME} AND {scopes.useless})"
            self._add(
                f"SELECT DISTINCT g, s, p, o, {levels.stored_sql(scopes.level)} AS level FROM {found} WHERE {wanted}",
                size,
            )
        self._session.drop(found)

    def derive_in_steps(self, table: str, size: int, steps: int, scopes: Scopes) -> Statistics:
        """Store a table of distinct conclusions. Each has a `step` below `steps`, and follows from earlier ones."""
        return self._add(
            f"SELECT g, s, p, o, {levels.stored_sql(scopes.level)} AS level, step FROM {table}", size, steps
        )

    def give(self, table: str, size: int) -> Statistics:
        """Store a table of distinct facts as asserted, in place of any that were inferred."""
        if self.statistics.derived:
            self.remove(table, levels.IS_DERIVED)
        return self._add(f"FROM {table}", size)

    def _add(self, facts: str, size: int, steps: int = 0) -> Statistics:
        batch = self._snapshot.meta.take_batches(steps or 1)
        before = self.statistics
        if before:
            same = levels.same_fact_sql("q", "f")
            # Hash the smaller side.
            known = self._quads if before.rows < size else f"(FROM {self._quads} q SEMI JOIN facts f ON {same})"
            facts = f"WITH facts AS MATERIALIZED ({facts}) FROM facts f ANTI JOIN {known} q ON {same}"
        # In this order, a scan for a predicate or a class skips most of the table.
        batches = f"{batch} + step" if steps else batch
        size = self._session.run(
            f"INSERT INTO {self._snapshot.into.quads} SELECT g, s, p, o, level, {batches} FROM ({facts}) ORDER BY p, o"
        )
        if not size:
            return Statistics()
        snapshot, rows = self._snapshot, f"{self._quads} WHERE stamp >= {batch}"
        records = self._listed(rows, size)
        added = self.collector.take(rows, size) if records is None else self.collector.count(records)
        snapshot.statistics = before + added
        self._announce(Batch(records, added))
        self._note(Change(False, records, added, f"(FROM {rows} AND stamp < {snapshot.meta.next_batch})"))
        if added.derived:
            self.check_room(self.derived)
        return added

    def _listed(self, rows: str, size: int) -> list[Record] | None:
        """Rows that SQL changes, given as the text that follows FROM. Python loses track of them if they are many."""
        snapshot = self._snapshot
        if size <= (MAX_ROWS if snapshot.journal and snapshot.journal.is_whole and snapshot.index else FEW_FACTS):
            return list(map(Record._make, self._session.rows(f"SELECT {_RECORD} FROM {rows}")))
        snapshot.drop_draft()
        return None

    def add(self, facts: Collection[tuple[int, int, int, int, int]]) -> None:
        """Store g, s, p, o and level of distinct facts that are new, without a statement."""
        if not facts:
            return
        snapshot = self._snapshot
        batch = snapshot.meta.take_batches(1)
        make, ending = tuple.__new__, (batch,)  # Twice as fast as Record's own constructor.
        records = [make(Record, fact + ending) for fact in facts]
        counts = Counter(map(itemgetter(4), facts))
        derived = sum(count for level, count in counts.items() if levels.level_of(level) != Level.ASSERTED)
        snapshot.outbox.add_facts(snapshot.into.quads, records)
        snapshot.count_later(records, derived)
        self._announce(Batch(records, None))
        self._note(Change(False, records))
        if derived:
            self.check_room(self.derived)

    def _note(self, change: Change) -> None:
        if self.changes is not None:
            self.changes.append(change)

    def _announce(self, batch: Batch) -> None:
        for bookmark in self._bookmarks:
            bookmark.unread.append(batch)
        for follower in (self._snapshot.draft, self._snapshot.journal):
            if follower and batch.records:
                follower.add(batch.records)

    def remove(self, table: str, condition: str = "true") -> None:
        """Delete the stored facts that are in the table and meet the condition. An overlay cannot."""
        session = self._session
        rows, size = session.temporary(
            "removed",
            f"SELECT * FROM (SELECT rowid AS place, * FROM quads WHERE {condition}) q SEMI JOIN {table} f "
            f"ON {levels.same_fact_sql('q', 'f')}",
        )
        if size:
            records = self._listed(rows, size)
            removed = self.collector.take(rows, size) if records is None else self.collector.count(records)
            session.run(f"DELETE FROM quads WHERE rowid IN (SELECT place FROM {rows})")
            self._withdraw(records, removed)
            self._note(Change(True, records, removed, rows))
        if self.changes is None:
            session.drop(rows)

    def discard(self, records: list[Record]) -> None:
        """Delete stored facts, without a statement."""
        if records:
            self._snapshot.outbox.remove_facts(records)
            self._withdraw(records, self.collector.count(records))
            self._note(Change(True, records))

    def _withdraw(self, records: list[Record] | None, removed: Statistics) -> None:
        snapshot = self._snapshot
        snapshot.statistics -= removed
        for follower in (snapshot.draft, snapshot.journal):
            if follower and records:
                follower.remove(records)
        gone, unread = set(records or ()), {}
        for bookmark in self._bookmarks:
            if bookmark.unread and bookmark.batch not in unread:
                if records is None or any(part.records is None for part in bookmark.unread):
                    parts = [Batch(None, self.collector.take(f"{self._quads} WHERE stamp >= {bookmark.batch}"))]
                else:
                    parts = [part.without(gone) for part in bookmark.unread]
                unread[bookmark.batch] = [part for part in parts if part.records or part.statistics]
            bookmark.unread = list(unread.get(bookmark.batch, ()))
