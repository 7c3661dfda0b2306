"""What the index must know to give the facts that are implied and not stored. `store.closure` has them in SQL."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from quadchase.store import levels
from quadchase.store.index.image import Array
from quadchase.store.index.runs import Record
from quadchase.store.layout import ScratchGraph


@dataclass(frozen=True)
class Implied:
    """Which contexts import which shared ones, and which names are folded onto which."""

    shared: dict[int, int] = field(default_factory=dict)  # By importer.
    importers: dict[int, list[int]] = field(default_factory=dict)  # By shared context.
    leaders: dict[int, dict[int, int]] = field(default_factory=dict)  # By alias, and then by context.
    aliases: dict[int, dict[int, list[int]]] = field(default_factory=dict)  # By leader, and then by context.
    folded: Array = field(default_factory=lambda: np.empty(0, np.int64))  # All aliases and leaders, sorted.

    @classmethod
    def of(cls, shares: Iterable[Record], leads: Iterable[Record]) -> "Implied":
        """From the rows whose predicates are qc:shares and qc:leads."""
        shared = {record.g: record.o for record in filter(is_mark, shares)}
        importers = defaultdict(list)
        for importer, context in shared.items():
            importers[context].append(importer)
        leaders: dict[int, dict[int, int]] = defaultdict(dict)
        for g, leader, _, name, *_ in filter(is_mark, leads):
            # A name keeps its earlier leaders, and the least is the present one.
            leaders[name][g] = min(leader, leaders[name].get(g, leader))
        aliases: dict[int, dict[int, list[int]]] = defaultdict(dict)
        for name, by_context in leaders.items():
            for g, leader in by_context.items():
                aliases[leader].setdefault(g, []).append(name)
        folded = np.array(sorted({*leaders, *aliases}), np.int64)
        return cls(shared, dict(importers), dict(leaders), dict(aliases), folded)

    def __bool__(self) -> bool:
        return bool(self.shared or self.leaders)


def is_mark(record: Record) -> bool:
    return levels.scratch_graph_of(record.level) == ScratchGraph.WORK
