"""Files as people save them, and files that are broken."""

import bz2
import gzip
import lzma

import pyoxigraph as ox
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from documents import read, refusal
from quadchase import QuadchaseError, QuadSystem
from quadchase.syntax import encoding
from quadchase.syntax.documents import formats, lines
from quadchase.terms import RDF, XSD
from support import EX, exported

LINE = f'<{EX}a> <{EX}p> "café" .\n'
XML = (
    f'<rdf:RDF xmlns:rdf="{RDF.base}" xmlns:e="{EX}">\n<rdf:Description '
    f'rdf:about="{EX}a">\n<e:p>café</e:p>\n</rdf:Description>\n</rdf:RDF>\n'
)
SAMPLES = {
    "nq": LINE,
    "nt": LINE,
    "ttl": f'@prefix : <{EX}> .\n:a :p "café" .\n',
    "trig": f'PREFIX : <{EX}>\n{{ :a :p "café" }}\n',
    "rdf": '<?xml version="1.0" encoding="UTF-8"?>\n' + XML,
    "jsonld": f'{{\n"@id": "{EX}a",\n"{EX}p": "café"\n}}\n',
}
SAVINGS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16be without mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs, no last newline": lambda text: text.replace(" ", "\t").rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
}


@pytest.fixture(scope="module")
def _plain():
    return QuadSystem(regime="none")


@pytest.fixture
def system(_plain):
    _plain.drop()
    return _plain


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("ending", SAMPLES)
def test_saved_any_way_and_named_or_not(ending, saving):
    data = SAVINGS[saving](SAMPLES[ending])
    assert read(data, ending.upper()) == read(data) == {LINE.strip()}


@pytest.mark.parametrize("ending", SAMPLES)
def test_a_legacy_code_page_is_named_with_its_line(ending):
    error = refusal(SAMPLES[ending].encode("cp1252"), ending)
    assert "Windows-1252" in error.detail
    assert "caf" in SAMPLES[ending].splitlines()[error.line - 1]


def test_a_declared_encoding_is_obeyed():
    assert read(('<?xml version="1.0" encoding="ISO-8859-1"?>' + XML).encode("latin-1")) == {LINE.strip()}
    assert read(LINE.encode("cp1252"), charset="windows-1252") == {LINE.strip()}


@pytest.mark.parametrize("ending", SAMPLES)
def test_a_document_that_is_cut_short_is_refused(ending):
    text = SAMPLES[ending]
    assert refusal(text[: text.rindex("\n", 0, -1) if ending in ("rdf", "jsonld") else -3], ending).code == "syntax"
    assert "cut short" in refusal(gzip.compress(text.encode())[:-9], ending).detail


def with_entities(declarations, content="&word;"):
    return f"<!DOCTYPE rdf:RDF [\n{declarations}\n]>\n" + XML.replace("café", content)


@pytest.mark.parametrize(
    "declarations", ['<!ENTITY word "café">', "<!ENTITY e 'é'> <!ENTITY word 'caf&e;'>", '<!ENTITY word "caf&#233;">']
)
def test_internal_entities(declarations):
    assert read(with_entities(declarations).encode()) == {LINE.strip()}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('<e:q e:p="two\n\tlines&#10;"/>', '"two  lines\\n"'),
        ("<e:p> <![CDATA[<&>]]> </e:p>", '" <&> "'),
        ("<e:p>a<!-- c -->b<?pi x?>&#13;</e:p>", '"ab\\r"'),
        ('<e:p xml:lang="">a</e:p>', '"a"'),
    ],
)
def test_xml_is_read_as_xml_defines_it(content, expected):
    quads = read(XML.replace("<e:p>café</e:p>", content).encode())
    assert [quad.partition("/p> ")[2] for quad in quads if "/p> " in quad] == [f"{expected} ."]


def test_entity_expansion_is_bounded():
    bomb = '<!ENTITY e0 "laugh">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    assert refusal(with_entities(bomb, "&e10;")).code == "limit"


def test_external_entities_are_never_read(tmp_path):
    (secret := tmp_path / "secret").write_text("hidden")
    for text in (
        with_entities(f'<!ENTITY word SYSTEM "{secret.as_uri()}">'),
        f'<!DOCTYPE r SYSTEM "{secret.as_uri()}">' + XML,
    ):
        error = refusal(text)
        assert (error.code, "hidden" in str(error)) == ("unsupported", False)


@pytest.mark.parametrize("prologue", ["", with_entities("<!ENTITY word 'x'>").partition("<rdf:RDF ")[0]])
def test_an_error_in_rdf_xml_has_its_line(prologue):
    assert refusal(prologue + XML.replace(f"{EX}a", "http://a b")).line == 2 + prologue.count("\n")


def test_relative_iris_need_a_base():
    for text in ("<a> <b> <c> .", f'{{"@id": "a", "{EX}p": 1}}'):
        assert "base" in refusal(text).hint
        assert read(text.encode(), base=EX).pop().startswith(f"<{EX}a>")


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"name,age\nann,3\n", "unsupported-media-type"),
        (b"PK\x03\x04", "unsupported-media-type"),
        (b"<a:a> <a:b> <<( <a:a> <a:b> <a:c> )>> .", "unsupported"),
    ],
)
def test_other_things_are_refused(data, code):
    assert refusal(data).code == code


def test_the_size_limit_counts_after_decompression():
    assert refusal(gzip.compress(b"\n" * 5_000_000), "nq", max_size=2_000_000).code == "limit"


def test_a_bad_line_refuses_all_or_is_skipped(system, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK", 200)
    monkeypatch.setattr(encoding, "BLOCK", 77)
    good = [f'<{EX}s{n}> <{EX}p> "é{n}" <{EX}g> .' for n in range(40)]
    text = "\r\n".join(
        ["# comment", "", *good[:30], f"<{EX}s> <{EX}p> <no scheme> .", *good[30:], f'<{EX}s> <{EX}p> "open']
    )
    with pytest.raises(QuadchaseError, match="line 33, column 47"):
        system.load_data(text, "nquads")
    assert exported(system) == ""
    report = system.load_data(text, "nquads", skip_bad_lines=True)
    assert (report.added, report.skipped, [skip["line"] for skip in report.skipped_lines]) == (40, 2, [33, 44])
    assert sorted(exported(system).splitlines()) == sorted(good)


@pytest.mark.parametrize("format", ["nquads", "trig", "turtle", "ntriples", "rdfxml", "jsonld"])
def test_terms_come_back_as_they_came(system, format):
    values = [
        f'"007"^^{XSD.integer}',
        f'"7"^^{XSD.int}',
        f'"seven"^^{XSD.integer}',
        f'"+1.50"^^{XSD.decimal}',
        f'"1"^^{XSD.boolean}',
        f'" x "^^<{EX}t>',
    ]
    values += [
        '"a\\"b\\\\n\\n\\r\\t <&> \U0001f600"@en-gb',
        '""',
        '" "',
        f'"<b >x</b>"^^{RDF.XMLLiteral}',
        f"<{EX}é?a=1&b='2'>",
    ]
    text = "".join(f"<{EX}s> <{EX}p> {value} .\n" for value in values)
    system.load_data(text)
    assert read(exported(system, format).encode()) == set(text.splitlines())


def test_an_empty_document_gets_a_warning(system):
    assert system.load_data("").warnings == ["the document holds no quads"]


def test_blank_labels_are_local_to_an_upload(system):
    for _ in range(2):
        system.load_data(f"_:x <{EX}p> _:x _:g .\n_:x <{EX}q> _:y _:g .\n")
    quads = [line.split() for line in exported(system).splitlines()]
    assert (len(quads), len({quad[0] for quad in quads}), len({quad[3] for quad in quads})) == (4, 2, 2)


def test_a_file_loads_once_into_a_store(tmp_path):
    (file := tmp_path / "data.ttl").write_text(f"[] <{EX}p> 1 . <{EX}a> <{EX}p> 2 .")
    for added in (2, 0):
        with QuadSystem(tmp_path / "store") as system:
            assert system.load(file).added == added
    with QuadSystem(tmp_path / "store") as system:
        system.drop()
        assert (system.load(file, once=True).added, system.load(file).added) == (0, 2)


PIECES = [
    "<http://a/b>",
    "<a:b>",
    "<http://é/é>",
    "<a:é#x>",
    "<a>",
    "<a:b c>",
    "<a:%zz>",
    "<a:\\u0041>",
    "<a://x:y>",
    "<a:#a#b>",
    "<http://[::1]/>",
    "<a:/>",
    "<>",
]
PIECES += [
    "_:b",
    "_:b.c",
    "_:b.",
    "_:é",
    "_:",
    "_:-",
    '"x"',
    '"a b <c:d> ."',
    '"\\""',
    '"\\\\"',
    '"\\u00e9\\t"',
    '"\\q"',
    '"\t\x00\x7f"',
    '"x',
    '"x"@en',
    '"x"@EN-us',
    '"x"@a',
]
PIECES += ['"x"^^<a:b>', f'"x"^^{XSD.string}', f'"x"^^{RDF.langString}', '"a <b>"^^<c:d>', "", ".", "#", "1"]
_TERMS = st.sampled_from(PIECES) | st.from_regex(r'<a:[!-~é\x80]{0,4}>|"[ -~]{0,4}"', fullmatch=True)
_LINES = st.builds(
    lambda start, rest, gap, end: gap.join([*start, *rest]) + end,
    st.just(["<a:s>", "<a:p>"]) | st.lists(_TERMS, min_size=2, max_size=2),
    st.lists(_TERMS, max_size=3),
    st.sampled_from([" ", " ", " ", " ", "\t", "  ", ""]),
    st.sampled_from([" .", " .", " .", " .", ".", " . ", " . # c .", ""]),
)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.lists(_LINES, min_size=1, max_size=12), st.sampled_from([formats.NQUADS, formats.NTRIPLES]))
def test_the_fast_path_equals_the_full_parser(texts, syntax):
    wanted = set()
    for text in texts:
        try:
            wanted |= {f"{quad} ." for quad in ox.parse(text + "\n", syntax.codec)}
        except SyntaxError:
            assert refusal(text, syntax=syntax).line == 1
    assert read("\n".join(texts).encode(), syntax=syntax, skip_bad_lines=True) == wanted


def test_a_load_with_many_terms_gives_the_same_quads(monkeypatch):
    lines = {f"<{EX}s{n}> <{EX}p{n % 3}> <{EX}s{n // 2}> {f'<{EX}g{n % 4}> ' if n % 4 else ''}." for n in range(6000)}
    monkeypatch.setattr("quadchase.store.staging._MANY_TERMS", 0)
    with QuadSystem(regime="none") as system:
        system.load_data("\n".join(lines), "nquads")
        assert set(exported(system).splitlines()) == lines
