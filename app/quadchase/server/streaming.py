"""Sends a result as it is computed."""

import asyncio
import threading
from collections.abc import Callable, Generator
from contextlib import suppress

from fastapi import Request, Response
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from quadchase.server.conditions import Conditions, EntityTag
from quadchase.server.executor import Executor, cancelled_on_disconnect
from quadchase.system.api import Deadline, Result, View

_HELD_BACK = 1 << 20
# Malformed in every format that is served, for a client that cannot tell a cut connection from the end.
_BREAK = b'\n\x00<"quadchase: this response is incomplete: '


class ResultResponse(Response):
    """A result, streamed. Its start is held back, so that most errors still get their own status."""

    def __init__(
        self,
        executor: Executor,
        produce: Callable[[View], Result],
        format: str,
        media_type: str,
        deadline: Deadline,
        tag: Callable[[View], EntityTag] | None = None,
    ) -> None:
        super().__init__(media_type=media_type, headers={"Vary": "Accept"})
        del self.headers["content-length"]
        self._executor = executor
        self._produce = produce
        self._format = format
        self._deadline = deadline
        self._tag = tag

    def _chunks(self, conditions: Conditions) -> Generator[bytes, None, None]:
        with self._executor.system.reading(self._deadline) as view:
            result = self._produce(view)
            self.headers["Quadchase-Answers"] = result.answers
            if result.undecided:
                self.headers["Quadchase-Undecided"] = str(result.undecided)
            if self._tag:
                tag = self._tag(view)
                self.headers.update(tag.headers)
                if conditions.unmodified(tag):
                    self.status_code = 304
                    del self.headers["content-type"]
                    return
            yield from result.chunks(self._format)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        chunks = self._chunks(Conditions(Request(scope)))
        reading = threading.Lock()  # A cancelled request leaves its thread running.

        def more() -> tuple[bytes, bool]:
            taken, size = [], 0
            with reading:
                for chunk in chunks:
                    taken.append(chunk)
                    if (size := size + len(chunk)) >= _HELD_BACK:
                        return b"".join(taken), True
            return b"".join(taken), False

        def close() -> None:
            with reading:
                chunks.close()

        async def write(body: bytes, unfinished: bool, patience: float | None = None) -> None:
            # A client that stops reading must not keep its view and its slot for ever.
            try:
                await asyncio.wait_for(
                    send({"type": "http.response.body", "body": body, "more_body": unfinished}),
                    patience or self._deadline.patience,
                )
            except TimeoutError:
                raise ClientDisconnect from None

        with self._executor.query_slot(), cancelled_on_disconnect(receive, self._deadline):
            body, unfinished = await self._executor.reading(more)
            try:
                if not unfinished and self.status_code != 304:
                    self.headers["Content-Length"] = str(len(body))
                await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
                while unfinished and scope["method"] != "HEAD":
                    await write(body, True)
                    body, unfinished = await self._executor.reading(more)
                await write(body, False)
            except asyncio.CancelledError:  # The server is stopping, and cannot wait for this client.
                with suppress(ClientDisconnect):
                    await write(_BREAK + b"unavailable", True, patience=0.1)
                raise
            except Exception as error:
                if not isinstance(error, ClientDisconnect):
                    await write(_BREAK + getattr(error, "code", "error").encode(), True)
                raise
            finally:
                if unfinished:
                    await self._executor.reading(close)
