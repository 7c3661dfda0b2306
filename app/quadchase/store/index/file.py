"""Saves an image beside the store, so that the next start need not sort again. The file is never trusted."""

import json
import logging
import os
import shutil
import stat
import sys
import zlib
from contextlib import suppress
from pathlib import Path

from quadchase.store.index.building import Content
from quadchase.store.index.image import PIECE, Image
from quadchase.store.session import Deadline

_log = logging.getLogger("quadchase.store")
MAGIC = b"quadchase index\n"
_LAYOUT = 1
# The store must not find the disk full because of its cache.
_SPARE_ROOM = 64 << 20


class IndexFile:
    """`FILE.index`: a heading that names the content of a store, the bytes of an image, and their checksum."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self.path = Path(f"{store}.index")

    def read(self, content: Content, image: Image, deadline: Deadline) -> bool:
        """False if the file is missing, damaged, or of other content. The image may then hold anything."""
        heading = _heading(content)
        try:
            if not self.path.is_file():
                return False
            with self.path.open("rb") as file:
                if file.read(len(heading)) != heading:
                    return False
                checksum, block = 0, memoryview(image.block)
                for start in range(0, len(block), PIECE):
                    deadline.check()
                    piece = block[start : start + PIECE]
                    if file.readinto(piece) != len(piece):
                        return False
                    checksum = zlib.crc32(piece, checksum)
                    image.page_out()
                return file.read(5) == checksum.to_bytes(4, "big")
        except OSError:
            return False

    def write(self, content: Content, image: Image, deadline: Deadline) -> None:
        """A failure costs only the next start some time."""
        try:
            if not self._is_replaceable():
                _log.warning("%s is not an index, so it is left alone and the index is not saved", self.path)
                return
            self.path.unlink(missing_ok=True)
            if shutil.disk_usage(self.path.parent).free > 2 * len(image.block) + _SPARE_ROOM:
                self._write_new(content, image, deadline)
        except OSError as error:
            _log.debug("the index was not saved: %s", error)

    def remove(self) -> None:
        with suppress(OSError):
            if self._is_replaceable():
                self.path.unlink(missing_ok=True)

    def _is_replaceable(self) -> bool:
        """Whether there is nothing under that name, or what a write of an index may have left."""
        if not os.path.lexists(self.path):
            return True
        if not self.path.is_file():
            return False
        with self.path.open("rb") as file:
            return MAGIC.startswith(file.read(len(MAGIC)))

    def _write_new(self, content: Content, image: Image, deadline: Deadline) -> None:
        # It holds all that the store does, so nobody else may read it.
        mode = stat.S_IMODE(self._store.stat().st_mode) & 0o666
        with open(self.path, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as file:
            try:
                file.write(_heading(content))
                checksum, block = 0, memoryview(image.block)
                for start in range(0, len(block), PIECE):
                    deadline.check()
                    file.write(piece := block[start : start + PIECE])
                    checksum = zlib.crc32(piece, checksum)
                    image.page_out()
                file.write(checksum.to_bytes(4, "big"))
                file.flush()
            except BaseException:
                with suppress(OSError):
                    self.path.unlink()
                raise


def is_index(path: Path) -> bool:
    """Whether it is a file that begins as an index does."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False


def _heading(content: Content) -> bytes:
    return MAGIC + json.dumps([_LAYOUT, sys.byteorder, *content.sizes, content.digest]).encode() + b"\n"
