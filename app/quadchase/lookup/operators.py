"""The operators of SPARQL's algebra, other than the join. Each is given the solutions so far, to narrow its search."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from time import perf_counter
from typing import NamedTuple

from quadchase.lookup.join import Operator, Test
from quadchase.lookup.run import Row, Run


def solutions(operator: Operator, run: Run, rows: list[Row]) -> list[Row]:
    found: list[Row] = []
    for batch in operator.solve(run, rows):
        found += batch
    return found


def _with(row: Row, slot: int, value: int | None) -> list[int | None]:
    copy = [*row]
    copy[slot] = value
    return copy


class Around(Operator):
    """An operator that does something to the solutions of another."""

    def __init__(self, inner: Operator) -> None:
        self._inner = inner
        self.mask = inner.mask

    def estimate(self, run: Run, row: Row) -> float:
        return self._inner.estimate(run, row)


class Union(Operator):
    """`UNION`."""

    def __init__(self, parts: Sequence[Operator]) -> None:
        self._parts = parts
        for part in parts:
            self.mask |= part.mask

    def estimate(self, run: Run, row: Row) -> float:
        return sum([part.estimate(run, row) for part in self._parts])

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        for part in self._parts:
            yield from part.solve(run, rows)


class Then(Around):
    """A join in a fixed order."""

    def __init__(self, first: Operator, second: Operator) -> None:
        super().__init__(first)
        self._second = second
        self.mask |= second.mask

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        for batch in self._inner.solve(run, rows):
            yield from self._second.solve(run, batch)


class Filter(Around):
    """Tests that must wait for whole solutions."""

    def __init__(self, inner: Operator, tests: Sequence[Test]) -> None:
        super().__init__(inner)
        self._tests = tests

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        for batch in self._inner.solve(run, rows):
            for test in self._tests:
                batch = test.passing(run, batch)
            if batch:
                yield batch


class Assignment(NamedTuple):
    """A slot, how to compute the id for it, and the steps that this takes."""

    slot: int
    compute: Callable[[Run, Row], int | None]
    cost: int


class Extend(Around):
    """`BIND`. A slot that is bound already, as one can be from outside an EXISTS, must agree."""

    def __init__(self, inner: Operator, assignment: Assignment) -> None:
        super().__init__(inner)
        self._assignment = assignment
        self.mask |= 1 << assignment.slot

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        slot, compute, cost = self._assignment
        for batch in self._inner.solve(run, rows):
            run.spend(cost * len(batch))
            extended: list[Row] = []
            for row in batch:
                value = compute(run, row)
                if value is None or row[slot] == value:
                    extended.append(row)
                elif row[slot] is None:
                    extended.append(_with(row, slot, value))
            if extended:
                yield extended


class Optional(Around):
    """`OPTIONAL`. The slot `tag` tells which solution of the left side a match came of."""

    def __init__(self, left: Operator, right: Operator, tag: int) -> None:
        super().__init__(left)
        self._right = right
        self._tag = tag
        self.mask |= right.mask

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        tag = self._tag
        for batch in self._inner.solve(run, rows):
            if len(batch) == 1:
                yield solutions(self._right, run, batch) or batch
                continue
            run.spend(len(batch) // 2)
            found = solutions(self._right, run, [_with(row, tag, place) for place, row in enumerate(batch)])
            matched = {row[tag] for row in found}
            yield found + [row for place, row in enumerate(batch) if place not in matched]


class Minus(Around):
    """`MINUS`. Of the slots that the sides share, the right one always binds the `keys`, and may bind the `loose`."""

    def __init__(self, left: Operator, right: Operator, graph: int, keys: list[int], loose: list[int], tag: int):
        super().__init__(left)
        self._right = right
        self._graph = graph
        self._keys = keys
        self._loose = loose
        self._tag = tag

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        for batch in self._inner.solve(run, rows):
            run.spend(len(batch))
            alike: dict[tuple[int | None, ...], list[int]] = defaultdict(list)
            slots = [self._graph, *self._keys]
            for place, row in enumerate(batch):
                alike[tuple([row[slot] for slot in slots])].append(place)
            seeds: list[Row] = []
            for number, key in enumerate(alike):
                seeds.append(seed := _with(run.blank, self._tag, number))
                for slot, value in zip(slots, key, strict=True):
                    seed[slot] = value
            groups, removed = list(alike.values()), set[int]()
            for other in solutions(self._right, run, seeds):
                places = groups[other[self._tag]]
                run.spend(len(places))
                removed.update(place for place in places if self._excludes(other, batch[place]))
                groups[other[self._tag]] = [place for place in places if place not in removed]
            if len(removed) < len(batch):
                yield [row for place, row in enumerate(batch) if place not in removed]

    def _excludes(self, other: Row, row: Row) -> bool:
        """Solutions that are compatible only because they share no bound variable do not count."""
        both = [slot for slot in (*self._keys, *self._loose) if row[slot] is not None and other[slot] is not None]
        return bool(both) and all(row[slot] == other[slot] for slot in both)


class Scoped(Around):
    """Keeps from a group the variables that it must not see, as they are bound outside it. They are joined afterwards.

    `hidden` has each such slot, with a slot in which its value waits. Inside an EXISTS it has a third, with what the
    outer solution binds, which every group does see.
    """

    def __init__(self, inner: Operator, hidden: list[tuple[int, int, int | None]]) -> None:
        super().__init__(inner)
        self._hidden = hidden

    def _without(self, row: Row) -> Row:
        copy = [*row]
        for slot, waiting, outer in self._hidden:
            copy[waiting], copy[slot] = row[slot], None if outer is None else row[outer]
        return copy

    def estimate(self, run: Run, row: Row) -> float:
        return self._inner.estimate(run, self._without(row))

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        run.spend(1 + len(rows) * len(self._hidden) // 8)
        if all(row[slot] is None for row in rows for slot, _, _ in self._hidden):
            yield from self._inner.solve(run, rows)
            return
        for batch in self._inner.solve(run, list(map(self._without, rows))):
            run.spend(len(batch))
            merged: list[Row] = []
            for row in batch:
                copy = [*row]
                for slot, waiting, _ in self._hidden:
                    if copy[slot] is None:
                        copy[slot] = copy[waiting]
                    elif copy[waiting] not in (None, copy[slot]):
                        break
                else:
                    merged.append(copy)
            if merged:
                yield merged


class InEachGraph(Around):
    """Repeats each solution that no pattern has placed in a graph, once for each named graph."""

    def __init__(self, inner: Operator, graph: int) -> None:
        super().__init__(inner)
        self._graph = graph

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        graph = self._graph
        for batch in self._inner.solve(run, rows):
            placed = [row for row in batch if row[graph] is not None]
            if len(placed) < len(batch):
                names = run.named.names
                run.spend((len(batch) - len(placed)) * len(names))
                placed += [_with(row, graph, g) for row in batch if row[graph] is None for g in names]
            if placed:
                yield placed


class InGraph(Around):
    """`GRAPH` around more than triple patterns. The group reads the slot `active`, and does not see the name."""

    def __init__(self, inner: Operator, name: int, active: int, is_variable: bool) -> None:
        super().__init__(InEachGraph(inner, active))
        self._name = name
        self._active = active
        self.mask &= ~(1 << active)
        if is_variable:
            self.mask |= 1 << name

    def estimate(self, run: Run, row: Row) -> float:
        return self._inner.estimate(run, _with(row, self._active, row[self._name]))

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        name, active = self._name, self._active
        run.spend(len(rows))
        possible = {g for g in {row[name] for row in rows} if g is None or run.named.has(g)}
        if seeds := [_with(row, active, row[name]) for row in rows if row[name] in possible]:
            for batch in self._inner.solve(run, list(seeds)):
                run.spend(len(batch) // 2)
                if named := [_with(row, name, row[active]) for row in batch if row[name] in (None, row[active])]:
                    yield list(named)


class Traced(Around):
    """Notes the rows and the time of an operator, for a plan that is shown."""

    def __init__(self, inner: Operator, label: str) -> None:
        super().__init__(inner)
        self._label = label

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        started = perf_counter()
        for batch in self._inner.solve(run, rows):
            run.note(self, self._label, len(batch), perf_counter() - started)
            yield batch
            started = perf_counter()
        run.note(self, self._label, 0, perf_counter() - started)
