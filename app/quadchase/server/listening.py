"""Takes the port, and runs the application on it until a signal comes."""

import asyncio
import socket

import uvicorn

from quadchase.errors import QuadchaseError
from quadchase.server.app import create_app
from quadchase.server.policy import Policy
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


def run(system: System, policy: Policy, listener: socket.socket) -> None:
    shutdown = Shutdown()
    config = uvicorn.Config(
        create_app(system, policy, shutdown),
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="off",
        http="h11",
        h11_max_incomplete_event_size=1 << 20,  # Clients put long queries in the URL.
        timeout_keep_alive=75,
    )
    _Server(config, shutdown).run([listener])
