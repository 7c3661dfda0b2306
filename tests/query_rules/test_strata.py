"""Which rules are accepted, in which order they run, and what a refusal says."""

from itertools import permutations

import pytest

from support import EX, PREFIXES, ask, closure, column, refusal, system_with

UNCHECKED = "RULE { GRAPH :g { ?x a :Unchecked } } WHERE { GRAPH :g { ?x a :Item NOT { ?x a :Checked } } }"
ITEM = ":g { :x a :Item }"


def test_a_refusal_names_the_rules_and_the_axiom():
    back = "\n\nRULE { GRAPH :h { ?x a :Open } } WHERE { GRAPH :g { ?x a :Unchecked } }"
    back += "\nRULE { GRAPH :g { ?x a :Checked } } WHERE { GRAPH :h { ?x a :Done } }"
    with system_with(ITEM, UNCHECKED) as system:
        system.put_rules("back", PREFIXES + back)
        before = closure(system)
        error = refusal(system.update, PREFIXES + "INSERT DATA { GRAPH :h { :Open rdfs:subClassOf :Done } }")
        assert (error.code, closure(system)) == ("unstratified", before)
    assert error.extra["chain"] == [
        "the rule at line 1 of 'main'",
        "the rule at line 3 of 'back'",
        f"the axiom <{EX}Open> rdfs:subClassOf <{EX}Done> in <{EX}h>",
        "the rule at line 4 of 'back'",
        f"the rule at line 1 of 'main', which negates GRAPH <{EX}g> {{ ?x rdf:type <{EX}Checked> }}",
    ]


@pytest.mark.parametrize(
    ("axioms", "regime"),
    [
        (":Unchecked owl:equivalentClass :Checked", "horst"),
        (":Unchecked owl:sameAs :Checked", "horst"),
        (":Unchecked owl:hasValue :v ; owl:onProperty :p . :p rdfs:domain :Checked", "horst"),
        (":Checked owl:someValuesFrom :Unchecked ; owl:onProperty :p", "horst"),
        (":Checked owl:intersectionOf (:A :Unchecked)", "owl-rl"),
        (":Checked owl:intersectionOf (:A :Unchecked :B)", "owl-rl"),
        (":Checked owl:unionOf (:A :Unchecked)", "owl-rl"),
        (":Unchecked owl:hasKey (:p)", "owl-rl"),
    ],
)
def test_an_axiom_closes_a_cycle_only_in_its_own_context(axioms, regime):
    with system_with(f"{ITEM} :other {{ {axioms} }}", UNCHECKED, regime=regime) as system:
        assert refusal(system.update, f"{PREFIXES} INSERT DATA {{ GRAPH :g {{ {axioms} }} }}").code == "unstratified"
        assert refusal(system.configure, EX + "g", imports=[EX + "other"]).code == "unstratified"
        assert ask(system, "GRAPH :g { :x a :Unchecked }")


def test_an_axiom_that_the_regime_ignores_closes_none():
    with system_with(ITEM + ":g { :Unchecked rdfs:subClassOf :Checked }", UNCHECKED, regime="none") as system:
        assert refusal(system.configure, EX + "g", regime="rdfs").code == "unstratified"


@pytest.mark.parametrize(
    "rule",
    [
        "RULE { GRAPH :g { ?x :state :new } } WHERE { GRAPH :g { ?x a :Item NOT { ?x :state :old } } }",
        "RULE { GRAPH :h { ?x :state :new } } WHERE { GRAPH :g { ?x a :Item } "
        "NOT { GRAPH ?g { ?x :state ?any } FILTER(?g != :h) } }",
        "RULE { GRAPH :h { ?x :state :new } } WHERE { GRAPH :g { ?x a :Item } "
        "NOT { GRAPH ?g { ?x :state ?any } FILTER(STRENDS(STR(?g), 'source')) } }",
        "RULE { GRAPH :h { ?x :state :new } } WHERE { GRAPH :g { ?x a :Item } "
        "NOT { GRAPH :meta { ?g a :Source } GRAPH ?g { ?x :state ?any } } }",
        "RULE { GRAPH ?g { ?x :state :new } } WHERE { GRAPH ?g { ?x a :Item } FILTER(?g != :h) "
        "NOT { GRAPH :h { ?x :state ?any } } }",
        "RULE { GRAPH :g { ?x a ?kind ; :state :new } } WHERE { GRAPH :g { ?x a :Item NOT { ?x a :Old } } "
        "BIND(IF(?x = :x, :First, :Later) AS ?kind) }",
        "RULE { GRAPH ?g { ?x :state :new ; a :Item } } WHERE { GRAPH :g { ?x a :Item } "
        "BIND(IRI(CONCAT('http://example.org/of/', MD5(STR(?x)))) AS ?g) }",
        "RULE { GRAPH ?g { ?x :state :new ; a :Item } } WHERE { GRAPH :g { ?x a :Item } "
        "BIND(IRI(CONCAT(STR(?x), '/graph')) AS ?g) FILTER(?g != :g) }",
        "RULE { GRAPH :g { ?x :state :new } } WHERE { GRAPH :g { ?x a :Item NOT GROUND { ?x :state ?any } } }",
    ],
)
def test_what_cannot_meet_is_no_cycle(rule):
    with system_with(ITEM + ":meta { :g a :Source }", rule) as system:
        assert ask(system, "GRAPH ?g { :x :state :new }")


def test_a_fact_that_picks_the_context_of_the_head_closes_a_cycle():
    rule = """RULE { GRAPH :h { ?x a :New } } WHERE { GRAPH :g { ?x a :Item }
        NOT { GRAPH :meta { ?g a :Source } GRAPH ?g { ?x a :New } } }"""
    with system_with(ITEM, rule) as system:
        error = refusal(system.update, PREFIXES + "INSERT DATA { GRAPH :meta { :h a :Source } }")
        assert f"the fact <{EX}h> rdf:type <{EX}Source> in <{EX}meta>" in error.extra["chain"]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_an_axiom_that_a_rule_concludes_orders_the_other_rules(order):
    rules = [
        UNCHECKED,
        "RULE { GRAPH :g { ?x a :Seen } } WHERE { GRAPH :g { ?x a :Item NOT { ?x a :Hidden } } }",
        "RULE { GRAPH :g { :Seen rdfs:subClassOf :Checked } } WHERE { NOT { GRAPH :meta { :policy a :Strict } } }",
    ]
    with system_with(ITEM, " ".join(rules[place] for place in order)) as system:
        for write, kind in [("", "Checked"), ("INSERT", "Unchecked"), ("DELETE", "Checked")]:
            if write:
                system.update(f"{PREFIXES} {write} DATA {{ GRAPH :meta {{ :policy a :Strict }} }}")
            assert column(system, "SELECT ?c { GRAPH :g { :x a ?c } }") == sorted([kind, "Item", "Seen"])


def test_a_rule_that_makes_a_context_live_runs_before_one_that_negates_its_imports():
    rules = """RULE { GRAPH :g { :x a :Early } } WHERE { NOT { GRAPH :h { :A rdfs:subClassOf :B } } }
        RULE { GRAPH :h { ?x a :New } } WHERE { GRAPH :g { ?x a :Item NOT { ?x a :Old } } }"""
    with system_with(ITEM + ":schema { :A rdfs:subClassOf :B }", rules, imports=[EX + "schema"]) as system:
        assert not ask(system, "GRAPH :g { :x a :Early }")
        system.update(PREFIXES + "INSERT DATA { GRAPH :g { :x a :Old } }")
        assert ask(system, "GRAPH :g { :x a :Early }")
        system.update(PREFIXES + "DELETE DATA { GRAPH :g { :x a :Old } }")
        assert not ask(system, "GRAPH :g { :x a :Early }")


def test_the_status_lists_the_strata():
    rules = f"""RULE {{ GRAPH :g {{ ?x a :Checked }} }} WHERE {{ GRAPH :log {{ ?x a :Entry }} }}
        {UNCHECKED}
        RULE {{ GRAPH :h {{ ?x a :Todo }} }} WHERE {{ GRAPH :g {{ ?x a :Unchecked }} }}
        RULE {{ :work :left ?n }} WHERE {{ {{ SELECT (COUNT(*) AS ?n) {{ GRAPH :h {{ ?x a :Todo }} }} }} }}"""
    with system_with(ITEM, rules) as system:
        strata = system.status().strata
        assert [[rule.line for rule in stratum] for stratum in strata] == [[1], [2, 3], [4]]
        assert strata[2][0].needs == (f"aggregates GRAPH <{EX}h> {{ ?x rdf:type <{EX}Todo> }}",)
        system.put_rules("main", PREFIXES + rules.splitlines()[0])
        assert system.status().strata == ()


def test_a_write_without_axioms_keeps_the_order_though_it_brings_tautologies(monkeypatch):
    with system_with(ITEM, UNCHECKED, tautologies=True) as system:
        monkeypatch.delattr("quadchase.query_rules.runner.stratify")
        system.update(PREFIXES + "INSERT DATA { GRAPH :g { :y a :Item } }")
        assert ask(system, "GRAPH :g { :y a :Unchecked }")
