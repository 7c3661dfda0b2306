"""Writes triples as RDF/XML that any XML parser reads back."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from tempfile import SpooledTemporaryFile

import pyarrow as pa
import pyarrow.compute as pc

from quadchase.errors import UnsupportedError
from quadchase.syntax.documents.columns import join_rows, spell
from quadchase.syntax.documents.findings import clipped
from quadchase.syntax.documents.rdfxml import xml
from quadchase.syntax.documents.rdfxml.tags import NOT_PROPERTIES
from quadchase.syntax.encoding import BLOCK
from quadchase.terms import RDF, XSD, Term, is_blank, is_literal, split_literal

NOT_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
_HINT = "ask for Turtle or N-Triples"
_OPENING = f'<?xml version="1.0" encoding="UTF-8"?>\n<rdf:RDF xmlns:rdf="{RDF.base}">\n'
_CLOSE_NODE = "\t</rdf:Description>\n"
_RESERVED_NAMESPACES = (xml.NAMESPACE, "http://www.w3.org/2000/xmlns/")
_IN_MEMORY = 64 << 20


@lru_cache(maxsize=4096)
def _fits(char: str, first: bool) -> bool:
    return char not in ":/" and xml.is_name(char if first else f"a{char}")


@lru_cache(maxsize=256)
def _element(predicate: Term) -> tuple[str, str]:
    """The name of the element, and the declaration that it needs."""
    value = predicate[1:-1]
    run = len(value)
    while run and _fits(value[run - 1], False):
        run -= 1
    for start in range(run, len(value)) if predicate not in (*NOT_PROPERTIES, RDF.li) else ():
        namespace, local = value[:start], value[start:]
        if _fits(value[start], True) and namespace not in _RESERVED_NAMESPACES:
            return (f"rdf:{local}", "") if namespace == RDF.base else (local, f" xmlns={xml.quoted(namespace)}")
    detail = f"RDF/XML cannot write the predicate {clipped(predicate)}"
    if cause := xml.newer_letter(value[run - 1]):
        detail += f": {cause}"
    raise UnsupportedError(detail, hint=_HINT)


def _node(term: Term, attribute: str) -> str:
    return f' rdf:nodeID="{term[2:]}"' if is_blank(term) else f" rdf:{attribute}={xml.quoted(term[1:-1])}"


def _value(term: Term) -> str:
    if not is_literal(term):
        return f"{_node(term, 'resource')}/>\n"
    lexical, datatype, language = split_literal(term)
    if found := re.search(NOT_XML, lexical):
        detail = f"a literal holds the control character U+{ord(found[0]):04X}, which XML cannot carry: {clipped(term)}"
        raise UnsupportedError(detail, hint=_HINT)
    if language:
        return f' xml:lang="{language}">{xml.escaped(lexical)}'
    return f"{'' if datatype == XSD.string else _node(datatype, 'datatype')}>{xml.escaped(lexical)}"


def _descriptions(s: pa.Array, p: pa.Array, o: pa.Array) -> bytes:
    subjects = spell(s, lambda term: f"\t<rdf:Description{_node(term, 'about')}>\n")
    changes = pc.not_equal(subjects[1:], subjects[:-1])
    nothing, yes = pa.scalar("", pa.large_string()), pa.array([True])
    literal = pc.starts_with(o.cast(pa.large_string()), '"')
    return join_rows(
        [
            pc.if_else(pa.concat_arrays([yes, changes]), subjects, nothing),
            spell(p, lambda term: "\t\t<" + "".join(_element(term))),
            spell(o, _value),
            pc.if_else(literal, spell(p, lambda term: f"</{_element(term)[0]}>\n"), nothing),
            pc.if_else(pa.concat_arrays([changes, yes]), pa.scalar(_CLOSE_NODE, pa.large_string()), nothing),
        ]
    )


def write_few(quads: list[tuple[Term, Term, Term, Term]]) -> bytes:
    """What `write` gives for one batch."""
    parts = [_OPENING]
    for subject, triples in groupby(quads, itemgetter(1)):
        parts.append(f"\t<rdf:Description{_node(subject, 'about')}>\n")
        for _, _, p, o in triples:
            name, declaration = _element(p)
            parts.append(f"\t\t<{name}{declaration}{_value(o)}")
            if is_literal(o):
                parts.append(f"</{name}>\n")
        parts.append(_CLOSE_NODE)
    return "".join([*parts, "</rdf:RDF>\n"]).encode()


def write(batches: Iterable[list[pa.Array]]) -> Iterator[bytes]:
    """From batches of the columns g, s, p and o. Nothing comes out until all is known to fit."""
    with SpooledTemporaryFile(_IN_MEMORY) as spool:
        spool.write(_OPENING.encode())
        for _, s, p, o in batches:
            spool.write(_descriptions(s, p, o))
        spool.write(b"</rdf:RDF>\n")
        spool.seek(0)
        while block := spool.read(BLOCK):
            yield block
