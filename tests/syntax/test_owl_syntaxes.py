"""OWL/XML and OWL's functional syntax."""

import pytest
import rdflib
from rdflib.compare import isomorphic

import functional
from documents import read, refusal
from ontologies import LOGICS, Random
from quadchase import QuadSystem
from quadchase.terms import OWL
from support import DATA, EX, PREFIXES, column, needs_data

# The helper that stands for the standard's mapping types only some of its blank nodes.
OPTIONAL_TYPES = {rdflib.OWL.Ontology, rdflib.OWL.Class, rdflib.RDFS.Datatype}


def graph(text, syntax):
    found = rdflib.Graph().parse(data=text, format=syntax)
    for kind in OPTIONAL_TYPES:
        found.remove((None, rdflib.RDF.type, kind))
    return found


def loaded(text, ending=None):
    return graph("\n".join(read(text, ending, base=EX)), "nt")


def in_functional(body):
    return f"Prefix(:=<{EX}>)\nOntology(\n{body})"


def in_xml(body):
    return f'<Ontology xmlns="{OWL.base}" xml:base="{EX}"><Prefix name="" IRI="{EX}"/>\n\n{body}</Ontology>'


def classes(names):
    return "".join(f'<Class IRI="{name}"/>' for name in names)


@pytest.mark.parametrize("logic", LOGICS)
def test_random_ontologies_give_the_triples_of_the_mapping(logic):
    for seed in range(3):
        body = " ".join(dict.fromkeys(Random(seed, logic).ontology()))
        assert isomorphic(loaded(in_functional(body)), graph(functional.to_turtle(f"Ontology({body})"), "turtle")), body


@pytest.mark.parametrize(
    ("written", "xml", "turtle"),
    [
        (
            "DisjointClasses(:A :B :C)",
            f"<DisjointClasses>{classes('ABC')}</DisjointClasses>",
            "[ a owl:AllDisjointClasses ; owl:members (:A :B :C) ] .",
        ),
        (
            'SubClassOf(Annotation(rdfs:comment "a \\"<b>"@en) :A :B)',
            '<SubClassOf><Annotation><AnnotationProperty abbreviatedIRI="rdfs:comment"/>'
            f'<Literal xml:lang="en">a "<![CDATA[<b>]]></Literal></Annotation>{classes("AB")}</SubClassOf>',
            ":A rdfs:subClassOf :B . [ a owl:Axiom ; owl:annotatedSource :A ; owl:annotatedProperty rdfs:subClassOf ; "
            "owl:annotatedTarget :B ; rdfs:comment 'a \"<b>'@en ] .",
        ),
        (
            "ObjectPropertyAssertion(ObjectInverseOf(:p) :a _:x)",
            '<ObjectPropertyAssertion><ObjectInverseOf><ObjectProperty IRI="p"/></ObjectInverseOf>'
            '<NamedIndividual abbreviatedIRI=":a"/><AnonymousIndividual nodeID="x"/></ObjectPropertyAssertion>',
            "[ :p :a ] .",
        ),
        (
            "HasKey(:A (:p) (:v))",
            f'<HasKey>{classes("A")}<ObjectProperty IRI="p"/><DataProperty IRI="v"/></HasKey>',
            ":A owl:hasKey (:p :v) .",
        ),
    ],
)
def test_both_syntaxes_are_recognised_under_any_name(written, xml, turtle):
    wanted = graph(PREFIXES + turtle, "turtle")
    for ending in (None, "owl", "ttl"):
        assert isomorphic(loaded(in_functional(written), ending), wanted)
        assert isomorphic(loaded(in_xml(xml), ending), wanted)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (in_functional("SubClassOf(:A)"), "SubClassOf"),
        (in_functional("Below(:A :B)"), "Below"),
        (in_functional("SubClassOf(:A no:B)"), "no:"),
        (in_functional('AnnotationAssertion(:p :A "open)'), "no end"),
        (in_functional("SubClassOf(:A :B"), "ends too early"),
        (in_functional(f"SubClassOf(:A {'ObjectComplementOf(' * 5000}"), "deep"),
        (in_xml(f"<SubClassOf>{classes('A')}</SubClassOf>"), "SubClassOf"),
        (in_xml(f"<Below>{classes('AB')}</Below>"), "Below"),
        (in_xml(f'<SubClassOf><ObjectProperty IRI="p"/>{classes("A")}</SubClassOf>'), "two class expressions"),
        (in_xml('<Annotation><AnnotationProperty IRI="p"/><Literal datatype="a:b"/></Annotation>'), "datatype"),
        (in_xml("<SubClassOf>A</SubClassOf>"), "text"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_is_named_with_its_line(text, cause):
    error = refusal(text)
    assert (cause in error.detail, error.line) == (True, 3), error.detail


def test_they_load_over_http_and_are_not_written(server):
    body = in_functional("SubClassOf(:A :B) ClassAssertion(:A :a)")
    headers = {"Content-Type": "text/owl-functional"}
    server.http.post("/store", params={"default": ""}, content=body, headers=headers).raise_for_status()
    assert server.query("ASK { :a a :B }").json()["boolean"]
    assert (
        server.http.get("/store", params={"default": ""}, headers={"Accept": "application/owl+xml"}).status_code == 406
    )


@needs_data
def test_a_published_ontology_in_owl_xml():
    text = (DATA / "ontologies/fhkb.owl").read_text()
    with QuadSystem(regime="none") as system:
        system.load(DATA / "ontologies/fhkb.owl")
        found = column(system, "SELECT (COUNT(*) AS ?n) { ?r owl:someValuesFrom ?c }")
        assert found == [str(text.count("<ObjectSomeValuesFrom>"))] != ["0"]
