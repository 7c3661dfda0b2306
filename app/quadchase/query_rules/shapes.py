"""Shapes of facts, which stand for all that a rule might conclude, and what can be told of a filter from one."""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import NamedTuple, TypeAlias

from quadchase.logic.vocabulary import MEMBERSHIP_PATTERN
from quadchase.store.dictionary import Dictionary
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind
from quadchase.syntax import algebra as a
from quadchase.terms import QC, Term, is_iri

# The id of a term, or None for any, or one of the three below. As a context, None is any but the default graph.
Value: TypeAlias = int | None
Values: TypeAlias = Mapping[a.Var, Value]
LITERAL, INVENTED = -1, -2
# A context that no rule names.
UNNAMED = -3
_KINDS = {LITERAL: Kind.LITERAL, INVENTED: Kind.INVENTED, UNNAMED: Kind.IRI}


class Shape(NamedTuple):
    """The facts in one scratch graph whose terms fit these values."""

    g: Value
    s: Value
    p: Value
    o: Value
    scratch_graph: int

    def wider(self) -> Iterator["Shape"]:
        """The shapes that have all its facts, itself among them."""
        graphs = {self.g} if self.g == DEFAULT_GRAPH_ID else {self.g, None}
        for g, s, p, o in product(graphs, {self.s, None}, {self.p, None}, {self.o, None}):
            yield Shape(g, s, p, o, self.scratch_graph)


def term_of(value: Value) -> int | None:
    """None unless it is just one."""
    return value if value is not None and value >= 0 else None


def kind_of(value: Value) -> int | None:
    return None if value is None else _KINDS[value] if value < 0 else value & 3


def common(one: Value, other: Value, named: frozenset[int]) -> tuple[Value, ...]:
    """The value for the terms that fit both, if there are any. `named` are the contexts that rules name."""
    if one is None or other is None or one == other:
        return (other if one is None else one,)
    vague, term = sorted((one, other))
    fits = vague < 0 <= term and kind_of(vague) == kind_of(term) and not (vague == UNNAMED and term in named)
    return (term,) if fits else ()


class Tests:
    """Decides the filters that compare names or ask for a kind of term. None means that it cannot tell."""

    def __init__(self, dictionary: Dictionary, named: frozenset[int], text: Callable[[int], Term]) -> None:
        self._text = text
        self._dictionary = dictionary
        self._named = named

    def _value(self, node: object, values: Values) -> Value:
        if isinstance(node, a.Var):
            return values.get(node)
        return self._dictionary.find([node]).get(node) if isinstance(node, str) and is_iri(node) else None

    def _is_same(self, one: Value, other: Value) -> bool | None:
        if kind_of(one) == kind_of(other) == Kind.LITERAL:
            return None  # Two literals may have one value.
        if not common(one, other, self._named):
            return False
        return True if one == other and term_of(one) is not None else None

    def holds(self, test: a.Expression, values: Values) -> bool | None:
        if not isinstance(test, a.Call) or not test.arguments:
            return None
        function, (first, *others) = test.function, test.arguments
        if function == "!":
            return None if (inner := self.holds(first, values)) is None else not inner
        if function in ("&&", "||"):
            return _combined([self.holds(part, values) for part in test.arguments], decisive=function == "||")
        value = self._value(first, values)
        if value is None:
            return None
        if function in ("=", "!=", "SAMETERM", "IN"):
            is_among = _combined([self._is_same(value, self._value(one, values)) for one in others], decisive=True)
            return is_among if is_among is None else is_among != (function == "!=")
        if function == QC.isMembership:
            return value >= 0 and bool(re.fullmatch(MEMBERSHIP_PATTERN, self._text(value)))
        kinds = {"ISLITERAL": Kind.LITERAL, "ISIRI": Kind.IRI, QC.isInvented: Kind.INVENTED}
        return kind_of(value) == kinds[function] if function in kinds else None


def _combined(answers: list[bool | None], decisive: bool) -> bool | None:
    if decisive in answers:
        return decisive
    return None if None in answers else not decisive
