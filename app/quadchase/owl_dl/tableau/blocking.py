"""Blocking to a depth (Ortiz et al., Definitions 3.4 to 3.7), and the models that a blocked graph stands for."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager

from quadchase.owl_dl.tableau.graph import NONE, CompletionGraph, Node


def look(node: Node) -> Hashable:
    """What pairwise blocking compares."""
    parent = node.parent
    assert parent
    roles = frozenset(role for role, ends in node.edges.items() if parent in ends)
    return frozenset(node.label), roles, frozenset(parent.label)


class Blocking:
    """A node is blocked by an older one that has the same place in an equal tree of this depth.

    `earlier` is that of all other nodes, which are older.
    """

    def __init__(
        self,
        graph: CompletionGraph,
        nodes: list[Node],
        depth: int,
        tick: Callable[[], None],
        earlier: "Blocking | None",
    ) -> None:
        self._graph = graph
        self._tick = tick
        self._numbers: dict[Hashable, int] = {}
        self._trees: dict[tuple[Node, int], int] = {}
        self.blockers: dict[Node, Node] = dict(earlier.blockers) if earlier else {}
        self.active: dict[Node, None] = dict(earlier.active) if earlier else {}
        self._first: dict[Hashable, Node] = dict(earlier._first) if earlier else {}
        first = self._first
        for node in nodes:
            if node in graph.gone or (node.parent and node.parent not in self.active):
                continue
            tick()
            key = self._place(node, depth) if node.parent else None
            if key and first.setdefault(key, node) is not node:
                self.blockers[node] = first[key]
            else:
                self.active[node] = None

    def _place(self, node: Node, depth: int) -> Hashable:
        if depth == 1:
            return look(node)
        path = []
        for _ in range(depth):
            assert node.parent
            if not node.parent.parent:
                return None
            path.append(self._tree(node, 0))
            node = node.parent
        return *path, self._tree(node, depth)

    def _tree(self, node: Node, depth: int) -> int:
        if (node, depth) not in self._trees:
            below = sorted(self._tree(child, depth - 1) for child in self._graph.children(node)) if depth else []
            self._trees[node, depth] = self._numbers.setdefault((look(node), *below), len(self._numbers))
        return self._trees[node, depth]

    def is_tangled(self, nodes: list[Node]) -> bool:
        """Whether counting has met nominals and inverses, so that a copy of a subtree could break a bound."""
        graph, limiting = self._graph, self._graph.index.limiting
        for node in nodes:
            for role, ends in (
                node.edges.items() if node.parent and (node in self.active or node in self.blockers) else ()
            ):
                for end in ends:
                    if end is node or end is node.parent or end.parent is node or end in graph.gone:
                        continue
                    limits = limiting.get(role ^ 1, ())
                    if end.parent or any(one.subject in end.label and one.filler in node.label for one in limits):
                        return True
        return False

    @contextmanager
    def unravelled(self, depth: int | None) -> Iterator[None]:
        """For a while, continue each blocked node as its blocker: by copies to a depth, or with None by loops."""
        graph, mark = self._graph, self._graph.mark()
        for node in graph.nodes:
            if node not in graph.gone and node not in self.active and node not in self.blockers:
                graph.put(graph.gone, node, (node, NONE))
        onward = {
            node: [
                (role, end)
                for role, ends in node.edges.items()
                for end in ends
                if end is not node.parent and end not in graph.gone
            ]
            for node in self.active
            if node.parent
        }
        pending = [(node, blocker, depth) for node, blocker in self.blockers.items()]
        while pending:
            self._tick()
            node, model, left = pending.pop()
            copies = {model: node}
            for role, end in onward[model]:
                if end not in copies and end.parent is model and left is not None:
                    copies[end] = graph.node(node)
                    copies[end].label = dict.fromkeys(end.label, NONE)
                    if left > 1:
                        pending.append((copies[end], self.blockers.get(end, end), left - 1))
                graph.connect(node, role, copies.get(end, end), NONE)
        yield
        graph.undo(mark)
