"""Tests the filters of a rule on one match at a time."""

from collections.abc import Mapping, Sequence

from quadchase.lookup.expressions.compiler import Decide, compiled
from quadchase.lookup.run import Reading, Run, Slots
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH


class Conditions:
    """Expressions that must all hold."""

    def __init__(self, snapshot: IndexSnapshot, conditions: Sequence[a.Expression]) -> None:
        self._slots = Slots()
        self._variables: dict[a.Var, int] = {}
        self._tests = [compiled(condition, self) for condition in conditions]
        self._run = Run(snapshot, Reading([DEFAULT_GRAPH], None, infer=False), self._slots)
        self._run.spend(20 * sum(test.cost for test in self._tests))

    def slot(self, leaf: a.Node | a.Aggregate) -> int:
        assert not isinstance(leaf, a.Aggregate)
        if isinstance(leaf, str):
            return self._slots.constant(leaf)
        return self._variables.setdefault(leaf, self._slots.new())

    def exists(self, pattern: a.Pattern) -> Decide:
        raise NeedsSqlError("a rule has an EXISTS")

    def hold(self, binding: Mapping[a.Var, int]) -> bool:
        row = [*self._run.blank]
        for variable, slot in self._variables.items():
            row[slot] = binding.get(variable)
        self._run.spend(sum(test.cost for test in self._tests))
        return all(test.holds(self._run, row) for test in self._tests)
