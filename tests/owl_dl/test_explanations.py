"""Explanations of what only owl-dl proves."""

import pytest

from dl_systems import STAFF, dl, some
from quadchase import QuadchaseError, QuadSystem
from support import EX, PREFIXES

BY_CASES = {
    ":RA rdfs:subClassOf [ owl:unionOf (:Grad :Postdoc) ]",
    ":Grad rdfs:subClassOf :Scholar",
    ":Postdoc rdfs:subClassOf :Scholar",
}


def line(text):
    return " ".join(f"<{EX}{word[1:]}>" if word[0] == ":" else word for word in text.split()) + " ."


def axioms(proof):
    assert proof.rule == "owl-dl"
    texts = (one.detail for one in proof.premises if one.rule == "axiom")
    return {text.replace(f"<{EX}", ":").replace(">", "") for text in texts}


def leaves(proof):
    return [leaf for one in proof.premises for leaf in leaves(one)] if proof.premises else [proof]


@pytest.fixture(scope="module")
def staff():
    return dl(f"{STAFF} :Odd rdfs:subClassOf :RA ; owl:disjointWith :Scholar .")


@pytest.mark.parametrize(
    ("quad", "more"),
    [
        (":ann a :Scholar", {":ann a :RA"}),
        (":RA rdfs:subClassOf :Scholar", set()),
        (":Odd rdfs:subClassOf owl:Nothing", {":Odd rdfs:subClassOf :RA", ":Odd owl:disjointWith :Scholar"}),
    ],
)
def test_the_axioms_are_minimal_and_their_triples_entail_the_quad(staff, quad, more):
    proof = staff.explain(line(quad))
    assert axioms(proof) == BY_CASES | more
    assert {leaf.rule for leaf in leaves(proof)} == {"asserted"}
    with QuadSystem(regime="owl-dl") as alone:
        alone.load_data("\n".join(leaf.quad for leaf in leaves(proof)), "nquads")
        assert alone.query(f"{PREFIXES} ASK {{ {quad} }}").boolean


@pytest.mark.parametrize("quad", [":ann a :Grad", ":Scholar rdfs:subClassOf :RA", ":RA rdfs:subClassOf owl:Nothing"])
def test_what_does_not_hold_has_no_explanation(staff, quad):
    with pytest.raises(QuadchaseError, match="neither asserted nor inferred"):
        staff.explain(line(quad))


def test_imported_axioms_and_equal_names():
    system = dl(f":o {{ {STAFF} }} :c {{ :dan a :RA ; owl:sameAs :daniel }}", imports=[EX + "o"])
    proof = system.explain(line(":daniel a :Scholar :c"))
    assert axioms(proof) == BY_CASES | {":dan a :RA", ":dan owl:sameAs :daniel"}
    assert {leaf.graph for leaf in leaves(proof)} == {EX + "o", EX + "c"}


def test_a_bridge_rule_stands_beside_the_axioms():
    system = dl(f":c {{ {STAFF} }}", "RULE :pay { GRAPH :d { ?x a :Paid } } WHERE { GRAPH :c { ?x a :Scholar } }")
    proof = system.explain(line(":ann a :Paid :d"))
    assert axioms(proof) == BY_CASES | {":ann a :RA"}
    assert proof.premises[-1].rule == EX + "pay"


def test_a_chain_through_an_unnamed_individual():
    data = f":p owl:propertyChainAxiom (:q [ owl:inverseOf :q ]) . :a a {some(':q', ':B')} ; :q2 :b ."
    assert len(axioms(dl(data).explain(line(":a :p :a")))) == 2


def test_about_lists_what_only_owl_dl_proves(server):
    server.http.patch("/contexts", params={"default": ""}, json={"regime": "owl-dl"}).raise_for_status()
    server.load(STAFF).raise_for_status()
    for name in ("ann", "RA"):
        found = server.http.get("/about", params={"term": f"<{EX}{name}>"}).json()
        (quad,) = (one["quad"] for one in found["quads"] if one["quad"].endswith("Scholar> ."))
        assert (server.http.get("/explain", params={"quad": quad}).json()["rule"], found["truncated"]) == (
            "owl-dl",
            False,
        )
