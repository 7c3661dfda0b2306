"""Forces one executor on the rounds of a write, and reads all that a store holds in a form without ids."""

import random
from collections import Counter
from contextlib import contextmanager

import pytest

from quadchase.chase import fixpoint
from quadchase.chase.on_index import entries, rounds
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.dictionary import Dictionary
from quadchase.store.snapshot import Snapshot
from quadchase.system.api import Deadline

MODES = ("sql", "index", "switching")


@contextmanager
def chasing(mode, seed=0):
    """`sql`, `index`, or `switching`, in which a round may be given up at any point, and the index be lost."""
    rng, allowed = random.Random(seed), Snapshot.draft.fget

    def now_and_then(snapshot):
        if snapshot._draft and rng.random() < 0.003:
            snapshot.drop_draft()
        return allowed(snapshot)

    with pytest.MonkeyPatch.context() as patch:
        if mode == "sql":
            patch.setattr(Snapshot, "draft", None)
            patch.setattr(Snapshot, "counts", None)
            patch.setattr(Snapshot, "make_draft", lambda snapshot: None)
            patch.setattr(Dictionary, "is_at_hand", False)
        elif mode == "index":
            patch.setattr(rounds, "allowance", lambda steps: 10**7)
            patch.setattr(entries, "CROWD", 0)
            patch.setattr(fixpoint, "_STATEMENTS_FOR_AN_INDEX", 0)
        else:
            patch.setattr(rounds, "allowance", lambda steps: rng.choice([0, 10, 100, 1000, 10**7, 10**7, 10**7]))
            patch.setattr(Snapshot, "draft", property(now_and_then))
        yield


def tables(system):
    """The facts of every level and scratch graph, the nodes and the clashes."""
    with system._transactions.reading(Deadline()) as snapshot:
        rows = snapshot.session.rows
        texts = dict(rows("SELECT id, text FROM terms"))
        assert len(set(texts.values())) == len(texts) == snapshot.session.value("SELECT count(DISTINCT id) FROM keys")

        def text(number):
            if SharedContext.is_one(number):
                return f"shared {text(number - SharedContext.named(0))}"
            return texts[number] if number in texts else f"copy of {texts[TautologyCopy.original(number)]}"

        facts = [(*map(text, terms), level) for *terms, level in rows("SELECT g, s, p, o, level FROM quads")]
        nodes = [
            (text(node), clause, variable, text(rule), frozenset(map(text, origins)), *map(text, frontier), round)
            for node, clause, variable, rule, origins, frontier, round in rows("FROM nodes")
        ]
        clashes = [
            (text(g), text(rule), *sorted((one["plane"], *(text(one[place]) for place in "gspo")) for one in witness))
            for g, rule, witness in rows("FROM clashes")
        ]
        assert snapshot.statistics.rows == len(facts)
        return Counter(facts), Counter(nodes), Counter(clashes), {text(g) for (g,) in rows("FROM graphs")}
