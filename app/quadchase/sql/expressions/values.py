"""The value of an expression, as SQL for each of its aspects. Only the aspects asked for are computed.

Every aspect is NULL where the expression is an error or unbound, or where the aspect does not apply.
"""

from collections.abc import Callable, Iterable
from enum import Flag, auto
from functools import cached_property

from quadchase import datatypes
from quadchase.datatypes import durations, moments
from quadchase.datatypes.patterns import DECIMAL_PATTERN, DOUBLE_PATTERN, INTEGER_PATTERN
from quadchase.sql.expressions.frame import Frame
from quadchase.store.layout import Kind
from quadchase.store.session import quote
from quadchase.terms import RDF, XSD, Term, plain

# What stands for the datatype of a term that is not a literal.
IRI, BLANK = "'I'", "'B'"
STRING, LANG_STRING, BOOLEAN = quote(XSD.string), quote(RDF.langString), quote(XSD.boolean)
# In the order of promotion; a number's rank is its place here.
NUMERIC_TYPES = (XSD.integer, XSD.decimal, XSD.float, XSD.double)
NULL = "NULL::VARCHAR"


class Sort(Flag):
    """What a value may be, as far as is known before the query runs."""

    IRI = auto()
    BLANK = auto()
    STRING = auto()
    TAGGED = auto()
    NUMBER = auto()
    BOOLEAN = auto()
    DATE_TIME = auto()
    DATE = auto()
    TIME = auto()  # Also a part of a date, such as a gYear.
    DURATION = auto()
    OTHER = auto()
    NODE = IRI | BLANK
    TEMPORAL = DATE_TIME | DATE | TIME | DURATION
    LITERAL = STRING | TAGGED | NUMBER | BOOLEAN | TEMPORAL | OTHER
    ANY = NODE | LITERAL


SORTS = {
    **dict.fromkeys((*NUMERIC_TYPES, *datatypes.INTEGER_RANGES), Sort.NUMBER),
    **dict.fromkeys(moments.FIELDS, Sort.TIME),
    **dict.fromkeys(durations.FORMS, Sort.DURATION),
    XSD.string: Sort.STRING,
    RDF.langString: Sort.TAGGED,
    XSD.boolean: Sort.BOOLEAN,
    XSD.dateTime: Sort.DATE_TIME,
    XSD.dateTimeStamp: Sort.DATE_TIME,
    XSD.date: Sort.DATE,
}


def when(condition: str, result: str) -> str:
    return f"CASE WHEN {condition} THEN {result} END"


def matches(text: str, pattern: str) -> str:
    return f"regexp_full_match({text}, {quote(pattern)})"


def is_among(datatype: str, names: Iterable[Term]) -> str:
    """For XSD's types. DuckDB would turn a long IN into a join, which runs even for rows that a CASE leaves out."""
    return matches(datatype, f"<{XSD.base}({'|'.join(plain(name).removeprefix(XSD.base) for name in names)})>")


def _in_range(lexical: str, low: int | None, high: int | None) -> str:
    if low is not None and high is not None:
        return f"TRY_CAST({lexical} AS HUGEINT) BETWEEN {low} AND {high}"
    return f"TRY_CAST({lexical} AS DOUBLE) " + (f"<= {high}" if low is None else f">= {low}")


class Value:
    """A subclass gives either `text`, or `datatype`, `lexical` and `language`."""

    from_python = False  # Whether any date or time that it has was computed there.
    reads_ids = False  # Whether it is a column of ids, or a test of such columns.
    calculated = False  # Whether a cast to a date, arithmetic or ADJUST gave it.

    def __init__(self, frame: Frame, sort: Sort) -> None:
        self.frame = frame
        self.sort = sort
        self.id: str | None = None
        self.constant: Term | None = None
        self.integer: str | None = None  # A BIGINT, if the value was computed as one.

    def _if_may_be(self, sort: Sort, kind: str, sql: Callable[[], str]) -> str:
        return self.frame.let(sql()) if self.sort & sort else f"NULL::{kind}"

    @cached_property
    def text(self) -> str:
        lexical = self.lexical
        return self.frame.let(
            f"CASE {self.datatype} WHEN {IRI} THEN '<' || {lexical} || '>' WHEN {BLANK} THEN {lexical} "
            f"""WHEN {STRING} THEN '"' || {lexical} || '"' """
            f"""WHEN {LANG_STRING} THEN '"' || {lexical} || '"@' || {self.language} """
            f"""ELSE '"' || {lexical} || '"^^' || {self.datatype} END"""
        )

    @cached_property
    def _suffix(self) -> str:
        literal = f"""prefix({self.text}, '"')"""
        return self._if_may_be(Sort.LITERAL, "VARCHAR", lambda: when(literal, f"""split_part({self.text}, '"', -1)"""))

    @cached_property
    def datatype(self) -> str:
        return self.frame.let(
            f"CASE WHEN {self._suffix} = '' THEN {STRING} "
            f"WHEN prefix({self._suffix}, '^') THEN substr({self._suffix}, 3) "
            f"WHEN prefix({self._suffix}, '@') THEN {LANG_STRING} "
            f"WHEN prefix({self.text}, '<') THEN {IRI} WHEN {self.text} IS NOT NULL THEN {BLANK} END"
        )

    @cached_property
    def lexical(self) -> str:
        text = self.text
        inner = f"substr({text}, 2, length({text}) - 2 - coalesce(length({self._suffix}), 0))"
        return self.frame.let(f"CASE WHEN prefix({text}, '_') THEN {text} ELSE {inner} END")

    @cached_property
    def language(self) -> str:
        """Empty for a term without a tag."""
        if not self.sort & Sort.TAGGED:
            return "''"
        return self.frame.let(f"CASE WHEN prefix({self._suffix}, '@') THEN substr({self._suffix}, 2) ELSE '' END")

    @cached_property
    def defined(self) -> str:
        return f"({self.id or self.text} IS NOT NULL)"

    @cached_property
    def is_literal(self) -> str:
        if self.id:
            return f"({self.id} & 3 = {Kind.LITERAL})"
        return f"({self.datatype} NOT IN ({IRI}, {BLANK}))"

    @cached_property
    def is_iri(self) -> str:
        return f"({self.id} & 3 = {Kind.IRI})" if self.id else f"({self.datatype} = {IRI})"

    def _lexical_if(self, sort: Sort, *types: str) -> str:
        if self.sort and self.sort in sort:
            return self.lexical
        return self._if_may_be(sort, "VARCHAR", lambda: when(f"{self.datatype} IN ({', '.join(types)})", self.lexical))

    @cached_property
    def simple(self) -> str:
        """The text of an xsd:string."""
        return self._lexical_if(Sort.STRING, STRING)

    @cached_property
    def string(self) -> str:
        """The text of a string, with or without a language tag."""
        return self._lexical_if(Sort.STRING | Sort.TAGGED, STRING, LANG_STRING)

    @cached_property
    def rank(self) -> str:
        """Of a well-formed number."""
        if not self.sort & Sort.NUMBER:
            return "NULL::INTEGER"
        lexical = self.lexical
        bounded = " ".join(
            f"WHEN {quote(name)} THEN {_in_range(lexical, *bounds)}"
            for name, bounds in datatypes.INTEGER_RANGES.items()
            if name != XSD.integer
        )
        whole, floating = (matches(lexical, INTEGER_PATTERN), matches(lexical, DOUBLE_PATTERN))
        return self.frame.let(
            f"CASE {self.datatype} WHEN {quote(XSD.integer)} THEN {when(whole, '0')} "
            f"WHEN {quote(XSD.decimal)} THEN {when(matches(lexical, DECIMAL_PATTERN), '1')} "
            f"WHEN {quote(XSD.double)} THEN {when(floating, '3')} WHEN {quote(XSD.float)} THEN {when(floating, '2')} "
            f"WHEN {STRING} THEN NULL WHEN {IRI} THEN NULL "
            f"ELSE {when(f'CASE {self.datatype} {bounded} END AND {whole}', '0')} END"
        )

    @cached_property
    def number(self) -> str:
        """The nearest DOUBLE. The zero of integers and decimals has no sign, which adding 0 takes away."""
        return self._if_may_be(
            Sort.NUMBER,
            "DOUBLE",
            lambda: (
                f"CASE WHEN {self.rank} = 2 THEN TRY_CAST({self.lexical} AS FLOAT)::DOUBLE "
                f"WHEN {self.rank} = 3 THEN TRY_CAST({self.lexical} AS DOUBLE) "
                f"WHEN {self.rank} >= 0 THEN TRY_CAST({self.lexical} AS DOUBLE) + 0e0 END"
            ),
        )

    @cached_property
    def numeric(self) -> "Value":
        """The value to ask where only a number is of use."""
        return self

    @cached_property
    def nonzero(self) -> str:
        """Of a number. A decimal may be too small for a double."""
        tiny = f"{self.rank} = 1 AND trim({self.lexical}, '+-.0') <> ''"
        return f"CASE WHEN {self.number} = 0 THEN {tiny} ELSE NOT isnan({self.number}) END"

    @cached_property
    def is_temporal(self) -> str:
        """Whether the datatype is that of a date, a time or a duration."""
        if not self.sort & Sort.TEMPORAL:
            return "false"
        if self.sort in Sort.TEMPORAL:
            return self.defined
        return is_among(self.datatype, (*moments.FIELDS, *durations.FORMS))

    @cached_property
    def temporal(self) -> str:
        """The term, at least where `is_temporal` holds."""
        return self.text

    @cached_property
    def boolean(self) -> str:
        def read() -> str:
            lexical = self._lexical_if(Sort.BOOLEAN, BOOLEAN)
            return f"CASE WHEN {lexical} IN ('true', '1') THEN true WHEN {lexical} IN ('false', '0') THEN false END"

        return self._if_may_be(Sort.BOOLEAN, "BOOLEAN", read)

    @cached_property
    def truth(self) -> str:
        """The effective boolean value."""
        cases = []
        if self.sort & Sort.BOOLEAN:
            cases.append(f"WHEN {self.datatype} = {BOOLEAN} THEN coalesce({self.boolean}, false)")
        if self.sort & Sort.NUMBER:
            numeric = ", ".join(quote(name) for name, sort in SORTS.items() if sort is Sort.NUMBER)
            cases.append(f"WHEN {self.datatype} IN ({numeric}) THEN coalesce({self.nonzero}, false)")
        rest = f"{self.string} <> ''"
        return self.frame.let(f"CASE {' '.join(cases)} ELSE {rest} END" if cases else rest)
