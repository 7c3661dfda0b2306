"""The facts of the contexts that a role may read. `sparql.in_sql.dataset` leaves the others out in SQL."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from quadchase.logic.rights import GraphSet
from quadchase.lookup.closure import Facts, facts_of
from quadchase.lookup.stored import Columns
from quadchase.store.index.budget import ROWS_IN_A_STEP
from quadchase.store.index.image import Array
from quadchase.store.index.runs import Fact
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.readable import admitting


class ReadableFacts:
    """Those of some facts whose context `admits` lets through. `count` is only for planning, and has all."""

    def __init__(self, facts: Facts, admits: Callable[[int], bool]) -> None:
        self._facts = facts
        self.admits = admits
        self.index, self.budget, self.count = facts.index, facts.budget, facts.count

    def _admitted(self, facts: list[Fact]) -> list[Fact]:
        admits = self.admits
        return [fact for fact in facts if admits(fact[0])]

    def _mask(self, graphs: Array) -> Array:
        distinct, places = np.unique(graphs, return_inverse=True)
        self.budget.spend(20 + len(distinct) // 8 + len(graphs) // ROWS_IN_A_STEP)
        return np.fromiter(map(self.admits, distinct.tolist()), bool, len(distinct))[places]

    def match(self, s: int | None, p: int | None, o: int | None, g: int | None) -> list[Fact]:
        if g is None:
            return self._admitted(self._facts.match(s, p, o, g))
        return self._facts.match(s, p, o, g) if self.admits(g) else []

    def scan(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Iterator[list[Fact]]:
        if g is None:
            return filter(None, map(self._admitted, self._facts.scan(s, p, o, g)))
        return self._facts.scan(s, p, o, g) if self.admits(g) else iter(())

    def columns(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Columns:
        if g is not None:
            return self._facts.columns(s, p, o, g) if self.admits(g) else Columns.of([])
        found = self._facts.columns(s, p, o, g)
        return found.take(self._mask(found.g))

    def probe(self, s: Array | None, p: int, o: Array | None) -> tuple[Array, Columns] | None:
        if not (matches := self._facts.probe(s, p, o)):
            return None
        whose, found = matches
        kept = self._mask(found.g)
        return whose[kept], found.take(kept)


Visible: TypeAlias = Facts | ReadableFacts


def visible_facts(snapshot: IndexSnapshot, infer: bool, readable: GraphSet | None) -> Visible:
    """The closure or what is asserted, in the readable contexts or with None in all."""
    facts = facts_of(snapshot.index, infer, snapshot.budget)
    if readable is None:
        return facts
    return ReadableFacts(facts, admitting(snapshot, snapshot.index.lexicon, readable))
