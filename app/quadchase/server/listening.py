"""Takes the port, and runs the application on it until a signal comes."""

import asyncio
import gc
import socket
from importlib.util import find_spec
from typing import Literal

import uvicorn

from quadchase.errors import QuadchaseError
from quadchase.server.app import create_app
from quadchase.server.policy import Policy
from quadchase.server.request_log import RequestLog
from quadchase.server.shutdown import Shutdown
from quadchase.system.api import System

_GRACE_SECONDS = 5


def bind(host: str, port: int) -> socket.socket:
    """Taken before any loading, so that a port in use fails at once. It accepts nothing until `run`."""
    # On Windows, SO_REUSEADDR would let a second server take a port that is in use.
    option = getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR)
    try:
        family, kind, protocol_number, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.socket(family, kind, protocol_number)
        listener.setsockopt(socket.SOL_SOCKET, option, 1)
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "that is not a host name"
        raise QuadchaseError(
            f"cannot listen on {host}, port {port}: {reason}", hint="choose another --host or --port"
        ) from error
    return listener


class _Server(uvicorn.Server):
    """Uvicorn's server, with another end to the grace period. Its own answers 500, even for a write that commits."""

    def __init__(self, config: uvicorn.Config, requests: Shutdown) -> None:
        super().__init__(config)
        self._requests = requests

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        draining = asyncio.create_task(super().shutdown(sockets))
        await asyncio.wait([draining], timeout=_GRACE_SECONDS)
        await self._requests.stop()
        await asyncio.wait([draining], timeout=1)
        for connection in list(self.server_state.connections):  # Their clients have stopped reading.
            connection.transport.abort()
        await draining


def _http_protocol() -> type[asyncio.Protocol] | Literal["h11"]:
    if find_spec("httptools") is None:  # It has no wheel for this platform.
        return "h11"
    from quadchase.server.http_parsers import HttpProtocol

    return HttpProtocol


def run(system: System, policy: Policy, listener: socket.socket) -> None:
    shutdown, log = Shutdown(), RequestLog()
    config = uvicorn.Config(
        create_app(system, policy, shutdown, log),
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="off",
        http=_http_protocol(),
        ws="none",
        h11_max_incomplete_event_size=1 << 20,  # Clients put long queries in the URL.
        timeout_keep_alive=75,
    )
    system.prepare_index()
    gc.freeze()  # Or each collection would search all that FastAPI has imported.
    try:
        _Server(config, shutdown).run([listener])
    finally:
        log.flush()
