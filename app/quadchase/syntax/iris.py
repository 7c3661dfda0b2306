"""Checking IRIs and language tags, by the same code that reads data."""

import pyoxigraph

from quadchase.errors import ParseError
from quadchase.terms import Term, iri


def resolve(reference: str, base: str | None = None) -> Term:
    """The absolute IRI for a reference; raises ValueError if there is none."""
    try:
        return iri(pyoxigraph.NamedNode(reference).value)
    except ValueError:
        if base is None or any(char in reference for char in "<>\\"):
            raise
    document = f"<{reference}> a <a:> ."
    try:
        return str(next(pyoxigraph.parse(document, pyoxigraph.RdfFormat.TURTLE, base_iri=base)).subject)
    except SyntaxError as error:
        raise ValueError(error.msg.partition(": ")[2]) from error


def absolute(value: str, role: str) -> Term:
    """The term for an IRI that a user gave as a parameter."""
    try:
        return resolve(value)
    except ValueError as error:
        raise ParseError(
            f"the {role} {value!r} is not an absolute IRI: {error}",
            hint="write it in full and without angle brackets, such as http://example.org/name",
        ) from error


def is_language_tag(tag: str) -> bool:
    try:
        pyoxigraph.Literal("", language=tag)
    except ValueError:
        return False
    return True
