"""Writes of a few quads, and chases of many small rounds."""

import json
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import duckdb

from benchmarks import datalog, endpoints
from benchmarks.endpoints import CSV, Connection, request, update
from benchmarks.measure import DATA, QUADCHASE, ROOT, Bench, Row, agree, answer, command, count, in_turns, peer
from benchmarks.shapes import PREFIX, written
from benchmarks.university import NS

_WRITES, _IN_A_TURN = 300, 10
_WORN = 100_000


def _two_quads(number: int) -> str:
    """A new person heads a department and takes a course, which makes them a chair, a student and more."""
    department = f"http://u{number % 10}.example.org/d{number % 12}"
    triples = f"<http://example.org/new{number}> :heads <{department}> ; :takes <{department}/Course{number % 40}>"
    return f"DATA {{ GRAPH <http://example.org/context/{number % 10}.0> {{ {triples} }} }}"


def _writer(connection: Connection, verb: str) -> Callable[[int], float]:
    def write(number: int) -> float:
        message = update(f"{PREFIX}{verb} {_two_quads(number)}")
        started = time.perf_counter()
        body = connection.send(message)
        taken, report = time.perf_counter() - started, json.loads(body)
        agree("a small write", (report["added"] + report["removed"], abs(report["inferred"]) > 5), (2, True))
        return 1000 * taken

    return write


def medians_in_turns(writers: list[Callable[[int], float]], first: int = 0) -> list[float]:
    """The median of each, in milliseconds."""
    times: list[list[float]] = [[] for _ in writers]
    for start in range(first, first + _WRITES, _IN_A_TURN):
        for write, taken in zip(writers, times, strict=True):
            taken += map(write, range(start, start + _IN_A_TURN))
    return list(map(median, times))


def copy_of(store: Path, name: str) -> Path:
    for ending in (".wal", ".index"):
        store.with_name(name + ending).unlink(missing_ok=True)
    return Path(shutil.copy(store, store.with_name(name)))


def two_quads(bench: Bench) -> Iterator[Row]:
    """The bare transaction runs in this process, on a copy of the store, with its statements prepared."""
    small, large = (bench.store(size)[0] for size in (10, 100))
    with (
        duckdb.connect(copy_of(small, "bare")) as database,
        endpoints.quadchase(copy_of(small, "written-10")) as at_1m,
        endpoints.quadchase(copy_of(large, "written-100")) as at_10m,
    ):
        database.execute(
            "PREPARE quad AS INSERT INTO quads VALUES (0, $1, 4, 8, 0, $1); "
            "PREPARE term AS INSERT INTO terms VALUES ($1, '<http://example.org/new>'); "
            "PREPARE key AS INSERT INTO keys VALUES ($1, $1); "
            "PREPARE counter AS UPDATE meta SET value = $1 WHERE name = 'next_term'"
        )

        def bare(number: int) -> float:
            calls = "".join(f"EXECUTE {name}({number}); " for name in ("quad", "term", "key", "counter"))
            started = time.perf_counter()
            database.execute(f"BEGIN; {calls} COMMIT")
            return 1000 * (time.perf_counter() - started)

        for verb in ("INSERT", "DELETE"):
            floor, ours, larger = medians_in_turns([bare, _writer(at_1m, verb), _writer(at_10m, verb)])
            work = f"{verb.title()} two quads with their inferences"
            yield Row(f"{work} at 1M", ours, "a bare DuckDB transaction", floor, 4, "ms")
            yield Row(f"{work} at 10M", larger, "1M quads", ours, 1.5, "ms")


def worn(bench: Bench) -> Iterator[Row]:
    """Each write adds two quads about a new name, or deletes those of an earlier one."""
    store, sizes = bench.store(10)[0], []
    used = copy_of(store, "worn")
    with endpoints.quadchase(used) as ours:
        insert, delete = _writer(ours, "INSERT"), _writer(ours, "DELETE")
        for number in range(_WORN // 2 + _WRITES):
            if number < _WORN // 2:
                insert(number)
            if number >= _WRITES:
                delete(number - _WRITES)
            if number % 100 == 0:
                memory = int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{ours.pid}/status").read_text())[0])
                sizes.append((used.stat().st_size / 1e6, memory / 1000))
        with endpoints.quadchase(copy_of(store, "fresh")) as fresh:
            pair = (ours, fresh)
            for verb in ("INSERT", "DELETE"):
                after, before = medians_in_turns([_writer(one, verb) for one in pair], first=_WORN)
                yield Row(f"After {_WORN:,} small writes: {verb.lower()}", after, "a fresh store", before, 1.2, "ms")

            def asking(number: int) -> bytes:
                pattern = f"?x a :Chair ; :heads <http://u{number % 10}.example.org/d{number % 12}>"
                return request(f"{PREFIX}SELECT * {{ GRAPH ?g {{ {pattern} }} }}", CSV)

            after, before = medians_in_turns([lambda number, one=one: one.timed(asking(number)) for one in pair])
            agree("the chairs", *(one.send(asking(1)) for one in pair))
            yield Row("The same: a selective query", after, "a fresh store", before, 1.2, "ms")
    third = len(sizes) // 3
    for place, name in enumerate(("file", "memory")):
        last, earlier = (max(size[place] for size in part) for part in (sizes[-third:], sizes[third:-third]))
        yield Row(f"The same: its {name} in the last third", last, "the third before", earlier, 1.1, "MB")


def links(bench: Bench) -> Iterator[Row]:
    """One rule carries a mark to a second context, and the other back along the next link."""
    size = 1500
    chain = [(f"n{number}", "next", f"n{number + 1}", "there") for number in range(size)]
    data = written(bench, "links.nq", [("n0", "is", "reached", "here"), *chain])
    rules = [
        "RULE { GRAPH :there { ?x :is :reached } } WHERE { GRAPH :here { ?x :is :reached } }\n",
        "RULE { GRAPH :here { ?y :is :reached } } WHERE { GRAPH :there { ?x :is :reached ; :next ?y } }\n",
    ]
    program = [
        datalog.importing(data),
        f"here(?x) :- quad(<{NS}here>, ?x, <{NS}is>, <{NS}reached>) .\n",
        f"next(?x, ?y) :- quad(<{NS}there>, ?x, <{NS}next>, ?y) .\n",
        "there(?x) :- here(?x) . here(?y) :- there(?x), next(?x, ?y) . answer(#count(?x)) :- here(?x) .\n",
    ]
    pattern, files = f"GRAPH <{NS}here> {{ ?x ?p ?o }}", (data, bench.file("links.rules", [PREFIX, *rules]))
    ours, theirs = in_turns(
        lambda: count(pattern, *files, repeat=1), lambda: peer("nemo", bench.file("links.rls", program)), 5
    )
    agree("the reached nodes", (answer(ours), answer(theirs)), (size + 1, size + 1))
    yield Row(f"A chain of {size:,} links between two contexts", ours.seconds, "Nemo", theirs.seconds, 1)


def deep(bench: Bench) -> Iterator[Row]:
    """Both chase all rules, and answer the first query. Nemo has the relations whole, and no regime."""
    folder = DATA / "chase/deep-100"
    if not folder.is_dir():
        return
    query = json.loads((folder / "queries.json").read_text())[0]
    lines = (folder / "nemo.rls").read_text().splitlines(keepends=True)
    program = [line for line in lines if not line.startswith(("ans_", "@output")) or line.startswith("ans_q01(")]
    program.append("answer(#count(?x)) :- ans_q01(1, ?x), isString(?x) = true .\n")
    files = (folder / "data.ttl", folder / "main.rules")
    ours, theirs = in_turns(
        lambda: command(*QUADCHASE, "query", *files, "--format", "csv", "-q", query["text"]),
        lambda: peer("nemo", bench.file("deep.rls", program)),
        3,
    )
    agree("the first query", (ours.output.count("http://"), answer(theirs)), (len(query["rows"]),) * 2)
    yield Row("ChaseBench's deep-100", ours.seconds, "Nemo", theirs.seconds, 1)


def start(bench: Bench) -> Iterator[Row]:
    pattern = "GRAPH ?g { ?s a <http://example.org/Polluted> }"
    ours, theirs = in_turns(
        lambda: count(pattern, ROOT / "contexts", ROOT / "rules", repeat=1),
        lambda: command(sys.executable, "-c", "import duckdb, pyarrow"),
        15,
    )
    agree("whether the example has pollution", answer(ours) > 0, True)
    yield Row("A query on the example, as a command", ours.seconds, "importing duckdb and pyarrow", theirs.seconds, 2.5)
