"""An rdflib Store over the quad-system, so that code written for rdflib reads and writes contexts."""

import inspect
import threading
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

import rdflib
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, QuotedGraph
from rdflib.plugins.stores.memory import SimpleMemory
from rdflib.query import Result as RdflibResult
from rdflib.store import Store
from rdflib.term import Node

from quadchase import terms
from quadchase.errors import UnsupportedError
from quadchase.rdflib_terms import to_rdflib
from quadchase.sparql.results import Result, warn_caller
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.session import Deadline
from quadchase.store.snapshot import Snapshot
from quadchase.system import exports, inspection, rdflib_arguments, rdflib_sparql, rdflib_updates, updates
from quadchase.system.buffer import Action, Change
from quadchase.system.cuts import Cuts
from quadchase.system.listings import Pattern
from quadchase.system.reading import Reader
from quadchase.system.transactions import Transactions
from quadchase.terms import DEFAULT_GRAPH, Term


class _Parsing(threading.local):
    """What the parser that runs in this thread has changed so far. None outside a parse."""

    changes: list[Change] | None = None


def _called_by_parser() -> bool:
    """Anyone can make a graph over the store, and the store is not told when such a one begins to parse."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
    return any(module.startswith("rdflib.plugins.parsers.") for module in modules)


def _default_of_caller() -> Term:
    """Where the graph whose `update` is running adds triples. rdflib does not tell the store that of a union."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if frame.f_code is rdflib.Graph.update.__code__:
            graph = frame.f_locals["self"]
            if isinstance(graph, rdflib.Dataset):
                graph = graph.default_graph
            elif isinstance(graph, rdflib.ConjunctiveGraph):
                graph = graph.default_context
            return rdflib_arguments.graph(graph) or DEFAULT_GRAPH
    return DEFAULT_GRAPH


def _listing(snapshot: Snapshot, pattern: Pattern) -> Result:
    """The matching quads of the closure, as a result that knows if it is a lower bound."""
    return exports.marked(snapshot, pattern, exports.listing(snapshot, pattern, infer=True, by_triple=True))


def _size(snapshot: Snapshot, pattern: Pattern) -> tuple[int, Result]:
    """The number of distinct triples that match, and their listing."""
    found = _listing(snapshot, pattern)
    if isinstance(snapshot, IndexSnapshot):
        return len({quad[1:] for quad in found.texts()}), found
    quads = exports.matching(snapshot, pattern, infer=True)
    return int(snapshot.session.value(f"SELECT count(*) FROM (SELECT DISTINCT s, p, o FROM ({quads}))")), found


class QuadchaseStore(SimpleMemory):
    """The store behind `QuadSystem.dataset`. SimpleMemory keeps the prefixes."""

    context_aware = graph_aware = True
    # rdflib's N3 parser asks for this even where the document has no formula. `add` refuses those.
    formula_aware = True

    def __init__(self, transactions: Transactions, deadline: Callable[[], Deadline]) -> None:
        super().__init__()
        self._transactions = transactions
        self._deadline = deadline
        self._parsing = _Parsing()

    @contextmanager
    def one_write(self) -> Iterator[None]:
        """All that this thread changes inside is one write, or none if an error is raised."""
        self._transactions.database.require_usable()
        outer, self._parsing.changes = self._parsing.changes, []
        try:
            yield
            changes = self._parsing.changes
        finally:
            self._parsing.changes = outer
        self._write(changes)

    def _write(self, changes: list[Change]) -> None:
        if self._parsing.changes is not None:
            self._parsing.changes += changes
        elif changes:
            self._transactions.change(changes, self._deadline())

    def _change(self, change: Change) -> None:
        if self._parsing.changes is not None or not self._transactions.defer(change):
            self._write([change])

    def _caught_up(self) -> Transactions:
        """For all but single changes. rdflib's own parsers make no others, but a plugin may read what it has added."""
        if self._parsing.changes:
            self._transactions.change(self._parsing.changes, self._deadline())
            self._parsing.changes = []
        return self._transactions

    def commit(self) -> None:
        self._caught_up().flush(self._deadline())

    def rollback(self) -> None:
        self._transactions.database.require_usable()
        warn_caller("nothing was rolled back: as in rdflib's Memory store, each call stands")

    def close(self, commit_pending_transaction: bool = False) -> None:
        if self._transactions.database.usable:
            self.commit()

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        if quoted or isinstance(context, QuotedGraph):
            raise UnsupportedError("an N3 formula cannot be stored", hint="write rules as bridge rules")
        self._change(Change(Action.ADD, rdflib_arguments.quad(triple, context)))
        Store.add(self, triple, context)  # Tells those who subscribe to the store's events.

    def addN(self, quads: Iterable[Any]) -> None:
        self._transactions.database.require_usable()
        given = list(quads)
        self._write([Change(Action.ADD, rdflib_arguments.quad(quad[:3], quad[3])) for quad in given])
        if self.dispatcher.get_map():  # type: ignore[no-untyped-call]
            for quad in given:
                Store.add(self, quad[:3], quad[3])

    def remove(self, triple_pattern: Any, context: Any = None) -> None:
        g, s, p, o = pattern = rdflib_arguments.pattern(triple_pattern, context)
        if g is not None and s and p and o:
            self._change(Change(Action.REMOVE, (g, s, p, o)))
            return
        with self._caught_up().writing(self._deadline()) as transaction:
            updates.delete_keeping_graphs(transaction, exports.matching(transaction.snapshot, pattern, infer=False))

    def _graph(self, name: Node | None) -> rdflib.Graph:
        return _parsing_as_one_write(rdflib.Graph(self, name or DATASET_DEFAULT_GRAPH_ID))  # type: ignore[arg-type]

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        pattern = rdflib_arguments.pattern(triple_pattern, context)
        with Reader(self._caught_up(), self._deadline()) as reader:
            # Read whole, as the caller may write between two triples.
            found = reader.do(lambda snapshot: _listing(snapshot, pattern), pattern).whole()
        found.warn()
        nodes = {term: to_rdflib(term) for term in pattern[1:] if term} if found else {}
        for triple, run in groupby(found.texts(), itemgetter(1, 2, 3)):
            names = [quad[0] for quad in run]
            yield tuple([nodes[term] if term in nodes else to_rdflib(term) for term in triple]), map(self._named, names)

    def _named(self, graph: Term | None) -> rdflib.Graph:
        return self._graph(to_rdflib(graph) if graph else None)

    def __len__(self, context: Any = None) -> int:
        pattern = (rdflib_arguments.graph(context), None, None, None)
        with Reader(self._caught_up(), self._deadline()) as reader:
            size, found = reader.do(lambda snapshot: _size(snapshot, pattern), pattern)
        found.warn()
        return size

    def contexts(self, triple: Any = None) -> Generator[Any, None, None]:
        if triple is not None and tuple(triple) != (None, None, None):
            yield from {graph.identifier: graph for _, graphs in self.triples(triple) for graph in graphs}.values()
            return
        with self._caught_up().reading(self._deadline()) as snapshot:
            names = [context.graph for context in inspection.contexts(snapshot, None)]
            if (cuts := Cuts.of(snapshot)).may_hide_a_graph({terms.iri(name) for name in names if name}):
                warn_caller(f"there may be more graphs: {cuts.reason}")
        for name in names:
            yield self._graph(to_rdflib(name if name.startswith("_:") else terms.iri(name)) if name else None)

    def add_graph(self, graph: rdflib.Graph) -> None:
        self._transactions.database.require_usable()
        name = rdflib_arguments.writable_graph(graph)
        if name == DEFAULT_GRAPH:
            return
        change = Change(Action.CREATE, (name, name, name, name))
        if self._parsing.changes is None:
            if self._transactions.defer(change):
                return
            # `Dataset.graph` is also how a reader gets at a graph, and that must not wait for a writer.
            with Reader(self._transactions, self._deadline()) as reader:
                if reader.do(lambda snapshot: inspection.exists(snapshot, name)):
                    return
        self._write([change])

    def remove_graph(self, graph: rdflib.Graph) -> None:
        name = rdflib_arguments.graph(graph)
        # The parsers of N-Quads and HexTuples remove the default graph, which they take to be new and unused.
        if name == DEFAULT_GRAPH and (self._parsing.changes is not None or _called_by_parser()):
            return
        with self._caught_up().writing(self._deadline()) as transaction:
            transaction.clear(name or DEFAULT_GRAPH, drop=True)

    def query(self, query: Any, initNs: Any, initBindings: Any, queryGraph: Any, **kwargs: Any) -> RdflibResult:
        request = rdflib_sparql.request(query, initNs, initBindings, queryGraph, kwargs.get("base"))
        return rdflib_sparql.query(self._caught_up(), self._deadline(), request)

    def update(self, update: Any, initNs: Any, initBindings: Any, queryGraph: Any, **kwargs: Any) -> None:
        request = rdflib_sparql.request(update, initNs, initBindings, queryGraph, kwargs.get("base"))
        own = _default_of_caller() if request.graph is None else request.graph
        rdflib_updates.update(self._caught_up(), self._deadline(), request, own)


def _parse(graph: rdflib.Graph, store: QuadchaseStore, *args: Any, **kwargs: Any) -> rdflib.Graph:
    with store.one_write():
        return rdflib.Graph.parse(graph, *args, **kwargs)


def _parsing_as_one_write(graph: rdflib.Graph) -> rdflib.Graph:
    """Not by a subclass: rdflib's evaluator takes any subclass of Graph for a dataset, and updates the wrong graph."""
    if isinstance(graph.store, QuadchaseStore):
        graph.parse = partial(_parse, graph, graph.store)  # type: ignore[method-assign]
    return graph


class _Dataset(rdflib.Dataset):
    """A Dataset whose graphs parse a document as one write."""

    def get_context(self, identifier: Any, quoted: bool = False, base: str | None = None) -> rdflib.Graph:
        return _parsing_as_one_write(super().get_context(identifier, quoted, base))


def dataset_over(transactions: Transactions, deadline: Callable[[], Deadline]) -> rdflib.Dataset:
    dataset = _Dataset(QuadchaseStore(transactions, deadline))
    _parsing_as_one_write(dataset.default_graph)
    return dataset
