"""The RDF syntaxes that load and export, and how a document's syntax is told."""

import re
from dataclasses import dataclass
from pathlib import PurePath

from pyoxigraph import RdfFormat

from quadchase.errors import UnknownFormatError
from quadchase.syntax.documents import foreign
from quadchase.syntax.encoding import COMPRESSED_ENDINGS


@dataclass(frozen=True)
class Syntax:
    """An RDF syntax, with the names by which it is known."""

    name: str
    media_types: tuple[str, ...]
    endings: tuple[str, ...]
    codec: RdfFormat

    @property
    def has_graphs(self) -> bool:
        return bool(self.codec.supports_datasets)


NQUADS = Syntax(
    "nquads", ("application/n-quads", "text/x-nquads", "text/nquads"), (".nq", ".nquads"), RdfFormat.N_QUADS
)
TRIG = Syntax("trig", ("application/trig", "application/x-trig"), (".trig",), RdfFormat.TRIG)
TURTLE = Syntax(
    "turtle",
    ("text/turtle", "application/x-turtle", "application/turtle", "text/n3", "text/rdf+n3"),
    (".ttl", ".turtle", ".n3"),
    RdfFormat.TURTLE,
)
NTRIPLES = Syntax("ntriples", ("application/n-triples",), (".nt", ".ntriples"), RdfFormat.N_TRIPLES)
RDFXML = Syntax(
    "rdfxml",
    ("application/rdf+xml", "application/xml", "text/xml"),
    (".rdf", ".owl", ".rdfs", ".xml"),
    RdfFormat.RDF_XML,
)
JSONLD = Syntax("jsonld", ("application/ld+json", "application/json"), (".jsonld", ".json"), RdfFormat.JSON_LD)
SYNTAXES = (TURTLE, NTRIPLES, NQUADS, TRIG, RDFXML, JSONLD)
# These load as triples, and are not written.
OWL_XML = Syntax("owlxml", ("application/owl+xml",), (".owx",), RdfFormat.N_TRIPLES)
FUNCTIONAL = Syntax("functional", ("text/owl-functional",), (".ofn",), RdfFormat.N_TRIPLES)
_READ = (*SYNTAXES, OWL_XML, FUNCTIONAL)

# Media types that clients send when they do not know better.
_VAGUE = (
    "",
    "application/x-www-form-urlencoded",
    "application/octet-stream",
    "text/plain",
    "application/gzip",
    "application/x-gzip",
    "application/x-bzip2",
    "application/x-xz",
)
_CHOICES = ", ".join(syntax.media_types[0] for syntax in _READ)
_NODE = rb"(?:<[^<>\s]*>|_:\S+)"
QUAD = re.compile(
    rb'(?m)^[ \t]*%s[ \t]*<[^<>\s]*>[ \t]*(?:%s|"(?:[^"\\\n]++|\\.)*+"(?:\^\^<[^<>\s]*>|@[\w-]+)?)'
    rb"[ \t]*(%s)?[ \t]*\." % (_NODE, _NODE, _NODE)
)
# Asking for one of these asks for the names of the graphs too.
LISTING_GRAPHS = (NQUADS.name, TRIG.name)


def named(name: str, to_read: bool = False) -> Syntax:
    """The syntax with this name, file ending or media type."""
    key, known = name.lower(), _READ if to_read else SYNTAXES
    for syntax in known:
        if (
            key.replace("-", "").replace("/", "") == syntax.name
            or key in syntax.media_types
            or f".{key}" in syntax.endings
        ):
            return syntax
    names = ", ".join(syntax.name for syntax in known)
    raise UnknownFormatError(f"{name!r} is not an RDF syntax that quadchase knows", hint=f"use one of {names}")


def for_media_type(media_type: str) -> Syntax | None:
    """None if the media type says nothing of the syntax."""
    if media_type in _VAGUE:
        return None
    for syntax in _READ:
        if media_type in syntax.media_types:
            return syntax
    raise UnknownFormatError(f"cannot load {media_type}", hint=f"send one of {_CHOICES}")


def ending(filename: str) -> str:
    """The file's ending in lower case, looking past that of a compression."""
    path = PurePath(filename.lower())
    return (path.with_suffix("") if path.suffix in COMPRESSED_ENDINGS else path).suffix


def for_filename(filename: str) -> Syntax | None:
    return next((syntax for syntax in _READ if ending(filename) in syntax.endings), None)


def evident(head: bytes) -> Syntax | None:
    """The syntax of a document that is no RDF, whatever it is said to be. Raises if that does not load."""
    other = foreign.recognise(head)
    if other and other not in (foreign.OWL_XML, foreign.FUNCTIONAL):
        raise other.refusal()
    return (OWL_XML if other is foreign.OWL_XML else FUNCTIONAL) if other else None


def detect(head: bytes, filename: str = "") -> Syntax:
    """The syntax by the file's ending or else by the first bytes."""
    if syntax := evident(head):
        return syntax
    # People save ontologies as .owl in any syntax.
    if ending(filename) not in (".owl", ".rdf", ".rdfs") and (syntax := for_filename(filename)):
        return syntax
    start = re.sub(rb"\A(\s|#[^\r\n]*)*+", b"", head)
    if re.match(rb"<\?|<!|<[\w.:-]+\s+[\w.:-]+\s*=", start) and not foreign.is_turtle(head):
        return RDFXML
    if re.match(rb'\{\s*("|\}\s*\Z)|\[\s*(\{|\]\s*\Z)', start):
        return JSONLD
    if QUAD.match(start):
        lines = [line for line in start.splitlines()[:1000] if line.strip() and line.lstrip()[:1] != b"#"]
        matches = [QUAD.match(line) for line in lines]
        if (all(matches[:-1]) and len(lines) == 1000) or any(match and match[1] for match in matches):
            return NQUADS
    if not start or re.match(rb"(?i)@?(prefix|base)\b|graph\b|[<\[({]|_:", start):
        return TRIG  # It holds Turtle and N-Triples.
    raise UnknownFormatError(
        "cannot tell the syntax of this document",
        hint=f"give the file an ending such as .nq or .ttl, or send a Content-Type of {_CHOICES}",
    )
