"""What SQL cannot compute, as Python functions that DuckDB calls on a vector of rows at a time."""

import hashlib
import inspect
import weakref
from collections.abc import Callable
from typing import Any

import duckdb
import pyarrow as pa

from quadchase import datatypes
from quadchase.datatypes import decimals, floats
from quadchase.sql.expressions import re2
from quadchase.store.session import Deadline
from quadchase.syntax import iris
from quadchase.xpath import casts, matching, temporal

_deadlines: "weakref.WeakValueDictionary[str, Deadline]" = weakref.WeakValueDictionary()


def ticket(deadline: Deadline) -> str:
    """A name by which a function finds the deadline of its statement. DuckDB cannot interrupt Python."""
    name = str(id(deadline))
    _deadlines[name] = deadline
    return name


def _deadline(name: str) -> Deadline:
    return _deadlines.get(name) or Deadline()  # A Spark executor has none.


def _time_key(term: str) -> str | None:
    key = temporal.sort_key(term)
    return None if key is None else f"{key[0]} {key[1]}"


def _resolve(reference: str, base: str) -> str | None:
    try:
        return iris.resolve(reference, base or None)[1:-1]
    except ValueError:
        return None


_TEXT_FUNCTIONS: dict[str, Callable[..., str | None]] = {
    "qc_arithmetic": decimals.arithmetic,
    "qc_excess": decimals.excess,
    "qc_shortest_float": lambda digits: floats.shortest(float(digits), is_single=True),
    "qc_whole_digits": lambda digits: floats.whole(float(digits)),
    "qc_cast": casts.cast,
    "qc_time_arithmetic": temporal.arithmetic,
    "qc_time_key": _time_key,
    "qc_time_part": temporal.part,
    "qc_adjust": temporal.adjust,
    "qc_duration_ratio": temporal.ratio,
    "qc_duration_sign": temporal.signed,
    "qc_duration_total": lambda function, terms: temporal.aggregate(function, terms.split(" ")),
    "qc_resolve": _resolve,
    "qc_pattern": lambda pattern, flags, easy: re2.for_row(pattern, flags, easy == "true"),
    "qc_replacement": re2.replacement,
    "qc_replace": lambda name, text, pattern, flags, new: matching.replace(_deadline(name), text, pattern, flags, new),
    "qc_untyped": datatypes.untyped,
    "qc_value": datatypes.value_key,
    "qc_upper": lambda text: text.upper(),
    "qc_lower": lambda text: text.lower(),
    "qc_sha384": lambda text: hashlib.sha384(text.encode()).hexdigest(),
    "qc_sha512": lambda text: hashlib.sha512(text.encode()).hexdigest(),
}
_TESTS: dict[str, Callable[..., bool | None]] = {
    "qc_matches": lambda name, text, pattern, flags: matching.matches(_deadline(name), text, pattern, flags),
    "qc_compare_times": temporal.compare,
    "qc_language_tag": iris.is_language_tag,
    "qc_ill_typed": datatypes.ill_typed,
    "qc_in_value_space": datatypes.in_value_space,
    "qc_different_values": datatypes.different_values,
}
# DuckDB would call these on constants while it plans, even where RE2 gives the answer at once.
_UNFOLDED = ("qc_matches", "qc_replace")


def _vectorised(function: Callable[..., Any], result: pa.DataType) -> Callable[..., pa.Array]:
    def apply(*columns: pa.ChunkedArray) -> pa.Array:
        rows = list(zip(*(column.to_pylist() for column in columns), strict=True))
        answers = {row: None if None in row else function(*row) for row in set(rows)}
        return pa.array([answers[row] for row in rows], result)

    apply.__signature__ = inspect.signature(function).replace(return_annotation=inspect.Signature.empty)  # type: ignore[attr-defined]
    return apply


def register(connection: duckdb.DuckDBPyConnection) -> None:
    options: dict[str, Any] = {"type": "arrow", "null_handling": "special"}
    text = connection.sqltype("VARCHAR")
    for functions, name_in_sql, result in ((_TEXT_FUNCTIONS, "VARCHAR", pa.string()), (_TESTS, "BOOLEAN", pa.bool_())):
        for name, function in functions.items():
            parameters: list[Any] = [text] * len(inspect.signature(function).parameters)
            connection.create_function(
                name,
                _vectorised(function, result),
                parameters,
                connection.sqltype(name_in_sql),
                side_effects=name in _UNFOLDED,
                **options,
            )
