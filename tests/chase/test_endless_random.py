"""Random rule sets of each class against a plain chase, through inserts and deletes."""

import os
import random

import pytest

import endless
from generators import rule_text, trig
from quadchase.chase.endless import analysis
from quadchase.store.loops import Method
from support import PREFIXES, system_with

SEEDS = range(int(os.environ.get("QUADCHASE_TEST_SEEDS", 1)))
# The classes that a rule set is in, and those that it is not in.
KINDS = {
    "linear": (["linear"], []),
    "shy": (["shy"], ["jointly frontier-guarded"]),
    "warded": (["warded"], ["shy"]),
    "ward+": (["ward+"], ["shy", "warded"]),
    "guarded": (["guarded"], ["ward+"]),
    "frontier-one": (["frontier-one"], ["weakly guarded", "ward+"]),
    "frontier-guarded": (["frontier-guarded"], ["frontier-one", "weakly guarded", "ward+"]),
    "weakly-guarded": (["weakly guarded"], ["frontier-guarded", "ward+"]),
    "weakly-frontier-guarded": (["weakly frontier-guarded"], ["frontier-guarded", "weakly guarded", "ward+"]),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_each_class_agrees_with_a_plain_chase(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    model = endless.system(rng, *KINDS[kind])
    system = system_with(trig(model.data), rule_text(model.bridges))
    assert system.status().method != "chase"
    endless.compare(rng, [system], model, 6)
    new, old = endless.facts(rng, 2), set(rng.sample(sorted(model.data & endless.facts(rng, 999)), 1))
    # An insertion takes the chase further, and a deletion starts it anew.
    system.update(f"{PREFIXES} INSERT DATA {{ {trig(new)} }}")
    endless.compare(rng, [system], model._replace(data=model.data | new), 1)
    system.update(f"{PREFIXES} DELETE DATA {{ {trig(old)} }}")
    endless.compare(rng, [system], model._replace(data=(model.data | new) - old), 3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("outside", ["guarded", "shy"])
def test_both_methods_agree(outside, seed, monkeypatch):
    rng = random.Random(f"{outside} {seed}")
    model = endless.system(rng, ["ward+", "weakly frontier-guarded"], [outside])
    one = system_with(trig(model.data), rule_text(model.bridges))
    monkeypatch.setattr(analysis, "LADDER", {Method.BLOCKED_TREE: analysis.LADDER[Method.BLOCKED_TREE]})
    other = system_with(trig(model.data), rule_text(model.bridges))
    assert one.status().method != other.status().method == "blocked tree"
    endless.compare(rng, [one, other], model, 6)
