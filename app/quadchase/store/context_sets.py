"""Sets of contexts, which become conditions in SQL on the column `g`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from quadchase.store.context_ids import TautologyCopy
from quadchase.store.layout import DEFAULT_GRAPH_ID

Test = Callable[[int], bool]


def _combined(verdict: Callable[[Iterable[bool]], bool], one: Test | None, other: Test | None) -> Test | None:
    if one is None or other is None:
        return None
    return lambda g: verdict((one(g), other(g)))


@dataclass(frozen=True)
class ContextSet:
    """The contexts that meet all of some conditions, or no context at all.

    `is_empty` and `is_everything` say what is known without a look at the store. `contains` tests an id in Python,
    unless only SQL can.
    """

    conditions: tuple[str, ...] = ()
    is_empty: bool = False
    contains: Test | None = field(default=None, compare=False, repr=False)

    @classmethod
    def where(cls, condition: str, contains: Test | None = None) -> "ContextSet":
        return cls((condition,), contains=contains)

    @classmethod
    def only(cls, g: int) -> "ContextSet":
        return cls.where(f"g = {g}", lambda other: other == g)

    @property
    def is_everything(self) -> bool:
        return not self.is_empty and not self.conditions

    @property
    def sql(self) -> str:
        if self.is_empty:
            return "false"
        return " AND ".join(self.conditions) or "true"

    def __and__(self, other: "ContextSet") -> "ContextSet":
        if self.is_empty or other.is_empty:
            return NOWHERE
        return ContextSet(self.conditions + other.conditions, contains=_combined(all, self.contains, other.contains))

    def __or__(self, other: "ContextSet") -> "ContextSet":
        if self.is_everything or other.is_empty:
            return self
        if other.is_everything or self.is_empty:
            return other
        return ContextSet.where(f"({self.sql} OR {other.sql})", _combined(any, self.contains, other.contains))


EVERYWHERE = ContextSet(contains=lambda g: True)
NOWHERE = ContextSet(is_empty=True, contains=lambda g: False)
NAMED_GRAPHS = ContextSet.where(f"g <> {DEFAULT_GRAPH_ID}", lambda g: g != DEFAULT_GRAPH_ID)
TAUTOLOGY_COPIES = ContextSet.where(TautologyCopy.is_one_sql(), TautologyCopy.is_one)
ORIGINALS = ContextSet.where(TautologyCopy.is_none_sql(), lambda g: not TautologyCopy.is_one(g))
