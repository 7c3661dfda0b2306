"""The fast path for N-Quads and N-Triples: lines are split and checked as whole columns.

Only the distinct terms are validated. A line that this cannot prove plain is left to the full parser.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc

from quadchase.syntax.documents import limits
from quadchase.terms import RDF, XSD, unescape

CHUNK = 8 << 20

# Each pattern admits a subset of what the full parser admits, spelled as that parser would print it.
_UNICODE = r"\x{A0}-\x{D7FF}"
_PATH_CHAR = rf"(?:[A-Za-z0-9._~!$&'()*+,;=:@\-{_UNICODE}]|%[0-9A-Fa-f]{{2}})"
_TAIL = rf"(?:{_PATH_CHAR}|[/?])*"
PLAIN_IRI = (
    rf"<[A-Za-z][A-Za-z0-9+.\-]*:(?://[A-Za-z0-9._~\-]*(?::[0-9]*)?(?:[/?]{_TAIL})?|{_PATH_CHAR}{_TAIL})"
    rf"(?:#{_TAIL})?>"
)
_BLANK = r"_:[A-Za-z0-9_][A-Za-z0-9_\-]*"
PLAIN_SUFFIX = rf"(?:@[a-z]{{2,3}}(?:-[a-z]{{2}})?|\^\^{PLAIN_IRI})?"
_LITERAL = rf'"(?:[^"\\]|\\[tbnrf"\\])*"{PLAIN_SUFFIX}'
_PLAIN = rf"^(?:{PLAIN_IRI}|{_BLANK}|{_LITERAL})?$"


@dataclass(frozen=True)
class Batch:
    """Quads as positions in a list of terms. The default graph is the empty term."""

    terms: pa.Array
    g: pa.Array
    s: pa.Array
    p: pa.Array
    o: pa.Array

    @classmethod
    def of(cls, columns: list[pa.Array]) -> "Batch":
        """From columns of terms for g, s, p and o."""
        encoded = pa.chunked_array(columns).dictionary_encode().chunks
        return cls(encoded[-1].dictionary, *(column.indices for column in encoded))

    def __len__(self) -> int:
        return len(self.s)

    @property
    def columns(self) -> list[pa.Array]:
        return [self.g, self.s, self.p, self.o]

    def filter(self, kept: pa.Array) -> "Batch":
        """The quads that the mask keeps, with only their own terms."""
        columns = [column.filter(kept) for column in self.columns]
        if not len(columns[0]):
            return Batch(self.terms.slice(0, 0), *columns)
        batch = Batch.of(columns)
        return replace(batch, terms=self.terms.take(batch.terms))


def joined(batches: list[Batch]) -> Iterator[Batch]:
    """The quads as one batch, if there are any. Each batch costs the store two statements."""
    if len(batches) > 1:
        by_place = zip(*([batch.terms.take(column) for column in batch.columns] for batch in batches), strict=True)
        batches = [Batch.of([pa.concat_arrays(list(columns)) for columns in by_place])]
    yield from batches


def chunks(blocks: Iterable[bytes], next_line: Callable[[], int]) -> Iterator[bytes]:
    """Whole lines in large pieces, with line feeds as their only line ends."""
    pending: list[bytes] = []
    size = 0
    for block in blocks:
        size += len(block)
        cut = (block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1) if size >= CHUNK else 0
        if cut:
            yield _line_feeds(b"".join([*pending, block[:cut]]))
            pending, size = [block[cut:]], len(block) - cut
        else:
            pending.append(block)
            if size > limits.MAX_TERM + CHUNK:
                raise limits.too_long("a line", next_line() + sum(_line_feeds(part).count(b"\n") for part in pending))
    if size:
        yield _line_feeds(b"".join(pending))


def _line_feeds(chunk: bytes) -> bytes:
    return chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in chunk else chunk


def lines_of(chunk: bytes) -> pa.Array:
    end = len(chunk) - chunk.endswith(b"\n")
    offsets = pa.array([0, end], pa.int64()).buffers()[1]
    whole = pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(chunk)])
    return pc.split_pattern(whole, "\n").values


def _split(parts: pa.Array) -> Batch:
    """From lines cut into subject, predicate and a rest that ends with ' .'."""
    rest = pc.binary_slice(pc.list_element(parts, 2).cast(pa.large_binary()), 0, -2).view(pa.large_string())
    tail = pc.split_pattern(rest, " ", max_splits=1, reverse=True)
    first = pc.list_element(tail, 0)
    last = tail.values.take(pc.subtract(tail.offsets[1:], 1))
    # The last word of a literal holds its closing quote, and a graph's name holds none.
    named = pc.and_(pc.equal(pc.list_value_length(tail), 2), pc.less(pc.find_substring(last, '"'), 0))
    named = pc.and_(named, pc.greater(pc.binary_length(last), 0))
    columns = [
        pc.if_else(named, last, pa.scalar("", pa.large_string())),
        pc.list_element(parts, 0),
        pc.list_element(parts, 1),
        pc.if_else(named, first, rest),
    ]
    return Batch.of(columns)


def _unescaped(batch: Batch) -> Batch:
    terms = batch.terms
    escaped = pc.greater_equal(pc.find_substring(terms, "\\"), 0)
    if pc.any(escaped).as_py():
        texts = [unescape(text) for text in terms.filter(escaped).to_pylist()]
        terms = pc.replace_with_mask(terms, escaped, pa.array(texts, terms.type))
    return replace(batch, terms=terms)


def split_canonical(chunk: bytes) -> Batch:
    """Split N-Quads that the full parser printed."""
    return _unescaped(_split(pc.split_pattern(lines_of(chunk), " ", max_splits=2)))


def split_plain(lines: pa.Array, graphs: bool) -> tuple[Batch | None, pa.Array]:
    """The quads of the plain lines, and the positions of all other lines."""
    parts = pc.split_pattern(lines, " ", max_splits=2)
    shaped = pc.and_(pc.equal(pc.list_value_length(parts), 3), pc.ends_with(lines, " ."))
    if not pc.any(shaped).as_py():
        return None, pc.indices_nonzero(pc.invert(shaped))
    batch = _split(parts if pc.all(shaped).as_py() else parts.filter(shaped))
    terms = batch.terms
    special = pc.or_(pc.ends_with(terms, f"^^{RDF.langString}"), pc.ends_with(terms, f"^^{RDF.dirLangString}"))
    valid = pc.and_not(pc.match_substring_regex(terms, _PLAIN), special)
    empty = pc.equal(pc.binary_length(terms), 0)
    node = pc.and_not(valid, pc.starts_with(terms, '"'))
    fits = (
        (node if graphs else empty).take(batch.g),
        pc.and_not(node, empty).take(batch.s),
        pc.and_(valid, pc.starts_with(terms, "<")).take(batch.p),
        pc.and_not(valid, empty).take(batch.o),
    )
    plain = reduce(pc.and_, fits)
    others = pc.indices_nonzero(pc.invert(pc.replace_with_mask(shaped, shaped, plain)))
    if not pc.any(plain).as_py():
        return None, others
    if not pc.all(plain).as_py():
        batch = batch.filter(plain)
        terms = batch.terms
    if pc.any(pc.ends_with(terms, f'"^^{XSD.string}')).as_py():
        terms = pc.replace_substring_regex(terms, rf'"\^\^{XSD.string}$', '"')
    return _unescaped(replace(batch, terms=terms)), others
