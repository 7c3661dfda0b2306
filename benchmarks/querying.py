"""Large queries, and a set of all sizes, over HTTP."""

import subprocess
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import httpx
import pyoxigraph as ox

from benchmarks import university
from benchmarks.measure import QUADCHASE, Bench, Row, agree, median, select, server

PREFIX = f"PREFIX : <{university.NS}> "
_OPERATORS = {
    "OPTIONAL": "?x :takes ?c OPTIONAL { ?x :advisor ?a }",
    "MINUS": "?x :takes ?c MINUS { ?x :advisor ?a }",
    "NOT EXISTS": "?x :takes ?c FILTER NOT EXISTS { ?x :advisor ?a }",
    "GROUP BY": "{ SELECT ?c (COUNT(?x) AS ?size) { ?x :takes ?c } GROUP BY ?c } FILTER (?size > 0)",
    "A + path": "?x (:memberOf|:partOf)+ ?o",
}


def _wait_for_the_index(client: httpx.Client) -> None:
    client.get("/sparql", params={"query": "ASK {}", "plan": "true"}).raise_for_status()


def operators(bench: Bench) -> Iterator[Row]:
    """Each operator over 1M quads, beside a join of the same relations. All count their rows."""
    with server("--store", bench.store(10)[0]) as (client, _):
        _wait_for_the_index(client)

        def timed(pattern: str) -> float:
            return median(lambda: select(client, f"{PREFIX} SELECT (COUNT(*) AS ?n) {{ GRAPH ?g {{ {pattern} }} }}"))

        for name, pattern in _OPERATORS.items():
            join = "?x (:memberOf|:partOf) ?d . ?d :partOf ?o" if "+" in name else "?x :takes ?c ; :advisor ?a"
            yield Row(f"{name} over 1M quads", timed(pattern), "a join", timed(join))


def _everywhere(pattern: str) -> str:
    return f"{PREFIX} SELECT * {{ GRAPH ?g {{ {pattern} }} }}"


def _oxigraph(bench: Bench) -> ox.Store:
    """In memory, which is its faster form, on the closure of 1M quads."""
    exported = subprocess.run(
        [*QUADCHASE, "export", "--store", bench.store(10)[0], "--infer"], capture_output=True, check=True
    )
    store = ox.Store()
    store.bulk_load(exported.stdout, ox.RdfFormat.N_QUADS)
    return store


def _ask(store: ox.Store, query: str) -> str:
    return store.query(query).serialize(format=ox.QueryResultsFormat.CSV).decode()


def _table(text: str) -> list[list[tuple[str, str]]]:
    names, *lines = (line.split(",") for line in text.splitlines())
    return sorted(sorted(zip(names, line, strict=True)) for line in lines)


def queries(bench: Bench) -> Iterator[Row]:
    """Both write every row as CSV. quadchase keeps no results."""
    other, texts = _oxigraph(bench), list(map(_everywhere, university.QUERIES))
    with server("--store", bench.store(10)[0]) as (client, _):
        _wait_for_the_index(client)
        for text in texts:
            agree(text, _table(select(client, text)), _table(_ask(other, text)))
        ours = [median(partial(select, client, text)) for text in texts]
    theirs = [median(partial(_ask, other, text), 3) for text in texts]
    other_name = "pyoxigraph in process"
    yield Row("14 queries over 1M quads, by HTTP: their sum", sum(ours), other_name, sum(theirs), 1 / 2)
    yield Row(
        "The same, by geometric mean", 1000 * geometric_mean(ours), other_name, 1000 * geometric_mean(theirs), unit="ms"
    )
    yield Row("The selective first of them", 1000 * ours[0], other_name, 1000 * theirs[0], unit="ms")
