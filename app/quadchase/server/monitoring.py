"""The routes for those who run the server: health, status, metrics and backup."""

import os
import tempfile
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from quadchase.server import auth
from quadchase.server.access import ADMINISTRATOR
from quadchase.server.executor import Executor
from quadchase.server.metrics import Metrics
from quadchase.server.problems import json_response
from quadchase.system.api import BLOCK, Verdict, View


def shown(verdict: Verdict) -> dict[str, Any]:
    fields = asdict(verdict)
    fields["loops"] = [{"class": loop.pop("rule_class"), **loop} for loop in fields["loops"]]
    return {"class": fields.pop("rule_class"), **fields}


class _Download(StreamingResponse):
    """A file in a temporary folder, which is removed afterwards. Windows cannot remove a file that is open."""

    def __init__(self, path: Path, cleanup: ExitStack) -> None:
        file = cleanup.enter_context(path.open("rb"))
        headers = {
            "Content-Length": str(path.stat().st_size),
            "Content-Disposition": f'attachment; filename="{path.name}"',
        }
        super().__init__(iter(partial(file.read, BLOCK), b""), headers=headers, media_type="application/octet-stream")
        self._cleanup = cleanup.pop_all()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._cleanup:
            await super().__call__(scope, receive, send)


def routes(executor: Executor, metrics: Metrics) -> APIRouter:
    router = APIRouter()

    @router.api_route("/health", methods=["GET", "HEAD"])
    async def health() -> Response:
        return json_response({"status": "ok"})

    @router.api_route("/status", methods=["GET", "HEAD"])
    async def status() -> Response:
        policy, role = executor.policy, executor.system.role
        server: dict[str, Any] = {
            "engine": executor.system.engine,
            "read_only": bool(policy.why_read_only or (role and not role.writable.patterns)),
            "token_required": bool(policy.token or policy.access),
        }
        if policy.union_default_graph:
            server["union_default_graph"] = True
        if policy.access:
            server["role"] = role.name if role else ADMINISTRATOR
            server["writable"] = role.writable.patterns if role else ["*"]
        found = await executor.read(View.status)
        return json_response(shown(found) | server)

    @router.get("/backup")
    async def backup(request: Request) -> Response:
        auth.check_token(request, executor.policy)
        store = executor.system.path
        # Beside the store if that is allowed, as the system's temporary folder may be small.
        beside = store.parent if store and os.access(store.parent, os.W_OK) else None
        with executor.query_slot(), ExitStack() as cleanup:
            folder = tempfile.TemporaryDirectory(prefix=".backup-", dir=beside, ignore_cleanup_errors=True)
            path = Path(cleanup.enter_context(folder), "backup.duckdb")
            await executor.read(lambda view: view.backup(path))
            return _Download(path, cleanup)

    @router.api_route("/metrics", methods=["GET", "HEAD"])
    async def prometheus() -> Response:
        return Response(metrics.render(await executor.read(View.counts)), media_type="text/plain; version=0.0.4")

    return router
