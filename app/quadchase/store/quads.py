"""The quads that a write is to add or remove, as ids: a query for g, s, p and o or, if they are few, a list."""

from typing import TypeAlias

from quadchase.store import levels
from quadchase.store.index.runs import Fact
from quadchase.store.outbox import rows_sql, rows_table
from quadchase.store.session import Session

Quads: TypeAlias = str | list[Fact]
# More than these are faster in SQL, from their first statement to their last consequence.
MAX_LISTED = 5000
_INLINE = 200
ASSERTED = f"SELECT g, s, p, o FROM quads WHERE {levels.IS_ASSERTED}"


def as_query(session: Session, quads: Quads) -> str:
    if isinstance(quads, str):
        return quads
    if len(quads) <= _INLINE:
        return rows_sql(quads, "gspo")
    return f"FROM {session.keep('listed', rows_table(quads, 'gspo'))}"


def without(session: Session, quads: Quads, others: Quads) -> Quads:
    if isinstance(quads, list) and isinstance(others, list):
        excluded = set(others)
        return [quad for quad in quads if quad not in excluded]
    return f"FROM ({as_query(session, quads)}) ANTI JOIN ({as_query(session, others)}) USING (g, s, p, o)"
