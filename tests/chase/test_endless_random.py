"""Random rule sets of each class against a plain chase, through inserts and deletes."""

import os
import random

import pytest

import endless
from generators import rule_text, trig
from quadchase.chase.endless import analysis
from quadchase.store.loops import Method
from support import PREFIXES, rows, system_with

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


def answers(system, patterns, selected):
    if not selected:
        result = system.query(f"{PREFIXES} ASK {{ {trig(patterns)} }}")
        assert result.answers == "complete"
        return {()} if result else set()
    return set(rows(system, f"SELECT {' '.join(selected)} {{ {trig(patterns)} }}"))


def compare(rng, systems, model, count):
    """A deeper cut can only add answers, so it is made deeper while it lacks any."""
    cuts = {7: endless.chase(model, 7)}
    atomic = [([(g, "?x", p, "?y")], ["?x", "?y"]) for g in (":c1", ":c2") for p in endless.PROPERTIES]
    atomic += [([(":c1", "?x", endless.TYPE, kind)], ["?x"]) for kind in endless.CLASSES]
    for patterns, selected in [endless.query(rng, cuts[7]) for _ in range(count)] + atomic if cuts[7] else ():
        found = [answers(system, patterns, selected) for system in systems]
        for depth in (7, 10, 14):
            cuts[depth] = cuts.get(depth) or endless.chase(model, depth)
            if not cuts[depth] or (wanted := endless.answers(cuts[depth], patterns, selected)) >= found[0]:
                break
        assert found == [wanted] * len(systems), (patterns, selected)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_each_class_agrees_with_a_plain_chase(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    model = endless.system(rng, *KINDS[kind])
    system = system_with(trig(model.data), rule_text(model.bridges))
    assert system.status().method != "chase"
    compare(rng, [system], model, 6)
    new, old = endless.facts(rng, 2), set(rng.sample(sorted(model.data & endless.facts(rng, 999)), 1))
    # An insertion takes the chase further, and a deletion starts it anew.
    system.update(f"{PREFIXES} INSERT DATA {{ {trig(new)} }}")
    compare(rng, [system], model._replace(data=model.data | new), 1)
    system.update(f"{PREFIXES} DELETE DATA {{ {trig(old)} }}")
    compare(rng, [system], model._replace(data=(model.data | new) - old), 3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("outside", ["guarded", "shy"])
def test_both_methods_agree(outside, seed, monkeypatch):
    rng = random.Random(f"{outside} {seed}")
    model = endless.system(rng, ["ward+", "weakly frontier-guarded"], [outside])
    one = system_with(trig(model.data), rule_text(model.bridges))
    monkeypatch.setattr(analysis, "LADDER", {Method.BLOCKED_TREE: analysis.LADDER[Method.BLOCKED_TREE]})
    other = system_with(trig(model.data), rule_text(model.bridges))
    assert one.status().method != other.status().method == "blocked tree"
    compare(rng, [one, other], model, 6)
