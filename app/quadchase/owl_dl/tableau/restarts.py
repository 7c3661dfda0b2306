"""Starts a search anew when it keeps undoing its work, with the choices first that have been at fault."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from quadchase.owl_dl.tableau.graph import CLASSES, URGENT, CompletionGraph, Mark, Node, Stack

# The choices that may be undone before the first restart: so many, and so many for each of the deepest stack.
_UNDONE, _FOR_EACH_LEVEL = 500, 4
_URGENT = 50


class Restarts:
    """Once there is nothing else to change, each waits twice as long as the one before. So the search still ends."""

    def __init__(self) -> None:
        self._faults: Counter[Node] = Counter()
        self._undone = self._deepest = 0
        self._patience = 1

    def note(self, node: Node, level: int, depth: int) -> None:
        """Of a backjump to a choice at this node, from a stack of this depth."""
        while node.parent:
            node = node.parent
        self._faults[node] += 1
        self._undone += depth - level
        self._deepest = max(self._deepest, depth)

    @property
    def is_due(self) -> bool:
        return self._undone > self._patience * (_UNDONE + _FOR_EACH_LEVEL * self._deepest)

    def reordered(self, graph: CompletionGraph, start: Mark, is_patient: bool) -> Mark:
        """The same start. The roots with the most faults choose first, and each where it has the fewest options."""
        faults = self._faults
        graph.urgent = {node for node, _ in faults.most_common(_URGENT)}
        waiting = [*_items(start.choices[URGENT]), *_items(start.choices[CLASSES])]
        choices = list(start.choices)
        choices[URGENT] = choices[CLASSES] = None
        for item in sorted(waiting, key=lambda item: (faults[item[0]], -len(item[1]))):
            kind = URGENT if item[0] in graph.urgent else CLASSES
            choices[kind] = (item, choices[kind])
        self._undone, self._patience = 0, self._patience * (2 if is_patient else 1)
        self._faults = Counter({node: count // 4 for node, count in faults.items() if count >= 4})
        return start._replace(choices=tuple(choices))


def _items(stack: Stack) -> Iterator[Any]:
    while stack:
        item, stack = stack
        yield item
