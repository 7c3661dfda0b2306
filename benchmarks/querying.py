"""Queries over HTTP."""

from collections.abc import Iterator

from benchmarks import university
from benchmarks.measure import Bench, Row, median, select, server

PREFIX = f"PREFIX : <{university.NS}> "
_OPERATORS = {
    "OPTIONAL": "?x :takes ?c OPTIONAL { ?x :advisor ?a }",
    "MINUS": "?x :takes ?c MINUS { ?x :advisor ?a }",
    "NOT EXISTS": "?x :takes ?c FILTER NOT EXISTS { ?x :advisor ?a }",
    "GROUP BY": "{ SELECT ?c (COUNT(?x) AS ?size) { ?x :takes ?c } GROUP BY ?c } FILTER (?size > 0)",
    "A + path": "?x (:memberOf|:partOf)+ ?o",
}


def operators(bench: Bench) -> Iterator[Row]:
    """Each operator over 1M quads, beside a join of the same relations. All count their rows."""
    with server("--store", bench.store(10)[0]) as (client, _):

        def timed(pattern: str) -> float:
            return median(lambda: select(client, f"{PREFIX} SELECT (COUNT(*) AS ?n) {{ GRAPH ?g {{ {pattern} }} }}"))

        for name, pattern in _OPERATORS.items():
            join = "?x (:memberOf|:partOf) ?d . ?d :partOf ?o" if "+" in name else "?x :takes ?c ; :advisor ?a"
            yield Row(f"{name} over 1M quads", timed(pattern), "a join", timed(join))
