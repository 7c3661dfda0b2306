"""Lexical and value spaces of the datatypes that reasoning recognises."""

import base64
import math
import re
import struct
from collections.abc import Callable, Hashable
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple
from xml.etree import ElementTree

from quadchase.datatypes import durations, moments
from quadchase.datatypes.patterns import DECIMAL_PATTERN, DOUBLE_PATTERN, INTEGER_PATTERN, NAME_REST, NAME_START
from quadchase.terms import OWL, QC, RDF, RDFS, XSD, Term, is_literal, literal, split_literal

INTEGER_RANGES: dict[Term, tuple[int | None, int | None]] = {
    XSD.integer: (None, None),
    XSD.nonNegativeInteger: (0, None),
    XSD.positiveInteger: (1, None),
    XSD.nonPositiveInteger: (None, 0),
    XSD.negativeInteger: (None, -1),
    XSD.long: (-(2**63), 2**63 - 1),
    XSD.int: (-(2**31), 2**31 - 1),
    XSD.short: (-(2**15), 2**15 - 1),
    XSD.byte: (-128, 127),
    XSD.unsignedLong: (0, 2**64 - 1),
    XSD.unsignedInt: (0, 2**32 - 1),
    XSD.unsignedShort: (0, 2**16 - 1),
    XSD.unsignedByte: (0, 255),
}

_NAME_CHAR = rf"{NAME_START}_{NAME_REST}.\-"
_STRING_PATTERNS = {
    XSD.string: r"(?s).*",
    XSD.normalizedString: r"[^\t\n\r]*",
    XSD.token: r"([^\t\n\r ]+( [^\t\n\r ]+)*)?",
    XSD.language: r"[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*",
    XSD.Name: f"[{NAME_START}_:][{_NAME_CHAR}:]*",
    XSD.NCName: f"[{NAME_START}_][{_NAME_CHAR}]*",
    XSD.NMTOKEN: f"[{_NAME_CHAR}:]+",
}
STRING_TYPES = tuple(_STRING_PATTERNS)


class DataValue(NamedTuple):
    """Two literals denote the same thing exactly when their values are equal."""

    space: Term
    point: Hashable


def _require(pattern: str, lexical: str) -> re.Match[str]:
    if match := re.fullmatch(pattern, lexical):
        return match
    raise ValueError(lexical)


def _double(lexical: str) -> DataValue:
    # The bits, as OWL tells 0 from -0 and holds NaN identical to itself.
    return DataValue(XSD.double, struct.pack("d", float(_require(DOUBLE_PATTERN, lexical)[0])))


def _float(lexical: str) -> DataValue:
    number = float(_require(DOUBLE_PATTERN, lexical)[0])
    try:
        return DataValue(XSD.float, struct.pack("<f", number))
    except OverflowError:
        return DataValue(XSD.float, struct.pack("<f", math.copysign(math.inf, number)))


def _rational(lexical: str) -> DataValue:
    numerator, denominator = _require(f"({INTEGER_PATTERN})/(0*[1-9][0-9]*)", lexical).groups()
    # By way of Decimal, since int() refuses long numerals.
    number = Fraction(Decimal(numerator)) / Fraction(Decimal(denominator))
    is_decimal = 10 ** number.denominator.bit_length() % number.denominator == 0
    return DataValue(XSD.decimal, durations.as_decimal(number)) if is_decimal else DataValue(OWL.rational, number)


def _moment(datatype: Term, lexical: str) -> DataValue:
    if not (moment := moments.read(lexical, datatype)):
        raise ValueError(lexical)
    # OWL holds one instant in two time zones to be two values.
    return DataValue(moment.datatype, (moment.local, moment.zone))


def _duration(datatype: Term, lexical: str) -> DataValue:
    if not (duration := durations.read(lexical, datatype)):
        raise ValueError(lexical)
    return DataValue(XSD.duration, (duration.months, duration.seconds))


def _xml(lexical: str) -> DataValue:
    try:
        return DataValue(RDF.XMLLiteral, ElementTree.canonicalize(f"<x>{lexical}</x>", with_comments=True))
    except ElementTree.ParseError as error:
        raise ValueError(lexical) from error


def _plain_literal(lexical: str) -> DataValue:
    text, language = _require(r"(?s)(.*)@([a-zA-Z0-9-]*)", lexical).groups()
    return DataValue(RDF.langString, (text, language.lower())) if language else DataValue(XSD.string, text)


_READERS: dict[Term, Callable[[str], DataValue]] = {
    **dict.fromkeys(INTEGER_RANGES, lambda text: DataValue(XSD.decimal, Decimal(_require(INTEGER_PATTERN, text)[0]))),
    **dict.fromkeys(_STRING_PATTERNS, lambda text: DataValue(XSD.string, text)),
    XSD.decimal: lambda text: DataValue(XSD.decimal, Decimal(_require(DECIMAL_PATTERN, text)[0])),
    XSD.double: _double,
    XSD.float: _float,
    XSD.boolean: lambda text: DataValue(XSD.boolean, _require("true|false|1|0", text)[0] in ("true", "1")),
    OWL.rational: _rational,
    **{datatype: partial(_moment, datatype) for datatype in moments.FIELDS},
    **{datatype: partial(_duration, datatype) for datatype in durations.FORMS},
    XSD.hexBinary: lambda text: DataValue(XSD.hexBinary, _require("([0-9a-fA-F]{2})*", text)[0].lower()),
    XSD.base64Binary: lambda text: DataValue(XSD.base64Binary, base64.b64decode(text.replace(" ", ""), validate=True)),
    XSD.anyURI: lambda text: DataValue(XSD.anyURI, text),
    RDF.XMLLiteral: _xml,
    RDF.PlainLiteral: _plain_literal,
}
RECOGNISED = frozenset({*_READERS, RDF.langString})


def holds(datatype: Term, value: DataValue) -> bool:
    point = value.point
    if datatype in INTEGER_RANGES:
        low, high = INTEGER_RANGES[datatype]
        return (
            isinstance(point, Decimal)
            and point == point.to_integral_value()
            and (low is None or point >= low)
            and (high is None or point <= high)
        )
    if datatype in _STRING_PATTERNS:
        return value.space == XSD.string and bool(re.fullmatch(_STRING_PATTERNS[datatype], str(point)))
    if datatype == XSD.dateTimeStamp:
        return value.space == XSD.dateTime and isinstance(point, tuple) and point[-1] is not None
    if datatype in (XSD.yearMonthDuration, XSD.dayTimeDuration):
        if value.space != XSD.duration or not isinstance(point, tuple):
            return False
        months, seconds = point
        return not (seconds if datatype == XSD.yearMonthDuration else months)
    if datatype == OWL.rational:
        return value.space in (OWL.rational, XSD.decimal)
    if datatype == RDF.PlainLiteral:
        return value.space in (XSD.string, RDF.langString)
    return datatype in (value.space, RDFS.Literal)


def value_of(term: Term) -> DataValue | None:
    """The value of a well-typed literal of a recognised datatype, else None."""
    if not is_literal(term):
        return None
    lexical, datatype, language = split_literal(term)
    if language:
        return DataValue(RDF.langString, (lexical, language))
    if datatype not in _READERS:
        return None
    try:
        value = _READERS[datatype](lexical)
    except ValueError:
        return None
    return value if holds(datatype, value) else None


def untyped(term: Term) -> Term | None:
    """The literal without a datatype that has the same value."""
    match value_of(term):
        case DataValue(XSD.string, str(text)):
            return literal(text)
        case DataValue(RDF.langString, (str(text), str(language))):
            return literal(text, language=language)
    return None


def value_key(term: Term) -> Term | None:
    """A term that literals share exactly when they have one value."""
    value = value_of(term)
    if value is None:
        return None
    parts = value.point if isinstance(value.point, tuple) else (value.point,)
    return literal(f"{value.space}[{', '.join(map(_spelled, parts))}]", QC.value)


def _spelled(part: Hashable) -> str:
    """Integers go by way of Decimal, since Python refuses to print long ones."""
    if isinstance(part, Decimal | Fraction):
        return "({:f}, {:f})".format(*map(Decimal, part.as_integer_ratio()))
    return f"{Decimal(part):f}" if type(part) is int else ascii(part)


def ill_typed(term: Term) -> bool:
    return is_literal(term) and split_literal(term).datatype in RECOGNISED and value_of(term) is None


def in_value_space(term: Term, datatype: Term) -> bool | None:
    """None where it cannot be told: the literal's value or the datatype is unknown."""
    value = value_of(term)
    if value is None or (datatype not in RECOGNISED and datatype != RDFS.Literal):
        return None
    return holds(datatype, value)


def different_values(one: Term, other: Term) -> bool | None:
    first, second = value_of(one), value_of(other)
    return None if first is None or second is None else first != second
