"""Values that stand for all others: at least one from each part into which some data ranges divide the values."""

import base64
import math
import struct
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from quadchase import datatypes
from quadchase.datatypes import DataValue, decimals, moments
from quadchase.datatypes.durations import DAY, as_decimal
from quadchase.owl_dl.values import words
from quadchase.owl_dl.values.facets import BOUNDS, FLOATS, LENGTHS, NUMBERS, TEXTS, ZONES, DataRange, Time
from quadchase.terms import OWL, RDF, XSD, Term, literal

# A part with up to so many values has a sample for each.
LISTED = 300
_LONGEST = 1_000_000
_ZONE_COUNT = 2 * ZONES // 60 + 1
_MOMENTS = {
    XSD.date: "2000-01-01",
    XSD.time: "00:00:00",
    XSD.gYear: "2000",
    XSD.gYearMonth: "2000-01",
    XSD.gMonth: "--01",
    XSD.gMonthDay: "--01-01",
    XSD.gDay: "---01",
}


class TooIntricateError(Exception):
    """The parts cannot be worked out."""


class Sample(NamedTuple):
    """One value with its `literal`, or, without, one that stands for `size` values."""

    value: DataValue
    literal: Term | None
    size: float


def _value(term: Term) -> DataValue:
    value = datatypes.value_of(term)
    assert value, term
    return value


def _one(term: Term) -> Sample:
    return Sample(_value(term), term, 1)


def _many(term: Term, size: float = math.inf) -> Sample:
    return Sample(_value(term), None, size)


def _arguments(ranges: Iterable[DataRange], bases: Collection[Term], facets: Collection[Term]) -> list[Any]:
    return [argument for one in ranges if one.base in bases for facet, argument in one.facets if facet in facets]


def _spelled(number: Fraction) -> Term:
    if number.denominator == 1:
        return literal(f"{Decimal(number.numerator):f}", XSD.integer)
    if 10 ** number.denominator.bit_length() % number.denominator == 0:
        return literal(decimals.numeral(as_decimal(number)), XSD.decimal)
    return literal(f"{number.numerator}/{number.denominator}", OWL.rational)


def _between(low: Fraction, high: Fraction, base: int) -> Fraction:
    """A number in between whose denominator is a power of the base, and not 1."""
    scale = base
    while (high - low) * scale < 4:
        scale *= base
    first = math.floor(low * scale) + 1
    return Fraction(first if first % base else first + 1, scale)


def _numbers(ranges: list[DataRange]) -> Iterator[Sample]:
    limits = (bound for one in ranges for bound in datatypes.INTEGER_RANGES.get(one.base, ()) if bound is not None)
    bounds = sorted({Fraction(0), *map(Fraction, limits), *_arguments(ranges, NUMBERS, BOUNDS)})
    yield from (_one(_spelled(bound)) for bound in bounds)
    ends = [bounds[0] - 2 * LISTED, *bounds, bounds[-1] + 2 * LISTED]
    for low, high in pairwise(ends):
        first, last = math.floor(low) + 1, math.ceil(high) - 1
        if last - first < LISTED:
            yield from (_one(_spelled(Fraction(number))) for number in range(first, last + 1))
        else:
            is_open = low == ends[0] or high == ends[-1]
            yield _many(_spelled(Fraction(first)), math.inf if is_open else min(last - first + 1, 2**64))
        yield from (_many(_spelled(_between(low, high, base))) for base in (10, 3))
        yield Sample(DataValue(OWL.real, _between(low, high, 3)), None, math.inf)  # For an irrational number.


def _floats(ranges: list[DataRange], datatype: Term) -> Iterator[Sample]:
    """By their places in order, where -0 comes just before 0."""
    layout = FLOATS[datatype]
    whole, sign = ("<I", 1 << 31) if datatype == XSD.float else ("Q", 1 << 63)

    def place(number: float) -> int:
        bits: int = struct.unpack(whole, struct.pack(layout, number))[0]
        return bits if bits < sign else sign - bits - 1

    def term(at: int) -> Term:
        (number,) = struct.unpack(layout, struct.pack(whole, at if at >= 0 else sign - at - 1))
        return literal(repr(number).replace("inf", "INF"), datatype)

    given = [bound for bound in _arguments(ranges, [datatype], BOUNDS) if not math.isnan(bound)]
    places = sorted(set(map(place, [-math.inf, -0.0, 0.0, math.inf, *given])))
    yield _one(literal("NaN", datatype))
    yield from (_one(term(at)) for at in places)
    for low, high in pairwise(places):
        if high - low <= LISTED:
            yield from (_one(term(at)) for at in range(low + 1, high))
        else:
            yield _many(term(low + 1), high - low - 1)


def _moment(datatype: Term, seconds: Fraction, zone: int | None) -> Term:
    return literal(moments.Moment(datatype, 1970, 1, 1, Fraction(), zone).later(seconds).lexical, datatype)


def _instants(ranges: list[DataRange]) -> Iterator[Sample]:
    times: list[Time] = _arguments(ranges, (XSD.dateTime, XSD.dateTimeStamp), BOUNDS)
    bounds = sorted({time.seconds + shift for time in times for shift in (-ZONES, 0, ZONES)} | {Fraction(0)})
    for bound in bounds:
        yield _one(_moment(XSD.dateTime, bound, None))
        yield _many(_moment(XSD.dateTime, bound, 0), _ZONE_COUNT)
    for low, high in pairwise([bounds[0] - 2, *bounds, bounds[-1] + 2]):
        yield from (_many(_moment(XSD.dateTime, (low + high) / 2, zone)) for zone in (None, 0))


def _days(ranges: list[DataRange]) -> Iterator[Sample]:
    times: list[Time] = _arguments(ranges, [XSD.date], BOUNDS)
    if any(time.has_zone for time in times):
        raise TooIntricateError("a bound of xsd:date has a time zone")
    bounds = sorted({int(time.seconds // DAY) for time in times} | {0})
    yield from (_one(_moment(XSD.date, Fraction(day * DAY), None)) for day in bounds)
    for low, high in pairwise([bounds[0] - 2 * LISTED, *bounds, bounds[-1] + 2 * LISTED]):
        # A day between the bounds lies there in most time zones, which gives over a thousand values.
        if high - low > 1:
            yield _many(_moment(XSD.date, Fraction((low + 1) * DAY), None), (high - low - 1) * 1000)
    # One that starts within hours of a bound, in some zone, is neither before nor after it.
    for day, zone in ((day, zone) for day in bounds for zone in (-720, 0, 720)):
        yield _many(_moment(XSD.date, Fraction(day * DAY), zone), 200)


def _lengths(ranges: list[DataRange], bases: Collection[Term]) -> list[int]:
    bounds = _arguments(ranges, bases, LENGTHS)
    if max(bounds, default=0) > _LONGEST:
        raise TooIntricateError("a length is over a million")
    return sorted({0, 1, 2, 3, 9, *(max(bound + step, 0) for bound in bounds for step in (-1, 0, 1))})


def _binary(ranges: list[DataRange]) -> Iterator[Sample]:
    for datatype, spell in ((XSD.hexBinary, base64.b16encode), (XSD.base64Binary, base64.b64encode)):
        for length in _lengths(ranges, [datatype]) if any(one.base == datatype for one in ranges) else ():
            every = [b""] if not length else [bytes([byte]) for byte in range(256)] if length == 1 else []
            yield from (_one(literal(spell(data).decode(), datatype)) for data in every)
            if not every:
                yield _many(literal(spell(bytes(length)).decode(), datatype), 256**2 if length == 2 else math.inf)


def _plain_texts(lengths: list[int]) -> Iterator[tuple[str, bool]]:
    """Each with whether it stands for many. Their starts tell the kinds of strings apart."""
    yield "", False
    yield from ((text, False) for text in " \t\n\r:" + "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
    for length in lengths[1:]:
        yield from ((start + "a" * (length - 1), True) for start in ("_1!" if length == 1 else "_:1! \n"))
        if length > 1:
            yield ("aa" if length % 2 == 0 else "a") + "-a" * ((length - 1) // 2), True


def _texts(ranges: list[DataRange]) -> Iterator[Sample]:
    lengths, patterns = _lengths(ranges, TEXTS), _arguments(ranges, TEXTS, [XSD.pattern])
    if patterns:
        kinds = [words.STRING_TYPES[one.base] for one in ranges if one.base in words.STRING_TYPES]
        found = words.representatives([*patterns, *kinds], max(_arguments(ranges, TEXTS, LENGTHS), default=-1), LISTED)
        if found is None:
            raise TooIntricateError("the patterns are too intricate")
    else:
        found = list(_plain_texts(lengths))
    languages = {"zz", *_arguments(ranges, TEXTS, [RDF.langRange])} - {"*"}
    for text, is_one_of_many in found:
        for space in (XSD.string, XSD.anyURI):
            size = LISTED + 1 if patterns else math.inf
            yield _many(literal(text, space), size) if is_one_of_many else _one(literal(text, space))
        yield from (Sample(DataValue(RDF.langString, (text, language)), None, math.inf) for language in languages)


def samples(ranges: list[DataRange]) -> Iterator[Sample]:
    if any(one.facets and one.base in _MOMENTS and one.base != XSD.date for one in ranges):
        raise TooIntricateError("a facet restricts a time of day, or a part of a date")
    yield from _numbers(ranges)
    for datatype in FLOATS:
        yield from _floats(ranges, datatype)
    yield from _instants(ranges)
    yield from _days(ranges)
    yield from _binary(ranges)
    yield from _texts(ranges)
    yield from (_many(literal(text, datatype)) for datatype, text in _MOMENTS.items() if datatype != XSD.date)
    yield from (_many(literal(text, XSD.duration)) for text in ("P1M", "P1D", "P1M1D"))
    # The only value of both xsd:yearMonthDuration and xsd:dayTimeDuration.
    yield _one(literal("P0D", XSD.duration))
    yield _many(literal("a", RDF.XMLLiteral))
    yield from (_one(literal(text, XSD.boolean)) for text in ("false", "true"))
