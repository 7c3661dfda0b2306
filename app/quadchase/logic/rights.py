"""Roles, and the sets of contexts that they may read and write."""

from collections.abc import Iterable
from dataclasses import dataclass

from quadchase.syntax import iris
from quadchase.terms import DEFAULT_GRAPH, QC, Term

_ORIGINS = QC.origins


class GraphSet:
    """The contexts that some patterns name: an IRI, the start of IRIs with a `*`, `default`, or `*` alone for all.

    The graph qc:origins tells of every context, so only the last has it.
    """

    def __init__(self, patterns: Iterable[str]) -> None:
        self.patterns = tuple(patterns)
        self.is_everything = "*" in self.patterns
        names, starts = set(), []
        for pattern in self.patterns:
            if pattern == "default":
                names.add(DEFAULT_GRAPH)
            elif not pattern.endswith("*"):
                names.add(iris.absolute(pattern, "context"))
            elif pattern != "*":
                starts.append(f"<{pattern[:-1]}")
        self.names, self.starts = frozenset(names), tuple(starts)

    def covers(self, pattern: str) -> bool:
        """Whether it has all the contexts of a pattern."""
        if pattern.endswith("*"):
            return self.is_everything or f"<{pattern[:-1]}".startswith(self.starts)
        return all(name in self for name in GraphSet([pattern]).names)

    def __contains__(self, graph: Term) -> bool:
        return self.is_everything or ((graph in self.names or graph.startswith(self.starts)) and graph != _ORIGINS)


@dataclass(frozen=True)
class Role:
    """What some callers may do. Where a role may stand, None is the administrator, who may do anything."""

    name: str
    readable: GraphSet
    writable: GraphSet

    def may_write(self, graph: Term) -> bool:
        return graph in self.writable and graph in self.readable


def hides(readable: GraphSet | None, graph: Term) -> bool:
    return readable is not None and graph not in readable
