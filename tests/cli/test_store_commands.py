"""The commands that look after a store."""

import subprocess

from servers import COMMAND
from support import EX, PREFIXES

STORE = ("--store", "db")
HOME = ("--graph", EX + "home")


def test_update(run, tmp_path):
    run("load", "pets.trig", *STORE)
    change = PREFIXES + "DELETE { GRAPH :home { ?x a :Cat } } WHERE { GRAPH :home { ?x a :Pet } }"
    assert run("update", *STORE, "-u", change) == "added 0 and removed 1 asserted quads; -1 inferred\n"
    (tmp_path / "bad.ru").write_text("\nINSERT {")
    assert "bad.ru, line 2" in run("update", *STORE, "-f", "bad.ru", status=1)
    assert "no store" in run("update", "--store", "other", "-u", "CLEAR ALL", status=1)


def test_the_settings_of_one_context_leave_the_defaults_alone(run):
    def listed(*arguments):
        return run("contexts", *STORE, *arguments).splitlines()[-1].split()

    run("load", "pets.trig", *STORE)
    assert listed(*HOME, "--regime", "none") == [EX + "home", "3", "0", "none", "yes"]
    assert listed(*HOME, "--reset") == [EX + "home", "3", "1", "horst", "yes"]
    assert "need --graph" in run("contexts", *STORE, "--drop", status=2)
    assert "removed 3" in run("contexts", *STORE, *HOME, "--drop")
    assert "no context" in run("contexts", *STORE, *HOME, status=1)


def test_rules(run, tmp_path):
    (tmp_path / "owned.rules").write_text(text := PREFIXES + "RULE { ?x a :Owned } WHERE { GRAPH :home { ?x a :Pet } }")
    run("load", "pets.trig", "owned.rules", *STORE)
    assert (run("rules", *STORE), run("rules", "owned", *STORE)) == ("owned\n", text)
    assert "-1 inferred" in run("rules", "owned", *STORE, "--delete")
    assert "owned" in run("rules", "owned", *STORE, status=1)


def test_an_edited_file_replaces_its_own_context(run, tmp_path):
    for value in (1, 2):
        (tmp_path / "a.ttl").write_text(f"<a:s> <a:p> {value}, 3 .")
        said = run("load", "a.ttl", *STORE, "--graph-per-file", "--replace")
    assert "added 1 and removed 1" in said
    assert run("export", *STORE).count(f"<{(tmp_path / 'a.ttl').as_uri()}> .") == 2


def test_a_server_whose_default_graph_is_the_union(serve):
    server = serve("--empty", "--union-default-graph")
    server.load(":g { :a :p 1 }").raise_for_status()
    answers = [
        server.query("ASK { :a :p 1 }", **more) for more in ({}, {"infer": "false"}, {"union-default-graph": "0"})
    ]
    assert [answer.json()["boolean"] for answer in answers] == [True, True, False]
    assert "UnionDefaultGraph" in server.http.get("/sparql").text


def test_hints_and_prefixes(tmp_path):
    (tmp_path / "zoo.trig").write_text("@prefix zoo: <http://zoo.example/> . zoo:g { zoo:tom a zoo:Cat }")

    def run(*arguments):
        return subprocess.run([*COMMAND, *arguments], cwd=tmp_path, capture_output=True, text=True)

    assert "PREFIX zoo: <http://zoo.example/>" in run("query", "zoo.trig", "-q", "ASK { zoo:a ?p ?o }").stderr
    first = run("query", "zoo.trig", "--store", "db", "-q", "SELECT * { ?s ?p ?o }", "--format", "csv")
    assert first.stdout == "s,p,o\n" and first.stderr.startswith("hint: the default graph is empty")
    second = run("query", "--store", "db", "--regime", "rdfs", "-q", "SELECT * { GRAPH ?g { ?s ?p ?o } }")
    assert second.stdout.splitlines()[2].split() == ["zoo:g", "zoo:tom", "rdf:type", "zoo:Cat"]
    assert "hint: the store's setting regime has changed from horst to rdfs" in second.stderr
    assert "PREFIX zoo: <http://zoo.example/>" in run("update", "--store", "db", "-u", "DROP GRAPH zoo:g").stderr
    quads = run("query", "--store", "db", "-q", "CONSTRUCT { GRAPH ?g { ?s a ?o } } { GRAPH ?g { ?s a ?o } }")
    assert "zoo:g {" in quads.stdout
