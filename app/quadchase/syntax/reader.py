"""Reads an RDF document as batches of quads, in bounded memory."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, Any, cast

import pyoxigraph

from quadchase.errors import ParseError, QuadchaseError, UnsupportedError
from quadchase.syntax import formats, lines, xml
from quadchase.syntax.encoding import BlockReader, utf8_blocks
from quadchase.syntax.formats import Syntax
from quadchase.syntax.lines import Batch

_BATCH = 100_000
LISTED_SKIPS = 100
# Without a base, JSON-LD drops whatever has a relative IRI. This one makes that visible.
_NO_BASE = "no-base://no-base/"


@dataclass
class Document:
    """A seekable stream of RDF, and how to read it."""

    stream: IO[bytes]
    name: str | None = None
    syntax: Syntax | None = None
    base: str | None = None
    charset: str | None = None
    max_size: int | None = None
    skip_bad_lines: bool = False
    skipped: int = 0
    skips: list[QuadchaseError] = field(default_factory=list)
    _start: int = field(default=0, init=False)

    def batches(self) -> Iterator[Batch]:
        try:
            self._start = self.stream.tell()
            self.syntax = self.syntax or formats.detect(next(self._blocks(), b""), self.name or "")
            by_line = self.syntax in (formats.NQUADS, formats.NTRIPLES)
            yield from self._by_line(self.syntax) if by_line else self._by_parser(self.syntax)
        except QuadchaseError as error:
            raise error.within(self.name) from None

    def _blocks(self) -> Iterator[bytes]:
        self.stream.seek(self._start)
        blocks = utf8_blocks(self.stream, self.charset, self.max_size)
        if self.syntax is not formats.RDFXML:
            return blocks
        rewriting = not xml.is_plain(blocks)
        self.stream.seek(self._start)
        return xml.checked(utf8_blocks(self.stream, self.charset, self.max_size), rewriting)

    def _by_line(self, syntax: Syntax) -> Iterator[Batch]:
        first = 1
        for chunk in lines.chunks(self._blocks()):
            texts = lines.lines_of(chunk)
            batch, others = lines.split_plain(texts, syntax.has_graphs)
            if batch:
                yield batch
            numbers = [first + position for position in others.to_pylist()]
            if numbers and (printed := self._reprint(texts.take(others).to_pylist(), numbers, syntax)):
                yield lines.split_canonical(printed)
            first += len(texts)

    def _reprint(self, texts: list[str], numbers: list[int], syntax: Syntax) -> bytes:
        """These lines in canonical form. Halving finds the bad ones without a call for each line."""
        try:
            # Files joined end to end keep their byte-order marks.
            text = "\n".join(texts).removeprefix("\ufeff").replace("\n\ufeff", "\n")
            return _print(pyoxigraph.parse(text + "\n", syntax.codec))
        except (SyntaxError, MemoryError) as error:
            if len(texts) == 1:
                fault = _parse_error(error).within(self.name)
                fault.line, fault.column = numbers[0], fault.column if fault.line == 1 else len(texts[0]) + 1
                if not self.skip_bad_lines:
                    fault.hint = "mend the line, or load the others with --skip-bad-lines (skip-bad-lines=true)"
                    raise fault from None
                self.skipped += 1
                if len(self.skips) < LISTED_SKIPS:
                    self.skips.append(fault)
                return b""
        half = len(texts) // 2
        head = self._reprint(texts[:half], numbers[:half], syntax)
        return head + self._reprint(texts[half:], numbers[half:], syntax)

    def _parse(self, reader: BlockReader, syntax: Syntax) -> Iterator[pyoxigraph.Quad]:
        base = self.base or (_NO_BASE if syntax is formats.JSONLD else None)
        return pyoxigraph.parse(cast(IO[bytes], reader), syntax.codec, base_iri=base)

    def _by_parser(self, syntax: Syntax) -> Iterator[Batch]:
        reader = BlockReader(self._blocks())
        quads = self._parse(reader, syntax)
        try:
            while printed := _print(islice(quads, _BATCH)):
                if self.base is None and (found := re.search(f"<{_NO_BASE}([^>]*)>".encode(), printed)):
                    raise ParseError(f"the IRI <{found[1].decode()}> is relative", hint="give a base IRI")
                batch = lines.split_canonical(printed)
                yield xml.canonical_literals(batch) if syntax is formats.RDFXML else batch
        except (SyntaxError, MemoryError) as error:
            fault = _parse_error(error)
            if fault.line is None:
                fault.line = self._line_of_fault(syntax)
            if self.skip_bad_lines:
                fault.hint = fault.hint or "bad lines can be skipped in N-Quads and N-Triples only"
            raise fault from None
        finally:
            if reader.failure:
                raise reader.failure

    def _line_of_fault(self, syntax: Syntax) -> int:
        """For an error that came with no place: feed the parser line by line until it fails again."""
        line = 1

        def counted() -> Iterator[bytes]:
            nonlocal line
            for block in self._blocks():
                for text in block.splitlines(keepends=True):
                    yield text
                    line += text.endswith(b"\n")

        with suppress(SyntaxError, MemoryError):
            for _ in self._parse(BlockReader(counted()), syntax):
                pass
        return line


def _print(quads: Iterable[Any]) -> bytes:
    return pyoxigraph.serialize(quads, format=pyoxigraph.RdfFormat.N_QUADS) or b""


def _parse_error(error: SyntaxError | MemoryError) -> QuadchaseError:
    if isinstance(error, MemoryError):
        return UnsupportedError(f"a term is too long for the parser: {error}")
    detail = re.sub(r"^Parser error (at|between) line [^:]*: ", "", error.msg)
    if "LoadDocumentCallback" in detail:
        return UnsupportedError(
            "the document names a remote JSON-LD context, and quadchase fetches no URL",
            hint="put the context's content into the document",
        )
    hint = "write the IRI in full, or give a base IRI" if "No scheme found" in detail else None
    return ParseError(detail, line=error.lineno, column=error.offset, hint=hint)
