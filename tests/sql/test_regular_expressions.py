"""REGEX and REPLACE follow XPath, whichever matcher runs them and wherever the pattern comes from."""

import random

import pytest

from expressions import both_ways, by_pyoxigraph, evaluated, string
from quadchase import QuadchaseError
from quadchase.store.session import Deadline
from quadchase.xpath import matching
from support import PREFIXES, ask, column, system_with

pytestmark = pytest.mark.usefixtures("sql_or_usual")

# A pattern, its flags, texts that it matches and texts that it does not.
SEARCHES = [
    (r"^\w+$", "", ["Größe_٣", "e\u0301"], ["a b", "a-b", "«"]),
    (r"^[\W\d]+$", "", ["«٣ »"], ["é"]),
    (r"^[^\W\d]$", "", ["é"], ["٣", " "]),
    (r"^[\S]$", "", ["\f", "\xa0"], [" ", "\r"]),
    (r"^[\I][\C]$", "", ["1 "], ["a ", "1a"]),
    (r"\bÉté\b", "", ["un Été", "Été."], ["unÉté", "Étés"]),
    (r"\bt\b", "", ["a t", "é t"], ["été", "at"]),
    (r"a\B", "", ["aé", "ab"], ["a", "é a"]),
    (r"^[\s-z]$", "", ["-", "z", " "], ["B", "y"]),
    (r"^[\w-.]+$", "", ["é.b-c"], ["a b"]),
    (r"^[+-\d]$", "", ["+", "-", "5"], [","]),
    (r"^[a-c-e]$", "", ["-", "e"], ["d"]),
    (r"^[a-z-[aeiou]]+$", "", ["rhythm"], ["rhyme"]),
    (r"^[\p{L}-[\p{Lu}-[É]]]$", "", ["é", "É"], ["È", "1"]),
    (r"^[^a-c-[0-9]]$", "", ["d"], ["a", "5"]),
    (r"[a-[a]]", "", [], ["a", ""]),
    (r"^[a&&b]$", "", ["&", "a"], ["c"]),
    (r"\p{Cn}", "", ["\u0378"], ["a", "\ue000"]),
    (r"^\p{C}$", "", ["\u0378", "\0"], ["a"]),
    (r"^\p{IsGreek}\P{IsBasicLatin}\p{IsLatin-1Supplement}$", "", ["λжé"], ["λaé"]),
    (r"\p{IsPrivateUse}", "", ["\ue000", "\U000f0000"], ["a"]),
    (r"^\w{2,600}$", "", ["é" * 600, "a" * 600], ["é" * 601, "a" * 601, "a"]),
    (r"^(ab){1200}$", "", ["ab" * 1200], ["ab" * 1199]),
    (r"^(a{50}){50}$", "", ["a" * 2500], ["a" * 2499]),
    (r"^a{1,99999999999999999999}$", "", ["aaa"], [""]),
    (r"^(.)(.)\2\1$", "", ["éaaé"], ["abab", "abBA"]),
    (r"^(é)\1$", "i", ["éÉ"], ["ée"]),
    (r"^(a)?b\1$", "", ["b", "aba"], ["ab"]),
    (r"^(a)\10$", "", ["aa0"], ["aa"]),
    (r"^(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)\10$", "", ["abcdefghijj"], ["abcdefghija0"]),
    (r"^[A-Z-[IO]]$", "i", ["a", "\u212a"], ["i", "O"]),
    (r"^[^q]\p{Lu}$", "i", ["aB"], ["QB", "ab"]),
    (r"^a$", "", ["a"], ["a\n"]),
    (r"^$", "m", ["", "a\n\nb"], ["a\n"]),
    (r"^b$", "m", ["a\nb\n", "é\nb"], ["a\rb"]),
    (r"^a.b$", "s", ["a\nb", "a😀b"], ["ab"]),
    (r"a \ s b[ ]#", "x", ["a b #"], ["ab#", "a b#"]),
    (r"A.(", "qi", ["a.("], ["ab("]),
    (r"(?i)é(?-i:b)c", "", ["ÉbC"], ["ÉBC"]),
    (r"\Aa\/\x41\u00e9\Q.*\E[[:digit:]][[(]{x}\z", "", ["a/Aé.*1[{x}"], ["a/Aéxx1[{x}"]),
    (r"^\p{^N}\P{^N}$", "", ["a1", "é٣"], ["11", "aa"]),
    (r"^[^\0]\040\101[\102]$", "", ["x AB"], ["\0 AB"]),
    (r"^[[:^digit:]]+$", "", ["aé"], ["a1"]),
    (r"(?<![aé])b(?=c)", "", ["bc", "abc bc"], ["ébc", "abc", "b"]),
    (r"^(?!.*x)..(?<=b)", "", ["ab"], ["abx", "ba"]),
]
REPLACEMENTS = [
    ("ab cé", r"\b\w*", "<$0>", "", "<ab> <cé>"),
    ("ab cd", r"\b\w*", "<$0>", "", "<ab> <cd>"),
    ("ab cé", r"\b\w*?", "|", "", "|ab| |cé|"),
    ("ab cd", r"\b\w*?", "|", "", "|ab| |cd|"),
    ("ééé", r"^é|\bx", "-", "", "-éé"),
    ("1234567", r"(?<=\d)(?=(\d{3})+$)", ",", "", "1,234,567"),
    ("aaa", "(?<=a)a", "b", "", "abb"),
    ("<a><b>", "(?U)<.+>", "x", "", "xx"),
    ("<a><b>", "(?U:<.+?>)", "x", "", "x"),
    ("Crème-brûlée 2", r"[\W_]+", "", "", "Crèmebrûlée2"),
    ("été à Orléans", r"\b(\w)", "[$1]", "", "[é]té [à] [O]rléans"),
    ("aabcc", r"(.)\1", "$1", "", "abc"),
    ("abc", "b", "$0$1$9", "", "abc"),
    ("abc", "(b)", r"$10\$\\$01", "", "ab0$\\bc"),
    ("abcdefghijk", "(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)(k)", "$11$10$12", "", "kja2"),
    ("ab", "(a)|(b)", "<$2>", "", "<><b>"),
    ("a.b", ".", r"$1\ ", "q", r"a$1\ b"),
    ("aaa", "a+?", "b", "", "bbb"),
    ("a\nb\n", "^.", "-", "m", "-\n-\n"),
]
MALFORMED = ["(", "a)", "[a", "[]", "*a", "a**", "a{2,1}", "a{,2}", "[z-a]", "[a[b]]", r"\1(a)", r"(a\1)", r"\y", "\\"]
MALFORMED += [r"\p{IsNowhere}", r"\p{Lx}", r"\x{110000}", "(?>a)", "[a-[b]c]"]


@pytest.fixture(scope="module")
def system():
    with system_with(regime="none") as empty:
        yield empty


def refusal(system, condition, **options):
    with pytest.raises(QuadchaseError) as caught:
        ask(system, f"FILTER ({condition})", **options)
    return caught.value


@pytest.mark.parametrize(("pattern", "flags", "hits", "misses"), SEARCHES, ids=lambda value: ascii(value)[:30])
def test_search(system, pattern, flags, hits, misses):
    pattern, flags = string(pattern), string(flags)
    rows = [(string(text), pattern, flags) for text in hits + misses]
    found = evaluated(system, [f"REGEX(?a, {pattern}, {flags})", "REGEX(?a, ?b, ?c)"], rows)
    assert found == [["true boolean"] * 2] * len(hits) + [["false boolean"] * 2] * len(misses)


@pytest.mark.parametrize("case", REPLACEMENTS, ids=ascii)
def test_replace(system, case):
    assert both_ways(system, "REPLACE(?a, ?b, ?c, ?d)", *map(string, case[:4])) == f"{case[4]} string"


def test_python_keeps_the_language_and_the_errors(system):
    expressions = [r'LANG(REPLACE(?a, "(a)\\1", "b"))', r'REGEX(?a, "(a)\\1")']
    found = evaluated(system, expressions, [('"aa"@en',), ("1",), ("UNDEF",)])
    assert found == [["en string", "true boolean"], [None, None], [None, None]]


@pytest.mark.parametrize(
    "call",
    [
        *(f"REGEX(?x, {string(pattern)})" for pattern in MALFORMED),
        'REGEX(?x, ?y, "g")',
        'REGEX(?x, "a"@en)',
        "REGEX(?x, 1)",
        'REGEX(?x, CONCAT("(", STR(1)))',
        'REPLACE(?x, "(?!a)", "")',
        'REPLACE(?x, "a*", ?y)',
        'REPLACE(?x, ?y, "$")',
        r'REPLACE(?x, "a", "\\1")',
    ],
)
def test_constants_that_cannot_work_are_refused_with_their_place(system, call):
    error = refusal(system, f"\n  {call}")
    assert (error.code, error.line, error.column) == ("syntax", 2, 3)


def test_an_update_is_refused_too(system):
    with pytest.raises(QuadchaseError, match="not closed"):
        system.update(PREFIXES + 'DELETE { ?s ?p ?o } WHERE { ?s ?p ?o FILTER (!REGEX(?o, "(")) }')


def test_a_malformed_pattern_in_the_data_is_a_type_error(system):
    rows = [(string(pattern),) for pattern in MALFORMED]
    assert evaluated(system, ['REGEX("a", ?a)', 'REPLACE("a", ?a, "")'], rows) == [[None, None]] * len(rows)


@pytest.mark.parametrize("pattern", ["((a{999}){999}){999}", "(" * 60 + "a" + ")" * 60])
@pytest.mark.parametrize("form", ['"{}"', 'LCASE("{}")'])
def test_what_is_too_much_is_refused_wherever_it_comes_from(system, pattern, form):
    assert refusal(system, f'REGEX("ab", {form.format(pattern)})').code == "unsupported"


ENDLESS = rf'"{"a" * 60}!", "^(a|aa)+(a|aa)+\\1\\2$"'


@pytest.mark.parametrize("call", [f"REGEX({ENDLESS})", f'REPLACE({ENDLESS}, "")'])
def test_backtracking_obeys_the_timeout(system, call):
    assert refusal(system, call, timeout=0.3).code == "timeout"


def test_backtracking_ends_without_a_timeout(system, monkeypatch):
    monkeypatch.setattr(matching, "MAX_SECONDS", 0.1)
    assert "backtracks too much" in refusal(system, f"REGEX({ENDLESS})").detail


@pytest.mark.parametrize("sql_or_usual", ["sql"], indirect=True)
def test_nested_repetition_needs_no_backtracking(system, monkeypatch):
    calls = []
    monkeypatch.setattr(matching, "matches", lambda *arguments: calls.append(arguments))
    assert both_ways(system, "REGEX(?a, ?b)", string("a" * 5000 + "!"), string(r"^(\w|\w\w)+\b$")) == "false boolean"
    assert not calls


def test_a_match_that_is_slow_on_the_index_goes_to_sql(system):
    assert not ask(system, f"FILTER REGEX({string('a' * 5000 + '!')}, '^(a|aa)+$')", timeout=60)


def test_a_rule_matches_as_a_query_does():
    rule = r'RULE { ?x a :Stutter } WHERE { ?x :says ?text FILTER REGEX(?text, "\\b(\\w+) \\1\\b", "i") }'
    with system_with(':a :says "Très très bien" . :b :says "le lé lée" .', rule) as system:
        assert column(system, "SELECT ?x { ?x a :Stutter }") == ["a"]


ALPHABET = "abABéÉжЖ٣1_ -.«"
SETS = [r"\w", r"\W", r"\d", r"\D", r"\s", r"\S", r"\p{L}", r"\P{L}", r"\p{P}", r"\P{Nd}"]


def random_class(rng, depth=1):
    """As XPath writes it, and as pyoxigraph does."""
    members = rng.sample([*SETS, "a-b", "A-Z", "é", "а-я", "_", r"\-", "."], rng.randint(1, 3))
    start = "[" + rng.choice(["", "^"]) + "".join(members)
    if depth and rng.random() < 0.3:
        ours, theirs = random_class(rng, depth - 1)
        return f"{start}-{ours}]", f"[{start}]--{theirs}]"
    return f"{start}]", f"{start}]"


def random_pattern(rng, depth=2):
    """Each piece takes a character, since matchers differ in what an empty repetition captures."""
    pieces = []
    for place in range(rng.randint(1, 3)):
        kind = rng.choice(["single", "single", "class", "group" if depth else "class"])
        if kind == "group":
            branches = zip(random_pattern(rng, depth - 1), random_pattern(rng, depth - 1), strict=True)
            atom = [f"({first}|{second})" for first, second in branches]
        else:
            atom = random_class(rng) if kind == "class" else [rng.choice([*SETS, *"abÉж ."])] * 2
        quantifier = rng.choice(["", "", "", "+", "+?", "{1,2}", *(["?", "*", "*?"] if place else [])])
        anchor = rng.choice([*[""] * 12, r"\b", r"\B", "$" if place else "^"])
        pieces.append([anchor + form + quantifier for form in atom])
    return tuple(map("".join, zip(*pieces, strict=True)))


@pytest.mark.parametrize("flags", ["", "i"])
@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_pyoxigraph(system, seed, flags):
    rng = random.Random(seed)
    texts = ["".join(rng.choices(letters, k=rng.randint(0, 7))) for letters in [ALPHABET, "abA1_ -"] * 10]
    rows = [(string(text),) for text in texts]
    ours, theirs = zip(*(random_pattern(rng) for _ in range(12)), strict=True)

    def calls(patterns):
        forms = ['REGEX(?a, {}, "{}")', 'REPLACE(?a, {}, "<$0|$1>", "{}")']
        return [form.format(string(pattern), flags) for pattern in patterns for form in forms]

    wanted = by_pyoxigraph(calls(theirs), rows)
    assert {"true boolean", "false boolean"} <= {value for row in wanted for value in row}
    assert evaluated(system, calls(ours), rows) == wanted
    for text, row in zip(texts, wanted, strict=True):
        backtracked = [f"{matching.replace(Deadline(), text, pattern, flags, '<$0|$1>')} string" for pattern in ours]
        assert backtracked == row[1::2], text
