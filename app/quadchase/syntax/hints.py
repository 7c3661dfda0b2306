"""Hints for common slips, told from the text on both sides of the place where a parser stops."""

import re
from collections.abc import Iterable

from quadchase.terms import XSD, Term, plain

_NEWER = "quadchase reads RDF 1.1 and SPARQL 1.1"
_QUOTED = f"{_NEWER}, which have no quoted triples: use rdf:Statement, or put the triple in a named graph"
_MODIFIERS = "the order is FROM, WHERE, GROUP BY, HAVING, ORDER BY, then LIMIT and OFFSET, each at most once"

# Forms that no text may hold, whatever the parser wanted. They are tried on the text from the token on.
_NEVER = {
    r"<<|\{\||\|\}": _QUOTED,
    r"@prefix\b": "write PREFIX, with no '@' and no final dot",
    r"@base\b": "write BASE, with no '@' and no final dot",
    r"(VERSION|LATERAL)\b": _NEWER,
    r"[“”‘’„`]": "write a string between straight quotes, \" or '",
    r"[\xa0\u2000-\u200b\u202f\u3000\ufeff]": "this is not a plain space: type it again",
    r"//|/\*|-- ": "a comment starts with '#'",
    r"AND\b|&(?!&)": "write && for 'and'",
    r"OR\b": "write || for 'or'",
    r"I?LIKE\b": "use CONTAINS, STRSTARTS or REGEX",
    r"IS\s+(NOT\s+)?NULL\b": "use BOUND(?x) or !BOUND(?x)",
    r"BETWEEN\b": "write ?x >= 1 && ?x <= 9",
}
# What the parser wanted, the end of the text before the token, and the start of the text from it.
_SLIPS = [
    ("", r"\{", r"\|", _QUOTED),
    ("", r"@[a-z-]+", r"--(ltr|rtl)", f"{_NEWER}, whose strings have no direction"),
    (r"'\)'|an expression", "", r"!?~", 'match a pattern with REGEX(?x, "pattern")'),
    ("", "", r"~", _QUOTED),
    ("", r"=", r"=", "write = for equality"),
    ("", r"=", r"[<>]", "write <= or >="),
    (r"'\)'", "", r"<>", "write != for 'not equal'"),
    (r"'\)'", "", r"<[^\s>]*(&&|\|\|)", "put a space after '<', or it starts an IRI"),
    (r"'\)'", "", r"<[\s\d?$\"'(+-]|<=|[>!=]", "compare two values at a time, and join the tests with &&"),
    (r"'\)'", "", r"\|", "write || for 'or'"),
    (r"'\)'", "", r"%", "SPARQL has no remainder: write ?a - ?b * FLOOR(?a / ?b)"),
    (r"'EXISTS'", r"NOT\s*", r"\{", "write FILTER NOT EXISTS { … }"),
    (r"'EXISTS'", r"NOT\s*", "", "write ! for 'not'"),
    (r"'AS'", r"(SELECT|DISTINCT|REDUCED)\s*\(\s*[?$]\w+\s*", r"[),?$]", "drop the brackets around plain variables"),
    (r"'AS'", "", "", "name the value: (expression AS ?name)"),
    (r"'\(' or a function", r"FILTER\s*", "", "put the condition in brackets: FILTER (?x > 1)"),
    (r"'\('", r"\b(ASC|DESC)\s*", "", "write ORDER BY DESC(?x)"),
    (r"'\('", r"BIND\s*", "", "write BIND (expression AS ?name)"),
    (r"a predicate|a variable, an IRI", "", r"\{\s*\d*,?\d*\s*\}", "a path repeats with ?, * or +, and has no counts"),
    (r"a pattern", "", r"(NOT\s+)?EXISTS\b", "put FILTER before it"),
    (r"a pattern", "", r"SELECT\b", "a subquery needs braces of its own: { SELECT … }"),
    (r"a pattern", "", r"UNION\b", "put each side in braces: { … } UNION { … }"),
    (r"a pattern", "", r"(GROUP|HAVING|ORDER|LIMIT|OFFSET)\b", "close the pattern with '}' first"),
    (r"the end", "", r"(FROM|WHERE|GROUP|HAVING|ORDER|LIMIT|OFFSET)\b", _MODIFIERS),
    (r"the end", "", r"FILTER\b", "a FILTER stands inside the braces"),
    (r"the end", r"[\w)]\s*", ",", "separate the keys with spaces, not commas"),
    (r"SELECT|an update|RULE", r">\s*", r"[.;]", "PREFIX and BASE end with no mark"),
    ("", "", r"<(?![^\s<>\"{}|^`]*>)", "an IRI ends with '>' and holds no space"),
]
_NEWER_FUNCTIONS = "TRIPLE ISTRIPLE SUBJECT PREDICATE OBJECT LANGDIR HASLANG HASLANGDIR STRLANGDIR"
_OTHER_NAMES = {
    "LOWER": "LCASE",
    "LOWERCASE": "LCASE",
    "UPPER": "UCASE",
    "UPPERCASE": "UCASE",
    "LEN": "STRLEN",
    "LENGTH": "STRLEN",
    "STRINGLENGTH": "STRLEN",
    "STRING": "STR",
    "STARTSWITH": "STRSTARTS",
    "ENDSWITH": "STRENDS",
    "MATCHES": "REGEX",
    "AVERAGE": "AVG",
    "TODAY": "NOW",
    "CURRENTDATE": "NOW",
    "CURRENTDATETIME": "NOW",
    "CURRENTTIMESTAMP": "NOW",
    "GETDATE": "NOW",
    "TRIM": "REPLACE",
}


def for_any_place(text: str, place: int) -> str | None:
    return next(
        (hint for form, hint in _NEVER.items() if re.match(form, text[place : place + 40], re.IGNORECASE)), None
    )


def for_slip(text: str, place: int, wanted: str) -> str | None:
    before, after = text[max(place - 40, 0) : place], text[place : place + 2000]
    for expected, end, start, hint in _SLIPS:
        around = re.search(rf"(?:{end})\Z", before, re.IGNORECASE) and re.match(start, after, re.IGNORECASE)
        if around and re.search(expected, wanted):
            return hint
    return None


def for_cast(function: Term, casts: Iterable[Term]) -> str | None:
    """For a function in XSD's namespace that is not known."""
    from difflib import get_close_matches

    namespace, _, name = plain(function).partition("#")
    if namespace != plain(XSD.string).partition("#")[0]:
        return None
    names = {known.lower(): known for known in (plain(cast).partition("#")[2] for cast in casts)}
    close = get_close_matches(name[:40].lower(), names, 1, 0.7)
    return f"try xsd:{names[close[0]]}" if close else None


def for_function(name: str, known: list[str]) -> str | None:
    """For a function that is not known, by its keyword or by the end of its IRI."""
    from difflib import get_close_matches

    name = re.sub("[^A-Z0-9]", "", name.upper())
    if name in _NEWER_FUNCTIONS.split():
        return _NEWER
    close = [_OTHER_NAMES[name]] if name in _OTHER_NAMES else get_close_matches(name[:40], known, 1, 0.75)
    return f"try {close[0]}" if close else None
