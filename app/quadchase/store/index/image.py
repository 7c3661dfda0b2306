"""The index of one version as a single block of bytes: where each array lies in it, and what holds the block."""

import mmap
import tempfile
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from quadchase.store.context_ids import SharedContext

Array: TypeAlias = npt.NDArray[Any]
# An id must fit in 30 bits, and a position in 32.
MAX_TERMS, MAX_FACTS = 2**28, 2**32 - 1
PIECE = 4 << 20
# A mark can have a shared context as its object. The index moves that id's flag down to the next bit.
_NARROW_FLAG = 4 * MAX_TERMS
_NARROWING = SharedContext.named(0) - _NARROW_FLAG
NARROW_OBJECT_SQL = f"if({SharedContext.is_one_sql('o')}, o - {_NARROWING}, o)"


def narrowed(o: int) -> int:
    return o - _NARROWING if SharedContext.is_one(o) else o


def widened(o: int) -> int:
    return o + _NARROWING if o >= _NARROW_FLAG else o


class Sizes(NamedTuple):
    """The counts that fix the layout of an image. An origin is a distinct triple of context, level and batch."""

    facts: int
    origins: int
    numbers: int  # One more than the greatest number of a term. A restored backup has gaps.
    terms: int
    text: int

    @property
    def arrays(self) -> dict[str, tuple[Any, int]]:
        """The type and the length of each."""
        origin = np.min_scalar_type(self.origins)
        orders = {
            f"{order}_{name}": (kind, self.facts)
            for order in ("spo", "pos")
            for name, kind in (("keys", np.int64), ("ends", np.int32), ("origins", origin))
        }
        return orders | {
            "subject_starts": (np.uint32, self.numbers + 1),
            "by_origin": (np.uint32, self.facts),
            "origin_starts": (np.uint32, self.origins + 1),
            "graphs": (np.int64, self.origins),
            "levels": (np.int8, self.origins),
            "batches": (np.int64, self.origins),
            "hashes": (np.uint64, self.terms),
            "text_starts": (np.int64, self.numbers + 1),
            "text": (np.uint8, self.text),
        }

    @property
    def bytes(self) -> int:
        return sum(_room(kind, length) for kind, length in self.arrays.values())


def _room(kind: Any, length: int) -> int:
    return -(-int(np.dtype(kind).itemsize) * length // 8) * 8


class Image:
    """Zeroed arrays of these sizes: in memory or, with a `folder`, mapped from a file there that has no name.

    The file `FILE.index` is copied in and never mapped, since a process dies if a file that it maps is cut short.
    """

    def __init__(self, sizes: Sizes, folder: Path | None = None) -> None:
        self.sizes = sizes
        self.is_mapped = folder is not None
        self.block = _mapped(sizes.bytes, folder) if folder else mmap.mmap(-1, sizes.bytes, access=mmap.ACCESS_COPY)
        self._arrays: dict[str, Array] = {}
        self.offsets: dict[str, int] = {}
        offset = 0
        for name, (kind, length) in sizes.arrays.items():
            self._arrays[name] = np.frombuffer(self.block, kind, length, offset)
            self.offsets[name] = offset
            offset += _room(kind, length)

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name]

    def page_out(self) -> None:
        """Hand the pages of a mapped image back to the system, which keeps them in the file."""
        if self.is_mapped and hasattr(mmap, "MADV_DONTNEED"):
            self.block.madvise(mmap.MADV_DONTNEED)


def _mapped(size: int, folder: Path) -> mmap.mmap:
    with tempfile.TemporaryFile(dir=folder) as file:
        # A full disk must fail here. In a mapped file with holes, it would kill the process.
        zeros = bytes(min(size, PIECE))
        for start in range(0, size, PIECE):
            file.write(zeros[: size - start])
        file.flush()
        return mmap.mmap(file.fileno(), size)
