"""Reads a request's body: whole, decoded and within its limit, or not at all."""

import asyncio
import io
import json
import tempfile
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from typing import IO, Any, NamedTuple

from fastapi import Request
from starlette.formparsers import MultiPartException, MultiPartParser

from quadchase.errors import ParseError, TooLargeError, UnknownFormatError
from quadchase.server.problems import LengthRequiredError
from quadchase.server.requests import content_type
from quadchase.system.api import BLOCK, COMPRESSED_ENDINGS, decode_text, decompressed

# Each content coding's first byte, and its compression.
_CODINGS = {"gzip": (b"\x1f", "gzip"), "x-gzip": (b"\x1f", "gzip"), "bzip2": (b"B", "bzip2"), "xz": (b"\xfd", "xz")}
_COMPRESSED_TYPES = ("application/gzip", "application/x-gzip", "application/x-bzip2", "application/x-xz")
# What some clients send in place of no body.
_NOTHING = (b"", b"{}", b"null")


class Part(NamedTuple):
    """One uploaded document."""

    stream: IO[bytes]
    filename: str | None
    content_type: str | None


class _Limit(NamedTuple):
    """A size in bytes, and the flag that sets it."""

    size: int
    flag: str

    def check(self, size: int) -> None:
        if size > self.size:
            raise TooLargeError(
                f"the request is larger than {self.size:,} bytes", hint=f"split it, or raise {self.flag}"
            )


class _Multipart(MultiPartParser):
    """Starlette's parser, made to note the closing boundary. By itself it takes a body that was cut for whole."""

    closed = False

    def on_end(self) -> None:
        self.closed = True


def _coding(request: Request) -> str | None:
    names = ",".join(request.headers.getlist("content-encoding")).lower().split(",")
    coding = ", ".join(name.strip() for name in names if name.strip() not in ("", "identity"))
    if coding and coding not in _CODINGS:
        raise UnknownFormatError(f"the content encoding {coding!r} is not supported", hint="use gzip")
    return coding or None


def _check_framing(request: Request) -> None:
    """In both cases, a PUT would replace its target by less than the client meant."""
    headers = request.headers
    if "content-range" in headers:
        raise ParseError("a document cannot be sent in ranges", hint="send all of it, without Content-Range")
    has_length = "content-length" in headers or "transfer-encoding" in headers
    if request.method == "PUT" and "content-type" in headers and not has_length:
        raise LengthRequiredError(
            "the request has a Content-Type, but neither a Content-Length nor chunks",
            hint="for an empty document, send Content-Length: 0",
        )


async def _received(request: Request, limit: _Limit) -> AsyncGenerator[bytes, None]:
    """The body as it was sent. If the connection ends first, Starlette raises ClientDisconnect."""
    _check_framing(request)
    compressed = _coding(request) or content_type(request.headers.get("content-type"))[0] in _COMPRESSED_TYPES
    limit.check(int(request.headers.get("content-length", 0)))
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        limit.check(size)
        yield chunk
    if compressed and not size:
        raise ParseError("the compressed data is cut short: the body is empty")


@asynccontextmanager
async def _spooled(chunks: AsyncIterator[bytes]) -> AsyncIterator[IO[bytes]]:
    with tempfile.SpooledTemporaryFile(1 << 20) as file:
        async for chunk in chunks:
            file.write(chunk)
        file.seek(0)
        yield file


async def _decoded(request: Request, limit: _Limit) -> AsyncGenerator[bytes, None]:
    """The body without its content coding."""
    coding = _coding(request)
    if coding is None:
        async for chunk in _received(request, limit):
            yield chunk
        return
    mark, name = _CODINGS[coding]
    async with _spooled(_received(request, limit)) as file:
        # A proxy may have decoded the body and left the header.
        compressed = file.read(1) == mark
        file.seek(0)
        blocks = decompressed(file, name, BLOCK) if compressed else iter(lambda: file.read(BLOCK), b"")
        size = 0
        while block := await asyncio.to_thread(lambda: next(blocks, b"")):
            size += len(block)
            limit.check(size)
            yield block


async def small_body(request: Request, limit: int) -> bytes:
    return b"".join([chunk async for chunk in _decoded(request, _Limit(limit, "--max-query"))])


async def no_body(request: Request, limit: int) -> None:
    """For DELETE, where a body would be meant to narrow what is deleted."""
    if (await small_body(request, limit)).strip() not in _NOTHING:
        raise ParseError(
            f"{request.method} takes no body",
            hint="put parameters in the URL; to delete some triples, send DELETE DATA to /sparql",
        )


def _is_empty(stream: IO[bytes]) -> bool:
    empty = not stream.read(1)
    stream.seek(0)
    return empty


def _files(items: list[tuple[str, Any]]) -> list[Part]:
    parts = []
    for name, item in items:
        if isinstance(item, str):
            raise ParseError(
                f"the part {name!r} is not a file", hint="give each part a filename, and put parameters in the URL"
            )
        if _is_empty(item.file):
            if not item.filename:
                continue  # A form sends this where no file was chosen.
            if item.filename.lower().endswith(COMPRESSED_ENDINGS):
                raise ParseError("the compressed data is cut short: the file is empty", source=item.filename)
        parts.append(Part(item.file, item.filename, item.content_type))
    if not parts:
        raise ParseError("the multipart body holds no file")
    return parts


@asynccontextmanager
async def uploads(request: Request, size: int, body: bytes | None = None) -> AsyncIterator[list[Part]]:
    """The body, or each file of a multipart one, on disk: a slow client must not hold up other writers.

    `body` is given if `small_body` has read it already.
    """
    header, limit = request.headers.get("content-type"), _Limit(size, "--max-upload")
    if body is not None:
        limit.check(len(body))
        yield [Part(io.BytesIO(body), None, header)]
        return
    if content_type(header)[0] != "multipart/form-data":
        # It stays compressed on disk, as a document's reader decompresses it.
        async with _spooled(_received(request, limit)) as file:
            yield [Part(file, None, header)]
        return
    parser = _Multipart(request.headers, _decoded(request, limit), max_files=10_000)
    try:
        form = await parser.parse()
    except (MultiPartException, ValueError) as error:
        raise ParseError(f"the multipart body is malformed: {error}") from error
    try:
        if not parser.closed:
            raise ParseError("the multipart body is cut short: it has no closing boundary")
        yield _files(form.multi_items())
    finally:
        await form.close()


def json_object(body: bytes, example: str) -> dict[str, Any]:
    try:
        given = json.loads(decode_text(body))
    except json.JSONDecodeError as error:
        raise ParseError(f"the body is not JSON: {error.msg}", line=error.lineno, column=error.colno) from None
    except (RecursionError, ValueError):
        given = None
    if not isinstance(given, dict):
        raise ParseError("the body must be a JSON object", hint=f"such as {example}")
    return given
