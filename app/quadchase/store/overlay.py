"""Overlays let a session add rows to the store's tables for a while, without changing those tables.

Within an overlay's scope, a table's name reads its stored rows and the added ones, so the same SQL serves in and out of
it. A session can have one overlay at a time.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from quadchase.store.session import Session


@dataclass(frozen=True)
class Overlay:
    """For each of some tables of the store, the table that takes its new rows."""

    additions: Mapping[str, str]

    def into(self, table: str) -> str:
        """Where new rows of one of the store's tables go."""
        return self.additions.get(table, table)


NO_OVERLAY = Overlay({})


@contextmanager
def overlaid(session: Session, seen: Mapping[str, str], lasting: Mapping[str, str] | None = None) -> Iterator[Overlay]:
    """An overlay of the tables in `seen`, each with a condition for the stored rows that stay in view.

    New rows go to temporary tables, or to those of the store that `lasting` names. An error ends the session's
    transaction, and the overlay with it.
    """
    lasting = lasting or {}
    temporary = {table: session.name(f"more_{table}") for table in seen if table not in lasting}
    overlay = Overlay({**temporary, **lasting})
    tables = [f"CREATE TEMP TABLE {more} AS FROM {table} LIMIT 0" for table, more in temporary.items()]
    views = [
        f"CREATE TEMP VIEW {table} AS FROM {session.stored(table)} WHERE {seen[table]} UNION ALL FROM {more}"
        for table, more in overlay.additions.items()
    ]
    session.run("; ".join(tables + views))
    yield overlay
    session.run("; ".join(f"DROP VIEW temp.main.{table}" for table in overlay.additions))
    session.drop(*temporary.values())
