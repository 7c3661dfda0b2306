"""The patterns around a SERVICE, and the values that they leave its variables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from quadchase.sparql.results import Result
from quadchase.sparql.shapes import is_volatile
from quadchase.syntax import algebra as a
from quadchase.syntax.bodies import is_paged, surely_bound

# Answers a SELECT of the store, as the request's own query would be answered.
Local = Callable[[a.Select], Result]


def is_stable(node: object) -> bool:
    """Whether a second run is sure to give the same solutions."""
    for item in a.walk(node):
        is_chosen = isinstance(item, a.Aggregate) and item.function in ("SAMPLE", "GROUP_CONCAT", "SUM", "AVG")
        is_chosen |= isinstance(item, a.Select) and is_paged(item) and not item.order and item.offset is None
        if is_chosen or (
            isinstance(item, a.Call) and (item.function == "NOW" or is_volatile(replace(item, arguments=())))
        ):
            return False
    return True


def _covered(conditions: tuple[a.Expression, ...], pattern: a.Pattern) -> tuple[a.Expression, ...]:
    bound = surely_bound(pattern) if conditions else set()
    return tuple(
        one for one in conditions if set(a.mentioned(one)) <= bound and is_stable(one) and not a.exists_in(one)
    )


@dataclass(frozen=True)
class Place:
    """Where a pattern stands. Only those of its solutions matter that agree with one of `context` and `conditions`.

    It is `monotone` if fewer solutions there give fewer rows of the result. Within EXISTS, `outer` has the variables
    from outside. Those in `named` bind no invented node.
    """

    context: tuple[a.Pattern, ...] = ()
    conditions: tuple[a.Expression, ...] = ()
    graph: a.Node | None = None
    monotone: bool = True
    outer: frozenset[a.Var] | None = None
    named: frozenset[a.Var] = frozenset()

    def placed(self, pattern: a.Pattern) -> a.Pattern:
        return pattern if self.graph is None else a.Graph(self.graph, pattern)

    def beside(self, *patterns: a.Pattern) -> Self:
        """For a pattern that is joined with these."""
        usable = (pattern for pattern in patterns if is_stable(pattern) and self._runs_alone(pattern))
        return replace(self, context=(*self.context, *map(self.placed, usable)))

    def _runs_alone(self, pattern: a.Pattern) -> bool:
        """Whether it has at least as many solutions without the variables that EXISTS gives it."""
        if not self.outer or self.outer.isdisjoint(a.mentioned(pattern)):
            return True
        return not any(
            isinstance(node, a.Filter | a.Extend | a.LeftJoin | a.Minus | a.Select | a.Repeat)
            for node in a.walk(pattern)
        )

    def filtered(self, condition: a.Expression, pattern: a.Pattern) -> Self:
        return replace(self, conditions=(*self.conditions, *_covered(tuple(a.conjuncts(condition)), pattern)))

    def after(self, left: a.Pattern) -> Self:
        """For a pattern that extends or tests each solution of `left`, and takes a solution away if it lacks one."""
        return replace(self, context=(), conditions=_covered(self.conditions, left), monotone=False).beside(left)

    def _connected(self, start: a.Var) -> list[a.Pattern]:
        """The patterns that are joined with a variable, through any others. The rest would only multiply its rows."""
        reached, found = {start}, list[a.Pattern]()
        while more := [one for one in self.context if one not in found and not reached.isdisjoint(a.in_scope(one))]:
            found += more
            reached.update(*map(a.in_scope, more))
        return found

    def values(self, local: Local, endpoint: list[a.Var], wanted: tuple[a.Var, ...]) -> Result | None:
        """The distinct values of a SERVICE's endpoint and of some `wanted` variables. None if nothing binds any."""
        in_scope = set(a.in_scope(a.Join(self.context)))
        starts = [*endpoint, *[variable for variable in wanted if variable in in_scope][:1]]
        where: a.Pattern = a.Join(tuple(dict.fromkeys(one for start in starts for one in self._connected(start))))
        shown = [variable for variable in a.in_scope(where) if variable in (*endpoint, *wanted)]
        if not shown:
            return None
        # Or the patterns would match invented nodes here that they do not match in the query.
        shown += [variable for variable in a.mentioned(where) if variable in self.named and variable not in shown]
        if conditions := _covered(self.conditions, where):
            where = a.Filter(where, a.conjunction(list(conditions)))
        return local(a.Select(where, tuple(map(a.Binding, shown)), distinct=True))
