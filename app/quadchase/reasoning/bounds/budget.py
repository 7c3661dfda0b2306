"""The time that the tableau may take for one query or one write."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from quadchase.store.session import Watch

BUDGET = 30.0
# Of the time until the request's own timeout. The rest is for answering with what was found.
_SHARE = 0.6


class _SpentError(Exception):
    pass


class Budget:
    def __init__(self, seconds: float, watch: Watch) -> None:
        self._watch = watch
        self._end = time.monotonic() + min(seconds, _SHARE * watch.left)
        self._ticks = 0
        self.spent = False

    def tick(self) -> None:
        if not self._ticks % 256:
            self._watch.check()
            if time.monotonic() >= self._end:
                self.spent = True
                raise _SpentError
        self._ticks += 1

    @contextmanager
    def lasting(self, share: float = 1) -> Iterator[None]:
        """Leaves the block quietly once this share of the time left is spent."""
        end, now = self._end, time.monotonic()
        self._end, self._ticks = min(end, now + share * (end - now)), 0
        with suppress(_SpentError):
            yield
        self._end = end
