"""Answers `qc:compared` with `qc:value`, so that rules can join literals on their values."""

from quadchase.chase.clauses import Delta
from quadchase.store import levels
from quadchase.store.layout import Provenance, ScratchGraph, Side
from quadchase.store.snapshot import Snapshot
from quadchase.terms import QC


def value_facts(snapshot: Snapshot, delta: Delta) -> list[str]:
    """Queries for the facts. They say nothing of the data, so they are never retracted one by one."""
    session, ids = snapshot.session, snapshot.dictionary
    if ids[QC.compared] not in delta.new.statistics.predicates(ScratchGraph.WORK, Side.BOTH):
        return []
    asked = (
        f"(FROM {snapshot.tables.quads} WHERE p = {ids[QC.compared]} AND {levels.IN_WORK} AND {delta.new.condition})"
    )

    def call(function: str) -> str:
        native = f"{function}(text)"
        return session.computed({"text": "text"}, lambda rows: f"SELECT {native} FROM ({rows})", "string") or native

    # The untyped literal of the same value is never looked at on its own.
    typed = f"(SELECT id, text FROM {snapshot.tables.terms} SEMI JOIN {asked} ON id = o WHERE suffix(text, '>'))"
    both = f"SELECT id AS asked, text, {call('qc_untyped')} AS untyped, {call('qc_value')} AS value FROM {typed}"
    spellings = f"SELECT asked, unnest([text, untyped]) AS text, value FROM ({both})"
    valued, size = session.temporary("valued", f"FROM ({spellings}) WHERE text IS NOT NULL AND value IS NOT NULL")
    if not size:
        return []
    known = ids.intern_all(f"SELECT unnest([text, value]) AS text, 0 AS position FROM {valued}")
    pairs = (
        f"SELECT asked, l.id AS literal, k.id AS key FROM {valued} v JOIN {known} l ON l.text = v.text "
        f"JOIN {known} k ON k.text = v.value"
    )
    level = levels.pack_sql(ScratchGraph.WORK, Provenance.FROM_REGIME)
    source = f"{asked} JOIN ({pairs}) ON o = asked"
    return [f"SELECT g, literal AS s, {ids[QC.value]}::BIGINT AS p, key AS o, {level} AS level FROM {source}"]
