"""Equality, order, and the keys that ORDER BY sorts on."""

import math
import operator
from collections.abc import Callable
from typing import Any

from quadchase.datatypes import decimals
from quadchase.lookup.expressions.numbers import promoted
from quadchase.lookup.expressions.values import DECIMAL, Sort, Value
from quadchase.terms import XSD
from quadchase.xpath import temporal

OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_DOUBLE_DIGITS = 15
_DATE_TIME = XSD.dateTime
_NUMBER, _STRING, _TEMPORAL = Sort.NUMBER, Sort.STRING, Sort.TEMPORAL
# The first item of a sort key.
_UNBOUND, _BLANK, _IRI, _NUMERIC, _BOOLEAN, _TIMED, _OTHER = range(7)


def _compare_times(sign: str, compare: Callable[[Any, Any], bool], left: Value, right: Value) -> bool | None:
    if left.datatype == right.datatype == _DATE_TIME:
        first, second = sort_key(left), sort_key(right)
        if first[0] == second[0] == _TIMED and first[2] == second[2] == decimals.NO_EXCESS:
            return compare(first[1], second[1])
    return temporal.compare(sign, left.term, right.term)


def order(sign: str, left: Value, right: Value) -> bool | None:
    sort, compare = left.sort, OPERATORS[sign]
    if sort is not right.sort:
        return None
    if sort is _NUMBER:
        if left.rank <= DECIMAL and right.rank <= DECIMAL:
            return compare(left.native, right.native)
        return compare(*promoted(left, right))
    if sort is _STRING or (sort is Sort.TAGGED and left.language == right.language):
        return compare(left.lexical, right.lexical)
    if sort is _TEMPORAL:
        return _compare_times(sign, compare, left, right)
    return compare(left.native, right.native) if sort is Sort.BOOLEAN else None


def _is_understood(value: Value) -> bool:
    """Whether the literal's value is known, so that it surely differs from any value of another sort."""
    if value.sort is _TEMPORAL:
        return temporal.value_of(value.term) is not None
    return value.sort in (_STRING, _NUMBER, Sort.BOOLEAN)


def equal(left: Value, right: Value, calculated: bool = False) -> bool | None:
    """With `calculated`, a side comes of a cast to a date, of arithmetic or of ADJUST."""
    sort = left.sort
    if sort is right.sort:
        if sort is _STRING:
            return left.lexical == right.lexical
        if sort is Sort.BOOLEAN or (sort is _NUMBER and left.rank <= DECIMAL and right.rank <= DECIMAL):
            return bool(left.native == right.native)
        if sort is _NUMBER:
            return operator.eq(*promoted(left, right)) is True
        if sort is _TEMPORAL:
            same = _compare_times(temporal.XPATH_EQUAL if calculated else "=", operator.eq, left, right)
            if same is not None:
                return same
    if left.term == right.term:
        return True
    if not left.datatype or not right.datatype or left.language or right.language:
        return False
    return False if left.datatype != right.datatype and _is_understood(left) and _is_understood(right) else None


def sort_key(value: Value | None) -> tuple[Any, ...]:
    """They agree with `<` wherever that is defined."""
    if value is None:
        return (_UNBOUND,)
    if value.key is None:
        value.key = _key(value)
    return value.key


def _key(value: Value) -> tuple[Any, ...]:
    if not value.datatype:
        return (_IRI if value.sort is Sort.IRI else _BLANK, value.lexical)
    if value.sort is _NUMBER:
        number = float(value.native)
        is_long = value.rank <= DECIMAL and len(value.lexical) > _DOUBLE_DIGITS
        excess = decimals.excess(value.lexical) if is_long else decimals.NO_EXCESS
        is_nan = math.isnan(number)
        return (_NUMERIC, is_nan, 0 if is_nan else number, excess, value.lexical, value.term)
    if value.sort is Sort.BOOLEAN:
        return (_BOOLEAN, value.native, value.lexical)
    if value.sort is _TEMPORAL and (instant := temporal.sort_key(value.term)):
        return (_TIMED, *instant, value.lexical, value.term)
    return (_OTHER, value.lexical, value.term)
