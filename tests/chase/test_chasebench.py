"""The four scenarios of ChaseBench give their rows, marked complete."""

import json

import pytest

from quadchase import QuadSystem
from support import DATA, local, needs_data

LARGE = [pytest.param(name, marks=pytest.mark.slow) for name in ("npd", "ontology-256", "deep-100")]


@needs_data
@pytest.mark.parametrize("name", ["keys", *LARGE])
def test_scenario(name):
    folder = DATA / "chase" / name
    with QuadSystem() as system:
        system.load(folder / "data.ttl", folder / "main.rules")
        for query in json.loads((folder / "queries.json").read_text()):
            result = system.query(query["text"])
            found = [[]] if result.boolean else sorted(list(map(local, row)) for row in result)
            assert (found, result.answers) == (sorted(query["rows"]), "complete"), query["text"]
