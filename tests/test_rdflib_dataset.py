"""Code written for rdflib reads and writes contexts."""

import pytest
import rdflib
from rdflib import RDF, RDFS, XSD, BNode, Literal
from rdflib.plugins.sparql import prepareQuery

from quadchase import QuadchaseError, QuadSystem
from support import EX, PREFIXES, ask, exported, system_with

E = rdflib.Namespace(EX)
PETS = ":home { :Cat rdfs:subClassOf :Pet . :tom a :Cat } :zoo { :tom a :Cat } :x :p :y ."


def test_reads_see_the_closure():
    dataset = system_with(PETS).dataset
    assert isinstance(dataset, rdflib.Dataset)
    assert set(dataset.graph(E.home).objects(E.tom, RDF.type)) == {E.Cat, E.Pet}
    assert (len(dataset.graph(E.home)), len(dataset.default_graph), len(dataset)) == (3, 1, 4)
    assert {quad[3] for quad in dataset.quads((E.tom, RDF.type, E.Cat, None))} == {E.home, E.zoo}
    assert {graph.identifier for graph in dataset.graphs()} == {E.home, E.zoo, dataset.default_graph.identifier}
    assert len(rdflib.Dataset().parse(data=dataset.serialize(format="trig"), format="trig").graph(E.home)) == 3


def test_writes_are_reasoned_over_and_seen_at_once():
    system = system_with(PETS)
    zoo, node = system.dataset.graph(E.zoo), BNode("any label")
    zoo.add((E.Cat, RDFS.subClassOf, E.Beast))
    zoo.add((node, RDF.type, E.Cat))
    zoo.add((node, E.age, Literal("007", datatype=XSD.integer, normalize=False)))
    assert ask(system, "GRAPH :zoo { [] a :Beast ; :age 007 }")
    assert set(zoo.subjects(RDF.type, E.Beast)) == {E.tom, node}
    zoo.remove((None, RDFS.subClassOf, None))
    zoo.set((node, E.age, Literal(8)))
    assert set(zoo.predicate_objects(node)) == {(RDF.type, E.Cat), (E.age, Literal(8))}
    system.dataset.remove_graph(zoo)
    assert not ask(system, "GRAPH :zoo {}")


def test_buffered_writes_reach_the_file(tmp_path):
    with QuadSystem(tmp_path / "store") as system:
        for number in range(500):
            system.dataset.add((E.a, E.p, Literal(number), E.g))
    with QuadSystem(tmp_path / "store") as system:
        assert system.status().asserted == 500


def test_parse_is_one_write():
    system = QuadSystem()
    system.dataset.parse(data=PREFIXES + PETS, format="trig")
    before = exported(system)
    assert ask(system, "GRAPH :home { :tom a :Pet }")
    with pytest.raises(SyntaxError):
        system.dataset.graph(E.zoo).parse(data=PREFIXES + ":a :p 1 . :b :p 2 . oops", format="turtle")
    assert exported(system) == before


def test_a_refusal_comes_from_the_call_that_caused_it():
    system = system_with(rules="RULE { ?x :p [ a :C ] } WHERE { ?x a :C }", termination="safe")
    system.dataset.add((E.a, E.q, E.b))
    with pytest.raises(QuadchaseError, match="unsafe"):
        system.dataset.add((E.a, RDF.type, E.C))
    for bad in ((Literal("x"), E.p, E.b), (E.a, E.p, rdflib.URIRef("relative"))):
        with pytest.raises(QuadchaseError):
            system.dataset.add(bad)
    assert system.status().asserted == 1


def test_sparql_runs_on_the_compiler():
    system = system_with(PETS, "RULE { GRAPH :home { ?x :owner [] } } WHERE { GRAPH :home { ?x a :Pet } }")
    home = system.dataset.graph(E.home)
    home.bind("e", E)
    assert [row.x for row in home.query("SELECT ?x { ?x e:owner [] }")] == [E.tom]
    assert not list(home.query("SELECT ?o { ?x e:owner ?o }"))
    prepared = prepareQuery("SELECT ?c { ?x a ?c FILTER (?c != ?not) }", initNs={"e": E})
    assert [row.c for row in home.query(prepared, initBindings={"not": E.Cat})] == [E.Pet]
    assert system.dataset.query(PREFIXES + "ASK { :x :p :y }").askAnswer
    home.update("INSERT { ?x a e:Loved } WHERE { ?x a e:Pet }")
    assert len(home.query("CONSTRUCT WHERE { ?x a e:Loved }").graph) == 1


def test_rdflibs_settings_are_left_alone():
    list(system_with(':a :p " x "^^xsd:token, 01 .').dataset)
    assert rdflib.NORMALIZE_LITERALS is True
