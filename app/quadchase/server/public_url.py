"""The address at which clients reach the server, where a proxy stands in between."""

from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from quadchase.errors import ParseError
from quadchase.system.api import resolve_iri

_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class PublicUrl:
    """A server's public address, such as `https://example.org/kg`.

    `origin` is as a browser sends it, and `path` has no final slash.
    """

    host: str
    origin: str
    path: str

    @classmethod
    def parse(cls, text: str) -> "PublicUrl":
        refusal = ParseError(
            f"{text!r} is not a public URL",
            hint="give the console's address in ASCII, with no user, query or fragment, such as https://example.org/kg/",
        )
        try:
            resolve_iri(text)
            url = urlsplit(text)
            port = url.port
        except ValueError:
            raise refusal from None
        if url.scheme not in _PORTS or not url.hostname or not url.netloc.isascii():
            raise refusal
        if "@" in url.netloc or "?" in text or "#" in text:
            raise refusal
        host = f"[{url.hostname}]" if ":" in url.hostname else url.hostname
        authority = host if port in (None, _PORTS[url.scheme]) else f"{host}:{port}"
        return cls(host, f"{url.scheme}://{authority}", quote(url.path.rstrip("/"), safe="/%:@!$&'()*+,;="))

    def __str__(self) -> str:
        return self.origin + self.path
