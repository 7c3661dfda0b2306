"""A context that imports an ontology knows what it would know with that ontology in place, for about the same work."""

import logging
import os
import random
from collections import Counter

import pytest

import functional
import generators as make
import ontologies
from quadchase import QuadSystem
from quadchase.store import scopes
from support import EX, PREFIXES, ask, column, local, rows, system_with

SEEDS = range(int(os.environ.get("QUADCHASE_TEST_SEEDS", 1)))
IMPORTERS = [":c1", ":c2"]
KINDS = {
    "none": (make.horst_axiom,),
    "rdfs": (make.horst_axiom,),
    "horst": (make.horst_axiom,),
    "owl-rl": (make.horst_axiom, make.rl_axiom),
}


def importing(way, sources, **options):
    """The ontology is named by the defaults, or by each importer."""
    names = [EX + name[1:] for name in sources]
    if way == "defaults":
        return QuadSystem(imports=names, **options)
    system = QuadSystem(**options)
    for graph in IMPORTERS:
        system.configure(EX + graph[1:], imports=names)
    return system


def verdicts(system):
    wanted = [EX + graph[1:] for graph in IMPORTERS]
    return [(context.consistent, len(context.unhandled)) for context in system.contexts() if context.graph in wanted]


def known(system):
    found = Counter(quad for quad in make.seen_by_queries(system) if quad[0] in (*IMPORTERS, ":out"))
    return found, verdicts(system)


def moved(quads, graphs):
    return {(graph, *quad[1:]) for quad in quads for graph in graphs}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("regime", "way", "more"),
    [
        ("none", "defaults", ""),
        ("rdfs", "each", ""),
        ("horst", "defaults", "a rule"),
        ("horst", "each", "an axiom about the vocabulary"),
        ("horst", "each", "importers in a table"),
        ("owl-rl", "each", "a rule"),
        ("owl-rl", "defaults", "two ontologies"),
    ],
)
def test_random_ontologies_under_the_rule_regimes(regime, way, more, seed, monkeypatch):
    rng = random.Random(f"{regime} {way} {more} {seed}")
    if more == "importers in a table":
        monkeypatch.setattr(scopes, "_LISTED", 0)
    sources = [":onto", ":more"] if more == "two ontologies" else [":onto"]

    def some(graphs, facts, axioms):
        return {one for graph in graphs for one in moved(make.quads(rng, facts, axioms, KINDS[regime]), [graph])}

    def write(verb, quads):
        imported.update(f"{PREFIXES} {verb} DATA {{ {make.trig(quads)} }}")

    quads = some(sources, 4, 6 // len(sources)) | some(IMPORTERS, 5, 1)
    if more == "an axiom about the vocabulary":
        quads |= {(":onto", *triple) for triple in make.vocabulary_axiom(rng)}
    rule = "RULE { GRAPH :out { ?x :p [ a ?c ] } GRAPH :c2 { ?x a :A } } WHERE { GRAPH :c1 { ?x :q ?y . ?y a ?c } }"
    rules = rule if more == "a rule" else ""
    imported = importing(way, sources, regime=regime)
    if way == "defaults":
        imported.configure(EX + "out", imports=[])
    imported.put_rules("main", PREFIXES + rules)
    write("INSERT", quads)
    for step in ("load", "insert", "delete"):
        if step == "insert":
            new = some(sources, 1, 1) | some(IMPORTERS, 1, 0)
            write("INSERT", new)
            quads |= new
        elif step == "delete":
            old = set(rng.sample(sorted(quads), 6))
            write("DELETE", old)
            quads -= old
        shared = {quad for quad in quads if quad[0] in sources}
        with system_with(make.trig((quads - shared) | moved(shared, IMPORTERS)), rules, regime=regime) as in_place:
            assert known(imported) == known(in_place), step


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("way", ["defaults", "each"])
@pytest.mark.parametrize("logic", ["IQ", "OI", "IQD"])
def test_random_ontologies_under_owl_dl(logic, way, seed):
    rng = ontologies.Random(seed + 1000 * len(way), logic)
    shared = [rng.axiom() for _ in range(4)] + [rng.assertion() for _ in range(3)]
    own = {graph: [rng.axiom(), *(rng.assertion() for _ in range(4))] for graph in IMPORTERS}
    imported, in_place = importing(way, [":onto"], regime="owl-dl"), QuadSystem(regime="owl-dl")

    def load(system, graph, axioms):
        system.load_data(functional.to_turtle(f"Ontology({' '.join(axioms)})"), "turtle", graph=EX + graph[1:])

    load(imported, ":onto", shared)
    for graph, axioms in own.items():
        load(imported, graph, axioms)
        load(in_place, graph, shared + axioms)
    assert verdicts(imported) == verdicts(in_place)
    patterns = ["?x a ?y FILTER (STRSTARTS(STR(?y), STR(:)))", "?x :r ?y", "?x owl:sameAs ?y", rng.query()[0]]
    for pattern in patterns:
        query = f"{PREFIXES} SELECT DISTINCT ?g ?x ?y {{ VALUES ?g {{ :c1 :c2 }} GRAPH ?g {{ {pattern} }} }}"
        one, other = (system.query(query) for system in (imported, in_place))
        assert {tuple(map(local, row)) for row in one} == {tuple(map(local, row)) for row in other}, pattern
        if all(consistent for consistent, _ in verdicts(in_place)):
            assert one.answers == other.answers, pattern


def test_a_union_in_an_imported_ontology():
    data = """
        :onto { :Pet rdfs:subClassOf [ owl:unionOf (:Cat :Dog) ] . :Cat owl:disjointWith :Dog .
                :Cat rdfs:subClassOf :Furry . :Dog rdfs:subClassOf :Furry . :rex a :Pet }
        :home { :tom a :Pet }"""
    system = system_with(data, regime="owl-dl", imports=[EX + "onto"])
    assert system.status().consistent is True
    assert column(system, "SELECT ?x { GRAPH :home { ?x a :Furry } }") == ["rex", "tom"]
    system.update(PREFIXES + "INSERT DATA { GRAPH :home { :rex a [ owl:complementOf :Furry ] } }")
    assert [context.consistent for context in system.contexts()] == [False, True]


CARDINALITIES = """
    :Car rdfs:subClassOf [ owl:onProperty :driver ; owl:maxQualifiedCardinality 1 ; owl:onClass :Person ],
                         [ owl:onProperty :plate ; owl:maxCardinality 1 ] .
    :van a :Car ; :driver :ann, :anna . :ann a :Person . :anna a :Person ."""
CAR = ":cab a :Car ; :driver :bob, :rob . :bob a :Person . :rob a :Person ."


@pytest.mark.parametrize("way", ["defaults", "each"])
def test_imports_take_about_as_much_sql_as_axioms_in_place(way, caplog):
    def sql_for(system, data):
        caplog.clear()
        with caplog.at_level(logging.DEBUG, "quadchase.sql"):
            system.load_data(PREFIXES + data, "trig")
        assert ask(system, "GRAPH :c1 { :bob owl:sameAs :rob . :ann owl:sameAs :anna }")
        return sum(map(len, caplog.messages))

    in_place = sql_for(QuadSystem(regime="owl-rl"), f":c1 {{ {CARDINALITIES} {CAR} }}")
    imported = sql_for(importing(way, [":onto"], regime="owl-rl"), f":onto {{ {CARDINALITIES} }} :c1 {{ {CAR} }}")
    assert in_place < imported < 3 * in_place


def test_what_only_the_import_supports_goes_with_it():
    """The importer's own copy of a fact must not come back on the strength of shared facts alone."""
    system = system_with(":onto { :A rdfs:subClassOf :B . :x a :A } :c { :x a :A ; :p :y }", imports=[EX + "onto"])
    for graph in ("c", "onto"):
        assert ask(system, "GRAPH :c { :x a :B }")
        system.update(f"{PREFIXES} DELETE DATA {{ GRAPH :{graph} {{ :x a :A }} }}")
    assert rows(system, "SELECT ?c { GRAPH :c { :x a ?c } }") == []


def test_a_context_is_told_what_its_regime_ignores_of_an_import():
    system = system_with(f":onto {{ {CARDINALITIES} }}", regime="owl-rl")
    (warning,) = system.configure(EX + "c", regime="horst", imports=[EX + "onto"]).warnings
    assert f"in <{EX}c>, the regime horst ignores owl:maxCardinality" in warning


def test_default_imports_reach_a_context_that_only_a_case_distinction_fills():
    data = """
        :onto { :Pet rdfs:subClassOf [ owl:unionOf (:Cat :Dog) ] .
                :Cat rdfs:subClassOf :Furry . :Dog rdfs:subClassOf :Furry .
                :Guest rdfs:subClassOf :Welcome . :Host owl:disjointWith :Thief . :ann a :Host }
        :home { :tom a :Pet }"""
    rule = "RULE { GRAPH :inn { ?x a %s } } WHERE { GRAPH :home { ?x a :Furry } }"
    system = system_with(data, rule % ":Guest", regime="owl-dl", imports=[EX + "onto"])
    assert column(system, "SELECT ?x { GRAPH :inn { ?x a :Welcome } }") == ["tom"]
    hosts = system.query(PREFIXES + "SELECT ?x { GRAPH :inn { ?x a :Host } }")
    assert (hosts.answers, hosts.undecided) == ("lower-bound", 1)
    system.put_rules("main", PREFIXES + rule % ":Thief, :Host")
    assert system.status().consistent is None


def test_the_default_ontology_may_take_settings_of_its_own_and_give_them_up():
    chain = "".join(f":C{number} rdfs:subClassOf :C{number + 1} . " for number in range(6))
    rule = "RULE { GRAPH :onto { ?x a :C0 } } WHERE { GRAPH :in { ?x a :New } }"
    system = system_with(f":onto {{ {chain} }} :in {{ :x a :New }}", rule, imports=[EX + "onto"])
    for regime in ("horst", None):
        system.configure(EX + "onto", regime=regime)
        assert len(rows(system, "SELECT ?c { GRAPH :onto { :x a ?c } }")) == 7
    system.update(PREFIXES + "DELETE DATA { GRAPH :onto { :C2 rdfs:subClassOf :C3 } }")
    assert column(system, "SELECT ?c { GRAPH :onto { :x a ?c } }") == ["C0", "C1", "C2"]
