"""Collects what one write does to the facts, for the index to follow."""

from collections.abc import Collection, Iterable

import numpy as np

from quadchase.store.context_ids import SharedContext
from quadchase.store.index.image import Array, narrowed
from quadchase.store.index.runs import Record
from quadchase.store.index.version import Commit, State
from quadchase.store.session import Session
from quadchase.terms import Term

# After a write of more rows than this, a new index is cheaper than following it.
MAX_ROWS = 10_000


def created_graphs(session: Session) -> Array:
    return np.sort(session.table("SELECT g FROM graphs")["g"].to_numpy())


def _narrowed(records: Iterable[Record]) -> list[Record]:
    return [one._replace(o=narrowed(one.o)) if SharedContext.is_one(one.o) else one for one in records]


class Journal:
    """The rows that a write has added to `quads` and removed from it, as long as they are few."""

    def __init__(self) -> None:
        self.added: dict[Record, None] = {}
        self.removed: list[Record] = []
        self.is_whole = True

    @property
    def is_empty(self) -> bool:
        return self.is_whole and not (self.added or self.removed)

    def add(self, records: Collection[Record]) -> None:
        if self.is_whole and len(self.added) + len(records) <= MAX_ROWS:
            self.added.update(dict.fromkeys(records))
        else:
            self.give_up()

    def remove(self, records: Collection[Record]) -> None:
        if not self.is_whole or len(self.removed) + len(records) > MAX_ROWS:
            self.give_up()
            return
        for record in records:
            if record in self.added:
                del self.added[record]
            else:
                self.removed.append(record)

    def give_up(self) -> None:
        """For a write that cannot be followed row by row."""
        self.added, self.removed, self.is_whole = {}, [], False

    def commit(self, state: State, terms: list[tuple[int, Term]]) -> Commit:
        return Commit(state, _narrowed(self.removed), _narrowed(self.added), terms)
