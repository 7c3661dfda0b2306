"""Makes one HTTP request of another server, within the allowed addresses, a deadline and a size."""

import asyncio
import ssl
import tempfile
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from functools import cache
from typing import IO, NamedTuple

import httpx

from quadchase.errors import ForbiddenError, LimitError, ParseError, QuadchaseError, RemoteError, TimedOutError
from quadchase.store.session import Deadline
from quadchase.syntax.compression import decompressed
from quadchase.syntax.documents.findings import clipped
from quadchase.syntax.encoding import BLOCK
from quadchase.system.remote.allow_list import AllowList, shown

_REDIRECTS = 10
# For a request that has no deadline of its own.
_SECONDS = 300
_BETWEEN_CHECKS = 0.05
JSON_LD = "application/ld+json"


class Call(NamedTuple):
    """A GET, or with a `form` a POST. `limit` is the most bytes of the reply."""

    url: str
    accept: str
    limit: int
    form: Mapping[str, str] | None = None


class Reply(NamedTuple):
    """A whole reply. `url` is the one after redirects, and `body` is no longer compressed."""

    url: str
    headers: httpx.Headers
    media_type: str
    charset: str | None
    body: IO[bytes]
    size: int

    @property
    def bound(self) -> str | None:
        """lower-bound or upper-bound, if quadchase or Virtuoso has marked it as not the exact answer."""
        mark: str = self.headers.get("quadchase-answers", "complete")
        if mark != "complete":
            return mark if mark == "lower-bound" else "upper-bound"
        is_cut = "x-sparql-maxrows" in self.headers or self.headers.get("x-sql-state") == "S1TAT"
        return "lower-bound" if is_cut else None


@cache
def _certificates() -> ssl.SSLContext:
    return ssl.create_default_context()


def _media_type(response: httpx.Response) -> str:
    return str(response.headers.get("content-type", "")).partition(";")[0].strip().lower()


def _elsewhere(response: httpx.Response, call: Call) -> str | None:
    """Where a redirect leads. A page may also link to its JSON-LD context, as schema.org does."""
    if response.has_redirect_location:
        return str(response.headers["location"])
    if call.accept.startswith(JSON_LD) and response.is_success and not _media_type(response).endswith("json"):
        link = response.links.get("alternate", {})
        return link["url"] if link.get("type") == JSON_LD else None
    return None


def _kept(body: IO[bytes], block: bytes, call: Call) -> None:
    body.write(block)
    if body.tell() > call.limit:
        hint = "ask for less, or raise --max-upload, and for SERVICE also --max-query"
        raise LimitError(f"the reply of {shown(call.url)} passes the limit of {call.limit:,} bytes", hint=hint)


async def _refusal(response: httpx.Response, call: Call) -> RemoteError:
    detail = f"{shown(call.url)} answered with the status {response.status_code}"
    if "content-encoding" not in response.headers and "html" not in _media_type(response):
        async for start in response.aiter_raw():
            return RemoteError(f"{detail}: {clipped(' '.join(start[:2000].decode(errors='replace').split()), 400)}")
    return RemoteError(detail)


async def _reply(response: httpx.Response, call: Call) -> Reply:
    if response.status_code not in (200, 203):
        raise await _refusal(response, call)
    coding = response.headers.get("content-encoding", "identity").lower()
    if coding not in ("identity", "gzip", "x-gzip"):
        raise RemoteError(f"{shown(call.url)} answered in the encoding {clipped(coding)}, which was not asked for")
    # httpx's own decoder has no limit on its output, and does not notice compressed data that is cut short.
    body: IO[bytes] = tempfile.SpooledTemporaryFile(BLOCK)  # noqa: SIM115
    async for block in response.aiter_raw():
        _kept(body, block, call)
    if coding != "identity":
        with body as packed:
            packed.seek(0)
            body = tempfile.SpooledTemporaryFile(BLOCK)  # noqa: SIM115
            for block in decompressed(packed, "gzip", BLOCK):
                _kept(body, block, call)
                await asyncio.sleep(0)  # For the deadline.
    size = body.tell()
    body.seek(0)
    return Reply(str(response.url), response.headers, _media_type(response), response.charset_encoding, body, size)


async def _exchange(call: Call, allowed: AllowList) -> Reply:
    url, form = allowed.checked(call.url), call.form
    headers = {"Accept": call.accept, "Accept-Encoding": "gzip", "User-Agent": "quadchase"}
    # The transport alone follows no redirect, keeps no cookie, and takes no proxy or password from the environment.
    async with httpx.AsyncHTTPTransport(verify=_certificates()) as transport:
        for _ in range(_REDIRECTS + 1):
            request = httpx.Request("POST" if form else "GET", url, headers=headers, data=form)
            response = await transport.handle_async_request(request)
            response.request = request
            try:
                if (location := _elsewhere(response, call)) is None:
                    return await _reply(response, call)
            finally:
                await response.aclose()
            try:
                url = allowed.checked(str(url.join(location)))
            except ForbiddenError as error:
                raise ForbiddenError(f"{shown(call.url)} redirects, and {error.detail}", hint=error.hint) from None
            form = None if response.status_code == 303 else form
    raise RemoteError(f"{shown(call.url)} redirects more than {_REDIRECTS} times")


async def _watched(call: Call, allowed: AllowList, deadline: Deadline) -> Reply:
    end = time.monotonic() + _SECONDS if deadline.left == float("inf") else float("inf")
    exchange = asyncio.create_task(_exchange(call, allowed))
    while not (await asyncio.wait([exchange], timeout=_BETWEEN_CHECKS))[0]:
        if deadline.over:
            error = deadline.error()
            raise type(error)(f"{error.detail}, while it waited for {shown(call.url)}", hint=error.hint)
        if time.monotonic() > end:
            raise TimedOutError(f"{shown(call.url)} took longer than {_SECONDS} seconds", hint="give a longer timeout")
    try:
        return exchange.result()
    except ParseError as error:
        raise RemoteError(f"the reply of {shown(call.url)} is malformed: {error.detail}") from None
    except QuadchaseError:
        raise
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        cause = clipped(str(error)) or type(error).__name__
        raise RemoteError(f"no whole reply came from {shown(call.url)}: {cause}") from None


def fetch(call: Call, allowed: AllowList, deadline: Deadline) -> Reply:
    """It runs on an event loop in a thread of its own, as only that can stop a reply that trickles in."""
    outcome: Future[Reply] = Future()

    async def run() -> None:
        try:
            outcome.set_result(await _watched(call, allowed, deadline))
        except BaseException as error:
            outcome.set_exception(error)

    deadline.check()
    threading.Thread(target=lambda: asyncio.run(run()), name="quadchase-fetch", daemon=True).start()
    return outcome.result()
