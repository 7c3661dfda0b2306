"""A result as a table whose columns have the types of their values."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from typing import Any

import pyarrow as pa

from quadchase import datatypes, terms
from quadchase.terms import XSD, Term

_REAL = (XSD.decimal, XSD.float, XSD.double)
# Python's types hold neither a finer time nor the zone of a date.
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{1,6}0*)?(Z|[+-]\d\d:\d\d)?)?")
_KINDS = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), date: pa.date32()}


def _text(term: Term) -> str:
    return terms.split_literal(term).lexical if terms.is_literal(term) else terms.plain(term)


def _value(term: Term) -> Any:
    """Its text, unless it is a well-formed number, boolean, date or time."""
    if not terms.is_literal(term) or datatypes.ill_typed(term):
        return _text(term)
    lexical, datatype, _ = terms.split_literal(term)
    try:
        if datatype in datatypes.INTEGER_RANGES:
            return int(lexical)
        if datatype in _REAL:
            return float(lexical)
        if datatype in (XSD.date, XSD.dateTime, XSD.dateTimeStamp) and _MOMENT.fullmatch(lexical):
            moment = date.fromisoformat(lexical) if datatype == XSD.date else datetime.fromisoformat(lexical)
            return moment.astimezone(UTC) if isinstance(moment, datetime) and moment.tzinfo else moment
    except (ValueError, OverflowError):
        return lexical
    return lexical.strip() in ("true", "1") if datatype == XSD.boolean else lexical


def _kind(value: Any) -> pa.DataType:
    if isinstance(value, datetime):
        return pa.timestamp("us", "UTC" if value.tzinfo else None)
    if type(value) is int and not -(2**63) <= value < 2**63:
        return pa.float64()
    return _KINDS.get(type(value), pa.string())


def _as_float(number: float) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def _column(cells: Sequence[Term | None]) -> pa.Array:
    values = {term: _value(term) for term in set(cells) if term}
    kinds = set(map(_kind, values.values()))
    if pa.float64() in kinds and kinds <= {pa.int64(), pa.float64()}:
        values, kinds = {term: _as_float(value) for term, value in values.items()}, {pa.float64()}
    elif len(kinds) != 1:
        values, kinds = {term: _text(term) for term in values}, {pa.string()}
    return pa.array([values[term] if term else None for term in cells], kinds.pop())


def typed_table(names: Sequence[str], rows: Iterable[tuple[Term | None, ...]]) -> pa.Table:
    columns = list(zip(*rows, strict=True)) or [()] * len(names)
    return pa.table(list(map(_column, columns)), names=list(names))
