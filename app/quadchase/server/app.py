"""Assembles the application, and runs it."""

import socket

import uvicorn
from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException

from quadchase.errors import NotFoundError, QuadchaseError
from quadchase.server import console, explanations, graph_store, management, operations, protocol
from quadchase.server.gate import Gate
from quadchase.server.metrics import Metrics
from quadchase.server.policy import Policy
from quadchase.server.problems import MethodError, problem
from quadchase.server.work import Work
from quadchase.system.access import Access


async def _unrouted(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and error.status_code == 405:
        allowed = (error.headers or {}).get("Allow", "")
        return problem(MethodError(f"{request.method} is not allowed here", allow=allowed))
    return problem(
        NotFoundError("there is no such route", hint="the routes are /sparql, /store, /rules, /contexts and /status")
    )


def create_app(access: Access, policy: Policy) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False, exception_handlers={HTTPException: _unrouted})
    work, metrics = Work(access, policy), Metrics()
    routers = (
        protocol.routes(work),
        graph_store.routes(work),
        management.rule_routes(work),
        management.context_routes(work),
        operations.routes(work, metrics),
        explanations.routes(work),
        console.routes(),
    )
    for router in routers:
        app.include_router(router)
    app.add_middleware(Gate, policy=policy, metrics=metrics)
    return app


def bind(host: str, port: int) -> socket.socket:
    """Taken before any loading, so that a port in use fails at once. It accepts nothing until `run`."""
    try:
        family, kind, protocol_number, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.socket(family, kind, protocol_number)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError as error:
        raise QuadchaseError(
            f"cannot listen on {host}, port {port}: {error.strerror}", hint="choose another --host or --port"
        ) from error
    return listener


def run(access: Access, policy: Policy, listener: socket.socket) -> None:
    config = uvicorn.Config(
        create_app(access, policy),
        log_config=None,
        access_log=False,
        server_header=False,
        http="h11",
        h11_max_incomplete_event_size=1 << 20,  # Clients put long queries in the URL.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=5,
    )
    uvicorn.Server(config).run([listener])
