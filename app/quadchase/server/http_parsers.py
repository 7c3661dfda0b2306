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


def _is_ordinary(data: bytes) -> bool:
    """Whether the data begins with the whole head of a request that both parsers read alike."""
    line, end = _REQUEST_LINE.match(data), data.find(b"\r\n\r\n", 0, _LONGEST_HEAD)
    if not line or end < 0:
        return False
    headers = data[line.end() - 1 : end].lower()
    is_odd = b"\nupgrade" in headers or b"\ntransfer-encoding" in headers or b"\n " in headers or b"\n\t" in headers
    return not is_odd and headers.count(b"\nhost:") == 1


class _Joining:
    """A transport that sends the head of a response and its body in one packet, and so wakes the client only once."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._head = b""
        self._has_begun = False

    def write(self, data: bytes) -> None:
        if not self._has_begun:
            self._head, self._has_begun = data, True
            asyncio.get_running_loop().call_soon(self._flush)
        elif len(data) < _LONGEST_HEAD:
            head, self._head = self._head, b""
            self._transport.write(head + data)
        else:
            self._flush()
            self._transport.write(data)

    def _flush(self) -> None:
        if self._head and not self._transport.is_closing():
            head, self._head = self._head, b""
            self._transport.write(head)

    def __getattr__(self, name: str) -> Any:
        self._flush()
        return getattr(self._transport, name)


class HttpProtocol(HttpToolsProtocol):
    """A connection, until it has a request that is not ordinary."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._in_request = self._in_head = False
        self._head_size = 0

    def data_received(self, data: bytes) -> None:
        is_idle = not self._in_request and (self.cycle is None or self.cycle.response_complete)
        if is_idle and not _is_ordinary(data):
            self._unset_keepalive_if_required()
            self.connections.discard(self)
            other = H11Protocol(self.config, self.server_state, self.app_state)
            other.connection_made(self.transport)
            self.transport.set_protocol(other)
            other.data_received(data)
            return
        self._head_size += len(data)
        super().data_received(data)
        # A request that is sent before the last one is answered cannot be handed over, so it may have to be refused.
        if not self._in_head:
            self._head_size = 0
        elif self._head_size > 16 * _LONGEST_HEAD:
            self.send_400_response("The request's head is too long.")

    def on_message_begin(self) -> None:
        self._in_request = self._in_head = True
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._in_head = False
        if self.parser.should_upgrade():
            raise ValueError("a pipelined request offers an upgrade")  # Uvicorn answers 400.
        super().on_headers_complete()
        self.cycle.transport = cast(asyncio.Transport, _Joining(self.transport))

    def on_message_complete(self) -> None:
        self._in_request = False
        super().on_message_complete()
