"""The prefixes that a role sees: those whose namespace occurs in a context that it may read."""

import pyarrow as pa

from quadchase.logic.rights import GraphSet
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import Kind
from quadchase.store.snapshot import Snapshot
from quadchase.system import exports


class _Visible(dict[GraphSet, dict[str, str]]):
    """Those of one version."""


def _in_use(snapshot: Snapshot, readable: GraphSet) -> dict[str, str]:
    if isinstance(snapshot, IndexSnapshot):
        raise NeedsSqlError("the prefixes of a role are not yet known")
    prefixes = snapshot.meta.prefixes
    quads = exports.matching(snapshot, (None, None, None, None), True, readable)
    ids = f"(FROM (SELECT unnest([g, s, p, o]) AS id FROM ({quads})) WHERE id & 3 = {Kind.IRI})"
    with snapshot.session.lend(pa.table({"start": [f"<{namespace}" for namespace in prefixes.values()]})) as starts:
        used = set(
            snapshot.session.column(
                f"SELECT start FROM {starts} ASOF JOIN (SELECT text FROM terms SEMI JOIN {ids} USING (id)) "
                "ON start <= text WHERE prefix(text, start)"
            )
        )
    return {name: namespace for name, namespace in prefixes.items() if f"<{namespace}" in used}


def visible(snapshot: Snapshot, readable: GraphSet) -> dict[str, str]:
    """Finding them reads all the role's quads, once for each version."""
    known = snapshot.remembered(_Visible, _Visible)
    if snapshot.meta.prefixes and readable not in known:
        known[readable] = snapshot.memory.prefixes[readable] = _in_use(snapshot, readable)
    return known.get(readable, {})


def last_seen(snapshot: Snapshot, readable: GraphSet) -> dict[str, str]:
    """For shortening a result, which is not worth that reading after each write."""
    seen = snapshot.memory.prefixes.get(readable)
    if seen is None:
        return visible(snapshot, readable)
    return {name: namespace for name, namespace in seen.items() if snapshot.meta.prefixes.get(name) == namespace}
