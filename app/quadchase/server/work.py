"""Runs the system's blocking work off the event loop, and stops it when the client goes away."""

import asyncio
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from fastapi import Request, Response
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from quadchase.errors import QuadchaseError
from quadchase.server.policy import Policy
from quadchase.server.problems import BusyError
from quadchase.sparql.results import Result
from quadchase.store.session import Watch
from quadchase.store.snapshot import Snapshot
from quadchase.system.access import Access
from quadchase.system.reports import WriteReport
from quadchase.system.transaction import Transaction

T = TypeVar("T")
_HELD_BACK = 1 << 20
# Malformed in every format that is served, for a client that cannot tell a cut connection from the end.
_BREAK = b'\n\x00<"quadchase: this response is incomplete: '


@contextmanager
def _cancelled_on_disconnect(receive: Receive, watch: Watch) -> Iterator[None]:
    async def wait() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        watch.cancel()

    waiting = asyncio.create_task(wait())
    try:
        yield
    except asyncio.CancelledError:
        watch.cancel()
        raise
    except QuadchaseError:
        if waiting.done():
            raise ClientDisconnect from None
        raise
    finally:
        waiting.cancel()


class Work:
    """Readers and writers have their own threads, so that waiting writers cannot starve readers."""

    def __init__(self, access: Access, policy: Policy) -> None:
        self.access = access
        self.policy = policy
        self._readers = ThreadPoolExecutor(policy.max_queries + 4, "quadchase-reader")
        self._writers = ThreadPoolExecutor(16, "quadchase-writer")
        self._queries = 0

    def watch(self) -> Watch:
        return Watch(self.policy.timeout)

    async def reading(self, job: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._readers.submit(job))

    async def read(self, job: Callable[[Snapshot], T]) -> T:
        def run() -> T:
            with self.access.reading(self.watch()) as snapshot:
                return job(snapshot)

        return await self.reading(run)

    async def write(
        self, request: Request, job: Callable[[Transaction], object], watch: Watch | None = None, dry_run: bool = False
    ) -> WriteReport:
        """The request's body must have been read."""
        watch = watch or self.watch()

        def run() -> WriteReport:
            with self.access.writing(watch, dry_run) as transaction:
                job(transaction)
            return transaction.report

        with _cancelled_on_disconnect(request.receive, watch):
            return await asyncio.wrap_future(self._writers.submit(run))

    @contextmanager
    def query_slot(self) -> Iterator[None]:
        if self._queries >= self.policy.max_queries:
            raise BusyError(
                f"{self.policy.max_queries} queries are running already", hint="try again soon, or raise --max-queries"
            )
        self._queries += 1
        try:
            yield
        finally:
            self._queries -= 1


class ResultResponse(Response):
    """A result, streamed. Its start is held back, so that most errors still get their own status."""

    def __init__(
        self, work: Work, produce: Callable[[Snapshot], Result], format: str, media_type: str, watch: Watch
    ) -> None:
        super().__init__(media_type=media_type, headers={"Vary": "Accept"})
        del self.headers["content-length"]
        self._work = work
        self._produce = produce
        self._format = format
        self._watch = watch

    def _chunks(self) -> Generator[bytes, None, None]:
        with self._work.access.reading(self._watch) as snapshot:
            result = self._produce(snapshot)
            self.headers["Quadchase-Answers"] = result.answers
            if result.undecided:
                self.headers["Quadchase-Undecided"] = str(result.undecided)
            yield from result.chunks(self._format)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        chunks = self._chunks()

        def more() -> tuple[bytes, bool]:
            taken, size = [], 0
            for chunk in chunks:
                taken.append(chunk)
                if (size := size + len(chunk)) >= _HELD_BACK:
                    return b"".join(taken), True
            return b"".join(taken), False

        async def write(body: bytes, unfinished: bool) -> None:
            # A client that stops reading must not keep its snapshot and its slot for ever.
            try:
                await asyncio.wait_for(
                    send({"type": "http.response.body", "body": body, "more_body": unfinished}), self._watch.patience
                )
            except TimeoutError:
                raise ClientDisconnect from None

        with self._work.query_slot(), _cancelled_on_disconnect(receive, self._watch):
            body, unfinished = await self._work.reading(more)
            try:
                if not unfinished:
                    self.headers["Content-Length"] = str(len(body))
                await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
                while unfinished and scope["method"] != "HEAD":
                    await write(body, True)
                    body, unfinished = await self._work.reading(more)
                await write(body, False)
            except Exception as error:
                if not isinstance(error, ClientDisconnect):
                    await write(_BREAK + getattr(error, "code", "error").encode(), True)
                raise
            finally:
                if unfinished:
                    await self._work.reading(chunks.close)
