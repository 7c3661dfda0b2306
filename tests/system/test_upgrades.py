"""Stores of the first release whose closure today's rules draw in another way. They are under stores/outdated/."""

import lzma
import os
from pathlib import Path

import pytest

from quadchase import QuadchaseError, QuadSystem
from quadchase.logic import regime
from quadchase.system import upgrades
from support import EX, PREFIXES, ask, closure, column, exported

pytestmark = pytest.mark.filterwarnings("ignore:this is a lower bound")


def unpacked(name, folder):
    packed = Path(__file__).parents[1] / "stores" / f"{name}.db.xz"
    (folder / "store").write_bytes(lzma.decompress(packed.read_bytes()))
    return folder / "store"


def stamp(system):
    """Of the oldest derived fact."""
    with system._transactions.reading(system._deadline()) as view:
        return view.session.value("SELECT min(stamp) FROM quads WHERE level & 3 <> 0")


def test_the_rules_are_those_that_were_compared():
    """After a change to the rules, every older store is closed anew until `upgrades` says which need not be."""
    assert regime.fingerprint() == upgrades._COMPARED_RULES


def test_an_endless_chase_keeps_its_method_and_its_labels(tmp_path):
    """The first release fired only some triggers of every rule, even of those outside the loop."""
    stores = Path(__file__).parents[1] / "stores"
    with QuadSystem(unpacked("outdated/endless", tmp_path)) as system:
        assert system.status().method == "blocked tree"
        assert set((stores / "outdated/endless.nq").read_text().splitlines()) < closure(system)
        assert column(system, "SELECT (COUNT(*) AS ?n) { GRAPH :hr { [] :floor [] } }") == ["3"]
        system.update(PREFIXES + "INSERT DATA { :bob a :Smith }")
        assert column(system, "SELECT ?x { ?x a :Heir }") == ["ann", "bob"]


@pytest.mark.parametrize(
    ("name", "update", "pattern"),
    [
        ("invented-value", "", ':e :contact "123"'),
        ("filter", "", ":x a :Word"),
        ("times", 'INSERT DATA { :y :at "2000-01-01T00:00:00+00:00"^^xsd:dateTime }', ":x owl:sameAs :y"),
        (
            "default-import",
            "DELETE DATA { GRAPH :onto { :B rdfs:subClassOf :C } }",
            "GRAPH :c { :x a :B . :y a :B } FILTER NOT EXISTS { GRAPH ?g { ?s a :C } }",
        ),
        ("owl-dl-import", "INSERT DATA { GRAPH :c { :y :child :w } }", "GRAPH :c { :x a :Adult . :y a :Adult }"),
    ],
)
def test_the_closure_is_made_anew(name, update, pattern, tmp_path):
    store = unpacked(f"outdated/{name}", tmp_path)
    before = store.read_bytes()
    QuadSystem(store).close()
    assert store.read_bytes() != before
    with QuadSystem(store) as system:
        system.update(PREFIXES + update)
        assert ask(system, pattern)


def test_a_store_that_the_changes_do_not_touch_keeps_its_closure(tmp_path):
    with QuadSystem(unpacked("format-1", tmp_path)) as system:
        before = stamp(system)
        system.update(PREFIXES + "INSERT DATA { :a :b :c }")
        assert stamp(system) == before


def test_a_new_clash_does_not_shut_a_store_that_rejects_clashes(tmp_path):
    with QuadSystem(unpacked("outdated/dates", tmp_path)) as system:
        assert (system.status().on_clash, system.status().consistent) == ("reject", False)
        with pytest.raises(QuadchaseError, match="inconsistent"):
            system.update(PREFIXES + "INSERT DATA { :y :born 1, 2 }")
        for name in ("x", "z"):
            assert not system.status().consistent
            system.update(f'{PREFIXES} DELETE DATA {{ :{name} :born "1991-05-05"^^xsd:date }}')
        assert system.status().consistent


def test_a_store_whose_new_closure_is_refused_can_be_exported_and_mended(tmp_path):
    with QuadSystem(unpacked("outdated/unsafe", tmp_path)) as system:
        for read in (lambda: ask(system, ":x a :Person"), lambda: closure(system), system.status):
            with pytest.raises(QuadchaseError, match="closure is that of an earlier release") as caught:
                read()
            assert caught.value.code == "unsafe"
        assert (len(exported(system).splitlines()), list(system.rules())) == (2, ["main"])
        system.update(PREFIXES + "DELETE DATA { :parent a owl:TransitiveProperty }")
        assert ask(system, ":x :parent [ a :Person ]")


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_such_a_store_gives_proofs_as_a_read_only_file(name, tmp_path, monkeypatch):
    store = unpacked(name, tmp_path)
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    with QuadSystem(store) as system:
        assert system.explain_clash(EX + "pets").premises
        assert system.status().method == "chase"
        assert ask(system, "GRAPH :hr { :ann a :Employee }")


def test_a_read_only_file_is_closed_in_a_copy(tmp_path, monkeypatch):
    store = unpacked("outdated/invented-value", tmp_path)
    before = store.read_bytes()
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # The superuser may write any file.
    with QuadSystem(store) as system:
        assert column(system, "SELECT ?p { :e :contact ?p }") == ["123"]
        assert system.explain(f'<{EX}e> <{EX}contact> "123"').rule == "invented-value"
        with pytest.raises(QuadchaseError, match=f"{store} is a read-only file"):
            system.drop()
    assert store.read_bytes() == before
