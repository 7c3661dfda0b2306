"""Writes a table or a boolean in the four formats of SPARQL results."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from quadchase import terms
from quadchase.errors import UnsupportedError
from quadchase.syntax.documents.columns import Rows, Special, join_rows, spell
from quadchase.syntax.documents.rdfxml.xml import quoted
from quadchase.syntax.documents.writer import IN_NTRIPLES, NOT_XML
from quadchase.terms import XSD, Term

MEDIA_TYPES = {
    "json": ("application/sparql-results+json", "application/json"),
    "xml": ("application/sparql-results+xml", "application/xml", "text/xml"),
    "csv": ("text/csv",),
    "tsv": ("text/tab-separated-values",),
}
_quoted = json.JSONEncoder(ensure_ascii=False).encode
_quoted_text = json.encoder.encode_basestring
_NOT_XML = re.compile(NOT_XML)
_IN_JSON = Special("", r'"\\\x00-\x1f')
_IN_XML = Special("&", r"&<>\x00-\x1f\x{fffe}\x{ffff}")
_IN_CSV = Special(",", r'",\r\n')
_BARE = {
    XSD.integer: re.compile(r"[+-]?[0-9]+"),
    XSD.decimal: re.compile(r"[+-]?[0-9]*\.[0-9]+"),
    XSD.double: re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+"),
}


class Table(NamedTuple):
    """What is written: rows for some variables or, if `boolean` is set, just that."""

    variables: tuple[str, ...]
    batches: Iterable[list[pa.Array]]
    boolean: bool | None


def _json_term(term: Term) -> str:
    if term[0] == "<":
        return f'{{"type":"uri","value":"{term[1:-1]}"}}'
    if term[0] == "_":
        return f'{{"type":"bnode","value":"{term[2:]}"}}'
    lexical, _, suffix = term[1:].rpartition('"')
    if suffix:
        suffix = f',"xml:lang":"{suffix[1:]}"' if suffix[0] == "@" else f',"datatype":"{suffix[3:-1]}"'
    return f'{{"type":"literal","value":{_quoted_text(lexical)}{suffix}}}'


def _labelled(before: str, render: Callable[[Term], str], after: str = "") -> Callable[[Term], str]:
    return lambda term: before + render(term) + after


def _cells(few: Rows, render: Callable[[Term], str], labels: list[str], after: str = "") -> Iterable[tuple[str, ...]]:
    """For each row, its terms between their labels and `after`. An unbound variable gives an empty text."""
    if not (labels and few.rows):
        return [()] * len(few.rows)
    columns = []
    for label, column in zip(labels, zip(*few.rows, strict=True), strict=True):
        spelled = {term: f"{label}{render(term)}{after}" if term else "" for term in set(column)}
        columns.append(map(spelled.__getitem__, column))
    return zip(*columns, strict=True)


def _json_batches(table: Table) -> Iterator[bytes]:
    keys = [f"{_quoted_text(name)}:" for name in table.variables]
    if isinstance(table.batches, Rows):
        rows = [",".join(filter(None, cells)) for cells in _cells(table.batches, _json_term, keys)]
        if rows:
            yield ("{" + "},\n{".join(rows) + "}").encode()
        return
    for columns in table.batches:
        is_first_bound = not columns[0].null_count
        cells = [
            spell(column, _labelled(key if is_first_bound and not place else f",{key}", _json_term), "", _IN_JSON)
            for place, (key, column) in enumerate(zip(keys or [""], columns, strict=True))
        ]
        if not is_first_bound:
            cells = [pc.utf8_ltrim(pc.binary_join_element_wise(*cells, pa.scalar("", pa.large_string())), ",")]
        yield join_rows(["{", *cells, "}"], ",\n")


def _json(table: Table) -> Iterator[bytes]:
    if table.boolean is not None:
        yield f'{{"head":{{}},"boolean":{_quoted(table.boolean)}}}\n'.encode()
        return
    names = ", ".join(map(_quoted_text, table.variables))
    opening, between = f'{{"head":{{"vars":[{names}]}},"results":{{"bindings":[\n'.encode(), b""
    for rows in _json_batches(table):
        yield opening + between + rows
        opening, between = b"", b",\n"
    yield opening + b"\n]}}\n"


def _escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\r", "&#13;")


def _xml_term(term: Term) -> str:
    if term[0] == "<":
        return f"<uri>{term[1:-1].replace('&', '&amp;')}</uri>"
    if term[0] == "_":
        return f"<bnode>{term[2:]}</bnode>"
    lexical, _, suffix = term[1:].rpartition('"')
    if not lexical.isprintable() or "&" in lexical or "<" in lexical or ">" in lexical:
        if _NOT_XML.search(lexical):
            raise UnsupportedError("a literal holds a control character that XML cannot carry", hint="ask for JSON")
        lexical = _escaped(lexical)
    if suffix[:1] == "@":
        suffix = f' xml:lang="{suffix[1:]}"'
    elif suffix:
        suffix = f" datatype={quoted(suffix[3:-1])}" if "&" in suffix else f' datatype="{suffix[3:-1]}"'
    return f"<literal{suffix}>{lexical}</literal>"


def _xml(table: Table) -> Iterator[bytes]:
    head = "".join([f'<variable name="{name}"/>' for name in table.variables])
    opening = f'<?xml version="1.0" encoding="UTF-8"?>\n<sparql xmlns="http://www.w3.org/2005/sparql-results#">\n<head>{head}</head>\n'
    if table.boolean is not None:
        yield f"{opening}<boolean>{_quoted(table.boolean)}</boolean>\n</sparql>\n".encode()
        return
    yield f"{opening}<results>\n".encode()
    tags = [f'<binding name="{name}">' for name in table.variables]
    if isinstance(table.batches, Rows):
        rows = _cells(table.batches, _xml_term, tags, "</binding>")
        yield "".join([f"<result>{''.join(cells)}</result>\n" for cells in rows]).encode()
    else:
        for columns in table.batches:
            cells = [
                spell(column, _labelled(tag, _xml_term, "</binding>"), "", _IN_XML)
                for tag, column in zip(tags or [""], columns, strict=True)
            ]
            yield join_rows(["<result>", *cells, "</result>\n"])
    yield b"</results>\n</sparql>\n"


def _csv_term(term: Term) -> str:
    text = term[1:-1] if term[0] == "<" else term if term[0] == "_" else term[1 : term.rindex('"')]
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text or "\n" in text or "\r" in text else text


def turtle_term(term: Term) -> str:
    if terms.is_literal(term):
        lexical, datatype, _ = terms.split_literal(term)
        if datatype in _BARE and _BARE[datatype].fullmatch(lexical):
            return lexical
    return terms.ntriples(term)


class _Separated(NamedTuple):
    """CSV or TSV."""

    mark: str  # Before a variable's name.
    render: Callable[[Term], str]
    special: Special
    comma: str
    end: str

    def write(self, table: Table) -> Iterator[bytes]:
        mark, render, special, comma, end = self
        if table.boolean is not None:
            yield f"{_quoted(table.boolean)}{end}".encode()
            return
        yield (comma.join([mark + name for name in table.variables]) + end).encode()
        # A reader would skip an empty line, and so lose the row.
        lone = '""' if comma == "," and len(table.variables) == 1 else ""
        if isinstance(table.batches, Rows):
            lines = map(comma.join, _cells(table.batches, render, [""] * len(table.variables)))
            yield "".join([f"{line or lone}{end}" for line in lines]).encode()
            return
        for columns in table.batches:
            cells = [spell(column, lambda term: render(term) or lone, lone, special) for column in columns]
            yield join_rows([*(part for cell in cells for part in (comma, cell)), end][1:])


WRITERS: dict[str, Callable[[Table], Iterator[bytes]]] = {
    "json": _json,
    "xml": _xml,
    "csv": _Separated("", _csv_term, _IN_CSV, ",", "\r\n").write,
    "tsv": _Separated("?", turtle_term, IN_NTRIPLES, "\t", "\n").write,
}
