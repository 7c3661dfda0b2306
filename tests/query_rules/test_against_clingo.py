"""After every step of random writes, the closure is the one stable model that clingo finds."""

import random

import pytest

from quadchase import QuadSystem
from quadchase.chase.shortcuts import same_as
from quadchase.errors import UnstratifiedError
from rounds import MODES, chasing
from stratified import as_data, has_cycle, models, random_fact, random_rule, stored
from support import EX, PREFIXES

IMPORTS = {"no imports": [], "one imports": [("g1", "g0")], "all import": [(None, "g0")]}


def random_step(rng, system, facts, rules):
    """A write, and the facts and rules after it."""
    name = f"r{rng.randrange(6)}"
    if rng.random() < (0.8 if len(rules) < 3 else 0.2):
        if name in rules and rng.random() < 0.4:
            return lambda: system.delete_rules(name), facts, {key: rules[key] for key in rules if key != name}
        rule = random_rule(rng, name)
        return lambda: system.put_rules(name, PREFIXES + rule.sparql), facts, rules | {name: rule}
    gone = set(rng.sample(sorted(facts), min(len(facts), rng.choice([0, 1, 1, 3]))))
    new = {random_fact(rng) for _ in range(rng.choice([0, 1, 1, 3]))}
    update = f"{PREFIXES} DELETE {{ {as_data(gone)} }} INSERT {{ {as_data(new)} }} WHERE {{}}"
    return lambda: system.update(update), facts - gone | new, rules


def check(seed, imports="no imports", engine="duckdb", steps=25):
    rng, imports = random.Random(seed), IMPORTS[imports]
    facts, rules = {random_fact(rng) for _ in range(30)}, {}
    with QuadSystem(engine=engine, imports=[EX + source for g, source in imports if not g]) as system:
        for g, source in (pair for pair in imports if pair[0]):
            system.configure(EX + g, imports=[EX + source])
        system.update(f"{PREFIXES} INSERT DATA {{ {as_data(facts)} }}")
        for step in range(steps):
            write, next_facts, next_rules = random_step(rng, system, facts, rules)
            shown = f"step {step}:\n" + "\n".join(rule.sparql for rule in next_rules.values())
            try:
                write()
            except UnstratifiedError:
                assert has_cycle(next_facts, next_rules.values(), imports, by_context=False), shown
            else:
                assert not has_cycle(next_facts, next_rules.values(), imports, by_context=True), shown
                facts, rules = next_facts, next_rules
            (model,) = models(facts, rules.values(), imports)
            assert stored(system) == model, shown


@pytest.mark.parametrize("imports", IMPORTS)
@pytest.mark.parametrize("seed", range(4))
def test_random_programs(seed, imports):
    check(f"{seed} {imports}", imports)


@pytest.mark.parametrize("mode", ["sql", "switching"])
def test_on_other_executors(mode):
    with chasing(mode):
        check(mode, steps=15)


def test_with_folded_names(monkeypatch):
    monkeypatch.setattr(same_as, "STORED_WHOLE", 0)
    check("folded")


def test_with_the_library():
    check("library", engine="owlrl", steps=8)


@pytest.mark.slow
@pytest.mark.parametrize("imports", IMPORTS)
@pytest.mark.parametrize("mode", MODES)
def test_more_programs(mode, imports):
    with chasing(mode):
        check(f"{mode} {imports}", imports)
