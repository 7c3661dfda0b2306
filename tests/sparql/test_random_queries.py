"""Seeded random queries over random data agree with pyoxigraph.

Its store rewrites literals, so the data holds canonical ones only, and computed numbers are compared by value.
The queries avoid where it leaves SPARQL 1.1, and test_sparql_functions.py covers those places. It gives a tagged
string no truth value, orders a term against itself but not booleans, has no implicit time zone, lets an
error spoil COUNT, cannot divide 0 by a fraction, and runs a subquery under GRAPH ?g on all graphs at once, with ?g
bound inside.
"""

import os
import random
from collections import Counter

import pyoxigraph as ox
import pytest

from random_queries import Queries, data
from support import PREFIXES, system_with

SEEDS = int(os.environ.get("QUADCHASE_TEST_SEEDS", 10))


def counted(result):
    def spelled(term):
        numeric = isinstance(term, ox.Literal) and term.datatype.value.endswith(("#integer", "#decimal", "#double"))
        return f"{float(term.value) + 0.0:.12g} {term.datatype}" if numeric else str(term)

    names = sorted(variable.value for variable in result.variables)
    return Counter(tuple((name, spelled(row[name])) for name in names if row[name] is not None) for row in result)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_agrees_with_pyoxigraph(seed, executor):
    rng = random.Random(seed)
    text, peer, answered = data(rng), ox.Store(), 0
    peer.load(PREFIXES + text, ox.RdfFormat.TRIG)
    with system_with(text, regime="none") as system:
        for kind in ["patterns"] * 12 + ["expressions"] * 10 + ["paths"] * 4 + ["aggregates"] * 4:
            query = getattr(Queries(rng), kind)()
            ours = ox.parse_query_results(system.query(PREFIXES + query).serialize("json"), ox.QueryResultsFormat.JSON)
            wanted = counted(peer.query(PREFIXES + query))
            assert counted(ours) == wanted, query
            answered += bool(wanted)
    assert answered > 15
