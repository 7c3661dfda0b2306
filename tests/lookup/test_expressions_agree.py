"""Each function gives the very same term on both executors, for every kind of argument."""

from itertools import product

import pytest

from executors import forced, outcome
from expressions import typed
from quadchase import QuadSystem
from quadchase.syntax.expressions import CASTS

NUMBERS = [
    *("0", "1", "-3", "007", "+2", "2.5", "-2.5", "-0.0", "0.10", "0.000001", "12345678901234567890", "1e0", "-0e0"),
    *("9007199254740993", "9007199254740992.5", "1e6", "1.5e-7", "1e21", "1e15", "1e16", "0.1e0", "-0.5e0", "1e200"),
    *(typed("float", text) for text in ("0.1", "1", "3e38", "16777217", "1e-5", "1e10", "NaN", "1234567.5")),
    *(typed("double", text) for text in ("NaN", "INF", "-INF", "+INF", "x")),
    *(typed("integer", "1.0"), typed("byte", "300"), typed("byte", "5"), typed("decimal", "1."), typed("int", " 1")),
]
TEXTS = [
    *(
        '""',
        '"a"',
        '"ab c"',
        '"Straße"',
        '"İ😀é"',
        '"12"',
        '" 1.50 "',
        '"1e3"',
        '"true"',
        '"INF"',
        '"en"',
        '"*"',
        '"~-_.!"',
    ),
    *('"a"@en', '"ab"@en', '"a"@en-gb', '""@de', '"2020-01-01"', '"2020-01-01T00:00:00.50+00:00"', r'"a\"b\n"'),
    *('"http://a/b"', '"b/../c"', typed("token", "12"), typed("anyURI", "a:b"), typed("hexBinary", "0a"), '"x"^^:t'),
]
TIMES = [
    *(typed("dateTime", f"2020-02-29T{rest}") for rest in ("10:00:00Z", "11:00:00+01:00", "10:00:00", "24:00:00")),
    *(typed("dateTime", text) for text in ("2020-01-01", "2021-02-29T00:00:00", "-0001-01-01T00:00:00.5")),
    *(typed("dateTime", "0000-01-01T00:00:00"), typed("dateTime", "2020-02-29T10:00:00.0000000000000000001Z")),
    *(typed("dateTimeStamp", "2020-02-29T10:00:00Z"), typed("dateTimeStamp", "2020-02-29T10:00:00")),
    *(typed("date", "2020-02-29"), typed("date", "2020-02-29Z"), typed("time", "10:00:00"), typed("gYear", "2020")),
    *(typed("duration", "P1M"), typed("dayTimeDuration", "P30D"), typed("dayTimeDuration", "-PT1H")),
]
OTHERS = [
    "true",
    "false",
    typed("boolean", "1"),
    typed("boolean", "yes"),
    ":a",
    "xsd:integer",
    "rdf:langString",
    "UNDEF",
]
ALL = NUMBERS + TEXTS + TIMES + OTHERS
SOME = ["1", "2.5", '"a"', '"a"@en', TIMES[0], *OTHERS]
UNARY = (
    "STR LANG DATATYPE IRI ABS CEIL FLOOR ROUND STRLEN UCASE LCASE ENCODE_FOR_URI YEAR MONTH DAY HOURS MINUTES SECONDS "
    "TIMEZONE TZ MD5 SHA1 SHA256 SHA384 SHA512 isIRI isBlank isLiteral isNumeric BOUND - + ! COALESCE CONCAT"
)
COMPARISONS = [f"?a {sign} ?b" for sign in ("=", "!=", "<", ">=")] + ["sameTerm(?a, ?b)", "?a IN (?b, 1)"]
ARITHMETIC = [f"?a {sign} ?b" for sign in "+-*/"]
ON_TEXTS = "LANGMATCHES CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER STRLANG STRDT CONCAT REGEX"
CASES = {
    "unary": ([f"{name}(?a)" for name in UNARY.split()], [ALL]),
    "casts": ([f"{name}(?a)" for name in sorted(CASTS)], [ALL]),
    "casts of results": (
        [f"xsd:{name}(?a * 3)" for name in ("string", "integer", "decimal", "float", "boolean")],
        [NUMBERS],
    ),
    "comparisons": (COMPARISONS, [ALL, ALL]),
    "arithmetic": (ARITHMETIC, [NUMBERS + TIMES + OTHERS] * 2),
    "calculated dates": (["xsd:date(?a) = ?b", "ADJUST(?a, ?b)", "?a IN (xsd:date(?b))"], [[*TIMES, '""']] * 2),
    "texts": ([f"{name}(?a, ?b)" for name in ON_TEXTS.split()], [TEXTS + SOME] * 2),
    "logic": (["?a && ?b", "?a || ?b", "IF(?a, ?b, 0)", "COALESCE(?a, ?b)", "?a NOT IN ()"], [ALL, SOME]),
    "substrings": (["SUBSTR(?a, ?b)", "SUBSTR(?a, ?b, ?c)"], [['"İ😀éab"', '"abc"@en', "1"], NUMBERS, NUMBERS[::3]]),
    "replacements": (
        ["REPLACE(?a, ?b, ?c)", "REGEX(?a, ?b, ?c)"],
        [TEXTS, TEXTS[:6], ['"$0$0"', '"i"', '"\\\\"', "1"]],
    ),
}


@pytest.fixture(scope="module")
def system():
    with QuadSystem(regime="none") as system:
        yield system


def values(*columns):
    names = " ".join(f"?{name}" for name in "abc"[: len(columns)])
    return f"VALUES ({names}) {{ {' '.join('(' + ' '.join(row) + ')' for row in product(*columns))} }}"


def both(system, query, **options):
    with forced("sql"):
        wanted = outcome(system, query, **options)
    with forced("index", may_leave=()):
        return outcome(system, query, **options)[3], wanted[3]


@pytest.mark.parametrize("case", CASES)
def test_values(system, case):
    expressions, columns = CASES[case]
    differences = []
    for expression in expressions:
        found, wanted = both(system, f"SELECT * {{ {values(*columns)} BIND ({expression} AS ?value) }}")
        assert any(row[-1] for row in wanted), expression
        differences += [(expression, "index", row) for row in found - wanted]
        differences += [(expression, "sql", row) for row in wanted - found]
    assert not differences


@pytest.mark.parametrize("direction", ["ASC", "DESC"])
def test_order(system, direction):
    found, wanted = both(system, f"SELECT ?a {{ {values(ALL)} }} ORDER BY {direction}(?a)", ordered=True)
    assert found == wanted


@pytest.mark.parametrize("function", ["SUM", "AVG", "MIN", "MAX", "COUNT"])
def test_aggregates(system, function):
    pairs = values(NUMBERS + TIMES + SOME, NUMBERS[::2] + TIMES[-3:] + OTHERS)
    members = "{ BIND (0 AS ?side) } UNION { BIND (1 AS ?side) } BIND (IF(?side = 0, ?a, ?b) AS ?v)"
    found, wanted = both(system, f"SELECT ?a ?b ({function}(?v) AS ?all) {{ {pairs} {members} }} GROUP BY ?a ?b")
    assert found == wanted
