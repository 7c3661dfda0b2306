"""SPARQL's functions on strings. Each is given values that are no errors."""

import hashlib
import math
from collections.abc import Callable
from functools import partial
from urllib.parse import quote

from quadchase.lookup.expressions.values import Sort, Value, boolean, integer, string


def is_string(value: Value) -> bool:
    """With or without a language tag."""
    return value.sort is Sort.STRING or value.sort is Sort.TAGGED


def as_string(value: Value) -> Value | None:
    """`STR`."""
    return None if value.sort is Sort.BLANK else string(value.lexical)


def _fit(first: Value, second: Value) -> bool:
    return is_string(first) and is_string(second) and second.language in ("", first.language)


def _test(test: Callable[[str, str], bool], first: Value, second: Value) -> Value | None:
    return boolean(test(first.lexical, second.lexical)) if _fit(first, second) else None


def _cut(before: bool, first: Value, second: Value) -> Value | None:
    if not _fit(first, second):
        return None
    place = first.lexical.find(second.lexical)
    if place < 0:
        return string("")
    return string(first.lexical[:place] if before else first.lexical[place + len(second.lexical) :], first.language)


def _rounded(value: Value) -> float:
    number = float(value.native) + 0.5
    return float(math.floor(number)) if math.isfinite(number) else number


def _substring(value: Value, start: Value, length: Value | None = None) -> Value | None:
    if not is_string(value) or start.rank < 0 or (length and length.rank < 0):
        return None
    first = _rounded(start)
    end = first + _rounded(length) if length else math.inf
    if math.isnan(first) or math.isnan(end):
        return string("", value.language)
    low, high = (int(min(max(bound, 1), len(value.lexical) + 1)) for bound in (first, end))
    return string(value.lexical[low - 1 : high - 1], value.language)


def _mapped(function: Callable[[str], str], value: Value) -> Value | None:
    return string(function(value.lexical), value.language) if is_string(value) else None


def _concatenate(*parts: Value) -> Value | None:
    if not all(map(is_string, parts)):
        return None
    languages = {part.language for part in parts}
    return string("".join([part.lexical for part in parts]), languages.pop() if len(languages) == 1 else "")


def _language_matches(tag: Value, wanted: Value) -> Value | None:
    if tag.sort is not Sort.STRING or wanted.sort is not Sort.STRING:
        return None
    if wanted.lexical == "*":
        return boolean(tag.lexical != "")
    return boolean(f"{tag.lexical.lower()}-".startswith(f"{wanted.lexical.lower()}-"))


def _digest(name: str, value: Value) -> Value | None:
    if value.sort is not Sort.STRING:
        return None
    return string(hashlib.new(name, value.lexical.encode(), usedforsecurity=False).hexdigest())


FUNCTIONS: dict[str, Callable[..., Value | None]] = {
    "STR": as_string,
    "STRLEN": lambda value: integer(len(value.lexical)) if is_string(value) else None,
    "SUBSTR": _substring,
    "UCASE": partial(_mapped, str.upper),
    "LCASE": partial(_mapped, str.lower),
    "STRSTARTS": partial(_test, str.startswith),
    "STRENDS": partial(_test, str.endswith),
    "CONTAINS": partial(_test, str.__contains__),
    "STRBEFORE": partial(_cut, True),
    "STRAFTER": partial(_cut, False),
    "ENCODE_FOR_URI": lambda value: string(quote(value.lexical, safe="")) if is_string(value) else None,
    "CONCAT": _concatenate,
    "LANGMATCHES": _language_matches,
    **{name: partial(_digest, name.lower()) for name in ("MD5", "SHA1", "SHA256", "SHA384", "SHA512")},
}
