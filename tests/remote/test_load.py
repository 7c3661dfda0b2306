"""LOAD, and remote JSON-LD contexts."""

import gzip
import json

import pytest

from quadchase import QuadSystem
from support import EX, PREFIXES, ask, column, exported, refusal

TURTLE = PREFIXES + "<tom> a :Cat . :Cat rdfs:subClassOf :Pet ."


@pytest.fixture
def system(remote):
    with QuadSystem(allow_fetch=[remote.url]) as system:
        yield system


@pytest.mark.parametrize(
    ("path", "body", "media_type", "headers"),
    [
        ("/new/data", TURTLE, "text/turtle", {}),
        ("/new/data", TURTLE, None, {}),
        ("/new/data.ttl", TURTLE, "application/x-unknown", {}),
        ("/new/data", gzip.compress(TURTLE.encode()), "text/turtle", {"Content_Encoding": "gzip"}),
        ("/new/data.ttl.gz", gzip.compress(TURTLE.encode()), "application/gzip", {}),
    ],
)
def test_load(system, remote, path, body, media_type, headers):
    url = remote.fixed("/old", "", None, 302, Location=remote.fixed(path, body, media_type, **headers))
    report = system.update(
        PREFIXES + f"LOAD <{url}> INTO GRAPH :g ; INSERT {{ ?x :seen 1 }} WHERE {{ GRAPH :g {{ ?x a :Pet }} }}"
    )
    assert (report.added, report.warnings, len(remote.seen)) == (3, [], 2)
    assert column(system, "SELECT ?x { ?x :seen 1 }") == [f"{remote.url}/new/tom"]


def test_quads_keep_their_graphs(system, remote):
    url = remote.fixed("/data", PREFIXES + ":g { :a :b [] } :a :b :c .", "application/trig")
    assert system.update(f"LOAD <{url}> ; LOAD <{url}>").added == 3
    assert ask(system, "GRAPH :g { :a :b [] } :a :b :c")
    assert "holds quads of" in refusal(system.update, PREFIXES + f"LOAD <{url}> INTO GRAPH :h").detail


@pytest.mark.parametrize(
    ("reply", "headers", "code"),
    [
        (("gone", "text/plain", 404), {}, "remote"),
        (("<html></html>", "text/html"), {}, "remote"),
        ((TURTLE + " :a :b", "text/turtle"), {}, "syntax"),
        ((TURTLE + " :other { :a :b :c }", "application/trig"), {}, "syntax"),
        ((TURTLE, "text/turtle"), {"Content_Length": len(TURTLE) + 5}, "remote"),
        ((TURTLE, "text/turtle", 206), {}, "remote"),
        ((TURTLE, "text/turtle"), {"Quadchase_Answers": "lower-bound"}, "remote"),
        ((gzip.compress(TURTLE.encode())[:-8], "text/turtle"), {"Content_Encoding": "gzip"}, "remote"),
    ],
)
def test_a_failure_leaves_nothing(system, remote, reply, headers, code):
    url = remote.fixed("/data", *reply, **headers)
    update = PREFIXES + f"INSERT DATA {{ :a :b :c }} ; LOAD @ <{url}> INTO GRAPH :g"
    error = refusal(system.update, update.replace("@", ""))
    assert (error.code, exported(system)) == (code, "") and (url in str(error) or "holds quads" in str(error))
    report = system.update(update.replace("@", "SILENT"))
    assert report.added == 1 and "LOAD SILENT has failed" in report.warnings[0]
    assert not ask(system, "GRAPH ?g { }")


def test_a_document_of_unknown_length(system, remote):
    url = remote.fixed("/data", TURTLE, "text/turtle", Content_Length=None)
    assert "may have been cut short" in system.update(f"LOAD <{url}>").warnings[0]


def test_remote_contexts(system, remote, tmp_path, run):
    def context(path, value):
        return remote.fixed(path, json.dumps({"@context": value}), "application/ld+json")

    context("/v2/terms", {"name": EX + "name"})
    link = f'<{context("/v2/all", ["terms", {"@vocab": EX}])}>; rel="alternate"; type="application/ld+json"'
    page = remote.fixed("/", "<html>", "text/html", Link=link)
    document = json.dumps({"@context": page, "@id": EX + "tom", "name": "Tom", "age": 3})
    (tmp_path / "a.ttl").write_text(TURTLE)
    (tmp_path / "b.jsonld").write_text(document)
    for load, added in [
        (lambda: system.load_data(document, graph=EX + "g"), 2),
        (lambda: system.load(tmp_path / "a.ttl", tmp_path / "b.jsonld"), 4),
        (
            lambda: system.update(f"LOAD <{remote.fixed('/doc', document, 'application/ld+json')}> INTO GRAPH <{EX}h>"),
            2,
        ),
    ]:
        remote.seen.clear()
        report = load()
        assert (report.read, report.added) == (added, added)
        assert [seen.path for seen in remote.seen if seen.path != "/doc"] == ["/", "/v2/all", "/v2/terms"]
    assert f'<{EX}name> "Tom"' in run("export", "-", "--allow-fetch", remote.url, input=document)
    for bad in (remote.fixed("/bad", "{}"), remote.fixed("/cut", '{"@context": {'), context("/loop", "loop")):
        assert bad in str(refusal(system.load_data, json.dumps({"@context": bad, "a": 1}), "jsonld"))
