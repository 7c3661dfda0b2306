"""Ends the requests that are still running when the server stops."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakSet

from quadchase.system.api import Deadline

_SECONDS_TO_NOTICE = 1


class Shutdown:
    """The running requests and their deadlines, kept so that they can be stopped. Touched only from the event loop."""

    def __init__(self) -> None:
        self.begun = False
        self._deadlines: WeakSet[Deadline] = WeakSet()
        self._requests: set[asyncio.Task[object]] = set()
        self._writers: WeakSet[asyncio.Task[object]] = WeakSet()

    @contextmanager
    def request(self) -> Iterator[None]:
        task = asyncio.current_task()
        assert task
        self._requests.add(task)
        try:
            yield
        finally:
            self._requests.discard(task)

    def deadline(self, seconds: float | None) -> Deadline:
        deadline = Deadline(seconds)
        self._deadlines.add(deadline)
        if self.begun:
            deadline.cancel()
        return deadline

    def spare_writer(self) -> None:
        """The present request begins a write. Only its thread can tell whether that commits, so it is waited for."""
        task = asyncio.current_task()
        assert task
        self._writers.add(task)

    async def stop(self) -> None:
        """Stop all work, and then the requests that wait for their clients. Each sends its own answer."""
        self.begun = True
        for deadline in list(self._deadlines):
            deadline.cancel()
        if self._requests:
            await asyncio.wait(self._requests, timeout=_SECONDS_TO_NOTICE)
        for task in self._requests.difference(self._writers):
            task.cancel()
        if self._requests:
            await asyncio.wait(self._requests)
