"""Queries over HTTP."""

import subprocess
from collections.abc import Iterator
from functools import partial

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


def operators(bench: Bench) -> Iterator[Row]:
    """Each operator over 1M quads, beside a join of the same relations. All count their rows."""
    with server("--store", bench.store(10)[0]) as (client, _):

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
        for text in texts:
            agree(text, _table(select(client, text)), _table(_ask(other, text)))
        ours = [median(partial(select, client, text)) for text in texts]
    theirs = [median(partial(_ask, other, text), 3) for text in texts]
    yield Row("The 14 queries over 1M quads, by HTTP", sum(ours), "pyoxigraph in process", sum(theirs), 1 / 2)
    yield Row("The selective first of them", 1000 * ours[0], "pyoxigraph in process", 1000 * theirs[0], unit="ms")


def selective(bench: Bench) -> Iterator[Row]:
    times, tables, text = [], [], _everywhere(university.QUERIES[0])
    for universities in (100, 10):
        with server("--store", bench.store(universities)[0]) as (client, _):
            times.append(1000 * median(partial(select, client, text), 21))
            tables.append(_table(select(client, text)))
    agree(text, *tables)
    yield Row("That query over 10M quads", times[0], "1M quads", times[1], 2, "ms")
