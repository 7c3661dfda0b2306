"""Applies the operations of a SPARQL update within a transaction."""

from collections.abc import Callable
from functools import partial
from itertools import groupby

from quadchase.errors import ConflictError, NotFoundError, ParseError
from quadchase.logic.rights import hides
from quadchase.sparql.changes import changes
from quadchase.sparql.options import Options
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import DEFAULT_GRAPH_ID
from quadchase.store.quads import ASSERTED, Quads, as_query, without
from quadchase.syntax import algebra as a
from quadchase.system.hints import of_updates
from quadchase.system.loading import Loader
from quadchase.system.reading import budget_for
from quadchase.system.remote import loads
from quadchase.system.remote.queries import with_answers
from quadchase.system.transaction import Transaction
from quadchase.terms import Term


class DeleteEverywhere(a.Modify):
    """A deletion whose triples for the default graph are removed from every graph."""


def apply(
    transaction: Transaction,
    operations: list[a.Update],
    options: Options,
    as_rdflib: bool = False,
    loader: Callable[[Term | None], Loader] | None = None,
) -> None:
    """With `as_rdflib`, a graph outlasts its triples and a missing graph counts as empty, as in rdflib's stores.

    LOAD needs a `loader`, and it and SERVICE need the transaction's `fetches`.
    """
    if transaction.readable:
        options = options.within(transaction.readable)
    if transaction.fetches:
        loads.prepare(transaction, [one for one in operations if isinstance(one, a.Load)])
    for operation in _merged(operations):
        if isinstance(operation, a.Load):
            assert loader
            loads.load(transaction, operation, loader)
            continue
        if isinstance(operation, a.Modify):
            _modify(transaction, operation, options, as_rdflib)
            continue
        try:
            _manage(transaction, operation, as_rdflib)
        except (NotFoundError, ConflictError):
            if not operation.silent:
                raise


def delete_keeping_graphs(transaction: Transaction, quads: Quads) -> None:
    """Retract some quads. A graph that this empties goes on existing."""
    draft = transaction.snapshot.draft
    if draft and isinstance(quads, list):
        transaction.keep_graphs({record.g for record in draft.asserted(quads)})
    else:
        quads = as_query(transaction.snapshot.session, quads)
        _keep_graphs(transaction, f"FROM ({ASSERTED}) SEMI JOIN ({quads}) USING (g, s, p, o)")
    transaction.delete(quads)


def _keep_graphs(transaction: Transaction, quads: str) -> None:
    transaction.snapshot.session.run(
        f"INSERT INTO graphs SELECT g FROM ({quads}) WHERE g <> {DEFAULT_GRAPH_ID} EXCEPT FROM graphs"
    )


def _merged(operations: list[a.Update]) -> list[a.Update]:
    """Clients send long runs of small INSERT DATA or DELETE DATA; each run is applied as one."""
    merged: list[a.Update] = []
    for (is_data, inserts, everywhere), run in groupby(operations, _kind):
        if not is_data:
            merged += run
            continue
        quads = tuple(quad for part in run if isinstance(part, a.Modify) for quad in part.insert + part.delete)
        if everywhere:
            merged.append(DeleteEverywhere(delete=quads))
        else:
            merged.append(a.Modify(insert=quads) if inserts else a.Modify(delete=quads))
    return merged


def _kind(operation: a.Update) -> tuple[bool, bool, bool]:
    is_data = isinstance(operation, a.Modify) and operation.where is None
    inserts = isinstance(operation, a.Modify) and bool(operation.insert)
    return is_data, inserts, isinstance(operation, DeleteEverywhere)


def _modify(transaction: Transaction, operation: a.Modify, options: Options, as_rdflib: bool) -> None:
    if options.dataset and (operation.dataset or operation.with_graph):
        raise ParseError("the update has USING or WITH, and the request names a dataset too", hint="keep one of them")
    # For a role, an insertion's graphs too, so that its refusal does not depend on what WHERE finds.
    named = operation.delete + operation.insert if transaction.role else operation.delete
    transaction.writable(*{quad.g for quad in named if isinstance(quad.g, str)})
    if operation.where is not None:
        transaction.settle()
    if transaction.fetches and a.calls_a_service(operation.where):
        operation, hints = with_answers(
            transaction.answering, transaction.snapshot, transaction.fetches, operation, options
        )
        transaction.hint(hints)
    matching = partial(transaction.answering.matching, transaction.warn)
    snapshot, session = transaction.snapshot, transaction.snapshot.session
    index = snapshot.counts if operation.where is not None else None
    indexed = IndexSnapshot(index, snapshot.memory, budget_for(index.size), session.deadline) if index else None
    touching = transaction.writable if transaction.role else None
    delete, insert = changes(snapshot, indexed, operation, options, transaction.scope(), matching, touching)
    has_matched, before = operation.where is None or bool(delete or insert), transaction.report.removed
    if not has_matched:
        transaction.hint(of_updates.for_no_match(snapshot, indexed, operation, options))
    if delete and isinstance(operation, DeleteEverywhere):
        delete = as_query(session, delete)
        triples = f"FROM ({delete}) WHERE g = {DEFAULT_GRAPH_ID}"
        delete = f"FROM ({delete}) UNION FROM ({ASSERTED}) SEMI JOIN ({triples}) USING (s, p, o)"
    if delete and insert:
        delete = without(session, delete, insert)
    if delete and as_rdflib:
        delete_keeping_graphs(transaction, delete)
    elif delete:
        transaction.delete(delete)
    if insert:
        transaction.insert(insert)
    if operation.delete and has_matched:
        transaction.hint(of_updates.for_deletion(operation, options, transaction.report.removed - before))


def _manage(transaction: Transaction, operation: a.Manage, as_rdflib: bool) -> None:
    name, graph, target = operation.operation, operation.graph, operation.target
    if graph in ("NAMED", "ALL"):
        transaction.clear(None, drop=name == "DROP", named_only=graph == "NAMED")
        return
    if name == "CREATE":
        if not transaction.create(graph):
            raise ConflictError(f"the graph {graph} exists already", hint="write CREATE SILENT to allow that")
        return
    if target is not None and transaction.role:
        transaction.writable(target)
    if as_rdflib:
        transaction.writable(graph)
    elif name in ("ADD", "COPY"):
        transaction.require_source(graph)
    else:
        transaction.require(graph)
    if target is None:
        transaction.clear(graph, drop=name == "DROP")
    elif target != graph:
        ids = transaction.snapshot.dictionary
        if as_rdflib:
            transaction.writable(target)
            _keep_graphs(transaction, f"{ASSERTED} AND g = {ids[target]}")
        else:
            transaction.create(target)
        # The default graph always exists, and is empty to a role that may not read it.
        source = "false" if hides(transaction.readable, graph) else f"g = {ids[graph]}"
        copies = f"SELECT {ids[target]}::BIGINT AS g, s, p, o FROM ({ASSERTED} AND {source})"
        if name == "ADD":
            transaction.insert(copies)
        else:
            transaction.replace(target, copies)
        if name == "MOVE":
            transaction.clear(graph, drop=True)
