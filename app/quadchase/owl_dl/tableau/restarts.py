"""Starts a search anew when it keeps undoing its work, with the choices first that have been at fault."""

from collections import Counter
from typing import Any

from quadchase.owl_dl.tableau.graph import Mark, Node, Stack

# The choices that may be undone before the first restart: so many, and so many for each of the deepest stack.
_UNDONE, _FOR_EACH_LEVEL = 500, 4


class Restarts:
    """Each one waits twice as long as the one before, so the search still ends."""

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

    def reordered(self, start: Mark) -> Mark:
        """The same start. The nodes with the most faults choose first, and each where it has the fewest options."""
        choices = tuple(map(self._sorted, start.choices))
        self._undone, self._patience = 0, 2 * self._patience
        self._faults = Counter({node: count // 4 for node, count in self._faults.items()})
        return start._replace(choices=choices)

    def _sorted(self, stack: Stack) -> Stack:
        items: list[Any] = []
        while stack:
            item, stack = stack
            items.append(item)
        for item in sorted(items, key=lambda one: (self._faults[one[0]], -len(one[1]) if type(one[1]) is tuple else 0)):
            stack = (item, stack)
        return stack
