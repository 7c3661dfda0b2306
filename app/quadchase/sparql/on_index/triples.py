"""Plans triple patterns and property paths."""

from functools import partial

from quadchase.lookup.join import Join, Operator, Part, Test
from quadchase.lookup.operators import Union
from quadchase.lookup.patterns import Pattern, PatternIn
from quadchase.lookup.repetition import End, Repetition
from quadchase.lookup.run import Row, Run
from quadchase.sparql.on_index.scope import Scope, Variables
from quadchase.syntax import algebra as a
from quadchase.syntax.path_steps import may_be_empty, steps_of
from quadchase.terms import short


def _spelled(node: a.Node) -> str:
    return str(node) if isinstance(node, a.Var) else short(node)


class Triples:
    """Plans the triples of one SELECT."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables

    def parts(self, triple: a.Triple, scope: Scope) -> list[Part]:
        """What a join must have for this triple: one part for each step of a sequence."""
        return [self._step(step, scope) for step in steps_of(triple, lambda _: self._variables.fresh("stop"))]

    def _joined(self, s: a.Node, path: a.Path | a.Var, o: a.Node, scope: Scope) -> Join:
        return Join(self.parts(a.Triple(s, path, o), scope), lazy=scope.lazy)

    def _step(self, triple: a.Triple, scope: Scope) -> Part:
        s, path, o = triple
        if isinstance(path, a.Var | str):
            return self._pattern(s, path, o, scope)
        if isinstance(path, a.Alternative):
            return Union([self._joined(s, option, o, scope) for option in path.options])
        if isinstance(path, a.Negated):
            return self._negated(s, path, o, scope)
        assert isinstance(path, a.Repeat)
        return self._repetition(s, path, o, scope)

    def _pattern(self, s: a.Node, p: a.Node, o: a.Node, scope: Scope) -> Pattern:
        slots = self._variables
        variables = {slots[node] for node in (s, p, o) if isinstance(node, a.Var)}
        if scope.varies:
            variables.add(scope.graph)
        named = {slots[node] for node in (s, p, o) if node in slots.named}
        kind = partial(PatternIn, scope.view) if scope.view else Pattern
        return kind((scope.graph, slots[s], slots[p], slots[o]), variables, named, " ".join(map(_spelled, (s, p, o))))

    def _negated(self, s: a.Node, path: a.Negated, o: a.Node, scope: Scope) -> Operator:
        predicate = self._variables.fresh("predicate")
        slot, excluded = self._variables[predicate], [self._variables[term] for term in path.predicates]

        def is_other(run: Run, row: Row) -> bool:
            return all(row[slot] != row[other] for other in excluded)

        return Join([self._pattern(s, predicate, o, scope)], [Test(is_other, [slot], 1)], scope.lazy)

    def _repetition(self, s: a.Node, path: a.Repeat, o: a.Node, scope: Scope) -> Operator:
        slots = self._variables
        start, end = slots.fresh("start"), slots.fresh("end")
        subject, value = (
            End(slots[node], slots[inner], not isinstance(node, a.Var), node in slots.named)
            for node, inner in ((s, start), (o, end))
        )
        step = self._joined(start, path.path, end, Scope(scope.graph, scope.varies, view=scope.view))
        nodes = None
        if may_be_empty(path):
            link, other = slots.fresh("link"), slots.fresh("other")
            lazily = Scope(scope.graph, scope.varies, lazy=True, view=scope.view)
            nodes = Union([self._joined(start, link, other, lazily), self._joined(other, link, start, lazily)])
        return Repetition((subject, value), scope.graph, step, path.modifier == "?", nodes)
