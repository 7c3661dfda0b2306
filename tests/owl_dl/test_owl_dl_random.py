"""Random small ontologies against HermiT. A tree-shaped query is a class, so HermiT can answer it."""

import os

import pytest

import hermit
from dl_questions import questions, turtle
from ontologies import LOGICS, Random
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
