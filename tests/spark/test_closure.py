"""A load on Spark leaves what a load on the default engine leaves, or is refused alike."""

import random
import tomllib

import pyoxigraph as ox
import pytest

import generators as make
from clusters import Pair, written
from random_systems import SYSTEMS, expected, random_system
from support import DATA, EX, PREFIXES, ROOT, needs_data

pytestmark = [pytest.mark.spark, pytest.mark.usefixtures("spark")]
CASES = sorted((ROOT / "tests/cases/safe").glob("*.toml"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_case(path, tmp_path):
    case = tomllib.loads(path.read_text())
    pair = Pair(regime=case.get("regime", "horst"), termination="safe")
    steps = [(written(tmp_path, first_nq=case["data"], main_rules=case.get("rules", "")), case)]
    if later := case.get("later"):
        steps.append((written(tmp_path, later_nq=later["data"]), later))
    for paths, step in steps:
        found = pair.load(*paths)
        assert (found if isinstance(found, str) else None) == step.get("refused")


@pytest.mark.parametrize(("variation", "seed"), SYSTEMS)
def test_random_system(variation, seed, tmp_path):
    data, bridges, regimes, imports = system = random_system(variation, seed)
    pair = Pair(termination="safe")
    for one in pair:
        for graph, regime in regimes.items():
            one.configure(EX + graph[1:], regime=regime, imports=[EX + name[1:] for name in imports.get(graph, ())])
    found = pair.load(*written(tmp_path, data_nq=make.trig(data), main_rules=make.rule_text(bridges)))
    assert (found == "unsafe") == (expected(system) == "unsafe")


@pytest.mark.parametrize(("regime", "tautologies"), [("rdfs", True), ("horst", True), ("owl-rl", False)])
def test_many_random_ontologies_at_once(regime, tautologies, tmp_path):
    """Contexts are a column, so thirty ontologies take about the rounds of one."""
    kinds = (make.horst_axiom, make.rl_axiom) * 3 + (make.vocabulary_axiom,)
    quads = {
        (f"{graph}_{seed}", *triple)
        for seed in range(10)
        for graph, *triple in make.quads(random.Random(seed), facts=15, axioms=12, kinds=kinds)
    }
    report = Pair(regime=regime, tautologies=tautologies).load(*written(tmp_path, data_nq=make.trig(quads)))
    assert report["inferred"] > 100


@needs_data
def test_lubm_in_several_contexts(tmp_path):
    """Three have a copy of the ontology, and one imports it."""
    ontology, departments = DATA / "lubm/univ-bench.owl", sorted((DATA / "lubm/data").iterdir())
    contexts = {f"c{place}": [ontology] * (place < 3) + departments[place::4] for place in range(4)}
    with (tmp_path / "lubm.nq").open("w") as output:
        for name, files in (contexts | {"ontology": [ontology]}).items():
            for file in files:
                for quad in ox.parse(path=file, format=ox.RdfFormat.RDF_XML, base_iri=EX, rename_blank_nodes=True):
                    output.write(f"{quad.triple} <{EX}{name}> .\n")
    pair = Pair(regime="owl-rl")
    for system in pair:
        system.configure(EX + "c3", imports=[EX + "ontology"])
    pair.load(tmp_path / "lubm.nq")
    student = "<http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#Student>"
    assert pair.rows(f"SELECT (COUNT(DISTINCT ?x) AS ?n) {{ GRAPH ?g {{ ?x a {student} }} }}") == [("7790",)]


def test_equal_names_values_and_clashes(tmp_path):
    names = " . ".join(f":n{place} owl:sameAs :n{place + 1} ; :p :v{place}" for place in range(15))
    data = f"""
        :equal {{ {names} }}
        :values {{ :age a owl:FunctionalProperty . :a :age 7, "07"^^xsd:int . :Seven owl:onProperty :age ;
          owl:hasValue 7.0 . :b :age "7"^^xsd:byte }}
        :differ {{ :age a owl:FunctionalProperty . :a :age 7, 8 }}
        :typed {{ :age rdfs:range xsd:integer . :a :age "old" }}"""
    pair = Pair(regime="owl-rl")
    assert pair.load(*written(tmp_path, data_nq=data))["clashes"] == [EX + "differ", EX + "typed"]
    assert pair.rows("SELECT ?x { GRAPH :values { ?x a :Seven } }") == [("a",), ("b",)]
    assert len(pair.rows("SELECT * { GRAPH :equal { ?x :p ?y } }")) == 16 * 15


def test_the_imports_of_an_ontology_in_functional_syntax_are_followed(tmp_path):
    (tmp_path / "zoo.ofn").write_text(f"Prefix(:=<{EX}>) Ontology(:zoo SubClassOf(:Cat :Animal))")
    data = written(tmp_path, data_nq=":data { :data owl:imports :zoo, :absent . :tom a :Cat }")
    pair = Pair(follow_imports=True)
    assert len(pair.load(tmp_path / "zoo.ofn", *data, graph=EX + "file")["warnings"]) == 1
    assert pair.rows("SELECT ?g { GRAPH ?g { :tom a :Animal } }") == [("data",)]


def test_filters_and_awkward_text(tmp_path):
    texts = [r"it's", r"a\\b", r"\"q\"", r"${x} {0} %s :name ?", r"line\nbreak\u0000", "é😀", r"\\'; DROP TABLE x --"]
    values = ", ".join(f'"{text}"' for text in texts)
    data = f":in {{ :a :says {values}, 'Hello'@en ; :age 30 ; :born '1990-01-01T00:00:00Z'^^xsd:dateTime . :b :age 9 }}"
    conditions = [
        "?o >= 18",
        "REGEX(?o, '^h', 'i') && LANGMATCHES(LANG(?o), 'en')",
        "YEAR(?o) = 1990",
        "isIRI(?s) && STRLEN(STR(?o)) = 2 && ?s != :b",
        f"?o IN ({values})",
    ]
    rules = [
        f"RULE {{ GRAPH :f{n} {{ ?s ?p ?o }} }} WHERE {{ GRAPH :in {{ ?s ?p ?o }} FILTER ({condition}) }}"
        for n, condition in enumerate(conditions)
    ]
    rules += [
        "RULE { GRAPH :quotes { [] :quotes ?o } } WHERE { GRAPH :in { ?s :says ?o } }",
        f"RULE {{ GRAPH :out {{ ?s :new {', '.join(f'{value}@en' for value in values.split(', '))} }} }} "
        f"WHERE {{ GRAPH :in {{ ?s :says {values} }} }}",
    ]
    pair = Pair(regime="none")
    pair.load(*written(tmp_path, data_nq=data, main_rules="\n".join(rules)))
    sizes = dict(pair.rows("SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { [] ?p ?o } } GROUP BY ?g"))
    assert sizes == {"in": "11", "f0": "1", "f1": "1", "f2": "1", "f3": "2", "f4": "7", "quotes": "8", "out": "7"}


def test_many_bridge_rules(tmp_path):
    rules = [f"RULE {{ GRAPH :out {{ ?x a :C{n} }} }} WHERE {{ GRAPH :in {{ ?x :p :v{n} }} }}" for n in range(150)]
    data = f":in {{ :a :p {', '.join(f':v{n}' for n in range(0, 150, 2))} }}"
    assert Pair().load(*written(tmp_path, data_nq=data, main_rules="\n".join(rules)))["inferred"] == 75


def test_the_store_is_like_any_other(tmp_path):
    """It is loaded on Spark twice, and written to and asked without Spark before, between and after."""
    rules = "RULE :boss { GRAPH :org { ?x :reportsTo [ a :Manager ] } } WHERE { GRAPH :hr { ?x a :Employee } }"
    pair = Pair()
    pair.update("INSERT DATA { GRAPH :hr { :Clerk rdfs:subClassOf :Employee . [] a :Clerk } }")
    pair.load(*written(tmp_path, first_nq=":hr { :ann a :Clerk . :bob a :Clerk }", main_rules=rules))
    pair.update("DELETE DATA { GRAPH :hr { :bob a :Clerk } } ; INSERT DATA { GRAPH :hr { :cy a :Clerk } }")
    pair.load(*written(tmp_path, second_nq=":org { :reportsTo rdfs:domain :Staff } :hr { :ann a :Clerk, :Employee }"))
    assert pair.rows("SELECT ?x { GRAPH :org { ?x a :Staff } }") == [("_",), ("ann",), ("cy",)]
    quad = f"<{EX}cy> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{EX}Staff> <{EX}org> ."
    assert pair.spark.explain(quad) == pair.plain.explain(quad)
    pair.update("DELETE DATA { GRAPH :hr { :Clerk rdfs:subClassOf :Employee } }")
    assert pair.rows("SELECT ?x { GRAPH :org { ?x a :Staff } }") == [("ann",)]
    pair.spark.put_rules("main", PREFIXES)
    assert pair.rows("SELECT ?x { GRAPH :org { ?x a :Staff } }") == []
