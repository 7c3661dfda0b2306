"""Casts to XSD types, by XPath's rules. `xpath.casts` has those to dates, durations and other kinds of text."""

import math
from decimal import Decimal

from quadchase.datatypes import INTEGER_RANGES, STRING_TYPES, decimals, floats
from quadchase.lookup.expressions import numbers
from quadchase.lookup.expressions.values import (
    DECIMAL,
    DOUBLE,
    FLOAT,
    INTEGER,
    MAX_DIGITS,
    NUMERALS,
    Sort,
    Value,
    boolean,
    inexact,
    parsed,
    string,
    truth,
)
from quadchase.store.index.budget import NeedsSqlError
from quadchase.terms import XSD, Term, literal
from quadchase.xpath import casts

_INEXACT = {XSD.float: FLOAT, XSD.double: DOUBLE}
_BOOLEAN, _STRING, _DECIMAL = XSD.boolean, XSD.string, XSD.decimal
# From here on, a float's shortest digits may stand for another whole number than the one that it is.
_WHOLE_FLOATS = 2**24


def _trimmed(value: Value) -> str | None:
    """The text of an xsd:string or of one of its subtypes."""
    return value.lexical.strip(" \t\n\r") if value.datatype in STRING_TYPES else None


def _double_string(number: float, rank: int) -> str:
    """With an exponent, unless it is zero or from 0.000001 up to a million."""
    if not math.isfinite(number) or not number:
        return numbers.double_text(number, rank)
    exact = Decimal(floats.shortest(number, rank == FLOAT))
    if -6 <= exact.adjusted() <= 5:
        return decimals.numeral(exact)
    digits = "".join(map(str, exact.as_tuple().digits)).rstrip("0")
    return f"{'-' if number < 0 else ''}{digits[0]}.{digits[1:] or '0'}E{exact.adjusted()}"


def _to_string(value: Value) -> Value | None:
    if value.sort is Sort.BLANK:
        return None
    if value.sort is Sort.BOOLEAN:
        return string("true" if value.native else "false")
    if value.sort is Sort.NUMBER:
        is_exact = value.rank <= DECIMAL
        return string(decimals.numeral(Decimal(value.native)) if is_exact else _double_string(value.native, value.rank))
    is_rewritten = value.sort is Sort.TEMPORAL or value.datatype in casts.BINARY_TYPES
    lexical = casts.cast(_STRING, value.term) if is_rewritten else None
    return string(value.lexical if lexical is None else lexical)


def _to_boolean(value: Value) -> Value | None:
    if value.sort in (Sort.BOOLEAN, Sort.NUMBER):
        return boolean(truth(value))
    return boolean({"true": True, "1": True, "false": False, "0": False}.get(_trimmed(value) or ""))


def _exact(value: Value, rank: int) -> Decimal | None:
    if value.sort is Sort.BOOLEAN or 0 <= value.rank <= DECIMAL:
        return Decimal(value.native)
    if value.sort is not Sort.NUMBER:
        text = _trimmed(value)
        return Decimal(text) if text and NUMERALS[rank].fullmatch(text) else None
    number = value.native
    if not math.isfinite(number):
        return None
    if rank == INTEGER or (abs(number) >= _WHOLE_FLOATS and number == int(number)):
        return Decimal(int(number))
    return Decimal(floats.shortest(number, value.rank == FLOAT))


def _to_exact(value: Value, target: Term) -> Value | None:
    number = _exact(value, DECIMAL if target == _DECIMAL else INTEGER)
    if number is None:
        return None
    result = parsed(literal(decimals.numeral(number) if target == _DECIMAL else str(int(number)), target))
    return result if result.sort is Sort.NUMBER else None


def _to_inexact(value: Value, rank: int) -> Value | None:
    if value.sort in (Sort.BOOLEAN, Sort.NUMBER):
        return numbers.of_inexact(float(value.native), rank)
    text = _trimmed(value)
    return numbers.of_inexact(inexact(text, rank), rank) if text and NUMERALS[rank].fullmatch(text) else None


def cast(target: Term, value: Value) -> Value | None:
    if target == _STRING:
        return _to_string(value)
    if len(value.lexical) > MAX_DIGITS:
        raise NeedsSqlError("a very long text is cast")
    if target in _INEXACT:
        return _to_inexact(value, _INEXACT[target])
    if target == _DECIMAL or target in INTEGER_RANGES:
        return _to_exact(value, target)
    if target == _BOOLEAN:
        return _to_boolean(value)
    source = _to_string(value) if target in STRING_TYPES else value
    lexical = None if source is None else casts.cast(target, source.term)
    return None if lexical is None else parsed(literal(lexical, target))
