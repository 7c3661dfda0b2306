"""Narrows a body: to the solutions that agree with some given values, or to those whose premises are old enough."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from quadchase.syntax import algebra as a
from quadchase.syntax import bodies


def usable(pattern: a.Pattern) -> set[a.Var]:
    """The variables by whose values some part of the pattern can be narrowed."""
    match pattern:
        case a.Union(parts) | a.Join(parts):
            return set().union(*map(usable, parts))
        case a.LeftJoin(inner) | a.Minus(inner) | a.Filter(inner) | a.Extend(inner):
            return usable(inner)
        case a.Graph(name, inner):
            return {*a.mentioned(name), *usable(inner)}
    return {variable for variable in bodies.surely_bound(pattern) if not variable.blank}


def _is_flat(pattern: a.Pattern) -> bool:
    """Whether both executors order its triple patterns together with those beside it."""
    if isinstance(pattern, a.Join):
        return all(map(_is_flat, pattern.parts))
    return _is_flat(pattern.pattern) if isinstance(pattern, a.Graph) else isinstance(pattern, a.Bgp | a.Values)


class _Narrowing:
    """Each part of the result gives only solutions that the part itself has, each as often, and all that agree."""

    def __init__(self, variables: Sequence[a.Var]) -> None:
        self._variables = variables

    def _beside(self, pattern: a.Pattern, known: Collection[a.Var]) -> a.Pattern:
        bound = bodies.surely_bound(pattern)
        shared = tuple(variable for variable in self._variables if variable in known and variable in bound)
        given = a.Given(shared, (), tuple(map(self._variables.index, shared)))
        return a.Join((given, pattern)) if shared else pattern

    def of(self, pattern: a.Pattern, known: set[a.Var]) -> a.Pattern:
        if known.isdisjoint(usable(pattern)):
            return pattern
        if _is_flat(pattern):
            return self._beside(pattern, known)
        match pattern:
            case a.Union(parts):
                return a.Union(tuple(self.of(part, known) for part in parts))
            case a.Filter(inner) | a.Extend(inner):
                return replace(pattern, pattern=self.of(inner, known))
            case a.LeftJoin(left, right) | a.Minus(left, right):
                # The right side must keep all that any solution of the left one could meet.
                narrow = self._beside(self.of(left, known), known)
                shared = known & bodies.surely_bound(left) & bodies.surely_bound(right)
                return replace(pattern, left=narrow, right=self.of(right, shared))
            case a.Join(parts):
                inner_parts = (part if _is_flat(part) else self.of(part, known) for part in parts)
                return self._beside(a.Join(tuple(inner_parts)), known)
            case a.Graph(_, inner):
                return self._beside(replace(pattern, pattern=self.of(inner, known)), known)
            case a.Select() if not bodies.is_paged(pattern):
                keys = known & bodies.surely_bound(pattern)
                return replace(pattern, where=self._beside(self.of(pattern.where, keys), keys))
        return self._beside(pattern, known)


def restricted(pattern: a.Pattern, variables: Sequence[a.Var]) -> a.Pattern:
    """It has only solutions of the pattern, and among them all that agree with a given row for these variables."""
    return _Narrowing(variables).of(pattern, set(variables))


def older(pattern: a.Pattern) -> a.Pattern:
    """The pattern with its premises older than some fact, so that they cannot follow from that fact."""

    def in_test(test: a.Expression) -> a.Expression:
        if isinstance(test, a.Call) and test.function in ("&&", "||"):
            return a.Call(test.function, tuple(map(in_test, test.arguments)))
        return a.Exists(older(test.pattern)) if isinstance(test, a.Exists) else test

    match pattern:
        case a.Bgp() if not isinstance(pattern, a.BgpIn):
            return a.BgpIn(pattern.triples, a.View.OLDER)
        case a.Join(parts) | a.Union(parts):
            return replace(pattern, parts=tuple(map(older, parts)))
        case a.LeftJoin(left) | a.Minus(left):
            return replace(pattern, left=older(left))
        case a.Filter(inner, condition):
            return a.Filter(older(inner), in_test(condition))
        case a.Extend(inner) | a.Graph(_, inner):
            return replace(pattern, pattern=older(inner))
        case a.Select() if pattern.group is None and not bodies.is_paged(pattern):
            return replace(pattern, where=older(pattern.where))
    return pattern
