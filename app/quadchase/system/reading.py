"""Chooses the executor for a piece of reading: the index if it can do it within a budget, and else DuckDB."""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

from quadchase.store.index.budget import NeedsSqlError, OutgrownError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.session import Deadline
from quadchase.store.snapshot import Snapshot
from quadchase.store.steps import Steps

T = TypeVar("T")
# The steps of work that does not wait for anything, such as on a server's event loop.
STEPS_AT_ONCE = 8_000
# Beyond these, SQL is faster. It takes longer to start in a larger store.
STEPS, MAX_STEPS, FACTS_FOR_A_STEP = 60_000, 200_000, 100
# Work that the index has given up goes straight to SQL so many times, for so many kinds of work.
_SKIPS, _REMEMBERED = 50, 500


class WouldWaitError(Exception):
    """The work cannot be done at once. Nothing has come of it, and a reader that may wait can do it."""


class Snapshots(Protocol):
    """Where a reader gets its snapshots."""

    def indexed(self, deadline: Deadline, steps: Callable[[int], int], may_wait: bool) -> IndexSnapshot | None: ...

    def reading(self, deadline: Deadline) -> AbstractContextManager[Snapshot]: ...


@dataclass
class _Failure:
    """That the index gave some work up: why, with what budget, and how many more times to take that as read."""

    reason: str
    steps: float
    skips: int = _SKIPS


def _steps_at_once(facts: int) -> int:
    return STEPS_AT_ONCE


def budget_for(facts: int) -> int:
    return min(STEPS + facts // FACTS_FOR_A_STEP, max(STEPS, MAX_STEPS))


class Reader:
    """One reader's way to the store. Each piece of work sees one version, and no earlier one than the piece before.

    With `at_once`, it raises `WouldWaitError` in place of any work that is not brief.
    """

    def __init__(self, snapshots: Snapshots, deadline: Deadline, at_once: bool = False) -> None:
        self._snapshots = snapshots
        self._deadline = deadline
        self._at_once = at_once
        self._scope: ExitStack | None = None
        self._snapshot: Snapshot | None = None
        # Why the last piece of work went to SQL, if it did.
        self.reason: str | None = None

    @classmethod
    def of(cls, snapshots: Snapshots, snapshot: Snapshot) -> Self:
        """One that reads a snapshot which is open already, such as that of a write."""
        reader = cls(snapshots, snapshot.session.deadline)
        reader._snapshot = snapshot
        return reader

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._scope:
            self._scope.close()

    @property
    def snapshot(self) -> Snapshot:
        """The snapshot in DuckDB, which stays the same from its first use on."""
        if self._snapshot is None:
            if self._at_once:
                raise WouldWaitError
            self._scope = ExitStack()
            self._snapshot = self._scope.enter_context(self._snapshots.reading(self._deadline))
        return self._snapshot

    def deadline_to_wait(self) -> Deadline:
        """For work that waits for something else than the store."""
        if self._at_once:
            raise WouldWaitError
        return self._deadline

    def do(self, work: Callable[[Snapshot], T], key: Hashable = None, steps: Steps | None = None) -> T:
        """`key` is the same for the same work. With `steps`, those of the executor that did it are noted there."""
        self.reason = "the index is not ready"
        if self._snapshot is None:
            budget = _steps_at_once if self._at_once else budget_for
            snapshot = self._snapshots.indexed(self._deadline, budget, not self._at_once)
            if snapshot is not None and not self._has_failed(snapshot, key):
                snapshot.session.steps = steps
                try:
                    result = work(snapshot)
                except NeedsSqlError as error:
                    self._note_failure(snapshot, key, error)
                else:
                    self._deadline.check()
                    self.reason = None
                    return result
        if steps is not None:
            steps.clear()
            self.snapshot.session.steps = steps
        return work(self.snapshot)

    def _has_failed(self, snapshot: IndexSnapshot, key: Hashable) -> bool:
        failures = snapshot.index.changes.failures
        failure: _Failure | None = failures.get(key) if failures else None
        if failure is None or failure.steps < snapshot.budget.steps:
            return False
        failure.skips -= 1
        if failure.skips <= 0:
            failures.pop(key, None)
        self.reason = failure.reason
        return True

    def _note_failure(self, snapshot: IndexSnapshot, key: Hashable, error: NeedsSqlError) -> None:
        self.reason = str(error)
        if key is not None and isinstance(error, OutgrownError):
            failures = snapshot.index.changes.failures
            if len(failures) >= _REMEMBERED:
                failures.clear()
            failures[key] = _Failure(self.reason, snapshot.budget.steps)
