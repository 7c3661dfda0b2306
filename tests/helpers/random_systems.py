"""Random quad-systems, and what the product and the reference reasoners make of them."""

import os
import random

import owlrl
import rdflib

import generators as make
import naive
from quadchase import QuadchaseError, QuadSystem
from support import EX, PREFIXES, closure

SEEDS = int(os.environ.get("QUADCHASE_TEST_SEEDS", 12))
AXIOMS = {"plain": (make.horst_axiom,) * 4, "about the vocabulary": (make.horst_axiom,) * 4 + (make.vocabulary_axiom,)}
SYSTEMS = [("plain", seed) for seed in range(SEEDS)] + [
    ("about the vocabulary", seed) for seed in range(SEEDS // 4 + 1)
]


def outcome(engine, data, bridges, regimes, imports):
    with QuadSystem(engine=engine, termination="safe") as system:
        for graph in make.CONTEXTS:
            if regimes[graph] != "horst" or graph in imports:
                sources = [EX + name[1:] for name in imports.get(graph, ())]
                system.configure(EX + graph[1:], regime=regimes[graph], imports=sources)
        system.load_data(PREFIXES + make.trig(data), "trig")
        try:
            system.put_rules("main", PREFIXES + make.rule_text(bridges))
        except QuadchaseError as error:
            return error.code, None
        clashing = {":" + context.graph.removeprefix(EX) for context in system.contexts() if not context.consistent}
        return (make.about_individuals(make.seen_by_queries(system)), clashing), closure(system)


def random_system(variation, seed):
    rng = random.Random(seed)
    kinds = AXIOMS[variation]
    data, bridges = make.quads(rng, kinds=kinds), [make.bridge(rng) for _ in range(rng.randint(2, 4))]
    regimes = {graph: rng.choice(["horst"] * 8 + ["rdfs", "none"]) for graph in make.CONTEXTS}
    return data, bridges, regimes, {":c1": [":c2"]} if rng.random() < 0.25 else {}


def expected(system):
    try:
        quads, clashing = naive.chase(*system)
    except naive.Unsafe:
        return "unsafe"
    return make.about_individuals(quads), clashing


def plain_owlrl(graph):
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    return {(s, p, o) for s, p, o in graph if o != rdflib.OWL.Thing and not (s == o and p == rdflib.OWL.sameAs)}
