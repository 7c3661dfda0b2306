"""The Berlin SPARQL Benchmark: its driver's requests, in the formats that it asks for."""

import json
import lzma
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from benchmarks import endpoints
from benchmarks.endpoints import OXIGRAPH, RDF_XML, XML, Connection, request, rows, update
from benchmarks.measure import DATA, Bench, Row, agree

_IN_A_MIX, _WARM_MIXES, _CLIENTS = 25, 20, 8
_UPDATES_IN_A_MIX = 5
# The benchmark's numbers for its queries, in the order in which a mix first has them.
_NUMBERS = (1, 2, 3, 4, 5, 7, 8, 9, 10, 11, 12)


def _accept(query: str) -> str:
    return XML if "SELECT" in query else RDF_XML


def _compare(ours: Connection, theirs: Connection, query: str) -> None:
    accept = _accept(query)
    found = [rows(one.send(request(query, accept)), accept) for one in (ours, theirs)]
    if found[0] != found[1] and "LIMIT" in query:  # Rows that tie in the order may be cut in another place.
        agree(query, *([rows.total()] for rows in found))
        _compare(ours, theirs, re.sub(r"(LIMIT|OFFSET) \d+", "", query))
    else:
        agree(query, *found)


def _together(port: int, messages: list[bytes]) -> float:
    """The milliseconds in which some clients, each with its share of the mixes, get all answers."""
    mixes = [messages[start : start + _IN_A_MIX] for start in range(0, len(messages), _IN_A_MIX)]

    def client(number: int) -> None:
        connection = Connection(port)
        for mix in mixes[number::_CLIENTS]:
            for message in mix:
                connection.send(message)

    started = time.perf_counter()
    with ThreadPoolExecutor(_CLIENTS) as pool:
        list(pool.map(client, range(_CLIENTS)))
    return 1000 * (time.perf_counter() - started)


def bsbm(bench: Bench) -> Iterator[Row]:
    """The timed mixes are new to both servers. They take turns, a mix at a time."""
    if not DATA.is_dir():
        return
    with lzma.open(DATA / "bsbm/explore.jsonl.xz", "rt") as file:
        queries = [json.loads(line)["query"] for line in file]
    kinds = [re.sub(r"\d+", "", query) for query in queries]
    numbers = dict(zip(dict.fromkeys(kinds), _NUMBERS, strict=True))
    messages = [request(query, _accept(query)) for query in queries]
    bench.load("bsbm-store", DATA / "bsbm/data.nt.xz", "--regime", "none")
    triples = lzma.decompress((DATA / "bsbm/data.nt.xz").read_bytes())
    with (
        endpoints.quadchase(bench.folder / "bsbm-store") as ours,
        endpoints.oxigraph(triples, bench.folder / "served") as theirs,
    ):
        times: dict[Connection, list[float]] = defaultdict(list)
        for start in range(0, len(messages), _IN_A_MIX):
            for connection in (ours, theirs):
                times[connection] += map(connection.timed, messages[start : start + _IN_A_MIX])
        together = [[_together(one.port, messages) for one in (ours, theirs)] for _ in range(3)]
        for query in queries:
            _compare(ours, theirs, query)
    warm, mixes = _WARM_MIXES * _IN_A_MIX, len(queries) // _IN_A_MIX
    whole = [sum(times[one][warm:]) / (mixes - _WARM_MIXES) for one in (ours, theirs)]
    yield Row("BSBM explore: a mix of 25 queries", whole[0], OXIGRAPH, whole[1], 2, "ms")
    crowded = [median(runs) / mixes for runs in zip(*together, strict=True)]
    yield Row(f"The same, with {_CLIENTS} clients at once", crowded[0], OXIGRAPH, crowded[1], 4, "ms")
    for kind, number in numbers.items():
        places = [place for place in range(warm, len(kinds)) if kinds[place] == kind]
        own, other = (median(times[one][place] for place in places) for one in (ours, theirs))
        yield Row(f"BSBM query {number}", own, OXIGRAPH, other, unit="ms")


def bsbm_updates(bench: Bench) -> Iterator[Row]:
    """The mix of queries and updates. Oxigraph answers a write without waiting for the disk, and quadchase waits."""
    if not DATA.is_dir():
        return
    with lzma.open(DATA / "bsbm/explore-and-update.jsonl.xz", "rt") as file:
        operations = list(map(json.loads, file))
    messages = [
        update(one["update"]) if "update" in one else request(one["query"], _accept(one["query"])) for one in operations
    ]
    bench.load("bsbm-store", DATA / "bsbm/data.nt.xz", "--regime", "none")
    triples, size = lzma.decompress((DATA / "bsbm/data.nt.xz").read_bytes()), _IN_A_MIX + _UPDATES_IN_A_MIX
    with (
        endpoints.quadchase(bench.folder / "bsbm-store") as ours,
        endpoints.oxigraph(triples, bench.folder / "served") as theirs,
    ):
        times: dict[Connection, list[float]] = defaultdict(list)
        for start in range(0, len(messages), size):
            for connection in (ours, theirs):
                times[connection] += map(connection.timed, messages[start : start + size])
        for operation in operations:
            if "query" in operation:
                _compare(ours, theirs, operation["query"])
        _compare(ours, theirs, "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p")
    warm = 5 * size
    own, other = (sum(times[one][warm:]) * size / (len(messages) - warm) for one in (ours, theirs))
    yield Row(f"BSBM explore and update: a mix of {size}", own, OXIGRAPH, other, 3, "ms")
    for verb in ("INSERT DATA", "DELETE WHERE"):
        places = [place for place, one in enumerate(operations) if one.get("update", "").startswith(verb)]
        own, other = (median(times[one][place] for place in places) for one in (ours, theirs))
        yield Row(f"BSBM's {verb}", own, OXIGRAPH, other, unit="ms")
