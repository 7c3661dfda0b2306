"""The graphs of a query's dataset, as sources of facts for its patterns."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Protocol

import numpy as np

from quadchase.lookup.closure import exists
from quadchase.lookup.readable import ReadableFacts, Visible
from quadchase.lookup.stored import Columns
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.index.budget import ROWS_IN_A_STEP
from quadchase.store.index.image import Array
from quadchase.store.index.runs import Fact
from quadchase.store.layout import DEFAULT_GRAPH_ID

# Up to this many graphs are read one by one. More are read together with all others, which are then dropped.
_FEW = 4


class Source(Protocol):
    """Facts that patterns read. `lookup.stored` says what each method gives."""

    def count(self, s: int | None, p: int | None, o: int | None, g: int | None, /) -> int: ...

    def match(self, s: int | None, p: int | None, o: int | None, g: int | None, /) -> list[Fact]: ...

    def scan(self, s: int | None, p: int | None, o: int | None, g: int | None, /) -> Iterator[list[Fact]]: ...

    def columns(self, s: int | None, p: int | None, o: int | None, g: int | None, /) -> Columns: ...

    def probe(self, s: Array | None, p: int, o: Array | None, /) -> tuple[Array, Columns] | None: ...


class Named(Source, Protocol):
    """The facts of the named graphs, and which those are."""

    def has(self, g: int) -> bool: ...

    @property
    def most(self) -> int: ...

    @property
    def names(self) -> list[int]: ...


def _distinct(*columns: Array) -> Array:
    """The places of one row of each kind."""
    order = np.lexsort(columns)
    first = np.zeros(len(order), bool)
    first[:1] = True
    for column in columns:
        ordered = column[order]
        first[1:] |= ordered[1:] != ordered[:-1]
    return np.sort(order[first])


class _Among:
    """The facts of the listed graphs or, with None, of all from the id `least` on."""

    def __init__(self, facts: Visible, listed: list[int] | None, least: int) -> None:
        self._facts = facts
        self._listed = None if listed is None else dict.fromkeys(listed)
        self._least = least
        self._reads: list[int | None] = [None] if listed is None or len(listed) > _FEW else [*dict.fromkeys(listed)]

    def _admits(self, g: int) -> bool:
        return g >= self._least if self._listed is None else g in self._listed

    def _admitted(self, facts: list[Fact]) -> list[Fact]:
        if self._listed is not None:
            return [fact for fact in facts if fact[0] in self._listed]
        return [fact for fact in facts if fact[0] >= self._least] if self._least else facts

    def _mask(self, graphs: Array) -> Array:
        return graphs >= self._least if self._listed is None else np.isin(graphs, list(self._listed))

    def _graphs(self, g: int | None) -> list[int | None]:
        if g is None:
            return self._reads
        return [g] if self._admits(g) else []

    def count(self, s: int | None, p: int | None, o: int | None, g: int | None) -> int:
        return sum([self._facts.count(s, p, o, graph) for graph in self._graphs(g)])

    def match(self, s: int | None, p: int | None, o: int | None, g: int | None) -> list[Fact]:
        if g is not None:
            return self._facts.match(s, p, o, g) if self._admits(g) else []
        return self._admitted([fact for graph in self._reads for fact in self._facts.match(s, p, o, graph)])

    def scan(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Iterator[list[Fact]]:
        batches = chain.from_iterable(self._facts.scan(s, p, o, graph) for graph in self._graphs(g))
        return filter(None, map(self._admitted, batches))

    def columns(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Columns:
        found = Columns.joined([self._facts.columns(s, p, o, graph) for graph in self._graphs(g)])
        return found if (kept := self._mask(found.g)).all() else found.take(kept)

    def probe(self, s: Array | None, p: int, o: Array | None) -> tuple[Array, Columns] | None:
        if not (matches := self._facts.probe(s, p, o)):
            return None
        whose, found = matches
        return matches if (kept := self._mask(found.g)).all() else (whose[kept], found.take(kept))


class NamedGraphs(_Among):
    """The named graphs of a dataset."""

    def __init__(self, facts: Visible, listed: list[int] | None, infer: bool) -> None:
        super().__init__(facts, listed, least=DEFAULT_GRAPH_ID + 1)
        self._infer = infer

    def has(self, g: int) -> bool:
        if self._listed is not None:
            return g in self._listed
        self._facts.budget.spend(3)
        if g <= DEFAULT_GRAPH_ID or not exists(self._facts.index, g, self._infer):
            return False
        return not isinstance(self._facts, ReadableFacts) or self._facts.admits(g)

    @property
    def most(self) -> int:
        """About how many there are."""
        return len(self._facts.index.runs.graph_ids if self._listed is None else self._listed)

    @cached_property
    def names(self) -> list[int]:
        if self._listed is not None:
            return [g for g in self._listed if g != DEFAULT_GRAPH_ID]
        index = self._facts.index
        self._facts.budget.spend(self.most + len(index.state.created))
        candidates = {*index.graph_ids(), *index.state.created.tolist()}
        own = (g for g in candidates.union(index.implied.shared) if not SharedContext.is_one(g))
        return sorted(g for g in own if not TautologyCopy.is_one(g) and self.has(g))


class MergedGraphs(_Among):
    """A default graph that is the merge of several. A triple that they share counts once."""

    def __init__(self, facts: Visible, listed: list[int] | None) -> None:
        super().__init__(facts, listed, least=DEFAULT_GRAPH_ID)

    def match(self, s: int | None, p: int | None, o: int | None, g: int | None) -> list[Fact]:
        found = super().match(s, p, o, None)
        return found if len(found) < 2 else list({fact[1:]: fact for fact in found}.values())

    def scan(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Iterator[list[Fact]]:
        seen: set[tuple[int, int, int]] = set()
        for facts in super().scan(s, p, o, None):
            new = {triple: fact for fact in facts if (triple := fact[1:]) not in seen}
            if new:
                seen.update(new)
                yield list(new.values())

    def columns(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Columns:
        found = super().columns(s, p, o, None)
        return found.take(self._once(found.g, found.s, found.p, found.o))

    def probe(self, s: Array | None, p: int, o: Array | None) -> tuple[Array, Columns] | None:
        if not (matches := super().probe(s, p, o)):
            return None
        whose, found = matches
        kept = self._once(found.g, whose, found.s if s is None else found.o)
        return whose[kept], found.take(kept)

    def _once(self, graphs: Array, *columns: Array) -> Array:
        if len(graphs) == 0 or graphs.min() == graphs.max():
            return np.arange(len(graphs))
        self._facts.budget.spend(4 * len(graphs) // ROWS_IN_A_STEP)
        return _distinct(*columns)
