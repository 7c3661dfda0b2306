"""An rdflib Store over the quad-system, so that code written for rdflib reads and writes contexts."""

import atexit
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from typing import Any

import rdflib
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.memory import SimpleMemory
from rdflib.query import Result as RdflibResult
from rdflib.term import Node

from quadchase import terms
from quadchase.errors import ParseError
from quadchase.rdflib_terms import from_rdflib, to_rdflib
from quadchase.sparql.dataset import Options
from quadchase.store.session import Watch
from quadchase.store.staging import encode
from quadchase.syntax import algebra as a
from quadchase.syntax import iris
from quadchase.syntax.query import parse_query
from quadchase.syntax.update import parse_update
from quadchase.system import exports, inspection, updates
from quadchase.system.access import Access
from quadchase.terms import DEFAULT_GRAPH, Term

Quad = tuple[Term, Term, Term, Term]
_BUFFERED = 500_000


def _graph_term(graph: Any) -> Term | None:
    name = getattr(graph, "identifier", graph)
    return None if name is None else DEFAULT_GRAPH if name == DATASET_DEFAULT_GRAPH_ID else from_rdflib(name)


def _checked(triple: Iterable[Node], graph: Any) -> Quad:
    s, p, o = map(from_rdflib, triple)
    quad = (_graph_term(graph) or DEFAULT_GRAPH, s, p, o)
    if terms.is_literal(s) or not terms.is_iri(p):
        raise ParseError(f"{terms.nquad(s, p, o)} is not an RDF triple")
    for term in quad:
        name = terms.split_literal(term).datatype if terms.is_literal(term) else term
        if terms.is_iri(name):
            iris.absolute(name[1:-1], "term")
    return quad


def _with_bindings(where: a.Pattern, bindings: Mapping[Any, Node]) -> a.Pattern:
    """rdflib's initBindings: values that the pattern starts from."""
    values = a.Values(
        tuple(a.Var(str(name).lstrip("?")) for name in bindings), (tuple(map(from_rdflib, bindings.values())),)
    )
    match where:
        case _ if not bindings:
            return where
        case a.Filter(inner) | a.Extend(inner):
            return replace(where, pattern=_with_bindings(inner, bindings))
        case a.LeftJoin(left) | a.Minus(left):
            return replace(where, left=_with_bindings(left, bindings))
        case a.Union(parts) | a.Join(parts):
            return replace(where, parts=tuple(_with_bindings(part, bindings) for part in parts))
        case a.Graph(_, inner):
            return replace(where, pattern=_with_bindings(inner, bindings))
    return a.Join((values, where))


class QuadchaseStore(SimpleMemory):
    """Single triples are buffered, since each write is a transaction. SimpleMemory keeps the prefixes."""

    context_aware = graph_aware = transaction_aware = True

    def __init__(self, access: Access, watch: Callable[[], Watch]) -> None:
        super().__init__()
        self._access = access
        self._watch = watch
        self._lock = threading.RLock()
        self._pending: list[tuple[bool, Quad]] = []
        self._batching = 0
        self._may_buffer = False
        access.catch_up = self._catch_up

    def _catch_up(self) -> None:
        if self._pending:
            self.commit()
        self._may_buffer = False

    @contextmanager
    def batch(self) -> Iterator[None]:
        """All that is added inside is one write, or none if an error is raised."""
        with self._lock:
            self.commit()
            self._batching += 1
            try:
                yield
            except BaseException:
                self.rollback()
                raise
            finally:
                self._batching -= 1
            self.commit()

    def _change(self, adding: bool, quad: Quad) -> None:
        with self._lock:
            if not self._pending:
                atexit.register(self.commit)
            self._pending.append((adding, quad))
            if not self._batching and (not self._may_buffer or len(self._pending) >= _BUFFERED):
                self.commit()

    def commit(self) -> None:
        with self._lock:
            pending = self._pending
            self.rollback()
            if not pending:
                return
            with self._access.writing(self._watch()) as transaction:
                snapshot = transaction.snapshot
                for adding, run in groupby(pending, lambda change: change[0]):
                    quads = encode(snapshot.session, snapshot.dictionary, [quad for _, quad in run], intern=adding)
                    (transaction.insert if adding else transaction.delete)(quads)
            # Where a write can be refused, the refusal must come from the call that caused it.
            configuration = snapshot.configuration
            inventing = any(rule.existentials for _, rule in configuration.bridge_rules())
            self._may_buffer = configuration.on_clash != "reject" and not inventing

    def rollback(self) -> None:
        self._pending = []
        atexit.unregister(self.commit)

    def close(self, commit_pending_transaction: bool = False) -> None:
        self.commit()

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        self._change(True, _checked(triple, context))

    def addN(self, quads: Iterable[Any]) -> None:
        checked = [_checked(quad[:3], quad[3]) for quad in quads]
        with self.batch():
            for quad in checked:
                self._change(True, quad)

    @staticmethod
    def _pattern(triple: Any, context: Any) -> exports.Pattern:
        s, p, o = (None if node is None else from_rdflib(node) for node in triple)
        return _graph_term(context), s, p, o

    def remove(self, triple_pattern: Any, context: Any = None) -> None:
        g, s, p, o = pattern = self._pattern(triple_pattern, context)
        if g is not None and s and p and o:
            self._change(False, (g, s, p, o))
            return
        with self._access.writing(self._watch()) as transaction:
            transaction.delete(exports.matching(transaction.snapshot, pattern, infer=False))

    def _graph(self, name: Node | None) -> rdflib.Graph:
        return _Graph(self, DATASET_DEFAULT_GRAPH_ID if name is None else name)  # type: ignore[arg-type]

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        with self._access.reading(self._watch()) as snapshot:
            pattern = self._pattern(triple_pattern, context)
            quads = exports.matching(snapshot, pattern, infer=True)
            # Read whole, as the caller may write between two triples.
            found = exports.marked(snapshot, pattern, exports.listing(snapshot, quads, "s, p, o"))
            found.batches = list(found.batches)
        found.warn()
        for triple, run in groupby(found, lambda quad: quad[:3]):
            yield triple, iter([self._graph(quad[3]) for quad in run])

    def __len__(self, context: Any = None) -> int:
        with self._access.reading(self._watch()) as snapshot:
            quads = exports.matching(snapshot, (_graph_term(context), None, None, None), infer=True)
            return int(snapshot.session.value(f"SELECT count(*) FROM (SELECT DISTINCT s, p, o FROM ({quads}))"))

    def contexts(self, triple: Any = None) -> Generator[Any, None, None]:
        if triple is not None:
            yield from {graph.identifier: graph for _, graphs in self.triples(triple) for graph in graphs}.values()
            return
        with self._access.reading(self._watch()) as snapshot:
            names = [context.graph for context in inspection.contexts(snapshot)]
        for name in names:
            yield self._graph((name and to_rdflib(name if name.startswith("_:") else terms.iri(name))) or None)

    def add_graph(self, graph: rdflib.Graph) -> None:
        name = _graph_term(graph) or DEFAULT_GRAPH
        if terms.is_iri(name):
            iris.absolute(name[1:-1], "graph")
        if self._batching or (self._pending and self._pending[-1][1][0] == name):
            return
        with self._access.reading(self._watch()) as snapshot:
            if inspection.exists(snapshot, name):
                return
        with self._access.writing(self._watch()) as transaction:
            transaction.create(name)

    def remove_graph(self, graph: rdflib.Graph) -> None:
        with self._access.writing(self._watch()) as transaction:
            transaction.clear(_graph_term(graph), drop=True)

    def query(self, query: Any, initNs: Any, initBindings: Any, queryGraph: Any, **kwargs: Any) -> RdflibResult:
        text, prefixes, base = _source(query, initNs, kwargs)
        parsed = parse_query(text, base, prefixes)
        parsed = replace(parsed, select=replace(parsed.select, where=_with_bindings(parsed.select.where, initBindings)))
        union = queryGraph == "__UNION__"
        with self._access.reading(self._watch()) as snapshot:
            result = self._access.answering.query(
                snapshot,
                parsed,
                Options(union_default_graph=union, default_graph=None if union else _graph_term(queryGraph)),
            )
            rows = list(result)
        result.warn()
        answer = RdflibResult(parsed.form)
        answer.askAnswer = result.boolean
        if result.kind == "table":
            answer.vars = [rdflib.Variable(name) for name in result.variables]
            answer.bindings = [
                {var: node for var, node in zip(answer.vars, row, strict=True) if node is not None} for row in rows
            ]
        elif result.kind == "quads":
            answer.graph = rdflib.Graph()
            answer.graph += [quad[:3] for quad in rows]  # type: ignore[misc]
        return answer

    def update(self, update: Any, initNs: Any, initBindings: Any, queryGraph: Any, **kwargs: Any) -> None:
        text, prefixes, base = _source(update, initNs, kwargs)
        union = queryGraph == "__UNION__"
        default = None if union else _graph_term(queryGraph)
        operations = [
            replace(operation, where=_with_bindings(operation.where, initBindings))
            if isinstance(operation, a.Modify) and operation.where
            else operation
            for operation in parse_update(text, base, prefixes, default or DEFAULT_GRAPH)
        ]
        with self._access.writing(self._watch()) as transaction:
            updates.apply(transaction, operations, Options(union_default_graph=union, default_graph=default))


def _source(
    request: Any, namespaces: Mapping[str, Any], options: Mapping[str, Any]
) -> tuple[str, dict[str, str], str | None]:
    """The text, prefixes and base of a request, which rdflib may have prepared."""
    text, prepared, base = (request, {}, options.get("base")) if isinstance(request, str) else request._original_args
    return text, {name: str(iri) for name, iri in {**namespaces, **(prepared or {})}.items()}, base


class _Graph(rdflib.Graph):
    def parse(self, *args: Any, **kwargs: Any) -> Any:
        assert isinstance(self.store, QuadchaseStore)
        with self.store.batch():
            return super().parse(*args, **kwargs)


class _Dataset(rdflib.Dataset):
    def get_context(self, identifier: Any, quoted: bool = False, base: str | None = None) -> rdflib.Graph:
        return _Graph(self.store, identifier, self.namespace_manager, base)


def dataset_over(access: Access, watch: Callable[[], Watch]) -> rdflib.Dataset:
    store = QuadchaseStore(access, watch)
    dataset = _Dataset(store)
    dataset.default_graph = _Graph(store, DATASET_DEFAULT_GRAPH_ID)
    return dataset
