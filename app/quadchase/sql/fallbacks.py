"""What SQL cannot compute, as Python functions that DuckDB calls on a vector of rows at a time."""

import decimal
import hashlib
import inspect
import math
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from typing import Any

import duckdb
import pyarrow as pa

from quadchase import datatypes
from quadchase.sql import regex
from quadchase.syntax import iris

_EXACT = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
_PLACES = 18


def _divide(left: Decimal, right: Decimal) -> Decimal | None:
    return _EXACT.divide_int(left.scaleb(_PLACES, _EXACT), right).scaleb(-_PLACES, _EXACT) if right else None


def _excess(number: Decimal) -> Decimal:
    """What rounding to a double loses; it orders the numbers that round to the same one."""
    nearest = float(number)
    if math.isinf(nearest):
        return number.copy_abs().log10().copy_sign(number)
    return _EXACT.subtract(number, Decimal(repr(nearest)))


_OPERATIONS: dict[tuple[str, int], Callable[..., Decimal | None]] = {
    ("+", 2): _EXACT.add,
    ("-", 2): _EXACT.subtract,
    ("*", 2): _EXACT.multiply,
    ("/", 2): _divide,
    ("compare", 2): _EXACT.compare,
    ("+", 1): _EXACT.plus,
    ("-", 1): _EXACT.minus,
    ("ABS", 1): _EXACT.abs,
    ("FLOOR", 1): lambda number: number.to_integral_value(decimal.ROUND_FLOOR),
    ("CEIL", 1): lambda number: number.to_integral_value(decimal.ROUND_CEILING),
    ("ROUND", 1): lambda number: _EXACT.add(number, Decimal("0.5")).to_integral_value(decimal.ROUND_FLOOR),
    ("truncate", 1): lambda number: number.to_integral_value(decimal.ROUND_DOWN),
    ("excess", 1): _excess,
}


def _arithmetic(operator: str, left: str, right: str) -> str | None:
    """On decimal numerals. `left` may list several, to be added up first; `right` is empty if unused."""
    operands = [reduce(_EXACT.add, map(Decimal, left.split())), *map(Decimal, right.split())]
    result = _OPERATIONS[operator, len(operands)](*operands)
    return None if result is None else f"{result.normalize(_EXACT):f}" if result else "0"


def _resolve(reference: str, base: str) -> str | None:
    try:
        return iris.resolve(reference, base or None)[1:-1]
    except ValueError:
        return None


_TEXT_FUNCTIONS: dict[str, Callable[..., str | None]] = {
    "qc_arithmetic": _arithmetic,
    "qc_resolve": _resolve,
    "qc_pattern": regex.search_pattern,
    "qc_replacement": regex.replacement,
    "qc_untyped": datatypes.untyped,
    "qc_value": datatypes.value_key,
    "qc_upper": lambda text: text.upper(),
    "qc_lower": lambda text: text.lower(),
    "qc_sha384": lambda text: hashlib.sha384(text.encode()).hexdigest(),
    "qc_sha512": lambda text: hashlib.sha512(text.encode()).hexdigest(),
}
_TESTS: dict[str, Callable[..., bool | None]] = {
    "qc_language_tag": iris.is_language_tag,
    "qc_ill_typed": datatypes.ill_typed,
    "qc_in_value_space": datatypes.in_value_space,
    "qc_different_values": datatypes.different_values,
}


def _vectorised(function: Callable[..., Any], result: pa.DataType) -> Callable[..., pa.Array]:
    def apply(*columns: pa.ChunkedArray) -> pa.Array:
        rows = list(zip(*(column.to_pylist() for column in columns), strict=True))
        answers = {row: None if None in row else function(*row) for row in set(rows)}
        return pa.array([answers[row] for row in rows], result)

    apply.__signature__ = inspect.signature(function).replace(return_annotation=inspect.Signature.empty)  # type: ignore[attr-defined]
    return apply


def register(connection: duckdb.DuckDBPyConnection) -> None:
    options: dict[str, Any] = {"type": "arrow", "null_handling": "special"}
    text = duckdb.sqltype("VARCHAR")
    for functions, name_in_sql, result in ((_TEXT_FUNCTIONS, "VARCHAR", pa.string()), (_TESTS, "BOOLEAN", pa.bool_())):
        for name, function in functions.items():
            parameters: list[Any] = [text] * len(inspect.signature(function).parameters)
            connection.create_function(
                name, _vectorised(function, result), parameters, duckdb.sqltype(name_in_sql), **options
            )
