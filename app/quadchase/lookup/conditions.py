"""Tests the filters of a rule on one match at a time."""

from collections.abc import Callable, Sequence

from quadchase.lookup.expressions.compiler import Decide, compiled
from quadchase.lookup.run import Reading, Run, Slots
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, Term


class Conditions:
    """Expressions that must all hold. They have no ids, so they serve any store."""

    def __init__(self, conditions: Sequence[a.Expression]) -> None:
        self._slots = Slots()
        self.variables: dict[a.Var, int] = {}
        self._tests = [compiled(condition, self) for condition in conditions]

    def slot(self, leaf: a.Node | a.Aggregate) -> int:
        assert not isinstance(leaf, a.Aggregate)
        if isinstance(leaf, str):
            return self._slots.constant(leaf)
        return self.variables.setdefault(leaf, self._slots.new())

    def exists(self, pattern: a.Pattern) -> Decide:
        raise NeedsSqlError("a rule has an EXISTS")

    def on(self, snapshot: IndexSnapshot) -> Callable[[Sequence[Term | None]], bool]:
        """A test of one term, or None, for each of `variables`."""
        run = Run(snapshot, Reading([DEFAULT_GRAPH], None, infer=False), self._slots)
        cost = sum(test.cost for test in self._tests)
        run.spend(10 + len(run.blank))

        def hold(terms: Sequence[Term | None]) -> bool:
            row = [*run.blank]
            for slot, term in zip(self.variables.values(), terms, strict=True):
                row[slot] = None if term is None else run.id(term)
            run.spend(cost + 2 * len(terms))
            return all(test.holds(run, row) for test in self._tests)

        return hold
