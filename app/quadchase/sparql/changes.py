"""What a DELETE or an INSERT changes, as quads in ids."""

from contextlib import suppress

from quadchase.sparql.in_sql import changes as in_sql
from quadchase.sparql.in_sql.changes import Matching, Touching
from quadchase.sparql.on_index.changes import filled
from quadchase.sparql.options import Options
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.quads import Quads
from quadchase.store.snapshot import Snapshot
from quadchase.store.staging import encode
from quadchase.syntax import algebra as a
from quadchase.terms import Term


def _data(quads: tuple[a.Quad, ...], scope: str) -> list[list[Term]]:
    labels = {var: f"_:{scope}{number}" for number, var in enumerate(a.variables_of(quads))}
    return [[labels[node] if isinstance(node, a.Var) else node for node in quad] for quad in quads]


def changes(
    snapshot: Snapshot,
    indexed: IndexSnapshot | None,
    operation: a.Modify,
    options: Options,
    scope: str,
    matching: Matching,
    touching: Touching | None = None,
) -> tuple[Quads | None, Quads | None]:
    """The quads to delete and those to insert, both fixed before either is applied.

    `indexed` has the same facts as the snapshot, and is tried first. `touching` is told of the graphs that it
    would delete from, even where the store lacks a term of the quads.
    """
    found: tuple[list[list[Term]], list[list[Term]]] | None = None
    if operation.where is None:
        found = _data(operation.delete, scope), _data(operation.insert, scope)
    elif indexed:
        with suppress(NeedsSqlError):
            found = filled(indexed, operation, options, scope, matching)
    if found is None:
        return in_sql.changes(snapshot, operation, options, scope, matching, touching)
    if touching:
        touching(*{quad[0] for quad in found[0]})
    delete, insert = (
        encode(snapshot.session, snapshot.dictionary, quads, intern) if quads else None
        for quads, intern in zip(found, (False, True), strict=True)
    )
    return delete, insert
