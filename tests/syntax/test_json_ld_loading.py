"""JSON-LD: what it drops is told, and its contexts come only from where they may."""

import json

import pytest

from documents import document_of, quads_of, read, refusal
from quadchase import QuadchaseError, QuadSystem
from quadchase.syntax.documents.jsonld.sources import JsonLdContexts
from quadchase.system.loading import Loader, Placing
from quadchase.terms import RDF
from support import EX, exported

VOCAB = {"@vocab": EX}
NAMED = {f'<{EX}s> <{EX}name> "N" .'}


def node(context, **more):
    return {"@context": context, "@id": EX + "s", "name": "N", **more}


def saved(path, document):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(document))
    return path


def supplied(folder, **contexts):
    files = {EX + name: saved(folder / name, {"@context": context}) for name, context in contexts.items()}
    return JsonLdContexts(files)


@pytest.fixture(scope="module")
def _shared():
    with QuadSystem(regime="none") as system:
        yield system


@pytest.fixture
def system(_shared):
    _shared.drop()
    return _shared


@pytest.mark.parametrize(
    ("more", "told"),
    [
        ({"size": [1, 2], "age": 3}, ['3 values of keys that no context maps to an IRI: "size", "age"']),
        ({"friend": {"@id": EX + "o", "name": "M"}}, ['"friend"', "1 more statement within"]),
        ({"@reverse": {"friend": {"@id": EX + "o", "name": "M"}}}, ['"friend"', "1 more statement within"]),
        ({"friend": {"@type": EX + "T", "a:p": {"@list": [1]}}}, ['"friend"', "4 more statements within"]),
        ({"hidden": 1}, ['1 use of keys that a context maps to null: "hidden"']),
        ({"@lable": "x"}, ['reserves and does not define: "@lable"']),
        ({"a:p": {"@id": EX + "two words"}}, [f"1 statement with a bad IRI or language tag: <{EX}s> <a:p> <{EX}two w"]),
        ({"a:p": {"@value": "x", "@language": "en_GB"}}, ['"x"@en_gb']),
        ({"_:p": 1}, ["<_:p>"]),
        ({"a:p": {"@id": "a:o> <a:g"}}, ["1 statement"]),
        ({"a:p": {"@id": "a:o> .\n<a:s> <a:p> <a:forged"}}, ["1 statement"]),
        ({"a:p": {"@value": "x", "@type": RDF.base + "langString"}}, ["1 statement"]),
    ],
)
def test_what_is_dropped_is_counted_and_named(more, told):
    document = document_of(json.dumps(node({"name": EX + "name", "hidden": None}, **more)))
    assert quads_of(document) == NAMED
    warnings = document.findings.warnings()
    assert len(warnings) == len(told)
    assert all(part in warning for part, warning in zip(told, warnings, strict=True))


def test_the_report_has_the_warnings_and_a_whole_document_has_none(system):
    graph = [{"@id": EX + "a b", "name": "lost", "size": 1}, {"@id": EX + "s", "name": "N"}, "loose"]
    report = system.load_data(json.dumps({"@context": VOCAB, "@graph": graph}))
    loose, bad = report.warnings
    assert loose == 'the document: dropped 1 value that no property holds: "loose"'
    assert (report.added, "dropped 2 statements" in bad, f"<{EX}a b> <{EX}size>" in bad) == (1, True, True)
    assert system.load_data(json.dumps(node(VOCAB, nothing=None, none=[]))).warnings == []


def test_a_key_is_dropped_only_where_it_is_unmapped():
    inner = {"@context": VOCAB, "@id": EX + "s", "name": "N"}
    assert read(json.dumps({"name": {"@type": "a:T"}, "@graph": [inner]})) == NAMED
    assert read(json.dumps({"name": "beside the default graph", "@graph": [inner]})) == NAMED


def test_the_nodes_within_a_bad_predicate_stay():
    assert read(json.dumps({"a:b c": {"@id": EX + "s", EX + "name": "N"}})) == NAMED


def test_a_relative_vocabulary_with_a_colon_loses_nothing():
    assert read(json.dumps(node({"@vocab": "1:"})), base=EX) == {f'<{EX}s> <{EX}1:name> "N" .'}


def test_a_direction_is_left_out():
    document = document_of(json.dumps(node(VOCAB | {"@language": "AR", "@direction": "rtl"})))
    assert quads_of(document) == {f'<{EX}s> <{EX}name> "N"@ar .'}
    assert "text direction of 1 literal" in document.findings.warnings()[0]
    assert read(json.dumps(node(VOCAB | {"@direction": "rtl"}))) == NAMED


def test_a_language_is_in_lower_case_beside_a_dropped_statement():
    text = json.dumps(node(VOCAB | {"@language": "EN"}, link={"@id": "a:b c"}))
    assert read(text) == {f'<{EX}s> <{EX}name> "N"@en .'}


def test_any_label_names_a_blank_node():
    quads = read(json.dumps([{"@id": label, "a:p": {"@id": label}} for label in ("_:a b", "_:a.", "_:", "_:a")]))
    assert [quad.split()[0] == quad.split()[2] for quad in quads] == [True] * 4


def test_keys_may_come_in_any_order_and_twice():
    context = {"kind": "@type", "T": {"@id": EX + "T", "@context": VOCAB}}
    text = f'{{"name": "N", "name": "M", "@id": "{EX}s", "kind": "T", "@context": {json.dumps(context)}}}'
    assert read(text) == {*NAMED, f'<{EX}s> <{EX}name> "M" .', f"<{EX}s> {RDF.type} <{EX}T> ."}


@pytest.mark.parametrize("fault", ['"@id": 5', '"a:p": NaN', '"a:p": 1e999', '"a:p": [1,]', '"a:p": "\\ud800"'])
def test_an_error_has_its_line(fault):
    error = refusal(f'[{{"@id": "a:s",\n"a:p": 1}},\n{{"a:q": 1,\n{fault}\n}}]')
    assert (error.code, error.line) == ("syntax", 4)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("// note\n{}", "comments"),
        ("```json\n{}\n```", "Markdown"),
        ('{"a:p": 1,\n}', "comma"),
        ("{}\n{}", "one array"),
    ],
)
def test_common_slips_in_json_get_a_hint(text, word):
    assert word in refusal(text, "jsonld").hint


def test_a_file_uses_the_contexts_in_its_folder(system, tmp_path):
    saved(tmp_path / "more" / "b c.jsonld", {"@context": VOCAB})
    saved(tmp_path / "more" / "a.jsonld", {"@context": ["b%20c.jsonld"]})
    system.load(saved(tmp_path / "doc.jsonld", node("more/a.jsonld")), base=EX)
    assert set(exported(system).splitlines()) == NAMED


def test_a_file_loads_again_once_its_context_has_changed(system, tmp_path):
    file = saved(tmp_path / "doc.jsonld", node("context.jsonld"))
    for context, added in (({}, 0), (VOCAB, 1), (VOCAB, 0)):
        saved(tmp_path / "context.jsonld", {"@context": context})
        report = system.load(file)
        assert report.added == added
    assert "in the store already" in report.warnings[0]


def test_no_other_file_is_read(system, tmp_path):
    outside = saved(tmp_path / "outside.jsonld", {"@context": VOCAB})
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "link.jsonld").symlink_to(outside)
    for name in ("../outside.jsonld", "%2E%2E/outside.jsonld", outside.as_uri(), "link.jsonld", "absent", "%00"):
        with pytest.raises(QuadchaseError, match="not a file in the document's folder"):
            system.load(saved(tmp_path / "data" / "doc.jsonld", node(name)))
    for context in (outside.as_uri(), outside.name, {"@import": outside.name}):
        with pytest.raises(QuadchaseError, match="--json-ld-context file:"):
            system.load_data(json.dumps(node(context)), base=tmp_path.as_uri() + "/upload.jsonld")


def test_supplied_contexts_serve_uploads_and_files(system, tmp_path):
    contexts = JsonLdContexts({"https://vocabulary.example/": saved(tmp_path / "v.jsonld", {"@context": VOCAB})})
    file = saved(tmp_path / "data" / "doc.jsonld", node("https://vocabulary.example"))
    with system._transactions.writing(system._deadline()) as transaction:
        Loader(transaction, f"<{EX}g>", contexts).documents([document_of(file.read_bytes())], False)
        Loader(transaction, None, contexts).files([file], None, None, False, Placing())
    assert transaction.report.added == 2


@pytest.mark.parametrize(
    ("url", "content", "code"),
    [(EX, None, "not-found"), (EX, "{", "syntax"), (EX, "{}", "syntax"), ("no url", '{"@context": {}}', "syntax")],
)
def test_supplied_contexts_are_checked_at_once(tmp_path, url, content, code):
    if content:
        (tmp_path / "context").write_text(content)
    with pytest.raises(QuadchaseError) as caught:
        JsonLdContexts({url: tmp_path / "context"})
    assert caught.value.code == code


def test_a_large_context_may_be_named_by_each_node(tmp_path):
    terms = {f"term{n}": {"@id": f"e:term{n}", "@type": "@id"} for n in range(3000)}
    contexts = supplied(tmp_path, prefixes=terms | {"e": EX}, names=terms | {"name": "e:name"})
    nodes = [node([EX + "prefixes", EX + "names"], term7="e:o")] * 2000
    assert read(json.dumps(nodes), json_ld_contexts=contexts) == {*NAMED, f"<{EX}s> <{EX}term7> <{EX}o> ."}


def test_contexts_cannot_name_one_another_without_end(tmp_path):
    chain = {f"chain{n}": f"chain{n + 1}" for n in range(40)}
    doubling = {f"twice{n}": [f"twice{n + 1}"] * 2 for n in range(30)} | {"twice30": VOCAB}
    scoping = {f"scope{n}": {term: {"@id": EX, "@context": f"scope{n + 1}"} for term in "ab"} for n in range(30)}
    contexts = supplied(tmp_path, a="b", b=["a"], scope30=VOCAB, **chain, **doubling, **scoping)
    names = ("a", "chain0", "twice0", "scope0")
    codes = [refusal(json.dumps(node(EX + name)), json_ld_contexts=contexts).code for name in names]
    assert codes == ["syntax", "limit", "limit", "limit"]


def test_a_json_literal_keeps_the_context_that_it_names():
    text = json.dumps({"@id": "a:s", "a:p": {"@value": {"@context": EX}, "@type": "@json"}})
    assert read(text) == {f'<a:s> <a:p> "{{\\"@context\\":\\"{EX}\\"}}"^^{RDF.JSON} .'}


def test_each_door_takes_supplied_contexts(tmp_path, serve):
    url, file = EX + "terms?v=1", saved(tmp_path / "terms.jsonld", {"@context": VOCAB})
    document = json.dumps(node(url))
    with QuadSystem(json_ld_contexts={url: file}) as system:
        system.load_data(document, "jsonld")
        assert set(exported(system).splitlines()) == NAMED
    server = serve(saved(tmp_path / "start.jsonld", node(url)), "--json-ld-context", f"{url}={file}")
    assert server.http.post("/store", params={"graph": EX + "g"}, content=document).status_code == 201
    assert server.column("SELECT ?n { :s :name ?n GRAPH :g { :s :name ?n } }") == ["N"]
