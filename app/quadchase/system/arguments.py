"""Checks the arguments that users give, and turns them into the terms and models used inside."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from quadchase.errors import ParseError
from quadchase.logic.configuration import Settings, choice
from quadchase.sparql.options import Options
from quadchase.syntax import iris
from quadchase.syntax.algebra import Dataset
from quadchase.syntax.documents import formats
from quadchase.system.sources import StrPath
from quadchase.terms import DEFAULT_GRAPH, Term

CONTEXT_SETTINGS: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "regime": ("a string", lambda value: isinstance(value, str)),
    "imports": (
        "a list of IRIs",
        lambda value: isinstance(value, list | tuple) and all(isinstance(name, str) for name in value),
    ),
    "tautologies": ("true or false", lambda value: isinstance(value, bool)),
    "follow_imports": ("true or false", lambda value: isinstance(value, bool)),
}
_SURROGATE = re.compile("[\ud800-\udfff]")


def text(value: str, role: str) -> str:
    """Python's strings can hold half of a surrogate pair, which is no character, and which nothing can store."""
    if not value.isascii() and (found := _SURROGATE.search(value)):
        before = value[: found.start()]
        raise ParseError(
            f"the {role} holds U+{ord(found[0]):04X}, a lone surrogate, which is not a Unicode character",
            line=before.count("\n") + 1,
            column=len(before) - before.rfind("\n"),
            hint="it comes from text that was cut or decoded wrongly; mend or replace it",
        )
    return value


def iri(value: str, role: str) -> Term:
    return iris.absolute(text(value, role), role)


def path(value: StrPath) -> StrPath:
    """Some surrogates stand for the bytes of a file's name. No name has the others, or a null character."""
    try:
        if b"\0" not in os.fsencode(value):
            return value
    except UnicodeEncodeError:
        pass
    raise ParseError(f"{str(value)!r} cannot name a file: it holds a lone surrogate or a null character")


def graph(name: str | None) -> Term | None:
    """None stays None, and the empty string is the default graph."""
    if name is None or name == DEFAULT_GRAPH:
        return name
    return name if re.fullmatch(r"_:[\w.-]+", name) else iri(name, "graph")


def base(value: str | None) -> str | None:
    return None if value is None else iri(value, "base")[1:-1]


def syntax(name: str | None) -> formats.Syntax | None:
    return formats.named(name, to_read=True) if name else None


def duration(name: str, value: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise ParseError(f"{value!r} is not a value of {name}", hint="give a number of seconds, 0 or more")
    return value


def seconds(value: float | str | None) -> float | None:
    try:
        if value is None or 0 < float(value) < math.inf:
            return None if value is None else float(value)
    except ValueError:
        pass
    raise ParseError(f"{value!r} is not a timeout", hint="give a positive number of seconds")


def options(
    infer: bool, answers: str, union_default_graph: bool, default: Iterable[str] = (), named: Iterable[str] = ()
) -> Options:
    dataset = Dataset(*(tuple(iri(name, "graph") for name in names) for names in (default, named)))
    answers = choice("answers", answers, ("certain", "chase", "possible", "labelled"))
    return Options(infer, answers, union_default_graph, None if dataset == Dataset() else dataset)


def settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """A context's settings, with its imports as terms."""
    checked = dict(given)
    for name, value in given.items():
        wanted, fits = CONTEXT_SETTINGS[choice("a context's settings", name, CONTEXT_SETTINGS)]
        if value is not None and not fits(value):
            raise ParseError(f"{name} must be {wanted}, not {value!r}")
    if given.get("imports") is not None:
        checked["imports"] = [iri(name, "import") for name in given["imports"]]
    Settings(**{name: value for name, value in checked.items() if value is not None})
    return checked
