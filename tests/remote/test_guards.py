"""What may be fetched, and replies that are slow, huge or malformed. All addresses are of the test's own servers."""

import gzip
import threading

import pytest

from quadchase import QuadSystem
from remotes import Remote
from roles import access_text
from servers import PETS
from support import EX, PREFIXES, refusal

EMPTY = '{"head": {"vars": ["s"]}, "results": {"bindings": []}}'
ROW = '{"s": {"type": "uri", "value": "x:y"}}'
XML = '<sparql xmlns="http://www.w3.org/2005/sparql-results#"><head><variable name="s"/></head><results>'
XML_ROW = '<result><binding name="s"><uri>x:y</uri></binding></result>'


def service(url, silent=""):
    return f"SELECT * {{ SERVICE {silent} <{url}> {{ ?s ?p ?o }} }}"


def test_only_what_is_allowed(remote, tmp_path):
    (tmp_path / "data.ttl").write_text("<x:a> <x:b> <x:c> .")
    port = remote.server_port
    with Remote() as other, QuadSystem(allow_fetch=[f"{remote.url}/data", f"{remote.url}/q?set=a"]) as system:
        for url in (
            f"{remote.url}/database",
            f"{remote.url}/",
            f"{remote.url}/data/../secret",
            f"{remote.url}/data/%2e%2E/secret",
            f"{remote.url}/data/..%2fsecret",
            f"{remote.url}/data/..;/secret",
            f"{remote.url}/data/%252e%252e%5csecret",
            f"{remote.url}/q?set=ab",
            f"{remote.url}/q",
            f"{other.url}/data",
            f"{other.url}/?{remote.url}/data",
            f"https://127.0.0.1:{port}/data",
            f"http://localhost:{port}/data",
            f"http://127.0.0.1:{port}@127.0.0.1:{other.server_port}/data",
            f"http://user:secret@127.0.0.1:{port}/data",
            (tmp_path / "data.ttl").as_uri(),
        ):
            for error in (refusal(system.query, service(url)), refusal(system.update, f"LOAD <{url}>")):
                assert error.code == "forbidden" and "user:secret" not in str(error), url
            assert len(system.query(service(url, "SILENT"))) == 1
        context = f'{{"@context": "{other.url}/data", "a": 1}}'
        assert refusal(system.load_data, context, "jsonld").code == "forbidden"
        assert remote.seen == other.seen == []
        for path in ("/data", "/data/below", "/data?x=1", "/q?set=a&more=1"):
            assert len(system.query(service(remote.fixed(path, EMPTY).replace("http", "HTTP")))) == 0


@pytest.mark.parametrize(
    "prefix", ["example.org", "file:///", "http://", "http://127.0.0.1/*", "http://a:b@127.0.0.1/", ""]
)
def test_a_bad_prefix(prefix):
    assert "allow-fetch" in refusal(QuadSystem, allow_fetch=[prefix]).detail


def test_redirects(remote):
    with Remote() as other, QuadSystem(allow_fetch=f"{remote.url}/in/") as system:
        remote.fixed("/in/there", EMPTY)
        assert len(system.query(service(remote.fixed("/in/a", "", None, 307, Location="there")))) == 0
        assert remote.seen[-1].query == remote.seen[0].query
        for location in (other.fixed("/in/x", EMPTY), remote.fixed("/out", EMPTY), "../out"):
            url = remote.fixed("/in/b", "", None, 302, Location=location)
            for error in (refusal(system.query, service(url)), refusal(system.update, f"LOAD <{url}>")):
                assert error.code == "forbidden" and f"<{url}> redirects" in error.detail
        assert other.seen == [] and "/out" not in [seen.path for seen in remote.seen]
        assert (
            "redirects more"
            in refusal(system.query, service(remote.fixed("/in/c", "", None, 302, Location="c"))).detail
        )


@pytest.mark.parametrize(
    ("reply", "headers"),
    [
        (("",), {}),
        (("<html><body>Sorry</body></html>", "text/html"), {}),
        (("Out of memory", "text/plain", 500), {}),
        (("s\nx:y\n", "text/csv"), {}),
        (('{"head": {}, "boolean": true}',), {}),
        (('{"head": {"vars": ["s"]}}',), {}),
        (('{"head": {"vars": ["s"]}, "results": {}}',), {}),
        ((EMPTY.replace("[]", '[{"s": {"type": "uri", "value": "a> b"}}]'),), {}),
        ((EMPTY.replace("[]}}", f"[{ROW}"),), {"Content_Length": None}),
        ((EMPTY.replace("[]}}", f"[{ROW}]"),), {}),
        ((XML + XML_ROW, "application/sparql-results+xml"), {"Content_Length": None}),
        ((EMPTY.replace("[]", r'[{"s": {"type": "literal", "value": "\ud800"}}]'),), {}),
        ((EMPTY.replace("[]", '[{"s": {"type": "literal", "value": "a", "xml:lang": "a b"}}]'),), {}),
        ((EMPTY.replace("[]", '[{"s": {"type": "triple", "value": {}}}]'),), {}),
        ((EMPTY.replace("[]", "[1]"),), {}),
        ((b"\xff\xfe{",), {}),
        (("[" * 100_000,), {}),
        ((EMPTY,), {"Content_Length": 1000}),
        ((EMPTY,), {"Content_Encoding": "gzip"}),
        ((EMPTY,), {"Content_Encoding": "br"}),
        ((EMPTY,), {"Quadchase_Answers": "upper-bound"}),
    ],
    ids=lambda part: ascii(part)[:30],
)
def test_a_reply_of_no_use(remote, reply, headers):
    url = remote.fixed("/sparql", *reply, **headers)
    with QuadSystem(regime="none", allow_fetch=url) as system:
        error = refusal(system.query, service(url))
        assert (error.code, error.line) == ("remote", 1) and f"<{url}>" in error.detail
        silent = system.query(service(url, "SILENT"))
        assert list(silent) == [(None, None, None)] and url in silent.hints[0]


def test_a_server_that_is_gone():
    with Remote() as remote:
        url = remote.url
    with QuadSystem(regime="none", allow_fetch=url) as system:
        assert f"no whole reply came from <{url}>" in refusal(system.query, service(url)).detail


@pytest.mark.parametrize(
    "start", [b"", b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"], ids=["silent", "head", "body"]
)
def test_a_slow_reply(remote, start):
    done = threading.Event()

    def trickle(request):
        request.wfile.write(start)
        while not done.wait(0.02):
            request.wfile.write(b" " if start else b"")

    url = remote.route("/slow", trickle)
    with QuadSystem(regime="none", allow_fetch=url) as system:
        for call, text in ((system.query, service(url, "SILENT")), (system.update, f"LOAD <{url}>")):
            error = refusal(call, text, timeout=0.5)
            assert error.code == "timeout" and (url in error.detail or not remote.seen)
    done.set()


def test_through_a_server(serve, remote, tmp_path):
    (tmp_path / "roles.toml").write_text(access_text(lab=(":lab", ":lab")))
    (tmp_path / "pets.trig").write_text(PETS)
    server = serve("pets.trig", "--allow-fetch", remote.url, "--max-upload", "1MB", "--access", "roles.toml")
    server.http.headers.update({"Authorization": "Bearer lab", "Cookie": "a=b"})

    def endless(request):
        request.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        while True:
            request.wfile.write(b" " * 65536)

    packed = remote.fixed("/packed", gzip.compress(b" " * (30 << 20)), Content_Encoding="gzip")
    for url in (remote.route("/endless", endless), packed):
        for response in (server.query(service(url)), server.update(f"LOAD <{url}> INTO GRAPH :lab")):
            assert (response.status_code, response.json()["code"]) == (422, "limit") and url in response.text
    assert server.query(service(remote.url + "/gone")).status_code == 502
    assert not [name for seen in remote.seen for name in seen.headers if name.lower() in ("authorization", "cookie")]

    waiting, released = threading.Event(), threading.Event()

    def held(request):
        waiting.set()
        released.wait(60)
        request.reply(PREFIXES + ":a :b 2 .", "text/turtle")

    url, responses = remote.route("/held", held), []
    assert server.update(f"LOAD <{url}> INTO GRAPH :home").status_code == 403 and not waiting.is_set()
    loading = threading.Thread(target=lambda: responses.append(server.update(f"LOAD <{url}> INTO GRAPH :lab")))
    loading.start()
    assert waiting.wait(60)
    assert server.update("INSERT DATA { GRAPH :lab { :a :b 1 } }", timeout=20).json()["added"] == 1
    released.set()
    loading.join()
    assert responses[0].json()["added"] == 1
    assert server.update(f"LOAD SILENT <{url}>").status_code == 403
    local = f"SELECT * {{ GRAPH ?g {{ ?s ?p ?o }} SERVICE <{remote.endpoint('/sparql', '')}> {{ ?s ?p ?o }} }}"
    assert server.column(local) == [] and f"<{EX}a>" in remote.seen[-1].query and "tom" not in remote.seen[-1].query


def test_a_server_that_names_itself(serve, tmp_path):
    (tmp_path / "pets.trig").write_text(PETS)
    with Remote() as placeholder:
        port, url = placeholder.server_port, placeholder.url
    server = serve("pets.trig", "--port", port, "--allow-fetch", url, "--max-queries", "3")
    assert "BasicFederatedQuery" in server.http.get("/sparql").text
    pattern = "GRAPH :home { ?x a :Pet }"
    for depth in range(1, 5):
        pattern = f"SERVICE <{url}/sparql> {{ {pattern} }}"
        response = server.query(f"SELECT ?x {{ {pattern} }}")
        assert (response.status_code, "tom" in response.text) == ((200, True) if depth < 3 else (502, False))
    copying = f"INSERT {{ ?x a :Copy }} WHERE {{ SERVICE <{url}/sparql> {{ GRAPH :home {{ ?x a :Pet }} }} }}"
    assert server.update(copying).json()["added"] == 1
    assert server.update(f"LOAD <{url}/store?graph={EX}home> INTO GRAPH :again").json()["added"] == 3
    server.put_rules("RULE { ?x :parent [ a :Copy ] } WHERE { ?x a :Copy }").raise_for_status()
    endless = server.query(f"SELECT * {{ SERVICE <{url}/sparql?answers=chase> {{ ?x :parent ?y }} }}")
    assert endless.headers["Quadchase-Answers"] == "lower-bound"
    assert server.update(f"LOAD <{url}/store?default&infer=true> INTO GRAPH :part").status_code == 502
