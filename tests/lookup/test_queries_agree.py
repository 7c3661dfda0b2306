"""Seeded random queries give the same on both executors, in stores of every kind, before and after writes."""

import os
import random

import pytest

from executors import RARE, agree
from random_queries import NODES, PREDICATES, VARIABLES, Queries, data
from support import PREFIXES, system_with

SEEDS = range(int(os.environ.get("QUADCHASE_TEST_SEEDS", 1)))
GRAPHS = ["", ":g1", ":a"]
EQUAL = " ".join(f":a owl:sameAs :a{number} ." for number in range(13))
SCHEMA = ":p rdfs:subPropertyOf :q . :r rdfs:domain :c . :c rdfs:subClassOf :d . :a :p :d ."
INVENTING = "RULE { GRAPH :g1 { ?x :q [ :r ?y ] } } WHERE { ?x :p ?y }"
# The data beyond the random quads, the rules, and the settings.
STORES = {
    "plain": ("", "", {"regime": "none"}),
    "inferred": (f"{SCHEMA} :g1 {{ {SCHEMA} }}", "", {}),
    "imports": (f":onto {{ {SCHEMA} }}", "", {"imports": ["http://example.org/onto"]}),
    "equal names": (f":g1 {{ {EQUAL} }}", "", {}),
    "imported equal names": (f":onto {{ {EQUAL} {SCHEMA} }}", "", {"imports": ["http://example.org/onto"]}),
    "invented nodes": ("", INVENTING, {}),
}
OPTIONS = [{}, {}, {"infer": False}, {"union_default_graph": True}, {"answers": "chase"}]
DATASETS = ["", "", "", "FROM :g1 FROM :a FROM NAMED :g1 FROM NAMED :none", "FROM :a FROM NAMED :a"]


class Wider(Queries):
    """Also the queries on which no other engine can be asked."""

    def element(self, depth):
        pick, inner = self.pick, self.wide(depth - 1)
        one, other = self.rng.sample(VARIABLES[:3], 2)
        return pick(
            [
                f"OPTIONAL {inner}",
                f"MINUS {inner}",
                inner,
                f"{inner} UNION {self.wide(depth - 1)}",
                f"GRAPH {pick(['?g', '?x', ':g1', ':none'])} {inner}",
                f"FILTER {pick(['', 'NOT '])}EXISTS {inner}",
                f"FILTER ({one} {pick(['=', '!='])} {pick([other, *NODES])})",
                f"FILTER ({pick(['', '!'])}BOUND({one}))",
                f"FILTER ({one} IN (:a, :b, :a))",
                f"BIND ({pick([one, f'EXISTS {inner}'])} AS {next(self.fresh)})",
                f"{pick([one, one, ':a', ':new'])} {self.path()} {pick([other, other, one, ':b'])} .",
                f"{one} !({pick(PREDICATES)}|^{pick(PREDICATES)}) {other} .",
                f"VALUES ({one} {other}) {{ (:a UNDEF) (:g1 :b) (:a UNDEF) }}",
                f"{{ SELECT {one} (COUNT(*) AS {next(self.fresh)}) {inner} GROUP BY {one} }}",
                f"{{ SELECT (COUNT(DISTINCT {one}) AS {next(self.fresh)}) {inner} }}",
                f"{{ SELECT {pick(['', 'DISTINCT'])} {one} {inner} ORDER BY DESC({one}) LIMIT 2 }}",
            ]
        )

    def wide(self, depth=2):
        parts = [self.triple() for _ in range(self.pick([0, 1, 1, 1, 2]))]
        parts += [self.element(depth) for _ in range(self.rng.randint(0, 2) if depth else 0)]
        self.rng.shuffle(parts)
        return f"{{ {' '.join(parts)} }}"

    def query(self):
        """The text, and whether the order of its rows is fixed."""
        pick, dataset = self.pick, self.pick(DATASETS)
        where = pick([self.wide, self.wide, self.group])()
        where = pick([where, where, f"{{ GRAPH ?g {where} }}"])
        return pick(
            [
                *[(f"SELECT * {dataset} {where}", False)] * 4,
                (f"SELECT DISTINCT ?x ?y {dataset} {where} ORDER BY ?x OFFSET 1 LIMIT 4", True),
                (f"SELECT ?y ?x {dataset} {where} OFFSET 0 LIMIT 5", True),
                (f"SELECT ?x (COUNT(?y) AS ?n) (MIN(?z) AS ?m) {dataset} {where} GROUP BY ?x", False),
                (f"ASK {dataset} {where}", False),
                (f"CONSTRUCT {{ ?x :p ?y . ?z ?w ?x }} {dataset} {where}", False),
                (f"DESCRIBE ?x :b {dataset} {where}", True),
            ]
        )


def random_write(rng):
    quads = " ".join(
        f"{f'GRAPH {graph}' if graph else ''} {{ {rng.choice(NODES)} {rng.choice(PREDICATES)} {rng.choice(NODES)} }}"
        for graph in rng.choices(GRAPHS[1:], k=3)
    )
    one = f"{rng.choice(NODES)} {rng.choice(PREDICATES)}"
    return rng.choice(
        [f"INSERT DATA {{ {quads} {one} :b }}", f"DELETE DATA {{ {quads} }}; DELETE WHERE {{ {one} ?o }}"]
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("store", STORES)
def test_random_queries(store, seed):
    rng = random.Random(f"{store} {seed}")
    more, rules, settings = STORES[store]
    answered = 0
    with system_with(f"{data(rng)} {more}", rules, **settings) as system:
        system.update(PREFIXES + "CREATE GRAPH :empty")
        for number in range(40):
            if number % 8 == 7:
                system.update(PREFIXES + random_write(rng))
            query, ordered = Wider(rng).query()
            found = agree(
                system, query, (*RARE, "the work is too large for the index"), ordered=ordered, **rng.choice(OPTIONS)
            )
            answered += not isinstance(found, str) and bool(found[1] or found[3])
    assert answered > 10
