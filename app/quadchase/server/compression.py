"""Compresses a response with gzip, if its client asks for that.

Starlette's middleware would ignore q=0, keep a strong ETag as it is, and hold back the end of a broken-off response.
"""

import asyncio
import re
import zlib

from starlette.datastructures import MutableHeaders
from starlette.types import Message, Scope, Send

# What follows an entity tag, within its quotes, where the bytes are compressed.
TAG_ENDING = "+gzip"
_SMALLEST = 1000
_ON_THE_LOOP = 1 << 16  # More bytes would hold up other requests.
_FASTEST = 1
_CODING = re.compile(rb"(?:^|,)\s*(gzip|x-gzip|\*)\s*(?:;\s*q\s*=\s*([01](?:\.[0-9]*)?)\s*)?(?=,|$)")


def is_wanted(scope: Scope) -> bool:
    for name, value in scope["headers"]:
        if name == b"accept-encoding":
            weights = {coding: float(weight or 1) for coding, weight in _CODING.findall(value[:500].lower())}
            return weights.get(b"gzip", weights.get(b"x-gzip", weights.get(b"*", 0))) > 0
    return False


def _mark_tag(headers: MutableHeaders) -> None:
    if tag := headers.get("etag"):
        headers["etag"] = f'{tag[:-1]}{TAG_ENDING}"'


class Compressing:
    """Takes the place of `send` for one response. Its first piece decides whether compression is worth it."""

    def __init__(self, scope: Scope, send: Send) -> None:
        self._scope = scope
        self._send = send
        self._start: Message | None = None
        self._compressor: zlib._Compress | None = None

    async def __call__(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self._start = message
            return
        body, more = message.get("body", b""), message.get("more_body", False)
        start, self._start = self._start, None
        if start and start["status"] in (200, 201) and (more or len(body) >= _SMALLEST):
            self._compressor = zlib.compressobj(_FASTEST, wbits=16 + zlib.MAX_WBITS)
        if self._compressor:
            is_small = len(body) <= _ON_THE_LOOP
            body = self._packed(body, more) if is_small else await asyncio.to_thread(self._packed, body, more)
            message = {**message, "body": body}
        if start:
            self._describe(start, None if more else len(body))
            await self._send(start)
        await self._send(message)

    def _packed(self, body: bytes, more: bool) -> bytes:
        assert self._compressor
        return self._compressor.compress(body) + self._compressor.flush(zlib.Z_SYNC_FLUSH if more else zlib.Z_FINISH)

    def _describe(self, start: Message, length: int | None) -> None:
        if self._compressor:
            headers = MutableHeaders(scope=start)
            headers["content-encoding"] = "gzip"
            if length is None:
                del headers["content-length"]
            elif "content-length" in headers:  # A HEAD of a long result has only its first piece.
                headers["content-length"] = str(length)
            _mark_tag(headers)
        elif start["status"] == 304 and TAG_ENDING.encode() in dict(self._scope["headers"]).get(b"if-none-match", b""):
            _mark_tag(MutableHeaders(scope=start))
