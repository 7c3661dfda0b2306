"""Casts to XSD types, by XPath's rules. The common ones run in SQL, the rest in `xpath.casts`."""

from quadchase.datatypes import INTEGER_RANGES, STRING_TYPES
from quadchase.datatypes.patterns import DECIMAL_PATTERN, DOUBLE_PATTERN, INTEGER_PATTERN
from quadchase.sql.expressions import numbers, times
from quadchase.sql.expressions.operands import Computed, Truth, Typed
from quadchase.sql.expressions.values import BLANK, Sort, Value, is_among, matches, when
from quadchase.store.session import quote
from quadchase.terms import XSD, Term, literal
from quadchase.xpath import casts, temporal

_SPACE = quote(" \t\n\r")
# From here on, a float's shortest digits may stand for another whole number than the one that it is.
_WHOLE_FLOATS = 2**24


def _trimmed(value: Value) -> str:
    """The text of an xsd:string or of one of its subtypes."""
    text = value.simple
    if Sort.OTHER in value.sort:
        subtype = when(is_among(value.datatype, STRING_TYPES), value.lexical)
        text = f"coalesce({text}, {when(f'{value.rank} IS NULL', subtype)})"
    return value.frame.let(f"trim({text}, {_SPACE})")


def _in_python(target: Term, value: Value) -> str:
    return when(value.defined, f"qc_cast({quote(target)}, {value.text})")


def _inexact(value: Value) -> str:
    return value.frame.let(when(f"{value.rank} > 1", value.number))


def _to_string(value: Value) -> Value:
    forms = [value.simple, f"{value.boolean}::VARCHAR"]
    if Sort.NUMBER in value.sort:
        forms.append(numbers.unary("+", value).exact)
        forms.append(numbers.double_string(value.frame, _inexact(value), f"{value.rank} = 2"))
    if moment := times.in_sql(value):
        forms.append(moment.canonical())
    if value.sort & (Sort.TEMPORAL | Sort.OTHER):
        rewritten = is_among(value.datatype, (*temporal.TYPES, *casts.BINARY_TYPES))
        forms.append(when(rewritten, _in_python(XSD.string, value)))
    text = f"coalesce({', '.join(forms)}, {value.lexical})"
    return Typed(value.frame, XSD.string, when(f"{value.datatype} <> {BLANK}", text))


def _to_boolean(value: Value) -> Value:
    read = Typed(value.frame, XSD.boolean, _trimmed(value)).boolean
    return Truth(value.frame, f"coalesce({value.boolean}, {value.numeric.nonzero}, {read})")


def _numeral(value: Value, target: Term) -> str:
    """A finite number's digits. For a float or a double they come from its value, which its text may only be near."""
    number = _inexact(value)
    # DuckDB prints wrong digits for the largest.
    digits = f"coalesce(TRY_CAST(trunc({number}) AS BIGINT)::VARCHAR, qc_whole_digits({number}::VARCHAR))"
    if target == XSD.decimal:
        shortest = numbers.double_text(value.frame, number, f"{value.rank} = 2")
        whole = f"abs({number}) >= {_WHOLE_FLOATS} AND {number} = trunc({number})"
        digits = f"CASE WHEN {whole} THEN {digits} ELSE {shortest} END"
    return f"CASE WHEN {value.rank} <= 1 THEN {value.lexical} WHEN isfinite({number}) THEN {digits} END"


def _to_exact(value: Value, target: Term) -> Value:
    text = _trimmed(value)
    sources = [
        when(matches(text, INTEGER_PATTERN if target == XSD.integer else DECIMAL_PATTERN), text),
        f"{value.boolean}::INTEGER::VARCHAR",
    ]
    if Sort.NUMBER in value.sort:
        sources.append(_numeral(value.numeric, target))
    source = value.frame.let(f"coalesce({', '.join(sources)})")
    plain = Typed(value.frame, XSD.decimal, when(f"NOT contains({source}, 'E')", source))
    if target == XSD.integer:
        quick, operation = f"({numbers.nanos(plain)} // {numbers.NANO})::VARCHAR", "truncate"
    else:
        quick, operation = numbers.decimal_text(value.frame, numbers.nanos(plain), 9), "+"
    slow = when(f"{source} IS NOT NULL", f"qc_arithmetic('{operation}', {source}, '')")
    return Typed(value.frame, target, f"coalesce({quick}, {slow})")


def _to_inexact(value: Value, rank: int) -> Value:
    text = _trimmed(value)
    read = when(matches(text, DOUBLE_PATTERN), f"TRY_CAST({text} AS {'FLOAT' if rank == 2 else 'DOUBLE'})::DOUBLE")
    number = value.frame.let(f"coalesce({value.number}, {value.boolean}::DOUBLE, {read})")
    return numbers.Number(value.frame, when(f"{number} IS NOT NULL", str(rank)), "NULL::VARCHAR", number)


def _to_dated(value: Value, target: Term) -> Value:
    """To a dateTime or a date."""
    forms = []
    if moment := times.in_sql(value):
        forms.append(moment.canonical(target))
    if Sort.STRING in value.sort:
        read = Typed(value.frame, target, f"trim({value.simple}, {_SPACE})")
        forms.append(times.MomentFields(read, read.sort).canonical())
    return Typed(value.frame, target, f"coalesce({', '.join([*forms, _in_python(target, value)])})")


def cast(target: Term, value: Value) -> Value:
    if target in (XSD.integer, XSD.decimal):
        return _to_exact(value, target)
    if target in (XSD.float, XSD.double):
        return _to_inexact(value, 2 if target == XSD.float else 3)
    if target in INTEGER_RANGES:
        whole = _to_exact(value, XSD.integer).lexical
        fits = Computed(value.frame, Typed(value.frame, target, whole).text, Sort.NUMBER)
        return Computed(value.frame, when(f"{fits.rank} = 0", fits.text), Sort.NUMBER)
    if target == XSD.boolean:
        return _to_boolean(value)
    if target == XSD.string:
        return _to_string(value)
    if target in STRING_TYPES:
        value = _to_string(value)
    elif constant := times.folded(lambda term: _typed(casts.cast(target, term), target), value):
        return constant
    if target in (XSD.dateTime, XSD.date):
        return _to_dated(value, target)
    return Typed(value.frame, target, _in_python(target, value))


def _typed(lexical: str | None, datatype: Term) -> Term | None:
    return None if lexical is None else literal(lexical, datatype)
