"""The hints for an update that does less than it seems to."""

from collections.abc import Iterator
from contextlib import suppress

from quadchase.sparql.in_sql.changes import solutions_of
from quadchase.sparql.options import Options
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.system.hints import of_queries
from quadchase.terms import DEFAULT_GRAPH

_UNION = (
    "WHERE has read the union of all graphs, but a triple outside GRAPH { ... } is deleted only from the default "
    "graph: write GRAPH ?g { ... } in both to delete it where it stands"
)
_NOT_ASSERTED = "nothing was deleted, since none of those quads is asserted: an inferred one goes with its premises"


def for_no_match(snapshot: Snapshot, indexed: IndexSnapshot | None, operation: a.Modify, options: Options) -> list[str]:
    """For a WHERE that has found nothing to change. `indexed` has the same facts as the snapshot."""
    dataset = operation.dataset or (a.Dataset((operation.with_graph,)) if operation.with_graph else None)
    query = a.Query("SELECT", solutions_of(operation), dataset)
    if indexed:
        with suppress(NeedsSqlError):
            return of_queries.for_no_solution(indexed, query, options)
    return of_queries.for_no_solution(snapshot, query, options)


def for_deletion(operation: a.Modify, options: Options, removed: int) -> Iterator[str]:
    """For an operation that had quads to delete."""
    is_outside = any(quad.g == DEFAULT_GRAPH for quad in operation.delete)
    reads_union = not operation.with_graph and options.graphs(operation.dataset)[0] is None
    if is_outside and reads_union and operation.where is not None:
        yield _UNION
    elif not (removed or operation.insert):
        yield _NOT_ASSERTED + ", and a triple outside GRAPH { ... } is one of the default graph" * is_outside
