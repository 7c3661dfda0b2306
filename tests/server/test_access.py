"""Who may read and write, and what a request can never reach."""

import json
import socket

import duckdb
import pytest
from fastapi.testclient import TestClient

from quadchase.server.app import create_app
from quadchase.server.policy import Policy
from quadchase.store.session import Deadline
from quadchase.system.api import System, SystemSettings
from quadchase.system.transactions import Transactions
from support import EX, PREFIXES

UPDATE = {"update": PREFIXES + "INSERT DATA { :a :p :b }"}
WRITES = [
    ("POST", "/sparql", {"data": UPDATE}),
    ("POST", "/query", {"content": UPDATE["update"], "headers": {"Content-Type": "application/sparql-update"}}),
    ("POST", "/store", {"content": PREFIXES + ":a :p :b ."}),
    ("PUT", "/store?default", {"content": ""}),
    ("PUT", "/sparql?default", {"content": ""}),
    ("POST", f"/sparql?graph={EX}g", {"data": {}}),
    ("DELETE", f"/sparql?graph={EX}g", {}),
    ("DELETE", "/store", {}),
    ("PUT", "/rules/x?dry-run=true", {"content": ""}),
    ("PUT", "/rules/x", {"content": ""}),
    ("DELETE", "/rules/x", {}),
    ("PATCH", "/contexts?default", {"json": {}}),
]
READS = ["/sparql?query=ASK{}", "/sparql", "/store", "/rules", "/contexts", "/status", "/metrics", "/about?term=1"]
READS += ["/sparql?default"]


@pytest.fixture
def client():
    """The application in process, so that a policy for another address needs no such socket."""
    with System.open(SystemSettings()) as system:
        yield lambda **policy: TestClient(create_app(system, Policy(**policy)), "http://localhost:8000")


def writes(http, **headers):
    sent = (
        http.request(method, path, **{**rest, "headers": {**rest.get("headers", {}), **headers}})
        for method, path, rest in WRITES
    )
    return {200 if response.is_success else response.status_code for response in sent}


def reads(http, **headers):
    return {http.get(path, headers=headers).status_code for path in READS}


def test_writes_need_the_token(client):
    http = client(token="sé cret")
    assert reads(http) == {200}
    for wrong in ("", "Bearer nope", "Bearer", "Basic !!!", "Basic bm9wZTpub3Bl", "Digest x"):
        assert writes(http, Authorization=wrong) == {401}
    assert "Basic" in http.delete("/store").headers["www-authenticate"]
    assert (http.get("/store").text, http.get("/backup").status_code) == ("", 401)
    assert writes(client(token="secret"), Authorization="Bearer secret") == {200}
    assert http.post("/update", data=UPDATE, auth=("anyone", "sé cret")).status_code == 200


def test_a_private_server_guards_reads_but_not_health_or_preflight(client):
    http = client(token="secret", private=True)
    assert (reads(http), reads(http, Authorization="Bearer secret")) == ({401}, {200})
    assert http.get("/health").status_code == 200
    preflight = http.options(
        "/sparql", headers={"Origin": "https://app.example", "Access-Control-Request-Method": "POST"}
    )
    assert (preflight.status_code, preflight.headers["access-control-allow-origin"]) == (204, "*")
    assert "Authorization" in preflight.headers["access-control-allow-headers"]


@pytest.mark.parametrize("policy", [{"read_only": True, "token": "secret"}, {"host": "0.0.0.0"}])
def test_read_only_servers_say_why(client, policy):
    http = client(**policy)
    assert (reads(http), writes(http, Authorization="Bearer secret")) == ({200}, {403})
    assert "read-only" in http.delete("/store").json()["detail"]
    assert http.get("/status").json()["read_only"] is True


def test_another_origin_can_read_but_not_write(client):
    http = client()
    for origin in ("https://other.example", "http://localhost:9000", "null"):
        assert writes(http, Origin=origin) == {403}
    assert writes(http, **{"Sec-Fetch-Site": "cross-site"}) == {403}
    assert http.get("/sparql", params=UPDATE).status_code == 405
    assert http.get("/store").text == ""
    answer = http.post("/sparql", data={"query": "ASK {}"}, headers={"Origin": "https://other.example"})
    assert (answer.status_code, answer.headers["access-control-allow-origin"]) == (200, "*")
    assert writes(http, Origin="http://localhost:8000") == {200}


def test_a_loopback_server_refuses_foreign_names(client):
    for host in ("other.example", "localhost.other.example:8000", "127.0.0.1.other.example"):
        assert reads(client(), Host=host) == writes(client(), Host=host) == {403}
    for host in ("127.0.0.1:8000", "[::1]:8000", "LOCALHOST"):
        assert reads(client(), Host=host) == {200}
    assert reads(client(allowed_hosts=("data.example",)), Host="data.example") == {200}


def test_no_request_leaves_and_no_file_is_read(server, tmp_path):
    (file := tmp_path / "private.nt").write_text(f"<{EX}a> <{EX}p> <{EX}b> .\n")
    with socket.create_server(("127.0.0.1", 0)) as mock:
        url = f"http://127.0.0.1:{mock.getsockname()[1]}/data"
        for address in (url, file.as_uri()):
            refused = [
                server.update(f"LOAD <{address}>"),
                server.update(f"LOAD SILENT <{address}> INTO GRAPH :g"),
                server.query(f"SELECT * {{ SERVICE <{address}> {{ ?s ?p ?o }} }}"),
                server.update(f"INSERT {{ ?s ?p ?o }} WHERE {{ SERVICE SILENT <{address}> {{ ?s ?p ?o }} }}"),
                server.http.post("/store", content=json.dumps({"@context": address, "@id": EX, "name": "x"})),
                server.http.post(
                    "/store", content=json.dumps({"@context": {"@version": 1.1, "@import": address}, "@id": EX})
                ),
                server.http.post("/store", content=f'<!DOCTYPE r [<!ENTITY e SYSTEM "{address}">]><r>&e;</r>'),
            ]
            assert [(response.status_code, response.json()["code"]) for response in refused] == [
                (422, "unsupported")
            ] * 7
            assert server.column(f"SELECT * FROM <{address}> FROM NAMED <{address}> {{ ?s ?p ?o }}") == []
            assert server.column("SELECT * { ?s ?p ?o }", **{"default-graph-uri": address}) == []
            assert server.load(f":g {{ :g owl:imports <{address}> }}").json()["inferred"] == 0
        mock.setblocking(False)
        with pytest.raises(BlockingIOError):
            mock.accept()


def test_even_sql_could_not_reach_a_file(tmp_path):
    (file := tmp_path / "private.csv").write_text("a\n1\n")
    for sql in (f"FROM read_csv('{file}')", f"COPY terms TO '{file}'", "SET enable_external_access = true"):
        with (
            Transactions() as access,
            access.reading(Deadline()) as snapshot,
            pytest.raises(duckdb.Error, match=r"disabled|locked"),
        ):
            snapshot.session.rows(sql)
