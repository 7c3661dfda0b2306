"""Answers `qc:compared` with `qc:value`, so that rules can join literals on their values."""

import pyarrow as pa

from quadchase import datatypes
from quadchase.reasoning.clauses import FROM_REGIME, Window
from quadchase.store.layout import Plane
from quadchase.store.snapshot import Snapshot
from quadchase.terms import QC, RDF, XSD, Term, literal


def _spellings(term: Term) -> list[Term]:
    """The literal, and the untyped one of the same value, which is never looked at on its own."""
    match datatypes.value_of(term):
        case None:
            return []
        case datatypes.Value(XSD.string, str(text)):
            return [term, literal(text)]
        case datatypes.Value(RDF.langString, (str(text), str(language))):
            return [term, literal(text, language=language)]
    return [term]


def value_facts(snapshot: Snapshot, window: Window) -> list[str]:
    """Queries for the facts. They say nothing of the data, so they are never retracted one by one."""
    session, ids = snapshot.session, snapshot.dictionary
    if not any(ids[QC.compared] in window.new.census.predicates(Plane.WORK, shared) for shared in (False, True)):
        return []
    asked = f"(FROM quads WHERE p = {ids[QC.compared]} AND level >> 2 = {Plane.WORK} AND {window.new.condition})"
    typed = session.rows(f"SELECT id, text FROM terms SEMI JOIN {asked} ON id = o WHERE suffix(text, '>')")
    rows = [
        (number, spelling, literal(datatypes.value_key(term) or "", QC.value))
        for number, term in typed
        for spelling in _spellings(term)
    ]
    if not rows:
        return []
    known = ids.intern(term for row in rows for term in row[1:])
    columns = zip(*((number, known[spelling], known[key]) for number, spelling, key in rows), strict=True)
    table = session.keep("valued", pa.table(dict(zip(("asked", "literal", "key"), columns, strict=True))))
    level = f"{4 * Plane.WORK + FROM_REGIME}::TINYINT AS level"
    return [
        f"SELECT g, literal AS s, {ids[QC.value]}::BIGINT AS p, key AS o, {level} FROM {asked} JOIN {table} "
        "ON o = asked"
    ]
