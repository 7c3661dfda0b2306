"""SPARQL servers on loopback, and a client that adds almost nothing to their times."""

import json
import shutil
import socket
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

import pyoxigraph as ox

from benchmarks.measure import QUADCHASE, server

CSV = "text/csv"
JSON = "application/sparql-results+json"
XML = "application/sparql-results+xml"
RDF_XML = "application/rdf+xml"
OXIGRAPH = "Oxigraph's server"


def request(query: str, accept: str, **parameters: str) -> bytes:
    fields = urlencode({"query": query, **parameters})
    return f"GET /query?{fields} HTTP/1.1\r\nHost: localhost\r\nAccept: {accept}\r\n\r\n".encode()


def update(text: str) -> bytes:
    body = text.encode()
    head = "POST /update HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/sparql-update\r\n"
    return f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body


class Connection:
    """One that is kept alive. httpx would add more to each request than the servers take."""

    def __init__(self, port: int, pid: int = 0) -> None:
        self.port, self.pid = port, pid
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._reader = self._socket.makefile("rb", 1 << 16)

    def send(self, message: bytes) -> bytes:
        """The body of the response, which must be a success."""
        self._socket.sendall(message)
        status, length = self._reader.readline(), None
        while (line := self._reader.readline()).strip():
            if line[:15].lower() == b"content-length:":
                length = int(line[15:])
        if status.startswith(b"HTTP/1.1 204"):
            return b""
        body = b"".join(self._chunks()) if length is None else self._reader.read(length)
        if not status.startswith(b"HTTP/1.1 200"):
            raise RuntimeError(f"{status!r} {body[:300]!r}")
        return body

    def _chunks(self) -> Iterator[bytes]:
        while size := int(self._reader.readline(), 16):
            yield self._reader.read(size + 2)[:-2]
        self._reader.readline()

    def timed(self, message: bytes) -> float:
        """In milliseconds."""
        started = time.perf_counter()
        self.send(message)
        return 1000 * (time.perf_counter() - started)


def _spelled(term: object) -> str:
    return "_:" if isinstance(term, ox.BlankNode) else str(term)  # Each server has its own labels.


def rows(body: bytes, accept: str) -> Counter:
    """The solutions or the triples of a response, in no order."""
    if accept == RDF_XML:
        return Counter(map(str, ox.parse(body, ox.RdfFormat.RDF_XML)))
    if accept == CSV:
        names, *lines = (line.split(",") for line in body.decode().splitlines())
        return Counter(tuple(sorted(zip(names, line, strict=True))) for line in lines)
    solutions = ox.parse_query_results(body, ox.QueryResultsFormat.from_media_type(accept))
    names = sorted(variable.value for variable in solutions.variables)
    return Counter(tuple(_spelled(solution[name]) for name in names) for solution in solutions)


def closure(store: Path, infer: bool = True) -> bytes:
    """As N-Quads. Without `infer`, only what is asserted."""
    command = [*QUADCHASE, "export", "--store", store, "--infer" if infer else "--no-infer"]
    return subprocess.run(command, capture_output=True, check=True).stdout


@contextmanager
def quadchase(store: Path, *flags: object) -> Iterator[Connection]:
    """A connection to a server whose index is ready."""
    with server("--store", store, *flags) as (client, pid):
        connection = Connection(client.base_url.port, pid)
        plan = json.loads(connection.send(request("ASK {}", JSON, plan="true")))
        if plan["executor"] != "index":
            raise RuntimeError(plan["reason"])
        time.sleep(1)  # It may still be saving the index.
        yield connection


@contextmanager
def oxigraph(quads: bytes, folder: Path) -> Iterator[Connection]:
    """A connection to `oxigraph serve` on disk, on a store that was optimised as its manual advises."""
    program, location = Path(sys.executable).with_name("oxigraph"), ["--location", folder]
    shutil.rmtree(folder, ignore_errors=True)
    subprocess.run([program, "load", *location, "--format", "nq"], input=quads, capture_output=True, check=True)
    subprocess.run([program, "optimize", *location], capture_output=True, check=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [program, "serve", *location, "--bind", f"127.0.0.1:{port}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        try:
            process.stderr.readline()  # It says that it listens.
            yield Connection(port)
        finally:
            process.terminate()
