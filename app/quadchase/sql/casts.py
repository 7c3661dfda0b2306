"""Casts to XSD types (SPARQL 1.1, section 17.5). The common ones run in SQL, the rest in Python."""

from quadchase.datatypes import DECIMAL_PATTERN, DOUBLE_PATTERN, INTEGER_PATTERN, INTEGER_RANGES
from quadchase.sql import numbers
from quadchase.sql.times import Moment
from quadchase.sql.values import BLANK, NULL, Computed, Sort, Truth, Typed, Value, matches, when
from quadchase.store.session import quote
from quadchase.terms import XSD, Term

_SPACE = quote(" \t\n\r")


def _trimmed(value: Value) -> str:
    return value.frame.let(f"trim({value.simple}, {_SPACE})")


def _to_string(value: Value) -> Value:
    number = numbers.unary("+", value).lexical if Sort.NUMBER in value.sort else NULL
    text = f"coalesce({value.boolean}::VARCHAR, {number}, {value.lexical})"
    return Typed(value.frame, XSD.string, when(f"{value.datatype} <> {BLANK}", text))


def _to_boolean(value: Value) -> Value:
    read = Typed(value.frame, XSD.boolean, _trimmed(value)).boolean
    return Truth(value.frame, f"coalesce({value.boolean}, {value.number} <> 0 AND NOT isnan({value.number}), {read})")


def _to_exact(value: Value, target: Term) -> Value:
    text = _trimmed(value)
    written = when(matches(text, INTEGER_PATTERN if target == XSD.integer else DECIMAL_PATTERN), text)
    finite = when(f"isfinite({value.number}) OR {value.rank} <= 1", value.lexical)
    source = value.frame.let(f"coalesce({written}, {value.boolean}::INTEGER::VARCHAR, {finite})")
    plain = Typed(value.frame, XSD.decimal, when(f"coalesce({value.rank}, 0) <= 1", source))
    if target == XSD.integer:
        quick, operation = f"({numbers.nanos(plain)} // {numbers.NANO})::VARCHAR", "truncate"
    else:
        quick, operation = numbers.decimal_text(value.frame, numbers.nanos(plain), 9), "+"
    slow = when(f"{source} IS NOT NULL", f"qc_arithmetic('{operation}', {source}, '')")
    return Typed(value.frame, target, f"coalesce({quick}, {slow})")


def _to_inexact(value: Value, rank: int) -> Value:
    text = _trimmed(value)
    read = when(matches(text, DOUBLE_PATTERN), f"TRY_CAST({text} AS DOUBLE)")
    number = value.frame.let(f"coalesce({value.number}, {value.boolean}::DOUBLE, {read})")
    return numbers.Number(value.frame, when(f"{number} IS NOT NULL", str(rank)), "NULL::VARCHAR", number)


def _to_date_time(value: Value) -> Value:
    given = when(f"{value.datatype} IN ({quote(XSD.dateTime)}, {quote(XSD.dateTimeStamp)})", value.lexical)
    candidate = Typed(value.frame, XSD.dateTime, f"coalesce({given}, {_trimmed(value)})")
    valid = when(Moment(candidate, Sort.DATE_TIME).valid, candidate.lexical)
    zone = Moment(value, Sort.DATE).zone
    midnight = f"left({value.lexical}, length({value.lexical}) - length({zone})) || 'T00:00:00' || {zone}"
    return Typed(value.frame, XSD.dateTime, f"coalesce({valid}, {midnight})")


def _to_date(value: Value) -> Value:
    given = when(f"{value.datatype} = {quote(XSD.date)}", value.lexical)
    candidate = Typed(value.frame, XSD.date, f"coalesce({given}, {_trimmed(value)})")
    valid = when(Moment(candidate, Sort.DATE).valid, candidate.lexical)
    day = f"split_part({value.lexical}, 'T', 1) || {Moment(value, Sort.DATE_TIME).zone}"
    return Typed(value.frame, XSD.date, f"coalesce({valid}, {day})")


def cast(target: Term, value: Value) -> Value:
    if target in (XSD.integer, XSD.decimal):
        return _to_exact(value, target)
    if target in (XSD.float, XSD.double):
        return _to_inexact(value, 2 if target == XSD.float else 3)
    if target in INTEGER_RANGES:
        whole = _to_exact(value, XSD.integer).lexical
        fits = Computed(value.frame, Typed(value.frame, target, whole).text, Sort.NUMBER)
        return Computed(value.frame, when(f"{fits.rank} = 0", fits.text), Sort.NUMBER)
    return {XSD.string: _to_string, XSD.boolean: _to_boolean, XSD.dateTime: _to_date_time, XSD.date: _to_date}[target](
        value
    )
