"""The filters of rules that need only ids, as tests of a row."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from quadchase.store.layout import Kind
from quadchase.syntax import algebra as a
from quadchase.syntax.conditions import listed_iris
from quadchase.terms import QC, Term, is_iri

Row: TypeAlias = tuple[int, ...]
Test: TypeAlias = Callable[[Row], bool]
_KINDS = {"ISLITERAL": int(Kind.LITERAL), QC.isInvented: int(Kind.INVENTED)}


def on_ids(condition: a.Expression, places: Mapping[a.Var, int], ids: Mapping[Term, int]) -> Test | None:
    """None if the condition needs the terms' texts or values. None of those here can be an error."""
    if not isinstance(condition, a.Call) or not all(variable in places for variable in a.mentioned(condition)):
        return None
    function, arguments = condition.function, condition.arguments
    if listed := listed_iris(condition):
        return _among(places[listed[0]], frozenset(ids[iri] for iri in listed[1]))
    if function in ("!=", "NOT IN") and all(isinstance(one, str) and is_iri(one) for one in arguments[1:]):
        return on_ids(a.Call("!", (a.Call("IN", arguments),)), places, ids)
    columns = [places[argument] for argument in arguments if isinstance(argument, a.Var)]
    if function == "SAMETERM" and len(columns) == 2:
        return same(*columns)
    if function in _KINDS and columns:
        return of_kind(columns[0], _KINDS[function])
    if function not in ("!", "&&"):
        return None
    tests = [test for argument in arguments if (test := on_ids(argument, places, ids))]
    if len(tests) < len(arguments):
        return None
    first = tests[0]
    return (lambda row: not first(row)) if function == "!" else lambda row: all(test(row) for test in tests)


def _among(place: int, values: frozenset[int]) -> Test:
    return lambda row: row[place] in values


def same(one: int, other: int) -> Test:
    return lambda row: row[one] == row[other]


def of_kind(place: int, kind: int) -> Test:
    return lambda row: row[place] & 3 == kind


def not_invented(place: int) -> Test:
    invented = int(Kind.INVENTED)
    return lambda row: row[place] & 3 != invented


def names_a_context(place: int, origins: int) -> Test:
    """For a graph that a bridge rule writes to."""
    iri = int(Kind.IRI)
    return lambda row: row[place] & 3 == iri and row[place] != origins


def any_is(places: list[int], other: int) -> Test:
    return lambda row: any(row[place] == row[other] for place in places)
