"""The index equals the store at every version, and readers see whole versions while it follows the writes."""

import gc
import os
import random
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import generators as make
from executors import statements
from indexes import answer, assert_shows, builds, index_of, settle, stored
from quadchase import QuadSystem
from quadchase.store.index import keeper
from quadchase.system.api import Deadline, Options, ParsedUpdate
from random_writes import State, change, code_of
from support import EX, PREFIXES, ask, system_with

SEEDS = range(int(os.environ.get("QUADCHASE_TEST_SEEDS", 1)))
HORST = (make.horst_axiom,) * 3
EQUAL = {(":c1", ":a", "owl:sameAs", f":a{number}") for number in range(13)}
INVENTING = PREFIXES + "RULE { GRAPH :c2 { ?x :made [ :of ?y ] } } WHERE { GRAPH :c1 { ?x ?p ?y } FILTER (?p = :p) }"
UNION = ":S rdfs:subClassOf [ owl:unionOf (:A :B) ] . :A rdfs:subClassOf :C . :B rdfs:subClassOf :C . :a a :S ."
# The options of a system, and what it begins with beside random quads.
VARIATIONS = {
    "imports": ({"imports": [EX + "c3"]}, State()),
    "equal names": ({}, State(EQUAL)),
    "invented nodes": ({}, State({(":c1", ":a", ":p", ":b")}, {"x": INVENTING})),
    "clashes rejected": ({"on_clash": "reject", "regime": "rdfs"}, State()),
    "owl-dl": ({"regime": "none"}, State()),
    "frequent rebuilds": ({}, State()),
}


class History:
    """Each version that the writes have made, with the index that showed it."""

    def __init__(self, system):
        self.system = system
        self.versions, self.indexes = [], []
        self.acknowledged = self.begun = 0
        self._note()

    def _note(self):
        self.versions.append(stored(self.system))
        self.indexes.append(index_of(self.system))
        assert_shows(self.indexes[-1], self.versions[-1])
        assert answer(self.system) == self.versions[-1].answer

    def write(self, action):
        """Gives the code of a refusal."""
        self.begun += 1
        refusal, _ = code_of(lambda: action(self.system))
        self.acknowledged += 1
        self._note()
        assert not refusal or self.versions[-1] == self.versions[-2]
        return refusal

    def _read(self, done):
        seen = []
        while not done.wait(0.03):
            seen.append((self.acknowledged, answer(self.system), self.begun))
        return seen

    @contextmanager
    def with_readers(self):
        done = threading.Event()
        with ThreadPoolExecutor() as pool:
            readers = [pool.submit(self._read, done) for _ in range(2)]
            try:
                yield self
            finally:
                done.set()
        for reader in readers:
            assert reader.result()
            step = 0
            for first, found, last in reader.result():
                fitting = [one for one in range(max(first, step), last + 1) if self.versions[one].answer == found]
                assert fitting, f"a reader saw none of the versions from step {max(first, step)} to step {last}"
                step = fitting[0]
        for index, version in zip(self.indexes, self.versions, strict=True):
            assert_shows(index, version, self.versions[-1].terms.values())


def update(text):
    return lambda system: system.update(PREFIXES + text)


def dry_run(system):
    with system._system.writing(Deadline(), dry_run=True) as write:
        write.update(ParsedUpdate(PREFIXES + "CLEAR GRAPH :c1; INSERT DATA { GRAPH :dry { :n :e :w } }"), Options())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("variation", VARIATIONS)
def test_random_writes(variation, seed, monkeypatch):
    rng, (options, first) = random.Random(f"{variation} {seed}"), VARIATIONS[variation]
    if variation == "frequent rebuilds":
        monkeypatch.setattr(keeper, "MIN_CHANGES", 4)
    axioms = 0 if "on_clash" in options else 4
    state = State(make.quads(rng, facts=8, axioms=axioms) | first.quads, first.rules)
    with system_with(make.trig(state.quads), termination="safe", max_derived=5000, **options) as system:
        for name, text in state.rules.items():
            system.put_rules(name, text)
        if variation == "owl-dl":
            system.load_data(PREFIXES + UNION, graph=EX + "c1")
            system.configure(EX + "c1", regime="owl-dl")
        with History(system).with_readers() as history:
            for _ in range(4 if variation == "owl-dl" else 6):
                write, wanted = change(rng, state, HORST)
                state = state if history.write(write) else wanted
        assert history.versions[0].rows != history.versions[-1].rows


def test_each_kind_of_small_write_is_followed_without_a_build():
    data = ":c1 { :A rdfs:subClassOf :B ; owl:disjointWith :C . :a a :A . :b a :A }"
    writes = [
        (update("INSERT DATA { GRAPH :c1 { :a a :B . :c a :A ; :name 'é😀'@en } }"), None),
        (dry_run, None),
        (update("INSERT DATA { GRAPH :c1 { :other :p :q . :a a :C } }"), "inconsistent"),
        (update("DELETE DATA { GRAPH :c1 { :a a :B . :b a :A . :c a :A } }; CREATE GRAPH :empty"), None),
        (update("INSERT DATA { GRAPH :c1 { :b a :A . :t :u :v } }; DELETE DATA { GRAPH :c1 { :t :u :v } }"), None),
        (lambda system: system.put_rules("x", INVENTING.replace("= :p", "= rdf:type"), dry_run=True), None),
        (update("COPY :c1 TO :c2; DROP GRAPH :empty"), None),
        (update("DROP GRAPH :c1"), None),
    ]
    with system_with(data, on_clash="reject") as system, History(system).with_readers() as history, builds() as begun:
        for write, refusal in writes:
            assert history.write(write) == refusal
        assert history.versions[1] == history.versions[2]
        assert history.versions[5] == history.versions[6]
        assert not begun


def until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.005)
    pytest.fail("it never came about")


def test_writes_during_a_rebuild_reach_both_indexes(monkeypatch):
    monkeypatch.setattr(keeper, "MIN_CHANGES", 4)
    with system_with(":a :p 1, 2, 3 .", regime="none") as system, History(system).with_readers() as history:
        with builds(held=True) as begun:
            history.write(update("INSERT DATA { :b :p 1, 2, 3, 4, 5 }"))
            until(lambda: begun)
            history.write(update("DELETE DATA { :a :p 1 . :b :p 2 }; INSERT DATA { GRAPH :g { :new :p 6 } }"))
            history.write(update("INSERT DATA { :a :p 1 }; CREATE GRAPH :empty"))
        settle(system)
        assert index_of(system).runs is not history.indexes[-1].runs
        assert_shows(index_of(system), history.versions[-1])
        history.write(update("DELETE DATA { :a :p 1, 2 . GRAPH :g { :new :p 6 } }"))


MANY = "".join(f":s{number % 110} :p :o{number // 110} . " for number in range(12_000))


def test_writes_too_large_to_follow():
    with system_with(":a :p 1 .", regime="none") as system, builds() as begun:
        history = History(system)
        history.write(lambda system: system.load_data(PREFIXES + MANY, graph=EX + "large"))
        history.write(update("DROP GRAPH :large"))
        history.write(update("INSERT DATA { :s1 :p 2 }"))
        assert len(begun) > 1
        assert_shows(history.indexes[0], history.versions[0])
        with statements() as made:
            assert ask(system, ":s1 :p 2")
        assert not made


def test_a_build_that_a_large_write_overtakes_is_not_used():
    with system_with(":a :p 1 .", regime="none") as system:
        with builds(held=True) as begun:
            system._system.prepare_index()
            until(lambda: begun)
            system.load_data(PREFIXES + MANY)
            assert ask(system, ":s1 :p :o1")
        settle(system)
        assert ask(system, ":s1 :p :o1")
        assert_shows(index_of(system), stored(system))


def test_a_write_that_began_before_the_first_index_is_not_lost():
    with system_with(":a :p 1 .", regime="none") as system:
        with system._system.writing(Deadline()) as write, ThreadPoolExecutor() as pool:
            write.update(ParsedUpdate(PREFIXES + "DELETE DATA { :a :p 1 }; INSERT DATA { :a :p 2 }"), Options())
            assert pool.submit(ask, system, ":a :p 1").result()
        assert (ask(system, ":a :p 1"), ask(system, ":a :p 2")) == (False, True)
        assert_shows(index_of(system), stored(system))


@pytest.mark.parametrize("regime", ["horst", "owl-dl"])
def test_an_old_image_is_freed_without_a_search_for_cycles(regime, tmp_path):
    with QuadSystem(tmp_path / "db", regime=regime) as system:
        system.update(PREFIXES + "INSERT DATA { :C rdfs:subClassOf :D . :a a :C ; :age 3 }")
        system.put_rules("main", PREFIXES + "RULE { ?x :has [] } WHERE { ?x :age ?n FILTER (?n > 2) }")
        runs = weakref.ref(index_of(system).runs)
        settle(system)
        gc.collect()
        gc.disable()
        try:
            system.update(PREFIXES + "DELETE WHERE { :a ?p :C } ; INSERT DATA { :b a :C ; :age 4 }")
            for extra in ("", "OPTIONAL { ?x :has+ ?y } FILTER NOT EXISTS { ?x :p 1 }", "BIND (BNODE() AS ?b)"):
                assert list(system.query(f"{PREFIXES} SELECT * {{ ?x a :D {extra} }}"))
            assert system.explain(f"<{EX}b> a <{EX}D>").rule
            system._transactions.keeper.current = None
            assert runs() is None
        finally:
            gc.enable()
