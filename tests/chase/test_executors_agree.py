"""The same writes leave the same store, whether their rounds run in SQL, on the index, or now here and now there."""

import os
import random
from contextlib import ExitStack

import pytest

import generators as make
from proof_checker import some_inferred
from quadchase import QuadchaseError, QuadSystem
from quadchase.chase.shortcuts import same_as
from random_writes import State, change, observed
from rounds import MODES, chasing, tables
from support import EX, PREFIXES

SEEDS = int(os.environ.get("QUADCHASE_TEST_SEEDS", 1))
TRANSITIVE = "RULE { GRAPH :c2 { ?x :q ?z } } WHERE { GRAPH :c2 { ?x :q ?y . ?y :q ?z } }"


def equality(rng):
    one, other = rng.sample(rng.choice([make.INDIVIDUALS] * 6 + [make.CLASSES, make.PROPERTIES]), 2)
    return [(one, "owl:sameAs", rng.choice([other] * 9 + ['"x"']))]


HORST = (make.horst_axiom,) * 3
RL = (*HORST, make.rl_axiom, make.rl_axiom)
VARIATIONS = {
    "horst": ({}, HORST),
    "rdfs with tautologies": ({"regime": "rdfs", "tautologies": True}, HORST),
    "owl-rl": ({"regime": "owl-rl"}, RL),
    "imports": ({"imports": [EX + "c3"]}, HORST),
    "owl-rl and imports": ({"regime": "owl-rl", "imports": [EX + "c1"]}, RL),
    "clashes rejected": ({"on_clash": "reject"}, HORST),
    "axioms about the vocabulary": ({}, (*HORST, make.vocabulary_axiom)),
    "equal names": ({}, (make.horst_axiom, equality)),
    "folded names": ({"imports": [EX + "c3"]}, (make.horst_axiom, equality)),
}

QUICK = ("horst", "imports")


def inconsistent(system):
    return {context.graph for context in system.contexts() if not context.consistent}


def outcome(write, system):
    before = inconsistent(system)
    try:
        report = write(system)
    except QuadchaseError as error:
        return error.code
    # An old clash is reported again if a deletion took out one of its facts for a while, as SQL does more often.
    assert inconsistent(system) - before <= {clash.graph for clash in report.clashes} <= inconsistent(system)
    return report.added, report.removed, report.inferred, report.warnings


def small_change(rng, state, kinds):
    """Mostly of quads, since those are the writes that stay on the index from start to end."""
    while True:
        write, wanted = change(rng, state, kinds)
        if wanted.quads != state.quads or rng.random() < 0.4:
            return write, wanted


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize(
    "variation", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in VARIATIONS]
)
def test_random_writes(variation, seed, monkeypatch):
    rng, (options, kinds) = random.Random(f"{variation} {seed}"), VARIATIONS[variation]
    is_folded = variation == "folded names"
    monkeypatch.setattr(same_as, "STORED_WHOLE", 2 if is_folded else 10**6)
    first = State(make.quads(rng, axioms=0 if "on_clash" in options else 8, kinds=kinds))
    rules = PREFIXES + make.rule_text([make.bridge(rng) for _ in range(3)]) + TRANSITIVE
    state, writes = (
        State(),
        [
            (lambda system: system.load_data(PREFIXES + make.trig(first.quads), "trig"), first),
            (lambda system: system.put_rules("x", rules), State(first.quads, {"x": rules})),
        ],
    )
    with ExitStack() as scope:
        systems = {
            mode: scope.enter_context(QuadSystem(**options, max_derived=5000, termination="safe")) for mode in MODES
        }
        for step in range(8):
            write, wanted = writes[step] if step < len(writes) else small_change(rng, state, kinds)
            found = {}
            for mode, system in systems.items():
                with chasing(mode, f"{seed} {step}"):
                    report = outcome(write, system)
                # Which name leads a class depends on the ids, and so on the order in which nodes were invented.
                found[mode] = report, *(observed(system) if is_folded else tables(system))
            for mode in MODES[1:]:
                for ours, wanted_part in zip(found[mode], found["sql"], strict=True):
                    assert ours == wanted_part, (mode, step)
            state = state if isinstance(found["sql"][0], str) else wanted
        for mode in MODES[1:]:
            # A proof uses only older facts, so one exists only if the rounds have kept that order.
            for line in some_inferred(systems[mode], rng, 10):
                assert systems[mode].explain(line).rule
