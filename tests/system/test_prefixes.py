"""The prefixes that a store keeps, and CONSTRUCT with GRAPH."""

import io

import pytest
import rdflib

from quadchase import QuadchaseError, QuadSystem
from support import EX, PREFIXES

ZOO = "http://zoo.example/"
DOCUMENTS = {
    "turtle": f"@prefix zoo: <{ZOO}> . zoo:a zoo:b zoo:c .",
    "trig": f"PREFIX zoo: <{ZOO}> zoo:g {{ zoo:a zoo:b zoo:c }}",
    "jsonld": f'{{"@context": {{"zoo": "{ZOO}", "b": "{ZOO}b"}}, "@id": "zoo:a", "b": 1}}',
    "rdfxml": f'<rdf:RDF xmlns:rdf="{rdflib.RDF}" xmlns:zoo="{ZOO}"><zoo:Cat rdf:about="{ZOO}a"/></rdf:RDF>',
    "functional": f"Prefix(zoo:=<{ZOO}>) Ontology(ClassAssertion(zoo:Cat zoo:a))",
    "owlxml": f'<Ontology xmlns="{rdflib.OWL}"><Prefix name="zoo" IRI="{ZOO}"/>'
    '<Declaration><Class abbreviatedIRI="zoo:Cat"/></Declaration></Ontology>',
}


@pytest.mark.parametrize("format", DOCUMENTS)
def test_a_document_adds_its_own(format):
    with QuadSystem(regime="none") as system:
        system.load_data(DOCUMENTS[format], format)
        assert {name: iri for name, iri in system.prefixes().items() if ZOO in iri} == {"zoo": ZOO}


def test_the_first_stays_over_a_restart_and_in_a_backup(tmp_path):
    with QuadSystem(tmp_path / "db") as system:
        system.load_data(DOCUMENTS["turtle"])
        system.load_data(f"@prefix zoo: <{EX}> . @prefix ex: <{EX}> . ex:a zoo:b 1 .")
        with pytest.raises(QuadchaseError):
            system.load_data(f"@prefix bad: <{EX}bad/> . bad:a bad:b")
        system.backup(tmp_path / "copy")
    for name in ("db", "copy"):
        with QuadSystem(tmp_path / name) as system:
            assert system.prefixes() == {"zoo": ZOO, "ex": EX}


def test_they_shorten_turtle_and_change_no_triple(executor):
    odd = [f"<{ZOO}{end}>" for end in ("", "-a", "a/b", "a?b=c", "é", "%41", "1", "a:b", "a~b")]
    text = f"@prefix zoo: <{ZOO}> . @prefix rdf: <{ZOO}a> . zoo:a a {', '.join(odd)} ; zoo:b '1'^^zoo:t ."
    with QuadSystem(regime="none") as system:
        system.load_data(text)
        system.export(output := io.BytesIO(), "turtle")
        result = system.query("CONSTRUCT WHERE { ?s ?p ?o }")
        for written in (output.getvalue().decode(), result.serialize("turtle")):
            assert "zoo:b" in written
            with QuadSystem(regime="none") as again:
                again.load_data(written, "turtle")
                assert set(again.query("CONSTRUCT WHERE { ?s ?p ?o }").texts()) == set(result.texts())
        own = system.query(f"PREFIX z: <{ZOO}> CONSTRUCT WHERE {{ ?s z:b ?o }}").serialize("turtle")
        assert "z:b" in own and "zoo:" not in own
        assert "zoo:b" in result._repr_html_()


def test_rdflib_reads_an_iri_that_ends_in_a_dot():
    with QuadSystem(regime="none") as system:
        system.load_data(f"@prefix zoo: <{ZOO}> . zoo:a zoo:b <{ZOO}Inc.> .")
        turtle = system.query("CONSTRUCT WHERE { ?s ?p ?o }").serialize("turtle")
    assert list(rdflib.Graph().parse(data=turtle).objects()) == [rdflib.URIRef(f"{ZOO}Inc.")]


def test_they_complete_a_hint_and_declare_nothing():
    with QuadSystem(regime="none") as system:
        system.load_data(DOCUMENTS["turtle"])
        for call in (
            lambda: system.query("ASK { zoo:a ?p ?o }"),
            lambda: system.update("CLEAR GRAPH zoo:g"),
            lambda: system.put_rules("main", "RULE { ?x zoo:b 1 } WHERE { ?x ?p 2 }"),
        ):
            with pytest.raises(QuadchaseError) as refusal:
                call()
            assert (refusal.value.code, refusal.value.hint) == ("syntax", f"declare it first: PREFIX zoo: <{ZOO}>")


@pytest.mark.parametrize("given", [{"a b": EX}, {"a:": EX}, {"a.": EX}, {"a": "relative"}, {"a": "x:>"}, {"a": 1}, [1]])
def test_bad_ones_are_refused(given):
    with QuadSystem(regime="none") as system:
        system.put_prefixes({"": EX})
        with pytest.raises(QuadchaseError) as refusal:
            system.put_prefixes({"good": ZOO, **given} if isinstance(given, dict) else given)
        assert (refusal.value.code, system.prefixes()) == ("syntax", {"": EX})


def test_construct_with_graphs(executor):
    with QuadSystem() as system:
        system.load_data(PREFIXES + ":g { :Cat rdfs:subClassOf :Pet . :tom a :Cat } :h { :rex a :Pet }", "trig")
        template = "GRAPH ?g { ?x a :Pet } GRAPH :all { ?x :in ?g } ?x :seen true GRAPH ?none { ?x a :Lost }"
        result = system.query(PREFIXES + f"CONSTRUCT {{ {template} }} {{ GRAPH ?g {{ ?x a :Pet }} }}")
        wanted = ":g { :tom a :Pet } :h { :rex a :Pet } :all { :tom :in :g . :rex :in :h }"
        wanted += ":tom :seen true . :rex :seen true ."
        expected = rdflib.Dataset().parse(data=PREFIXES + wanted, format="trig")
        for format, known_as in (("trig", "trig"), ("nquads", "nquads"), ("jsonld", "json-ld")):
            found = rdflib.Dataset().parse(data=result.serialize(format), format=known_as)
            assert set(found.quads()) == set(expected.quads())
        with pytest.raises(QuadchaseError, match="cannot keep the graphs"):
            result.serialize("turtle")
