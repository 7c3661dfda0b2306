"""Reads JSON-LD, and tells what its standard has a reader drop."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any, cast

import pyarrow.compute as pc
import pyoxigraph

from quadchase.errors import LimitError, ParseError, QuadchaseError
from quadchase.syntax.documents import foreign, native, screening
from quadchase.syntax.documents.findings import SKIP_HINT, Findings
from quadchase.syntax.documents.jsonld import json_text, unmapped_keys
from quadchase.syntax.documents.jsonld.first_pass import JsonLdPass
from quadchase.syntax.documents.jsonld.json_text import Piece
from quadchase.syntax.documents.jsonld.sources import ContextSource
from quadchase.syntax.documents.limits import Growth
from quadchase.syntax.documents.lines import Batch
from quadchase.syntax.documents.stand_ins import StandIns
from quadchase.syntax.encoding import BlockReader

# Without a base, JSON-LD drops whatever has a relative IRI. This one makes that visible.
_NO_BASE = "no-base://no-base/"
# Out of streaming mode, the parser takes about 40 bytes for each byte and level of a piece.
_MAX_BUFFERED = 32 << 20
_DIRECTION = r'("@[a-z0-9-]+)--(?:ltr|rtl)$'
_BAD_DATATYPE = re.compile("@type value .* must be an IRI")
_WITHIN = "dropped {count} more statement{s} within those values"
_BAD_TERM = "dropped {count} statement{s} with a bad IRI or language tag"
_DIRECTED = "left out the text direction of {count} literal{s}, as RDF 1.1 has none"


class JsonLdReader:
    """A reader for one document.

    The strict parser follows the standard, and the lenient one gives every statement, however bad its terms. Where they
    differ in number, something was dropped.
    """

    def __init__(self, base: str | None, source: ContextSource, findings: Findings) -> None:
        self._base = base
        self._source = source
        self._findings = findings
        self._growth = Growth()
        self._has_unmapped_keys = False
        self._streaming = True

    def batches(self, blocks: Iterable[bytes]) -> Iterator[Batch]:
        is_linked_data = False
        for piece in json_text.pieces(self._growth.reading(blocks)):
            words = StandIns(self._growth)
            rewriting = JsonLdPass(piece, self._source, words, self._findings)
            text = _dumped(rewriting.rewritten())
            try:
                batches = self._if_whole(piece, text, words)
                if batches is None:
                    batches = self._sifted(text, words)
            except native.FAILURES as error:
                raise self._located(native.fault_of(error), piece, text) from None
            if self._base is None:
                _refuse_relative(batches)
            is_linked_data |= rewriting.has_context or b'"@' in text or any(batches)
            yield from map(self._without_directions, batches)
        if self._has_unmapped_keys and not is_linked_data:
            raise foreign.PLAIN_JSON.refusal()

    def _parse(self, text: bytes | IO[bytes], lenient: bool) -> pyoxigraph.QuadParser:
        codec = pyoxigraph.RdfFormat.STREAMING_JSON_LD if self._streaming else pyoxigraph.RdfFormat.JSON_LD
        return pyoxigraph.parse(text, codec, base_iri=self._base or _NO_BASE, lenient=lenient)

    def _if_whole(self, piece: Piece, text: bytes, words: StandIns) -> list[Batch] | None:
        """The strict parser's statements, if they are all that there are."""
        try:
            kept = self._strictly(piece, text, words)
        except SyntaxError as error:
            if self._findings.skipping and _BAD_DATATYPE.match(native.fault_of(error).detail):
                return None
            raise
        if sum(1 for _ in self._parse(text, lenient=True)) != sum(map(len, kept)):
            return None
        return None if any(screening.faults_of(_undirected(batch).terms) for batch in kept) else kept

    def _strictly(self, piece: Piece, text: bytes, words: StandIns) -> list[Batch]:
        self._streaming = True
        try:
            return self._printed(text, words)
        except SyntaxError as error:
            if "must be the first key" not in error.msg:
                raise
        if len(text) * piece.depth > _MAX_BUFFERED:
            raise LimitError("the document is too large to have @type within @nest", hint="move @type to its node")
        self._streaming = False
        return self._printed(text, words)

    def _printed(self, text: bytes, words: StandIns) -> list[Batch]:
        parser = self._parse(text, lenient=False)
        batches = list(native.printed_batches(parser, self._growth, words))
        self._findings.prefixes = parser.prefixes | self._findings.prefixes
        return batches

    def _leniently(self, text: bytes, words: StandIns) -> list[Batch]:
        return list(native.unchecked_batches(self._parse(text, lenient=True), self._growth, words))

    def _sifted(self, text: bytes, words: StandIns) -> list[Batch]:
        """Tell of what the standard drops, and give the rest."""
        batches = self._leniently(text, words)
        predicates = (term[1:-1] for batch in batches for term in batch.terms.take(batch.p).to_pylist())
        if unmapped := Counter(filter(unmapped_keys.is_unmapped, predicates)):
            self._has_unmapped_keys = True
            for key, count in unmapped.items():
                self._findings.remark(unmapped_keys.DROPPED, json.dumps(key, ensure_ascii=False), count)
            document, before = Piece(text, 1, 0).value(), sum(map(len, batches))
            unmapped_keys.remove(document, unmapped, lambda marked: self._parse(_dumped(marked), lenient=True))
            batches = self._leniently(_dumped(document), words)
            if (within := before - sum(map(len, batches)) - unmapped.total()) > 0:
                self._findings.remark(_WITHIN, "the nodes and lists that they hold", within)
        screened = [screening.Screened(batch, screening.faults_of(_undirected(batch).terms)) for batch in batches]
        for one in screened:
            for _, quad, _ in one.bad():
                self._findings.remark(_BAD_TERM, screening.shown(quad))
        return [one.good for one in screened]

    def _without_directions(self, batch: Batch) -> Batch:
        undirected = _undirected(batch)
        if undirected is not batch:
            directed = pc.not_equal(batch.terms, undirected.terms)
            for term in batch.terms.take(batch.o.filter(directed.take(batch.o))).to_pylist():
                self._findings.remark(_DIRECTED, term)
        return undirected

    def _located(self, fault: QuadchaseError, piece: Piece, text: bytes) -> QuadchaseError:
        """Find the key at which the parser fails by feeding it key by key, and look for that in the document."""
        fault.line = fault.column = None
        keys: list[bytes] = []

        def fed() -> Iterator[bytes]:
            at = 0
            for string in re.finditer(rb'("(?:[^"\\]++|\\.)*+")(:?)', text):
                if string[2]:
                    yield text[at : string.start()]
                    keys.append(string[1])
                    at = string.start()
            yield text[at:]

        with suppress(*native.FAILURES):
            for _ in self._parse(cast(IO[bytes], BlockReader(fed())), lenient=False):
                pass
        if keys:
            fault.line = piece.line_of_key(json.loads(keys[-1]), keys.count(keys[-1]))
        if _BAD_DATATYPE.match(fault.detail):
            fault.hint = fault.hint or SKIP_HINT
        return fault


def _dumped(document: Any) -> bytes:
    return json.dumps(document, separators=(",", ":"), check_circular=False).encode()


def _undirected(batch: Batch) -> Batch:
    if not pc.any(pc.match_substring_regex(batch.terms, _DIRECTION)).as_py():
        return batch
    return replace(batch, terms=pc.replace_substring_regex(batch.terms, _DIRECTION, r"\1"))


def _refuse_relative(batches: list[Batch]) -> None:
    for batch in batches:
        relative = batch.terms.filter(pc.match_substring_regex(batch.terms, f'(^|"\\^\\^)<{_NO_BASE}[^"]*$'))
        for term in relative.slice(0, 1).to_pylist():
            raise ParseError(f"the IRI <{term.rpartition(_NO_BASE)[2]} is relative", hint="give a base IRI")
