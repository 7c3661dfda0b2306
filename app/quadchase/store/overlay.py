"""Overlays let a session add rows to the store's tables for a while, without changing those tables.

An overlay has a view for each table, with its stored rows and the added ones. SQL that may run in one takes the names
of its tables from a snapshot.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from quadchase.store.session import Session


class Tables(NamedTuple):
    """A name for each table to which a chase adds rows."""

    quads: str = "quads"
    terms: str = "terms"
    keys: str = "keys"
    nodes: str = "nodes"
    samples: str = "samples"
    clashes: str = "clashes"


STORED = Tables()


class Overlay(NamedTuple):
    """`tables` are to be read, and new rows go `into` the others."""

    tables: Tables
    into: Tables


NO_OVERLAY = Overlay(STORED, STORED)


@contextmanager
def overlaid(
    session: Session, base: Tables, seen: Mapping[str, str], lasting: Mapping[str, str] | None = None
) -> Iterator[Overlay]:
    """An overlay of the tables in `seen`, each with a condition for the rows of the base that stay in view.

    New rows go to temporary tables, or to those of the store that `lasting` names. An error ends the session's
    transaction, and the overlay with it.
    """
    lasting = lasting or {}
    temporary = {table: session.name(f"more_{table}") for table in seen if table not in lasting}
    into, views = {**temporary, **lasting}, {table: session.name(f"all_{table}") for table in seen}
    statements = [f"CREATE TEMP TABLE {more} AS FROM {table} LIMIT 0" for table, more in temporary.items()]
    statements += [
        f"CREATE TEMP VIEW {view} AS FROM {getattr(base, table)} WHERE {seen[table]} UNION ALL FROM {into[table]}"
        for table, view in views.items()
    ]
    session.run("; ".join(statements))
    yield Overlay(base._replace(**views), Tables(**into))
    session.run("; ".join(f"DROP VIEW {view}" for view in views.values()))
    session.drop(*temporary.values())
