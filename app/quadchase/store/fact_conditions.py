"""Conditions on one stored fact, in the forms of both executors."""

from collections.abc import Callable
from dataclasses import dataclass, field

from quadchase.store.draft import Draft
from quadchase.store.index.runs import Record


@dataclass(frozen=True)
class Condition:
    """`sql` is on the columns of `quads`. `holds` says the same of a fact among those of a draft."""

    sql: str
    holds: Callable[[Record, Draft], bool] = field(compare=False, repr=False)
