"""Integers and decimals lose no digit that matters, and casts follow XPath's table."""

import random
import re
import struct
from decimal import Decimal
from fractions import Fraction
from math import floor

import numpy
import pytest

from expressions import both_ways, evaluated, typed
from quadchase import QuadchaseError
from quadchase.datatypes import decimals
from support import rows, system_with

pytestmark = pytest.mark.usefixtures("sql_or_usual")

ERROR = None
TINY = "0." + "0" * 400 + "1"
VALUES = [
    ("?a / 1", "0.00000000000000000000091", "0.00000000000000000000091 decimal"),
    ("?a / 1", "1.0000000000000000000001", "1.0000000000000000000001 decimal"),
    ("?a / 300", "-2", "-0.00666666666666666666 decimal"),
    (f"?a / {3 * 10**30}", "1", f"0.{'0' * 30}{'3' * 18} decimal"),
    ("IF(?a, 1, 0)", TINY, "1 integer"),
    ("xsd:boolean(?a)", TINY, "true boolean"),
    ("xsd:boolean(?a)", typed("double", "NaN"), "false boolean"),
    ("xsd:string(?a)", typed("float", "0.000001"), "0.000001 string"),
    ("xsd:string(?a)", "1e6", "1.0E6 string"),
    ("xsd:string(?a)", "-0e0", "-0 string"),
    *(("xsd:string(1e0 / ?a)", zero, "INF string") for zero in ("-0", "-0.0")),
    *(("xsd:string(xsd:double(?a * -1))", zero, "0 string") for zero in ("0", "0.0")),
    ("xsd:string(?a)", typed("double", "-INF"), "-INF string"),
    ("xsd:string(?a)", typed("float", "NaN"), "NaN string"),
    ("xsd:string(?a * 2)", "+01.50", "3 string"),
    ("xsd:string(?a)", ":x", "http://example.org/x string"),
    ("xsd:integer(?a)", typed("float", "16777217"), "16777216 integer"),
    ("xsd:integer(?a)", "1e23", "99999999999999991611392 integer"),
    ("xsd:integer(?a)", "-0.5e0", "0 integer"),
    ("xsd:integer(?a)", "0.99999999999999999999e0", "1 integer"),
    ("xsd:integer(?a)", typed("double", "INF"), ERROR),
    ("xsd:integer(?a)", typed("token", "7"), "7 integer"),
    ("xsd:integer(?a)", typed("gYear", "1984"), ERROR),
    ("xsd:decimal(?a)", "1e-99999999999", "0 decimal"),
    ("xsd:decimal(?a)", "1.5e-20", "0.000000000000000000015 decimal"),
    ("xsd:decimal(?a)", '"1e3"', ERROR),
    ("xsd:float(?a)", "1e39", "INF float"),
    ("xsd:float(?a)", '"-1e39"', "-INF float"),
    ("xsd:double(?a)", "true", "1 double"),
    ("xsd:anyURI(?a)", ":x", "http://example.org/x anyURI"),
    ("xsd:anyURI(?a)", "1", ERROR),
    ("xsd:token(?a)", '" a \\n b"', "a b token"),
    ("xsd:normalizedString(?a)", '"a\\t"', "a  normalizedString"),
    ("xsd:NMTOKEN(?a)", "1e6", "1.0E6 NMTOKEN"),
    ("xsd:NCName(?a)", '"a:b"', ERROR),
    ("xsd:language(?a)", '"de-CH"', "de-CH language"),
    ("xsd:hexBinary(?a)", '"0fb7"', "0FB7 hexBinary"),
    ("xsd:hexBinary(?a)", '"0fb"', ERROR),
    ("xsd:base64Binary(?a)", typed("hexBinary", "0fb7"), "D7c= base64Binary"),
    ("xsd:base64Binary(?a)", '"é"', ERROR),
    ('?a < "b"@en', '"a"@en', "true boolean"),
    ('?a < "b"@en', '"a"@de', ERROR),
]


@pytest.fixture(scope="module")
def system():
    with system_with(regime="none") as empty:
        yield empty


@pytest.mark.parametrize(("expression", "argument", "expected"), VALUES, ids=lambda value: ascii(value)[:40])
def test_value(system, expression, argument, expected):
    assert both_ways(system, expression, argument) == expected


def random_numeral(rng):
    """The lengths lie on both sides of what fits in SQL."""
    whole, fraction = ("".join(rng.choices("01399", k=rng.choice([0, 1, 3, 9, 10, 19, 40]))) for _ in range(2))
    return rng.choice(["", "-"]) + (whole or "0") + (f".{fraction}" if fraction else "")


@pytest.mark.parametrize("seed", range(2))
def test_arithmetic_is_exact(system, seed):
    rng = random.Random(seed)
    pairs = [(random_numeral(rng), random_numeral(rng)) for _ in range(600)]
    expressions = ["?a / ?b", "?a + ?b", "?a - ?b", "?a * ?b", "ROUND(?a)", "FLOOR(?a)", "xsd:integer(?a)"]
    for pair, found in zip(pairs, evaluated(system, expressions, pairs), strict=True):
        a, b = map(Fraction, pair)
        quotient, *others = (value and value.split()[0] for value in found)
        assert list(map(Fraction, others)) == [a + b, a - b, a * b, floor(a + Fraction(1, 2)), floor(a), int(a)], pair
        assert quotient == decimals.arithmetic("/", *pair)
        if b:
            assert abs(Fraction(quotient) - a / b) <= min(abs(a / b) / 10**17, Fraction(1, 10**18)), pair


def test_aggregates_and_order_are_exact(system):
    rng = random.Random(0)
    numerals = [random_numeral(rng) for _ in range(60)]
    numerals += [f"{sign}{start}{end}" for sign in "+-" for start in ("7" * 400, "7" * 60, TINY) for end in (1, 2, 11)]
    values = f"VALUES ?x {{ {' '.join(numerals)} }}"
    ordered = [Fraction(value) for (value,) in rows(system, f"SELECT (STR(?x) AS ?t) {{ {values} }} ORDER BY ?x")]
    assert ordered == sorted(map(Fraction, numerals))
    ((total, mean),) = rows(system, f"SELECT (STR(SUM(?x)) AS ?s) (STR(AVG(?x)) AS ?m) {{ {values} }}")
    assert Fraction(total) == sum(ordered)
    assert abs(Fraction(mean) - sum(ordered) / len(ordered)) < Fraction(1, 10**18)


def test_endless_growth_is_refused(system, monkeypatch):
    monkeypatch.setattr(decimals, "MAX_DIGITS", 400)
    with pytest.raises(QuadchaseError, match="more than 400 digits"):
        evaluated(system, ["?a * ?a"], [("9" * 210,)])


@pytest.mark.parametrize(("datatype", "kind"), [("double", numpy.float64), ("float", numpy.float32)])
def test_floating_point_casts_to_a_string_as_in_xpath(system, datatype, kind):
    rng = random.Random(0)
    numbers = [kind(rng.choice([1, -1.5, rng.random()]) * 10.0**power) for power in [*range(-9, 19)] * 6]
    numbers += [kind(struct.unpack("f", struct.pack("I", rng.randrange(0x7F800000)))[0]) for _ in range(50)]
    found = evaluated(system, ["xsd:string(?a)"], [(typed(datatype, str(number)),) for number in numbers])
    for number, (text,) in zip(numbers, found, strict=True):
        written = text.removesuffix(" string")
        positional = Decimal("0.000001") <= abs(Decimal(str(number))) < 1000000
        form = r"-?(0|[1-9]\d*)(\.\d*[1-9])?" if positional else r"-?[1-9]\.(0|\d*[1-9])E-?[1-9]\d*"
        assert re.fullmatch(form, written) and kind(written) == number
