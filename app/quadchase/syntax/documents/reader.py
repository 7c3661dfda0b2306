"""Reads an RDF document as batches of quads."""

import json
import re
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO

from quadchase.errors import QuadchaseError
from quadchase.syntax.documents import foreign, formats, line_detection, line_reader
from quadchase.syntax.documents.findings import Findings
from quadchase.syntax.documents.formats import Syntax
from quadchase.syntax.documents.jsonld.sources import ContextSource, JsonLdContexts
from quadchase.syntax.documents.limits import Growth
from quadchase.syntax.documents.lines import Batch
from quadchase.syntax.documents.rdfxml.reader import RdfXmlReader
from quadchase.syntax.documents.stand_ins import StandIns
from quadchase.syntax.documents.turtle.reader import TurtleReader
from quadchase.syntax.encoding import utf8_blocks

_NO_RDF_ROOT = "does not mention RDF's namespace, and was read as RDF/XML about one node"


@dataclass
class Document:
    """A seekable stream of RDF, and how to read it. Only one with a `path` may use the context files beside it."""

    stream: IO[bytes]
    name: str | None = None
    syntax: Syntax | None = None
    base: str | None = None
    charset: str | None = None
    max_size: int | None = None
    skip_bad_lines: bool = False
    path: Path | None = None
    json_ld_contexts: JsonLdContexts | None = None
    findings: Findings = field(default_factory=Findings, init=False)
    _start: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self._start = self.stream.tell()  # Each reading begins there.

    def batches(self) -> Iterator[Batch]:
        self.findings = Findings(self.skip_bad_lines)
        try:
            yield from filter(len, self._read())
        except QuadchaseError as error:
            raise error.within(self.name) from None
        for skip in self.findings.skips:
            skip.within(self.name)

    def first_prefixes(self) -> dict[str, str]:
        """Those that are declared before the end of the first batch."""
        batches = self._read()
        next(batches, None)
        if isinstance(batches, Generator):
            batches.close()
        return self.findings.prefixes

    def named_contexts(self) -> str:
        """The text of the JSON-LD contexts that the document takes from files, and so depends on."""
        source = self._context_source()
        # A fault shows when the document is read.
        with suppress(QuadchaseError):
            if self._syntax(next(self._blocks(), b"")) is formats.JSONLD:
                from quadchase.syntax.documents.jsonld import first_pass, json_text  # numpy is slow to import.

                for piece in json_text.pieces(self._blocks()):
                    if re.search(rb'"@(context|import)"\s*:\s*["\[]', piece.text):
                        first_pass.JsonLdPass(piece, source, StandIns(Growth()), Findings()).rewritten()
        self.stream.seek(self._start)
        return json.dumps(list(source.used.values())) if source.used else ""

    def _context_source(self) -> ContextSource:
        return ContextSource(self.json_ld_contexts, self.path, self.base)

    def _blocks(self, checked: bool = True) -> Iterator[bytes]:
        self.stream.seek(self._start)
        return utf8_blocks(self.stream, self.charset, self.max_size, checked)

    def _syntax(self, head: bytes) -> Syntax:
        return (formats.evident(head) or self.syntax) if self.syntax else formats.detect(head, self.name or "")

    def _read_ontology(self, blocks: Iterator[bytes]) -> Iterator[Batch]:
        from quadchase.syntax.documents.owl import functional, mapping, owl_xml  # Other loads start faster without.

        growth = Growth()
        if self.syntax is formats.OWL_XML:
            of_xml = owl_xml.OwlXmlReader(self.base)
            elements, self.findings.prefixes = of_xml.elements(growth.reading(blocks)), of_xml.prefixes.declared
        else:
            of_text, text = functional.FunctionalReader(self.base), b"".join(growth.reading(blocks)).decode()
            elements, self.findings.prefixes = of_text.elements(text), of_text.prefixes.declared
        return mapping.Mapping(growth, self.findings).batches(elements)

    def _is_line_based(self, head: bytes) -> bool:
        """For a document that was taken for TriG by its start alone."""
        if not re.match(rb"(\s|#[^\r\n]*)*+(<|_:|\Z)", head):
            return False
        unchecked = partial(self._blocks, checked=False)
        if line_detection.names_a_graph(unchecked()):
            return True
        return self.skip_bad_lines and line_detection.has_broken_lines(unchecked, self.base, self._blocks)

    def _read(self) -> Iterator[Batch]:
        head = next(self._blocks(checked=not self.skip_bad_lines), b"")
        stated = self.syntax or formats.for_filename(self.name or "")
        self.syntax = self._syntax(head)
        if self.syntax is formats.TRIG and stated is not formats.TRIG and self._is_line_based(head):
            self.syntax = formats.NQUADS
        if self.syntax in (formats.NQUADS, formats.NTRIPLES):
            return line_reader.read(self._blocks(checked=not self.skip_bad_lines), self.syntax, self.findings)
        blocks = self._blocks()
        if self.syntax in (formats.OWL_XML, formats.FUNCTIONAL):
            return self._read_ontology(blocks)
        if self.syntax is formats.RDFXML:
            if (root := foreign.root_of(head)) and not root.mentions_rdf:
                self.findings.remark(_NO_RDF_ROOT, f"<{root.namespace}{root.name}>")
            return RdfXmlReader(self.base, self.findings).batches(blocks)
        if self.syntax is formats.JSONLD:
            from quadchase.syntax.documents.jsonld.reader import JsonLdReader  # numpy is slow to import.

            return JsonLdReader(self.base, self._context_source(), self.findings).batches(blocks)
        return TurtleReader(self._blocks, self.syntax, self.base, self.findings).batches()
