"""Turns columns of terms into text."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quadchase.terms import Term

_TEXT = pa.large_string()
_FEW = 100
_SAMPLE = "\ue000"


class Rows:
    """A few rows of terms. Writers take them as they are, which is faster than Arrow; others get one batch."""

    def __init__(self, rows: list[tuple[Term | None, ...]], width: int) -> None:
        self.rows = rows
        self._width = width

    def __iter__(self) -> Iterator[list[pa.Array]]:
        if self.rows:
            columns = zip(*self.rows, strict=True) if self._width else iter([(None,) * len(self.rows)])
            yield [pa.array(column, _TEXT).dictionary_encode() for column in columns]


class Special(NamedTuple):
    """The characters that a format escapes: those in an IRI, and a class in RE2's syntax of those in a string."""

    in_iri: str
    in_string: str


def spell(
    column: pa.Array, render: Callable[[Term], str], missing: str = "", special: Special | None = None
) -> pa.Array:
    """The column with each distinct term rendered once.

    With `special`, `render` must only wrap an IRI or a plain string that has no such character, and Arrow does that.
    """
    encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
    terms = encoded.dictionary
    is_worth_it = special is not None and len(terms) >= _FEW and terms.type == _TEXT
    spelled = _wrapped(terms, render, special) if special and is_worth_it else _rendered(terms, render)
    cells = spelled.take(encoded.indices)
    return cells.fill_null(missing) if cells.null_count else cells


def _rendered(terms: pa.Array, render: Callable[[Term], str]) -> pa.Array:
    return pa.array([render(term) for term in terms.to_pylist()], _TEXT)


def _wrapped(terms: pa.Array, render: Callable[[Term], str], special: Special) -> pa.Array:
    is_iri = pc.starts_with(terms, "<").to_numpy(zero_copy_only=False)
    is_string = np.zeros(len(terms), bool)
    if not is_iri.all():
        is_string = pc.match_substring_regex(terms, f'^"[^{special.in_string}]+"$').to_numpy(zero_copy_only=False)
    for char in special.in_iri:
        if is_iri.any() and char.encode() in terms.buffers()[2].to_pybytes():
            is_iri &= ~pc.match_substring(terms, char).to_numpy(zero_copy_only=False)
    spelled = None
    for chosen, sample in ((is_iri, f"<{_SAMPLE}>"), (is_string, f'"{_SAMPLE}"')):
        if chosen.any():
            before, _, after = render(sample).rpartition(_SAMPLE)
            # By bytes, which spoils only terms that are not chosen.
            inner = pc.binary_slice(terms.view(pa.large_binary()), 1, -1).view(_TEXT)
            wrapped = _joined([before, inner, after]) if before or after else inner
            spelled = wrapped if spelled is None else pc.if_else(pa.array(chosen), wrapped, spelled)
    if spelled is None:
        return _rendered(terms, render)
    rest = ~(is_iri | is_string)
    if rest.any():
        return pc.replace_with_mask(spelled, pa.array(rest), _rendered(terms.filter(rest), render))
    return spelled


@lru_cache(maxsize=256)
def _scalar(text: str) -> pa.Scalar:
    return pa.scalar(text, _TEXT)  # It takes as long as joining a thousand rows.


def _joined(parts: list[pa.Array | str]) -> pa.Array:
    return pc.binary_join_element_wise(*(_scalar(part) if isinstance(part, str) else part for part in (*parts, "")))


def join_rows(parts: list[pa.Array | str], between: str = "") -> bytes:
    """Each row's parts end to end, and `between` from one row to the next."""
    rows = _joined([*parts, between] if between else parts)
    if not len(rows):
        return b""
    _, offsets, data = rows.buffers()
    ends = np.frombuffer(offsets, np.int64)
    start, stop = int(ends[rows.offset]), int(ends[rows.offset + len(rows)]) - len(between.encode())
    return bytes(data.slice(start, stop - start).to_pybytes()) if stop > start else b""
