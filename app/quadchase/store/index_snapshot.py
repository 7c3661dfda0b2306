"""A snapshot that is only the index. Whatever needs DuckDB raises `NeedsSqlError`, and is then done on a real one."""

from functools import cached_property
from typing import NoReturn

from quadchase.store.dictionary import Dictionary
from quadchase.store.index.budget import Budget, NeedsSqlError
from quadchase.store.index.version import Index
from quadchase.store.memory import Memory
from quadchase.store.overlay import NO_OVERLAY
from quadchase.store.session import Deadline, Session
from quadchase.store.snapshot import Snapshot


class _NoSession(Session):
    """A session without a connection."""

    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline

    def _errors(self) -> NoReturn:
        raise NeedsSqlError("it needs facts or findings that the index lacks")

    def name(self, role: str) -> NoReturn:
        self._errors()


class IndexSnapshot(Snapshot):
    """One version of the store, for work within a budget."""

    index: Index
    is_upper = False
    has_left_out_nodes = False  # Whether a query has passed over a fact for its invented node.
    _overlay = NO_OVERLAY

    def __init__(self, index: Index, memory: Memory, steps: int, deadline: Deadline) -> None:
        self.index = index
        self.budget = Budget(steps, deadline)
        self.session = _NoSession(deadline)
        self.meta, self.configuration, _ = index.state
        self.memory = memory
        self._statistics = memory.statistics.get(index.version)

    @cached_property
    def dictionary(self) -> Dictionary:  # type: ignore[override]
        return Dictionary(self.session, self.meta.next_term, self.memory.terms_of(self.meta), self.index)
