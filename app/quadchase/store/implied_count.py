"""Keeps count of the quads that queries see and that are not stored."""

from collections.abc import Callable

from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.context_ids import SharedContext
from quadchase.store.draft import Draft
from quadchase.store.index.implied import is_mark
from quadchase.store.index.runs import Record
from quadchase.store.layout import Level, ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.store.write_snapshot import WriteSnapshot
from quadchase.terms import QC


def implied_count(snapshot: Snapshot) -> int:
    """At the end of a write. Most small ones change it in a way that their journal shows."""
    if isinstance(snapshot, WriteSnapshot) and (change := implied_change(snapshot)) is not None:
        return snapshot.meta.implied + change
    sizes = Closure(snapshot).implied
    return snapshot.session.run(f"SELECT sum(size) FROM ({sizes})") if sizes else 0


def implied_change(snapshot: WriteSnapshot, counts: Callable[[int], bool] = lambda g: True) -> int | None:
    """In the contexts whose ids `counts` takes.

    None if the write touches a shared context or a folded name, or changes what a context imports.
    """
    journal, index, draft = snapshot.journal, snapshot.index, snapshot.draft
    if not (journal.is_whole and index and draft and snapshot.is_closed_as_before):
        return None
    shares, leads = (snapshot.dictionary[term] for term in (QC.shares, QC.leads))
    implied, change = index.implied, 0
    for sign, records in ((1, journal.added), (-1, journal.removed)):
        # A context that begins or ceases to import is new or gone, so the journal has all its facts.
        links = {one.g: one.o for one in records if one.p == shares and is_mark(one)}
        others = (index.records(None, None, None, g) if sign > 0 else draft.match((g, None, None, None)) for g in links)
        if any(next(iter(facts), None) for facts in others):
            return None
        change += sign * sum(index.count_of(shared, Level.INFERRED) for g, shared in links.items() if counts(g))
        for record in records:
            if record.p == leads or SharedContext.is_one(record.g):
                return None
            if any(term in implied.leaders or term in implied.aliases for term in (record.s, record.o)):
                return None
            shared = links.get(record.g) or implied.shared.get(record.g)
            if shared and counts(record.g) and _is_imported(draft, record, shared):
                change -= sign
    return change


def _is_imported(draft: Draft, record: Record, shared: int) -> bool:
    if levels.scratch_graph_of(record.level) != ScratchGraph.NONE:
        return False
    copy = draft.get(shared, record.s, record.p, record.o, ScratchGraph.NONE)
    return copy is not None and copy.level == Level.INFERRED
