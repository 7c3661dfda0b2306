"""Arithmetic. Integers and decimals are exact."""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from typing import Any

from quadchase.datatypes import decimals, floats
from quadchase.lookup.expressions.values import (
    DECIMAL,
    FLOAT,
    INTEGER,
    NUMERIC_TYPES,
    Sort,
    Value,
    integer,
    narrowed,
    parsed,
)
from quadchase.terms import Term, literal
from quadchase.xpath import temporal

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def promoted(left: Value, right: Value) -> tuple[float, float]:
    """Two numbers of which one is a float or a double, as they are in the greater of their types."""
    if max(left.rank, right.rank) == FLOAT:
        return narrowed(float(left.native)), narrowed(float(right.native))
    return float(left.native), float(right.native)


def double_text(number: float, rank: int) -> str:
    """150 or 0.25, and 1.5E20 for the very large or small."""
    if math.isnan(number):
        return "NaN"
    if math.isinf(number):
        return "INF" if number > 0 else "-INF"
    mantissa, _, exponent = floats.shortest(number, rank == FLOAT).partition("e")
    if exponent:
        return f"{mantissa if '.' in mantissa else mantissa + '.0'}E{int(exponent)}"
    return mantissa.removesuffix(".0")


def of_inexact(number: float, rank: int) -> Value:
    number = narrowed(number) if rank == FLOAT else number
    lexical, datatype = double_text(number, rank), NUMERIC_TYPES[rank]
    return Value(literal(lexical, datatype), Sort.NUMBER, lexical, datatype, "", number, rank)


def _of_numeral(numeral: str | None, rank: int) -> Value | None:
    return None if numeral is None else parsed(literal(numeral, NUMERIC_TYPES[rank]))


def _of_term(term: Term | None) -> Value | None:
    return None if term is None else parsed(term)


def _quotient(left: float, right: float) -> float:
    if right:
        return left / right
    return math.nan if not left or math.isnan(left) else math.copysign(math.inf, left) * math.copysign(1, right)


def binary(sign: str, left: Value, right: Value) -> Value | None:
    """`+`, `-`, `*` or `/`, on numbers and on dates, times and durations."""
    if left.rank == INTEGER == right.rank and sign != "/":
        return integer(_OPERATORS[sign](left.native, right.native))
    if left.rank < 0 or right.rank < 0:
        if sign == "/" and (ratio := temporal.ratio(left.term, right.term)) is not None:
            return _of_numeral(ratio, DECIMAL)
        is_timed = Sort.TEMPORAL in (left.sort, right.sort)
        return _of_term(temporal.arithmetic(sign, left.term, right.term)) if is_timed else None
    rank = max(left.rank, right.rank)
    if rank <= DECIMAL:
        return _of_numeral(decimals.arithmetic(sign, left.lexical, right.lexical), DECIMAL)
    return of_inexact(_OPERATORS.get(sign, _quotient)(*promoted(left, right)), rank)


def _whole(function: Callable[[float], int], number: float) -> float:
    return math.copysign(function(number), number) if math.isfinite(number) else number


def unary(name: str, value: Value) -> Value | None:
    """A sign, ABS, CEIL, FLOOR or ROUND."""
    if value.rank < 0:
        return _of_term(temporal.signed(name, value.term)) if name in ("+", "-") else None
    if value.rank <= DECIMAL:
        return _of_numeral(decimals.arithmetic(name, value.lexical, ""), value.rank)
    number = value.native
    if name == "ROUND":
        name = "CEIL" if number - _whole(math.floor, number) >= 0.5 else "FLOOR"
    if name in ("CEIL", "FLOOR"):
        return of_inexact(_whole(math.ceil if name == "CEIL" else math.floor, number), value.rank)
    return of_inexact({"+": number, "-": -number, "ABS": abs(number)}[name], value.rank)


def total(values: list[Value], in_order: bool = False) -> Value:
    """The sum of some numbers. With `in_order`, doubles are added one by one from the least, as SQL does it."""
    rank = max((value.rank for value in values), default=INTEGER)
    if rank == INTEGER:
        return integer(sum(value.native for value in values))
    if rank == DECIMAL:
        exact = reduce(decimals.EXACT.add, (Decimal(value.native) for value in values))
        return parsed(literal(decimals.numeral(exact), NUMERIC_TYPES[DECIMAL]))
    doubles = [float(value.native) for value in values]
    return of_inexact(reduce(float.__add__, sorted(doubles)) if in_order else sum(doubles), rank)
