"""Runs the queries of rdflib's graphs on quadchase's compiler."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import rdflib
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.query import Result as RdflibResult

from quadchase.errors import UnsupportedError
from quadchase.rdflib_terms import to_rdflib
from quadchase.sparql.options import Options
from quadchase.sparql.results import ENDLESS, Result
from quadchase.store.session import Deadline
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.syntax.query import parse_query
from quadchase.system import arguments, loop_bounds, rdflib_arguments
from quadchase.system.hints import of_queries
from quadchase.system.parsed import ParsedQuery
from quadchase.system.rdflib_bindings import Bindings
from quadchase.system.reading import Reader
from quadchase.system.remote.fetches import refuse_any
from quadchase.system.transactions import Transactions
from quadchase.terms import DEFAULT_GRAPH, Term


class Request(NamedTuple):
    """A query or an update as rdflib passes it. `graph` is the one it was called on, or None for the union of all."""

    text: str
    base: str | None
    prefixes: dict[str, str]
    given: Bindings
    graph: Term | None

    @property
    def options(self) -> Options:
        return Options(union_default_graph=self.graph is None, default_graph=self.graph)

    @property
    def terms(self) -> list[Term | None]:
        """The given ones. The stored part of an endless chase may stop at one, and a query cannot go on from there."""
        return list(self.given.terms.values())


@cache
def _standard_prefixes() -> dict[str, str]:
    return {name: str(iri) for name, iri in rdflib.Graph().namespaces()}


def request(
    source: Any, namespaces: Mapping[str, Any], bindings: Mapping[Any, Any], graph: Any, base: str | None
) -> Request:
    if isinstance(source, str | bytes):
        text = source if isinstance(source, str) else source.decode()
    elif hasattr(source, "_original_args"):  # From prepareQuery or prepareUpdate.
        text, prepared, base = source._original_args
        namespaces = {**namespaces, **_standard_prefixes(), **(prepared or {})}
    else:
        raise NotImplementedError  # Only algebra, with no text. On this error, rdflib evaluates it over `triples`.
    prefixes = {name: arguments.text(str(iri), "namespace") for name, iri in namespaces.items()}
    return Request(
        text,
        arguments.base(str(base)) if base else None,
        _standard_prefixes() | prefixes,
        Bindings(bindings),
        None if graph == "__UNION__" else rdflib_arguments.graph(graph),
    )


def require_own_default(request: Request, where: a.Pattern | None, moved: bool) -> None:
    """In a pattern, the default graph is the request's. `moved` says that FROM, USING or WITH chose it."""
    if request.graph == DEFAULT_GRAPH and not moved:
        return
    if any(isinstance(node, a.Graph) and node.name == DEFAULT_GRAPH for node in a.walk(where)):
        raise UnsupportedError(
            f"GRAPH cannot name <{DATASET_DEFAULT_GRAPH_ID}> in a request that has another default graph",
            hint="send it to dataset.default_graph",
        )


def query(transactions: Transactions, deadline: Deadline, request: Request) -> RdflibResult:
    parsed = parse_query(request.text, request.base, request.prefixes)
    refuse_any(parsed, "use QuadSystem.query, with allow_fetch")
    if parsed.names_graphs:
        raise UnsupportedError("rdflib's result of a CONSTRUCT has no named graphs", hint="use QuadSystem.query")
    parsed = request.given.substitution(parsed).query(parsed)
    require_own_default(request, parsed.select, parsed.dataset is not None)

    def answered(snapshot: Snapshot) -> Result:
        result = transactions.answering.query(snapshot, parsed, request.options, graphs_kept=True)
        if not result.boolean and result.answers == "complete" and loop_bounds.among_terms(snapshot, request.terms):
            result = result.bounded_below(ENDLESS)
        result.hints += of_queries.for_query(snapshot, ParsedQuery.of(parsed), request.options, result)
        return result

    with Reader(transactions, deadline) as reader:
        result = reader.do(answered).whole()
    result.warn()
    answer = RdflibResult(parsed.form)
    answer.hints = result.hints  # type: ignore[attr-defined]
    answer.askAnswer = result.boolean
    if result.kind == "table":
        answer.vars = [rdflib.Variable(name) for name in result.variables]
        answer.bindings = _solutions(result, request.given)
    elif result.kind == "quads":
        answer.graph = _graph(result, parsed, request)
    return answer


def _solutions(result: Result, given: Bindings) -> list[Any]:
    variables = [rdflib.Variable(name) for name in result.variables]
    start = {var: given.values[a.Var(str(var))] for var in variables if a.Var(str(var)) in given.values}
    return [start | {var: node for var, node in zip(variables, row, strict=True) if node is not None} for row in result]


def _graph(result: Result, query: a.Query, request: Request) -> rdflib.Graph:
    """rdflib describes a node by the default graph alone."""
    wanted = request.options.graphs(query.dataset)[0] if query.form == "DESCRIBE" else None
    graph = rdflib.Graph()
    for g, *triple in result.texts():
        if wanted is None or g in wanted:
            s, p, o = (to_rdflib(term) for term in triple if term)
            graph.add((s, p, o))
    return graph
