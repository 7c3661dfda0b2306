"""The Python interface. docs/python.md describes it."""

import io
from collections.abc import Callable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self, TypeVar, cast

from quadchase.errors import UndeclaredPrefixError
from quadchase.system import output_files
from quadchase.system.api import (
    Context,
    Deadline,
    Document,
    Options,
    ParsedQuery,
    ParsedUpdate,
    Plan,
    Proof,
    Result,
    Status,
    System,
    WriteReport,
    arguments,
    media,
    parse_quad,
    sources,
)
from quadchase.system.settings import SystemSettings, with_arguments_of
from quadchase.system.sources import StrPath
from quadchase.system.transactions import Transactions

if TYPE_CHECKING:
    import rdflib

T = TypeVar("T")


class QuadSystem:
    """Asserted quads, bridge rules and their closure, in memory or in the file `store`. Safe to share between threads.

    A store remembers the settings from `regime` to `on_clash`; None keeps what it has. `hints` tells of those that
    have changed.
    """

    @with_arguments_of(SystemSettings)
    def __init__(self, settings: SystemSettings) -> None:
        self._timeout = settings.timeout
        self._transactions = Transactions(settings.path, settings)
        self._system = System(self._transactions)
        try:
            self.hints = self._system.apply_settings(Deadline())
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Write what the rdflib Dataset has buffered, stop running work and release the store."""
        self._system.close()

    def _deadline(self, timeout: float | None = None) -> Deadline:
        return Deadline(arguments.seconds(timeout) or self._timeout)

    def _parsed(self, parse: Callable[[str, str | None], T], text: str, base: str | None) -> T:
        try:
            return parse(text, arguments.base(base))
        except UndeclaredPrefixError as error:
            self._system.complete(error, self._deadline())
            raise

    @cached_property
    def dataset(self) -> "rdflib.Dataset":
        """The contexts as rdflib graphs. Reads see the closure; writes change what is asserted."""
        from quadchase.system.rdflib_store import dataset_over  # rdflib is slow to import.

        return dataset_over(self._transactions, self._deadline)

    def load(
        self,
        *paths: StrPath,
        graph: str | None = None,
        base: str | None = None,
        format: str | None = None,
        skip_bad_lines: bool = False,
        once: bool = False,
        replace: bool = False,
        graph_per_file: bool = False,
    ) -> WriteReport:
        """Load RDF files, `.rules` or `.srl` files and folders of them, as one write."""
        return self._system.write(
            lambda write: write.load_files(
                paths,
                graph=graph,
                base=base,
                format=format,
                skip_bad_lines=skip_bad_lines,
                once=once,
                replace=replace,
                graph_per_file=graph_per_file,
            ),
            self._deadline(),
        )

    def load_data(
        self,
        data: str | bytes | IO[bytes],
        format: str | None = None,
        *,
        graph: str | None = None,
        base: str | None = None,
        replace: bool = False,
        skip_bad_lines: bool = False,
    ) -> WriteReport:
        """Load one document. With `replace`, it takes the place of all that the graph or the dataset asserts."""
        charset = "utf-8" if isinstance(data, str) else None
        raw = arguments.text(data, "document").encode() if isinstance(data, str) else data
        with sources.seekable(io.BytesIO(raw) if isinstance(raw, bytes) else raw) as stream:
            document = Document(
                stream,
                None,
                arguments.syntax(format),
                arguments.base(base or graph or None),
                charset,
                skip_bad_lines=skip_bad_lines,
            )
            return self._system.write(
                lambda write: write.load_documents([document], arguments.graph(graph), replace), self._deadline()
            )

    def drop(self, graph: str | None = None) -> WriteReport:
        """Retract all that one graph asserts or, with None, that any does. Rules and settings stay."""
        return self._system.write(lambda write: write.drop(arguments.graph(graph)), self._deadline())

    def rules(self) -> dict[str, str]:
        """The text of each rule set, by name."""
        with self._system.reading(self._deadline()) as view:
            return {name: rules.text for name, rules in view.rule_sets().items()}

    def put_rules(self, name: str, text: str, *, base: str | None = None, dry_run: bool = False) -> WriteReport:
        """Add the rule set of this name, or replace it. A dry run gives the report and changes nothing."""
        return self._system.write(lambda write: write.put_rules(name, text, base), self._deadline(), dry_run)

    def delete_rules(self, name: str, *, dry_run: bool = False) -> WriteReport:
        """Remove a rule set, with all that only it supported."""
        return self._system.write(lambda write: write.delete_rules(name), self._deadline(), dry_run)

    def prefixes(self) -> dict[str, str]:
        """The prefixes that shorten IRIs in Turtle and in tables. Each loaded file adds its own."""
        with self._system.reading(self._deadline()) as view:
            return view.prefixes()

    def put_prefixes(self, prefixes: Mapping[str, str]) -> None:
        """Replace the store's prefixes."""
        self._system.write(lambda write: write.put_prefixes(prefixes), self._deadline())

    def configure(self, graph: str, **settings: Any) -> WriteReport:
        """Set a context's `regime`, `imports`, `follow_imports` or `tautologies`. None restores the default."""
        return self._system.write(
            lambda write: write.configure(arguments.graph(graph) or "", arguments.settings(settings)), self._deadline()
        )

    def contexts(self, graph: str | None = None, *, offset: int = 0, limit: int | None = None) -> list[Context]:
        """Each context's settings, size and consistency, in the order of their names; or those of one."""
        with self._system.reading(self._deadline()) as view:
            return view.contexts(arguments.graph(graph), offset, limit)

    def status(self) -> Status:
        """The store's size and consistency, and the classes of its rules."""
        with self._system.reading(self._deadline()) as view:
            return view.status()

    def query(
        self,
        text: str,
        *,
        infer: bool = True,
        answers: str = "certain",
        union_default_graph: bool = False,
        base: str | None = None,
        timeout: float | None = None,
    ) -> Result:
        """Run a SPARQL query and keep its whole result."""
        query = self._parsed(ParsedQuery, text, base)
        with self._system.reading(self._deadline(timeout)) as view:
            options = arguments.options(infer, answers, union_default_graph)
            return view.query(query, options).whole()

    def plan(
        self,
        text: str,
        *,
        infer: bool = True,
        answers: str = "certain",
        union_default_graph: bool = False,
        base: str | None = None,
        timeout: float | None = None,
    ) -> Plan:
        """Run a SPARQL query, and give in place of its result the `executor` and the `steps` that answered it."""
        query, options = self._parsed(ParsedQuery, text, base), arguments.options(infer, answers, union_default_graph)
        return self._system.plan(query, options, self._deadline(timeout))

    def update(
        self,
        text: str,
        *,
        infer: bool = True,
        union_default_graph: bool = False,
        base: str | None = None,
        timeout: float | None = None,
    ) -> WriteReport:
        """Run a SPARQL update, as one write."""
        update = self._parsed(ParsedUpdate, text, base)
        return self._system.write(
            lambda write: write.update(update, Options(infer, union_default_graph=union_default_graph)),
            self._deadline(timeout),
        )

    def explain(self, quad: str) -> Proof:
        """Why a quad, given as a line of N-Quads, is there."""
        return self._system.explain(parse_quad(quad), self._deadline())

    def explain_clash(self, graph: str, number: int = 0) -> Proof:
        """Why a context clashes. `number` counts from 0, in the order of `Context.clashes`."""
        return self._system.explain_clashes(arguments.graph(graph) or "", self._deadline(), number)[0]

    def backup(self, path: StrPath) -> None:
        """Write a new store file with the quads, rules and settings as they are now."""
        with self._system.reading(self._deadline()) as view:
            view.backup(Path(path))

    def export(
        self, output: IO[bytes] | StrPath, format: str | None = None, *, graph: str | None = None, infer: bool = False
    ) -> list[str]:
        """Write the asserted quads, or with `infer` the closure, of one graph or of all, and give any hints.

        The format is that of a path's ending, or else N-Quads.
        """
        path = Path(arguments.path(output)) if isinstance(output, str | PathLike) else None
        with self._system.reading(self._deadline()) as view:
            format = media.graph_format(format or (path and path.suffix[1:]) or "nquads")
            result = view.export(arguments.graph(graph), infer, format)
            result.warn()
            if path:
                output_files.write_whole(path, result.chunks(format), self._system.path)
            else:
                cast(IO[bytes], output).writelines(result.chunks(format))
        return result.hints
