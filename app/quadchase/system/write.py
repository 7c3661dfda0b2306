"""All that a writer can do to the store."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from quadchase.errors import ParseError
from quadchase.logic.configuration import RuleSet
from quadchase.sparql.options import Options
from quadchase.syntax.documents.reader import Document
from quadchase.system import arguments, prefixes, updates
from quadchase.system.loading import Placing
from quadchase.system.parsed import ParsedUpdate
from quadchase.system.reading import Reader
from quadchase.system.remote.fetches import refuse_any
from quadchase.system.reports import WriteReport
from quadchase.system.roles.gate import for_roles, gated
from quadchase.system.sources import STANDARD_INPUT, StrPath
from quadchase.system.transaction import Transaction
from quadchase.system.transactions import Transactions
from quadchase.system.view import View
from quadchase.terms import Term


@gated
class Write:
    """One write: any number of changes, which take effect together or not at all."""

    def __init__(self, transaction: Transaction, transactions: Transactions) -> None:
        self._transaction = transaction
        self._transactions = transactions
        self.role = transaction.role

    @property
    @for_roles
    def report(self) -> WriteReport:
        """What the write did. It is whole once the write has ended."""
        return self._transaction.report

    @for_roles
    def view(self) -> View:
        """The store as it stands, for checks before the first change. After one, use `outcome`."""
        return View(Reader.of(self._transactions, self._transaction.snapshot), self._transaction.answering, self.role)

    @for_roles
    def outcome(self) -> View:
        """The store with the changes so far, and all their consequences."""
        self._transaction.settle()
        return self.view()

    @for_roles
    def require_writable(self, graph: Term) -> None:
        """Refuse a graph that is read-only."""
        self._transaction.writable(graph)

    @for_roles
    def require_graph(self, graph: Term) -> None:
        """Refuse a graph that is read-only, or does not exist."""
        self._transaction.require(graph)

    def load_files(
        self,
        paths: Sequence[StrPath],
        *,
        graph: str | None = None,
        base: str | None = None,
        format: str | None = None,
        skip_bad_lines: bool = False,
        once: bool = False,
        replace: bool = False,
        graph_per_file: bool = False,
    ) -> None:
        """Load RDF files, rule files and folders. With `once`, a file that the store has ever loaded is passed over.

        With `replace`, they take the place of what is asserted in the contexts that they fill.
        """
        if graph_per_file and graph is not None:
            raise ParseError("the triples cannot go both to one graph and to a graph for each file")
        loader = self._transactions.file_loader(self._transaction, arguments.graph(graph))
        files = [arguments.path(path) for path in paths]
        if self._transaction.fetches and any(path == STANDARD_INPUT or path.is_fifo() for path in map(Path, files)):
            self._transaction.fetches.may_wait = True  # The write could not begin again, as these are read only once.
        loader.files(
            files,
            arguments.syntax(format),
            arguments.base(base),
            skip_bad_lines,
            Placing(once, replace, graph_per_file),
        )

    @for_roles
    def load_documents(self, documents: Iterable[Document], graph: Term | None, replacing: bool) -> None:
        """Load streams into one graph or, with None, into those that they name."""
        self._transactions.loader(self._transaction, graph).documents(documents, replacing)

    @for_roles
    def update(self, update: ParsedUpdate, options: Options) -> None:
        """Run a SPARQL update."""
        if update.may_fetch and not self._transaction.fetches:
            refuse_any(tuple(update.algebra))
        loader = partial(self._transactions.loader, self._transaction)
        updates.apply(self._transaction, update.algebra, options, loader=loader)

    @for_roles
    def drop(self, graph: Term | None) -> None:
        """Retract all that one graph asserts or, with None, that any does."""
        self._transaction.drop(graph)

    def put_rules(self, name: str, text: str, base: str | None) -> None:
        """Add the rule set of this name, or replace it."""
        self._transaction.put_rules([RuleSet(arguments.text(name, "name"), text, arguments.base(base))])

    def delete_rules(self, name: str) -> None:
        """Remove a rule set."""
        self._transaction.delete_rules(name)

    def configure(self, graph: Term, settings: Mapping[str, Any]) -> None:
        """Give a context its own settings, as `arguments.settings` returns them."""
        self._transaction.configure(graph, settings)

    def put_prefixes(self, given: Mapping[str, str]) -> None:
        """Replace the store's prefixes."""
        prefixes.replace(self._transaction.snapshot.meta, given)

    def warn_of_all_doubts(self) -> None:
        """Report what owl-dl leaves open in every context, and not only in those that this write has changed."""
        self._transaction.warn_of_doubts(everywhere=True)
