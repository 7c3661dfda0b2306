"""Proofs, with a checker that replays every step."""

import os
import random
import re

import pytest
import rdflib

import generators as make
from proof_checker import replay, rules_in, some_inferred
from quadchase import QuadchaseError, QuadSystem
from quadchase.chase.proofs import trees
from random_systems import AXIOMS, plain_owlrl, random_system
from support import EX, PREFIXES, exported, system_with

SEEDS = int(os.environ.get("QUADCHASE_TEST_SEEDS", 4))


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("variation", AXIOMS)
def test_every_step_replays_before_and_after_deletions(variation, seed, each_way_to_chase):
    rng, (data, bridges, regimes, imports) = random.Random(seed), random_system(variation, seed)
    system = system_with(make.trig(data))
    for graph in make.CONTEXTS:
        system.configure(
            EX + graph[1:], regime=regimes[graph], imports=[EX + name[1:] for name in imports.get(graph, ())]
        )
    try:
        system.put_rules("main", PREFIXES + make.rule_text(bridges))
    except QuadchaseError as error:
        assert error.code == "unsafe"
    lines = some_inferred(system, rng, 8)
    assert lines
    for line in lines:
        replay(system.explain(line), data, bridges, regimes, imports)
    gone = set(rng.sample(sorted(data), 3))
    system.update(f"{PREFIXES} DELETE DATA {{ {make.trig(gone)} }}")
    for line in some_inferred(system, rng, 6):
        replay(system.explain(line), data - gone, bridges, regimes, imports)


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_owl_rl_steps_follow_from_their_premises(seed):
    rng = random.Random(seed)
    quads = make.quads(rng, facts=12, axioms=7, kinds=(make.horst_axiom, make.rl_axiom, make.rl_axiom))
    text = make.trig((":g", *quad[1:]) for quad in quads).replace('"x"', ":x").replace('"y"', ":y")
    system = system_with(text, regime="owl-rl")
    asserted = set(exported(system).splitlines())

    def graph(lines):
        return rdflib.Graph().parse(data="\n".join(line.replace(f" <{EX}g> .", " .") for line in lines), format="nt")

    pending = [system.explain(line) for line in some_inferred(system, rng, 6)]
    assert pending
    while pending:
        proof = pending.pop()
        pending += proof.premises
        assert (proof.rule == "asserted") == (proof.quad in asserted)
        if proof.rule != "asserted":
            assert re.match("(eq|prp|cls|cax|scm)-", proof.rule)
            # A proof names only the cells of a list up to the member that it uses; the library wants them all.
            cells = [line for line in asserted if "#first>" in line or "#rest>" in line]
            (triple,) = graph([proof.quad])
            found = plain_owlrl(graph([*cells, *(premise.quad for premise in proof.premises)]))
            assert triple in found or triple[2] in (triple[0], rdflib.OWL.Thing), proof


@pytest.mark.parametrize("engine", ["duckdb", "owlrl"])
def test_a_rule_over_a_list_is_one_step(engine):
    system = system_with(":All owl:intersectionOf (:A :B :C) . :a a :A, :B, :C .", regime="owl-rl", engine=engine)
    assert rules_in(system.explain(f"<{EX}a> a <{EX}All>")) == ["cls-int1", *["asserted"] * 10]


def test_a_proof_passes_through_tautologies():
    proof = system_with("rdfs:Resource rdfs:subClassOf :All . :a :p :b .").explain(f"<{EX}a> a <{EX}All>")
    assert rules_in(proof) == ["rdfs9", "asserted", "rdfs4a", "asserted"]


def test_a_clash_is_proved_through_generalized_triples():
    system = system_with(":p a owl:FunctionalProperty . :a :p 1, 2 .", regime="owl-rl")
    proof = system.explain_clash("")
    assert (proof.quad, rules_in(proof)) == (None, ["dt-diff", "prp-fp", *["asserted"] * 3])
    assert system.explain(system.contexts()[0].clashes[0].quads[0]) == proof.premises[0]


def test_a_long_proof_is_marked_where_it_is_cut(monkeypatch):
    monkeypatch.setattr(trees, "MAX_DEPTH", 3)
    chain = "".join(f":n{number} :next :n{number + 1} . " for number in range(6))
    system = system_with(chain + ":n0 a :C .", "RULE { ?y a :C } WHERE { ?x :next ?y ; a :C }")
    proof = system.explain(f"<{EX}n6> a <{EX}C>")
    for _ in range(3):
        assert not proof.truncated
        proof = proof.premises[1]
    assert (proof.truncated, proof.premises) == (True, [])
    assert rules_in(system.explain(proof.quad)).count("asserted") == 4


def test_proofs_work_on_a_restored_backup(tmp_path):
    system_with(":C rdfs:subClassOf :D . :a a :C .").backup(tmp_path / "copy")
    with QuadSystem(tmp_path / "copy") as system:
        assert system.explain(f"<{EX}a> a <{EX}D> .").rule == "rdfs9"
