"""Reads Turtle and TriG."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice, pairwise
from typing import IO, cast

import pyarrow as pa
import pyarrow.compute as pc
import pyoxigraph

from quadchase.errors import ParseError, QuadchaseError
from quadchase.syntax.documents import native, screening
from quadchase.syntax.documents.findings import LISTED_SKIPS, SKIP_HINT, Findings
from quadchase.syntax.documents.formats import Syntax
from quadchase.syntax.documents.limits import Growth
from quadchase.syntax.documents.lines import Batch
from quadchase.syntax.documents.stand_ins import StandIns
from quadchase.syntax.documents.turtle.first_pass import BAD_ESCAPE, TurtlePass
from quadchase.syntax.encoding import BlockReader
from quadchase.terms import RDF, Term, plain

_ABOUT_A_TERM = re.compile(r"IRI|subtag|[Ll]anguage|escape")
_REIFIES = f"<{RDF.base}reifies>"


def _reifiers(batch: Batch) -> dict[Term, Term]:
    """The blank nodes that stand for a triple, as `<< >>` and `{| |}` make them, and their triple terms."""
    quoting = batch.filter(pc.starts_with(batch.terms, "<<( ").take(batch.o))
    rows = zip(*(quoting.terms.take(column).to_pylist() for column in quoting.columns[1:]), strict=True)
    return {s: o for s, p, o in rows if p == _REIFIES and s.startswith("_:")}


def _with_reifiers(batches: Iterable[Batch]) -> Iterator[tuple[Batch, dict[Term, Term]]]:
    """Without its triple, a statement about such a node means nothing. It may come just before the triple does."""
    reified: dict[Term, Term] = {}
    for batch, following in pairwise(chain([None], batches, [None])):
        if following is not None:
            reified |= _reifiers(following)
        if batch is not None:
            yield batch, reified


class TurtleReader:
    """A reader that can skip statements with a bad term.

    A fault of grammar always ends it. The parser would go on, but with the rest of a graph in the default graph.
    """

    def __init__(
        self, blocks: Callable[[], Iterator[bytes]], syntax: Syntax, base: str | None, findings: Findings
    ) -> None:
        self._blocks = blocks
        self._syntax = syntax
        self._base = base
        self._findings = findings

    def batches(self) -> Iterator[Batch]:
        growth = Growth()
        words = StandIns(growth)
        first_pass = TurtlePass(words, self._findings.skipping, self._base)
        with self._parsing(first_pass.over(growth.reading(self._blocks()))) as quads:
            if self._findings.skipping:
                yield from self._screened(native.unchecked_batches(quads, growth, words))
            else:
                yield from native.checked_batches(quads, growth, words)

    @contextmanager
    def _parsing(self, blocks: Iterable[bytes]) -> Iterator[native.Quads]:
        reader, lenient = BlockReader(blocks), self._findings.skipping
        parser = None
        try:
            parser = pyoxigraph.parse(cast(IO[bytes], reader), self._syntax.codec, base_iri=self._base, lenient=lenient)
            yield parser
        except native.FAILURES as error:
            fault = native.fault_of(error)
            if lenient:
                fault.hint = "a fault of grammar can be skipped in N-Quads and N-Triples only"
            elif _ABOUT_A_TERM.search(fault.detail):
                fault.hint = fault.hint or SKIP_HINT
            raise fault from None
        finally:
            if parser:
                self._findings.prefixes |= parser.prefixes
            if reader.failure:
                raise reader.failure

    def _screened(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        listed: dict[int, QuadchaseError] = {}
        before = 0
        for batch, reified in _with_reifiers(batches):
            faults = screening.faults_of(batch.terms)
            reifiers = pc.is_in(batch.terms, pa.array(reified, batch.terms.type))
            for position in pc.indices_nonzero(reifiers).to_pylist():
                faults[position] = screening.newer_term(reified[batch.terms[position].as_py()])
            for position in pc.indices_nonzero(pc.starts_with(batch.terms, f'"{BAD_ESCAPE}')).to_pylist():
                faults[position] = ParseError(plain(batch.terms[position].as_py()).removeprefix(BAD_ESCAPE))
            screened = screening.Screened(batch, faults)
            for row, quad, fault in screened.bad():
                if len(listed) < LISTED_SKIPS:
                    shown = ['"..."' if BAD_ESCAPE in term else term for term in quad]
                    fault = listed[before + row] = screening.in_statement(fault, shown)
                self._findings.skip(fault)
            before += len(batch)
            yield screened.good
        if listed:
            self._locate(listed)

    def _locate(self, faults: dict[int, QuadchaseError]) -> None:
        """Give each fault the line of the statement with its number, by feeding the parser line by line."""
        line = 0

        def counted() -> Iterator[bytes]:
            nonlocal line
            ended = True
            for block in TurtlePass(StandIns(Growth()), lenient=True).over(self._blocks()):
                for text in block.splitlines(keepends=True):
                    line += ended
                    ended = text.endswith((b"\n", b"\r"))
                    yield text

        with self._parsing(counted()) as quads:
            for number, _ in enumerate(islice(quads, max(faults) + 1)):
                if number in faults:
                    faults[number].line = line
