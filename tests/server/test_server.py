"""The routes, on a real server process."""

import gzip
import json

import pytest

from http_samples import LINE, OWNER, PETS, problem
from support import EX, PREFIXES


def test_the_loader_reports_counts_and_warnings(server):
    report = server.load(PETS + ":home { :C owl:unionOf () }").json()
    assert (report["read"], report["added"], report["inferred"]) == (3, 3, 1)
    assert "owl:unionOf" in report["warnings"][0]
    assert server.load(PETS).json()["added"] == 0


def test_parameters(server):
    server.load(PETS)
    server.put_rules(OWNER)
    pets, owners = "SELECT ?x { GRAPH :home { ?x a :Pet } }", "SELECT ?o { GRAPH :town { ?x :owner ?o } }"
    assert (server.column(pets, unknown="1"), server.column(pets, infer="false")) == (["tom"], [])
    assert [len(server.column(owners, answers=kind)) for kind in ("certain", "possible", "chase")] == [0, 0, 1]
    assert server.column("SELECT ?x { ?x a :Pet }", **{"union-default-graph": "true"}) == ["tom"]
    assert server.query(pets).headers["Quadchase-Answers"] == "complete"
    for bad in (
        {"infer": "maybe"},
        {"answers": "all"},
        {"timeout": "-1"},
        {"timeout": "nan"},
        {"default-graph-uri": "no iri"},
    ):
        assert problem(server.query(pets, **bad)) == (400, "syntax")


def test_a_syntax_error_has_a_place_and_a_hint(server):
    error = server.http.get("/query", params={"query": "SELECT *\n{ ?s rdf:type ?o }"}).json()
    assert (error["status"], error["line"], error["column"]) == (400, 2, 6)
    assert "PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>" in error["hint"]


@pytest.mark.parametrize(
    ("query", "accept", "chosen"),
    [
        ("SELECT * {}", "", "application/sparql-results+json"),
        (
            "SELECT * {}",
            "text/csv;q=0.5, application/sparql-results+xml;q=0.9, image/png",
            "application/sparql-results+xml",
        ),
        ("SELECT * {}", "text/*, text/csv;q=0", "text/tab-separated-values"),
        ("SELECT * {}", "*/*;q=0.1, TEXT/CSV; charset=utf-8", "text/csv"),
        ("SELECT * {}", "application/sparql-results+json;q=0, */*", "application/sparql-results+xml"),
        ("SELECT * {}", "text/html, image/gif, *; q=.2, */*; q=.2", "application/sparql-results+json"),
        ("SELECT * {}", "text/csv, application/sparql-results+json", "text/csv"),
        ("SELECT * {}", "nonsense, a/b/c, , text/csv", "text/csv"),
        pytest.param("SELECT * {}", "image/png;q=0.1, " * 100 + "text/csv", "text/csv", id="long"),
        ("ASK {}", "application/json", "application/json"),
        ("DESCRIBE :a", "*/*", "text/turtle"),
        ("DESCRIBE :a", "application/sparql-results+json, application/ld+json;q=0.3", "application/ld+json"),
        ("DESCRIBE :a", "text/csv", "application/problem+json"),
    ],
)
def test_negotiation(server, query, accept, chosen):
    response = server.query(query, accept)
    assert response.headers["content-type"].partition(";")[0] == chosen
    assert response.status_code == (406 if "problem" in chosen else 200)


def test_users_text_stays_text(server):
    text = "'); DROP TABLE quads; -- \"<b>&\\ ,\r\n\t$self {x}"
    server.update(f"INSERT DATA {{ :a :p {json.dumps(text)} }}").raise_for_status()
    assert server.column('SELECT ?o { ?s :p ?o FILTER CONTAINS(?o, "\'); DROP") }') == [text]
    assert server.query("SELECT ?o { ?s :p ?o }", "text/csv").text == 'o\r\n"' + text.replace('"', '""') + '"\r\n'
    assert "&lt;b&gt;&amp;" in server.query("SELECT ?o { ?s :p ?o }", "application/sparql-results+xml").text


def test_the_dataset_as_a_whole(server):
    server.load(PETS)
    quads = {"Accept": "application/n-quads"}
    assert [
        server.http.get("/store", params={"infer": flag}, headers=quads).text.count("\n") for flag in ("false", "true")
    ] == [2, 3]
    assert server.http.get("/store", headers={"Accept": "text/turtle"}).status_code == 406
    assert server.http.put("/store", content=LINE).json()["removed"] == 2
    assert server.http.get("/store").text == LINE
    assert problem(server.http.delete("/store", params={"grpah": EX})) == (400, "syntax")
    assert server.http.delete("/store").status_code == 204
    assert server.http.get("/store").text == ""


@pytest.mark.parametrize(("graph", "after"), [(f"graph={EX}g", 404), ("default", 200)])
def test_the_graph_store_protocol_at_the_address_of_sparql(server, graph, after):
    path, lines = f"/sparql?{graph}", {"Accept": "application/n-triples"}
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert server.http.put(path, content=LINE, headers={"Content-Type": "text/turtle"}).json()["added"] == 1
    assert server.http.get(path, headers=lines).text == LINE
    assert server.http.post(path, content=f"<{EX}?a&query=b> <a:p> 1 .", headers=form).json()["added"] == 1
    assert server.http.post(path, files={"file": ("a.ttl", "<a:s> <a:p> 2 .")}).json()["added"] == 1
    assert server.http.get(path, headers=lines).text == server.http.get(f"/store?{graph}", headers=lines).text
    for query in (
        server.http.get(f"{path}&query=ASK{{}}"),
        server.http.post(path, data={"format": "json", "query": "ASK {}"}),
        server.http.post(path, content="ASK {}", headers={"Content-Type": "application/sparql-query"}),
    ):
        assert query.json()["boolean"] is True
    for bare in ("/sparql", f"/sparql?graph-uri={EX}g"):
        assert {problem(server.http.request(method, bare))[0] for method in ("PUT", "DELETE")} == {405}
    assert problem(server.http.delete(path, headers={"If-Match": '"stale"'}))[0] == 412
    assert server.http.delete(path).status_code == 204
    assert (server.http.get(path).status_code, server.http.get("/store").text) == (after, "")


def test_a_graphs_document_may_not_write_elsewhere(server):
    assert problem(server.load(PETS, graph=EX + "other")) == (400, "syntax")
    assert problem(server.http.get("/store", params={"graph": EX + "other"})) == (404, "not-found")


def test_uploads_as_clients_send_them(server):
    post = server.http.post
    assert (
        post("/store", content=LINE, headers={"Content-Type": "application/x-www-form-urlencoded"}).json()["read"] == 1
    )
    assert (
        post("/store", content=gzip.compress(LINE.encode()), headers={"Content-Encoding": "gzip"}).json()["read"] == 1
    )
    assert post("/store", content=iter([LINE[:9].encode(), LINE[9:].encode()])).json()["read"] == 1
    files = [
        ("file", ("a.NT.gz", gzip.compress(LINE.encode()))),
        ("file", ("b.ttl", PREFIXES + ":c :p :d .", "text/plain")),
    ]
    assert post("/store", files=files).json()["read"] == 2
    assert problem(post("/store", content="a,b", headers={"Content-Type": "text/csv"})) == (
        415,
        "unsupported-media-type",
    )
    assert "application/n-quads" in post("/store", content="a,b").json()["hint"]
    bad = {"content": LINE + "oops\n", "headers": {"Content-Type": "application/n-triples; charset=UTF-8"}}
    assert post("/store", **bad).json()["line"] == 2
    assert post("/store?skip-bad-lines=true", **bad).json()["skipped_lines"][0]["line"] == 2


def test_strata(server):
    stray = "RULE :stray { GRAPH :town { ?x a :Stray } } "
    stray += "WHERE { GRAPH :home { ?x a :Cat } NOT { GRAPH ?g { ?x :owner ?o } } }"
    strata = server.put_rules(stray, **{"dry-run": "true"}).json()["strata"]
    needs = [f"negates GRAPH ?g {{ ?x <{EX}owner> ?o }}"]
    assert strata == [[], [{"rule": EX + "stray", "rule_set": "main", "line": 1, "needs": needs}]]
    server.put_rules(stray)
    (bridge,) = server.http.get("/rules").json()["rules"][0]["bridges"]
    assert (bridge["from"], bridge["negative"], bridge["stratum"]) == ([EX + "home", "?g"], ["?g"], 2)
    refused = server.put_rules("RULE { GRAPH :pound { ?x :owner :us } } WHERE { GRAPH :town { ?x a :Stray } }", "more")
    assert (problem(refused), refused.json()["chain"][1]) == ((422, "unstratified"), "the rule at line 1 of 'more'")
    assert (refused.json()["line"], f"<{EX}stray> at line 1" in refused.json()["detail"]) == (1, True)


def test_rules(server):
    server.load(PETS)
    bridge = {"rule": EX + "owner", "from": [EX + "home"], "to": [EX + "town"], "existential": True}
    bridge |= {"negative": [], "stratum": 1}
    verdict = server.put_rules(OWNER, **{"dry-run": "true"})
    assert (verdict.status_code, verdict.json()["class"], verdict.json()["inferred"]) == (200, "safe", 1)
    assert server.http.get("/rules").json() == {"rules": []}
    assert [server.put_rules(OWNER).status_code for _ in range(2)] == [201, 200]
    assert server.http.get("/rules").json() == {"rules": [{"name": "main", "rules": 1, "bridges": [bridge]}]}
    assert server.http.get("/rules/main").text == PREFIXES + OWNER
    loop = "RULE { GRAPH :home { ?o a :Cat } } WHERE { GRAPH :town { ?x :owner ?o } }"
    endless = server.put_rules(loop, "loop", **{"dry-run": "true"}).json()
    assert (endless["class"], endless["method"]) == ("shy", "parsimonious chase")
    chained = "RULE { GRAPH :town { ?x :owner ?z } } WHERE { GRAPH :town { ?x :owner ?y . ?y :owner ?z } }"
    unsafe = server.put_rules(loop + chained, "loop")
    assert (problem(unsafe), len(unsafe.json()["chain"])) == ((422, "unsafe"), 2)
    assert "?y" in unsafe.json()["faults"]["shy"]
    status = server.http.get("/status").json()
    assert (status["class"], status["asserted"], status["inferred"], status["invented"]) == ("safe", 2, 2, 1)
    assert [server.http.delete("/rules/main").status_code for _ in range(2)] == [204, 404]
    assert server.http.get("/status").json()["invented"] == 0


def test_contexts(server):
    server.load(PETS + ":a { :x owl:differentFrom :x } :x :p :y .")
    listed = server.http.get("/contexts").json()["contexts"]
    assert [(context["graph"], context["consistent"]) for context in listed] == [
        (None, True),
        (EX + "a", False),
        (EX + "home", True),
    ]
    assert listed[2] == {
        "graph": EX + "home",
        "regime": "horst",
        "imports": [],
        "tautologies": False,
        "asserted": 2,
        "inferred": 1,
        "consistent": True,
        "clashes": [],
    }
    first = server.http.get("/contexts?limit=2").json()
    assert first["contexts"] + server.http.get(first["next"]).json()["contexts"] == listed
    patched = server.http.patch("/contexts", params={"graph": EX + "home"}, json={"regime": "none"}).json()
    assert (patched["regime"], patched["inferred"]) == ("none", 0)
    for body in (
        {"regime": "owl"},
        {"regim": "none"},
        {"imports": EX},
        {"tautologies": "yes"},
        [],
        {"imports": ["a b"]},
    ):
        assert problem(server.http.patch("/contexts?default", json=body)) == (400, "syntax")


def test_explain_and_about(server):
    server.load(PETS + ":home { :Cat owl:disjointWith :Pet }")
    server.put_rules(OWNER)
    said = server.http.get("/about", params={"term": f"<{EX}tom>"}).json()
    by_status = {quad["status"]: quad["quad"] for quad in said["quads"]}
    assert (sorted(by_status), said["truncated"]) == (["asserted", "inferred", "invented"], False)
    proof = server.http.get("/explain", params={"quad": by_status["invented"]}).json()
    assert (proof["quad"], proof["rule"], proof["premises"][0]["quad"]) == (
        by_status["invented"],
        EX + "owner",
        by_status["inferred"],
    )
    assert server.http.get("/explain", params={"clash": EX + "home"}).json()["rule"] == "disjointWith"
    assert problem(server.http.get("/explain", params={"clash": EX + "town"})) == (404, "not-found")
    assert problem(server.http.get("/explain", params={"quad": LINE})) == (404, "not-found")
    assert problem(server.http.get("/explain", params={"quad": "<a:a> <a:b> ."})) == (400, "syntax")


def test_unknown_routes_and_methods(server):
    assert problem(server.http.get("/nothing")) == (404, "not-found")
    response = server.http.put("/sparql")
    assert (problem(response), "POST" in response.headers["allow"]) == ((405, "method-not-allowed"), True)


def test_metrics_and_the_log(serve):
    server = serve()
    server.query("ASK {}")
    server.http.get("/no%0Aroute")
    metrics = server.http.get("/metrics").text
    assert 'quadchase_requests_total{method="POST",route="/sparql",status="200"} 1\n' in metrics
    assert 'quadchase_request_seconds_bucket{route="/sparql",le="+Inf"} 1\n' in metrics
    assert "quadchase_contexts 5\n" in metrics
    assert server.stop() == 0
    logged = [line.split()[3:6] for line in server.log.splitlines()[1:]]
    assert logged == [["POST", "/sparql", "200"], ["GET", "/no\\nroute", "404"], ["GET", "/metrics", "200"]]
