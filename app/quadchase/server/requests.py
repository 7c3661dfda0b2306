"""Reads the parts of a request: parameters, the address and media types."""

import re
from email.message import Message
from functools import lru_cache
from urllib.parse import quote, unquote_to_bytes

from fastapi import Request

from quadchase.errors import ParseError
from quadchase.system.api import arguments

FORM = "application/x-www-form-urlencoded"


def _unquoted(encoded: bytes) -> str:
    encoded = encoded.replace(b"+", b" ")
    if b"%" not in encoded:
        return encoded.decode()
    try:  # This codec undoes escapes many times faster than urllib does.
        raw = encoded.replace(b"\\", b"\\\\").replace(b"%", b"\\x").decode("unicode_escape").encode("latin-1")
    except UnicodeDecodeError:  # A percent sign stands for itself.
        raw = unquote_to_bytes(encoded)
    return raw.decode()


def _pair(field: bytes) -> tuple[str, str]:
    name, _, value = field.partition(b"=")
    return _unquoted(name), _unquoted(value)


class Parameters:
    """The parameters of a URL, and of a form."""

    def __init__(self, *encoded: bytes) -> None:
        try:
            self._pairs = [_pair(field) for part in encoded for field in part.split(b"&") if field]
        except UnicodeDecodeError:
            raise ParseError("the request's parameters are not valid UTF-8") from None

    @classmethod
    def of(cls, request: Request, form: bytes = b"") -> "Parameters":
        return cls(request.scope["query_string"], form)

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self._pairs]

    def without(self, name: str) -> "Parameters":
        rest = Parameters()
        rest._pairs = [pair for pair in self._pairs if pair[0] != name]
        return rest

    def all(self, name: str) -> list[str]:
        return [value for key, value in self._pairs if key == name]

    def one(self, name: str) -> str | None:
        values = self.all(name)
        if len(values) > 1 and (name in ("query", "update") or len(set(values)) > 1):
            raise ParseError(f"the parameter {name} is given more than once")
        return values[0] if values else None

    def flag(self, name: str, default: bool = False) -> bool:
        value = self.one(name)
        if value is not None and value.lower() not in ("", "true", "1", "false", "0"):
            raise ParseError(f"{value!r} is not a value of {name}", hint="use true or false")
        return default if value is None else value.lower() not in ("false", "0")

    def count(self, name: str, default: int) -> int:
        value = self.one(name)
        if value is not None and not re.fullmatch(r"[0-9]{1,15}", value):
            raise ParseError(f"{value!r} is not a value of {name}", hint="use a whole number")
        return default if value is None else int(value)


def own_iri(request: Request) -> str:
    """The request's address without its parameters: the base of relative IRIs."""
    path = (request.scope.get("raw_path") or b"").decode("latin-1").partition("?")[0] or quote(request.url.path)
    root = (
        request.app.state.policy.public_url or f"{request.scope['scheme']}://{request.headers.get('host', 'localhost')}"
    )
    return arguments.iri(f"{root}{path}", "address")[1:-1]


@lru_cache(maxsize=32)
def content_type(header: str | None) -> tuple[str, str | None]:
    """The media type in lower case, or empty, and its charset."""
    if not header:
        return "", None
    if ";" not in header:
        return header.strip().lower(), None
    message = Message()
    message["content-type"] = header
    return header.partition(";")[0].strip().lower(), message.get_content_charset()
