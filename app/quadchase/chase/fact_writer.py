"""The only writer of the table `quads`. It numbers each batch, keeps the statistics, and enforces the cap."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from quadchase.chase.clauses import Delta
from quadchase.errors import LimitError
from quadchase.sql.operators import union_all
from quadchase.sql.relation import select_list
from quadchase.store import levels
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import Statistics, StatisticsCollector

_JOINS_AT_ONCE = 60
_OF_A_FACT = ("g", "s", "p", "o", "level")
_SMALL = 4_000_000


@dataclass
class Bookmark:
    """How far a group of rules has read."""

    batch: int
    unread: Statistics = field(default_factory=Statistics)


class FactWriter:
    """Adds facts to the store and removes them, and notes which each group of rules has yet to read."""

    def __init__(self, snapshot: Snapshot, max_derived: int) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._max_derived = max_derived
        self._bookmarks: list[Bookmark] = []
        self.collector = StatisticsCollector(snapshot.session, snapshot.dictionary)

    @property
    def statistics(self) -> Statistics:
        return self._snapshot.statistics

    def bookmark(self) -> Bookmark:
        self._bookmarks.append(Bookmark(self._snapshot.meta.next_batch))
        return self._bookmarks[-1]

    def read(self, bookmark: Bookmark) -> Delta:
        delta = Delta.since(bookmark.batch, bookmark.unread, self.statistics)
        bookmark.batch, bookmark.unread = self._snapshot.meta.next_batch, Statistics()
        return delta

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
            known = "quads" if before.rows < size else f"(FROM quads q SEMI JOIN facts f ON {same})"
            facts = f"WITH facts AS MATERIALIZED ({facts}) FROM facts f ANTI JOIN {known} q ON {same}"
        # In this order, a scan for a predicate or a class skips most of the table.
        batches = f"{batch} + step" if steps else batch
        size = self._session.run(
            f"INSERT INTO {self._snapshot.into('quads')} "
            f"SELECT g, s, p, o, level, {batches} FROM ({facts}) ORDER BY p, o"
        )
        if not size:
            return Statistics()
        added = self.collector.take(f"quads WHERE stamp >= {batch}", size)
        self._snapshot.statistics = before + added
        for bookmark in self._bookmarks:
            bookmark.unread += added
        if added.derived:
            self.check_room(self.statistics.derived)
        return added

    def remove(self, table: str, condition: str = "true") -> Statistics:
        """Delete the stored facts that are in the table and meet the condition."""
        session, before = self._session, self.statistics
        rows, size = session.temporary(
            "removed",
            f"SELECT * FROM (SELECT rowid AS place, * FROM quads WHERE {condition}) q SEMI JOIN {table} f "
            f"ON {levels.same_fact_sql('q', 'f')}",
        )
        removed = self.collector.take(rows, size) if size else Statistics()
        if size:
            if self._snapshot.journal:
                self._snapshot.journal.note_removal(rows, size)
            session.run(f"DELETE FROM quads WHERE rowid IN (SELECT place FROM {rows})")
            self._snapshot.statistics = before - removed
            unread = {
                batch: self.collector.take(f"quads WHERE stamp >= {batch}")
                for batch in {mark.batch for mark in self._bookmarks if mark.unread}
            }
            for bookmark in self._bookmarks:
                bookmark.unread = unread.get(bookmark.batch, Statistics())
        session.drop(rows)
        return removed
