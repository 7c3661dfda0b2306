"""Dates, times and durations compare, sort, cast, add and subtract as in XPath."""

import random
from itertools import pairwise

import pytest

from expressions import both_ways, by_pyoxigraph, evaluated, typed
from support import PREFIXES, ask, column, rows, system_with

pytestmark = pytest.mark.usefixtures("sql_or_usual")

ERROR = None
SHORT = {"dt": "dateTime", "ym": "yearMonthDuration", "ds": "dayTimeDuration"}
TRUE, FALSE = "true boolean", "false boolean"
# An argument reads `datatype:lexical`, or is SPARQL.
VALUES = [
    ("?a >= ?b", "gYear:1984 gYear:-0044", TRUE),
    ("?a < ?b", "gMonthDay:--02-29 gMonthDay:--03-01", TRUE),
    ("?a = ?b", "time:24:00:00 time:01:00:00+01:00", TRUE),
    ("?a = ?b", "time:08:00:00+09:00 time:17:00:00-06:00", FALSE),
    ("?a = ?b", "gYear:2020 gYear:2020Z", TRUE),
    ("?a >= ?b", "date:2020-01-01Z date:2020-01-01", TRUE),
    ("?a = ?b", "date:2020-01-01+01:00 date:2020-01-01", FALSE),
    ("?a = ?b", "date:2020-01-01Z date:2020-01-01", ERROR),
    ("xsd:date(?a) = ?b", "dt:2024-01-01T10:00:00Z date:2024-01-01", TRUE),
    ("?b != xsd:date(?a)", "date:2024-01-01 date:2024-01-01Z", FALSE),
    ("?a + ?b IN (1, ?c)", "date:2024-01-01Z ds:P1D date:2024-01-02", TRUE),
    ("?a + ?b = ?c", "ds:P1D ds:P1D duration:PT48H", TRUE),
    ("?a = ?b", "date:2020-01-01 dt:2020-01-01T00:00:00", FALSE),
    ("?a < ?b", "date:2020-01-01 dt:2021-01-01T00:00:00", ERROR),
    ("?a != ?b", "gYear:2020 2020", TRUE),
    ("?a != ?b", "gYear:20 2020", ERROR),
    ("?a = ?b", "dateTimeStamp:2020-01-02T00:00:00Z dt:2020-01-01T24:00:00Z", TRUE),
    ("?a < ?b", "dt:2020-01-01T00:00:00 dt:2020-01-01T00:00:00.0000000000000000001", TRUE),
    ("?a < ?b", f"date:0000-02-29 date:{10**30}-01-01", TRUE),
    ("?a = ?b", "ym:P0M ds:PT0S", TRUE),
    ("?a IN (1, ?b)", "duration:P1Y ym:P12M", TRUE),
    ("?a < ?b", "duration:P1M duration:P32D", TRUE),
    ("?a < ?b", "duration:P1M duration:P30D", ERROR),
    ("?a + ?b", "dt:2024-01-31T10:00:00+02:00 ym:P1M", "2024-02-29T10:00:00+02:00 dateTime"),
    ("?b + ?a", "date:0000-01-01 ds:-PT1S", "-0001-12-31 date"),
    ("?a + ?b", "date:2020-01-31 ds:PT23H", "2020-01-31 date"),
    ("?a + ?b", "time:23:30:00Z ds:P1DT45M0.5S", "00:15:00.5Z time"),
    ("?a + ?b", "time:23:30:00Z ym:P1M", ERROR),
    ("?a + ?b", "date:2020-01-31 1", ERROR),
    ("?a + ?b", "date:2021-02-29 ds:P1D", ERROR),
    ("?a - ?b", "date:2000-03-01 date:1999-03-01+05:00", "P366DT5H dayTimeDuration"),
    ("?a - ?b", "ym:P1M ds:P1D", ERROR),
    ("?a - ?b > ?c", "date:2020-03-01 date:2020-02-01 ds:P28D", TRUE),
    ("?a + ?b - ?b = ?a", "date:2020-03-01 ds:P400D", TRUE),
    ("YEAR(?a + ?b) + 1", "date:2020-12-31 ds:P1D", "2022 integer"),
    ("CONCAT(STR(?a + ?a), STR(DATATYPE(?a + ?a) = xsd:duration))", "duration:P1D", "P2Dtrue string"),
    ("-?a", "ds:PT36H", "-P1DT12H dayTimeDuration"),
    ("?a * ?b", "ym:P2Y11M 2.3e0", "P6Y9M yearMonthDuration"),
    ("?b * ?a", "ds:PT2H10M 2.1", "PT4H33M dayTimeDuration"),
    ("?a * ?b", "ym:-P1M 0.5", "P0M yearMonthDuration"),
    ("?a * ?b", "ds:PT1S double:NaN", ERROR),
    ("?a / ?b", "ds:PT1S 3", "PT0.333333333333333333S dayTimeDuration"),
    ("?a / ?b", "ds:PT1S double:INF", "PT0S dayTimeDuration"),
    ("?a / ?b", "ds:PT1S 0", ERROR),
    ("?a / ?b", "ym:P3Y4M ym:-P1Y4M", "-2.5 decimal"),
    ("?a / ?b", "ym:P1M ds:P1D", ERROR),
    ("FLOOR((?a - ?b) / ?c) + 1", "dt:2020-01-03T12:00:00 dt:2020-01-01T00:00:00 ds:P1D", "3 decimal"),
    ("YEAR(?a)", "gYear:-13798000000", "-13798000000 integer"),
    ("YEAR(?a)", "date:0000-02-29", "0 integer"),
    ("MONTH(?a)", "gYear:1984", ERROR),
    ("TZ(?a)", "gDay:---01+00:00", "+00:00 string"),
    ("ADJUST(?a, ?b)", "date:2002-03-07-07:00 ds:-PT10H", "2002-03-06-10:00 date"),
    ("ADJUST(?a, ?b)", 'time:10:00:00-07:00 ""', "10:00:00 time"),
    ("ADJUST(?a, ?b)", "time:10:00:00 ds:PT15H", ERROR),
    ("xsd:gYear(?a)", "date:1984-05-06Z", "1984Z gYear"),
    ("xsd:time(?a)", "date:1984-05-06", ERROR),
    ("xsd:date(?a)", "gYear:1984", ERROR),
    ("xsd:date(?a)", "dt:1999-12-31T24:00:00", "2000-01-01 date"),
    ("xsd:dateTime(?a)", "date:1984-05-06-00:00", "1984-05-06T00:00:00Z dateTime"),
    ("xsd:dateTime(?a)", '"1984-05-06"', ERROR),
    ("xsd:dateTimeStamp(?a)", '"1984-05-06T00:00:00"', ERROR),
    ("xsd:dateTimeStamp(?a)", "date:1984-05-06Z", "1984-05-06T00:00:00Z dateTimeStamp"),
    ("xsd:yearMonthDuration(?a)", "duration:P14M3D", "P1Y2M yearMonthDuration"),
    ("xsd:dayTimeDuration(?a)", '"P1M"', ERROR),
    ("xsd:duration(?a)", '"\\tPT90M"', "PT1H30M duration"),
    ("xsd:duration(?a)", '"P1DT"', ERROR),
    ("xsd:string(?a)", "dt:2020-01-01T10:00:00.500+00:00", "2020-01-01T10:00:00.5Z string"),
]


def term(short):
    datatype, colon, lexical = short.partition(":")
    return typed(SHORT.get(datatype, datatype), lexical) if colon and datatype.isalpha() else short


@pytest.fixture(scope="module")
def system():
    with system_with(regime="none") as empty:
        yield empty


@pytest.mark.parametrize(("expression", "arguments", "expected"), VALUES)
def test_value(system, expression, arguments, expected):
    assert both_ways(system, expression, *map(term, arguments.split())) == expected


@pytest.mark.parametrize(
    "ascending",
    [
        f"gYear:-{10**40} gYear:-{10**39} gYear:-0044 date:0987-01-01 gYearMonth:0987-02 dt:2020-01-01T00:00:00 "
        f"gYear:10000 date:{9 * 10**39}-01-01 date:{10**40}-01-01",
        "time:09:00:00+05:00 time:05:00:00Z time:04:00:00-02:00",
        "ds:-P1D ds:PT90M duration:PT2H ds:P27D ym:P1M ds:P32D ym:P11M duration:P1Y",
    ],
)
def test_order(system, ascending):
    lexicals = [short.partition(":")[2] for short in ascending.split()]
    values = f"VALUES ?x {{ {' '.join(sorted(map(term, ascending.split())))} }}"
    assert [value for (value,) in rows(system, f"SELECT ?x {{ {values} }} ORDER BY ?x")] == lexicals
    assert rows(system, f"SELECT (MIN(?x) AS ?l) (MAX(?x) AS ?h) {{ {values} }}") == [(lexicals[0], lexicals[-1])]


def test_sum_and_average(system):
    groups = ["ds:PT90M ds:PT2H", "ym:P1Y ym:P1M", "1 2", "ds:PT1H 1", "ds:PT1H UNDEF", "date:2020-01-01", "ds:1H"]
    values = " ".join(f"({key} {term(short)})" for key, group in enumerate(groups) for short in group.split())
    query = f"SELECT (SUM(?x) AS ?s) (AVG(?x + ?x) AS ?m) {{ VALUES (?k ?x) {{ {values} }} }} GROUP BY ?k ORDER BY ?k"
    assert rows(system, query) == [("PT3H30M", "PT3H30M"), ("P1Y1M", "P1Y1M"), ("3", "3"), *[("", "")] * 4]


def test_now(system):
    assert ask(system, f"FILTER (NOW() - (NOW() - {term('ds:P7D')}) = {term('ds:PT168H')})")


def test_rules_and_updates_compute_alike():
    data = f":a :from {term('date:2020-01-01')} ; :to {term('date:2020-03-01')} . :b :from 1 ; :to 99 ."
    rule = f"RULE {{ ?x a :Long }} WHERE {{ ?x :from ?f ; :to ?t FILTER (?t - ?f > {term('ds:P59D')}) }}"
    with system_with(data, rule) as system:
        system.update(
            PREFIXES + "INSERT { ?x :lasts ?d } WHERE { ?x a :Long ; :from ?f ; :to ?t BIND (?t - ?f AS ?d) }"
        )
        assert column(system, "SELECT ?d { ?x :lasts ?d }") == ["P60D"]


def random_moment(rng, datatype, zones):
    year = rng.choice(["1900", "1999", "2000", "2024", "0001", "12345"])
    month, day = rng.choice([("01", "31"), ("02", "28"), ("03", "01"), ("12", "31"), ("07", "04")])
    time = rng.choice(["00:00:00", "09:05:07.25", "12:00:00", "23:59:59.999"])
    layouts = {
        "dateTime": f"{year}-{month}-{day}T{time}",
        "date": f"{year}-{month}-{day}",
        "time": time,
        "gYearMonth": f"{year}-{month}",
        "gYear": year,
        "gMonthDay": f"--{month}-{day}",
        "gMonth": f"--{month}",
        "gDay": f"---{day}",
    }
    return typed(datatype, layouts[datatype] + rng.choice(zones))


def random_duration(rng, datatype):
    months = f"{rng.randrange(3)}Y{rng.randrange(15)}M"
    seconds = f"{rng.randrange(400)}DT{rng.randrange(30)}H{rng.choice(['', '61M', '0.125S'])}"
    body = {"duration": months + seconds, "yearMonthDuration": months, "dayTimeDuration": seconds}[datatype]
    return typed(datatype, f"{rng.choice(['', '-'])}P{body}")


MOMENTS = ["dateTime", "date", "time", "gYearMonth", "gYear", "gMonthDay", "gMonth", "gDay"]
DURATIONS = ["duration", "yearMonthDuration", "dayTimeDuration"]
EXPRESSIONS = [
    *(f"?a {operator} ?b" for operator in ("=", "<", ">=", "+", "-")),
    *(f"{name}(?a)" for name in ("YEAR", "MONTH", "DAY", "HOURS", "MINUTES", "SECONDS", "TIMEZONE", "TZ", "-")),
    *(f"xsd:{name}(?a)" for name in (*MOMENTS, *DURATIONS, "string")),
]


def random_value(rng, datatype, zones):
    return random_duration(rng, datatype) if datatype in DURATIONS else random_moment(rng, datatype, zones)


# pyoxigraph has no implicit time zone, so values either all have one or all lack it.
@pytest.mark.parametrize("zones", [[""], ["Z", "+14:00", "-05:30"]])
@pytest.mark.parametrize("seed", range(2))
def test_agrees_with_pyoxigraph(system, seed, zones):
    rng = random.Random(seed)
    kinds = [(kind, kind) for kind in MOMENTS + DURATIONS]
    kinds += [(kind, duration) for kind in [*MOMENTS[:3], *DURATIONS] for duration in DURATIONS]
    pairs = [tuple(random_value(rng, kind, zones) for kind in pair) for pair in kinds * 8]
    found, wanted = evaluated(system, EXPRESSIONS, pairs), by_pyoxigraph(EXPRESSIONS, pairs)
    for pair, ours, theirs in zip(pairs, found, wanted, strict=True):
        for expression, value, peer in zip(EXPRESSIONS, ours, theirs, strict=True):
            # It gives up on a few sums and casts that XPath defines. VALUES has those.
            if peer is not None or not expression.startswith(("?a +", "?a -", "xsd:yearMonth", "xsd:dayTime")):
                assert value == peer, (expression, pair)


@pytest.mark.parametrize("datatype", MOMENTS[:3])
def test_adjust_agrees_with_pyoxigraph(system, datatype):
    rng = random.Random(0)
    offsets = [typed("dayTimeDuration", offset) for offset in ("PT0S", "-PT10H", "PT5H30M", "PT14H", "P1D")]
    pairs = [(random_moment(rng, datatype, ["", "Z", "-07:00"]), offset) for offset in offsets * 8]
    assert evaluated(system, ["ADJUST(?a, ?b)"], pairs) == by_pyoxigraph(["ADJUST(?a, ?b)"], pairs)


@pytest.mark.parametrize("datatype", MOMENTS + DURATIONS)
def test_sorting_never_contradicts_comparison(system, datatype):
    rng = random.Random(0)
    terms = [random_value(rng, datatype, ["", "Z", "+14:00", "-05:30"]) for _ in range(40)]
    query = f"SELECT (STR(?x) AS ?text) {{ VALUES ?x {{ {' '.join(terms)} }} }} ORDER BY ?x"
    ordered = [typed(datatype, text) for (text,) in rows(system, query)]
    verdicts = {verdict for (verdict,) in evaluated(system, ["?a <= ?b"], list(pairwise(ordered)))}
    assert verdicts - {ERROR} == {TRUE}


@pytest.mark.parametrize("digits", [1001, 5000])
def test_very_long_values_are_values_like_any_other(digits):
    long = "9" * digits
    data = f"""
        :a :v 1 . :b :v "2020-01-01T00:00:00.{long}"^^xsd:dateTime . :c :v "{long}-01-01"^^xsd:date .
        :d :v "PT0.{long}S"^^xsd:duration . :e :v "P{long}D"^^xsd:duration .
    """
    with system_with(data, regime="none") as stored:
        assert column(stored, "SELECT ?s { ?s :v ?v } ORDER BY ?v") == list("abcde")
        assert column(stored, "SELECT ?s { ?s :v ?v FILTER (?v = 1) }") == ["a"]
        assert ask(stored, f':c :v ?v FILTER (STR(YEAR(?v)) = "{long}" && STR(xsd:gYear(?v)) = "{long}")')
