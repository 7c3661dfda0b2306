"""The time that the tableau may take for one query or one write."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from quadchase.store.garbage import uncollected
from quadchase.store.session import Deadline

BUDGET = 30.0
SPENT = "the time budget ran out"
# Of the time until the request's own timeout. The rest is for answering with what was found.
_SHARE = 0.6
T = TypeVar("T")


class _SpentError(Exception):
    """Ends a search whose time is up."""


class Budget:
    """The time that is left for the tableau, which tasks can share."""

    def __init__(self, seconds: float, deadline: Deadline) -> None:
        self._deadline = deadline
        self._end = time.monotonic() + min(seconds, _SHARE * deadline.left)
        self._ticks = 0
        self.spent = False

    @property
    def over(self) -> bool:
        return time.monotonic() >= self._end

    def check_deadline(self) -> None:
        self._deadline.check()

    def tick(self) -> None:
        if not self._ticks % 256:
            self._deadline.check()
            if self.over:
                self.spent = True
                raise _SpentError
        self._ticks += 1

    def shared(self, tasks: Collection[T]) -> Iterator[T]:
        """While each task is at hand, it has half the time left, so that a hard one leaves some for the rest."""
        end = self._end
        for place, task in enumerate(tasks, 1):
            now = time.monotonic()
            self._end = end if place == len(tasks) else min(end, (now + end) / 2)
            try:
                yield task
            finally:
                self._end = end

    @contextmanager
    def lasting(self, share: float = 1) -> Iterator[None]:
        """Leaves the block quietly once this share of the time left is spent."""
        end, now = self._end, time.monotonic()
        self._end, self._ticks = min(end, now + share * (end - now)), 0
        with uncollected(), suppress(_SpentError):
            yield
        self._end = end
