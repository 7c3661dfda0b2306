"""Collects what one write does to the store, for the index to follow."""

import numpy as np

from quadchase.logic.configuration import Configuration
from quadchase.store.index.image import NARROW_OBJECT_SQL, Array
from quadchase.store.index.runs import Record
from quadchase.store.index.version import Commit, State
from quadchase.store.meta import Meta, Totals
from quadchase.store.session import Session

# After a write of more rows than this, a new index is cheaper than following it.
MAX_ROWS = 10_000
_COLUMNS = f"g, s, p, {NARROW_OBJECT_SQL}, level, stamp"


def created_graphs(session: Session) -> Array:
    return np.sort(session.table("SELECT g FROM graphs")["g"].to_numpy())


class Journal:
    """The rows that a write has removed. Those that it has added are found at its end, by their batches."""

    def __init__(self, session: Session, before: Meta) -> None:
        self._session = session
        self._before = before
        self._removed: list[Record] | None = []

    def note_removal(self, table: str, size: int) -> None:
        """Of a table of rows that are deleted from `quads`."""
        if self._removed is None or len(self._removed) + size > MAX_ROWS:
            self.give_up()
            return
        rows = self._session.rows(f"SELECT {_COLUMNS} FROM {table} WHERE stamp < {self._before.next_batch}")
        self._removed += map(Record._make, rows)

    def give_up(self) -> None:
        """For a write that cannot be followed row by row."""
        self._removed = None

    def commit(self, meta: Meta, configuration: Configuration) -> Commit | None:
        """None if the index cannot follow."""
        before, session = self._before, self._session
        if self._removed is None:
            return None
        new_rows = (meta.totals or Totals()).rows - (before.totals or Totals()).rows + len(self._removed)
        new_terms = meta.next_term - before.next_term
        if max(new_rows, new_terms) > MAX_ROWS:
            return None
        added, terms = [], []
        if meta.next_batch > before.next_batch:
            added = session.rows(f"SELECT {_COLUMNS} FROM quads WHERE stamp >= {before.next_batch}")
        if new_terms:
            terms = session.rows(f"SELECT id, text FROM terms WHERE id >= {before.next_term << 2}")
        state = State(meta, configuration, created_graphs(session))
        return Commit(state, self._removed, list(map(Record._make, added)), terms)
