"""A query rule that builds on its own nodes goes to the restricted chase."""

import pytest

from proof_checker import rules_in
from quadchase import QuadSystem
from quadchase.store.session import Deadline
from rounds import chasing, tables
from support import EX, PREFIXES, ask, closure, column, refusal, system_with

AXIOMS = ":spouse a owl:SymmetricProperty, owl:FunctionalProperty . "
PEOPLE = AXIOMS + ":ann a :Married ; :spouse :bob . :cy a :Married . :dee a :Married, :Widowed . "
MARRIED = "RULE { ?x :spouse [ a :Married ] } WHERE { ?x a :Married NOT GROUND { ?x a :Widowed } }\n"
BOSSES = "RULE { ?x :boss [ a :Emp ] } WHERE { ?x a :Emp NOT { ?x a :Owner } }\n"
WED = "SELECT DISTINCT ?x { ?x :spouse [ a :Married ] }"


def outline(system):
    status = system.status()
    return status.method, status.invented, system.query(PREFIXES + "SELECT ?x { ?x a [] }").answers


@pytest.mark.parametrize("options", [{}, {"termination": "cut"}, {"engine": "owlrl"}], ids=str)
def test_it_ends_and_is_complete(options):
    system = system_with(PEOPLE, MARRIED, **options)
    assert outline(system) == ("restricted chase", 2, "complete")
    assert column(system, WED) == ["ann", "bob", "cy"]
    assert [rule.line for loop in system.status().loops for rule in loop.rules] == [1]


@pytest.mark.parametrize("mode", ["index", "sql"])
def test_writes_and_a_restart_give_what_a_fresh_load_gives(mode, tmp_path):
    steps = [
        ("INSERT DATA { :bob a :Married }", PEOPLE + ":bob a :Married ."),
        ("DELETE DATA { :bob a :Married }", PEOPLE),
        ("INSERT DATA { :cy a :Widowed }", PEOPLE + ":cy a :Widowed ."),
        ("DELETE WHERE { ?x a :Widowed }", PEOPLE.replace(", :Widowed", "")),
        ("DELETE WHERE { ?x a :Married }", AXIOMS + ":ann :spouse :bob ."),
    ]
    system_with(PEOPLE, MARRIED, store=tmp_path / "store").close()
    for update, data in steps:
        with QuadSystem(tmp_path / "store") as system, chasing(mode):
            system.update(PREFIXES + update)
            fresh = system_with(data, MARRIED)
            assert (tables(system), outline(system)) == (tables(fresh), outline(fresh))
            assert all("asserted" in rules_in(system.explain(line)) for line in closure(system))


def test_a_witness_that_goes_is_replaced():
    system = system_with(":ann a :Emp ; :boss :ann .", BOSSES, termination="cut", cut_depth=2)
    assert outline(system) == ("restricted chase", 0, "complete")
    system.update(PREFIXES + "DELETE DATA { :ann :boss :ann }")
    assert outline(system) == ("cut", 2, "lower-bound")
    system.update(PREFIXES + "INSERT DATA { :bob a :Emp }")
    assert outline(system) == ("cut", 4, "lower-bound")
    system.update(PREFIXES + "INSERT DATA { :ann :boss :bob . :bob :boss :bob }")
    assert outline(system) == ("restricted chase", 0, "complete")


def test_a_witness_in_an_import():
    rules = "RULE { GRAPH :g { ?x :boss [ a :Emp ] } } WHERE { GRAPH :g { ?x a :Emp NOT { ?x a :Owner } } }"
    system = system_with(":org { :ann :boss :ann } :g { :ann a :Emp }", rules, imports=[EX + "org"])
    assert system.status().invented == 0
    error = refusal(system.update, PREFIXES + "DELETE DATA { GRAPH :org { :ann :boss :ann } }")
    assert (error.code, "had not ended at depth 16" in error.detail) == ("unsafe", True)
    assert ask(system, "GRAPH :g { :ann :boss :ann }")


def test_a_loop_through_a_plain_rule_too():
    rules = """RULE { ?x :worksIn [ a :Dept ] } WHERE { ?x a :Emp NOT { ?x a :Retired } }
               RULE { ?d :head [ a :Emp ; :worksIn ?d ] } WHERE { ?d a :Dept }"""
    system = system_with(":ann a :Emp . :bob a :Emp, :Retired .", rules)
    assert outline(system) == ("restricted chase", 2, "complete")
    assert column(system, "SELECT ?x { ?x :worksIn/:head/:worksIn [] }") == ["ann"]


def test_other_rules_read_it_and_outlive_it():
    counting = "RULE { :all :wed ?n } WHERE { SELECT (COUNT(DISTINCT ?x) AS ?n) { ?x :spouse [] } }"
    system = system_with(PEOPLE, MARRIED)
    system.put_rules("counts", PREFIXES + counting)
    assert ask(system, ":all :wed 3")
    system.update(PREFIXES + "DELETE DATA { :dee a :Widowed }")
    assert (ask(system, ":all :wed 4"), ask(system, ":all :wed 3")) == (True, False)
    system.delete_rules("main")
    assert (outline(system), ask(system, ":all :wed 2")) == (("chase", 0, "complete"), True)


def test_only_safe_rules_may_be_asked_for():
    assert "--termination auto" in refusal(system_with, PEOPLE, MARRIED, termination="safe").hint


ELSEWHERE = "RULE { GRAPH :far { ?x :holds [] } } WHERE { GRAPH :far { ?x a :Member } }"
READING = (
    "RULE { ?x :boss [ a :Emp ] } WHERE { ?x a :Emp }  RULE { GRAPH :out { ?x :above ?y } } WHERE { ?y :boss+ ?x }"
)


@pytest.mark.parametrize("rules", [BOSSES, READING], ids=["its own loop", "a loop that it reads"])
def test_a_deletion_recomputes_only_the_loop(rules):
    """A fact that is derived anew gets a later batch."""
    data = ":ann a :Emp ; :boss :bob . :bob a :Emp ; :boss :bob . :far { :cy a :Member . :Member rdfs:subClassOf :P }"
    system = system_with(data, rules + ELSEWHERE)

    def far():
        with system._transactions.reading(Deadline()) as snapshot:
            return snapshot.session.rows(f"FROM quads WHERE g = {snapshot.dictionary[f'<{EX}far>']} ORDER BY ALL")

    before = far()
    system.update(PREFIXES + "DELETE DATA { :ann a :Emp }")
    assert (system.status().method, far()) == ("restricted chase", before)
