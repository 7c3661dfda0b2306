"""What every request passes through: the host check, CORS, errors, the log and the metrics."""

import asyncio
import errno
import logging
import time

from fastapi import Request, Response
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from quadchase.errors import DiskFullError, QuadchaseError, TimedOutError
from quadchase.server import auth
from quadchase.server.access import ADMINISTRATOR
from quadchase.server.compression import Compressing, is_wanted
from quadchase.server.console import is_static
from quadchase.server.executor import ROLE
from quadchase.server.metrics import Metrics
from quadchase.server.policy import Policy
from quadchase.server.problems import StoppingError, problem
from quadchase.server.request_log import Entry, RequestLog
from quadchase.server.shutdown import Shutdown

_log = logging.getLogger("quadchase.requests")
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_EVERY_RESPONSE = [
    (b"access-control-allow-origin", b"*"),
    (b"access-control-expose-headers", b"Quadchase-Answers, Quadchase-Undecided, Quadchase-Hint, Link, ETag"),
    (b"vary", b"Accept-Encoding"),
    (b"x-content-type-options", b"nosniff"),
]
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, HEAD, POST",
    "Access-Control-Allow-Headers": (
        "Accept, Authorization, Cache-Control, Content-Encoding, Content-Type, If-Match, If-None-Match, "
        "X-Requested-With"
    ),
    "Access-Control-Max-Age": "86400",
}


class Middleware:
    """The middleware around all routes."""

    def __init__(
        self, app: ASGIApp, policy: Policy, metrics: Metrics, shutdown: Shutdown, requests: RequestLog | None
    ) -> None:
        self._requests = requests
        self._app = app
        self._policy = policy
        self._metrics = metrics
        self._shutdown = shutdown

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status, size, whole = time.perf_counter(), 0, 0, False

        async def sending(message: Message) -> None:
            nonlocal status, size, whole
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], *_EVERY_RESPONSE]
            else:
                size += len(message.get("body", b""))
                whole = not message.get("more_body")
            await send(message)

        self._metrics.running += 1
        try:
            with self._shutdown.request():
                await self._answer(scope, receive, Compressing(scope, sending) if is_wanted(scope) else sending)
        except ClientDisconnect:
            pass
        except (Exception, asyncio.CancelledError) as error:
            if isinstance(error, asyncio.CancelledError) and not self._shutdown.begun:
                raise
            response = problem(self._refusal(error), Request(scope).headers.get("sec-fetch-dest") == "empty")
            # Once a response has begun, leaving it unfinished makes the server cut the connection.
            if not status:
                await response(scope, receive, sending)
        finally:
            self._metrics.running -= 1
            seconds = time.perf_counter() - started
            method = scope["method"] if scope["method"] in _METHODS else "other"
            self._metrics.observe(method, getattr(scope.get("route"), "path", "other"), status or 499, seconds)
            if self._requests:
                client = (scope.get("client") or ["-"])[0]
                if self._policy.access:
                    client += f" {scope.get('role', '-')}"
                self._requests.add(
                    Entry(time.time(), client, method, scope["path"], status or 499, size, seconds, whole)
                )

    def _refusal(self, error: BaseException) -> QuadchaseError:
        if self._shutdown.begun and isinstance(error, TimedOutError | asyncio.CancelledError):
            return StoppingError(
                "the server is stopping, so this request was cancelled and changed nothing",
                hint="send it again when the server is back",
            )
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return DiskFullError("the disk is full where uploads wait", hint="free some space, or set TMPDIR")
        if isinstance(error, QuadchaseError):
            return error
        _log.error("a request failed", exc_info=error)
        return QuadchaseError("an internal error occurred; the server's log has the details")

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        auth.check_host(request, self._policy)
        if request.method == "OPTIONS":
            await Response(status_code=204, headers=_PREFLIGHT)(scope, receive, send)
            return
        if scope["path"] == "/health" or is_static(scope["path"]):
            await self._app(scope, receive, send)
            return
        role = auth.identify(request, self._policy)
        scope["role"] = role.name if role else ADMINISTRATOR
        before = ROLE.set(role)
        try:
            await self._app(scope, receive, send)
        finally:
            ROLE.reset(before)
