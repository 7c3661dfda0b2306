"""A large update, and a minute of readers and writers at once."""

import itertools
import re
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx

from benchmarks.measure import Bench, Row, agree, select, server
from benchmarks.querying import PREFIX

_CONTEXT = "<http://example.org/context/0.0>"


def _update(client: httpx.Client, text: str) -> tuple[float, int]:
    started = time.perf_counter()
    report = client.post("/sparql", data={"update": PREFIX + text}).raise_for_status().json()
    return time.perf_counter() - started, report["inferred"]


def insert_data(bench: Bench) -> Iterator[Row]:
    triples = "".join(f'<http://example.org/s{n}> <http://example.org/p{n % 9}> "{n}" .\n' for n in range(20_000))
    with server("--empty") as (client, _):
        seconds, _ = _update(client, f"INSERT DATA {{ {triples} }}")
    with server("--empty") as (client, _):
        started = time.perf_counter()
        client.post("/store", content=triples).raise_for_status()
        yield Row("INSERT DATA of 20,000 triples", seconds, "uploading them", time.perf_counter() - started)


def soak(bench: Bench) -> Iterator[Row]:
    """Eight readers check that every snapshot is closed, while two writers add and delete."""
    bench.load("soak", bench.universities(1), "--regime", "owl-rl")
    counts = (
        f"{PREFIX} SELECT (COUNT(?x) AS ?a) (COUNT(?y) AS ?b) "
        f"{{ GRAPH ?g {{ {{ ?x :heads [] }} UNION {{ ?y a :Chair }} }} }}"
    )
    with server("--store", bench.folder / "soak") as (client, pid):
        end = time.monotonic() + 60

        def read() -> None:
            while time.monotonic() < end:
                agree("heads and chairs", *select(client, counts).split()[1].split(","))

        def write(start: int) -> None:
            for number in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(start, 2)):
                new, old = (
                    f"GRAPH {_CONTEXT} {{ :new{n} :heads <http://u0.example.org/d0> }}" for n in (number, number - 2)
                )
                _update(client, f"INSERT DATA {{ {new} }} ; DELETE DATA {{ {old} }}")

        with ThreadPoolExecutor(10) as pool:
            jobs = [*(pool.submit(read) for _ in range(8)), *(pool.submit(write, start) for start in (0, 1))]
            sizes = []
            while time.monotonic() < end:
                sizes.append(int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1000)
                time.sleep(1)
        for job in jobs:
            job.result()
    third = len(sizes) // 3
    yield Row(
        "Memory under 8 readers and 2 writers, last 20 s",
        max(sizes[-third:]),
        "the 20 s before",
        max(sizes[third:-third]),
        unit="MB",
    )
