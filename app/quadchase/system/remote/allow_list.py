"""The addresses that the operator allows to be fetched."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import unquote

from quadchase.errors import ForbiddenError, ParseError
from quadchase.syntax.documents.findings import clipped

if TYPE_CHECKING:
    import httpx

_PORTS = {"http": 80, "https": 443}
# Some server would take each of these for a step upward, out of an allowed path.
_UPWARD = re.compile(r"(?:^|[/\\])\.\.(?:$|[/\\;\x00- ])")


class _Address(NamedTuple):
    """A URL as it is compared."""

    origin: tuple[str, bytes, int]
    path: str
    query: bytes

    def is_under(self, prefix: "_Address") -> bool:
        """A prefix ends at a whole segment or parameter, so /data does not allow /database."""
        if self.origin != prefix.origin:
            return False
        if prefix.query:
            return self.path == prefix.path and (self.query + b"&").startswith(prefix.query + b"&")
        return self.path == prefix.path or self.path.startswith(prefix.path.removesuffix("/") + "/")


def _parsed(text: str) -> tuple["httpx.URL", _Address]:
    """By the parser of the client itself, so that what is checked is what is fetched. Raises ValueError."""
    import httpx  # Most commands never need it.

    try:
        url = httpx.URL(text).copy_with(fragment=None)
    except httpx.InvalidURL as error:
        raise ValueError(str(error)) from None
    if url.scheme not in _PORTS or not url.raw_host:
        raise ValueError("it is no http or https address")
    if url.userinfo:
        raise ValueError("it holds a user name or a password")
    if url.port is not None and not 0 < url.port < 1 << 16:
        raise ValueError("its port is out of range")
    path = url.raw_path.partition(b"?")[0].decode()
    if _UPWARD.search(unquote(unquote(path))):
        raise ValueError("its path has an escaped '..'")
    return url, _Address((url.scheme, url.raw_host, url.port or _PORTS[url.scheme]), path, url.query)


def shown(url: str) -> str:
    """For a message, without any password."""
    return f"<{clipped(re.sub(r'(?<=//)[^/?#]*@', '', url, count=1))}>"


class AllowList:
    """Some prefixes of http and https addresses. It is false if there are none."""

    def __init__(self, prefixes: Iterable[str]) -> None:
        self._prefixes = []
        for prefix in prefixes:
            try:
                if "*" in prefix:
                    raise ValueError("a prefix has no '*'")
                self._prefixes.append(_parsed(prefix)[1])
            except ValueError as error:
                hint = "give the start of the addresses, such as https://example.org/sparql"
                raise ParseError(f"{shown(prefix)} is not a value of allow-fetch: {error}", hint=hint) from None

    def __bool__(self) -> bool:
        return bool(self._prefixes)

    def checked(self, text: str) -> "httpx.URL":
        """The URL to fetch, if it is allowed."""
        try:
            url, address = _parsed(text)
        except ValueError as error:
            raise ForbiddenError(f"{shown(text)} cannot be fetched: {error}") from None
        if not any(map(address.is_under, self._prefixes)):
            hint = "the operator can allow it with --allow-fetch"
            raise ForbiddenError(f"{shown(text)} is not among the addresses that may be fetched", hint=hint)
        return url
