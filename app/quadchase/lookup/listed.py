"""Joins with solutions that are listed whole: those of VALUES, of a subquery, and of the caller."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from quadchase.lookup.join import Operator, by_bound_slots
from quadchase.lookup.run import Row, Run
from quadchase.lookup.selection import Selection
from quadchase.store.layout import Kind
from quadchase.terms import Term


class _Listing:
    """Rows of ids for some slots, hashed by whichever of those a join binds."""

    def __init__(self, slots: list[int], rows: Sequence[Row]) -> None:
        self.size = len(rows)
        self._slots = slots
        self._rows = rows
        self._always = [all(row[place] is not None for row in rows) for place in range(len(slots))]
        self._hashed: dict[tuple[int, ...], dict[tuple[int, ...], list[Row]]] = {}

    def _by(self, run: Run, places: tuple[int, ...]) -> dict[tuple[int, ...], list[Row]]:
        if places not in self._hashed:
            run.spend(self.size)
            hashed = self._hashed[places] = defaultdict(list)
            for row in self._rows:
                hashed[tuple([row[place] for place in places])].append(row)
        return self._hashed[places]

    def join(self, run: Run, rows: list[Row]) -> list[Row]:
        joined: list[Row] = []
        for bound, group in by_bound_slots(rows, self._slots):
            keys = tuple(place for place, slot in enumerate(self._slots) if bound >> slot & 1 and self._always[place])
            others = [(slot, place) for place, slot in enumerate(self._slots) if place not in keys]
            hashed = self._by(run, keys)
            for row in group:
                matches = hashed.get(tuple([row[self._slots[place]] for place in keys]), ())
                run.spend(1 + len(matches))
                for match in matches:
                    longer = [*row]
                    for slot, place in others:
                        if longer[slot] is None:
                            longer[slot] = match[place]
                        elif match[place] not in (None, longer[slot]):
                            break
                    else:
                        joined.append(longer)
        return joined

    def estimate(self, row: Row) -> float:
        is_keyed = any(row[slot] is not None and always for slot, always in zip(self._slots, self._always, strict=True))
        return min(self.size, 1) if is_keyed else self.size


class Values(Operator):
    """`VALUES`, or with `distinct` the terms that a filter allows."""

    def __init__(self, slots: list[int], rows: Sequence[Sequence[Term | None]], distinct: bool = False) -> None:
        self._distinct = distinct
        self._slots = slots
        self._rows = rows
        self.mask = sum(1 << slot for slot in slots)

    def _listing(self, run: Run) -> _Listing:
        if self not in run.kept:
            run.spend(2 * len(self._rows) * len(self._slots))
            ids = [tuple([None if term is None else run.constant(term) for term in row]) for row in self._rows]
            run.kept[self] = _Listing(self._slots, list(dict.fromkeys(ids)) if self._distinct else ids)
        listing: _Listing = run.kept[self]
        return listing

    def estimate(self, run: Run, row: Row) -> float:
        return self._listing(run).estimate(row)

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        if joined := self._listing(run).join(run, rows):
            yield joined


class Given(Values):
    """The distinct values in some columns of the rows that a run is given. The `named` hold no invented node."""

    def __init__(self, slots: list[int], columns: Sequence[int], named: Sequence[int]) -> None:
        super().__init__(slots, ())
        self._columns = columns
        self._named = named

    def _listing(self, run: Run) -> _Listing:
        if self not in run.kept:
            run.spend(len(run.given) * (1 + len(self._slots)))
            rows = (row for row in run.given if all(row[column] & 3 != Kind.INVENTED for column in self._named))
            distinct = dict.fromkeys(tuple([row[column] for column in self._columns]) for row in rows)
            run.kept[self] = _Listing(self._slots, list(distinct))
        listing: _Listing = run.kept[self]
        return listing


class Subquery(Operator):
    """A subquery, whose solutions fill these slots. It runs once for each graph in the slot `graph`."""

    def __init__(self, selection: Selection, slots: list[int], graph: int | None) -> None:
        self._selection = selection
        self._slots = slots
        self._graph = graph
        self.mask = sum(1 << slot for slot in slots)

    def _listing(self, run: Run, g: int | None) -> _Listing:
        if (self, g) not in run.kept:
            seed = [*run.blank]
            if self._graph is not None:
                seed[self._graph] = g
            run.kept[self, g] = _Listing(self._slots, self._selection.solutions(run, seed))
        listing: _Listing = run.kept[self, g]
        return listing

    def estimate(self, run: Run, row: Row) -> float:
        if self._graph is not None and row[self._graph] is None:
            return 10 * run.named.most
        return self._listing(run, None if self._graph is None else row[self._graph]).estimate(row)

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        by_graph: dict[int | None, list[Row]] = defaultdict(list)
        for row in rows:
            if self._graph is None or row[self._graph] is not None:
                by_graph[None if self._graph is None else row[self._graph]].append(row)
                continue
            run.spend(len(run.named.names))
            for g in run.named.names:
                by_graph[g].append(placed := [*row])
                placed[self._graph] = g
        for graph, group in by_graph.items():
            if joined := self._listing(run, graph).join(run, group):
                yield joined
