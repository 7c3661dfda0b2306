"""A datatype with facets, such as the integers from 18 on, and the test of a value against it."""

import math
import operator
import struct
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from quadchase import datatypes
from quadchase.datatypes import DataValue, moments
from quadchase.errors import QuadchaseError
from quadchase.store.session import Deadline
from quadchase.terms import OWL, RDF, RDFS, XSD, Term, is_literal, literal, short, split_literal
from quadchase.xpath import matching
from quadchase.xpath.regex_arguments import read_pattern
from quadchase.xpath.schema_patterns import from_schema

BOUNDS: dict[Term, Callable[[Any, Any], bool]] = {
    XSD.minInclusive: operator.ge,
    XSD.minExclusive: operator.gt,
    XSD.maxInclusive: operator.le,
    XSD.maxExclusive: operator.lt,
}
LENGTHS: dict[Term, Callable[[Any, Any], bool]] = {
    XSD.length: operator.eq,
    XSD.minLength: operator.ge,
    XSD.maxLength: operator.le,
}
NUMBERS = (*datatypes.INTEGER_RANGES, XSD.decimal, OWL.rational, OWL.real)
FLOATS = {XSD.float: "<f", XSD.double: "d"}
TEXTS = (*datatypes.STRING_TYPES, XSD.anyURI, RDF.PlainLiteral, RDF.langString)
_BINARY = (XSD.hexBinary, XSD.base64Binary)
# A time without a zone may lie this many seconds before or after the same one in UTC.
ZONES = 14 * 3600


class FacetError(Exception):
    """A facet does not apply to its datatype, or has a value that does not fit it."""


class Time(NamedTuple):
    """A place on the time line, in seconds. Without a zone it is local."""

    seconds: Fraction
    has_zone: bool


def _time(value: DataValue) -> Time:
    assert isinstance(value.point, tuple)
    local, zone = value.point
    return Time(local - 60 * (zone or 0), zone is not None)


def _number(value: DataValue) -> Fraction | float | None:
    if value.space in FLOATS:
        assert isinstance(value.point, bytes)
        return float(struct.unpack(FLOATS[value.space], value.point)[0])
    return Fraction(value.point) if isinstance(value.point, Decimal | Fraction) else None


def _text(value: DataValue) -> str:
    return str(value.point[0] if isinstance(value.point, tuple) else value.point)


def _length(value: DataValue) -> int:
    if isinstance(value.point, bytes):
        return len(value.point)
    return len(_text(value)) // (2 if value.space == XSD.hexBinary else 1)


def _bound(base: Term, term: Term) -> Fraction | float | Time:
    """People often give a number of another type than the base, or no type at all."""
    lexical, datatype, _ = split_literal(term)
    value = datatypes.value_of(literal(lexical, base) if datatype == XSD.string or base in FLOATS else term)
    if value and base in moments.FIELDS and value.space == (XSD.dateTime if base == XSD.dateTimeStamp else base):
        return _time(value)
    number = _number(value) if value and base not in moments.FIELDS else None
    if number is None or (base in NUMBERS and isinstance(number, float) and not math.isfinite(number)):
        raise FacetError(f"{short(term)} is no bound for {short(base)}")
    return number if base in FLOATS else Fraction(number)


def _argument(base: Term, facet: Term, term: Term) -> Any:
    if not is_literal(term):
        raise FacetError(f"the value of {short(facet)} is no literal")
    lexical = split_literal(term).lexical
    if facet in BOUNDS and (base in NUMBERS or base in FLOATS or base in moments.FIELDS):
        return _bound(base, term)
    if facet in LENGTHS and base in (*TEXTS, *_BINARY):
        if not (lexical.isascii() and lexical.isdigit() and len(lexical) < 10):
            raise FacetError(f"{short(term)} is not a length below a billion")
        return int(lexical)
    if facet == XSD.pattern and base in TEXTS:
        try:
            read_pattern(pattern := from_schema(lexical), "")
        except QuadchaseError as error:
            raise FacetError(f"the pattern {short(term)} cannot be read: {error.detail}") from None
        return pattern
    if facet == RDF.langRange and base in (RDF.PlainLiteral, RDF.langString):
        return lexical.lower()
    raise FacetError(f"the facet {short(facet)} is not handled for {short(base)}")


def _admits(facet: Term, argument: Any, value: DataValue) -> bool:
    if facet in LENGTHS:
        return LENGTHS[facet](_length(value), argument)
    if facet == XSD.pattern:
        return bool(matching.matches(Deadline(), _text(value), f"^({argument})$", ""))
    if facet == RDF.langRange:
        language = str(value.point[1]).lower() if isinstance(value.point, tuple) else ""
        return bool(language) and (argument == "*" or f"{language}-".startswith(f"{argument}-"))
    if not isinstance(argument, Time):
        return BOUNDS[facet](_number(value), argument)
    time = _time(value)
    if time.has_zone == argument.has_zone:
        return BOUNDS[facet](time.seconds, argument.seconds)
    is_lower = facet in (XSD.minInclusive, XSD.minExclusive)
    return time.seconds - ZONES > argument.seconds if is_lower else time.seconds + ZONES < argument.seconds


@dataclass(frozen=True)
class DataRange:
    """The values of a recognised datatype, or of owl:real, that meet some facets. Each facet has its argument."""

    base: Term
    facets: tuple[tuple[Term, Any], ...] = ()

    def restricted(self, facets: list[tuple[Term, Term]]) -> "DataRange":
        if self.base not in (*datatypes.RECOGNISED, OWL.real):
            raise FacetError(f"{short(self.base)} is no datatype that facets can restrict")
        more = tuple((facet, _argument(self.base, facet, term)) for facet, term in sorted(facets))
        return DataRange(self.base, self.facets + more)

    def holds(self, value: DataValue) -> bool:
        if self.base == OWL.real:
            is_of_base = value.space in (XSD.decimal, OWL.rational, OWL.real)
        else:
            is_of_base = self.base == RDFS.Literal or datatypes.holds(self.base, value)
        return is_of_base and all(_admits(facet, argument, value) for facet, argument in self.facets)
