"""What a load leaves out, passes over or does not use, and documents that are not RDF."""

import gzip
import json

import pytest

from documents import document_of, quads_of, read, refusal
from quadchase import QuadchaseError, QuadSystem
from quadchase.syntax.documents import formats
from quadchase.terms import OWL, RDF
from support import DATA, EX, PREFIXES, needs_data

KEPT = {f'<{EX}s> <{EX}p> "{word}" .' for word in ("before", "after")}
CATALOGUE = '<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog"><uri name="a:b" uri="b.ttl"/></catalog>'
OWL_XML = f'<Ontology xmlns="{OWL.base}"><Declaration><Class IRI="#A"/></Declaration></Ontology>'
FOREIGN = [
    ("Manchester", "Prefix: e: <a:>\nOntology: <a:b>\nClass: e:A"),
    ("Manchester", "Ontology: <a:b>\nClass: <a:A>"),
    ("OBO format", "format-version: 1.4\n\n[Term]\nid: X:1"),
    ("OBO Graphs", '{"graphs": [{"nodes": []}]}'),
    ("TriX", '<trix xmlns="http://www.w3.org/2004/03/trix/trix-1/"><graph/></trix>'),
    ("TriX", "<TriX><graph/></TriX>"),
    ("HTML", "<!DOCTYPE html>\n<title>Not found</title>"),
    ("HTML", "<html><body>Moved<br></body></html>"),
    ("catalogue", CATALOGUE),
    ("SPARQL result in XML", '<sparql xmlns="http://www.w3.org/2005/sparql-results#"><head/></sparql>'),
    ("SPARQL result in JSON", '{"head": {"vars": ["x"]}, "results": {"bindings": []}}'),
    ("SPARQL result in TSV", "?s\t?o\n<a:s>\t1\n"),
    ("SPARQL query", "PREFIX e: <a:>\nSELECT * { ?s ?p ?o }"),
    ("SPARQL update", "INSERT DATA { <a:s> <a:p> 1 }"),
    ("RDF/JSON", '{"a:s": {"a:p": [{"value": "x", "type": "literal"}]}}'),
    ("no namespace", "<shelf><book>One</book></shelf>"),
]


@pytest.fixture(scope="module")
def _shared():
    with QuadSystem(regime="owl-rl") as system:
        yield system


@pytest.fixture
def system(_shared):
    _shared.drop()
    return _shared


@pytest.mark.parametrize(("name", "text"), FOREIGN)
def test_another_format_is_named_whatever_it_is_said_to_be(name, text):
    for options in ({}, {"ending": "owl"}, {"ending": "ttl"}, {"syntax": formats.RDFXML}):
        error = refusal(text, skip_bad_lines=True, **options)
        assert (error.code, name in error.detail, bool(error.hint)) == ("unsupported-media-type", True, True)


@pytest.mark.parametrize("text", ['{"name": "x", "tags": ["y"]}', '[{"id": 1}]'])
def test_plain_json_is_named(text):
    assert "plain JSON" in refusal(text, "json").detail


@pytest.mark.parametrize(
    "text",
    [
        "<html> <a> <body> .",
        "PREFIX select: <a:> select:s select:p 1 .",
        f'<Ontology xmlns="{OWL.base}" xmlns:r="{RDF.base}" r:about=""/>',
        '{"head": {"link": "x"}, "@context": {"head": "a:head"}}',
    ],
)
def test_rdf_that_looks_like_something_else_loads(text):
    assert len(read(text, base=EX)) == 1


def test_a_folder_passes_over_files_without_rdf_but_not_an_ontology(system, tmp_path):
    files = {"catalog-v001.xml": CATALOGUE, "package.json": '{"name": "x"}', "build.xml": '<a xmlns="a:"><b>1</b></a>'}
    for name, text in (files | {"data.json": '{"a:p": 1}', "data.ttl": "<a:s> <a:p> 1 ."}).items():
        (tmp_path / name).write_text(text)
    report = system.load(tmp_path)
    [warning] = report.warnings
    assert (report.added, warning.startswith("passed over 3 files")) == (2, True)
    assert all(name in warning for name in files)
    (tmp_path / "ontology.xml.gz").write_bytes(gzip.compress(OWL_XML.encode()))
    assert system.load(tmp_path).added > 0
    (tmp_path / "other.owl").write_text("Ontology: <a:b>\nClass: <a:A>")
    with pytest.raises(QuadchaseError, match=r"other\.owl.*Manchester"):
        system.load(tmp_path)


@needs_data
def test_published_ontologies_load():
    for path in sorted((DATA / "ontologies").glob("*.owl")):
        document = document_of(path.read_bytes(), "owl", base=EX)
        assert (sum(map(len, document.batches())) > 100, document.findings.warnings()) == (True, [])


ODD_OBJECTS = [
    f"<{EX}a[0]>",
    f"<{EX}a b>",
    f"<{EX}%zz>",
    f"<{EX}o\\u003E\\u0020\\u003C{EX}g>",
    '"x"@de-abcdefghijk',
    '"x"@en_GB',
    '"x"@en--ltr',
    '"C:\\data"',
    '"\\uD800"@en',
    f'"x"^^<{EX}a b>',
    f'"x"^^<{EX}\\u0022@en>',
    f'"x"^^{RDF.langString}',
    "<<( <a:s> <a:p> <a:o> )>>",
    "<relative>",
]


@pytest.mark.parametrize("odd", ODD_OBJECTS)
@pytest.mark.parametrize("ending", ["ttl", "trig", "nt"])
def test_a_statement_with_an_odd_term_is_skipped_and_reported(ending, odd):
    start = f"<{EX}s> <{EX}p>"
    text = f'{start} "before",\r\n{odd},\r\n"after" .'
    if ending == "nt":
        text = text.replace(",\r\n", f" .\n{start} ")
    document = document_of(f"{{ {text} }}" if ending == "trig" else text, ending, skip_bad_lines=True)
    assert refusal(document.stream.getvalue(), ending).code in ("syntax", "unsupported")
    assert quads_of(document) == KEPT
    assert (document.findings.skipped, [skip.line for skip in document.findings.skips]) == (1, [2])


@pytest.mark.parametrize(
    "odd",
    ['<e:p rdf:resource="a b"/>', '<e:p xml:lang="en_GB">x</e:p>', '<e:p rdf:datatype="a:&quot;@en">x</e:p>', "<u:p/>"],
)
def test_so_is_one_in_rdf_xml(odd):
    text = (
        f'<rdf:RDF xmlns:rdf="{RDF.base}" xmlns:e="{EX}" xmlns:u="a:{{}}"><rdf:Description rdf:about="{EX}s">'
        f"<e:p>before</e:p>\n{odd}\n<e:p>after</e:p></rdf:Description></rdf:RDF>"
    )
    error = refusal(text, base=EX)
    assert (error.line, "--skip-bad-lines" in error.hint) == (2, True)
    document = document_of(text, base=EX, skip_bad_lines=True)
    assert (quads_of(document), [skip.line for skip in document.findings.skips]) == (KEPT, [2])


def test_so_is_a_bad_datatype_in_json_ld():
    text = json.dumps({"@id": EX + "s", EX + "p": ["before", {"@value": "x", "@type": "a:b c"}, "after"]})
    assert "--skip-bad-lines" in refusal(text).hint
    document = document_of(text, skip_bad_lines=True)
    assert (quads_of(document), "dropped 1 statement" in document.findings.warnings()[0]) == (KEPT, True)


def test_all_skips_are_counted_and_the_first_are_listed(system):
    report = system.load_data(PREFIXES + ":g {\n" + ":s :p <a:[]>, 1 .\n" * 150 + "}", skip_bad_lines=True)
    assert (report.added, report.skipped) == (1, 150)
    assert [skip["line"] for skip in report.skipped_lines] == list(range(2, 102))
    assert f"<{EX}s> <{EX}p> <a:[]> <{EX}g>" in report.skipped_lines[0]["detail"]


@pytest.mark.parametrize("broken", [":s :p ; .", ':s :p "open .\n:s :p "x .', ":s :p <a:o .\n:s :p <a:o> ."])
def test_a_fault_of_grammar_is_not_skipped_as_the_rest_could_land_anywhere(broken):
    error = refusal(f"{PREFIXES} :g {{\n{broken}\n:s :p 1 }}", "trig", skip_bad_lines=True)
    assert (error.code, error.line) == ("syntax", 2)


def test_swrl_rules_get_a_warning(system):
    [warning] = system.load_data(PREFIXES + "[] a <http://www.w3.org/2003/11/swrl#Imp> .").warnings
    assert warning.startswith("in the default graph, the regime owl-rl ignores SWRL rules")


@pytest.mark.parametrize(
    ("before", "beside", "remedy"),
    [
        ("", "", "nothing is fetched"),
        ("", ":g { :other a :Thing }", "nothing is fetched"),
        (":h { :other a owl:Ontology }", "", f"--imports: <{EX}h>"),
        ("", ":other { :A a owl:Class }", f"--imports: <{EX}other>"),
        ("", ":g { :other a owl:Ontology }", None),
        (":g { :other a owl:Ontology }", "", None),
        (f":g {{ <{EX}other#> a owl:Ontology }}", "", None),
        (":g { :latest owl:versionIRI :other }", "", None),
        (":shared { :other a owl:Ontology }", "", None),
    ],
)
def test_an_import_gets_a_warning_unless_the_ontology_is_in_use(system, before, beside, remedy):
    system.configure(EX + "g", imports=[EX + "shared"])
    system.load_data(PREFIXES + before)
    imports = ":g { :mine owl:imports :other, <http://www.w3.org/2002/07/owl> }"
    warnings = system.load_data(PREFIXES + imports + beside).warnings
    opening = f"in <{EX}g>, the ontology of owl:imports <{EX}other> is not in use"
    assert [text.startswith(opening) and remedy in text for text in warnings] == ([True] if remedy else [])
