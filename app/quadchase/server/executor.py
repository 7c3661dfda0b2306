"""Runs the system's blocking work off the event loop, and stops it when the client goes away."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from typing import TypeVar

from fastapi import Request
from starlette.requests import ClientDisconnect
from starlette.types import Receive

from quadchase.errors import QuadchaseError
from quadchase.server.policy import Policy
from quadchase.server.problems import BusyError
from quadchase.server.shutdown import Shutdown
from quadchase.system.api import Deadline, Role, System, View, WouldWaitError, Write, WriteReport

T = TypeVar("T")
# That of the running request. It has no default, so work that has lost its request cannot reach the store.
ROLE: ContextVar[Role | None] = ContextVar("role")


@contextmanager
def cancelled_on_disconnect(receive: Receive, deadline: Deadline) -> Iterator[None]:
    async def wait() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        deadline.cancel()

    waiting = asyncio.create_task(wait())
    try:
        yield
    except asyncio.CancelledError:
        deadline.cancel()
        raise
    except QuadchaseError:
        if waiting.done():
            raise ClientDisconnect from None
        raise
    finally:
        waiting.cancel()


class Executor:
    """The threads that do the work. Readers have their own, so that waiting writers cannot starve them."""

    def __init__(self, system: System, policy: Policy, shutdown: Shutdown) -> None:
        self._system = system
        self.policy = policy
        self._readers = ThreadPoolExecutor(policy.max_queries + 4, "quadchase-reader")
        self._writers = ThreadPoolExecutor(16, "quadchase-writer")
        self._queries = 0
        self._shutdown = shutdown

    @property
    def system(self) -> System:
        """As the running request may use it. This is the routes' only way to the store."""
        role = ROLE.get()
        return self._system if role is None else self._system.as_role(role)

    def deadline(self, seconds: float | None = None) -> Deadline:
        return self._shutdown.deadline(seconds or self.policy.timeout)

    async def reading(self, job: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._readers.submit(copy_context().run, job))

    async def read(self, job: Callable[[View], T]) -> T:
        """The job is tried on the event loop first, so it must do nothing slow or lasting before it asks the view."""
        deadline = self.deadline()
        with suppress(WouldWaitError), self.system.reading(deadline, at_once=True) as view:
            return job(view)

        def run() -> T:
            with self.system.reading(deadline) as view:
                return job(view)

        return await self.reading(run)

    async def write(
        self, request: Request, job: Callable[[Write], object], deadline: Deadline | None = None, dry_run: bool = False
    ) -> WriteReport:
        """The request's body must have been read."""
        deadline = deadline or self.deadline()

        self._shutdown.spare_writer()
        with cancelled_on_disconnect(request.receive, deadline):
            return await asyncio.wrap_future(self._writers.submit(self.system.write, job, deadline, dry_run))

    def require_query_slot(self) -> None:
        if self._queries >= self.policy.max_queries:
            raise BusyError(
                f"{self.policy.max_queries} queries are running already", hint="try again soon, or raise --max-queries"
            )

    @contextmanager
    def query_slot(self) -> Iterator[None]:
        self.require_query_slot()
        self._queries += 1
        try:
            yield
        finally:
            self._queries -= 1
