"""Finds the facts along one match of a property path."""

from collections.abc import Callable
from typing import TypeAlias

from quadchase.store.outbox import rows_sql
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a

Edge: TypeAlias = tuple[int, int, int]
# For each node that is reached, the facts that lead to it.
Trails: TypeAlias = dict[int, tuple[Edge, ...]]


def _inverted(path: a.Path) -> a.Path:
    match path:
        case a.Inverse(inner):
            return inner
        case a.Chain(steps):
            return a.Chain(tuple(map(a.Inverse, reversed(steps))))
        case a.Alternative(options):
            return a.Alternative(tuple(map(a.Inverse, options)))
        case a.Repeat(inner, modifier):
            return a.Repeat(a.Inverse(inner), modifier)
    return a.Inverse(path)


class PathWitness:
    """Among the stored facts that meet a condition in SQL."""

    def __init__(self, snapshot: Snapshot, condition: str) -> None:
        self._snapshot = snapshot
        self._condition = condition

    def between(self, start: int, path: a.Path, end: int) -> tuple[Edge, ...]:
        """For two nodes that the path is known to join."""
        return self._followed(path, {start: ()}, lambda trails: end in trails)[end]

    def _followed(self, path: a.Path, trails: Trails, is_enough: Callable[[Trails], bool] = lambda _: False) -> Trails:
        match path:
            case a.Inverse(str() | a.Negated() as step):
                return self._stepped(step, trails, forward=False)
            case a.Inverse(inner):
                return self._followed(_inverted(inner), trails, is_enough)
            case a.Chain(steps):
                for part in steps:
                    trails = self._followed(part, trails)
                return trails
            case a.Alternative(options):
                return {node: way for one in reversed(options) for node, way in self._followed(one, trails).items()}
            case a.Repeat(inner, modifier):
                found, last = {} if modifier == "+" else dict(trails), trails
                while last and not is_enough(found):
                    last = {node: way for node, way in self._followed(inner, last).items() if node not in found}
                    found |= last
                    last = {} if modifier == "?" else last
                return found
        return self._stepped(path, trails, forward=True)

    def _stepped(self, step: str | a.Negated, trails: Trails, forward: bool) -> Trails:
        names = [step] if isinstance(step, str) else step.predicates
        listed = rows_sql([(p,) for p in self._snapshot.dictionary.find(names).values()], ["p"])
        edges = self._snapshot.session.rows(
            f"SELECT s, p, o FROM {self._snapshot.tables.quads} WHERE {self._condition} "
            f"AND p {'IN' if isinstance(step, str) else 'NOT IN'} "
            f"({listed}) AND {'s' if forward else 'o'} IN ({rows_sql([(node,) for node in trails], ['node'])}) "
            "ORDER BY stamp DESC, s, p, o"
        )
        return {o if forward else s: (*trails[s if forward else o], (s, p, o)) for s, p, o in edges}
