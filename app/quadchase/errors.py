"""Every error that quadchase raises on purpose. The doors map `code` to HTTP and to exit codes."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self


class QuadchaseError(Exception):
    """A refusal, with its cause and, where known, its place and a way out."""

    code: ClassVar[str] = "error"

    def __init__(
        self,
        detail: str,
        *,
        line: int | None = None,
        column: int | None = None,
        hint: str | None = None,
        source: str | None = None,
        **extra: Any,
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.line = line
        self.column = column
        self.hint = hint
        self.source = source
        self.extra = extra

    def within(self, source: str | None) -> Self:
        """Name the file or rule set in which the error stands, unless one is named already."""
        self.source = self.source or source
        return self

    def as_dict(self) -> dict[str, Any]:
        """The error's code, detail, place and hint, as in a problem document."""
        fields = {"source": self.source, "line": self.line, "column": self.column, "hint": self.hint}
        known = {name: value for name, value in fields.items() if value is not None}
        return {"code": self.code, "detail": self.detail, **known, **self.extra}

    def __str__(self) -> str:
        place = [self.source, self.line and f"line {self.line}", self.column and f"column {self.column}"]
        where = ", ".join(part for part in place if part)
        text = f"{where}: {self.detail}" if where else self.detail
        return f"{text}\nhint: {self.hint}" if self.hint else text


class ParseError(QuadchaseError):
    """Data, a query, a rule or a parameter is malformed."""

    code = "syntax"


class UndeclaredPrefixError(ParseError):
    """A query, an update or a rule uses a `prefix` that it does not declare."""

    prefix = ""

    def complete(self, prefixes: Mapping[str, str]) -> bool:
        """Put the namespace into the hint, if it is among these."""
        if self.prefix in prefixes:
            self.hint = f"declare it first: PREFIX {self.prefix}: <{prefixes[self.prefix]}>"
        return self.prefix in prefixes


class UnsupportedError(QuadchaseError):
    """Well-formed input asks for something that quadchase does not do."""

    code = "unsupported"


class UnknownFormatError(QuadchaseError):
    """The syntax or encoding of a document cannot be told, or is not one that loads."""

    code = "unsupported-media-type"


class UnsafeError(QuadchaseError):
    """The write would break the safety condition. `extra["chain"]` shows how."""

    code = "unsafe"


class UnstratifiedError(QuadchaseError):
    """After the write, a rule would feed what it negates, counts or computes from. `extra["chain"]` shows how."""

    code = "unstratified"


class InconsistentError(QuadchaseError):
    """The write would cause a clash, and clashes are rejected. `extra["clashes"]` lists them."""

    code = "inconsistent"

    @classmethod
    def of(cls, clashes: list[dict[str, Any]]) -> Self:
        first = clashes[0]
        where = f"<{first['graph']}>" if first["graph"] else "the default graph"
        return cls(
            f"the write would leave {where} inconsistent, by the rule {first['rule']}:\n"
            + "\n".join(f"  {quad}" for quad in first["quads"]),
            hint="mend the data, or allow clashes with --on-clash report",
            clashes=clashes,
        )


class LimitError(QuadchaseError):
    """The work passed a stated limit."""

    code = "limit"


class TooLargeError(LimitError):
    """The input itself is larger than a stated limit."""


class TimedOutError(QuadchaseError):
    """The work ran out of time or was cancelled."""

    code = "timeout"


class NotFoundError(QuadchaseError):
    """No such file, graph or rule set."""

    code = "not-found"


class ConflictError(QuadchaseError):
    """The graph to be created exists already."""

    code = "conflict"


class ForbiddenError(QuadchaseError):
    """The target is read-only."""

    code = "forbidden"


class StoreError(QuadchaseError):
    """The store file cannot be opened, read or written."""

    code = "store"


class DiskFullError(StoreError):
    """The disk has no room for the write."""

    code = "disk-full"


class RemoteError(QuadchaseError):
    """Another server cannot be reached, or its reply is of no use."""

    code = "remote"


class ClusterError(QuadchaseError):
    """Spark cannot be started, or a job on it has failed."""

    code = "cluster"
