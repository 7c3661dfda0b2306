"""The facts and the rows that go when a loop is started anew."""

from quadchase.store.index.runs import Record
from quadchase.store.loops import Loop, Method, key_list
from quadchase.store.quads import MAX_LISTED
from quadchase.store.samples import in_slot_sql
from quadchase.store.snapshot import Snapshot


class LoopNodes:
    """The nodes and the samples of some loops."""

    def __init__(self, snapshot: Snapshot, loops: list[Loop]) -> None:
        self._snapshot = snapshot
        self._nodes = f"FROM nodes WHERE clause IN {key_list(key for loop in loops for key in loop.rules)}"
        self._samples = " OR ".join(in_slot_sql(loop.slot) for loop in loops if loop.method is Method.BLOCKED_TREE)
        self._ids = f"SELECT id {self._nodes} UNION ALL SELECT id FROM samples WHERE {self._samples or 'false'}"

    @property
    def facts(self) -> str:
        """A query for the stored facts that mention one."""
        return " UNION ALL ".join(f"SELECT g, s, p, o, level FROM quads WHERE {at} IN ({self._ids})" for at in "spo")

    def listed(self) -> list[Record] | None:
        """The same facts, if the index has them and they are few."""
        draft = self._snapshot.draft
        ids = self._snapshot.session.column(f"FROM ({self._ids}) LIMIT {MAX_LISTED + 1}") if draft else []
        if draft is None or len(ids) > MAX_LISTED:
            return None
        patterns = [((None, node, None, None), (None, None, node, None), (None, None, None, node)) for node in ids]
        return list(dict.fromkeys(record for some in patterns for pattern in some for record in draft.match(pattern)))

    def remove(self) -> None:
        self._snapshot.session.run(f"DELETE {self._nodes}")
        if self._samples:
            self._snapshot.samples.remove(self._samples)
