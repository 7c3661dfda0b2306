"""Turns the declared settings of a dataclass into flags, and the values of those flags into an instance."""

from dataclasses import Field, fields
from inspect import Parameter
from typing import Annotated, Any, TypeVar

import typer

from quadchase.cli.options import flag
from quadchase.system.api import Flag

T = TypeVar("T")


def _with_flags(settings: type[Any]) -> list[tuple[Field[Any], Flag]]:
    return [(field, field.metadata["flag"]) for field in fields(settings) if "flag" in field.metadata]


def parameters(settings: type[Any]) -> list[Parameter]:
    """A parameter for each setting, from which Typer makes its flag."""
    found = []
    for field, declared in _with_flags(settings):
        name = declared.name or field.name.replace("_", "-")
        option = flag(name, declared.help, declared.metavar, panel=declared.group, min=declared.min, max=declared.max)
        typed = list[str] if declared.type is dict else declared.type or field.type
        annotation = Annotated[typed, option]  # type: ignore[valid-type]
        found.append(
            Parameter(field.name, Parameter.KEYWORD_ONLY, default=field.metadata["default"], annotation=annotation)
        )
    return found


def take(settings: type[T], given: dict[str, Any]) -> T:
    """The settings, whose values are removed from those given."""
    values = {}
    for field, declared in _with_flags(settings):
        typed = given.pop(field.name)
        if declared.type is dict:
            typed = _pairs(declared, typed or [])
        if typed is not None:
            values[field.name] = declared.value(typed)
    return settings(**values)


def _pairs(declared: Flag, items: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        key, _, value = item.rpartition("=")  # A URL may hold one too.
        if not (key and value):
            raise typer.BadParameter(f"--{declared.name} takes {declared.metavar}, not {item!r}")
        if pairs.setdefault(key, value) != value:
            raise typer.BadParameter(f"--{declared.name} gives two files for {key}")
    return pairs
