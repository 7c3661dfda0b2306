"""With bodies of every form, writes one by one leave what one load does, and each conclusion has a proof."""

import random
import re

import pytest

from bodies import random_quad, random_rule
from quadchase import QuadchaseError, QuadSystem
from quadchase.chase import fact_writer
from quadchase.chase.shortcuts import same_as
from quadchase.query_rules import rows
from rounds import chasing, tables
from support import EX, PREFIXES, closure, exported

SETTINGS = {
    "plain": {},
    "imports": {"imports": [EX + "g0"]},
    "owl-rl": {"regime": "owl-rl"},
    "tautologies": {"regime": "rdfs", "tautologies": True},
}


def text_of(rule):
    return PREFIXES + "RULE {{ {} }} WHERE {{ {} }}".format(*rule)


def facts_and_nodes(system):
    facts, nodes, *_ = tables(system)
    # Which of some equal names leads the others depends on the order of the writes.
    return facts if same_as.STORED_WHOLE else closure(system), {node[0] for node in nodes}


def from_scratch(quads, rules, settings):
    with chasing("sql"), QuadSystem(**settings) as system:
        system.update(f"{PREFIXES} INSERT DATA {{ {' '.join(sorted(quads))} }}")
        for name, rule in sorted(rules.items()):
            system.put_rules(name, text_of(rule))
        return facts_and_nodes(system)


def check_proof(system, proof, stored, above=()):
    if proof.quad:
        is_shown = proof.quad[0] != '"' and EX in proof.quad.split()[2]  # Literal subjects and tautologies are not.
        assert proof.quad in stored or not is_shown or proof.quad.split()[0] == proof.quad.split()[2]
        assert proof.quad not in above
        assert proof.rule == "asserted" or proof.premises or not proof.rule.startswith("urn:")
    elif proof.rule == "absent" and "_:" not in proof.detail and not re.search("GROUND|MINUS|SELECT", proof.detail):
        assert not system.query(f"{PREFIXES} ASK {proof.detail}").boolean, proof.detail
    for premise in proof.premises:
        check_proof(system, premise, stored, (*above, proof.quad))


def check(seed, settings, mode="index", steps=14, proofs=3):
    rng = random.Random(seed)
    quads, rules = {random_quad(rng) for _ in range(24)}, {}
    with chasing(mode, seed), QuadSystem(**settings) as system:
        system.update(f"{PREFIXES} INSERT DATA {{ {' '.join(sorted(quads))} }}")
        for _ in range(steps):
            try:
                if len(rules) < 3 or rng.random() < 0.1:
                    name, rule = f"r{rng.randrange(4)}", random_rule(rng)
                    system.put_rules(name, text_of(rule))
                    rules[name] = rule
                else:
                    gone = rng.sample(sorted(quads), min(len(quads), rng.randrange(3)))
                    new = [random_quad(rng) for _ in range(rng.randrange(3))]
                    system.update(f"{PREFIXES} DELETE {{ {' '.join(gone)} }} INSERT {{ {' '.join(new)} }} WHERE {{}}")
                    quads = quads.difference(gone).union(new)
            except QuadchaseError as refusal:
                assert refusal.code in ("unstratified", "unsafe", "unsupported", "syntax"), refusal
        found, stored = facts_and_nodes(system), closure(system)
        inferred = stored - set(exported(system).splitlines())
        concluded = sorted(
            quad for quad in inferred if quad.split()[1].startswith(f"<{EX}") or f"<{EX}k" in quad.split()[2]
        )
        for quad in rng.sample(concluded, min(proofs, len(concluded))):
            check_proof(system, system.explain(quad), stored)
    assert found == from_scratch(quads, rules, settings), "\n".join(map(text_of, rules.values())).replace(PREFIXES, "")


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("seed", range(2))
def test_random_bodies(seed, settings):
    check(f"{seed} {settings}", SETTINGS[settings])


def test_with_folded_names(monkeypatch):
    monkeypatch.setattr(same_as, "STORED_WHOLE", 0)
    check("folded", {})


def as_if_large(patch):
    """No change and no set of solutions is listed in Python."""
    patch.setattr(fact_writer, "MAX_ROWS", 0)
    patch.setattr(fact_writer, "FEW_FACTS", 0)
    patch.setattr(rows, "MAX_LISTED", 0)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
def test_with_changes_too_large_to_list(seed, monkeypatch):
    as_if_large(monkeypatch)
    check(f"large {seed}", {}, "sql")


@pytest.mark.slow
@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("mode", ["sql", "switching"])
def test_on_other_executors(mode, settings):
    check(f"{mode} {settings}", SETTINGS[settings], mode, steps=20)
