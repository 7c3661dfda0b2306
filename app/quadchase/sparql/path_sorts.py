"""Where on a property path the invented nodes of a loop can stand, given what its ends can be."""

from collections.abc import Callable, Iterable
from functools import reduce
from itertools import accumulate
from typing import TypeAlias

from quadchase.logic.sorts import Pair
from quadchase.syntax import algebra as a

# Whether a term is such a node: False, True, or either.
Sorts: TypeAlias = frozenset[bool]
NAMED: Sorts = frozenset({False})
EITHER: Sorts = frozenset({False, True})
Pairs: TypeAlias = frozenset[Pair]
_SAME: Pairs = frozenset({(False, False), (True, True)})


def _composed(one: Pairs, other: Pairs) -> Pairs:
    return frozenset((start, end) for start, stop in one for same, end in other if stop == same)


def _inverted(pairs: Pairs) -> Pairs:
    return frozenset((end, start) for start, end in pairs)


def _repeated(pairs: Pairs) -> Pairs:
    """With two sorts, two steps reach all that more do."""
    return pairs | _composed(pairs, pairs)


def _image(sorts: Sorts, pairs: Pairs) -> Sorts:
    return NAMED | {end for start, end in pairs if start in sorts}


def may_be_empty(path: a.Path) -> bool:
    match path:
        case a.Inverse(inner):
            return may_be_empty(inner)
        case a.Alternative(options):
            return any(map(may_be_empty, options))
        case a.Chain(steps):
            return all(map(may_be_empty, steps))
        case a.Repeat(inner, modifier):
            return modifier != "+" or may_be_empty(inner)
    return False


class PathSorts:
    """`of_a_step` tells what a property can join, and for None what any can."""

    def __init__(self, of_a_step: Callable[[str | None], Pairs]) -> None:
        self._of_a_step = of_a_step

    def pairs(self, path: a.Path) -> Pairs:
        match path:
            case a.Inverse(inner):
                return _inverted(self.pairs(inner))
            case a.Alternative(options):
                return frozenset().union(*map(self.pairs, options))
            case a.Chain(steps):
                return reduce(_composed, map(self.pairs, steps))
            case a.Repeat(inner, modifier):
                once = self.pairs(inner)
                return (once if modifier == "?" else _repeated(once)) | (frozenset() if modifier == "+" else _SAME)
        return self._of_a_step(path if isinstance(path, str) else None)

    def stops(self, steps: Iterable[a.Path], start: Sorts, end: Sorts) -> list[Sorts]:
        """Of a chain of steps, its two ends among them."""
        pairs = list(map(self.pairs, steps))
        forward = accumulate(pairs, _image, initial=start)
        backward = list(accumulate(map(_inverted, reversed(pairs)), _image, initial=end))
        return [one & other for one, other in zip(forward, reversed(backward), strict=True)]

    def passes_a_node(self, step: a.Path, start: Sorts, end: Sorts) -> bool:
        """Whether such a node can lie between two repetitions of the step."""
        return True in self.stops([a.Repeat(step, "+")] * 2, start, end)[1]
