"""Unfolds non-recursive Horn bridge rules into a conjunctive query (Ortiz et al., section 5.1.1)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import count

from quadchase.syntax import algebra as a

MAX_DISJUNCTS = 128


@dataclass(frozen=True)
class Disjunct:
    """One conjunctive query that unfolding has made.

    `bound` says what some variables were unified with. Those in `named` stand for graphs other than the default.
    """

    quads: tuple[a.Quad, ...]
    bound: dict[a.Var, a.Node] = field(default_factory=dict)
    filters: tuple[a.Expression, ...] = ()
    named: tuple[a.Var, ...] = ()
    rules: tuple[a.Rule, ...] = ()

    def resolve(self, node: a.Node) -> a.Node:
        while isinstance(node, a.Var) and node in self.bound:
            node = self.bound[node]
        return node

    def unified(self, one: a.Quad, other: a.Quad) -> "Disjunct | None":
        found = replace(self, bound=dict(self.bound))
        for pair in zip(one, other, strict=True):
            first, second = sorted(map(found.resolve, pair), key=lambda node: not isinstance(node, a.Var))
            if first != second:
                if not isinstance(first, a.Var):
                    return None
                found.bound[first] = second
        return found

    @property
    def resolved(self) -> "Disjunct":
        quads = tuple(dict.fromkeys(a.Quad(*map(self.resolve, quad)) for quad in self.quads))
        return replace(self, quads=quads, filters=tuple(substituted(test, self.resolve) for test in self.filters))


def substituted(expression: a.Expression, value: Callable[[a.Var], a.Node]) -> a.Expression:
    if isinstance(expression, a.Call):
        if expression.function == "BOUND":  # The body binds it.
            return a.Call("SAMETERM", tuple(substituted(one, value) for one in expression.arguments * 2))
        return a.Call(expression.function, tuple(substituted(one, value) for one in expression.arguments))
    return value(expression) if isinstance(expression, a.Var) else expression


class BridgeUnfolding:
    """Without `whole`, rules were recursive or too many, and `disjuncts` lacks some."""

    def __init__(self, quads: list[a.Quad], rules: list[a.Rule]) -> None:
        self._rules = rules
        self._numbers = count()
        self.whole = True
        self.disjuncts: list[Disjunct] = []
        for disjunct in self._unfold(Disjunct(()), [(quad, frozenset()) for quad in quads]):
            if len(self.disjuncts) == MAX_DISJUNCTS:
                self.whole = False
                break
            self.disjuncts.append(disjunct.resolved)

    def _unfold(self, done: Disjunct, pending: list[tuple[a.Quad, frozenset[int]]]) -> Iterator[Disjunct]:
        """Each pattern comes with the rules that led to it."""
        if not pending:
            yield done
            return
        (quad, used), rest = pending[0], pending[1:]
        yield from self._unfold(replace(done, quads=(*done.quads, quad)), rest)
        for number, rule in enumerate(self._rules):
            rule = self._renamed(rule)
            for head in rule.head:
                if not (found := done.unified(head, quad)):
                    continue
                if number in used:
                    self.whole = False
                    continue
                named = [one.g for one in (head, *rule.body) if isinstance(one.g, a.Var)]
                found = replace(found, filters=(*found.filters, *rule.filters), named=(*found.named, *named))
                found = replace(found, rules=(*found.rules, rule))
                yield from self._unfold(found, [*((one, used | {number}) for one in rule.body), *rest])

    def _renamed(self, rule: a.Rule) -> a.Rule:
        copy = next(self._numbers)

        def value(node: a.Node) -> a.Node:
            return a.Var(f"#{copy}{node.name}") if isinstance(node, a.Var) else node

        head, body = (tuple(a.Quad(*map(value, quad)) for quad in quads) for quads in (rule.head, rule.body))
        return a.Rule(rule.name, head, body, tuple(substituted(test, value) for test in rule.filters))
