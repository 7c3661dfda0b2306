"""The kinds of value that an expression starts from or gives: variables, constants and computed terms."""

from collections.abc import Sequence
from functools import cached_property

from quadchase import datatypes
from quadchase.sql.expressions.frame import Frame
from quadchase.sql.expressions.values import (
    BLANK,
    IRI,
    LANG_STRING,
    NULL,
    NUMERIC_TYPES,
    SORTS,
    STRING,
    Sort,
    Value,
    when,
)
from quadchase.store.session import quote
from quadchase.syntax.algebra import Var
from quadchase.terms import XSD, Term, is_iri, is_literal, plain, split_literal


class Computed(Value):
    """A term given as a whole."""

    def __init__(self, frame: Frame, text: str, sort: Sort = Sort.ANY) -> None:
        super().__init__(frame, sort)
        self.text = frame.let(text)


class Variable(Value):
    """The value that a solution gives a variable."""

    def __init__(self, frame: Frame, variable: Var) -> None:
        column = frame.relation.columns[variable]
        super().__init__(frame, Sort.ANY if column.literals else Sort.NODE)
        self._variable = variable
        self.id = None if column.text else frame.c.name(variable)
        self.reads_ids = not column.text

    @cached_property
    def text(self) -> str:
        return self.frame.text_of(self._variable)

    @classmethod
    def of(cls, frame: Frame, variable: Var) -> Value:
        if frame.relation.columns[variable].counted:
            return Typed.of_integer(frame, f"""split_part({frame.text_of(variable)}, '"', 2)::BIGINT""")
        return cls(frame, variable)


class Typed(Value):
    """A term of one known datatype, or an IRI or a blank node."""

    def __init__(self, frame: Frame, datatype: Term | Sort, lexical: str) -> None:
        super().__init__(frame, datatype if isinstance(datatype, Sort) else SORTS.get(datatype, Sort.OTHER))
        self._name = {Sort.IRI: IRI, Sort.BLANK: BLANK}[datatype] if isinstance(datatype, Sort) else quote(datatype)
        self._rank = NUMERIC_TYPES.index(datatype) if datatype in NUMERIC_TYPES else None
        self._lexical = lexical

    @classmethod
    def of_integer(cls, frame: Frame, sql: str) -> "Typed":
        integer = frame.let(sql)
        value = cls(frame, XSD.integer, f"{integer}::VARCHAR")
        value.integer, value.number = integer, f"{integer}::DOUBLE"
        return value

    @cached_property
    def lexical(self) -> str:
        return self.frame.let(self._lexical)

    @cached_property
    def defined(self) -> str:
        return f"({self.lexical} IS NOT NULL)"

    @cached_property
    def datatype(self) -> str:
        return self.frame.let(when(self.defined, self._name))

    @cached_property
    def rank(self) -> str:
        return "NULL::INTEGER" if self._rank is None else self.frame.let(when(self.defined, str(self._rank)))


class Truth(Typed):
    """The boolean that a test gives. One that `reads_ids` alone needs no column of its own, and any engine runs it."""

    def __init__(self, frame: Frame, sql: str, reads_ids: bool = False) -> None:
        self.boolean = self.truth = f"({sql})" if reads_ids else frame.let(sql)
        super().__init__(frame, XSD.boolean, f"{self.truth}::VARCHAR")
        self.reads_ids = reads_ids

    @classmethod
    def of(cls, sql: str, operands: Sequence[Value]) -> "Truth":
        """A test of ids and constants has read only ids if it has decoded no term and computed no column."""
        frame = operands[0].frame
        varying = [value for value in operands if value.constant is None]
        return cls(frame, sql, frame.is_bare and bool(varying) and all(value.reads_ids for value in varying))


class Tagged(Value):
    """A string with a language tag, or without where the tag is empty."""

    def __init__(self, frame: Frame, lexical: str, language: str) -> None:
        super().__init__(frame, Sort.STRING if language == "''" else Sort.STRING | Sort.TAGGED)
        self.lexical, self.language = frame.let(lexical), frame.let(language)

    @cached_property
    def datatype(self) -> str:
        kind = f"CASE WHEN {self.language} = '' THEN {STRING} ELSE {LANG_STRING} END"
        return self.frame.let(when(f"{self.lexical} IS NOT NULL", kind))


class Constant(Value):
    """A term that stands in the expression."""

    def __init__(self, frame: Frame, term: Term) -> None:
        lexical, datatype, language = split_literal(term) if is_literal(term) else (plain(term), "", "")
        super().__init__(
            frame, SORTS.get(datatype, Sort.OTHER) if datatype else Sort.IRI if is_iri(term) else Sort.BLANK
        )
        self.constant = term
        self.text, self.lexical, self.language = quote(term), quote(lexical), quote(language)
        self.datatype = quote(datatype) if datatype else IRI if is_iri(term) else BLANK
        self.defined = "true"
        if self.sort is Sort.NUMBER and datatypes.value_of(term):
            self.rank = str(NUMERIC_TYPES.index(datatype) if datatype in NUMERIC_TYPES else 0)
            rounding = "::FLOAT" if datatype == XSD.float else ""
            # An exact zero has no sign.
            number = float(lexical) if datatype in (XSD.float, XSD.double) else float(lexical) + 0.0
            self.number = f"'{number}'{rounding}::DOUBLE"


def error(frame: Frame) -> Value:
    return Computed(frame, NULL, Sort.OTHER)
