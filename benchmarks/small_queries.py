"""Queries with few answers, and what the index that answers them costs."""

import random
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, median

import duckdb
import rdflib

from benchmarks import endpoints, university
from benchmarks.endpoints import CSV, JSON, OXIGRAPH, Connection, request, rows
from benchmarks.loading import LUBM
from benchmarks.measure import DATA, Bench, Row, agree
from quadchase import QuadSystem

_LUBM = f"PREFIX : <{LUBM}> "
# Each has a place for the address of a department, and one for a number below 7.
_SELECTIVE = {
    "all of a subject": "<{0}/FullProfessor{1}> ?p ?o",
    "LUBM query 1": "?x a :GraduateStudent ; :takesCourse <{0}/GraduateCourse{1}>",
    "LUBM query 4": "?x a :Professor ; :worksFor <{0}> ; :name ?n ; :emailAddress ?e ; :telephone ?t",
    "LUBM query 7": "?x a :Student ; :takesCourse ?y . ?y a :Course . <{0}/AssociateProfessor{1}> :teacherOf ?y",
}
_CONTEXTS = 10


def _lubm_store(bench: Bench) -> Path:
    files = [DATA / "lubm/univ-bench.owl", DATA / "lubm/data"]
    bench.load("lubm-store", *files, "--regime", "owl-rl", "--base", "http://example.org/")
    return bench.folder / "lubm-store"


def _in_turns(one: Connection, other: Connection, messages: list[bytes]) -> tuple[float, float]:
    """The median of each. Each server gets ten requests in a row, as a turn for each would only measure waking up."""
    times: tuple[list[float], list[float]] = [], []
    for start in range(0, len(messages), 10):
        for connection, taken in zip((one, other), times, strict=True):
            taken += map(connection.timed, messages[start : start + 10])
    return median(times[0]), median(times[1])


def lubm_queries(bench: Bench) -> Iterator[Row]:
    """Each of LUBM's own queries. Oxigraph gets quadchase's closure."""
    if not DATA.is_dir():
        return
    store, pairs = _lubm_store(bench), []
    with (
        endpoints.oxigraph(endpoints.closure(store), bench.folder / "served") as theirs,
        endpoints.quadchase(store) as ours,
    ):
        for number in range(1, 15):
            message = request((DATA / f"lubm/queries/q{number}.rq").read_text(), CSV)
            agree(f"query {number}", *(rows(one.send(message), CSV) for one in (ours, theirs)))
            pairs.append(_in_turns(ours, theirs, [message] * 30))
            yield Row(f"LUBM(1) query {number}", pairs[-1][0], OXIGRAPH, pairs[-1][1], unit="ms")
    own, other = map(geometric_mean, zip(*pairs, strict=True))
    yield Row("LUBM(1) queries by geometric mean", own, OXIGRAPH, other, 1 / 2, "ms")


def _ten_universities(bench: Bench) -> Path:
    """LUBM(1) in each of ten contexts, under the names of another university in each."""
    triples = endpoints.closure(_lubm_store(bench), infer=False).decode().splitlines()
    lines = (
        f"{triple[:-1].replace('University0.edu', f'University{number}.edu')}<http://example.org/context/{number}> .\n"
        for number in range(_CONTEXTS)
        for triple in triples
    )
    bench.load("lubm-ten-store", bench.file("lubm-ten.nq", lines), "--regime", "owl-rl")
    return bench.folder / "lubm-ten-store"


def selective(bench: Bench) -> Iterator[Row]:
    """With other constants in each request, and no context named."""
    if not DATA.is_dir():
        return
    store, rng = _ten_universities(bench), random.Random(0)

    def department() -> str:
        return f"http://www.Department{rng.randrange(15)}.University{rng.randrange(_CONTEXTS)}.edu"

    with (
        endpoints.oxigraph(endpoints.closure(store), bench.folder / "served") as theirs,
        endpoints.quadchase(store) as ours,
    ):
        for name, pattern in _SELECTIVE.items():
            patterns = (pattern.format(department(), rng.randrange(7)) for _ in range(300))
            messages = [request(f"{_LUBM} SELECT * {{ GRAPH ?g {{ {one} }} }}", JSON) for one in patterns]
            own, other = _in_turns(ours, theirs, messages)
            for message in messages:
                agree(name, *(rows(one.send(message), JSON) for one in (ours, theirs)))
            yield Row(f"LUBM(1) in ten contexts: {name}", own, OXIGRAPH, other, 2, "ms")


def scaling(bench: Bench) -> Iterator[Row]:
    """A selective query with varying constants, which lie all over each store."""
    rng = random.Random(0)

    def asking(number: int, course: str) -> bytes:
        pattern = f"?x a :Graduate ; :takes <http://u{number}.example.org/{course}>"
        return request(f"PREFIX : <{university.NS}> SELECT * {{ GRAPH ?g {{ {pattern} }} }}", JSON)

    courses = [f"d{rng.randrange(12)}/GraduateCourse{rng.randrange(54)}" for _ in range(1000)]
    stores = {count: bench.store(count)[0] for count in (100, 10)}
    with endpoints.quadchase(stores[100]) as large, endpoints.quadchase(stores[10]) as small:
        times: dict[Connection, list[float]] = {large: [], small: []}
        for start in range(0, len(courses), 10):
            for connection, count in ((large, 100), (small, 10)):
                messages = [asking(rng.randrange(count), course) for course in courses[start : start + 10]]
                times[connection] += map(connection.timed, messages)
        for course in courses[:50]:
            agree(course, *(rows(one.send(asking(3, course)), JSON) for one in (large, small)))
    yield Row("A selective query over 10M quads", median(times[large]), "1M quads", median(times[small]), 1.5, "ms")
    with duckdb.connect(stores[100], read_only=True) as database:
        ((facts, texts),) = database.sql("SELECT (SELECT count(*) FROM quads), sum(strlen(text)) FROM terms").fetchall()
    size = (Path(f"{stores[100]}.index").stat().st_size - texts) / facts
    yield Row("The index of that store, for each stored quad and without texts", size, "its limit", 40, 1, "bytes")


def rdflib_lookup(bench: Bench) -> Iterator[Row]:
    """The objects of a subject and a property, in process. rdflib's store has quadchase's closure."""
    if not DATA.is_dir():
        return
    store = _lubm_store(bench)
    theirs = rdflib.Graph().parse(data=endpoints.closure(store), format="ntriples")
    takes = rdflib.URIRef(f"{LUBM}takesCourse")
    students = random.Random(0).sample(sorted(set(theirs.subjects(takes))), 3000)
    with QuadSystem(store) as system:
        system.plan("ASK {}")
        ours, times = system.dataset.default_graph, ([], [])
        for start in range(0, len(students), 10):
            found = []
            for graph, taken in zip((ours, theirs), times, strict=True):
                started = time.perf_counter()
                found.append([list(graph.objects(student, takes)) for student in students[start : start + 10]])
                taken.append(1e5 * (time.perf_counter() - started))
            agree("courses", *([sorted(courses) for courses in lists] for lists in found))
    yield Row("A lookup through the rdflib Dataset", median(times[0]), "rdflib's Memory", median(times[1]), 10, "µs")
