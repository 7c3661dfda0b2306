"""The commands, as processes."""

import json

import pytest

from dl_systems import THREE_KINDS, THREE_KINDS_QUERY
from servers import PETS
from support import EX, PREFIXES

QUERY = PREFIXES + "SELECT ?x { GRAPH ?g { ?x a :Pet } }"


def test_load_then_query_and_export(run):
    assert "added 3 asserted and 1 inferred" in run("load", "pets.trig", "--store", "db")
    assert run("query", "--store", "db", "-q", QUERY).split() == ["x", "----", ":tom"]
    assert run("query", "-f", "-", "--format", "csv", input=QUERY, QUADCHASE_STORE="db").split() == ["x", EX + "tom"]
    assert run("export", "--store", "db").count("\n") == 3
    assert ":Pet" in run("query", "--store", "db", "-q", PREFIXES + "DESCRIBE :tom")
    assert run("export", "--store", "db", "--infer", "--graph", EX + "home", "--format", "nt").count("\n") == 4


def test_a_store_remembers_its_settings(run):
    run("load", "pets.trig", "--store", "db", "--regime", "none")
    assert run("export", "--store", "db", "--infer").count("\n") == 3
    assert run("export", "--store", "db", "--infer", "--engine", "owlrl", QUADCHASE_REGIME="rdfs").count("\n") == 4
    assert run("export", "--store", "db", "--infer").count("\n") == 4


def test_standard_input_and_a_target_graph(run):
    assert run(
        "query", "-", "--graph", EX + "g", "-q", "SELECT ?g { GRAPH ?g {} }", "--format", "tsv", input="<a:a> <a:b> 1 ."
    ).split() == ["?g", f"<{EX}g>"]


def test_check(run, tmp_path):
    run("load", "pets.trig", "--store", "db")
    (tmp_path / "loop.rules").write_text(
        PREFIXES + "RULE { GRAPH :home { ?x :p [ a :Cat ] } } WHERE { GRAPH :home { ?x a :Pet } }"
    )
    (tmp_path / "clash.trig").write_text(PREFIXES + ":home { :Cat owl:disjointWith :Pet }")
    refusal = run("check", "loop.rules", "--store", "db", "--termination", "safe", status=1)
    assert "2. the rule at line 1 of 'loop' invents" in refusal
    assert run("check", "loop.rules", "--store", "db").startswith("class: shy\nmethod: parsimonious chase\n")
    assert "by the rule disjointWith" in run("check", "clash.trig", "--store", "db", status=1)
    assert "consistent: yes\n1 contexts, 0 rules, 3 asserted" in run("check", "--store", "db")


def test_check_is_short_unless_the_classes_are_asked_for(run, tmp_path):
    (tmp_path / "org.ttl").write_text(PREFIXES + ":ann a :Emp . :boss a owl:TransitiveProperty .")
    rule = "RULE { ?x :boss [ a :Emp ] } WHERE { ?x a :Emp }"
    (tmp_path / "org.rules").write_text(f"{PREFIXES}\n{rule}")
    files = ("org.ttl", "org.rules", "--termination", "cut", "--cut-depth", "3")
    lines = run("check", *files).splitlines()
    assert (len(lines), lines[1], lines[4]) == (8, "method: cut", f"  line 2 of org: {rule}")
    assert ("cut at depth 3" in lines[2], ":boss is transitive" in lines[5]) == (True, True)
    assert "  warded: no; " in run("check", *files, "--classes")
    assert "--termination cut" in run("check", *files[:2], status=1)
    assert "warded: no; " in run("check", *files[:2], "--classes", status=1)


def test_check_and_explain_a_rule_that_negates(run, tmp_path):
    rule = "RULE { GRAPH :home { ?x a :Stray } } WHERE { GRAPH :home { ?x a :Pet NOT { ?x :owner ?o } } }"
    (tmp_path / "stray.srl").write_text(PREFIXES + rule)
    assert "stratum 2: 1 rule\n  line 1 of stray: negates GRAPH" in run("check", "pets.trig", "stray.srl")
    query = PREFIXES + "SELECT ?x { GRAPH :home { ?x a :Stray } }"
    (stray,) = run("query", "pets.trig", "stray.srl", "--format", "csv", "-q", query).split()[1:2]
    quad = f"<{stray}> a <{EX}Stray> <{EX}home> ."
    assert f"<{EX}owner> ?o }} }}  [absent]" in run("explain", "pets.trig", "stray.srl", "--quad", quad)


def test_explain(run, tmp_path):
    lines = run("explain", "pets.trig", "--quad", f"<{EX}tom> a <{EX}Pet> <{EX}home>").splitlines()
    assert [(line[:2], line.split()[-1]) for line in lines] == [
        ("<h", "[rdfs9]"),
        ("|-", "[asserted]"),
        ("`-", "[asserted]"),
    ]
    (tmp_path / "clash.trig").write_text(PREFIXES + ":home { :Cat owl:disjointWith :Pet }")
    assert json.loads(run("explain", ".", "--clash", EX + "home", "--format", "json"))["rule"] == "disjointWith"


def test_errors_name_the_cause_and_the_place(run, tmp_path):
    (tmp_path / "bad.nq").write_text("<a:a> <a:b> <a:c> .\n<a:a> <a:b> .\n")
    assert "bad.nq, line 2, column 13" in run("load", "pets.trig", "bad.nq", "--store", "db", status=1)
    assert run("export", "--store", "db") == ""
    assert "cannot read absent.ttl" in run("check", "absent.ttl", status=1)
    assert "no store" in run("query", "--store", "typo", "-q", "ASK {}", status=1)
    assert "use one of none" in run("load", "pets.trig", "--store", "typo", "--regime", "owl", status=1)
    assert "apart" in run("export", "pets.trig", "--format", "turtle", status=1)
    assert not (tmp_path / "typo").exists()


def test_starting_twice_adds_nothing(run, serve):
    for _ in range(2):
        server = serve("pets.trig", "--store", "db")
        assert server.http.get("/status").json()["asserted"] == 3
        assert "locked" in run("export", "--store", "db", status=1)
        assert "cannot listen" in run("serve", "--port", str(server.port), status=1)
        assert server.stop() == 0


def test_owl_dl_shows_certain_undecided_and_possible_rows_apart(run):
    arguments = ("query", "-", "--regime", "owl-dl", "-q", f"{PREFIXES} {THREE_KINDS_QUERY}", "--answers", "possible")
    table = run(*arguments, input=PREFIXES + THREE_KINDS).split()
    assert table[4:] == [":ann", '"certain"', ":cy", '"undecided"', ":bob", '"possible"']
    unhandled = PREFIXES + ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality -1 ] . :a a :A ."
    assert "consistent: undecided" in run("check", "-", "--regime", "owl-dl", input=unhandled, status=1)


ON_SPARK = ("load", "pets.trig", "--store", "db", "--engine", "spark")


@pytest.mark.spark
def test_load_on_spark(run):
    assert "added 3 asserted and 1 inferred" in run(*ON_SPARK, "--spark-master", "local[2]")
    assert run("query", "--store", "db", "-q", QUERY, JAVA_HOME="absent").split() == ["x", "----", ":tom"]
    assert "cannot start on localish" in run(
        *ON_SPARK[:3], "new", *ON_SPARK[4:], "--spark-master", "localish", status=1
    )


def test_what_spark_lacks_is_named(run, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['pyspark'] = sys.modules['sqlglot'] = None")
    assert 'pip install ".[spark]"' in run(*ON_SPARK, status=1, PYTHONPATH=str(tmp_path))
    assert "add --engine spark" in run(*ON_SPARK[:4], "--spark-master", "local", status=1)
    assert not (tmp_path / "db").exists()
    assert "1 inferred" in run(*ON_SPARK[:4], PYTHONPATH=str(tmp_path), JAVA_HOME="absent")


@pytest.mark.spark
def test_what_a_cluster_lacks_is_named(run):
    assert "needs Java, and there is none in JAVA_HOME" in run(*ON_SPARK, status=1, JAVA_HOME="absent")
    assert "give --work-folder" in run(*ON_SPARK, "--spark-master", "spark://127.0.0.1:0", status=1)
    assert "cannot write to the work folder absent" in run(*ON_SPARK, "--work-folder", "absent", status=1)
    assert "cannot read standard input" in run("load", "-", *ON_SPARK[2:], input=PETS, status=1)


def test_a_plan_takes_the_place_of_the_result(run):
    plan = json.loads(run("query", "pets.trig", "--plan", "-q", QUERY))
    assert (plan["executor"], plan["reason"], plan["rows"]) == ("index", None, 1)
    assert any("Pet" in step["step"] for step in plan["steps"])
