"""The value of an expression. None stands for an error, and for an unbound variable."""

import math
import re
import struct
from decimal import Decimal
from enum import Enum, auto
from typing import Any

from quadchase.datatypes import INTEGER_RANGES
from quadchase.datatypes.patterns import DECIMAL_PATTERN, DOUBLE_PATTERN, INTEGER_PATTERN
from quadchase.store.index.budget import NeedsSqlError
from quadchase.terms import RDF, XSD, Term, split_literal
from quadchase.xpath import temporal

# In the order of promotion; a number's rank is its place here.
NUMERIC_TYPES = (XSD.integer, XSD.decimal, XSD.float, XSD.double)
INTEGER, DECIMAL, FLOAT, DOUBLE = range(4)
STRING_TYPE, BOOLEAN_TYPE, LANG_STRING_TYPE = XSD.string, XSD.boolean, RDF.langString
# Arithmetic on more digits than this is slow, and cannot be stopped.
MAX_DIGITS = 300
NUMERALS = [re.compile(form) for form in (INTEGER_PATTERN, DECIMAL_PATTERN, DOUBLE_PATTERN, DOUBLE_PATTERN)]
_RANKS = dict.fromkeys(INTEGER_RANGES, INTEGER) | {name: rank for rank, name in enumerate(NUMERIC_TYPES)}
_TEMPORAL_TYPES = frozenset(temporal.TYPES)
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_INTEGER_SUFFIX = f'"^^{XSD.integer}'


class Sort(Enum):
    """What a value is. An ill-typed number or boolean is ILL_TYPED; a date or a duration is checked when it is used."""

    IRI = auto()
    BLANK = auto()
    STRING = auto()
    TAGGED = auto()
    NUMBER = auto()
    BOOLEAN = auto()
    TEMPORAL = auto()
    ILL_TYPED = auto()
    OTHER = auto()


class Value:
    """A term, taken apart. `native` is its int, Decimal, float or bool, and `datatype` is empty but for a literal."""

    __slots__ = ("datatype", "key", "language", "lexical", "native", "rank", "sort", "term")

    def __init__(
        self,
        term: Term,
        sort: Sort,
        lexical: str,
        datatype: Term = "",
        language: str = "",
        native: Any = None,
        rank: int = -1,
    ) -> None:
        self.term = term
        self.sort = sort
        self.lexical = lexical
        self.datatype = datatype
        self.language = language
        self.native = native
        self.rank = rank
        self.key: tuple[Any, ...] | None = None  # For ORDER BY, once it is needed.


TRUE, FALSE = (
    Value(f'"{word}"^^{BOOLEAN_TYPE}', Sort.BOOLEAN, word, BOOLEAN_TYPE, native=_TRUTHS[word])
    for word in ("true", "false")
)


def boolean(truth: bool | None) -> Value | None:
    if truth is None:
        return None
    return TRUE if truth else FALSE


def string(lexical: str, language: str = "") -> Value:
    if language:
        return Value(f'"{lexical}"@{language}', Sort.TAGGED, lexical, LANG_STRING_TYPE, language)
    return Value(f'"{lexical}"', Sort.STRING, lexical, STRING_TYPE)


def integer(number: int) -> Value:
    lexical = str(number)
    _require_short(lexical)
    return Value(f'"{lexical}{_INTEGER_SUFFIX}', Sort.NUMBER, lexical, NUMERIC_TYPES[INTEGER], "", number, INTEGER)


def narrowed(number: float) -> float:
    """A double rounded to single precision."""
    try:
        return float(struct.unpack("f", struct.pack("f", number))[0])
    except OverflowError:
        return number * math.inf


def _require_short(lexical: str) -> None:
    if len(lexical) > MAX_DIGITS:
        raise NeedsSqlError("a number, a date or a duration is very long")


def inexact(lexical: str, rank: int) -> float:
    """The value of a well-formed float or double."""
    number = narrowed(float(lexical)) if rank == FLOAT else float(lexical)
    if math.isinf(number) and not lexical.endswith("INF"):
        raise NeedsSqlError("a number is beyond the range of its type")
    return number


def _number(lexical: str, datatype: Term, rank: int) -> int | Decimal | float | None:
    _require_short(lexical)
    if not NUMERALS[rank].fullmatch(lexical):
        return None
    if rank != INTEGER:
        return (Decimal(lexical) or Decimal(0)) if rank == DECIMAL else inexact(lexical, rank)
    number, (low, high) = int(lexical), INTEGER_RANGES[datatype]
    return number if (low is None or number >= low) and (high is None or number <= high) else None


def parsed(term: Term) -> Value:
    if term.startswith("<"):
        return Value(term, Sort.IRI, term[1:-1])
    if not term.startswith('"'):
        return Value(term, Sort.BLANK, term)
    lexical, datatype, language = split_literal(term)
    if language or datatype == STRING_TYPE:
        return Value(term, Sort.TAGGED if language else Sort.STRING, lexical, datatype, language)
    if (rank := _RANKS.get(datatype)) is not None:
        if (number := _number(lexical, datatype, rank)) is None:
            return Value(term, Sort.ILL_TYPED, lexical, datatype)
        return Value(term, Sort.NUMBER, lexical, datatype, "", number, rank)
    if datatype == BOOLEAN_TYPE:
        sort = Sort.BOOLEAN if lexical in _TRUTHS else Sort.ILL_TYPED
        return Value(term, sort, lexical, datatype, native=_TRUTHS.get(lexical))
    if datatype in _TEMPORAL_TYPES:
        _require_short(lexical)
        return Value(term, Sort.TEMPORAL, lexical, datatype)
    return Value(term, Sort.OTHER, lexical, datatype)


def truth(value: Value | None) -> bool | None:
    """The effective boolean value."""
    if value is None:
        return None
    if value.sort is Sort.BOOLEAN or value.sort is Sort.NUMBER:
        return bool(value.native) and value.native == value.native
    if value.sort is Sort.STRING or value.sort is Sort.TAGGED:
        return value.lexical != ""
    return False if value.sort is Sort.ILL_TYPED else None
