"""Assembles the application."""

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException

from quadchase.errors import NotFoundError
from quadchase.server import console, explanations, graph_store, management, monitoring, protocol
from quadchase.server.executor import Executor
from quadchase.server.metrics import Metrics
from quadchase.server.middleware import Middleware
from quadchase.server.policy import Policy
from quadchase.server.problems import MethodError, problem
from quadchase.server.shutdown import Shutdown
from quadchase.server.unprefixed import Unprefixed
from quadchase.system.api import System


async def _unrouted(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and error.status_code == 405:
        allowed = (error.headers or {}).get("Allow", "")
        return problem(MethodError(f"{request.method} is not allowed here", allow=allowed))
    return problem(
        NotFoundError("there is no such route", hint="the routes are /sparql, /store, /rules, /contexts and /status")
    )


def create_app(system: System, policy: Policy, shutdown: Shutdown | None = None) -> FastAPI:
    shutdown = shutdown or Shutdown()
    app = FastAPI(openapi_url=None, redirect_slashes=False, exception_handlers={HTTPException: _unrouted})
    executor, metrics = Executor(system, policy, shutdown), Metrics()
    routers = (
        protocol.routes(executor),
        graph_store.routes(executor),
        management.rule_routes(executor),
        management.context_routes(executor),
        monitoring.routes(executor, metrics),
        explanations.routes(executor),
        console.routes(),
    )
    for router in routers:
        app.include_router(router)
    app.state.policy = policy
    app.add_middleware(Middleware, policy=policy, metrics=metrics, shutdown=shutdown)
    if policy.public_url:
        first_segments = {getattr(route, "path", "/").split("/")[1] for router in routers for route in router.routes}
        app.add_middleware(Unprefixed, url=policy.public_url, routes=first_segments)
    return app
