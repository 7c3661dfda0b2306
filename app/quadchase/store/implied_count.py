"""Keeps count of the quads that queries see and that are not stored."""

from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.context_ids import SharedContext
from quadchase.store.draft import Draft
from quadchase.store.index.runs import Record
from quadchase.store.layout import Level, ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.terms import QC


def implied_count(snapshot: Snapshot) -> int:
    """At the end of a write. Most small ones change it in a way that their journal shows."""
    if (change := _change(snapshot)) is not None:
        return snapshot.meta.implied + change
    sizes = Closure(snapshot).implied
    return snapshot.session.run(f"SELECT sum(size) FROM ({sizes})") if sizes else 0


def _change(snapshot: Snapshot) -> int | None:
    """None if the write touches a shared context, a folded name, or the marks of either."""
    journal, index, draft = snapshot.journal, snapshot.index, snapshot.draft
    if not (journal and journal.is_whole and index and draft and snapshot.is_closed_as_before):
        return None
    marks = set(snapshot.dictionary.find([QC.shares, QC.leads]).values())
    implied, change = index.implied, 0
    for sign, records in ((1, journal.added), (-1, journal.removed)):
        for record in records:
            if record.p in marks or SharedContext.is_one(record.g):
                return None
            if any(term in implied.leaders or term in implied.aliases for term in (record.s, record.o)):
                return None
            if (shared := implied.shared.get(record.g)) and _is_imported(draft, record, shared):
                change -= sign
    return change


def _is_imported(draft: Draft, record: Record, shared: int) -> bool:
    if levels.scratch_graph_of(record.level) != ScratchGraph.NONE:
        return False
    copy = draft.get(shared, record.s, record.p, record.o, ScratchGraph.NONE)
    return copy is not None and copy.level == Level.INFERRED
