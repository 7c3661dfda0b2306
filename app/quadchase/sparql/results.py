"""The result of a query."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, Literal

import pyarrow as pa

from quadchase import notebook
from quadchase.errors import UnknownFormatError, UnsupportedError
from quadchase.sparql.result_formats import WRITERS, Table
from quadchase.sparql.rows import Row, row_type
from quadchase.syntax.documents import formats
from quadchase.syntax.documents.columns import Rows
from quadchase.syntax.documents.writer import write_quads
from quadchase.terms import Term, merged_prefixes, shortener

ENDLESS = "the rules invent nodes without end"


def warn_caller(text: str) -> None:
    """Warn at the line that called quadchase or rdflib, since Python shows a warning once for each line."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("quadchase", "rdflib"):
        frame = frame.f_back
        level += 1
    warnings.warn(text, stacklevel=level)


@dataclass
class Result:
    """A table for SELECT, a boolean for ASK, or quads for CONSTRUCT, DESCRIBE and exports.

    `answers` says how the result stands to the certain answers: complete, lower-bound or upper-bound. Of a lower bound,
    `reason` says why there may be more, and `undecided` counts the tuples that were neither proved nor refuted.
    `hints` say why the result may not be the one that was expected.
    """

    kind: Literal["table", "boolean", "quads"]
    variables: tuple[str, ...] = ()
    batches: Iterable[list[pa.Array]] = field(default=(), repr=False)
    boolean: bool | None = None
    answers: str = "complete"
    prefixes: dict[str, str] = field(default_factory=dict, repr=False)
    undecided: int = 0
    reason: str | None = None
    hints: list[str] = field(default_factory=list)
    store_prefixes: Mapping[str, str] = field(default_factory=dict, repr=False)
    names_graphs: bool = field(default=False, repr=False)  # Its CONSTRUCT has GRAPH in the template.

    @property
    def spellings(self) -> dict[str, str]:
        """The prefixes that shorten it: the query's, and then the store's."""
        return merged_prefixes(self.store_prefixes, self.prefixes)

    def bounded_below(self, reason: str) -> "Result":
        """The same rows, marked as a lower bound for this reason."""
        return replace(self, answers="lower-bound", reason=f"{self.reason}; {reason}" if self.reason else reason)

    def whole(self) -> "Result":
        """The same result, read to its end, so that it no longer needs the store."""
        return self if isinstance(self.batches, Rows | list) else replace(self, batches=list(self.batches))

    def has_rows(self) -> bool:
        """Like `bool`, but one that is still being read loses nothing by it."""
        if self.kind == "boolean" or isinstance(self.batches, Rows | list):
            return bool(self)
        rest = iter(self.batches)
        first = list(islice((columns for columns in rest if len(columns[0])), 1))
        self.batches = chain(first, rest)
        return bool(first)

    def texts(self) -> Iterator[tuple[Term | None, ...]]:
        """Rows of terms; for quads, the graph comes first."""
        if isinstance(self.batches, Rows):
            yield from self.batches.rows
            return
        for columns in self.batches:
            rows = zip(*(column.dictionary_decode().to_pylist() for column in columns), strict=True)
            yield from (rows if self.variables or self.kind == "quads" else (() for _ in rows))

    def _table(self) -> tuple[tuple[str, ...], Iterator[tuple[Term | None, ...]]]:
        """The names of the columns, and the rows with a quad's graph last."""
        if self.kind != "quads":
            return self.variables, self.texts()
        return ("s", "p", "o", "graph"), ((*row[1:], row[0]) for row in self.texts())

    def __iter__(self) -> Iterator[Row]:
        """Rows of rdflib terms, with None for unbound. A quad is (s, p, o, g), with None for the default graph."""
        from quadchase.rdflib_terms import to_rdflib  # rdflib is slow to import.

        names, rows = self._table()
        make = row_type(tuple(names))
        for row in rows:
            yield make(to_rdflib(term) if term else None for term in row)

    def __len__(self) -> int:
        if self.kind == "boolean":
            raise TypeError("the result of ASK has no rows, but a boolean")
        if isinstance(self.batches, Rows):
            return len(self.batches.rows)
        if not isinstance(self.batches, list):
            raise TypeError("a result that is still being read has no length")
        return sum(len(columns[0]) for columns in self.batches)

    def to_arrow(self) -> pa.Table:
        """A column of only numbers, booleans, dates or times has that type. Any other has text."""
        from quadchase.sparql.frames import typed_table  # Commands start faster without it.

        self.warn()
        for hint in self.hints if not self.has_rows() else ():  # An empty frame would not show them.
            warn_caller(hint)
        return pa.table({"boolean": [bool(self.boolean)]}) if self.kind == "boolean" else typed_table(*self._table())

    def to_pandas(self) -> Any:
        """What `to_arrow` gives, as a DataFrame. Integers and booleans stay so beside unbound values."""
        try:
            import pandas
        except ImportError:
            raise UnsupportedError("pandas is not installed", hint="pip install pandas, or use to_arrow") from None
        nullable = {pa.int64(): pandas.Int64Dtype(), pa.bool_(): pandas.BooleanDtype()}
        return self.to_arrow().to_pandas(types_mapper=nullable.get)

    def _repr_html_(self) -> str:
        mark = "" if self.answers == "complete" else notebook.note(self.answers, self.reason or "")
        mark += "".join(notebook.note("hint", hint) for hint in self.hints)
        if self.kind == "boolean":
            return mark + notebook.text(self.boolean)
        (names, rows), short = self._table(), shortener(self.spellings)
        cells = ([short(term) if term else "" for term in row] for row in islice(rows, notebook.SHOWN))
        count = f"{len(self):,}" + f", of which {notebook.SHOWN} are shown" * (len(self) > notebook.SHOWN)
        return mark + notebook.table(names, cells) + notebook.note("rows", count)

    def __bool__(self) -> bool:
        if isinstance(self.batches, Rows):
            return bool(self.batches.rows)
        return bool(self.boolean) if self.kind == "boolean" else any(len(columns[0]) for columns in self.batches)

    def warn(self, show: Callable[[str], object] = warn_caller) -> None:
        """For callers that pass on the rows without `answers`."""
        if self.answers == "lower-bound":
            show(f"this is a lower bound, so there may be more: {self.reason}")
        elif self.answers == "upper-bound":
            show("this is an upper bound, so not all of it may hold")

    def serialize(self, format: str) -> str:
        """The result as text: json, xml, csv or tsv for a table or a boolean, and an RDF syntax for quads."""
        return b"".join(self.chunks(format)).decode()

    def chunks(self, format: str) -> Iterator[bytes]:
        """What `serialize` gives, in pieces of UTF-8."""
        if self.kind == "quads":
            syntax = formats.named(format)
            if self.names_graphs and not syntax.has_graphs:
                raise UnknownFormatError(
                    f"{syntax.name} cannot keep the graphs of this CONSTRUCT apart", hint="use trig, nquads or jsonld"
                )
            prefixes = self.spellings if syntax in (formats.TURTLE, formats.TRIG) else None
            return write_quads(self.batches, syntax, syntax.has_graphs, prefixes)
        if format not in WRITERS:
            raise UnknownFormatError(
                f"this result cannot be written as {format!r}", hint=f"use one of {', '.join(WRITERS)}"
            )
        return WRITERS[format](Table(self.variables, self.batches, self.boolean if self.kind == "boolean" else None))
