"""Reads N-Quads and N-Triples: plain lines by the fast path, and the others by the full parser."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import pyarrow as pa
import pyoxigraph

from quadchase.errors import QuadchaseError
from quadchase.syntax.documents import formats, lines, native, read_ahead, stand_ins
from quadchase.syntax.documents.findings import Findings
from quadchase.syntax.documents.formats import Syntax
from quadchase.syntax.documents.limits import Growth
from quadchase.syntax.documents.lines import Batch
from quadchase.syntax.documents.stand_ins import StandIns
from quadchase.syntax.documents.turtle.first_pass import TurtlePass
from quadchase.syntax.encoding import undecodable

_OF_RDF_1_2 = ("<<", "--ltr", "--rtl")


class _Piece(NamedTuple):
    """Whole lines, the number of the first, and the faults of those that were no UTF-8."""

    text: bytes
    first: int
    damaged: dict[int, QuadchaseError]


def _pieces(blocks: Iterable[bytes], skipping: bool) -> Iterator[_Piece]:
    first = 1

    def next_line() -> int:
        return first

    for chunk in lines.chunks(blocks, next_line):
        valid, damaged = _without_bad_bytes(chunk, first) if skipping else (chunk, {})
        yield _Piece(valid, first, damaged)
        first += chunk.count(b"\n")


def read(blocks: Iterable[bytes], syntax: Syntax, findings: Findings) -> Iterator[Batch]:
    """If bad lines are skipped, the blocks need not be valid UTF-8."""

    def split(piece: _Piece) -> tuple[_Piece, pa.Array, Batch | None, pa.Array]:
        texts = lines.lines_of(piece.text)
        return piece, texts, *lines.split_plain(texts, syntax.has_graphs)

    results = read_ahead.mapped(split, _pieces(blocks, findings.skipping), lambda one: len(one.text) > lines.CHUNK // 2)
    for (_, first, damaged), texts, batch, others in results:
        if batch:
            yield batch
        if numbers := [first + position for position in others.to_pylist()]:
            parts = _parsed(texts.take(others).to_pylist(), numbers, syntax, findings, damaged)
            if printed := b"".join(part for part in parts if isinstance(part, bytes)):
                yield lines.split_canonical(printed)
            yield from lines.joined([part for part in parts if isinstance(part, Batch)])


def _without_bad_bytes(chunk: bytes, first: int) -> tuple[bytes, dict[int, QuadchaseError]]:
    """The chunk with a line that no parser takes in place of each that is no UTF-8, and their faults by number."""
    with suppress(UnicodeDecodeError):
        chunk.decode()
        return chunk, {}
    texts = chunk.split(b"\n")
    faults: dict[int, QuadchaseError] = {}
    for position, text in enumerate(texts):
        try:
            text.decode()
        except UnicodeDecodeError as error:
            texts[position] = b"?"
            faults[first + position] = undecodable(error, "utf-8", first + position - 1)
    return b"\n".join(texts), faults


def _parsed(
    texts: list[str], numbers: list[int], syntax: Syntax, findings: Findings, damaged: dict[int, QuadchaseError]
) -> Sequence[bytes | Batch]:
    """Halving finds the bad lines without a call for each line."""
    try:
        return _all_of(texts, syntax)
    except (QuadchaseError, *native.FAILURES) as error:
        if len(texts) == 1:
            fault = error.with_traceback(None) if isinstance(error, QuadchaseError) else native.fault_of(error)
            fault.column = fault.column if fault.line in (1, None) else len(texts[0]) + 1
            fault.line = numbers[0]
            findings.skip(damaged.get(numbers[0], fault))
            return []
    half = len(texts) // 2
    head = _parsed(texts[:half], numbers[:half], syntax, findings, damaged)
    return [*head, *_parsed(texts[half:], numbers[half:], syntax, findings, damaged)]


def _all_of(texts: list[str], syntax: Syntax) -> Sequence[bytes | Batch]:
    """The lines in canonical form or, if they need more care than that, as batches."""
    # Files joined end to end keep their byte-order marks.
    text = "\n".join(texts).removeprefix("\ufeff").replace("\n\ufeff", "\n") + "\n"
    if max(map(len, texts)) <= stand_ins.LONG and not any(mark in text for mark in _OF_RDF_1_2):
        return [pyoxigraph.serialize(pyoxigraph.parse(text, syntax.codec), format=formats.NQUADS.codec) or b""]
    growth = Growth()
    words = StandIns(growth)
    prepared = b"".join(TurtlePass(words).over(growth.reading([text.encode()])))
    return list(native.checked_batches(pyoxigraph.parse(prepared, syntax.codec), growth, words))
