"""Writes quads in any RDF syntax, as a stream."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc
import pyoxigraph

from quadchase.datatypes import NAME_REST, NAME_START
from quadchase.errors import UnsupportedError
from quadchase.syntax import formats
from quadchase.syntax.formats import Syntax
from quadchase.terms import PREFIXES, RDF, Term, ntriples

NOT_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
_RESERVED_IN_XML = "RDF ID about parseType resource nodeID datatype Description li aboutEach aboutEachPrefix bagID"


def spell(column: pa.Array, render: Callable[[Term], str], missing: str = "") -> pa.Array:
    """The column with each distinct term rendered once."""
    encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
    spelled = pa.array([render(term) for term in encoded.dictionary.to_pylist()], pa.large_string())
    return spelled.take(encoded.indices).fill_null(missing)


def join_rows(parts: list[pa.Array | str], between: str = "") -> bytes:
    """Each row's parts end to end, and `between` from one row to the next."""
    text = pa.large_string()
    columns = [pa.scalar(part, text) if isinstance(part, str) else part for part in parts]
    rows = pc.binary_join_element_wise(*columns, pa.scalar("", text))
    whole = pa.LargeListArray.from_arrays([0, len(rows)], rows)
    return bytes(pc.binary_join(whole, pa.scalar(between, text))[0].as_buffer())


def _lines(columns: list[pa.Array], graphs: bool) -> bytes:
    g, *triple = columns
    parts = [spell(column, lambda term: ntriples(term) + " ") for column in triple]
    if graphs:
        parts.append(spell(g, lambda term: term and term + " "))
    return join_rows([*parts, ".\n"])


def _check_xml(columns: list[pa.Array], lines: bytes) -> None:
    hint = "ask for Turtle or N-Triples"
    reserved = {RDF[name] for name in _RESERVED_IN_XML.split()}
    for predicate in columns[2].cast(pa.large_string()).unique().to_pylist():
        if predicate in reserved or not re.search(rf"[{NAME_START}_][{NAME_START}_{NAME_REST}.\-]*>$", predicate):
            raise UnsupportedError(f"RDF/XML cannot write the predicate {predicate}", hint=hint)
    if b"\\" in lines and pc.any(pc.match_substring_regex(columns[3].cast(pa.large_string()), NOT_XML)).as_py():
        raise UnsupportedError("a literal holds a control character that XML cannot carry", hint=hint)


def _whole(lines: bytes, syntax: Syntax, prefixes: dict[str, str] | None = None) -> bytes:
    out = io.BytesIO()
    quads = pyoxigraph.parse(lines, formats.NQUADS.codec, lenient=True)
    pyoxigraph.serialize(quads, out, syntax.codec, prefixes=prefixes)
    return out.getvalue()


def write_quads(
    batches: Iterable[list[pa.Array]], syntax: Syntax, graphs: bool, prefixes: dict[str, str] | None = None
) -> Iterator[bytes]:
    """From batches of the columns g, s, p and o. Without `graphs`, the first column is ignored."""
    pieces = ((columns, _lines(columns, graphs)) for columns in batches if len(columns[0]))
    if syntax in (formats.NQUADS, formats.NTRIPLES):
        yield from (lines for _, lines in pieces)
    elif syntax is formats.JSONLD:
        # Each batch is printed as a document of its own, whose content then joins one array.
        opening = b"["
        for _, lines in pieces:
            yield opening + _whole(lines, syntax).strip().removeprefix(b"[").removesuffix(b"]")
            opening = b",\n"
        yield b"[]\n" if opening == b"[" else b"]\n"
    elif syntax is formats.RDFXML:
        closing = b"</rdf:RDF>"
        started = False
        for columns, lines in chain(pieces, [([], b"")]):
            if columns:
                _check_xml(columns, lines)
            text = _whole(lines, syntax).rstrip().removesuffix(closing).replace(b"\r", b"&#13;")
            yield text[text.index(b">", text.index(b"<rdf:RDF")) + 1 :] if started else text
            started = True
        yield closing + b"\n"
    else:
        known = {name: base for name, base in PREFIXES.items() if name != "qc"} | (prefixes or {})
        for _, lines in pieces:
            used = {name: base for name, base in known.items() if base.encode() in lines}
            yield _whole(lines, syntax, used)
