"""Picks, from many rules, those that could fire: by the statistics, and by one scan for each shape of pattern."""

from collections import defaultdict

import pyarrow as pa

from quadchase.chase.clauses import Clause
from quadchase.sql.operators import union_all
from quadchase.sql.scans import Atom
from quadchase.store import levels
from quadchase.store.layout import Level, ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import Statistics

MANY = 25
Pattern = tuple[tuple[str, int], ...]


class ByPredicate:
    """Clauses, filed under the predicates and the classes of their bodies."""

    def __init__(self, clauses: list[Clause], type_id: int) -> None:
        self._clauses = clauses
        self._places: dict[int | None, set[int]] = defaultdict(set)
        for place, clause in enumerate(clauses):
            for atom in clause.body:
                is_typing = atom.p == type_id and atom.scratch_graph == ScratchGraph.NONE and isinstance(atom.o, int)
                key = atom.o if is_typing else atom.p
                self._places[key if isinstance(key, int) else None].add(place)

    def reading(self, facts: Statistics) -> list[Clause]:
        """Those that may read any of the facts, in their order."""
        keys = [None, *(key for tallies in facts.shelves.values() for key in tallies)]
        return [self._clauses[place] for place in sorted({one for key in keys for one in self._places.get(key, ())})]


def _constants(atom: Atom) -> Pattern:
    return tuple((place, slot) for place, slot in atom.slots.items() if isinstance(slot, int))


def prefilter(snapshot: Snapshot, clauses: list[Clause], batch: int) -> list[Clause]:
    """Drop the bridge rules that have a pattern with no fact, or no pattern with a fact from this batch on."""
    bridges = [clause for clause in clauses if clause.key]
    if len(bridges) < MANY:
        return clauses
    session = snapshot.session
    patterns = list({_constants(atom) for clause in bridges for atom in clause.body} - {()})
    shapes = defaultdict(list)
    for number, pattern in enumerate(patterns):
        shapes[", ".join(dict(pattern))].append({"number": number, **dict(pattern)})
    tables = {places: session.keep("patterns", pa.Table.from_pylist(rows)) for places, rows in shapes.items()}
    queries = [
        f"SELECT number, max(stamp) FROM {snapshot.tables.quads} JOIN {table} USING ({places}) "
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
