"""The grammar of SPARQL expressions."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

from quadchase.datatypes import INTEGER_RANGES
from quadchase.syntax import constant_patterns, hints
from quadchase.syntax.algebra import Aggregate, Call, Exists, Expression, Pattern
from quadchase.syntax.tokens import Token
from quadchase.syntax.triples import IRIS, NUMBERS, TripleParser
from quadchase.terms import XSD, Term, literal, plain
from quadchase.xpath import casts

_Result = TypeVar("_Result")
_BY_ARITY: dict[tuple[int, int | None], str] = {
    (0, 0): "RAND NOW UUID STRUUID",
    (0, 1): "BNODE",
    (1, 1): "STR LANG DATATYPE IRI URI ABS CEIL FLOOR ROUND STRLEN UCASE LCASE ENCODE_FOR_URI YEAR MONTH DAY "
    "HOURS MINUTES SECONDS TIMEZONE TZ MD5 SHA1 SHA256 SHA384 SHA512 ISIRI ISURI ISBLANK ISLITERAL ISNUMERIC",
    (2, 2): "LANGMATCHES CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER STRLANG STRDT SAMETERM ADJUST",
    (2, 3): "SUBSTR REGEX",
    (3, 3): "IF",
    (3, 4): "REPLACE",
    (0, None): "CONCAT COALESCE",
}
_ARITY = {name: arity for arity, names in _BY_ARITY.items() for name in names.split()}
_SYNONYMS = {"URI": "IRI", "ISURI": "ISIRI"}
_AGGREGATES = ("COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT")
_KEYWORDS = [*_ARITY, *_AGGREGATES, "BOUND"]
CALLS = (*_KEYWORDS, "EXISTS", "NOT", *IRIS)
CASTS = frozenset([*INTEGER_RANGES, XSD.boolean, XSD.decimal, XSD.float, XSD.double, *casts.TARGETS])


class ExpressionParser(TripleParser, ABC):
    """A parser that reads expressions too."""

    aggregates_allowed = False
    checks_patterns = True

    @abstractmethod
    def group(self) -> Pattern: ...

    @cached_property
    def _pattern_calls(self) -> dict[Call, Token]:
        return {}

    def read(self, whole: Callable[[], _Result]) -> _Result:
        return super().read(lambda: self._with_sound_patterns(whole()))

    def _with_sound_patterns(self, request: _Result) -> _Result:
        """Only the whole request tells which variables stand for constants."""
        if self._pattern_calls:
            for part in request if isinstance(request, list | tuple) else [request]:
                for call, error in constant_patterns.faults(part):
                    self.fail(error.detail, self._pattern_calls.get(call), error.hint, type(error))
        return request

    def knows_function(self, function: Term) -> bool:
        return function in CASTS

    def expression(self) -> Expression:
        with self.nested():
            options = []
            while True:
                parts = [self._comparison()]
                while self.accept("&&"):
                    parts.append(self._comparison())
                options.append(parts[0] if len(parts) == 1 else Call("&&", tuple(parts)))
                if not self.accept("||"):
                    return options[0] if len(options) == 1 else Call("||", tuple(options))

    def constraint(self) -> Expression:
        """What may follow FILTER, HAVING or ORDER BY: an expression in brackets, or a call."""
        token = self.token
        if not self.at("(", *CALLS):
            self._refuse_unknown_keyword()
            self.unexpected("'(' or a function call")
        expression = self._primary()
        if token.kind in IRIS and not isinstance(expression, Call):
            self.unexpected("'('")
        return expression

    def _comparison(self) -> Expression:
        left = self._sum()
        if self.at("=", "!=", "<", ">", "<=", ">="):
            return Call(self.advance().kind, (left, self._sum()))
        if not self.at("IN", "NOT"):
            return left
        negated = self.accept("NOT")
        self.expect("IN")
        member = Call("IN", (left, *self._arguments()))
        return Call("!", (member,)) if negated else member

    def _sum(self) -> Expression:
        left = self._product()
        while True:
            if self.at("+", "-"):
                left = Call(self.advance().kind, (left, self._product()))
            elif self.at(*NUMBERS) and self.token.text[0] in "+-":
                left = Call("+", (left, self._product()))
            else:
                return left

    def _product(self) -> Expression:
        left = self._unary()
        while self.at("*", "/"):
            left = Call(self.advance().kind, (left, self._unary()))
        return left

    def _unary(self) -> Expression:
        if self.at("!", "+", "-"):
            return Call(self.advance().kind, (self._primary(),))
        return self._primary()

    def _primary(self) -> Expression:
        token = self.token
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if self.at("var"):
            return self.variable()
        if self.at(*_AGGREGATES):
            return self._aggregate()
        if self.at("NOT", "EXISTS"):
            self.uses("EXISTS", token)
            negated = self.accept("NOT")
            self.expect("EXISTS")
            allowed, self.aggregates_allowed = self.aggregates_allowed, False
            exists = Exists(self.group())
            self.aggregates_allowed = allowed
            return Call("!", (exists,)) if negated else exists
        if self.accept("BOUND"):
            self.expect("(")
            variable = self.variable()
            self.expect(")")
            return Call("BOUND", (variable,))
        if token.kind in _ARITY:
            return self._built_in(self.advance())
        self._refuse_unknown_keyword()
        term = self.constant("an expression")
        if token.kind in IRIS and self.at("("):
            return self._function(term, token)
        return self.given(term, token, in_expression=True)

    def _refuse_unknown_keyword(self) -> None:
        if self.at_call() and not self.at("TRUE", "FALSE", "DISTINCT", "SELECT"):
            name = re.split(r"[\s(]", self.text[self.token.start :], maxsplit=1)[0][:60]
            self.fail(f"{name} is not a function of SPARQL 1.1", hint=hints.for_function(name, _KEYWORDS))

    def _arguments(self, distinct: bool = False) -> tuple[Expression, ...]:
        self.expect("(")
        if distinct:
            self.accept("DISTINCT")
        arguments = [] if self.at(")") else [self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        self.expect(")", "',' or ')'")
        return tuple(arguments)

    def _built_in(self, token: Token) -> Call:
        arguments = self._arguments()
        least, most = _ARITY[token.kind]
        if most is not None and not least <= len(arguments) <= most:
            wanted = str(least) if least == most else f"{least} or {most}"
            noun = "argument" if wanted == "1" else "arguments"
            self.fail(f"{token.kind} takes {wanted} {noun}, not {len(arguments)}", token)
        if token.kind in ("RAND", "NOW", "UUID", "STRUUID", "BNODE"):
            self.uses(f"{token.kind}()", token)
        name = _SYNONYMS.get(token.kind, token.kind)
        call = Call(name, (*arguments, literal(self.base or "")) if name == "IRI" else arguments)
        if name in constant_patterns.FUNCTIONS and self.checks_patterns:
            self._pattern_calls.setdefault(call, token)
            if error := constant_patterns.fault(call, {}):
                self.refuse_later(error.detail, token, error.hint, type(error))
        return call

    def _function(self, function: Term, token: Token) -> Call:
        known = self.knows_function(function)
        arguments = self._arguments(distinct=not known)
        if not known:
            name = re.split("[#/:]", plain(function))[-1]
            hint = hints.for_cast(function, CASTS) or hints.for_function(name, _KEYWORDS)
            hint = hint or "the functions of SPARQL 1.1 and its casts to XSD types are supported"
            self.refuse_later(f"the function {function} is not known", token, hint)
        elif function in CASTS and len(arguments) != 1:
            self.fail(f"a cast takes 1 argument, not {len(arguments)}", token)
        return Call(function, arguments)

    def _aggregate(self) -> Aggregate:
        token = self.advance()
        self.uses("an aggregate", token)
        if not self.aggregates_allowed:
            hint = "aggregates stand in SELECT, HAVING and ORDER BY, and not inside one another"
            self.fail(f"{token.kind} cannot be used here", token, hint)
        self.expect("(")
        distinct = self.accept("DISTINCT")
        self.aggregates_allowed = False
        argument = None if token.kind == "COUNT" and self.accept("*") else self.expression()
        self.aggregates_allowed = True
        separator = " "
        if token.kind == "GROUP_CONCAT" and self.accept(";"):
            self.expect("SEPARATOR")
            self.expect("=")
            separator = self.string()
        if token.kind == "GROUP_CONCAT" and self.at(","):
            self.unexpected("';' or ')'", 'write GROUP_CONCAT(?x; SEPARATOR = ", ")')
        self.expect(")")
        return Aggregate(token.kind, argument, distinct, separator)
