"""The rule language, invented nodes, and refusals."""

import re

import pytest

from quadchase import QuadchaseError, QuadSystem
from support import EX, PREFIXES, ask, closure, column, rows, system_with

STAFF = ":hr { :ann a :Employee ; :age 41 . :bob a :Employee ; :age 17 }"
BOSS = "RULE :boss { GRAPH :org { ?x :reportsTo [ a :Manager ] } } WHERE { GRAPH :hr { ?x a :Employee } }"


@pytest.mark.parametrize(
    ("text", "code", "place", "words"),
    [
        ("RULE { ?x :p ?y }\nWHERE { ?x a :C }", "syntax", "?y", "blank node: _:y"),
        ("RULE { ?x a ex:C } WHERE { ?x a :C }", "syntax", "ex:C", "PREFIX ex:"),
        ("RULE { ?x a :D } { ?x a :C }", "syntax", "{ ?x a :C", "RULE [name]"),
        ("RULE { ?x a :D } WHERE { ?x a :C ?x :p ?y }", "syntax", "?x :p", "end each triple"),
        ("RULE { ?x a :D } WHERE { ?x a :C FILTER (?age > 3) }", "syntax", "?age", "no pattern"),
        (
            "RULE :r { ?x a :D } WHERE { ?x a :C }\nRULE :r { ?x a :E } WHERE { ?x a :C }",
            "syntax",
            "RULE :r { ?x a :E",
            "line 2",
        ),
        ("RULE { ?x :p ?y } WHERE { ?x a :C NOT { ?x :q ?y } }", "syntax", "?y", "no variable inside NOT"),
        ("RULE { ?x :p ?y } WHERE { ?x a :C SET (?y := NOW()) }", "unsupported", "NOW", "NOW"),
        ("RULE { ?x :p ?n } WHERE { ?x :q ?v SET (?n := ?vv + 1) }", "syntax", "?vv", "never bound"),
        ("RULE { ?x :p ?n } WHERE { BIND (?v + 1 AS ?n) ?x :q ?v }", "syntax", "?v + 1", "stands before"),
        ("RULE { ?x :p ?n } WHERE { GROUP BY ?x { ?x :q ?v } [ ?n := SUM(?vv) ] }", "syntax", "?vv", "never bound"),
        ("RULE { ?x :p ?n } WHERE { ?x :q ?v SET (?v + 1 AS ?n) }", "syntax", "+ 1", "SET (?n :="),
        ("RULE { ?x :p ?n } WHERE { GROUP BY ?x { ?x :q ?v } [ COUNT(*) AS ?n ] }", "syntax", "COUNT", "?n := COUNT"),
        ("RULE { :a :p ?n } WHERE { GROUP BY { ?x :q ?v } [ ?n := COUNT(*) ] }", "syntax", "{ ?x :q", "leave out BY"),
        ("RULE { ?x :p ?v } WHERE { ?x :q ?v } ORDER BY ?v LIMIT 1", "syntax", "ORDER", "subquery"),
        ("RULE { ?x a :D } WHERE { ?x a :C GROUND { ?x a :E } }", "syntax", "GROUND", "NOT GROUND"),
        ("RULE { ?x a :D } WHERE { ?x a :C FILTER NOT { ?x a :E } }", "syntax", "{ ?x a :E", "NOT EXISTS"),
        ("IMPORTS <http://example.org/more.srl>", "unsupported", "IMPORTS", "IMPORTS"),
        ("RULE { ?x a :D } WHERE { ?x a :C FILTER (RAND() < 1) }", "unsupported", "RAND", "RAND"),
        ("DELETE { ?x a :D } WHERE { ?x a :C }", "unsupported", "DELETE", "DELETE"),
        ("RULE { GRAPH qc:origins { ?x a :D } } WHERE { ?x a :C }", "unsupported", "qc:origins", "origins"),
    ],
)
def test_an_error_gives_its_place_and_a_hint(text, code, place, words):
    with QuadSystem() as system, pytest.raises(QuadchaseError) as caught:
        system.put_rules("main", f"{PREFIXES}\n{text}")
    error = caught.value
    assert (error.code, error.source) == (code, "main")
    assert text.splitlines()[error.line - 2][error.column - 1 :].startswith(place)
    assert words in str(error)


def test_insert_operations_are_rules():
    rules = "INSERT { ?x a :B } WHERE { GRAPH :hr { ?x :age [] } } ; INSERT { GRAPH :c { ?x a :C } } WHERE { ?x a :B }"
    assert column(system_with(STAFF, rules), "SELECT ?x { GRAPH :c { ?x a :C } }") == ["ann", "bob"]


def test_filters():
    system = system_with(
        STAFF, 'RULE { ?x a :Adult } WHERE { GRAPH :hr { ?x :age ?n } FILTER (?n >= 18 && REGEX(STR(?x), "n$")) }'
    )
    assert column(system, "SELECT ?x { ?x a :Adult }") == ["ann"]


def test_a_filter_fails_on_an_invented_node():
    copy = "RULE {{ ?x :{} ?m }} WHERE {{ GRAPH :org {{ ?x :reportsTo ?m }} {} }}"
    system = system_with(STAFF, BOSS + copy.format("plain", "") + copy.format("tested", "FILTER (?m != :cy || true)"))
    assert ask(system, "?x :plain ?m")
    assert not ask(system, "?x :tested ?m")


def test_a_head_graph_must_be_an_iri():
    system = system_with(':a :to :g, "text", [], qc:origins .', "RULE { GRAPH ?g { ?x a :Sent } } WHERE { ?x :to ?g }")
    assert rows(system, "SELECT ?g ?x { GRAPH ?g { ?x a :Sent } }") == [("g", "a")]


def test_a_body_graph_variable_skips_the_default_graph():
    system = system_with(":a a :C . :g { :b a :C }", "RULE { GRAPH :all { ?x a :D } } WHERE { GRAPH ?g { ?x a :C } }")
    assert column(system, "SELECT ?x { GRAPH :all { ?x a :D } }") == ["b"]


def test_generalized_triples_feed_rules_but_never_show():
    system = system_with(
        ':c { :name rdfs:range :Name . :a :name "Ann" }', "RULE { :list :has ?n } WHERE { GRAPH :c { ?n a :Name } }"
    )
    assert column(system, "SELECT ?n { :list :has ?n }") == ["Ann"]
    assert not any(line.startswith('"') for line in closure(system))


def test_labels_depend_on_neither_history_nor_layout(tmp_path):
    with system_with(STAFF, BOSS, store=tmp_path / "store") as system:
        first = closure(system)
    with QuadSystem(tmp_path / "store") as system:
        assert closure(system) == first
    other = system_with(":hr { :bob a :Employee ; :age 17 }", "# moved\n" + BOSS.replace("?x", "?who"))
    other.load_data(PREFIXES + STAFF)
    assert closure(other) == first
    assert len({label for line in first for label in re.findall(r"_:\S+", line)}) == 2


def test_each_blank_node_of_a_head_is_its_own_node():
    system = system_with(":a a :C .", "RULE { ?x :left _:l ; :right _:r . _:l :beside _:r } WHERE { ?x a :C }")
    assert ask(system, ":a :left ?l ; :right ?r . ?l :beside ?r")
    assert not ask(system, ":a :left ?n ; :right ?n")


def test_the_refusal_shows_the_chain():
    system = system_with(
        ":c1 { :ann a :Person . :Parent rdfs:subClassOf :Person } :c2 { :hasParent rdfs:range :Parent }",
        termination="safe",
    )
    rules = """RULE :parent { GRAPH :c2 { ?x :hasParent [] } } WHERE { GRAPH :c1 { ?x a :Person } }
               RULE :id { GRAPH :c1 { ?x :card [ a :Parent ] } } WHERE { GRAPH :c2 { ?x a :Parent } }"""
    with pytest.raises(QuadchaseError, match="step 3 builds on that of step 1") as caught:
        system.put_rules("main", PREFIXES + rules)
    chain = caught.value.as_dict()["chain"]
    assert [(step["rule"], step["contexts"]) for step in chain] == [
        (EX + "parent", [EX + "c2"]),
        (EX + "id", [EX + "c1"]),
        (EX + "parent", [EX + "c2"]),
    ]
    assert chain[0]["quads"] == [f"<{EX}ann> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{EX}Person> <{EX}c1> ."]
    assert chain[1]["quads"][0].startswith(chain[0]["node"])


def test_the_refusals_hint_works():
    rule = "RULE { ?x :parent [ a :Person ] } WHERE { ?x a :Person FILTER (BOUND(?x)) }"
    assert system_with(":ann a :Person .", rule).status().invented == 1


def test_origins_are_read_only_and_transitive():
    chain = "".join(
        f"RULE :r{n} {{ GRAPH :c{n + 1} {{ ?x :p [ a :C ] }} }} WHERE {{ GRAPH :c{n} {{ ?x a :C }} }}" for n in range(3)
    )
    system = system_with(":c0 { :a a :C }", chain)
    pairs = "SELECT ?r ?s { GRAPH qc:origins { ?x qc:descendantOf ?y ; qc:originRule ?r . ?y qc:originRule ?s } }"
    assert sorted(rows(system, pairs)) == [("r0", "r1"), ("r0", "r2"), ("r1", "r2")]
    for update in (
        "INSERT DATA { GRAPH qc:origins { :a :b :c } }",
        "DELETE WHERE { GRAPH qc:origins { ?s ?p ?o } }",
        "DROP GRAPH qc:origins",
    ):
        with pytest.raises(QuadchaseError, match="read-only"):
            system.update(PREFIXES + update)


def test_the_cap_rolls_back():
    system = system_with("".join(f":n{number} a :C . " for number in range(40)), max_derived=1000)
    before = closure(system)
    for head in ("?x :knows ?y", "?x ?y []"):
        with pytest.raises(QuadchaseError, match="more than 1,000 derived") as caught:
            system.put_rules("pairs", PREFIXES + f"RULE {{ {head} }} WHERE {{ ?x a :C . ?y a :C }}")
        assert caught.value.code == "limit"
    assert (closure(system), system.rules()) == (before, {})
    assert system.put_rules("few", PREFIXES + "RULE { ?x a :D } WHERE { ?x a :C }").inferred == 40


def test_a_dry_run_reports_and_changes_nothing():
    system = system_with(STAFF)
    assert system.put_rules("main", PREFIXES + BOSS, dry_run=True).inferred == 4
    assert (system.rules(), system.status().inferred) == ({}, 0)


def test_a_frontier_keeps_its_order_whichever_side_of_the_join_is_new():
    rule = "RULE { GRAPH :out { [] :from ?x ; :to ?z } } WHERE { ?x :p ?y . ?y :q ?z }"
    system = system_with(":a :p :m1 . :m2 :q :b . :m3 :q :b . :m4 :q :b .", rule)
    more = "".join(f":x{n} :p :m2 . " for n in range(9))
    system.update(f"{PREFIXES} INSERT DATA {{ {more} :m1 :q :c }} ; INSERT DATA {{ :d :p :m1 . :m2 :q :e }}")
    system.update(f"{PREFIXES} INSERT DATA {{ :f :p :m3 . :m2 :q :g, :h, :i }}")
    found = rows(system, "SELECT ?x ?z { GRAPH :out { [] :from ?x ; :to ?z } }")
    assert sorted(found) == sorted(rows(system, "SELECT DISTINCT ?x ?z { ?x :p ?y . ?y :q ?z }"))


def test_a_rule_without_a_head_is_accepted_with_a_warning():
    with QuadSystem() as system:
        (warning,) = system.put_rules("main", f"{PREFIXES}\nRULE {{ }} WHERE {{ ?x a :C }}").warnings
    assert warning == "the rule at line 2 of 'main' has an empty head, so it concludes nothing"
