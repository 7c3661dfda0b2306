"""One version of the store, as the index has it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from quadchase.logic.configuration import Configuration
from quadchase.store import levels
from quadchase.store.index.budget import free
from quadchase.store.index.changes import NEVER, Changes, OutOfStepError
from quadchase.store.index.image import MAX_TERMS, Array, Image, Sizes, narrowed, widened
from quadchase.store.index.implied import Implied
from quadchase.store.index.lexicon import Lexicon
from quadchase.store.index.runs import Order, Record, Runs, Span
from quadchase.store.layout import Level
from quadchase.store.meta import Meta
from quadchase.terms import QC, Term

# Up to this many facts are sifted faster by a loop than by NumPy, which takes a window at a time.
_SHORT, _WINDOW = 48, 2048
_FEW = 200
_KEPT_PREDICATES, _KEPT_PATTERNS = 60, 1000


class State(NamedTuple):
    """What a version has beside its facts and terms. `created` lists the graphs that exist even when empty, sorted."""

    meta: Meta
    configuration: Configuration
    created: Array


class Commit(NamedTuple):
    """What one write did, and the state after it."""

    state: State
    removed: list[Record]
    added: list[Record]
    terms: list[tuple[int, Term]]


@dataclass
class Index:
    """The runs of an image, and those of the changes that this version has. What a reader sees of it never changes."""

    runs: Runs
    changes: Changes
    lexicon: Lexicon
    state: State
    size: int
    implied: Implied = field(default_factory=Implied)
    is_seen: bool = False  # By a snapshot, while its commit has yet to return.
    # What `few` has found, by the predicate or else by minus the scratch graph. Each write looks up the same axioms.
    looked_up: dict[int, dict[tuple[int | None, ...], list[Record] | None]] = field(default_factory=dict)

    @classmethod
    def of(cls, image: Image, state: State) -> "Index":
        runs = Runs(image)
        index = cls(runs, Changes(runs), Lexicon(image), state, runs.size)
        index.implied = index._read_implied()
        return index

    @classmethod
    def empty(cls, meta: Meta, configuration: Configuration) -> "Index":
        """That of a store which was never written to. Its one term is the default graph's empty name."""
        return cls.of(Image(Sizes(0, 0, 1, 1, 0)), State(meta, configuration, np.empty(0, np.int64)))

    @cached_property
    def version(self) -> int:
        return self.state.meta.version

    def after(self, commit: Commit) -> "Index":
        """The next version. This one stays as it is."""
        meta = commit.state.meta
        size = self.size + len(commit.added) - len(commit.removed)
        if (
            meta.version != self.version + 1
            or not meta.totals
            or meta.totals.rows != size
            or meta.next_term > MAX_TERMS
        ):
            raise OutOfStepError
        for number, term in commit.terms:
            self.lexicon.add(number, term)
        for record in commit.removed:
            self.changes.remove(record, meta.version)
        for record in commit.added:
            self.changes.add(record, meta.version)
        index = Index(self.runs, self.changes, self.lexicon, commit.state, size, self.implied)
        records = (*commit.removed, *commit.added)
        changed = {record.p for record in records} | {-levels.scratch_graph_of(record.level) for record in records}
        index.looked_up = {p: known for p, known in self.looked_up.copy().items() if p not in changed}
        if not changed.isdisjoint([index.find(QC.shares), index.find(QC.leads)]):
            index.implied = index._read_implied()
        return index

    def _read_implied(self) -> Implied:
        shares, leads = (self.find(term) or -1 for term in (QC.shares, QC.leads))
        return Implied.of(self.records(None, shares, None), self.records(None, leads, None))

    def find(self, term: Term) -> int | None:
        number = self.lexicon.find(term)
        return number if number is not None and number >> 2 < self.state.meta.next_term else None

    def count(self, s: int | None, p: int | None, o: int | None, g: int | None = None) -> int:
        """How many rows must be read to find all that match. It is exact for most patterns, but for the level."""
        size = len(self.changes.candidates(s, p, o, g)) if self.changes.size else 0
        if s is not None:
            start, stop = self.runs.of_subject(s, p, o)
            return size + stop - start
        for _, start, stop in self.runs.spans(s, p, o, g):
            size += stop - start
        return size

    def may_hold(self, p: int, o: int | None) -> bool:
        """False only if no row has this predicate, and this object."""
        o = None if o is None else narrowed(o)
        return self.runs.has(p, o) or bool(self.changes.candidates(None, p, o, None))

    def records(
        self, s: int | None, p: int | None, o: int | None, g: int | None = None, spend: Callable[[int], None] = free
    ) -> Iterator[Record]:
        """The rows that match, of any level and in any scratch graph. `spend` is told of the steps that they take."""
        o = None if o is None else narrowed(o)
        for record in self._candidates(s, p, o, g, spend):
            if g in (None, record.g) and s in (None, record.s) and p in (None, record.p) and o in (None, record.o):
                value = widened(record.o)
                yield record if value == record.o else record._replace(o=value)

    def few(
        self, s: int | None, p: int | None, o: int | None, g: int | None, scratch_graph: int
    ) -> list[Record] | None:
        """What `records` gives in a scratch graph, and perhaps more. None if that may be many."""
        if p is None and not scratch_graph:
            return self._few(s, p, o, g)
        shelf = -scratch_graph if p is None else p
        known = self.looked_up.get(shelf)
        if known is None or len(known) > _KEPT_PATTERNS:
            if len(self.looked_up) > _KEPT_PREDICATES:
                self.looked_up.clear()
            known = self.looked_up[shelf] = {}
        if (found := known.get((s, o, g))) is None:
            found = self._few(s, p, o, g)
            if found and p is None:
                found = [record for record in found if levels.scratch_graph_of(record.level) == scratch_graph]
            known[s, o, g] = found
        return found

    def _few(self, s: int | None, p: int | None, o: int | None, g: int | None) -> list[Record] | None:
        o = o and narrowed(o)
        found = self.runs.few(s, p, o, g, _FEW)
        if found is None:
            return None
        changes, version = self.changes, self.version
        if found and changes.gone:
            found = [record for record in found if changes.gone.get(record, NEVER) > version]
        if changes.size and (additions := changes.candidates(s, p, o, g)):
            if len(additions) > _FEW:
                return None
            living = (one.record for one in additions if one.born <= version < one.died)
            found += [
                one
                for one in living
                if g in (None, one.g) and s in (None, one.s) and p in (None, one.p) and o in (None, one.o)
            ]
        if found and self.implied.shared:
            return [record._replace(o=widened(record.o)) if record.level > Level.HIDDEN else record for record in found]
        return found

    def _candidates(
        self, s: int | None, p: int | None, o: int | None, g: int | None, spend: Callable[[int], None]
    ) -> Iterator[Record]:
        runs, version = self.runs, self.version
        for span in runs.spans(s, p, o, g):
            order = span[0] or runs.spo
            removed = self.changes.removed[order]
            for place in self._places(span, s, p, o, g, spend):
                if (g is None or runs.graph_at(order, place) == g) and removed.get(place, version + 1) > version:
                    spend(2)
                    yield runs.record(order, place)
        if additions := self.changes.candidates(s, p, o, g):
            spend(len(additions) // 8)
            yield from (one.record for one in additions if one.born <= version < one.died)

    def _places(
        self, span: Span, s: int | None, p: int | None, o: int | None, g: int | None, spend: Callable[[int], None]
    ) -> Iterator[int]:
        """Those of a span, less many at which no match lies."""
        order, start, stop = span
        if stop - start <= _SHORT:
            yield from range(start, stop) if order else self.runs.by_origin[start:stop].data
            return
        for first in range(start, stop, _WINDOW):
            spend(50)
            _, places, origins, *terms = self.runs.columns((order, first, min(first + _WINDOW, stop)))
            kept = np.ones(len(places), bool)
            for wanted, column in zip((g, s, p, o), (self.runs.graphs[origins], *terms), strict=True):
                if wanted is not None:
                    kept &= column == wanted
            yield from places[kept].tolist()

    def is_removed(self, order: Order, places: Array) -> Array | None:
        """For each of some places, whether this version lacks the row. None if it has all of the image."""
        removed = self._removed[order]
        if not len(removed):
            return None
        found: Array = removed.take(removed.searchsorted(places), mode="clip") == places
        return found

    @cached_property
    def _removed(self) -> dict[Order, Array]:
        removals = [removal for removal in self.changes.removals if removal.version <= self.version]
        return {
            self.runs.spo: np.sort(np.array([removal.spo for removal in removals], np.int64)),
            self.runs.pos: np.sort(np.array([removal.pos for removal in removals], np.int64)),
        }

    def holds(self, g: int, upto: Level) -> bool:
        """Whether the context stores a quad of this level or a lower one."""
        version, changes = self.version, self.changes
        stored, removals = self.runs.count(g, upto), changes.removals_by_g.get(g, ())
        if stored > len(removals) or stored > sum(one.version <= version and one.level <= upto for one in removals):
            return True
        return any(
            one.born <= version < one.died and one.record.level <= upto for one in reversed(changes.by_g.get(g, []))
        )

    def count_of(self, g: int, level: Level, enough: int = NEVER) -> int:
        """How many quads of just this level a context stores. The count may stop once it has reached `enough`."""
        version, runs, changes = self.version, self.runs, self.changes
        stored = runs.count(g, level) - (runs.count(g, Level(level - 1)) if level else 0)
        removed = sum(one.version <= version and one.level == level for one in changes.removals_by_g.get(g, ()))
        latest = reversed(changes.by_g.get(g, []))
        added = (1 for one in latest if one.born <= version < one.died and one.record.level == level)
        return stored - removed + sum(islice(added, max(enough - stored + removed, 0)))

    def graph_ids(self) -> set[int]:
        """All graphs that hold any fact, and perhaps more."""
        return {*self.runs.graph_ids, *list(self.changes.by_g)}

    def was_created(self, g: int) -> bool:
        created = self.state.created
        place = int(created.searchsorted(g))
        return place < len(created) and bool(created[place] == g)
