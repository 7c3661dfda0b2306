"""What rights cost a selective query, with 10,000 contexts and 100 roles."""

import hashlib
import os
import random
import shutil
from collections.abc import Iterator
from statistics import median

from benchmarks import endpoints
from benchmarks.endpoints import JSON, request, rows
from benchmarks.measure import Bench, Row, agree

_EX = "http://example.org/"
_ROLES, _CONTEXTS_OF_EACH, _THINGS = 100, 100, 10
# Two equal servers can differ by a third, so each is started several times.
_STARTS = 7
# Each has places for a context and for the name of a thing in it.
_QUERIES = {
    "a subject in any context": "GRAPH ?g {{ <{0}/{1}> ?p ?o }}",
    "a join in any context": "GRAPH ?g {{ ?x :near <{0}/{1}> ; :name ?n ; a ?c }}",
    "all of one context": "GRAPH <{0}> {{ ?s ?p ?o }}",
}


def _quads() -> Iterator[str]:
    kind = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
    for owner in range(_ROLES):
        for graph in (f"{_EX}owner{owner}/{number}" for number in range(_CONTEXTS_OF_EACH)):
            for thing in range(_THINGS):
                facts = (
                    f"{kind} <{_EX}Site>",
                    f'<{_EX}name> "{thing}"',
                    f"<{_EX}near> <{graph}/{(thing + 1) % _THINGS}>",
                )
                yield from (f"<{graph}/{thing}> {fact} <{graph}> .\n" for fact in facts)


def _access() -> Iterator[str]:
    """A role reads its own contexts by a prefix, and those of its neighbour one by one."""
    for owner in range(_ROLES):
        listed = [f"{_EX}owner{(owner + 1) % _ROLES}/{number}" for number in range(_CONTEXTS_OF_EACH)]
        digest = hashlib.sha256(f"token{owner}".encode()).hexdigest()
        yield f'[roles.owner{owner}]\ntokens = ["sha256:{digest}"]\nread = {[f"{_EX}owner{owner}/*", *listed]}\n'
    yield "[roles.anonymous]\n"


def _on_one_core(*servers: endpoints.Connection) -> None:
    """They take turns, so they can share it."""
    for server in servers if hasattr(os, "sched_setaffinity") else ():
        os.sched_setaffinity(server.pid, {max(os.sched_getaffinity(0))})


def roles(bench: Bench) -> Iterator[Row]:
    """Each request has other constants, and comes from any of the roles."""
    bench.load("open-store", bench.file("owners.nq", _quads()))
    stores, rng = (bench.folder / "closed-store", bench.folder / "open-store"), random.Random(0)
    shutil.copy(stores[1], stores[0])

    def asking(pattern: str) -> tuple[bytes, bytes]:
        owner = rng.randrange(_ROLES)
        graph = f"{_EX}owner{(owner + rng.randrange(2)) % _ROLES}/{rng.randrange(_CONTEXTS_OF_EACH)}"
        plain = request(f"PREFIX : <{_EX}> SELECT * {{ {pattern.format(graph, rng.randrange(_THINGS))} }}", JSON)
        return plain[:-2] + f"Authorization: Bearer token{owner}\r\n\r\n".encode(), plain

    access, times = bench.file("roles.toml", _access()), {name: ([], []) for name in _QUERIES}
    for _ in range(_STARTS):
        with endpoints.quadchase(stores[0], "--access", access) as closed, endpoints.quadchase(stores[1]) as opened:
            _on_one_core(closed, opened)
            for name, pattern in _QUERIES.items():
                pairs = [asking(pattern) for _ in range(600)]
                for start in range(0, len(pairs), 10):
                    for side, connection in enumerate((closed, opened)):
                        times[name][side].extend(connection.timed(pair[side]) for pair in pairs[start : start + 10])
                for with_token, plain in pairs[:20]:
                    agree(name, rows(closed.send(with_token), JSON), rows(opened.send(plain), JSON))
    for name, (with_roles, without) in times.items():
        yield Row(f"With 100 roles: {name}", median(with_roles), "no roles", median(without), 1.2, "ms")
