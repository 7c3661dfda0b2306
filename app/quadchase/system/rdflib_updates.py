"""Runs the updates of rdflib's graphs, on the graphs that they would change in rdflib's Memory store."""

from dataclasses import replace

from quadchase.errors import UnsupportedError
from quadchase.rdflib_terms import to_rdflib
from quadchase.sparql.results import ENDLESS, warn_caller
from quadchase.store.session import Deadline
from quadchase.syntax import algebra as a
from quadchase.syntax.update import parse_update
from quadchase.system import loop_bounds, rdflib_arguments, updates
from quadchase.system.rdflib_bindings import DEFAULT_NAME
from quadchase.system.rdflib_sparql import Request, require_own_default
from quadchase.system.remote.fetches import refuse_any
from quadchase.system.transactions import Transactions
from quadchase.terms import DEFAULT_GRAPH, Term

# The graph of the triples that name none, in an update of a union. No request can spell it.
_UNION = "<the union>"


def update(transactions: Transactions, deadline: Deadline, request: Request, own: Term) -> None:
    """`own` is the graph that the update was called on or, of a union, the one that takes new triples."""
    operations: list[a.Update] = []
    unnamed = _UNION if request.graph is None else request.graph
    for operation in parse_update(request.text, request.base, request.prefixes, unnamed):
        fetching = operation.where if isinstance(operation, a.Modify) else operation
        refuse_any(fetching, "use QuadSystem.update, with allow_fetch")
        assert not isinstance(operation, a.Load)
        if isinstance(operation, a.Manage):
            operations.append(_manage(operation, request, own))
        else:
            parts = _on_union(operation, own) if request.graph is None else [operation]
            operations += [_modify(part, request, own) for part in parts]
    with transactions.writing(deadline) as transaction:
        if loop_bounds.among_terms(transaction.snapshot, request.terms):
            raise UnsupportedError(
                f"{ENDLESS}, so not all solutions for an invented node in initBindings can be found",
                hint="reach the node by a pattern",
            )
        updates.apply(transaction, operations, request.options, as_rdflib=True)
    for text in transaction.report.warnings:
        warn_caller(text)


def _placed(quads: tuple[a.Quad, ...], graph: Term) -> tuple[a.Quad, ...]:
    return tuple(quad._replace(g=graph) if quad.g == _UNION else quad for quad in quads)


def _on_union(operation: a.Modify, own: Term) -> list[a.Modify]:
    """DELETE DATA and DELETE WHERE remove a triple from every graph. Other templates change the graph `own`."""
    where = operation.where
    if where is None and operation.delete:
        triples = tuple(quad for quad in operation.delete if quad.g == _UNION)
        quads = tuple(quad for quad in operation.delete if quad.g != _UNION)
        deletions = [updates.DeleteEverywhere(_placed(triples, DEFAULT_GRAPH)), a.Modify(quads)]
        return [deletion for deletion in deletions if deletion.delete]
    if isinstance(where, a.Join):
        # Only DELETE WHERE has its template's graph in its pattern.
        parts = tuple(
            part.pattern if isinstance(part, a.Graph) and part.name == _UNION else part for part in where.parts
        )
        if parts != where.parts:
            return [updates.DeleteEverywhere(_placed(operation.delete, DEFAULT_GRAPH), where=a.Join(parts))]
    return [replace(operation, delete=_placed(operation.delete, own), insert=_placed(operation.insert, own))]


def _modify(operation: a.Modify, request: Request, own: Term) -> a.Modify:
    request.given.require_storable(operation)
    operation = request.given.substitution(operation).update(operation)
    require_own_default(request, operation.where, bool(operation.dataset or operation.with_graph))
    if own != DEFAULT_GRAPH and any(quad.g == own for quad in operation.insert):
        rdflib_arguments.writable_graph(to_rdflib(own))
    return operation


def _manage(operation: a.Manage, request: Request, own: Term) -> a.Manage:
    """DEFAULT is the graph `own`, except that clearing a union clears all its graphs."""
    if request.graph is None and operation.operation == "CLEAR" and operation.graph == DEFAULT_GRAPH:
        return replace(operation, graph="ALL")
    if request.graph not in (None, DEFAULT_GRAPH) and operation.graph in ("NAMED", "ALL"):
        raise UnsupportedError(
            f"{operation.operation} {operation.graph} would reach beyond the graph {own}",
            hint=f"write {operation.operation} DEFAULT for this graph, or send the update to the Dataset",
        )
    if own != DEFAULT_GRAPH and operation.target == DEFAULT_GRAPH:
        rdflib_arguments.writable_graph(to_rdflib(own))
    names = DEFAULT_NAME | {DEFAULT_GRAPH: own}
    target = None if operation.target is None else names.get(operation.target, operation.target)
    return replace(operation, graph=names.get(operation.graph, operation.graph), target=target)
