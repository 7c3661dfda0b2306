"""Random small ontologies against HermiT. A tree-shaped query is a class, so HermiT can answer it."""

import os

import pytest

import functional
import hermit
from ontologies import CLASSES, INDIVIDUALS, Random
from quadchase import QuadSystem
from support import PREFIXES, rows

pytestmark = hermit.needs_hermit
SEEDS = range(int(os.environ.get("QUADCHASE_TEST_SEEDS", 8)))


@pytest.fixture(scope="module")
def consistent():
    with hermit.running() as ask:
        yield ask


def turtle(axioms):
    return functional.to_turtle(f"Ontology({' '.join(axioms)})")


def questions(rng):
    """Each query, with its candidate rows and the axiom that denies each."""

    def outside(concept, name):
        return f"ClassAssertion(ObjectComplementOf({concept}) {name})"

    pairs = [(one, other) for one in INDIVIDUALS for other in INDIVIDUALS]
    yield (
        "?x ?c { ?x a ?c FILTER (?c != owl:NamedIndividual && isIRI(?c) && STRSTARTS(STR(?c), STR(:))) }",
        {(name, kind): outside(kind, name) for name in INDIVIDUALS for kind in CLASSES},
    )
    role = rng.choice([":r", ":s", ":t"])
    yield f"?x ?y {{ ?x {role} ?y }}", {(x, y): f"NegativeObjectPropertyAssertion({role} {x} {y})" for x, y in pairs}
    yield "?x ?y { ?x owl:sameAs ?y }", {(x, y): f"DifferentIndividuals({x} {y})" for x, y in pairs if x != y}
    for _ in range(4):
        pattern, concept = rng.query()
        yield f"?x {{ {pattern} }}", {(name,): outside(concept, name) for name in INDIVIDUALS}
    pattern, concept = rng.query()
    yield f"?yes {{ {{ {pattern} }} BIND (:yes AS ?yes) }}", {(":yes",): f"SubClassOf({concept} owl:Nothing)"}


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_answers_are_hermits_and_lie_between_the_bounds(seed, consistent):
    rng = Random(seed)
    axioms = rng.ontology()
    with QuadSystem(regime="owl-dl") as system, QuadSystem(regime="owl-rl") as rules:
        for one in (system, rules):
            assert not one.load_data(turtle(axioms), "turtle").warnings or one is rules
        assert system.status().consistent == consistent(axioms), axioms
        for text, denials in questions(rng) if consistent(axioms) else ():
            query = f"SELECT DISTINCT {text}"
            wanted = {tuple(name[1:] for name in row) for row, no in denials.items() if not consistent([*axioms, no])}
            result = system.query(PREFIXES + query)
            assert (result.answers, result.reason) == ("complete", None), (query, axioms)
            assert set(rows(system, query)) == wanted, (query, axioms)
            assert set(rows(rules, query)) <= wanted <= set(rows(system, query, answers="possible")), (query, axioms)
