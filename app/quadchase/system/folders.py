"""Finds the files of a folder that load, and names all that might have been meant to."""

# The tests of os.path answer False where those of Path raise for lack of permission.
# ruff: noqa: PTH110, PTH113, PTH114

import os
from collections.abc import Iterator
from pathlib import Path

from quadchase.errors import QuadchaseError
from quadchase.store.index.file import is_index
from quadchase.syntax.documents import formats, shared_endings
from quadchase.syntax.documents.findings import Findings
from quadchase.syntax.encoding import utf8_blocks

_VERSION_CONTROL = (".git", ".hg", ".svn")
_NO_RDF = "passed over {count} file{s} with no RDF"
_HIDDEN = "passed over {count} hidden file{s}, which only a path of their own loads"
_LINKED = "passed over {count} linked folder{s}, which only a path of their own loads"
_UNREADABLE = "passed over {count} path{s} that cannot be read"

RULE_ENDINGS = (".rules", ".srl")


def is_rules(path: Path) -> bool:
    return formats.ending(path.name) in RULE_ENDINGS


class Folders:
    """A search of the folders of one load."""

    def __init__(self) -> None:
        self._findings = Findings()
        self._unknown: list[Path] = []
        self._hidden: list[Path] = []
        self._linked: list[Path] = []
        self._searched: set[Path] = set()

    def files_in(self, folder: Path) -> list[Path]:
        files = []
        for file in sorted(self._below(folder)):
            known = is_rules(file) or formats.for_filename(file.name)
            if _is_hidden(file, folder):
                # macOS keeps the attributes of a.ttl in ._a.ttl.
                if known and not file.name.startswith("._") and os.path.isfile(file) and not _other_content(file):
                    self._hidden.append(file)
            elif not os.path.isfile(file):
                reason = "no regular file" if os.path.exists(file) else "a broken link, or no permission"
                self._findings.remark(_UNREADABLE, f"{file} ({reason})")
            elif not known:
                self._unknown.append(file)
            elif kind := _other_content(file):
                self._findings.remark(_NO_RDF, f"{file} ({kind})")
            else:
                files.append(file)
        return files

    def _below(self, folder: Path) -> Iterator[Path]:
        def note(error: OSError) -> None:
            if not _is_hidden(Path(error.filename), folder):
                self._findings.remark(_UNREADABLE, f"{error.filename} ({error.strerror})")

        for parent, folders, names in os.walk(folder, onerror=note):
            self._searched.add(Path(parent).resolve())
            folders[:] = sorted(name for name in folders if name not in _VERSION_CONTROL)
            inner = [Path(parent, name) for name in folders]
            self._linked += [path for path in inner if os.path.islink(path) and not _is_hidden(path, folder)]
            yield from (Path(parent, name) for name in names)

    def warnings(self, loaded: set[Path]) -> list[str]:
        """Ask once, at the end. What is `loaded` or searched by another path is not missed."""
        for file in self._hidden:
            if file.resolve() not in loaded:
                self._findings.remark(_HIDDEN, str(file))
        for link in self._linked:
            if link.resolve() not in self._searched:
                self._findings.remark(_LINKED, str(link))
        warnings = self._findings.warnings()
        if unknown := _without_stores(self._unknown):
            warnings.append(f"passed over {len(unknown):,} files whose endings name no syntax, such as {unknown[0]}")
        return warnings


def _without_stores(files: list[Path]) -> list[Path]:
    """A store is known by its index. To open and close the store's own file would release this process's lock on it."""
    stores = [file.with_suffix("") for file in files if file.suffix == ".index" and is_index(file)]
    theirs = {Path(f"{store}{ending}") for store in stores for ending in ("", ".wal", ".index")}
    return [file for file in files if file not in theirs]


def _is_hidden(path: Path, folder: Path) -> bool:
    return any(part.startswith(".") for part in path.relative_to(folder).parts)


def _other_content(file: Path) -> str | None:
    """What a file holds in place of RDF, if its ending is one that other formats share."""
    ending = formats.ending(file.name)
    if ending not in (".xml", ".json"):
        return None
    try:
        with file.open("rb") as stream:

            def blocks() -> Iterator[bytes]:
                stream.seek(0)
                return utf8_blocks(stream, checked=False)

            return shared_endings.other_content(blocks, ending)
    except (OSError, QuadchaseError):
        return None  # Loading it names the fault.
