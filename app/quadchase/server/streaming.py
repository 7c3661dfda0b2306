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
from quadchase.server.problems import hint_headers
from quadchase.system.api import Deadline, Result, View, WouldWaitError

_HELD_BACK = 1 << 20
# Malformed in every format that is served, for a client that cannot tell a cut connection from the end.
_BREAK = b'\n\x00<"quadchase: this response is incomplete: '


class ResultResponse(Response):
    """A result, which `produce` gives with its tag if it has one.

    A small one is made on the event loop. A large one is streamed from a thread, and its start is held back, so that
    most errors still get their own status.
    """

    def __init__(
        self,
        executor: Executor,
        produce: Callable[[View], tuple[Result, EntityTag | None]],
        format: str,
        media_type: str,
        deadline: Deadline,
    ) -> None:
        self.status_code, self.background = 200, None
        self._executor = executor
        self._produce = produce
        self._format = format
        self._content_type = f"{media_type}; charset=utf-8" if media_type.startswith("text/") else media_type
        self._deadline = deadline

    def _chunks(self, scope: Scope, at_once: bool) -> Generator[bytes, None, None]:
        with self._executor.system.reading(self._deadline, at_once) as view:
            result, tag = self._produce(view)
            self.raw_headers = [(b"vary", b"Accept"), (b"quadchase-answers", result.answers.encode())]
            if result.undecided:
                self.raw_headers.append((b"quadchase-undecided", b"%d" % result.undecided))
            if result.hints:
                self.raw_headers += hint_headers(result.hints)
            if tag:
                self.raw_headers += [(name.lower().encode(), value.encode()) for name, value in tag.headers.items()]
                if Conditions(Request(scope)).unmodified(tag):
                    self.status_code = 304
                    return
            self.raw_headers.append((b"content-type", self._content_type.encode()))
            yield from result.chunks(self._format)

    async def _start(self, send: Send, length: int | None) -> None:
        if length is not None and self.status_code != 304:
            self.raw_headers.append((b"content-length", b"%d" % length))
        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._executor.require_query_slot()
        try:
            body = b"".join(self._chunks(scope, at_once=True))
        except WouldWaitError:
            pass
        else:
            await self._start(send, len(body))
            await send({"type": "http.response.body", "body": body})
            return
        await self._stream(scope, receive, send)

    async def _stream(self, scope: Scope, receive: Receive, send: Send) -> None:
        chunks = self._chunks(scope, at_once=False)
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
                await self._start(send, None if unfinished else len(body))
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
