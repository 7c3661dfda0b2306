"""What people see: progress, reports and tables. Users' text is never read as markup or as control codes."""

import codecs
import io
import re
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import TYPE_CHECKING, TextIO

from quadchase import terms
from quadchase.system.api import Clash, Context, Proof, Result, Status, System, WriteReport, turtle_term

if TYPE_CHECKING:
    from rich.status import Status as Spinner

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 5.0
_MEASURED_ROWS = 1000
_ESCAPE = "quadchase-escape"
# A stratum with more rules than this lists only those that negate, count or compute.
_LISTED_RULES = 10
_ANSWERS = {True: "yes", False: "no", None: "undecided"}
_VERBS = {"reading": "read", "reasoning": "derived"}


def _escaped(text: str) -> str:
    """As in Turtle and SPARQL, so that a term can be pasted into a query."""
    return "".join(f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}" for code in map(ord, text))


def _escape_unencodable(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return _escaped(error.object[error.start : error.end]), error.end


codecs.register_error(_ESCAPE, _escape_unencodable)


def escape_what_cannot_be_encoded() -> None:
    """A pipe on Windows has a legacy encoding, such as cp1252."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_ESCAPE)


def _without_controls(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda found: _escaped(found[0]), text)


def _as_shown(text: str) -> str:
    """What `say` makes of a text on standard output, whose width counts in a table."""
    encoding = sys.stdout.encoding or "utf-8"
    return _without_controls(text if text.isascii() else text.encode(encoding, _ESCAPE).decode(encoding))


def say(text: str, file: TextIO | None = None) -> None:
    print(_without_controls(text), file=file or sys.stderr, flush=file is None)


class ProgressLine:
    """A display of progress: nothing while work is short, then a spinner on a terminal or lines in a log."""

    def __init__(self) -> None:
        self._started = self._logged = time.monotonic()
        self._spinner: Spinner | None = None

    def __call__(self, stage: str, count: int) -> None:
        now = time.monotonic()
        text = f"{stage}: {count:,} quads {_VERBS[stage]} ({now - self._started:.0f} s)"
        if not sys.stderr.isatty():
            if now - self._logged > _LOG_SECONDS:
                self._logged = now
                say(text)
        elif self._spinner:
            self._spinner.update(text)
        elif now - self._started > _QUIET_SECONDS:
            from rich.console import Console

            self._spinner = Console(stderr=True).status(text)
            self._spinner.start()

    def stop(self) -> None:
        if self._spinner:
            self._spinner.stop()
            self._spinner = None


@contextmanager
def progress(system: System) -> Iterator[None]:
    line = ProgressLine()
    try:
        with system.reporting(line):
            yield
    finally:
        line.stop()


def show_clashes(clashes: Iterable[Clash], file: TextIO | None = None) -> None:
    for clash in clashes:
        say(f"clash in {f'<{clash.graph}>' if clash.graph else 'the default graph'}, by the rule {clash.rule}:", file)
        for quad in clash.quads:
            say(f"  {quad}", file)


def show_unsatisfiable(contexts: Iterable[Context]) -> None:
    """Contexts that share an ontology mostly have the same."""
    alike: dict[tuple[tuple[str, ...], bool], list[terms.Term]] = {}
    for context in (one for one in contexts if one.regime == "owl-dl" and one.consistent is not False):
        graph = context.graph or terms.DEFAULT_GRAPH
        alike.setdefault((context.unsatisfiable, context.classified), []).append(
            f"<{graph}>" if graph and not graph.startswith("_:") else graph
        )
    for (names, are_all), graphs in alike.items():
        count = f"{len(names) or 'none'}" if are_all else f"{len(names)} so far, and some are undecided"
        say(f"unsatisfiable classes in {terms.some(graphs)}: {count}", sys.stdout)
        for name in names:
            say(f"  <{name}>", sys.stdout)


def _strata_lines(status: Status) -> Iterator[str]:
    for number, stratum in enumerate(status.strata, 1):
        count = {0: "only the rules of the regimes", 1: "1 rule"}.get(len(stratum), f"{len(stratum):,} rules")
        yield f"stratum {number}: {count}"
        for rule in stratum:
            if rule.needs:
                yield f"  line {rule.line} of {rule.rule_set}: {'; '.join(rule.needs)}"
            elif len(stratum) <= _LISTED_RULES:
                yield f"  line {rule.line} of {rule.rule_set}"


def _verdict(status: Status) -> str:
    if status.method == "cut":
        return f"a loop is cut at depth {status.cut_depth}, so answers about what it feeds are marked as lower bounds"
    if any(loop.method != "restricted chase" for loop in status.loops):
        return "the rules invent nodes without end, and answers are exact all the same"
    return "the chase ends, and answers are exact"


def _loop_lines(status: Status) -> Iterator[str]:
    for loop in status.loops[:_LISTED_RULES]:
        yield f"loop, by the {'restricted chase, and cut' if loop.method == 'cut' else loop.method}:"
        yield from (f"  line {rule.line} of {rule.rule_set}: {rule.text}" for rule in loop.rules[:_LISTED_RULES])
        if len(loop.rules) > _LISTED_RULES:
            yield f"  and {len(loop.rules) - _LISTED_RULES:,} more rules"
        if loop.reason:
            yield f"  in no class, since {loop.reason}"
    if len(status.loops) > _LISTED_RULES:
        yield f"and {len(status.loops) - _LISTED_RULES:,} more loops"


def _class_lines(status: Status) -> Iterator[str]:
    yield "complexity: {data} in the data, {combined} combined".format(**status.complexity)
    for one in status.classes:
        yield f"  {one.name}: {_ANSWERS[one.holds]}" + (f"; {one.reason}" if one.reason else "")


def show_status(status: Status, with_classes: bool) -> None:
    lines = [f"class: {status.rule_class}", f"method: {status.method}", f"accepted: {_verdict(status)}"]
    lines += _class_lines(status) if with_classes else ()
    lines += _loop_lines(status)
    lines += _strata_lines(status)
    lines.append(f"consistent: {_ANSWERS[status.consistent]}")
    lines.append(
        f"{status.contexts:,} contexts, {status.rules:,} rules, {status.asserted:,} asserted and "
        f"{status.inferred:,} inferred quads, {status.invented:,} invented nodes"
    )
    say("\n".join(lines), sys.stdout)


def proof_lines(proof: Proof, lead: str = "", indent: str = "") -> Iterator[str]:
    rule = "not followed further" if proof.truncated else proof.rule
    yield f"{lead}{proof.quad or proof.detail or 'clash'}  [{rule}]"
    # An axiom's line says what its asserted triples do.
    is_told = proof.rule == "axiom" and all(premise.rule == "asserted" for premise in proof.premises)
    for premise in () if is_told else proof.premises:
        last = premise is proof.premises[-1]
        yield from proof_lines(premise, indent + ("`- " if last else "|- "), indent + ("   " if last else "|  "))


def show_warnings(report: WriteReport) -> None:
    for skip in report.skipped_lines:
        say(f"skipped: {skip.get('source')}, line {skip['line']}: {skip['detail']}")
    for warning in report.warnings:
        warn(warning)
    show_hints(report.hints)


def show_hints(hints: Iterable[str]) -> None:
    for hint in hints:
        say(f"hint: {hint}")


def changes(report: WriteReport) -> str:
    return f"added {report.added:,} and removed {report.removed:,} asserted quads; {report.inferred:+,} inferred"


def warn(text: str) -> None:
    say(f"warning: {text}")


def show_table(result: Result) -> None:
    if result.kind == "boolean":
        say(str(result.boolean).lower(), sys.stdout)
        return
    shortened = terms.shortener(result.spellings)

    def cell(term: terms.Term | None) -> str:
        text = turtle_term(term or "")
        return shortened(term) if term and text.endswith(">") else text

    _show_columns(result.variables, (list(map(cell, row)) for row in result.texts()))


def show_contexts(contexts: Iterable[Context]) -> None:
    def cells(one: Context) -> list[str]:
        name, *imports = (graph or "(default graph)" for graph in (one.graph, *one.imports, *one.followed))
        counts = (f"{count:,}" for count in (one.asserted, one.inferred))
        return [name, *counts, one.regime, _ANSWERS[one.consistent], " ".join(imports)]

    _show_columns(["context", "asserted", "inferred", "regime", "consistent", "imports"], map(cells, contexts))


def _show_columns(headings: Iterable[str], cells: Iterable[list[str]]) -> None:
    rows = (list(map(_as_shown, row)) for row in cells)
    first = list(islice(rows, _MEASURED_ROWS))
    names = list(map(_as_shown, headings))
    widths = [max(map(len, column)) for column in zip(names, *first, strict=True)]
    count = -2
    for row in chain([names, ["-" * width for width in widths]], first, rows):
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip(), sys.stdout)
        count += 1
    sys.stdout.flush()
    say("1 row" if count == 1 else f"{count:,} rows")
