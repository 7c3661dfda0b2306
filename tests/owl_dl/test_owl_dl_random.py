"""Random small ontologies against HermiT. A tree-shaped query is a class, so HermiT can answer it."""

import os

import pytest

import hermit
from dl_questions import questions, questions_about_classes, turtle
from ontologies import CLASSES, LOGICS, Random
from quadchase import QuadSystem
from support import PREFIXES, rows

pytestmark = hermit.needs_hermit
SEEDS = range(int(os.environ.get("QUADCHASE_TEST_SEEDS", 2)))


@pytest.fixture(scope="module")
def consistent():
    with hermit.running() as ask:
        yield ask


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("logic", LOGICS)
def test_exact_answers_are_hermits_and_lie_between_the_bounds(logic, seed, consistent):
    rng = Random(seed, logic)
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


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("logic", LOGICS)
def test_the_hierarchy_is_hermits(logic, seed, consistent):
    rng = Random(seed, logic)
    axioms = [f"Declaration(Class({name}))" for name in CLASSES] + [rng.axiom() for _ in range(3)] + rng.ontology()[:-3]
    with QuadSystem(regime="owl-dl") as system:
        system.load_data(turtle(axioms), "turtle")
        assert system.status().consistent == consistent(axioms), axioms
        for text, denials in questions_about_classes() if consistent(axioms) else ():
            query = f"SELECT DISTINCT {text}"
            wanted = {tuple(name[1:] for name in row) for row, no in denials.items() if not consistent([*axioms, no])}
            assert system.query(PREFIXES + query).answers == "complete", (query, axioms)
            assert set(rows(system, query)) == wanted, (query, axioms)
