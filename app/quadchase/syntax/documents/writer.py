"""Writes quads in any RDF syntax, as a stream."""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyoxigraph

from quadchase.syntax.documents import formats, labels, stand_ins
from quadchase.syntax.documents.columns import Rows, Special, join_rows, spell
from quadchase.syntax.documents.formats import Syntax
from quadchase.syntax.documents.rdfxml import writer
from quadchase.syntax.documents.rdfxml.writer import NOT_XML
from quadchase.terms import PREFIXES, Term, is_blank, is_iri, merged_prefixes, ntriples, split_literal

__all__ = ["IN_NTRIPLES", "NOT_XML", "write_quads"]

IN_NTRIPLES = Special("", r'"\\\x00-\x1f\x7f\x{fffe}\x{ffff}')
_KNOWN_PREFIXES = {name: base for name, base in PREFIXES.items() if name != "qc"}
# Of more prefixes, those are used that occur within the first bytes of a batch.
_FEW_PREFIXES, _SEARCHED = 20, 1 << 18


def _portable(column: pa.Array) -> pa.Array:
    """A store may hold labels that came by a syntax, or through rdflib, with more freedom than this syntax has."""
    encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
    return pa.DictionaryArray.from_arrays(encoded.indices, labels.portable(encoded.dictionary), safe=False)


def _lines(columns: list[pa.Array], graphs: bool) -> bytes:
    g, *triple = columns
    parts = [spell(column, lambda term: ntriples(term) + " ", "", IN_NTRIPLES) for column in triple]
    if graphs:
        parts.append(spell(g, lambda term: term and term + " "))
    return join_rows([*parts, ".\n"])


def _node(term: Term) -> pyoxigraph.NamedNode | pyoxigraph.BlankNode:
    return pyoxigraph.BlankNode(term[2:]) if is_blank(term) else pyoxigraph.NamedNode(term[1:-1])


def _quad(g: Term, s: Term, p: Term, o: Term) -> pyoxigraph.Quad:
    value: pyoxigraph.NamedNode | pyoxigraph.BlankNode | pyoxigraph.Literal
    if is_iri(o) or is_blank(o):
        value = _node(o)
    elif (parts := split_literal(o)).language:
        value = pyoxigraph.Literal(parts.lexical, language=parts.language)
    else:
        value = pyoxigraph.Literal(parts.lexical, datatype=pyoxigraph.NamedNode(parts.datatype[1:-1]))
    return pyoxigraph.Quad(_node(s), pyoxigraph.NamedNode(p[1:-1]), value, _node(g) if g else None)


def _whole(columns: list[pa.Array], graphs: bool, syntax: Syntax, prefixes: dict[str, str]) -> bytes:
    lines = _lines(columns, graphs)
    quads: Iterable[pyoxigraph.Quad]
    # Parsing the lines is the fast way to the serializer, but the parser does not take long terms.
    if any((pc.max(pc.binary_length(column.dictionary)).as_py() or 0) > stand_ins.LONG for column in columns):
        rows = zip(*(column.dictionary_decode().to_pylist() for column in columns), strict=True)
        quads = (_quad(g if graphs else "", s, p, o) for g, s, p, o in rows)
    else:
        quads = pyoxigraph.parse(lines, formats.NQUADS.codec, lenient=True)
    return _serialized(quads, lines, syntax, prefixes)


def _serialized(quads: Iterable[pyoxigraph.Quad], lines: bytes, syntax: Syntax, prefixes: dict[str, str]) -> bytes:
    out = io.BytesIO()
    searched = lines if len(prefixes) <= _FEW_PREFIXES else lines[:_SEARCHED]
    used = {name: base for name, base in prefixes.items() if base.encode() in searched}
    if used and b".>" in lines:  # A local name would end in an escaped dot, which rdflib cannot read.
        dotted = {found.decode() for found in re.findall(rb"<([^<>]*\.)>", lines)}
        used = {name: base for name, base in used.items() if not any(one.startswith(base) for one in dotted)}
    pyoxigraph.serialize(quads, out, syntax.codec, prefixes=used or None)
    return out.getvalue()


def _of_few(rows: list[Any], syntax: Syntax, graphs: bool, prefixes: dict[str, str]) -> bytes | None:
    """What the batches would give, without Arrow's cost for each call. None if a term needs special care."""
    texts = dict.fromkeys(chain.from_iterable(rows), "")
    if not rows or any(len(term) * 4 > stand_ins.LONG or not labels.is_plain(term) for term in texts):
        return None
    if syntax is formats.RDFXML:
        return writer.write_few(rows)
    for term in texts:
        texts[term] = term and f"{ntriples(term)} "
    lines = "".join([f"{texts[s]}{texts[p]}{texts[o]}{texts[g] if graphs else ''}.\n" for g, s, p, o in rows]).encode()
    if syntax in (formats.NQUADS, formats.NTRIPLES):
        return lines
    quads = pyoxigraph.parse(lines, formats.NQUADS.codec, lenient=True)
    if syntax is formats.JSONLD:
        return b"[" + _serialized(quads, lines, syntax, {}).strip().removeprefix(b"[").removesuffix(b"]") + b"]\n"
    return _serialized(quads, lines, syntax, merged_prefixes(_KNOWN_PREFIXES, prefixes))


def write_quads(
    batches: Iterable[list[pa.Array]], syntax: Syntax, graphs: bool, prefixes: dict[str, str] | None = None
) -> Iterator[bytes]:
    """From batches of the columns g, s, p and o. Without `graphs`, the first column is ignored."""
    if isinstance(batches, Rows) and (document := _of_few(batches.rows, syntax, graphs, prefixes or {})):
        yield document
        return
    pieces = ([_portable(column) for column in columns] for columns in batches if len(columns[0]))
    if syntax in (formats.NQUADS, formats.NTRIPLES):
        yield from (_lines(columns, graphs) for columns in pieces)
    elif syntax is formats.JSONLD:
        # Each batch is printed as a document of its own, whose content then joins one array.
        opening = b"["
        for columns in pieces:
            yield opening + _whole(columns, graphs, syntax, {}).strip().removeprefix(b"[").removesuffix(b"]")
            opening = b",\n"
        yield b"[]\n" if opening == b"[" else b"]\n"
    elif syntax is formats.RDFXML:
        yield from writer.write(pieces)
    else:
        known = merged_prefixes(_KNOWN_PREFIXES, prefixes or {})
        yield from (_whole(columns, graphs, syntax, known) for columns in pieces)
