"""Terms that only deleted quads used leave the dictionary."""

import random

import pytest

import generators as make
from indexes import index_of, settle
from quadchase import QuadSystem
from quadchase.store import sweeping
from quadchase.system.api import Deadline
from random_writes import State, afresh, change, code_of, observed
from support import EX, PREFIXES, column, system_with


@pytest.fixture(autouse=True)
def _after_every_deletion(monkeypatch):
    monkeypatch.setattr(sweeping, "MIN_DELETED", 1)
    monkeypatch.setattr(sweeping, "_STORED_FOR_A_DELETED", 10**9)


def terms(system):
    with system._transactions.reading(Deadline()) as snapshot:
        assert snapshot.session.rows("FROM keys ANTI JOIN terms USING (id)") == []
        return set(snapshot.session.column("SELECT text FROM terms"))


def test_steady_writes_keep_the_dictionary_level(tmp_path):
    sizes = set()
    for start in (0, 4):
        with QuadSystem(tmp_path / "db") as system:
            system.put_rules("main", PREFIXES + "RULE { GRAPH :out { ?x :has [] } } WHERE { ?x :p ?y }")
            for number in range(start, start + 4):
                system.update(PREFIXES + f"INSERT DATA {{ :s{number} :p 'secret {number}' }}")
                system.update(PREFIXES + f"DELETE WHERE {{ :s{number - 1} :p ?o }}")
                assert column(system, "SELECT ?x { GRAPH :out { ?x :has [] } }") == [f"s{number}"]
                assert [term for term in terms(system) if "secret" in term] == [f'"secret {number}"']
                sizes.add(len(terms(system)) if number else None)
    assert len(sizes - {None}) == 1


def test_a_deletion_removes_the_saved_index(tmp_path):
    with QuadSystem(tmp_path / "db") as system:
        system.update(PREFIXES + "INSERT DATA { :a :p 'secret', 1 }")
        assert index_of(system)
        settle(system)
        assert b"secret" in (tmp_path / "db.index").read_bytes()
        system.update(PREFIXES + "DELETE DATA { :a :p 'secret' }")
    assert not [file for file in tmp_path.glob("*.index") if b"secret" in file.read_bytes()]


def test_a_term_comes_back_under_another_id(executor):
    system = system_with(":a :p :b . :c :p :d .")
    with system._transactions.reading(Deadline()) as earlier:
        old = earlier.dictionary.find([f"<{EX}a>"])
        assert column(system, "SELECT ?o { :a :p ?o }") == ["b"]
        system.update(PREFIXES + "DELETE DATA { :a :p :b }")
        system.update(PREFIXES + "INSERT DATA { :a :p :e }")
        assert earlier.dictionary.find([f"<{EX}b>"]).keys() == {f"<{EX}b>"}
    assert column(system, "SELECT ?o { :a :p ?o }") == ["e"]
    with system._transactions.reading(Deadline()) as later:
        assert later.dictionary.find([f"<{EX}a>"]) != old


@pytest.mark.filterwarnings("ignore:this is a lower bound")
@pytest.mark.parametrize("options", [{}, {"imports": [EX + "c3"]}, {"regime": "owl-dl"}], ids=str)
def test_random_writes(options, tmp_path):
    rng, kinds = random.Random(str(options)), (make.horst_axiom,)
    options = options | {"max_derived": 5000, "termination": "safe"}
    state = State(make.quads(rng, facts=5, axioms=4, kinds=kinds))
    system = system_with(make.trig(state.quads), **options)
    for _ in range(8):
        write, wanted = change(rng, state, kinds)
        state = state if code_of(lambda: write(system))[0] else wanted  # noqa: B023
    assert observed(system) == afresh(state, options, tmp_path / "fresh")
