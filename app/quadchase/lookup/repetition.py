"""The paths `p+`, `p*` and `p?`, as a search from the end that is known."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from quadchase.lookup.join import Operator
from quadchase.lookup.operators import solutions
from quadchase.lookup.run import Row, Run
from quadchase.store.layout import Kind

# A node, after the graph that it stands in. The graph is None for a merge, and until the first step has found one.
Place: TypeAlias = tuple[int | None, int]
_BATCH = 64


class End(NamedTuple):
    """One end of a path: its slot in the solutions, and the slot that stands for it in a single step."""

    slot: int
    inner: int
    is_constant: bool
    is_named: bool  # Whether it may not bind an invented node.


class Repetition(Operator):
    """`step` joins the inner slots of the two ends. With `once`, a path takes at most one step.

    If a path may be empty, `nodes` binds the inner slot of the subject to each node of the graph.
    """

    def __init__(self, ends: tuple[End, End], graph: int, step: Operator, once: bool, nodes: Operator | None) -> None:
        self._ends = ends
        self._graph = graph
        self._step = step
        self._once = once
        self._nodes = nodes
        self.mask = step.mask & 1 << graph
        self._binds_graph = bool(self.mask)
        for end in ends:
            if not end.is_constant:
                self.mask |= 1 << end.slot

    def _direction(self, row: Row) -> tuple[End, End]:
        subject, value = self._ends
        if value.is_constant and not subject.is_constant:
            return value, subject
        return (value, subject) if row[subject.slot] is None and row[value.slot] is not None else (subject, value)

    def _seed(self, run: Run, slot: int, g: int | None, node: int | None) -> Row:
        seed = [*run.blank]
        seed[self._graph], seed[slot] = g, node
        return seed

    def estimate(self, run: Run, row: Row) -> float:
        start, end = self._direction(row)
        steps = self._step.estimate(run, self._seed(run, start.inner, row[self._graph], row[start.slot]))
        if row[start.slot] is None:
            return 4 * steps + (run.index.size if self._nodes else 1)
        return 2 if row[end.slot] is not None else 3 * steps + 2

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        joined: list[Row] = []
        for row in rows:
            start, end = self._direction(row)
            g, first = row[self._graph], row[start.slot]
            for graph, one, other in self._all(run, g) if first is None else self._from(run, start, end, row):
                longer = [*row]
                longer[self._graph], longer[start.slot] = graph, one
                if longer[end.slot] in (None, other) and not self._shows_invented(run, start, one, end, other):
                    longer[end.slot] = other
                    joined.append(longer)
            if len(joined) >= _BATCH:
                yield joined
                joined = []
        if joined:
            yield joined

    @staticmethod
    def _shows_invented(run: Run, start: End, one: int, end: End, other: int) -> bool:
        if (start.is_named and one & 3 == Kind.INVENTED) or (end.is_named and other & 3 == Kind.INVENTED):
            run.has_left_out_nodes = True
            return True
        return False

    def _from(self, run: Run, start: End, end: End, row: Row) -> list[tuple[int | None, int, int]]:
        g, node = row[self._graph], row[start.slot]
        is_placed = g is not None or not self._binds_graph
        goal = (g, row[end.slot]) if is_placed and row[end.slot] is not None else None
        reached = self._reached(run, start, end, (g, node), goal)
        if self._nodes and start.is_constant:
            reached.update(dict.fromkeys((graph, node) for graph in ([g] if is_placed else run.named.names)))
        elif self._nodes:  # A variable stands only for the nodes of the graph.
            for batch in self._nodes.solve(run, [self._seed(run, self._ends[0].inner, g, node)]):
                reached.update(dict.fromkeys((found[self._graph], node) for found in batch))
                if is_placed:
                    break
        return [(graph, node, other) for graph, other in reached]

    def _all(self, run: Run, g: int | None) -> list[tuple[int | None, int, int]]:
        start, end = self._ends
        seed = self._seed(run, start.inner, g, None)
        steps: dict[Place, list[Place]] = defaultdict(list)
        for row in solutions(self._step, run, [seed]):
            steps[row[self._graph], row[start.inner]].append((row[self._graph], row[end.inner]))
        self._steps(run, start).update(steps)
        found = {
            (graph, place[1], other): None for place in steps for graph, other in self._reached(run, start, end, place)
        }
        for row in solutions(self._nodes, run, [seed]) if self._nodes else ():
            found[row[self._graph], row[start.inner], row[start.inner]] = None
        return list(found)

    def _steps(self, run: Run, start: End) -> dict[Place, list[Place]]:
        """Where one step leads from each place that the run has met."""
        steps: dict[Place, list[Place]] = run.kept.setdefault((self, start.inner), {})
        return steps

    def _reached(self, run: Run, start: End, end: End, first: Place, goal: Place | None = None) -> dict[Place, None]:
        """By one step or more, breadth first. It may stop once it has the goal."""
        steps, frontier = self._steps(run, start), [first]
        reached: dict[Place, None] = {}
        while frontier and goal not in reached:
            if new := [place for place in frontier if place not in steps]:
                steps.update((place, []) for place in new)
                for row in solutions(self._step, run, [self._seed(run, start.inner, *place) for place in new]):
                    g = row[self._graph]
                    steps[first if new == [first] else (g, row[start.inner])].append((g, row[end.inner]))
            run.spend(2 + sum([1 + len(steps[place]) for place in frontier]) // 2)
            frontier = list({after: None for place in frontier for after in steps[place] if after not in reached})
            reached.update(dict.fromkeys(frontier))
            if self._once:
                break
        return reached
