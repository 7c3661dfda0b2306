"""Parses a query once for all texts that differ from it only in their constants.

A quick search cuts a text into pieces that look like constants, and the frame around them. The search knows no grammar.
A piece becomes a parameter only if the parser read just that piece as a constant, and all others must stay as they are.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from quadchase.syntax import algebra as a
from quadchase.syntax import iris
from quadchase.syntax.query import PatternParser, parse_query
from quadchase.syntax.tokens import Token
from quadchase.terms import Term

_PIECES = re.compile(
    r"""(<[^<>"{}|^`\\\x00-\x20]*+>|"[^"\\\n\r]*+"|'[^'\\\n\r]*+'"""
    r"|:[A-Za-z0-9_][A-Za-z0-9_\-]*+|[0-9]++(?:\.[0-9]++)?)"
)
_CHECKED_CALL = re.compile("regex|replace", re.IGNORECASE)
_SURROGATE = re.compile("[\ud800-\udfff]")
_LONGEST, _KEPT = 10_000, 400


@dataclass(eq=False)
class Shape:
    """A query whose constants may be parameters. `plans` is for executors to keep what they have made of it."""

    query: a.Query
    plans: dict[object, Any] = field(default_factory=dict)

    @cached_property
    def calls_a_service(self) -> bool:
        return a.calls_a_service(self.query)


class _Reader(NamedTuple):
    """Turns the piece at one place into a term. `kind` is the piece's first character, or the kind of a number."""

    place: int
    kind: str
    context: str | None  # The base of an IRI, the namespace of a name, or what follows a lexical form.

    def term(self, piece: str) -> Term:
        """Raises ValueError where the parser might read something else, or refuse it."""
        if _kind(piece) != self.kind:
            raise ValueError(piece)
        if self.kind == "<":
            return iris.resolve(piece[1:-1], self.context)
        if self.kind == ":":
            return iris.resolve(f"{self.context}{piece[1:]}")
        return f'"{piece[1:-1] if self.kind in _QUOTES else piece}{self.context}'


_QUOTES = ('"', "'")


def _kind(piece: str) -> str:
    if not piece[0].isdigit():
        return piece[0]
    return "decimal" if "." in piece else "integer"


class _ShapeParser(PatternParser):
    """A parser that puts parameters in the place of those constants that are pieces."""

    def __init__(self, text: str, base: str | None) -> None:
        super().__init__(text, base)
        self._pieces = {piece.end(): (place, piece[0]) for place, piece in enumerate(_PIECES.finditer(self.text))}
        # The parser checks the patterns of these functions, which any constant of an expression may be part of.
        self._has_patterns = bool(_CHECKED_CALL.search(text))
        self.readers: list[_Reader] = []
        self.arguments: list[Term] = []

    def given(self, term: Term, token: Token, in_expression: bool = False) -> Term:
        place, piece = self._pieces.get(token.start + len(token.text), (0, ""))
        if not piece or (in_expression and self._has_patterns):
            return term
        prefix, colon, local = token.text.partition(":")
        if token.kind == "name" and piece == colon + local:
            context: str | None = self.prefixes[prefix]
        elif token.kind == "iri" and piece == token.text:
            context = self.base
        elif token.kind in ("string", "integer", "decimal") and piece == token.text:
            context = term[term.rindex('"') :]
        else:
            return term
        self.readers.append(_Reader(place, _kind(piece), context))
        self.arguments.append(term)
        return a.Parameter.like(term, len(self.arguments) - 1)


def _fixed(pieces: list[str], readers: tuple[_Reader, ...]) -> tuple[str, ...]:
    rest = [*pieces]
    for reader in readers:
        rest[reader.place] = ""
    return tuple(rest)


class _Known(NamedTuple):
    shape: Shape
    readers: tuple[_Reader, ...]


# For each base and frame, where the last text of that frame had its parameters.
_places: dict[tuple[str | None, ...], tuple[_Reader, ...]] = {}
_shapes: dict[tuple[tuple[str | None, ...], tuple[str, ...]], _Known] = {}


def _keep(cache: dict[Any, Any], key: object, value: object) -> None:
    if len(cache) >= _KEPT:
        for old in list(cache)[: _KEPT // 4]:
            cache.pop(old, None)
    cache[key] = value


def _arguments(readers: tuple[_Reader, ...], pieces: list[str]) -> list[Term] | None:
    try:
        return [reader.term(pieces[reader.place]) for reader in readers]
    except ValueError:
        return None


def parse_shape(text: str, base: str | None = None) -> tuple[Shape, list[Term]]:
    """The shape of a query, and the term for each of its parameters."""
    # A change of one string could turn its neighbour's quotes into those of a long string.
    if len(text) > _LONGEST or '"""' in text or "'''" in text or (not text.isascii() and _SURROGATE.search(text)):
        return Shape(parse_query(text, base)), []
    parts = _PIECES.split(text)
    frame, pieces = (base, *parts[::2]), parts[1::2]
    if (readers := _places.get(frame)) is not None:
        known = _shapes.get((frame, _fixed(pieces, readers)))
        if known and (arguments := _arguments(known.readers, pieces)) is not None:
            return known.shape, arguments
    parser = _ShapeParser(text, base)
    shape, readers = Shape(parser.read(parser.query)), tuple(parser.readers)
    if shape.calls_a_service:  # Its text and its place are kept, so no other query has this shape.
        return Shape(parse_query(text, base)), []
    _keep(_places, frame, readers)
    _keep(_shapes, (frame, _fixed(pieces, readers)), _Known(shape, readers))
    return shape, parser.arguments
