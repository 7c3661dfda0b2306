"""Expressions and operators at the edges that the W3C tests leave open."""

import pytest

from quadchase import QuadchaseError
from quadchase.terms import XSD
from support import PREFIXES, ask, column, rows, system_with

pytestmark = pytest.mark.usefixtures("sql_or_usual")

BIG = "123456789012345678901234567890123456789012"
ERROR = None
VALUES = [
    (f"{BIG} + 1", f"{BIG[:-1]}3 integer"),
    (f"{BIG} * -1.0", f"-{BIG} decimal"),
    (f"{BIG} < {BIG[:-1]}3", "true boolean"),
    ("9007199254740993 = 9007199254740992", "false boolean"),
    ("9223372036854775807 + 1", "9223372036854775808 integer"),
    ("0.1 + 0.2", "0.3 decimal"),
    ("0.0000000001 * 0.0000000001", "0.00000000000000000001 decimal"),
    ("1 / 3", "0.333333333333333333 decimal"),
    ("-7 / 2", "-3.5 decimal"),
    ("1 / 0", ERROR),
    ("1e0 / 0", "INF double"),
    ("0e0 / 0", "NaN double"),
    ("1e21 * 1.5", "1.5E21 double"),
    ("1e-7 * 1", "1.0E-7 double"),
    ('"0.1"^^xsd:float + 0', "0.1 float"),
    ('"0.1"^^xsd:float = 0.1', "true boolean"),
    ('"NaN"^^xsd:double = "NaN"^^xsd:double', "false boolean"),
    ('"300"^^xsd:byte + 0', ERROR),
    ('"07"^^xsd:int + 0', "7 integer"),
    ("5 -2", "3 integer"),
    ("ROUND(-2.5)", "-2 decimal"),
    ("CEIL(-0.5)", "0 decimal"),
    (f"FLOOR(-{BIG}.5)", f"-{BIG[:-1]}3 decimal"),
    ("false < true", "true boolean"),
    (":a <= :a", ERROR),
    ('IF("x"@en, 1, 2)', "1 integer"),
    ('"a"^^:t = "b"^^:t', ERROR),
    ("1/0 || true", "true boolean"),
    ("2 IN (1/0, 2)", "true boolean"),
    ("2.0e0 IN (1, 2, 3) && 2.00000000000000000001 NOT IN (1, 2, 3) && :a NOT IN (1, 2)", "true boolean"),
    ("2 NOT IN (1/0, 3)", ERROR),
    ('"b" IN ("a", "b", "c")', "true boolean"),
    ('"b"^^:t IN ("a", "b")', ERROR),
    ('UCASE("straße")', "STRASSE string"),
    ('STRLEN("e\\u0301\\U0001F600")', "3 integer"),
    ('SUBSTR("e\\u0301\\U0001F600x", 3, 1)', "\U0001f600 string"),
    ('SUBSTR("abc", 0, 2)', "a string"),
    ('STRAFTER("a\\"b", "\\"")', "b string"),
    ('CONCAT("it\'s", "\\u0000", "; --")', "it's\0; -- string"),
    ('REGEX("é", "^\\\\w$")', "true boolean"),
    ('REGEX("a\\rb", "a.b")', "false boolean"),
    ('REGEX("a.b", "a . b", "x")', "true boolean"),
    ('REGEX("axb", "a.b", "q")', "false boolean"),
    ('REGEX("a", LCASE("("))', ERROR),
    ('REGEX("ab", CONCAT("^", "A"), "i")', "true boolean"),
    ('REPLACE("abc", "(b)", "[$1$2\\\\$]")', "a[b$]c string"),
    ('REPLACE("abc", LCASE("x*"), "-")', ERROR),
    ('IRI("http://example.org/a b")', ERROR),
    ('STRLANG("a", "not a tag")', ERROR),
    ('STRDT("a", xsd:string) = "a"', "true boolean"),
    ('xsd:integer(" 42 ")', "42 integer"),
    ("xsd:integer(-2.9)", "-2 integer"),
    ("xsd:integer(1e20)", "100000000000000000000 integer"),
    ('xsd:integer("1.5")', ERROR),
    ('xsd:int("12")', "12 int"),
    ("xsd:byte(200)", ERROR),
    ('xsd:date("2024-02-29T23:00:00+02:00"^^xsd:dateTime)', "2024-02-29+02:00 date"),
    ('xsd:dateTime("2023-02-29T00:00:00")', ERROR),
    ('YEAR("-0044-03-15T12:00:00Z"^^xsd:dateTime)', "-44 integer"),
    ('YEAR("1999-12-31T24:00:00"^^xsd:dateTime)', "2000 integer"),
    ('MONTH("2024-05-01"^^xsd:date)', "5 integer"),
    ('SECONDS("2024-05-01T10:00:07.250-03:30"^^xsd:dateTime)', "7.25 decimal"),
    ('TIMEZONE("2024-05-01T10:00:07-03:30"^^xsd:dateTime)', "-PT3H30M dayTimeDuration"),
    ('"12345-01-01T00:00:00Z"^^xsd:dateTime > "9999-01-01T00:00:00Z"^^xsd:dateTime', "true boolean"),
    ("NOW() = NOW() && RAND() < 1 && UUID() != UUID()", "true boolean"),
    (" + ".join(["1"] * 25), "25 integer"),
]


@pytest.fixture(scope="module")
def empty():
    return system_with(regime="none")


@pytest.mark.parametrize(("expression", "expected"), VALUES, ids=lambda value: ascii(value)[:50])
def test_value(empty, expression, expected):
    ((value,),) = empty.query(f"{PREFIXES} SELECT ({expression} AS ?v) {{}}")
    assert (value if value is None else f"{value} {(value.datatype or 'string').removeprefix(XSD.base)}") == expected


@pytest.mark.parametrize("call", ['REGEX("a", "a{999999}")', 'REGEX("a", LCASE("a{999999}"))', ":mine(1)"])
def test_what_cannot_be_computed_is_refused(empty, call):
    with pytest.raises(QuadchaseError) as caught:
        ask(empty, f"FILTER ({call})")
    assert caught.value.code == "unsupported"


def test_a_substring_to_the_end_passes_over_what_is_no_string(empty):
    assert column(empty, 'SELECT (SUBSTR(?x, 2) AS ?v) { VALUES ?x { "abc" 1 :a UNDEF } }') == ["", "", "", "bc"]


def test_order(empty):
    terms = [
        ":a",
        ":a-b",
        "-1e3",
        "2",
        "10.5",
        "9007199254740992",
        "9007199254740993",
        "10000000000000000.5",
        "false",
        "true",
        '"10"',
        '"9"',
    ]
    query = f"SELECT ?x {{ VALUES ?x {{ {' '.join(sorted(terms))} UNDEF }} }} ORDER BY "
    found = [value for (value,) in rows(empty, query + "?x")]
    assert found == ["", *(term.strip(':"') for term in terms)]
    assert [value for (value,) in rows(empty, query + "DESC(?x)")] == found[::-1]


def test_aggregates(empty):
    values = f"VALUES (?k ?n) {{ (1 {BIG}) (1 0.5) (1 0.5) (2 3) (2 UNDEF) }}"
    query = (
        f"SELECT (SUM(?n) AS ?s) (SUM(DISTINCT ?n) AS ?d) (COUNT(?n + 1) AS ?c) {{ {values} }} GROUP BY ?k ORDER BY ?k"
    )
    assert rows(empty, query) == [(f"{BIG[:-1]}3", f"{BIG}.5", "3"), ("", "", "1")]


def test_an_ordered_subquery_keeps_its_order(empty):
    inner = f"SELECT ?n {{ VALUES ?n {{ {' '.join(map(str, range(50)))} }} }} ORDER BY DESC(?n)"
    wanted = [str(number) for number in reversed(range(50))]
    assert rows(empty, f"SELECT (GROUP_CONCAT(?n) AS ?all) {{ {inner} }}") == [(" ".join(wanted),)]
    assert [value for (value,) in rows(empty, f"SELECT DISTINCT ?n {{ {inner} }}")] == wanted


def test_a_subquery_runs_in_each_graph():
    system = system_with(":g { :a :n 1, 2, 3 } :h { :b :n 5, 4 } :i { :c :m 0 }")
    assert sorted(rows(system, "SELECT * { GRAPH ?g { SELECT ?n { ?s :n ?n } ORDER BY ?n LIMIT 1 } }")) == [
        ("g", "1"),
        ("h", "4"),
    ]
    assert sorted(rows(system, "SELECT * { GRAPH ?g { SELECT (COUNT(*) AS ?c) { ?s :n ?n } } }")) == [
        ("g", "3"),
        ("h", "2"),
        ("i", "0"),
    ]


def test_pages_do_not_overlap():
    system = system_with("".join(f":s{n} :p {n % 7} . " for n in range(90)))
    pages = [
        column(system, f"SELECT ?s {{ ?s :p ?o }} ORDER BY ?o LIMIT 20 OFFSET {start}") for start in range(0, 90, 20)
    ]
    assert len({value for page in pages for value in page}) == 90


def test_a_large_join_on_a_variable_that_may_be_unbound():
    system = system_with(
        "".join(f":s{n} a :C ; :p :o{n} . :o{n} :q {n} . " for n in range(1500)) + ":lone a :C .", regime="none"
    )
    assert rows(system, "SELECT (COUNT(*) AS ?n) { ?s a :C OPTIONAL { ?s :p ?o } ?o :q ?v }") == [("3000",)]


def test_the_union_default_graph_holds_each_triple_once():
    system = system_with(":a :p 1 . :g { :a :p 1, 2 } :h { :a :p 2 }")
    assert column(system, "SELECT ?o { :a :p ?o }", union_default_graph=True) == ["1", "2"]
    assert column(system, "SELECT ?o FROM :g FROM :h { :a :p ?o }") == ["1", "2"]


@pytest.fixture(scope="module")
def staff():
    rule = "RULE { ?x :boss [ :boss :ceo ] } WHERE { ?x a :Employee }"
    return system_with(":ann a :Employee ; :boss :cy . :bob a :Employee .", rule)


@pytest.mark.parametrize(
    ("query", "certain", "chase"),
    [
        ("SELECT (COUNT(*) AS ?n) { ?x a :Employee ; :boss ?m }", ["1"], ["3"]),
        ("SELECT (COUNT(DISTINCT ?x) AS ?n) { ?x a :Employee ; :boss ?m }", ["2"], ["2"]),
        ("SELECT (COUNT(?m) AS ?n) { ?x a :Employee ; :boss ?m }", ["1"], ["3"]),
        ("SELECT ?x { ?x :boss/:boss :ceo }", ["ann", "bob"], ["ann", "bob"]),
        ("SELECT ?m { :bob :boss+ ?m }", ["ceo"], ["_", "ceo"]),
        ("SELECT ?x { ?x a :Employee FILTER EXISTS { ?x :boss ?m } }", ["ann", "bob"], ["ann", "bob"]),
        ("SELECT ?x { ?x a :Employee FILTER EXISTS { ?x :boss ?m FILTER (?m != :ceo) } }", ["ann"], ["ann", "bob"]),
        ("SELECT ?x { ?x a :Employee MINUS { ?x :boss ?m } }", [], []),
        ("SELECT ?x { ?x a :Employee OPTIONAL { ?x :boss ?m } FILTER (!BOUND(?m)) }", ["bob"], []),
        ("SELECT DISTINCT ?x { SELECT ?x ?m { ?x a :Employee ; :boss ?m } }", ["ann"], ["ann", "bob"]),
        ("SELECT ?x { ?x a :Employee ; :boss ?m } GROUP BY ?x ?m", ["ann"], ["ann", "ann", "bob"]),
    ],
)
def test_certain_answers(staff, query, certain, chase):
    assert (column(staff, query), column(staff, query, answers="chase")) == (certain, chase)


def test_construct_and_describe_show_invented_nodes(staff):
    assert [row[:3] for row in rows(staff, "CONSTRUCT WHERE { :bob :boss ?m }")] == [("bob", "boss", "_")]
    assert sorted(row[:3] for row in rows(staff, "DESCRIBE :bob")) == [
        ("_", "boss", "ceo"),
        ("bob", "boss", "_"),
        ("bob", "rdf:type", "Employee"),
    ]


def test_an_update_sees_the_closure_and_asserts_no_invented_node():
    system = system_with(":C rdfs:subClassOf :D . :a a :C .", "RULE { ?x :p [] } WHERE { ?x a :D }")
    system.update(
        PREFIXES
        + (
            "INSERT DATA { :b a :C } ; INSERT { ?x :seen true } WHERE { ?x :p ?n } ; INSERT { ?x :q ?n } "
            "WHERE { ?x :p ?n }"
        )
    )
    assert column(system, "SELECT ?x { ?x :seen true }", infer=False) == ["a", "b"]
    assert not ask(system, "?x :q ?n")


def test_an_update_is_atomic():
    system = system_with(":a :p 1 .")
    with pytest.raises(QuadchaseError, match="no graph"):
        system.update(PREFIXES + "DELETE DATA { :a :p 1 } ; INSERT DATA { :b :p 2 } ; DROP GRAPH :absent")
    assert rows(system, "SELECT ?s { ?s :p ?o }") == [("a",)]


def test_an_update_inserts_terms_that_the_store_has_never_seen():
    system = system_with(":a :p 1 .")
    system.update(
        PREFIXES + "INSERT { ?s :q ?new, ?sum, [] } WHERE { ?s :p ?n VALUES ?new { :fresh } BIND (?n + 1 AS ?sum) }"
    )
    assert column(system, "SELECT ?o { :a :q ?o }") == ["2", "_", "fresh"]
