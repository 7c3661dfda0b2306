"""Loads one scenario of ChaseBench, or one case, and checks its answers. Prints the processor time of the load.

It uses only the public API, so that an earlier release can run it too.
"""

import json
import sys
import time
import tomllib
from pathlib import Path

from quadchase import QuadSystem, Result

NAMESPACE = "http://example.org/"
PREFIXES = (
    f"PREFIX : <{NAMESPACE}> PREFIX owl: <http://www.w3.org/2002/07/owl#> "
    "PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> "
)


def _require(result: Result, rows: list[list[str]]) -> None:
    """An ASK that holds has one empty row."""
    found = [[str(term).removeprefix(NAMESPACE) for term in row] for row in result] or [[]] * bool(result.boolean)
    if (sorted(found), result.answers) != (sorted(rows), "complete"):
        raise RuntimeError(f"{len(found)} rows, marked {result.answers}, where {len(rows)} are right")


def scenario(folder: Path) -> float:
    with QuadSystem() as system:
        started = time.process_time()
        system.load(folder / "data.ttl", folder / "main.rules")
        seconds = time.process_time() - started
        for query in json.loads((folder / "queries.json").read_text()):
            _require(system.query(query["text"]), query["rows"])
    return seconds


def case(path: Path) -> float:
    """With its queries, which may take the chase further."""
    given, started = tomllib.loads(path.read_text()), time.process_time()
    with QuadSystem() as system:
        system.load_data(PREFIXES + given["data"], "trig")
        system.put_rules("main", PREFIXES + given["rules"])
        results = [system.query(PREFIXES + query["text"]) for query in given["query"]]
        seconds = time.process_time() - started
    for result, query in zip(results, given["query"], strict=True):
        _require(result, query.get("rows", [[]] * query.get("ask", 0)))
    return seconds


if __name__ == "__main__":
    path = Path(sys.argv[1])
    print(scenario(path) if path.is_dir() else case(path))
