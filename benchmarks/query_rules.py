"""Rules that negate and count: over a million quads, and under a change of one."""

import json
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import datalog, endpoints
from benchmarks.endpoints import Connection, update
from benchmarks.loading import TYPE
from benchmarks.measure import Bench, Row, agree, answer, count, in_turns, peer
from benchmarks.shapes import PREFIX, written
from benchmarks.small_writes import medians_in_turns
from benchmarks.university import NS


def _whole(work: str, pattern: str, data: Path, rules: Path, program: Path) -> Row:
    """Neither side draws the conclusions of a regime."""
    ours, theirs = in_turns(
        lambda: count(f"GRAPH <{NS}out> {{ {pattern} }}", data, rules, "--regime", "none", repeat=1),
        lambda: peer("nemo", program),
        5,
    )
    agree(work, answer(ours), answer(theirs))
    return Row(f"{work} at 1M", ours.seconds, "Nemo", theirs.seconds, 1)


def _one_quad(bench: Bench, work: str, data: Path, rules: Path, quad: Callable[[int], str]) -> Iterator[Row]:
    """Each quad changes a conclusion. Both stores are on disk, under the default regime."""

    def write(connection: Connection, verb: str, number: int) -> float:
        message = update(f"{PREFIX}{verb} DATA {{ {quad(number)} }}")
        started = time.perf_counter()
        body = connection.send(message)
        taken, report = time.perf_counter() - started, json.loads(body)
        agree("a small write", report["added"] + report["removed"], 1)
        return 1000 * taken

    bench.load("with-rules", data, rules)
    bench.load("without-rules", data)
    with (
        endpoints.quadchase(bench.folder / "with-rules") as ours,
        endpoints.quadchase(bench.folder / "without-rules") as bare,
    ):
        for verb in ("INSERT", "DELETE"):
            under, without = medians_in_turns([partial(write, one, verb) for one in (ours, bare)])
            yield Row(f"{work}: {verb.lower()} one quad", under, "the same without the rules", without, 2, "ms")


def negation(bench: Bench) -> Iterator[Row]:
    """Each employee may enter their site, unless another context has suspended them."""

    def statements() -> Iterator[tuple[str, ...]]:
        for number in range(400_000):
            yield f"n{number}", TYPE, "Employee", "staff"
            yield f"n{number}", "worksAt", f"site{number % 1000}", "staff"
            if number % 2:
                yield f"n{number}", TYPE, "Suspended", "audit"

    data = written(bench, "suspended.nq", statements())
    rule = (
        "RULE { GRAPH :out { ?x :mayEnter ?site } } "
        "WHERE { GRAPH :staff { ?x a :Employee ; :worksAt ?site } NOT { GRAPH :audit { ?x a :Suspended } } }\n"
    )
    rules = bench.file("suspended.rules", [PREFIX, rule])
    program = [
        datalog.importing(data),
        f"suspended(?x) :- quad(<{NS}audit>, ?x, <{TYPE}>, <{NS}Suspended>) .\n",
        f"enters(?x, ?site) :- quad(<{NS}staff>, ?x, <{TYPE}>, <{NS}Employee>), ",
        f"quad(<{NS}staff>, ?x, <{NS}worksAt>, ?site), ~suspended(?x) .\n",
        "answer(#count(?x, ?site)) :- enters(?x, ?site) .\n",
    ]
    yield _whole("Negation", "?x ?p ?site", data, rules, bench.file("suspended.rls", program))
    yield from _one_quad(bench, "Negation", data, rules, lambda n: f"GRAPH :audit {{ :n{2 * n} a :Suspended }}")


def aggregates(bench: Bench) -> Iterator[Row]:
    """Ten sources say who cites what. One rule counts the citations of each work, and another picks the most cited."""
    works = 100_000
    citations = (
        (f"n{number}", "cites", f"w{number * number % 99_991 % works}", f"source{number % 10}")
        for number in range(1_000_000)
    )
    data = written(bench, "citations.nq", citations)
    rules = [
        PREFIX,
        "RULE { GRAPH :out { ?w :citations ?n } } "
        "WHERE { GROUP BY ?w { GRAPH ?source { ?x :cites ?w } } [ ?n := COUNT(DISTINCT ?x) ] }\n",
        "RULE { GRAPH :out { ?w a :WellCited } } WHERE { GRAPH :out { ?w :citations ?n } FILTER(?n > 20) }\n",
    ]
    program = [
        datalog.importing(data),
        f"citations(?w, #count(?x)) :- quad(?source, ?x, <{NS}cites>, ?w) .\n",
        "answer(#count(?w)) :- citations(?w, ?n), ?n > 20 .\n",
    ]
    files = (data, bench.file("citations.rules", rules))
    yield _whole("Aggregates", f"?w a <{NS}WellCited>", *files, bench.file("citations.rls", program))
    yield from _one_quad(bench, "Aggregates", *files, lambda n: f"GRAPH :source1 {{ :new{n} :cites :w{n * n} }}")
