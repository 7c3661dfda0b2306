"""Finds the files that a PATH stands for."""

import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import IO, TypeAlias

from quadchase.errors import NotFoundError
from quadchase.system.folders import RULE_ENDINGS, Folders

StrPath: TypeAlias = str | PathLike[str]
STANDARD_INPUT = Path("-")


def rule_set_name(path: Path) -> str:
    return path.name[: max(map(path.name.lower().rfind, RULE_ENDINGS))]


def expand(paths: Iterable[StrPath]) -> tuple[list[Path], list[str]]:
    """The files to load, and warnings of those in the folders that are passed over."""
    files: list[Path] = []
    folders = Folders()
    for path in map(Path, paths):
        if path == STANDARD_INPUT or not path.is_dir():
            files.append(path)
        elif inside := folders.files_in(path):
            files += inside
        else:
            passed = "; ".join(folders.warnings(set()))
            raise NotFoundError(f"the folder {path} holds no RDF, .rules or .srl file", hint=passed or None)
    distinct = {file.resolve(): file for file in files}
    return list(distinct.values()), folders.warnings(set(distinct))


@contextmanager
def seekable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    if stream.seekable():
        yield stream
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        file = open(sys.stdin.fileno(), "rb", closefd=False) if path == STANDARD_INPUT else path.open("rb")  # noqa: SIM115
    except OSError as error:
        raise NotFoundError(f"cannot read {path}: {error.strerror}") from error
    with file, seekable(file) as stream:
        yield stream


def example_paths() -> list[Path]:
    """The bundled example: inside the package once installed, beside `app/` in a checkout."""
    package = Path(str(resources.files("quadchase")))
    root = package / "example" if (package / "example").is_dir() else package.parent.parent
    return [root / "contexts", root / "rules"]
