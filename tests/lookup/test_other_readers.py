"""Proofs, /about, exports and the rdflib Dataset give the same on both executors."""

import os
import random

import pytest
import rdflib

import generators as make
from executors import forced, statements
from proof_checker import some_inferred
from quadchase import QuadchaseError
from quadchase.system.api import Deadline
from random_systems import AXIOMS, random_system
from support import EX, PREFIXES, exported, system_with

SEEDS = range(int(os.environ.get("QUADCHASE_TEST_SEEDS", 2)))
EQUAL = " ".join(f":tom owl:sameAs :tom{number} ." for number in range(13))
MIXED = f"""
:onto {{ :Cat rdfs:subClassOf :Pet . :likes a owl:TransitiveProperty . :ann :likes :bob }}
:home {{ :tom a :Cat ; :likes :ann ; :name "Tom"@en . [] :likes :tom . {EQUAL} }}
:tom a :Cat .
"""
KEEPER = "RULE { GRAPH :vet { ?x :keeper [ :of ?x ] } } WHERE { GRAPH :home { ?x a :Pet } FILTER (?x != :tom3) }"


@pytest.fixture(scope="module")
def mixed():
    with system_with(MIXED, KEEPER, imports=[EX + "onto"]) as system:
        system.query("ASK {}")
        system.update(PREFIXES + "INSERT DATA { GRAPH :home { :bob :likes :cy } }; DELETE DATA { :tom a :Cat }")
        yield system


def on_both(read):
    """What `read` gives, which must be the same in SQL as on the index with no statement."""
    with forced("sql"):
        wanted = read()
    for executor in ("index", "columns"):
        with forced(executor):
            read()  # This may sort the index, which takes statements.
            with statements() as made:
                assert read() == wanted
        assert not made
    return wanted


def test_proofs_with_imports_equal_names_and_invented_nodes(mixed):
    lines = some_inferred(mixed, random.Random(0), 25)
    lines += [line for line in exported(mixed, infer=True).splitlines() if "/vet>" in line][:4]
    assert any("_:qc_" in line for line in lines)
    for line in lines:
        assert on_both(lambda line=line: mixed.explain(line)).quad == line


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("variation", AXIOMS)
def test_proofs_in_random_systems(variation, seed):
    data, bridges, regimes, imports = random_system(variation, seed)
    with system_with(make.trig(data), termination="safe") as system:
        for graph in make.CONTEXTS:
            sources = [EX + name[1:] for name in imports.get(graph, ())]
            system.configure(EX + graph[1:], regime=regimes[graph], imports=sources)
        try:
            system.put_rules("main", PREFIXES + make.rule_text(bridges))
        except QuadchaseError as error:
            assert error.code == "unsafe"
        system.query("ASK {}")
        for line in some_inferred(system, random.Random(seed), 6):
            assert on_both(lambda line=line: system.explain(line)).rule != "asserted"


@pytest.mark.parametrize("seed", SEEDS)
def test_proofs_under_owl_rl(seed):
    rng = random.Random(seed)
    quads = make.quads(rng, facts=12, axioms=7, kinds=(make.horst_axiom, make.rl_axiom, make.rl_axiom))
    with system_with(make.trig((":g", *quad[1:]) for quad in quads), regime="owl-rl") as system:
        system.query("ASK {}")
        for line in some_inferred(system, rng, 6):
            assert on_both(lambda line=line: system.explain(line)).rule != "asserted"


@pytest.mark.parametrize("limit", [3, 1000])
@pytest.mark.parametrize("name", ["tom", "tom7", "likes", "Pet", "nothing"])
def test_about(mixed, name, limit):
    def about():
        with mixed._system.reading(Deadline()) as view:
            return view.about(f"<{EX}{name}>", limit)

    assert bool(on_both(about).quads) == (name != "nothing")


@pytest.mark.parametrize("format", ["turtle", "nquads", "rdfxml", "jsonld"])
@pytest.mark.parametrize("infer", [False, True])
@pytest.mark.parametrize("graph", [f"<{EX}home>", f"<{EX}vet>", f"<{EX}onto>", ""])
def test_a_graph_has_the_same_bytes_and_the_same_tag(mixed, graph, infer, format):
    def content():
        with mixed._system.reading(Deadline()) as view:
            result, digest = view.content(graph, infer, format)
            return result.serialize(format), digest

    text, _ = on_both(content)
    assert ("Cat" in text) == (graph == f"<{EX}onto>" or graph == f"<{EX}home>" or (graph == f"<{EX}vet>" and infer))


def test_the_rdflib_dataset(mixed):
    ex, dataset = rdflib.Namespace(EX), mixed.dataset

    def read():
        home = dataset.graph(ex.home)
        return (
            list(home.objects(ex.tom7, ex.likes)),
            list(dataset.quads((None, rdflib.RDF.type, ex.Pet, None))),
            (ex.tom, ex.likes, ex.nothing) in home,
            len(home),
            sorted(home.query("SELECT ?o { ?s :name ?o }", initNs={"": ex}, initBindings={"s": ex.tom3})),
        )

    liked, _, _, _, names = on_both(read)
    assert sorted(liked) == [ex.ann, ex.bob, ex.cy]
    assert names == [(rdflib.Literal("Tom", "en"),)]
