"""Arithmetic. Integers and decimals are exact at any size: in SQL while they fit, else in Python."""

from functools import cached_property

from quadchase.datatypes.decimals import PRECISION
from quadchase.sql.expressions.frame import Frame
from quadchase.sql.expressions.values import NUMERIC_TYPES, Sort, Value, when
from quadchase.store.session import quote

NANO = 10**9


def _printed(frame: Frame, number: str, single: str) -> str:
    # DuckDB gives one float in a hundred more digits than it needs.
    shortest = f"qc_shortest_float({narrowed(number)}::VARCHAR)"
    return frame.let(f"CASE WHEN {single} THEN {shortest} ELSE {number}::VARCHAR END")


def double_text(frame: Frame, number: str, single: str = "false") -> str:
    """The shortest digits that give the number back: 150 or 0.25, and 1.5E20 for the very large or small."""
    printed = _printed(frame, number, single)
    mantissa, exponent = (f"split_part({printed}, 'e', {part})" for part in (1, 2))
    point = f"CASE WHEN contains({printed}, '.') THEN '' ELSE '.0' END"
    return frame.let(
        f"CASE WHEN isnan({number}) THEN 'NaN' WHEN isinf({number}) THEN upper({printed}) "
        f"WHEN contains({printed}, 'e') THEN {mantissa} || {point} || 'E' || {exponent}::INTEGER "
        f"WHEN suffix({printed}, '.0') THEN left({printed}, -2) ELSE {printed} END"
    )


def double_string(frame: Frame, number: str, single: str) -> str:
    """As XPath casts it to a string: with an exponent, unless it is zero or from 0.000001 up to a million."""
    let = frame.let
    printed = _printed(frame, f"abs({number})", single)
    mantissa = let(f"split_part({printed}, 'e', 1)")
    digits = f"rtrim(replace({mantissa}, '.', ''), '0')"
    shift = f"coalesce(TRY_CAST(split_part({printed}, 'e', 2) AS INTEGER), 0)"
    exponent = let(f"length(split_part({mantissa}, '.', 1)) - 1 + {shift}")
    unsigned = (
        f"CASE WHEN isinf({number}) THEN 'INF' WHEN {exponent} NOT BETWEEN -6 AND 5 "
        f"THEN left({digits}, 1) || '.' || coalesce(nullif(substr({digits}, 2), ''), '0') || 'E' || {exponent} "
        f"WHEN {exponent} < 0 THEN '0.' || repeat('0', -1 - {exponent}) || {digits} "
        f"WHEN suffix({printed}, '.0') THEN left({printed}, -2) ELSE {printed} END"
    )
    sign = f"CASE WHEN signbit({number}) THEN '-' ELSE '' END"
    return f"CASE WHEN isnan({number}) THEN 'NaN' WHEN {number} IS NOT NULL THEN {sign} || {unsigned} END"


def narrowed(number: str) -> str:
    """A DOUBLE rounded to single precision."""
    return f"coalesce(TRY_CAST({number} AS FLOAT)::DOUBLE, {number} * 'inf'::DOUBLE)"


def decimal_text(frame: Frame, units: str, places: int) -> str:
    """The canonical form of a HUGEINT that counts in the last of so many decimal places."""
    units = frame.let(units)
    digits = frame.let(
        f"lpad(abs({units})::VARCHAR, greatest({places + 1}, length(abs({units})::VARCHAR))::INTEGER, '0')"
    )
    fraction = f"rtrim(rtrim('.' || right({digits}, {places}), '0'), '.')"
    return frame.let(f"CASE WHEN {units} < 0 THEN '-' ELSE '' END || left({digits}, -{places}) || {fraction}")


def whole(value: Value) -> str:
    """An integer as a HUGEINT, where it is small enough to multiply."""
    return value.frame.let(when(f"{value.rank} = 0", f"TRY_CAST({value.lexical} AS BIGINT)::HUGEINT"))


def nanos(value: Value) -> str:
    """An integer or a decimal in billionths, where that is exact and small enough to multiply."""
    before, after = (f"split_part({value.lexical}, '.', {part})" for part in (1, 2))
    units = f"TRY_CAST({before} || rpad({after}, 9, '0') AS BIGINT)::HUGEINT"
    return value.frame.let(when(f"{value.rank} <= 1 AND length({after}) <= 9", units))


class Number(Value):
    """The result of arithmetic: `exact` is the text for ranks 0 and 1, `inexact` the DOUBLE for the rest."""

    def __init__(self, frame: Frame, rank: str, exact: str, inexact: str) -> None:
        super().__init__(frame, Sort.NUMBER)
        rank = frame.let(rank)
        self.exact = frame.let(when(f"{rank} <= 1", exact))
        self.rank = frame.let(when(f"{rank} > 1 OR {self.exact} IS NOT NULL", rank))
        self._inexact = inexact
        self.defined = f"({self.rank} IS NOT NULL)"

    @cached_property
    def number(self) -> str:
        inexact = self.frame.let(when(f"{self.rank} > 1", self._inexact))
        return self.frame.let(
            f"CASE {self.rank} WHEN 3 THEN {inexact} WHEN 2 THEN {narrowed(inexact)} "
            f"ELSE TRY_CAST({self.exact} AS DOUBLE) END"
        )

    @cached_property
    def lexical(self) -> str:
        inexact = self.frame.let(when(f"{self.rank} > 1", self.number))
        return self.frame.let(f"coalesce({self.exact}, {double_text(self.frame, inexact, f'{self.rank} = 2')})")

    @cached_property
    def datatype(self) -> str:
        return self.frame.let(f"[{', '.join(map(quote, NUMERIC_TYPES))}][{self.rank} + 1]")


def promoted(left: Value, right: Value) -> tuple[str, str, str]:
    """The common rank, and both numbers as they are in that rank."""
    let = left.frame.let
    rank = let(when(f"{left.rank} + {right.rank} IS NOT NULL", f"greatest({left.rank}, {right.rank})"))
    first, second = (
        let(f"CASE WHEN {rank} = 2 THEN {narrowed(side.number)} ELSE {side.number} END") for side in (left, right)
    )
    return rank, first, second


def _quotient(frame: Frame, a: str, b: str) -> str:
    """Of two numbers in billionths, with the digits that `decimals.divide` keeps."""
    units = frame.let(f"{a} * {10**PRECISION} // nullif({b}, 0)")
    # Below 0.1, each leading zero makes room for one more place.
    zeros = f"repeat('0', {PRECISION} - length(abs({units})::VARCHAR))"
    digits = f"(abs({a}) * {10**PRECISION} * ('1' || {zeros})::HUGEINT // abs({b}))::VARCHAR"
    small = f"CASE WHEN {units} < 0 THEN '-0.' ELSE '0.' END || {zeros} || rtrim({digits}, '0')"
    whole_places = f"abs({units}) >= {10 ** (PRECISION - 1)} OR {a} = 0"
    large = decimal_text(frame, when(whole_places, units), PRECISION)
    return f"coalesce({large}, {when(f'{units} <> 0', small)})"


def arithmetic(operator: str, left: Value, right: Value, otherwise: str | None = None) -> Value:
    """`otherwise` is a decimal numeral that is the result in some rows whose operands are not numbers."""
    frame = left.frame
    rank, first, second = promoted(left, right)
    a, b = nanos(left), nanos(right)
    if operator == "/":
        rank = when(f"{rank} IS NOT NULL", f"greatest({rank}, 1)")
        quick = [_quotient(frame, a, b)]
    else:
        places = 18 if operator == "*" else 9
        quick = [
            f"({whole(left)} {operator} {whole(right)})::VARCHAR",
            decimal_text(frame, f"{a} {operator} {b}", places),
        ]
    if otherwise:
        rank = f"CASE WHEN {otherwise} IS NULL THEN {rank} ELSE 1 END"
        quick.insert(0, otherwise)
    slow = f"qc_arithmetic('{operator}', {left.lexical}, {right.lexical})"
    return Number(frame, rank, f"coalesce({', '.join(quick)}, {slow})", f"{first} {operator} {second}")


def unary(operator: str, value: Value) -> Number:
    """A sign, ABS, CEIL, FLOOR or ROUND."""
    value = value.numeric
    units, number = nanos(value), value.number

    def floor(of: str) -> str:
        return f"({of} - (({of} % {NANO}) + {NANO}) % {NANO})"

    exact, inexact = {
        "+": (units, number),
        "-": (f"-{units}", f"-{number}"),
        "ABS": (f"abs({units})", f"abs({number})"),
        "FLOOR": (floor(units), f"floor({number})"),
        "CEIL": (f"-{floor(f'(-{units})')}", f"ceil({number})"),
        "ROUND": (
            floor(f"({units} + {NANO // 2})"),
            f"CASE WHEN {number} - floor({number}) >= 0.5 THEN ceil({number}) ELSE floor({number}) END",
        ),
    }[operator]
    text = f"coalesce({decimal_text(value.frame, exact, 9)}, qc_arithmetic('{operator}', {value.lexical}, ''))"
    return Number(value.frame, value.rank, text, inexact)
