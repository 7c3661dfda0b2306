"""Where a pattern stands in its query, and the slots of one SELECT's variables."""

from dataclasses import dataclass
from itertools import count

from quadchase.lookup.run import DEFAULT_SLOT, Slots
from quadchase.syntax import algebra as a


@dataclass(frozen=True)
class Scope:
    """`graph` is the slot of the active graph, which patterns bind if it `varies`. A `lazy` reader may stop early.

    Inside an EXISTS, `outer` has for some variables a slot that keeps what the outer solution gave them.
    """

    graph: int = DEFAULT_SLOT
    varies: bool = False
    lazy: bool = False
    outer: dict[int, int] | None = None
    view: a.View | None = None


class Variables:
    """The slots of one SELECT's variables and aggregates. Those in `named` bind no invented node."""

    def __init__(self, slots: Slots, named: frozenset[a.Var]) -> None:
        self.slots = slots
        self.named = named
        self._known: dict[a.Var | a.Aggregate, int] = {}
        self._numbers = count()

    def __getitem__(self, leaf: a.Node | a.Aggregate) -> int:
        if isinstance(leaf, str):
            return self.slots.constant(leaf)
        if leaf not in self._known:
            self._known[leaf] = self.slots.new()
        return self._known[leaf]

    def fresh(self, role: str) -> a.Var:
        return a.Var(f"#{role}{next(self._numbers)}")
