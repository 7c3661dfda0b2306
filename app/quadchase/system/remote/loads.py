"""The operation LOAD."""

from collections.abc import Callable

from quadchase.errors import ParseError, UnknownFormatError, UnsupportedError
from quadchase.syntax import algebra as a
from quadchase.system.loading import Loader
from quadchase.system.remote import documents
from quadchase.system.remote.fetches import FAILURES
from quadchase.system.transaction import Transaction
from quadchase.terms import Term, plain


def prepare(transaction: Transaction, operations: list[a.Load]) -> None:
    """Have all documents at hand before anything is changed. None is fetched for a graph that cannot be written."""
    assert transaction.fetches
    transaction.writable(*(one.graph for one in operations if one.graph))
    documents.prepare(transaction.fetches, [plain(one.source) for one in operations])


def load(transaction: Transaction, operation: a.Load, loader: Callable[[Term | None], Loader]) -> None:
    assert transaction.fetches
    try:
        document = documents.rdf(transaction.fetches, plain(operation.source), transaction.warn)
        if operation.silent:  # A failure must leave nothing behind, not even the graph.
            loader(None).check(document, operation.graph)
    except (*FAILURES, ParseError, UnknownFormatError, UnsupportedError) as error:
        if not operation.silent:
            error.line, error.column = operation.place
            raise
        transaction.warn(f"LOAD SILENT has failed, and so has loaded nothing: {str(error).splitlines()[0]}")
    else:
        loader(operation.graph).documents([document], replacing=False)
