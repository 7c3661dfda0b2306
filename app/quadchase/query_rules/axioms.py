"""Looks up the stored facts on which the flow between rules depends, and remembers what it has asked."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from quadchase.chase.news import Change
from quadchase.store import levels
from quadchase.store.draft import Pattern, Records
from quadchase.store.index.runs import Record
from quadchase.store.layout import ScratchGraph, Side
from quadchase.store.snapshot import Snapshot

# So many facts of one predicate or class are fetched at once, in place of a statement for each question.
_FETCHED = 50_000


class Watch(NamedTuple):
    """For a scratch graph and a predicate or None, the subjects and objects that were asked for, with None for any."""

    asked: dict[tuple[int, int | None], set[tuple[int | None, int | None]]]
    type: int
    reflexive: frozenset[int]

    def notices(self, change: Change) -> bool:
        """Whether an answer may have changed."""
        if change.records is not None:
            return any(
                not pairs.isdisjoint(((None, None), (record.s, None), (None, record.o), (record.s, record.o)))
                for record in change.records
                if record.s != record.o or record.p not in self.reflexive
                for p in (record.p, None)
                if (pairs := self.asked.get((levels.scratch_graph_of(record.level), p)))
            )
        statistics = change.statistics
        assert statistics is not None
        for (scratch_graph, p), pairs in self.asked.items():
            predicates = statistics.predicates(scratch_graph, Side.BOTH)
            if p == self.type and scratch_graph == ScratchGraph.NONE and p in predicates:
                if any(o is None or o in statistics.classes(Side.BOTH) for _, o in pairs):
                    return True
            elif p in predicates or (p is None and predicates):
                return True
        return False


class Axioms:
    """It sees the facts of every level, and those of hidden contexts too.

    It leaves out those that join a term to itself by a `reflexive` predicate, which each new term may bring.
    """

    def __init__(self, snapshot: Snapshot, type_id: int, reflexive: frozenset[int] = frozenset()) -> None:
        self._snapshot = snapshot
        self._type = type_id
        self._fetched: dict[str, Records] = {}
        self._answers: dict[tuple[int, Pattern, int | None], list[Record]] = {}
        self.watch = Watch(defaultdict(set), type_id, reflexive)

    def find(self, scratch_graph: int, pattern: Pattern, most: int | None = None) -> list[Record]:
        key = (scratch_graph, pattern, most)
        if key not in self._answers:
            self._snapshot.session.deadline.check()
            _, s, p, o = pattern
            self.watch.asked[scratch_graph, p].add((s, o))
            draft = self._snapshot.draft
            if not draft:
                found = self._in_sql(scratch_graph, pattern, most)
            elif p is None or draft.present[p, None]:
                records: Iterable[Record] = draft.match(pattern, scratch_graph=scratch_graph)
                records = (one for one in records if one.s != one.o or one.p not in self.watch.reflexive)
                found = list(islice((r for r in records if levels.scratch_graph_of(r.level) == scratch_graph), most))
            else:
                found = []
            self._answers[key] = found
        return self._answers[key]

    def _in_sql(self, scratch_graph: int, pattern: Pattern, most: int | None) -> list[Record]:
        statistics, (_, _, p, o) = self._snapshot.statistics, pattern
        is_class = p == self._type and o is not None and scratch_graph == ScratchGraph.NONE
        tallies = statistics.classes(Side.BOTH) if is_class else statistics.predicates(scratch_graph, Side.BOTH)
        symbol = o if is_class else p
        size = sum(one.rows for one in tallies.values()) if symbol is None else getattr(tallies.get(symbol), "rows", 0)
        if not size:
            return []
        asked = (None, None, p, o if is_class else None) if size <= _FETCHED else pattern
        tests = "".join(f" AND {name} = {term}" for name, term in zip("gspo", asked, strict=True) if term is not None)
        query = (
            f"SELECT g, s, p, o, level, stamp FROM {self._snapshot.tables.quads} "
            f"WHERE {levels.scratch_graph_sql()} = {scratch_graph}{tests}"
        )
        query += " AND s <> o" if p in self.watch.reflexive else ""
        query += f" LIMIT {most}" if most and size > _FETCHED else ""
        if query not in self._fetched:
            self._fetched[query] = Records(map(Record._make, self._snapshot.session.rows(query)))
        return self._fetched[query].match(pattern)[:most]
