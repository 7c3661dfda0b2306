"""A query that is read through the cache of shapes means what it would mean if it were parsed alone."""

import dataclasses
import itertools
import random

import pytest

from quadchase import QuadchaseError
from quadchase.syntax import algebra as a
from quadchase.syntax import shapes
from quadchase.syntax.query import parse_query
from support import EX, PREFIXES, rows, system_with


@pytest.fixture(autouse=True)
def _empty_cache(monkeypatch):
    monkeypatch.setattr(shapes, "_places", {})
    monkeypatch.setattr(shapes, "_shapes", {})


def filled(node, arguments):
    """As plain lists, with the arguments in the place of the parameters."""
    if isinstance(node, a.Parameter):
        return arguments[node.number]
    if dataclasses.is_dataclass(node):
        return [type(node), *(filled(getattr(node, field.name), arguments) for field in dataclasses.fields(node))]
    return [filled(item, arguments) for item in node] if isinstance(node, tuple | list) else node


def meaning(text, base, cached):
    try:
        if not cached:
            return filled(parse_query(text, base), ())
        shape, arguments = shapes.parse_shape(text, base)
        return filled(shape.query, arguments)
    except QuadchaseError as error:
        return error.code, str(error), error.extra


def assert_as_if_alone(texts, base=None):
    for text in texts:
        assert meaning(text, base, cached=True) == meaning(text, base, cached=False), text


@pytest.mark.parametrize(
    ("frame", "one", "other"),
    [
        ("ASK { % :p ?o }", f"<{EX}a>", "<urn:b>"),
        ("ASK { GRAPH % { ?s :p ?o } }", ":a", ":long_name-2"),
        ("ASK { ?s :p %@en }", '"x"', '"<urn:a> # :b 3"'),
        ("ASK { ?s :p %^^xsd:date }", "'2020-01-01'", "'soon'"),
        ("ASK { ?s :p ?o FILTER (?o > %) }", "1", "007"),
        ("ASK { VALUES ?o { % } }", "1.5", "22.50"),
    ],
)
def test_texts_that_differ_in_a_constant_share_a_shape(frame, one, other):
    texts = [PREFIXES + frame.replace("%", constant) for constant in (one, other)]
    (first, given), (second, others) = map(shapes.parse_shape, texts)
    assert first is second
    assert given != others
    assert_as_if_alone(texts)


PIECES = [
    *["<urn:a>", "<urn:b>", "<relative>", "<>", "<#x>", "<http://[bad>", "<%zz>", "<urn:quadchase:origins>"],
    *["<http://www.w3.org/2001/XMLSchema#integer>", "<http://www.w3.org/2001/XMLSchema#string>", "<1&&?b>", "<'>"],
    *[":a", ":b-1", ":1", ":integer", ":string", ":a.b", ":a\\.", ":a%20"],
    *['"x"', '""', '"<urn:a>"', '"\'"', '"#"', '"("', '"i"', '"é\t"', '"\\n"', '"\\u0041"', '"\0"', '" . ?s ?p "'],
    *["'x'", "''", "'\"'", "'a\" , \"b'", "'>'", "'('"],
    *["0", "1", "12", "007", "1.5", "2.50", "1e3", "9" * 30, "٣"],
]
FRAMES = [
    "SELECT * { % % % }",
    "SELECT * { ?s :p %, % . }",
    "SELECT * { ?s :p (%%) }",
    "SELECT * { ?s :p -%, +%, .% }",
    "SELECT * { ?s :p %.?s :q %e1 }",
    "SELECT * { ?s :p %^^% }",
    "SELECT * { ?s :p %^^xsd% , %@en-% }",
    "SELECT * { ?s %/%* _% }",
    "SELECT ?v% { ?v% :p ?o } LIMIT % OFFSET %",
    "SELECT * FROM % { GRAPH % { ?s ?p ?o } }",
    "PREFIX x: % SELECT * { x% :p x:a }",
    "PREFIX % <urn:other:> SELECT * { % :p :a }",
    "BASE % SELECT * { % :p <x> }",
    "SELECT * { ?s :p % # % \n . ?s :q % }",
    "SELECT * { ?s :p ?o # it's %\n FILTER (?o = %) # '\n }",
    'SELECT * { ?s :p "a\\"%", % }',
    "SELECT * { ?s :p '''%''', % }",
    "SELECT * { ?a :p ?b FILTER (?a%%) }",
    "SELECT * { ?a :p ?b FILTER (?a -% < %) }",
    "SELECT * { ?s :p ?o FILTER (%(%)) }",
    "SELECT * { ?s :p ?o FILTER (REGEX(?o, %, %)) }",
    "SELECT * { ?s :p ?o FILTER (R\\u0045GEX(?o, %)) }",
    "SELECT (IRI(%) AS ?i) (GROUP_CONCAT(?o; SEPARATOR=%) AS ?c) { ?s :p ?o }",
    "SELECT (?o + % AS ?n) { ?s :p ?o } GROUP BY ?o (?o + %) ORDER BY (%)",
    "SELECT * { VALUES (?a ?b) { (% %) } SERVICE SILENT % {} }",
    "CONSTRUCT { % :p % } { }",
    "CONSTRUCT WHERE { % :p % }",
    "DESCRIBE % %",
    "SELECT *\n{ % :p % ;\n :q % ] }",
]


@pytest.mark.parametrize("frame", FRAMES)
def test_any_constant_after_any_other(frame):
    """Each text that parses is followed by those that differ from it in one place."""
    rng, parts = random.Random(frame), frame.split("%")

    def text(pieces):
        return "PREFIX : <urn:x:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> " + "".join(
            itertools.chain(*zip(parts, [*pieces, ""], strict=True))
        )

    usual = list(itertools.product(["<urn:a>", ":a", '"x"', "1", '"i"'], repeat=len(parts) - 1))
    rng.shuffle(usual)
    parsing = (one for one in usual if isinstance(meaning(text(one), None, cached=False), list))
    for first in list(itertools.islice(parsing, 2)) or usual[:1]:
        base = rng.choice([None, EX])
        assert_as_if_alone([text(first)], base)
        for place, piece in itertools.product(range(len(first)), PIECES):
            assert_as_if_alone([text([*first[:place], piece, *first[place + 1 :]])], base)
            meaning(text(first), base, cached=True)


def test_the_base_is_part_of_the_shape():
    for base in (EX, "http://other.example/", None):
        assert_as_if_alone(["ASK { <a> <urn:p> 1 }"], base)


def test_an_error_has_its_own_place():
    shapes.parse_shape("ASK {\n<urn:a> <urn:p> <urn:b> }")
    with pytest.raises(QuadchaseError, match="line 2, column 22"):
        shapes.parse_shape("ASK {\n<urn:longer> <urn:p> <b> }")


def test_the_cache_is_bounded():
    for limit in range(2 * shapes._KEPT):
        assert shapes.parse_shape(f"SELECT ?v{'a' * limit} {{}} LIMIT {limit}")[0].query.select.limit == limit
    assert max(len(shapes._shapes), len(shapes._places)) <= shapes._KEPT


@pytest.mark.parametrize(
    ("frame", "answers"),
    [
        ("SELECT ?o { % :p ?o }", {":a": ["1"], ":b": ["2"], ":new": []}),
        ("SELECT ?s { ?s % 1 }", {":p": ["a"], ":q": ["b"]}),
        ("SELECT ?o { GRAPH % { ?s :p ?o } }", {":g": ["3"], ":new": []}),
        ("SELECT ?s { ?s :p ?o FILTER (?o = %) }", {"1": ["a"], "02": ["b"], "2.0": ["b"], "1.0": ["a"]}),
        ("SELECT ?s { ?s :p ?o FILTER (?s IN (%, :a)) }", {":b": ["a", "b"], ":a": ["a"]}),
        ("SELECT DISTINCT ?s { VALUES ?s { % :new } }", {":a": ["a", "new"], ":new": ["new"]}),
        ("SELECT ?s { ?s :p ?o } ORDER BY (?o * (% - 2)) LIMIT 1", {"3": ["a"], "1": ["b"]}),
        ("SELECT (SUM(?o * %) - SUM(?o * 2) AS ?n) { ?s :p ?o }", {"2": ["0"], "3": ["3"]}),
        ("SELECT ?s { % :r* ?s }", {":a": ["a", "b"], ":new": ["new"]}),
        ("SELECT (STRLEN(%) AS ?n) {}", {"'ab'": ["2"], "'<urn:a>'": ["7"], "'\"'": ["1"]}),
    ],
)
def test_a_kept_plan_takes_the_constants_of_each_text(system, frame, answers):
    for constant, wanted in [*answers.items()] * 2:
        assert sorted(value for (value,) in rows(system, frame.replace("%", constant))) == wanted, constant


@pytest.fixture(scope="module")
def system():
    with system_with(":a :p 1 ; :r :b . :b :p 2 ; :q 1 . :g { :c :p 3 }", regime="none") as system:
        yield system
