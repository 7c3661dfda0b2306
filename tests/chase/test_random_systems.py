"""Random quad-systems give the same verdict and facts on both engines and on the naive chase."""

import random
from functools import cache

import pytest
import rdflib

import generators as make
from quadchase import QuadSystem
from quadchase.chase import fact_writer
from quadchase.store import statistics
from random_systems import SEEDS, SYSTEMS, expected, outcome, plain_owlrl, random_system
from rounds import MODES, chasing
from support import DATA, EX, PREFIXES, closure, column, local, needs_data, system_with


@cache
def wanted(variation, seed):
    return expected(random_system(variation, seed))


@pytest.mark.parametrize(("variation", "seed"), SYSTEMS)
def test_engines_agree_with_the_naive_chase(variation, seed):
    system = random_system(variation, seed)
    facts, quads = outcome("duckdb", *system)
    assert facts == wanted(variation, seed)
    assert outcome("owlrl", *system) == (facts, quads)


@pytest.mark.slow
@pytest.mark.parametrize(("variation", "seed"), SYSTEMS)
def test_each_way_to_chase_gives_the_same(variation, seed):
    found = []
    for mode in MODES:
        with chasing(mode, seed):
            found.append(outcome("duckdb", *random_system(variation, seed)))
    assert found == [(wanted(variation, seed), found[0][1])] * len(MODES)


@pytest.mark.parametrize("listed", [0, 2])
def test_a_schema_that_is_too_large_for_the_statistics_to_list(listed, monkeypatch):
    for module in (statistics, fact_writer):
        monkeypatch.setattr(module, "FEW_FACTS", 0)
    monkeypatch.setattr(fact_writer, "MAX_ROWS", 0)
    monkeypatch.setattr(statistics, "_LISTED", listed)
    axioms = "".join(f":C{n} rdfs:subClassOf :D . :x{n} a :C{n} . " for n in range(60))
    with chasing("sql"):
        system = system_with(axioms + ":D rdfs:subClassOf :E . :p rdfs:domain :C7 . :y :p :z .")
    assert len(column(system, "SELECT ?x { ?x a :E }")) == 61


def test_the_seeds_cover_every_verdict():
    verdicts = [wanted(*one) for one in SYSTEMS]
    safe = [verdict for verdict in verdicts if verdict != "unsafe"]
    assert SEEDS / 2 <= len(safe) < len(verdicts)
    assert any(clashing for _, clashing in safe)
    assert any("_" in quad for facts, _ in safe for quad in facts)


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_owl_rl_agrees_with_the_plain_library(seed):
    quads = make.quads(random.Random(seed), facts=7, axioms=6, kinds=(make.horst_axiom, make.rl_axiom))
    # The library rewrites literals by equality, so they are made names here.
    text = PREFIXES + "".join(f"{s} {p} {o} .\n" for _, s, p, o in sorted(quads)).replace('"x"', ":x").replace(
        '"y"', ":y"
    )
    people = {rdflib.URIRef(EX + name[1:]) for name in make.INDIVIDUALS}
    wanted = {triple for triple in plain_owlrl(rdflib.Graph().parse(data=text)) if triple[0] in people}
    closures = []
    for engine in ("duckdb", "owlrl"):
        with QuadSystem(regime="owl-rl", engine=engine) as system:
            system.load_data(text, "turtle")
            assert {row for row in system.query("SELECT * { ?s ?p ?o }") if row[0] in people} == wanted
            closures.append(closure(system))
    assert closures[0] == closures[1]


@needs_data
@pytest.mark.slow
def test_brick_agrees_with_owlrl():
    files = [DATA / "brick" / "Brick.n3", DATA / "brick" / "soda_hall.n3"]
    building = rdflib.Graph().parse(files[1], format="turtle")
    individuals = {subject for subject in building.subjects() if isinstance(subject, rdflib.URIRef)}

    def facts(triples):
        return sorted(tuple(map(local, triple)) for triple in triples if triple[0] in individuals)

    with QuadSystem(regime="owl-rl") as system:
        system.load(*files)
        found = facts(system.query("SELECT * { ?s ?p ?o }"))
    assert len(found) > 3 * len(building)
    assert found == facts(plain_owlrl(building.parse(files[0], format="turtle")))
