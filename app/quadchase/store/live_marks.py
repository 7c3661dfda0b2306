"""The mark that a context is live: that it asserts a quad or has settings, and so reasons and imports."""

from quadchase.store import levels
from quadchase.store.index.runs import Fact
from quadchase.store.snapshot import Snapshot
from quadchase.terms import QC


def live_mark(snapshot: Snapshot, g: int) -> Fact:
    ids = snapshot.dictionary
    return g, ids[QC.context], ids[QC["is"]], ids[QC.live]


def live_marks_sql(snapshot: Snapshot, graphs: str) -> str:
    """A query for the marks of the contexts that another query gives as `g`."""
    _, s, p, o = live_mark(snapshot, 0)
    return f"SELECT g, {s} AS s, {p} AS p, {o} AS o, {levels.MARK_SQL} AS level FROM ({graphs})"
