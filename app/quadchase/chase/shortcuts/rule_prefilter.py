"""Picks, from many bridge rules, those that could fire. One scan tests all patterns of a shape."""

from collections import defaultdict

import pyarrow as pa

from quadchase.chase.clauses import Clause
from quadchase.sql.operators import union_all
from quadchase.sql.scans import Atom
from quadchase.store import levels
from quadchase.store.layout import Level
from quadchase.store.session import Session

MANY = 25
Pattern = tuple[tuple[str, int], ...]


def _constants(atom: Atom) -> Pattern:
    return tuple((place, slot) for place, slot in atom.slots.items() if isinstance(slot, int))


def prefilter(session: Session, clauses: list[Clause], batch: int) -> list[Clause]:
    """Drop the bridge rules that have a pattern with no fact, or no pattern with a fact from this batch on."""
    bridges = [clause for clause in clauses if clause.key]
    if len(bridges) < MANY:
        return clauses
    patterns = list({_constants(atom) for clause in bridges for atom in clause.body} - {()})
    shapes = defaultdict(list)
    for number, pattern in enumerate(patterns):
        shapes[", ".join(dict(pattern))].append({"number": number, **dict(pattern)})
    tables = {places: session.keep("patterns", pa.Table.from_pylist(rows)) for places, rows in shapes.items()}
    queries = [
        f"SELECT number, max(stamp) FROM quads JOIN {table} USING ({places}) "
        f"WHERE {levels.visible_sql(Level.GENERALIZED)} GROUP BY number"
        for places, table in tables.items()
    ]
    latest: dict[Pattern, int] = {(): batch}
    if queries:
        latest |= {patterns[number]: last for number, last in session.rows(union_all(queries))}
        session.drop(*tables.values())

    def could_fire(clause: Clause) -> bool:
        batches = [latest.get(_constants(atom), -1) for atom in clause.body]
        return not batches or (min(batches) >= 0 and max(batches) >= batch)

    return [clause for clause in clauses if not clause.key or could_fire(clause)]
