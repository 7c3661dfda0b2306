"""Hints, prefixes, compression and the OpenAPI description, over HTTP."""

import gzip
import json

import jsonschema
import pytest

from quadchase.server.app import routers
from quadchase.server.policy import Policy
from support import EX


def hints(response):
    return json.loads(f"[{response.headers.get('Quadchase-Hint', '')}]")


def test_hints_are_headers_and_stay_text(server):
    server.load(":g { :tom a :Cat }")
    assert hints(server.query("SELECT * { GRAPH ?g { ?s ?p ?o } }")) == []
    response = server.query(r'ASK { ?s :猫 ?o FILTER (LANG(?o) = "X\r\nSet-Cookie: a=\u007f\", \"b") }')
    empty, missing, tag = hints(response)
    assert "default graph" in empty and missing.startswith(f"<{EX}猫>") and "Set-Cookie" in tag
    assert "set-cookie" not in response.headers and response.headers["Quadchase-Hint"].isascii()
    long = server.query(f"ASK {{ :a{'猫' * 300} :b{'猫' * 300} :c{'猫' * 300} }}")
    assert len(hints(long)) > 1 and len(long.headers["Quadchase-Hint"]) < 3100
    assert "Quadchase-Hint" in response.headers["Access-Control-Expose-Headers"]


def test_hints_of_writes_and_exports(server):
    server.load(":g { :tom a :Cat }")
    assert hints(server.put_rules("RULE { GRAPH :h { ?x a :Pet } } WHERE { GRAPH :g { ?x a :Cat } }")) == []
    for params in ({}, {"graph": EX + "h"}):
        assert "only inferred quads" in hints(server.http.get("/store", params=params))[0]
        assert hints(server.http.get("/store", params={**params, "infer": "true"})) == []
    for response in (
        server.put_rules("RULE { ?x a :Pet } WHERE { GRAPH :gg { ?x a :Cat } }", "other"),
        server.http.patch("/contexts", params={"graph": EX + "g"}, json={"imports": [EX + "gg"]}),
        server.update("DELETE WHERE { GRAPH :gg { ?s ?p ?o } }"),
    ):
        assert hints(response) == response.json()["hints"] and f"<{EX}gg>" in hints(response)[0]


def test_prefixes(server):
    http, zoo = server.http, {"zoo": "http://zoo.example/"}
    assert http.put("/prefixes", json={"prefixes": zoo}).json() == {"prefixes": zoo}
    http.post("/store", content=f"@prefix zoo: <{EX}> . @prefix ex: <{EX}> . ex:a ex:b 1 .").raise_for_status()
    listed = http.get("/prefixes")
    assert listed.json() == {"prefixes": {**zoo, "ex": EX}}
    assert "ex:a ex:b 1" in http.get("/store?default").text
    for field, text in (("query", "ASK { zoo:a ?p ?o }"), ("update", "CLEAR GRAPH zoo:g")):
        assert http.post("/sparql", data={field: text}).json()["hint"].endswith("PREFIX zoo: <http://zoo.example/>")
    for body in ("{", "[]", '{"zoo": "x:y"}', '{"prefixes": null}', '{"prefixes": {"1": "x:y"}}'):
        assert http.put("/prefixes", content=body).status_code == 400
    assert http.put("/prefixes", json={"prefixes": {}}, headers={"If-Match": '"old"'}).status_code == 412
    assert http.put("/prefixes?dry-run", json={"prefixes": {}}).status_code == 200
    assert http.get("/prefixes", headers={"If-None-Match": listed.headers["ETag"]}).status_code == 304


def test_construct_with_graphs_needs_a_format_that_has_them(server):
    server.load(":g { :tom a :Cat }")
    query = "CONSTRUCT { GRAPH ?g { ?s :is ?o } } { GRAPH ?g { ?s a ?o } }"
    assert server.query(query).text == f"<{EX}tom> <{EX}is> <{EX}Cat> <{EX}g> .\n"
    assert server.query(query, "text/turtle").status_code == 406


def raw(server, path, coding, **headers):
    with server.http.stream("GET", path, headers={"Accept-Encoding": coding, **headers}) as response:
        return response, b"".join(response.iter_raw())


@pytest.mark.parametrize("size", [50, 30_000], ids=["whole", "streamed"])
def test_compression(server, size):
    server.load(" ".join(f":s{n} :p {n} ." for n in range(size)))
    plain, body = raw(server, "/store", "identity")
    for coding in ("gzip", "br, GZIP;q=0.5", "*"):
        response, packed = raw(server, "/store", coding)
        assert response.headers["Content-Encoding"] == "gzip" and "Accept-Encoding" in response.headers["Vary"]
        assert gzip.decompress(packed) == body and len(packed) < len(body) / 5
    for coding in ("gzip;q=0", "gzip;q=0.0, *", "br", "notgzip"):
        assert raw(server, "/store", coding)[1] == body
    tag = response.headers["ETag"]
    assert server.http.head("/store").headers.get("Content-Length") == response.headers.get("Content-Length")
    assert tag != plain.headers["ETag"]
    again, _ = raw(server, "/store", "gzip", **{"If-None-Match": tag})
    assert (again.status_code, again.headers["ETag"]) == (304, tag)
    assert server.http.delete("/store", headers={"If-Match": tag}).status_code == 204


def test_the_description_has_every_route(server):
    described = server.http.get("/openapi.json").json()["paths"]
    routes = {}
    for route in (
        route for router in routers(type("Executor", (), {"policy": Policy()}), None) for route in router.routes
    ):
        routes[route.path.replace(":path", "")] = {method.lower() for method in route.methods - {"HEAD"}}
    for path in ("/sparql", "/query", "/update"):  # With those, they act as /store.
        routes[path] -= {"put", "delete"}
    for path in ("/", "/console/{name}", "/sparql/"):
        del routes[path]
    assert {path: item.keys() - {"parameters", "description"} for path, item in described.items()} == routes


def closed(schema):
    """Allows no property that is not described."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    return {key: closed(value) for key, value in schema.items()} | (
        {"additionalProperties": False} if "properties" in schema else {}
    )


def test_the_responses_are_as_described(server):
    http, description = server.http, closed(server.http.get("/openapi.json").json())
    quad = f"<{EX}tom> <{EX}is> <{EX}Pet> <{EX}h> ."
    for path, response in [
        ("/store", server.load(":g { :tom a :Cat, :Dog . :Cat owl:disjointWith :Dog }")),
        ("/rules/{name}", server.put_rules("RULE { GRAPH :h { ?x :is :Pet } } WHERE { GRAPH :g { ?x a :Cat } }")),
        ("/contexts", http.patch("/contexts", params={"graph": EX + "h"}, json={"regime": "rdfs"})),
        ("/explain", http.get("/explain", params={"quad": quad})),
        ("/explain", http.get("/explain")),
        ("/about", http.get("/about", params={"term": f"<{EX}tom>"})),
        ("/sparql", server.query("SELECT * { GRAPH ?g { ?s ?p ?o } }", plan="true")),
        ("/sparql", server.update("CLEAR DEFAULT")),
        *((path, http.get(path)) for path in ("/rules", "/contexts", "/prefixes", "/status", "/health")),
    ]:
        responses = description["paths"][path][response.request.method.lower()]["responses"]
        content = responses[str(response.status_code) if response.is_success else "default"]["content"]
        schema = content[response.headers["Content-Type"]]["schema"]
        jsonschema.validate(response.json(), {**schema, "components": description["components"]})
