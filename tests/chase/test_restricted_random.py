"""Random systems with keys and transitive properties in loosely linked contexts, against a naive restricted chase."""

import os
import random
from functools import cache

import pytest

import endless
import restricted
from generators import rule_text, trig
from proof_checker import rules_in
from quadchase import QuadchaseError, QuadSystem
from rounds import MODES, chasing
from support import PREFIXES, closure, local, system_with

SEEDS = int(os.environ.get("QUADCHASE_TEST_SEEDS", 1))
CUT = {"termination": "cut", "cut_depth": 2}
pytestmark = pytest.mark.filterwarnings("ignore:this is a lower bound")


def queries(rng, quads):
    found = [([(g, "?x", p, "?y")], ["?x", "?y"]) for g in restricted.CONTEXTS for p in endless.PROPERTIES]
    found += [([(g, "?x", endless.TYPE, kind)], ["?x"]) for g in restricted.CONTEXTS for kind in endless.CLASSES]
    return found + [endless.query(rng, quads) for _ in range(6)]


def answered(system, patterns, selected):
    where = f"{{ {trig(patterns)} }}"
    result = system.query(PREFIXES + (f"SELECT {' '.join(selected)} {where}" if selected else f"ASK {where}"))
    rows = {tuple(map(local, row)) for row in result} if selected else {()} if result else set()
    return rows, result.answers == "complete"


def compare(rng, system, model):
    """Returns how many answers were complete, and how many were lower bounds."""
    chase, marks = cache(lambda deepest: restricted.chase(model, deepest)), []
    for patterns, selected in queries(rng, chase(5)[0]):
        rows, is_complete = answered(system, patterns, selected)
        marks.append(is_complete)
        # A deeper chase can only add answers, so it is made deeper while it lacks any.
        for deepest in (5, 9, 14):
            quads, has_ended = chase(deepest)
            if (wanted := endless.answers(quads, patterns, selected)) >= rows or has_ended:
                break
        assert rows >= wanted or not is_complete, (patterns, selected)
        assert rows <= wanted or (len(quads) > 4000 and not has_ended), (patterns, selected)
    return marks.count(True), marks.count(False)


def methods(system):
    return sorted((loop.method, [rule.text for rule in loop.rules]) for loop in system.status().loops)


def as_queries(rules, rng):
    """Most rules get a negation that always holds, and so run as queries."""
    negation = " NOT { GRAPH :nowhere { :no :such :quad } } }"
    texts = ["RULE" + text.rstrip() for text in rules.split("RULE")[1:]]
    return "\n".join(text[:-1] + negation if rng.random() < 0.6 else text for text in texts)


def check(seed, store=None, negating=False, **options):
    rng = random.Random(seed)
    model = restricted.system(rng)
    rules = as_queries(rule_text(model.bridges), rng) if negating else rule_text(model.bridges)
    system = system_with(trig(model.data), rules, store=store, **CUT, **options)
    compare(rng, system, model)
    seen = {method for method, _ in methods(system)}
    try:
        assert methods(system_with(trig(model.data), rules)) == methods(system)
    except QuadchaseError as refusal:
        assert refusal.code == "unsafe" or (negating and refusal.code == "unsupported")
        assert "cut" in seen
    for step in range(4):
        if step == 2 and store:
            system.close()
            system = QuadSystem(store, **options)
        new = restricted.facts(rng, rng.choice([0, 1, 2]))
        old = set(rng.sample(sorted(quad for quad in model.data if "owl" not in quad[3]), rng.choice([0, 1, 2]))) - new
        system.update(f"{PREFIXES} INSERT DATA {{ {trig(new)} }} ; DELETE DATA {{ {trig(old)} }}")
        model = model._replace(data=(model.data | new) - old)
        compare(rng, system, model)
    lines = sorted(closure(system))
    for line in rng.sample(lines, min(3, len(lines))):
        assert "asserted" in rules_in(system.explain(line))
    system.close()
    return seen


@pytest.mark.parametrize("seed", range(3 * SEEDS))
def test_answers_agree_through_writes_and_a_restart(seed, tmp_path):
    check(seed, tmp_path / "store")


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_rules_that_run_as_queries(seed, tmp_path):
    check(seed, tmp_path / "store", negating=True)


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_every_method_on_each_way_to_chase(mode):
    seen = set()
    for seed in range(5, 5 + 6 * SEEDS):
        with chasing(mode, seed):
            seen |= check(seed)
    assert seen >= {"parsimonious chase", "restricted chase", "cut"}
