"""The functions whose result is an error if any argument is."""

import re
from collections.abc import Callable
from functools import partial

from quadchase import datatypes
from quadchase.logic.vocabulary import MEMBERSHIP_PATTERN
from quadchase.lookup.expressions import casts, numbers, strings
from quadchase.lookup.expressions.values import Sort, Value, boolean, parsed, string
from quadchase.syntax import iris
from quadchase.syntax.expressions import CASTS
from quadchase.terms import INVENTED_PREFIX, QC, RDF, literal
from quadchase.xpath import temporal


def _iri(value: Value, base: Value) -> Value | None:
    if value.sort is not Sort.STRING:
        return value if value.sort is Sort.IRI else None
    try:
        return parsed(iris.resolve(value.lexical, base.lexical or None))
    except ValueError:
        return None


def _with_language(value: Value, tag: Value) -> Value | None:
    is_sound = value.sort is Sort.STRING and tag.sort is Sort.STRING and iris.is_language_tag(tag.lexical)
    return string(value.lexical, tag.lexical.lower()) if is_sound else None


def _with_datatype(value: Value, datatype: Value) -> Value | None:
    if value.sort is not Sort.STRING or datatype.sort is not Sort.IRI:
        return None
    return (
        None if datatype.term in (RDF.langString, RDF.dirLangString) else parsed(literal(value.lexical, datatype.term))
    )


def _arithmetic(sign: str, value: Value, right: Value | None = None) -> Value | None:
    return numbers.binary(sign, value, right) if right else numbers.unary(sign, value)


def _part(name: str, value: Value) -> Value | None:
    lexical = temporal.part(name, value.term)
    return None if lexical is None else parsed(literal(lexical, temporal.PARTS[name][1]))


def _adjust(value: Value, offset: Value) -> Value | None:
    term = temporal.adjust(value.term, offset.term)
    return None if term is None else parsed(term)


STRICT: dict[str, Callable[..., Value | None]] = {
    **{sign: partial(_arithmetic, sign) for sign in ("+", "-", "*", "/")},
    **{name: partial(numbers.unary, name) for name in ("ABS", "CEIL", "FLOOR", "ROUND")},
    "ISIRI": lambda value: boolean(value.sort is Sort.IRI),
    "ISBLANK": lambda value: boolean(value.sort is Sort.BLANK),
    "ISLITERAL": lambda value: boolean(bool(value.datatype)),
    "ISNUMERIC": lambda value: boolean(value.sort is Sort.NUMBER),
    "LANG": lambda value: string(value.language) if value.datatype else None,
    "DATATYPE": lambda value: parsed(value.datatype) if value.datatype else None,
    "IRI": _iri,
    "STRLANG": _with_language,
    "STRDT": _with_datatype,
    **strings.FUNCTIONS,
    **{name: partial(_part, name) for name in temporal.PARTS},
    "ADJUST": _adjust,
    **{target: partial(casts.cast, target) for target in CASTS},
    # For the regimes' rule files alone.
    QC.illTyped: lambda value: boolean(bool(value.datatype) and datatypes.ill_typed(value.term)),
    QC.inValueSpace: lambda value, datatype: boolean(datatypes.in_value_space(value.term, datatype.term)),
    QC.isMembership: lambda value: boolean(bool(re.fullmatch(MEMBERSHIP_PATTERN, value.term))),
    QC.isInvented: lambda value: boolean(value.term.startswith(INVENTED_PREFIX)),
    QC.differentValues: lambda left, right: boolean(datatypes.different_values(left.term, right.term)),
}
