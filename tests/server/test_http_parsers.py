"""Requests that httptools cannot read are answered alike, whether or not it is installed."""

import os
import re
import socket
from contextlib import contextmanager
from http.client import parse_headers
from urllib.parse import quote

import pytest

from servers import Server

HEADERS = "Host: localhost\r\nAccept: text/csv\r\n"
H2C = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAEAAEAAAAIAAAAB\r\n"


@pytest.fixture(scope="module", params=["httptools", "h11"])
def port(request, tmp_path_factory):
    if request.param == "httptools":
        pytest.importorskip("httptools")
        yield request.getfixturevalue("_shared_server").port
        return
    folder = tmp_path_factory.mktemp("without")
    (folder / "sitecustomize.py").write_text("import sys; sys.modules['httptools'] = sys.modules['uvloop'] = None")
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    server = Server(folder, "--empty", env=os.environ | {"PYTHONPATH": path})
    yield server.port
    server.stop()


def query(number, padding=0):
    return f"SELECT ({number} AS ?n) {{}} #{'x' * padding}"


def get(number, headers="", padding=0):
    target = f"/sparql?query={quote(query(number, padding))}"
    return f"GET {target} HTTP/1.1\r\n{HEADERS}{headers}\r\n"


def post(number, headers="", padding=0, chunked=False):
    body = query(number, padding)
    if chunked:
        headers += "Transfer-Encoding: chunked\r\n"
        body = "".join(f"{len(part):x}\r\n{part}\r\n" for part in (body[:5], body[5:], ""))
    else:
        headers += f"Content-Length: {len(body)}\r\n"
    head = f"POST /sparql HTTP/1.1\r\n{HEADERS}Content-Type: application/sparql-query\r\n"
    return f"{head}{headers}\r\n{body}"


REQUESTS = {
    "GET": get,
    "POST": post,
    "a long body": lambda number: post(number, padding=400_000),
    "h2c": lambda number: get(number, H2C),
    "h2c with a body": lambda number: post(number, H2C),
    "h2c with chunks": lambda number: post(number, H2C, chunked=True),
    "chunks": lambda number: post(number, chunked=True),
    "a URL of 70 kB": lambda number: get(number, padding=70_000),
    "a URL of 500 kB": lambda number: get(number, padding=500_000),
    "a long header": lambda number: get(number, f"Cookie: {'x' * 70_000}\r\n"),
}


class Connection:
    def __init__(self, link, stream):
        self._link, self._stream = link, stream

    def send(self, text):
        self._link.sendall(text.encode())

    def response(self):
        """The status, and the words of the body."""
        line = self._stream.readline()
        assert line, "the connection was closed"
        length = int(parse_headers(self._stream).get("Content-Length", 0))
        return int(line.split()[1]), self._stream.read(length).decode().split()

    def rest(self):
        return self._stream.read()


@contextmanager
def connected(port):
    with socket.create_connection(("127.0.0.1", port), timeout=20) as link, link.makefile("rb") as stream:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield Connection(link, stream)


def answer(number):
    return 200, ["n", str(number)]


@pytest.mark.parametrize("before", [0, 1], ids=["first", "second"])
@pytest.mark.parametrize("kind", REQUESTS)
def test_one_request_after_another(port, kind, before):
    with connected(port) as connection:
        for number, request in enumerate([*[get] * before, REQUESTS[kind], post]):
            connection.send(request(number))
            assert connection.response() == answer(number)


@pytest.mark.parametrize("kind", REQUESTS)
def test_pipelined_requests(port, kind):
    with connected(port) as connection:
        connection.send(get(0) + REQUESTS[kind](1) + post(2))
        assert [connection.response() for _ in range(3)] == [answer(number) for number in range(3)]


@pytest.mark.parametrize("kind", ["POST", "h2c with a body", "chunks"])
@pytest.mark.parametrize("cut", [3, 60, -10])
def test_a_request_that_begins_in_the_packet_of_the_one_before(port, kind, cut):
    second = REQUESTS[kind](1)
    with connected(port) as connection:
        connection.send(post(0) + second[:cut])
        assert connection.response() == answer(0)
        connection.send(second[cut:])
        assert connection.response() == answer(1)


@pytest.mark.parametrize("kind", REQUESTS)
def test_a_request_that_comes_with_the_end_of_a_body(port, kind):
    head, body = post(0, "Expect: 100-continue\r\n").split("\r\n\r\n")
    with connected(port) as connection:
        connection.send(head + "\r\n\r\n")
        assert connection.response() == (100, [])
        connection.send(body + REQUESTS[kind](1))
        assert [connection.response(), connection.response()] == [answer(0), answer(1)]


def test_a_request_that_follows_a_body_which_was_not_read(port):
    head, body = post(0).replace("/sparql", "/nowhere", 1).split("\r\n\r\n")
    with connected(port) as connection:
        connection.send(head + "\r\n\r\n")
        assert connection.response()[0] == 404
        connection.send(body + post(1, H2C))
        assert connection.response() == answer(1)


@pytest.mark.parametrize("method", ["GET", "HEAD"])
def test_a_connection_that_is_to_close_gets_its_whole_response(port, method):
    with connected(port) as connection:
        connection.send(get(7, "Connection: close\r\n").replace("GET", method))
        head, _, body = connection.rest().partition(b"\r\n\r\n")
        assert (head.split()[1], body.split()) == (b"200", [b"n", b"7"] if method == "GET" else [])


@pytest.mark.parametrize(
    "malformed",
    ["nonsense\r\n\r\n", get(1, "Host: other\r\n"), get(1, "No colon\r\n"), post(1, "Content-Length: 1\r\n")],
    ids=["no request", "two hosts", "no header", "two lengths"],
)
def test_a_malformed_request_is_refused_after_the_one_before_is_answered(port, malformed):
    with connected(port) as connection:
        connection.send(get(0) + malformed)
        assert connection.response() == answer(0)
        assert connection.response()[0] == 400


def test_the_head_of_a_response_without_a_body_keeps_its_turn(port):
    with connected(port) as connection:
        connection.send(get(0).replace("?", "?plan&", 1))  # This waits for the index, which answers without a thread.
        assert connection.response()[0] == 200
        connection.send(get(0).replace("GET", "HEAD") + "nonsense\r\n\r\n")
        assert re.findall(rb"HTTP/1.1 (\d+)", connection.rest()) == [b"200", b"400"]


@pytest.mark.parametrize("port", ["httptools"], indirect=True)
def test_a_line_break_after_a_body(port):
    with connected(port) as connection:
        for number in range(2):
            connection.send(post(number) + "\r\n")
            assert connection.response() == answer(number)
