"""Serves the routes under the public URL's path too."""

from urllib.parse import unquote

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from quadchase.server.public_url import PublicUrl


class Unprefixed:
    """Middleware that takes the public URL's path off a request's, for a proxy that leaves it on."""

    def __init__(self, app: ASGIApp, url: PublicUrl, routes: set[str]) -> None:
        self._app = app
        self._url = url
        self._prefix = unquote(url.path).split("/")
        # Under /store, a request for /store could mean two things. There the proxy has to do it.
        self._active = bool(url.path) and self._prefix[1] not in routes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if self._active and scope["type"] == "http":
            sent = scope["raw_path"].decode("latin-1").partition("?")[0].split("/")
            if [unquote(segment) for segment in sent[: len(self._prefix)]] == self._prefix:
                rest = "/".join(["", *sent[len(self._prefix) :]])
                scope = {**scope, "path": unquote(rest), "raw_path": rest.encode("latin-1")}
                if not rest:  # The console's links are relative, and need the slash.
                    app = RedirectResponse(f"{self._url.path}/")
        await app(scope, receive, send)
