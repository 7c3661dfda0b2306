"""Parses files on the executors, with the store's own reader. Plain N-Quads and N-Triples are split at line ends."""

import io
import json
from codecs import BOM_UTF8
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import IO, Any, cast

import pyarrow as pa

from quadchase import errors
from quadchase.errors import ClusterError, NotFoundError, QuadchaseError
from quadchase.spark.session import ClusterSession, translating
from quadchase.store.staging import positioned
from quadchase.syntax.documents import formats
from quadchase.syntax.documents.findings import LISTED_SKIPS
from quadchase.syntax.documents.jsonld.sources import JsonLdContexts
from quadchase.syntax.documents.reader import Document
from quadchase.syntax.encoding import BLOCK, is_plain_utf8
from quadchase.terms import Term

PIECE = 32 << 20
# A row is a term with its position, a quad of positions, or a note on how a piece went.
_ROWS = pa.schema({"text": pa.string(), **dict.fromkeys(["position", *"gspo"], pa.int64()), "note": pa.string()})
_SPARK_ROWS = ", ".join(f"{one.name} {'string' if one.type == pa.string() else 'bigint'}" for one in _ROWS)
_POSITION_BITS = 38


@dataclass(frozen=True)
class Source:
    """A file, or with `end` the lines of it that start within a range of bytes. `scope` makes its blank nodes local."""

    path: Path
    name: str
    syntax: str | None
    base: str | None
    skip_bad_lines: bool
    scope: str
    start: int = 0
    end: int | None = None


class _Range(io.RawIOBase):
    """The whole lines of a file that start between two offsets."""

    def __init__(self, file: IO[bytes], start: int, end: int) -> None:
        self._file = file
        self._start, self._end = (self._line_start(offset) for offset in (start, end))
        file.seek(self._start)

    def _line_start(self, offset: int) -> int:
        self._file.seek(max(offset - 1, 0))
        while offset and (text := self._file.readline(BLOCK)) and not text.endswith(b"\n"):
            pass
        return self._file.tell()

    def read(self, size: int = -1) -> bytes:
        left = self._end - self._file.tell()
        return self._file.read(left if size < 0 else min(left, size))

    def tell(self) -> int:
        return self._file.tell()

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def lines(self) -> int:
        self._file.seek(self._start)
        count, last = 0, b""
        while block := self.read(BLOCK):
            count += block.count(b"\n") + block.count(b"\r") - (last + block).count(b"\r\n")
            last = block[-1:]
        return count


def _pieces(source: Source, size: int) -> list[Source]:
    with source.path.open("rb") as file:
        head = file.read(BLOCK)
    if not (head and is_plain_utf8(head)):
        return [source]
    try:
        syntax = (
            formats.named(source.syntax) if source.syntax else formats.detect(head.removeprefix(BOM_UTF8), source.name)
        )
    except QuadchaseError as error:
        raise error.within(source.name) from None
    if syntax not in (formats.NQUADS, formats.NTRIPLES):
        return [source]
    total = source.path.stat().st_size
    return [replace(source, syntax=syntax.name, start=at, end=min(at + size, total)) for at in range(0, total, size)]


def _padded(table: pa.Table) -> list[pa.RecordBatch]:
    columns = [
        table[one.name].cast(one.type) if one.name in table.column_names else pa.nulls(len(table), one.type)
        for one in _ROWS
    ]
    return cast(list[pa.RecordBatch], pa.table(columns, schema=_ROWS).to_batches(200_000))


def _fault(error: QuadchaseError) -> dict[str, Any]:
    return {
        "kind": type(error).__name__,
        **{name: getattr(error, name) for name in ("detail", "line", "column", "hint")},
    }


def _parse(
    graph: Term | None, contexts: JsonLdContexts | None, pieces: list[Source], tasks: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Bad input is reported in a note, since Spark would try a failed task again."""
    for number in (number for task in tasks for number in task.column(0).to_pylist()):
        piece, offset = pieces[number], number << _POSITION_BITS
        note: dict[str, Any] = {
            "piece": number,
            "read": 0,
            "lines": 0,
            "skipped": 0,
            "skips": [],
            "warnings": [],
            "prefixes": {},
            "error": None,
        }
        try:
            with piece.path.open("rb") as file:
                part = None if piece.end is None else _Range(file, piece.start, piece.end)
                syntax = formats.named(piece.syntax) if piece.syntax else None
                document = Document(
                    cast(IO[bytes], part or file),
                    piece.name,
                    syntax,
                    piece.base,
                    skip_bad_lines=piece.skip_bad_lines,
                    path=piece.path,
                    json_ld_contexts=contexts,
                )
                for batch in document.batches():
                    terms, quads = positioned(batch, piece.scope, graph, offset)
                    yield from (*_padded(terms), *_padded(quads))
                    offset, note["read"] = offset + len(terms), note["read"] + len(quads)
                findings = document.findings
                note |= {"skipped": findings.skipped, "skips": list(map(_fault, findings.skips))}
                note |= {"warnings": findings.warnings(), "prefixes": findings.prefixes}
                note["lines"] = part.lines() if part else 0
        except OSError as error:
            hint = "every node must see the file at the same path"
            note["error"] = _fault(NotFoundError(f"an executor cannot read it: {error.strerror}", hint=hint))
        except QuadchaseError as error:
            note["error"] = _fault(error)
        yield from _padded(pa.table({"note": [json.dumps(note)]}))


@dataclass
class Outcome:
    """How the reading of one source went."""

    read: int = 0
    skipped: int = 0
    skips: tuple[QuadchaseError, ...] = ()
    warnings: list[str] = field(default_factory=list)
    prefixes: dict[str, str] = field(default_factory=dict)


def parse(
    session: ClusterSession, sources: Sequence[Source], graph: Term | None, contexts: JsonLdContexts | None
) -> tuple[str, list[Outcome]]:
    """A table of the rows, and how each source went. The first fault is raised, with its line in the whole file."""
    size = int(session.spark.conf.get("spark.quadchase.pieceSize", None) or PIECE)
    split = [_pieces(source, size) for source in sources]
    pieces = [piece for own in split for piece in own]
    with translating(session.deadline):
        weight = sum(source.path.stat().st_size for source in sources)
        count = min(len(pieces), max(weight // size + 1, session.spark.sparkContext.defaultParallelism))
        tasks = session.spark.range(0, len(pieces), 1, max(count, 1))
        table, _ = session.keep_frame("parsed", tasks.mapInArrow(partial(_parse, graph, contexts, pieces), _SPARK_ROWS))
    texts = session.column(f"SELECT note FROM {table} WHERE note IS NOT NULL")
    if len(texts) != len(pieces):
        raise ClusterError(
            f"the work folder has the results of {len(texts):,} of {len(pieces):,} pieces of the input",
            hint="every node must see the same work folder",
        )
    notes = iter(sorted(map(json.loads, texts), key=lambda note: note["piece"]))
    outcomes = []
    for source, own in zip(sources, split, strict=True):
        outcome, before = Outcome(), 0
        for _, note in zip(own, notes, strict=False):
            faults = [_error(fault, source.name, before) for fault in [*note["skips"], note["error"]] if fault]
            if note["error"]:
                raise faults[-1]
            skips = (*outcome.skips, *faults)[:LISTED_SKIPS]
            outcome = Outcome(
                outcome.read + note["read"],
                outcome.skipped + note["skipped"],
                skips,
                outcome.warnings + note["warnings"],
                note["prefixes"],  # A file that has any is one piece.
            )
            before += note["lines"]
        outcomes.append(outcome)
    return table, outcomes


def _error(fault: dict[str, Any], source: str, lines_before: int) -> QuadchaseError:
    kind: type[QuadchaseError] = getattr(errors, fault["kind"])
    line = fault["line"] and fault["line"] + lines_before
    return kind(fault["detail"], line=line, column=fault["column"], hint=fault["hint"], source=source)
