"""Finds the terms that a store still uses, and removes the others now and then. No id is ever given twice."""

from collections.abc import Iterable

from quadchase.store.context_ids import NAME_SQL, TautologyCopy
from quadchase.store.layout import DEFAULT_GRAPH_ID, UPPER
from quadchase.store.outbox import rows_sql
from quadchase.store.snapshot import Snapshot

_IN_USE = (
    f"SELECT unnest([{NAME_SQL}, s, p, o]) AS id FROM quads UNION ALL SELECT rule FROM nodes "
    "UNION ALL SELECT unnest(frontier) FROM nodes UNION ALL SELECT id FROM samples "
    f"UNION ALL SELECT rule FROM clashes UNION ALL SELECT g FROM graphs UNION ALL SELECT {DEFAULT_GRAPH_ID}"
)
_IN_UPPER = (
    f" UNION ALL SELECT unnest([{TautologyCopy.original_sql()}, s, p, o]) FROM {UPPER} UNION ALL SELECT g FROM verdicts"
)
# A sweep reads the whole store. It is due after so many deleted quads, or one for every so many that are stored.
MIN_DELETED, _STORED_FOR_A_DELETED = 20_000, 50


def in_use(has_bounds: bool) -> str:
    """A query for the `id` of each term that a table refers to."""
    return f"SELECT DISTINCT id FROM ({_IN_USE + _IN_UPPER if has_bounds else _IN_USE})"


def is_due(snapshot: Snapshot) -> bool:
    return snapshot.meta.deleted >= max(MIN_DELETED, snapshot.statistics.rows // _STORED_FOR_A_DELETED)


def sweep(snapshot: Snapshot, kept: Iterable[int]) -> None:
    """The last thing that a write does, since its dictionary still has the terms that go. Those in `kept` stay."""
    session, meta = snapshot.session, snapshot.meta
    wanted = f"{in_use(snapshot.has_bounds)} UNION ALL {rows_sql([(number,) for number in kept], ['id'])}"
    unused, size = session.temporary("unused", f"SELECT id FROM terms ANTI JOIN ({wanted}) USING (id)")
    meta.deleted = 0
    if size:
        session.run("; ".join(f"DELETE FROM {table} WHERE id IN (FROM {unused})" for table in ("terms", "keys")))
        meta.swept = meta.version + 1
        snapshot.drop_draft()  # The index has them too, and is made anew.
