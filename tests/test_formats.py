"""Stores of earlier formats open whole. Each file under stores/ was written by a release, beside its closure."""

import lzma
from pathlib import Path

import pytest

from quadchase import QuadSystem
from support import EX, ask, closure

STORES = Path(__file__).parent / "stores"


@pytest.mark.parametrize("packed", sorted(STORES.glob("*.db.xz")), ids=lambda path: path.name)
def test_an_earlier_store_opens_unchanged_and_takes_new_settings(packed, tmp_path):
    store, data = tmp_path / "store", lzma.decompress(packed.read_bytes())
    store.write_bytes(data)
    with QuadSystem(store) as system:
        assert closure(system) == set(packed.with_name(packed.name.replace(".db.xz", ".nq")).read_text().splitlines())
        assert [context.graph for context in system.contexts() if not context.consistent] == [EX + "pets"]
    assert store.read_bytes() == data
    with QuadSystem(store) as system:
        system.configure(EX + "hr", regime="owl-dl")
    with QuadSystem(store) as system:
        assert ask(system, "GRAPH :hr { :ann :desk [ a :Desk ] } GRAPH :org { :ann :reportsTo [] }")
