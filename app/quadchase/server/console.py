"""Serves the console's static files, under a strict Content-Security-Policy."""

import secrets
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from quadchase.errors import NotFoundError

FOLDER = Path(__file__).parent.parent / "console"
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# The nonce is for the style sheet that the editor makes.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-{nonce}'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)


def is_static(path: str) -> bool:
    return path == "/" or path.startswith("/console/")


def routes() -> APIRouter:
    router = APIRouter()
    files = {file.name: file for file in FOLDER.iterdir() if file.suffix in _TYPES}

    @router.api_route("/", methods=["GET", "HEAD"])
    async def page() -> Response:
        nonce = secrets.token_urlsafe()
        headers = {
            "Content-Security-Policy": _POLICY.format(nonce=nonce),
            "Cache-Control": "no-store",
            "Referrer-Policy": "same-origin",
        }
        return Response(
            (FOLDER / "index.html").read_text("utf-8").replace("{nonce}", nonce),
            headers=headers,
            media_type="text/html",
        )

    @router.api_route("/console/{name}", methods=["GET", "HEAD"])
    async def asset(name: str) -> Response:
        if name not in files:
            raise NotFoundError("the console has no such file")
        return FileResponse(files[name], headers={"Cache-Control": "no-cache"}, media_type=_TYPES[files[name].suffix])

    return router
