"""A query rule runs only on what is stored whole: not on the endless part of a chase, nor on owl-dl's gap."""

import pytest

from quadchase import QuadchaseError
from support import PREFIXES, closure, column, system_with

pytestmark = pytest.mark.filterwarnings("ignore:this is a lower bound")
PARENTS = "RULE { GRAPH :g { ?x :parent [ a :Person ] } } WHERE { GRAPH :g { ?x a :Person } }"
FAMILY = ":g { :ann a :Person, :Guest . :rex a :Guest, :Dog }"


def rule(body):
    return f"RULE {{ GRAPH :out {{ ?x a :Found }} }} WHERE {{ GRAPH :g {{ {body} }} }}"


def found(system):
    return column(system, "SELECT ?x { GRAPH :out { ?x a :Found } }")


def refused(system, write, *arguments):
    before = closure(system)
    with pytest.raises(QuadchaseError) as caught:
        write(*arguments)
    assert (caught.value.code, closure(system)) == ("unsupported", before)
    return caught.value.detail


@pytest.mark.parametrize(
    ("body", "expected"), [("?x a :Guest NOT { ?x a :Dog }", ["ann"]), ("?x a :Guest NOT { ?x :parent ?y }", ["rex"])]
)
def test_beside_an_endless_chase(body, expected):
    with system_with(FAMILY, PARENTS + rule(body)) as system:
        assert found(system) == expected
        system.update(PREFIXES + "INSERT DATA { GRAPH :g { :ann a :Dog . :rex a :Person } }")
        assert found(system) == []


@pytest.mark.parametrize(
    "body",
    [
        "?x a :Guest NOT { ?x :parent/:parent/:parent ?y }",
        "?x a :Person NOT { ?x a :Dog }",
        "?y a :Guest ; :parent+ ?x",
    ],
)
def test_on_an_endless_chase(body):
    with system_with(FAMILY, PARENTS) as system:
        assert "line 1 of 'new'" in refused(system, system.put_rules, "new", PREFIXES + rule(body))


def test_a_write_that_makes_the_chase_endless_is_the_one_refused():
    with system_with(":g { :rex a :Guest }", PARENTS + rule("?x a :Person NOT { ?x a :Dog }")) as system:
        assert "no end" in refused(system, system.update, PREFIXES + "INSERT DATA { GRAPH :g { :ann a :Person } }")


def test_a_query_rule_that_invents_without_end_is_unsafe():
    with pytest.raises(QuadchaseError) as caught:
        system_with(FAMILY, PARENTS.replace("?x a :Person }", "?x a :Person NOT { ?x a :Dog } }"))
    assert caught.value.code == "unsafe"


def test_under_owl_dl():
    axioms = (
        ":Pet rdfs:subClassOf [ owl:unionOf (:Cat :Dog) ] . :Cat rdfs:subClassOf :Furry . :Dog rdfs:subClassOf :Furry"
    )
    data = f":g {{ {axioms} . :ann a :Guest . :rex a :Guest, :Dog }}"
    with system_with(data, rule("?x a :Guest NOT { ?x a :Furry }"), regime="owl-dl") as system:
        assert found(system) == ["ann"]
        assert "owl-dl" in refused(system, system.update, PREFIXES + "INSERT DATA { GRAPH :g { :ann a :Pet } }")
        system.update(PREFIXES + "INSERT DATA { GRAPH :g { :ann a :Cat } }")
        assert found(system) == []


def test_owl_dl_reasons_from_what_a_query_rule_concludes():
    axioms = ":Found rdfs:subClassOf [ owl:unionOf (:A :B) ] . :A rdfs:subClassOf :C . :B rdfs:subClassOf :C"
    with system_with(f"{FAMILY} :out {{ {axioms} }}", rule("?x a :Guest NOT { ?x a :Dog }"), regime="owl-dl") as system:
        assert column(system, "SELECT ?x { GRAPH :out { ?x a :C } }") == ["ann"]
        system.update(PREFIXES + "DELETE { GRAPH :g { :rex a :Dog } } INSERT { GRAPH :g { :ann a :Dog } } WHERE {}")
        assert column(system, "SELECT ?x { GRAPH :out { ?x a :C } }") == ["rex"]
