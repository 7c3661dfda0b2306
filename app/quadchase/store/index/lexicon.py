"""The dictionary as the index has it."""

import zlib
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quadchase.store.index.image import Array, Image
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind, kind_of
from quadchase.terms import Term

_CACHED_TERMS = 5000
_CACHED_LENGTH = 300
_PIECE = 250_000


def _pieces(array: Array) -> Iterator[Array]:
    """Each begins with the last item of the one before."""
    return (array[start : start + _PIECE + 1] for start in range(0, len(array), _PIECE))


class Lexicon:
    """The terms of an image, and those that commits have added since. An id once given stays right."""

    def __init__(self, image: Image) -> None:
        self._hashes, self._starts, self._text = (image[name].data for name in ("hashes", "text_starts", "text"))
        self._block, self._offset = image.block, image.offsets["text"]
        self.longest = max(int(np.diff(piece).max(initial=0)) for piece in _pieces(image["text_starts"]))
        buffers = [None, pa.py_buffer(image["text_starts"]), pa.py_buffer(image["text"])]
        self._column = pa.Array.from_buffers(pa.large_string(), image.sizes.numbers, buffers)
        self._lengths = image["text_starts"]
        self._first_added = image.sizes.numbers << 2
        self._added_ids: dict[Term, int] = {}
        self._added_texts: dict[int, Term] = {}
        self._recent: dict[Term, int] = {}
        self.has_invented = any((piece & 3 == Kind.INVENTED.value).any() for piece in _pieces(image["hashes"]))
        # For readers to keep what they have made of a term, by its id.
        self.parsed: dict[int, Any] = {}

    def add(self, number: int, term: Term) -> None:
        self.has_invented |= number & 3 == Kind.INVENTED
        self.longest = max(self.longest, len(term))
        self._added_texts[number] = term
        self._added_ids[term] = number

    def find(self, term: Term) -> int | None:
        if (number := self._recent.get(term)) is not None:
            return number
        wanted = term.encode(errors="surrogatepass")
        hashes, starts, key = self._hashes, self._starts, zlib.crc32(wanted)
        place = bisect_left(hashes, key << 32)
        while place < len(hashes) and hashes[place] >> 32 == key:
            number = hashes[place] & 0xFFFFFFFF
            if self._text[starts[number >> 2] : starts[(number >> 2) + 1]] == wanted:
                if len(self._recent) >= _CACHED_TERMS:
                    self._recent = {}
                if len(term) <= _CACHED_LENGTH:
                    self._recent[term] = number
                return number
            place += 1
        return self._added_ids.get(term)

    def has(self, number: int, size: int) -> bool:
        """Whether this is the id of one of the first so many terms, and not that of a hidden context or of nothing."""
        if number < 0 or number >> 2 >= size:
            return False
        if number >= self._first_added:
            return number in self._added_texts
        text = self.text(number)
        return number == DEFAULT_GRAPH_ID or (text != "" and kind_of(text) == number & 3)

    def text(self, number: int) -> Term:
        if number >= self._first_added:
            return self._added_texts[number]
        place = number >> 2
        return self._block[self._offset + self._starts[place] : self._offset + self._starts[place + 1]].decode()

    def listed(self, ids: Iterable[int | None], unknown: Mapping[int, Term]) -> list[Term | None]:
        """The terms of a few ids. `unknown` has those of the negative ones."""
        block, offset, starts, first_added = self._block, self._offset, self._starts, self._first_added
        texts: list[Term | None] = []
        for number in ids:
            if number is None:
                texts.append(None)
            elif 0 <= number < first_added:
                texts.append(block[offset + starts[number >> 2] : offset + starts[(number >> 2) + 1]].decode())
            else:
                texts.append((unknown if number < 0 else self._added_texts)[number])
        return texts

    def length(self, ids: Array) -> int:
        """How many bytes the texts of these ids have together, as far as they are in the image."""
        places = ids[(ids >= 0) & (ids < self._first_added)] >> 2
        return int((self._lengths[places + 1] - self._lengths[places]).sum())

    def texts(self, ids: Array, unknown: Mapping[int, Term]) -> pa.Array:
        """`unknown` has the terms of the negative ids."""
        elsewhere = (ids < 0) | (ids >= self._first_added)
        if not elsewhere.any():
            return self._column.take(ids >> 2)
        others = [(unknown if number < 0 else self._added_texts)[number] for number in ids[elsewhere].tolist()]
        texts = self._column.take(np.where(elsewhere, 0, ids >> 2))
        return pc.replace_with_mask(texts, pa.array(elsewhere), pa.array(others, pa.large_string()))
