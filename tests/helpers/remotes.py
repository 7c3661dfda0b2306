"""Another server on a loopback port, whose replies a test chooses."""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs

import pyoxigraph as ox

from support import PREFIXES

JSON = "application/sparql-results+json"


class Seen(NamedTuple):
    method: str
    path: str
    headers: dict
    query: str | None


class _Handler(BaseHTTPRequestHandler):
    def reply(self, body, media_type=JSON, status=200, **headers):
        body = body.encode() if isinstance(body, str) else body
        headers = {"Content_Type": media_type, "Content_Length": len(body), **headers}
        self.send_response(status)
        for name, value in headers.items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        form = parse_qs(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())
        self.query = form.get("query", [None])[0]
        self.server.seen.append(Seen(self.command, self.path, dict(self.headers), self.query))
        with suppress(ConnectionError):
            self.server.routes.get(self.path, lambda request: request.reply("no such path", "text/plain", 404))(self)

    do_POST = do_GET

    def log_message(self, *_):
        pass


class Remote(ThreadingHTTPServer):
    """`seen` lists the requests that it has had."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.routes, self.seen = f"http://127.0.0.1:{self.server_port}", {}, []
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def route(self, path, answer):
        self.routes[path] = answer
        return self.url + path

    def fixed(self, path, *reply, **headers):
        return self.route(path, lambda request: request.reply(*reply, **headers))

    def endpoint(self, path, turtle, format=ox.QueryResultsFormat.JSON, **headers):
        """Oxigraph's, over these triples."""
        store = ox.Store()
        store.load(f"{PREFIXES} {{ {turtle} }}", ox.RdfFormat.TRIG)

        def answer(request):
            request.reply(store.query(request.query).serialize(format=format), format.media_type, **headers)

        return self.route(path, answer)
