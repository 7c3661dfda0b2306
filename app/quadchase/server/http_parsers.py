"""Reads ordinary requests with httptools, which is fast, and hands a connection to h11 for any other.

httptools takes no address of over 64 kB, sets no limit on headers, and drops the body of a request that offers an
upgrade, as those of Java's client do.
"""

import asyncio
import re
from typing import Any, cast

from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_LONGEST_HEAD = 60_000
_REQUEST_LINE = re.compile(rb"(?:GET|POST|HEAD|PUT|DELETE) /[!\"$-~]*+ HTTP/1\.1\r\n")
_LENGTH = re.compile(rb"\ncontent-length: *+([0-9]{1,18})\r")


def _ordinary_size(data: bytes) -> int | None:
    """The size with its body of the first request, if its whole head is here and both parsers read it alike."""
    line, end = _REQUEST_LINE.match(data), data.find(b"\r\n\r\n", 0, _LONGEST_HEAD)
    if not line or end < 0:
        return None
    headers = data[line.end() - 1 : end + 1].lower()
    is_odd = b"\nupgrade" in headers or b"\ntransfer-encoding" in headers or b"\n " in headers or b"\n\t" in headers
    if is_odd or headers.count(b"\nhost:") != 1:
        return None
    lengths = headers.count(b"\ncontent-length")
    if not lengths:
        return end + 4
    length = _LENGTH.search(headers)
    return end + 4 + int(length[1]) if length and lengths == 1 else None


class _Joining:
    """A transport that sends the head of a response and its body in one packet, and so wakes the client only once."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._head = b""
        self._has_begun = False

    def write(self, data: bytes) -> None:
        if not self._has_begun:
            self._head, self._has_begun = data, True
            asyncio.get_running_loop().call_soon(self.flush)
        elif len(data) < _LONGEST_HEAD:
            head, self._head = self._head, b""
            self._transport.write(head + data)
        else:
            self.flush()
            self._transport.write(data)

    def flush(self) -> None:
        if self._head and not self._transport.is_closing():
            head, self._head = self._head, b""
            self._transport.write(head)

    def __getattr__(self, name: str) -> Any:
        self.flush()
        return getattr(self._transport, name)


class HttpProtocol(HttpToolsProtocol):
    """A connection, until it has a request that is not ordinary.

    httptools is given one request at a time, since it could not hand over one that it has begun to read.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._unread = 0  # Bytes of the current request.
        self._early = b""  # What has come after it, and waits for its response.

    def data_received(self, data: bytes) -> None:
        while data and not self.transport.is_closing():
            if not self._unread:
                if self.cycle is not None and not self.cycle.response_complete:
                    self._early += data
                    self.flow.pause_reading()
                    return
                data = data.lstrip(b"\r\n")  # Some clients end a body with a line break that its length leaves out.
                self._unread = _ordinary_size(data) or 0
                if data and not self._unread:
                    self._hand_over(data)
                    return
            part, data = data[: self._unread], data[self._unread :]
            self._unread -= len(part)
            if part:
                super().data_received(part)

    def _hand_over(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        self.connections.discard(self)
        other = H11Protocol(self.config, self.server_state, self.app_state)
        other.connection_made(self.transport)
        self.transport.set_protocol(other)
        other.data_received(data)

    def on_headers_complete(self) -> None:
        super().on_headers_complete()
        self.cycle.transport = cast(asyncio.Transport, _Joining(self.transport))

    def on_response_complete(self) -> None:
        super().on_response_complete()
        if self._early:
            cast(_Joining, self.cycle.transport).flush()
            early, self._early = self._early, b""
            self.data_received(early)
