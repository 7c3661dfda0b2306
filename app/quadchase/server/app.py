"""Assembles the application."""

from collections.abc import Callable, Sequence
from functools import partial

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from quadchase.errors import NotFoundError
from quadchase.server import console, explanations, graph_store, management, monitoring, openapi, prefixes, protocol
from quadchase.server.executor import Executor
from quadchase.server.metrics import Metrics
from quadchase.server.middleware import Middleware
from quadchase.server.policy import Policy
from quadchase.server.problems import MethodError, problem
from quadchase.server.request_log import RequestLog
from quadchase.server.shutdown import Shutdown
from quadchase.server.unprefixed import Unprefixed
from quadchase.system.api import System


async def _unrouted(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and error.status_code == 405:
        allowed = (error.headers or {}).get("Allow", "")
        return problem(MethodError(f"{request.method} is not allowed here", allow=allowed))
    return problem(
        NotFoundError("there is no such route", hint="queries go to /sparql, and /openapi.json lists all routes")
    )


class _Shortcut:
    """Sends SPARQL requests past FastAPI's layers, which take longer than a small query does."""

    def __init__(
        self, app: FastAPI, routes: Sequence[BaseRoute], executor: Executor, middleware: Callable[[ASGIApp], ASGIApp]
    ) -> None:
        self._app = app
        self._executor = executor
        self._routes = {route.path: route for route in routes if isinstance(route, APIRoute)}
        self._direct = middleware(self._answer)

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await protocol.answer(self._executor, Request(scope, receive))
        await response(scope, receive, send)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        route = self._routes.get(scope.get("path", ""))
        if route is None or scope.get("method") not in ("GET", "POST"):
            await self._app(scope, receive, send)
            return
        scope["app"], scope["route"] = self._app, route
        await self._direct(scope, receive, send)


def routers(executor: Executor, metrics: Metrics) -> tuple[APIRouter, ...]:
    """All routes. Those of the SPARQL protocol come first."""
    return (
        protocol.routes(executor),
        graph_store.routes(executor),
        management.rule_routes(executor),
        management.context_routes(executor),
        prefixes.routes(executor),
        monitoring.routes(executor, metrics),
        explanations.routes(executor),
        openapi.routes(executor.policy),
        console.routes(),
    )


def create_app(
    system: System, policy: Policy, shutdown: Shutdown | None = None, log: RequestLog | None = None
) -> ASGIApp:
    system.limit_fetching(policy.max_upload, min(policy.max_upload, policy.max_query))
    shutdown = shutdown or Shutdown()
    app = FastAPI(openapi_url=None, redirect_slashes=False, exception_handlers={HTTPException: _unrouted})
    executor, metrics = Executor(system, policy, shutdown), Metrics()
    routed = routers(executor, metrics)
    for router in routed:
        app.include_router(router)
    app.state.policy = policy
    middleware = partial(Middleware, policy=policy, metrics=metrics, shutdown=shutdown, requests=log)
    app.add_middleware(middleware)
    whole = _Shortcut(app, routed[0].routes, executor, middleware)
    if policy.public_url:
        first_segments = {getattr(route, "path", "/").split("/")[1] for router in routed for route in router.routes}
        return Unprefixed(whole, policy.public_url, first_segments)
    return whole
