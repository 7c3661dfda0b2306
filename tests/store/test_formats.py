"""Stores of earlier formats open whole. Each file under stores/ was written by a release, beside its closure."""

import lzma
from pathlib import Path

import pytest

from quadchase import QuadSystem
from support import EX, PREFIXES, ask, closure, column

STORES = Path(__file__).parents[1] / "stores"


@pytest.mark.filterwarnings("ignore:this is a lower bound")
@pytest.mark.parametrize("packed", sorted(STORES.glob("*.db.xz")), ids=lambda path: path.name)
def test_an_earlier_store_opens_whole_and_takes_new_settings(packed, tmp_path):
    store, data = tmp_path / "store", lzma.decompress(packed.read_bytes())
    store.write_bytes(data)
    wanted = set(packed.with_name(packed.name.replace(".db.xz", ".nq")).read_text().splitlines())
    for is_first in (True, False):
        with QuadSystem(store) as system:
            assert closure(system) == wanted
            assert [context.graph for context in system.contexts() if not context.consistent] == [EX + "pets"]
            if is_first and any(context.regime == "owl-dl" for context in system.contexts()):
                data = None  # Its upper bound is made anew, once.
        data = data or store.read_bytes()
        assert store.read_bytes() == data
    with QuadSystem(store) as system:
        system.configure(EX + "hr", regime="owl-dl")
    with QuadSystem(store) as system:
        assert ask(system, "GRAPH :hr { :ann :desk [ a :Desk ] } GRAPH :org { :ann :reportsTo [] }")


def test_a_stored_upper_bound_is_taken_further(tmp_path):
    """Its facts name the hidden classes and constants of the normal form that was current then."""
    (store := tmp_path / "store").write_bytes(lzma.decompress((STORES / "format-2.db.xz").read_bytes()))
    with QuadSystem(store) as system:
        system.update(PREFIXES + "INSERT DATA { GRAPH :hr { :bob a :Clerk } }")
        query = "SELECT ?x { GRAPH :hr { ?x :desk/:top [ a %s ] } }"
        assert (column(system, query % ":Wood"), column(system, query % ":Oak")) == (["ann", "bob"], [])
        stored = upper_facts(system)
        for regime in ("horst", "owl-dl"):
            system.configure(EX + "hr", regime=regime)
        assert upper_facts(system) == stored != []


def upper_facts(system):
    with system._transactions.reading(system._deadline()) as view:
        return view.session.rows("SELECT g, s, p, o FROM upper_quads ORDER BY ALL")
