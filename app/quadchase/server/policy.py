"""What a server allows, and how much. Every command imports this module, so it must not import FastAPI."""

import ipaddress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from quadchase.server.access import AccessFile
from quadchase.server.public_url import PublicUrl
from quadchase.system.api import LIMITS, Flag, setting, size_in_bytes

SPARQL_TIMEOUT = 300.0


@lru_cache(maxsize=32)
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower().rstrip(".") == "localhost" or host.lower().endswith(".localhost")


def _in_lower_case(names: list[str]) -> tuple[str, ...]:
    return tuple(name.lower() for name in names)


def _public_url(text: str) -> PublicUrl | None:
    return PublicUrl.parse(text) if text else None


@dataclass(frozen=True)
class Policy:
    """The address, the access rules and the limits of a server. Each setting is a flag of `serve`.

    `timeout` holds for every request; without it, only SPARQL has one.
    """

    host: str = setting("127.0.0.1", Flag("The address to listen on.", "ADDRESS"))
    port: int = setting(8000, Flag("The port; 0 takes a free one.", "PORT", min=0, max=65535))
    public_url: PublicUrl | None = setting(
        None,
        Flag(
            "The address under which a proxy serves it, such as https://example.org/kg/.",
            "URL",
            type=str,
            convert=_public_url,
        ),
    )
    token: str | None = setting(None, Flag("Writes need this secret.", "T"))
    access: AccessFile | None = setting(
        None,
        Flag("A file of roles, with the contexts that each may read and write.", "FILE", type=Path, convert=AccessFile),
    )
    private: bool = setting(False, Flag("Reads need the token too."))
    read_only: bool = setting(False, Flag("Refuse every write."))
    union_default_graph: bool = setting(False, Flag("Unless a request says otherwise, the default graph is the union."))
    allowed_hosts: tuple[str, ...] | None = setting(
        None,
        Flag(
            "A further Host name to answer to on loopback, as behind a proxy.",
            "NAME",
            name="allow-host",
            type=list[str],
            convert=_in_lower_case,
        ),
    )
    max_upload: int = setting(
        "20GB", Flag("The largest upload, after decompression.", "SIZE", group=LIMITS, type=str, convert=size_in_bytes)
    )
    max_query: int = setting(
        "32MB", Flag("The longest query, update or rule set.", "SIZE", group=LIMITS, type=str, convert=size_in_bytes)
    )
    max_queries: int = setting(64, Flag("The most queries at once.", "N", group=LIMITS, min=1))
    timeout: float | None = None

    @property
    def why_read_only(self) -> str | None:
        if self.read_only:
            return "the server was started with --read-only"
        if not (self.token or self.access) and not is_loopback(self.host):
            return f"the server is read-only because it listens on {self.host} and has no --token"
        return None
