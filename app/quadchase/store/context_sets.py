"""Sets of contexts, which become conditions in SQL on the column `g`."""

from dataclasses import dataclass

from quadchase.store.context_ids import TautologyCopy
from quadchase.store.layout import DEFAULT_GRAPH_ID


@dataclass(frozen=True)
class ContextSet:
    """The contexts that meet all of some conditions, or no context at all.

    `is_empty` and `is_everything` say what is known without a look at the store.
    """

    conditions: tuple[str, ...] = ()
    is_empty: bool = False

    @classmethod
    def where(cls, condition: str) -> "ContextSet":
        return cls((condition,))

    @classmethod
    def only(cls, g: int) -> "ContextSet":
        return cls.where(f"g = {g}")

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
        return ContextSet(self.conditions + other.conditions)

    def __or__(self, other: "ContextSet") -> "ContextSet":
        if self.is_everything or other.is_empty:
            return self
        if other.is_everything or self.is_empty:
            return other
        return ContextSet.where(f"({self.sql} OR {other.sql})")


EVERYWHERE = ContextSet()
NOWHERE = ContextSet(is_empty=True)
NAMED_GRAPHS = ContextSet.where(f"g <> {DEFAULT_GRAPH_ID}")
TAUTOLOGY_COPIES = ContextSet.where(TautologyCopy.is_one_sql())
ORIGINALS = ContextSet.where(TautologyCopy.is_none_sql())
