"""A deletion keeps every fact that has another support, whichever support goes."""

import os
import random

import pytest

import generators as make
from random_writes import observed
from support import EX, PREFIXES, ask, system_with

SEEDS = int(os.environ.get("QUADCHASE_TEST_SEEDS", 4))
SUPPORTS = [":ann :worksFor :acme", ":bob :worksFor :acme", ":cy :worksFor :acme"]
# The supports differ only in a variable that the head lacks.
WAYS = {
    "a range": (":g { :worksFor rdfs:range :Org }", "", {}),
    "an imported range": (":schema { :worksFor rdfs:range :Org }", "", {"imports": [EX + "schema"]}),
    "a bridge rule": ("", "RULE { GRAPH :g { ?o a :Org } } WHERE { GRAPH :g { ?s :worksFor ?o } }", {}),
    "a rule that invents": ("", "RULE { GRAPH :g { ?o a :Org ; :has [] } } WHERE { GRAPH :g { ?s :worksFor ?o } }", {}),
}


@pytest.mark.parametrize("first", range(len(SUPPORTS)))
@pytest.mark.parametrize("way", WAYS)
def test_each_support_goes_in_turn(way, first, each_way_to_chase):
    axioms, rules, options = WAYS[way]
    data = f"{axioms} :g {{ :Org owl:disjointWith :Person . :acme a :Person . {' . '.join(SUPPORTS)} }}"
    system = system_with(data, rules, **options)
    for left, support in enumerate(SUPPORTS[first:] + SUPPORTS[:first], 1 - len(SUPPORTS)):
        system.update(f"{PREFIXES} DELETE DATA {{ GRAPH :g {{ {support} }} }}")
        assert (ask(system, "GRAPH :g { :acme a :Org }"), system.status().consistent) == (bool(left), not left)


VARIATIONS = {
    "horst": ({}, (make.horst_axiom,)),
    "owl-rl": ({"regime": "owl-rl"}, (make.horst_axiom, make.horst_axiom, make.rl_axiom)),
    "imports": ({"imports": [EX + "c3"]}, (make.horst_axiom,)),
}


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("variation", VARIATIONS)
def test_dense_data_loses_a_quad_at_a_time(variation, seed):
    """Many facts in few contexts, so that most conclusions have several supports."""
    rng, (options, kinds) = random.Random(f"{variation} {seed}"), VARIATIONS[variation]
    quads = {(":c1", *triple) for _, *triple in make.quads(rng, facts=16, axioms=0)}
    quads |= {(":c3" if options.get("imports") else ":c1", *one[1:]) for one in make.quads(rng, 0, 4, kinds)}
    quads |= {(":c1", rng.choice(make.PROPERTIES), axiom, ":A") for axiom in ("rdfs:domain", "rdfs:range")}
    rules = """RULE { GRAPH :c2 { ?y a :B ; :p [ :q ?y ] } } WHERE { GRAPH :c1 { ?x :p ?y } }
               RULE { GRAPH :c1 { ?x a :C } } WHERE { GRAPH :c1 { ?x :q ?y . ?y :r ?z } }"""
    system = system_with(make.trig(quads), rules, **options)
    for step, quad in enumerate(rng.sample(sorted(quads), 12)):
        quads.remove(quad)
        system.update(f"{PREFIXES} DELETE DATA {{ {make.trig([quad])} }}")
        if step % 3 == 2:
            with system_with(make.trig(quads), rules, **options) as fresh:
                assert observed(system) == observed(fresh), step
