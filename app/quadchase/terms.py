"""RDF terms as strings.

A term is written as in N-Triples, except that a literal's lexical form is not escaped: it runs from the
first quote to the last. Each term so has one spelling, which SQL can take apart without a parser.
"""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, TypeAlias

Term: TypeAlias = str

DEFAULT_GRAPH: Term = ""
INVENTED_PREFIX = "_:qc_"


class Namespace:
    """The terms of one vocabulary. `RDF.type` is the term for that IRI."""

    def __init__(self, base: str) -> None:
        self.base = base

    def __getattr__(self, name: str) -> Term:
        if name.startswith("__"):
            raise AttributeError(name)
        return self[name]

    def __getitem__(self, name: str) -> Term:
        return f"<{self.base}{name}>"


RDF = Namespace("http://www.w3.org/1999/02/22-rdf-syntax-ns#")
RDFS = Namespace("http://www.w3.org/2000/01/rdf-schema#")
OWL = Namespace("http://www.w3.org/2002/07/owl#")
XSD = Namespace("http://www.w3.org/2001/XMLSchema#")
SWRL = Namespace("http://www.w3.org/2003/11/swrl#")
QC = Namespace("urn:quadchase:")
PREFIXES = {"rdf": RDF.base, "rdfs": RDFS.base, "owl": OWL.base, "xsd": XSD.base, "qc": QC.base}

_STRING = XSD.string
_LANG_STRING = RDF.langString


class Literal(NamedTuple):
    """The parts of a literal."""

    lexical: str
    datatype: Term
    language: str


def iri(value: str) -> Term:
    return f"<{value}>"


def literal(lexical: str, datatype: Term = _STRING, language: str = "") -> Term:
    if language:
        return f'"{lexical}"@{language.lower()}'
    return f'"{lexical}"' if datatype == _STRING else f'"{lexical}"^^{datatype}'


def is_iri(term: Term) -> bool:
    return term.startswith("<")


def is_literal(term: Term) -> bool:
    return term.startswith('"')


def is_blank(term: Term) -> bool:
    return term.startswith("_")


def split_literal(term: Term) -> Literal:
    lexical, _, suffix = term[1:].rpartition('"')
    if suffix.startswith("@"):
        return Literal(lexical, _LANG_STRING, suffix[1:])
    return Literal(lexical, suffix[2:] or _STRING, "")


def plain(term: Term) -> str:
    """An IRI without its brackets, a literal's lexical form, or a blank node's `_:label`."""
    if is_literal(term):
        return split_literal(term).lexical
    return term[1:-1] if is_iri(term) else term


_ECHARS = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f", '"': '"', "'": "'", "\\": "\\"}
_ESCAPES = {code: f"\\u{code:04X}" for code in (*range(0x20), 0x7F, 0xFFFE, 0xFFFF)} | {
    ord(char): f"\\{letter}" for letter, char in _ECHARS.items() if letter != "'"
}
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.?))", re.DOTALL)


def _unescape_one(match: re.Match[str]) -> str:
    if digits := match[1] or match[2]:
        code = int(digits, 16)
        if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
            raise ValueError(f"{match[0]} is not a Unicode character")
        return chr(code)
    if match[3] not in _ECHARS:
        raise ValueError(f"{match[0]} is not an escape sequence")
    return _ECHARS[match[3]]


def unescape(text: str) -> str:
    """Undo Turtle's string escapes; raises ValueError for a bad one."""
    return _ESCAPE.sub(_unescape_one, text) if "\\" in text else text


def ntriples(term: Term) -> str:
    if not is_literal(term):
        return term
    end = term.rindex('"')
    return f'"{term[1:end].translate(_ESCAPES)}{term[end:]}'


def nquad(subject: Term, predicate: Term, obj: Term, graph: Term = DEFAULT_GRAPH) -> str:
    return " ".join(ntriples(term) for term in (subject, predicate, obj, graph) if term) + " ."


def merged_prefixes(weaker: Mapping[str, str], stronger: Mapping[str, str]) -> dict[str, str]:
    """One name for each namespace: of the stronger ones if they have any, and else the first."""
    names: dict[str, str] = {}
    for name, base in (*stronger.items(), *(pair for pair in weaker.items() if pair[0] not in stronger)):
        names.setdefault(base, name)
    return {name: base for base, name in names.items()}


def shortener(prefixes: Mapping[str, str]) -> Callable[[Term], str]:
    """A function that writes a term as N-Triples does, but an IRI with the longest of these namespaces that fits."""
    names = {base: name for name, base in merged_prefixes(PREFIXES, prefixes).items()}
    bases = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    prefixed = re.compile(rf"<({bases})((?:[\w:%](?:[\w:%.-]*[\w:%-])?)?)>")

    def shortened(term: Term) -> str:
        if is_literal(term) and term.endswith(">"):
            datatype = split_literal(term).datatype
            return ntriples(term).removesuffix(datatype) + shortened(datatype)
        return f"{names[found[1]]}:{found[2]}" if (found := prefixed.fullmatch(term)) else ntriples(term)

    return shortened


def short(term: Term) -> str:
    """The term for a message, with a standard prefix where one fits."""
    for prefix, base in PREFIXES.items():
        if term.startswith(base, 1) and is_iri(term):
            return f"{prefix}:{term[len(base) + 1 : -1]}"
    return ntriples(term) or "the default graph"


def some(terms: Collection[Term], most: int = 3) -> str:
    """The first few for a message."""
    first = ", ".join(map(short, sorted(terms)[:most]))
    return f"{first} and {len(terms) - most} more" if len(terms) > most else first
