"""Tells, by their first bytes, documents that are often taken for a syntax that loads."""

import re
from dataclasses import dataclass
from itertools import islice

import pyoxigraph

from quadchase.errors import QuadchaseError, UnknownFormatError, UnsupportedError
from quadchase.syntax.documents.findings import clipped
from quadchase.syntax.documents.rdfxml import xml
from quadchase.terms import OWL, RDF

_HEAD = 1 << 16
_SAVE_OWL = "save it as RDF/XML or Turtle in Protégé, or run: robot convert --input FILE --output FILE.ttl"
_CONSTRUCT = "ask the endpoint with CONSTRUCT or DESCRIBE, which give RDF"


@dataclass(frozen=True)
class Foreign:
    """A kind of document that does not load. It `has_statements` if a conversion would bring out RDF."""

    name: str
    hint: str
    has_statements: bool = False
    # An error that says more than the kind does.
    fault: QuadchaseError | None = None

    def refusal(self) -> QuadchaseError:
        if self.fault:
            return self.fault
        return UnknownFormatError(f"this is {self.name}, which quadchase does not read", hint=self.hint)


PLAIN_JSON = Foreign("plain JSON with no @context", "add a JSON-LD context that maps its keys to IRIs")
# These two are no RDF, but load.
OWL_XML = Foreign("an ontology in OWL/XML", _SAVE_OWL, True)
FUNCTIONAL = Foreign("an ontology in OWL's functional syntax", _SAVE_OWL, True)
_OLD_OWL_XML = Foreign("an ontology in a draft of OWL/XML", _SAVE_OWL, True)
_TRIX = Foreign("TriX", "convert it to TriG or N-Quads, as with: riot --output=nquads FILE.trix", True)
_HTML = Foreign("an HTML page", "if a download gave it, ask for RDF by an Accept header; RDFa must be extracted first")
_RDF_JSON = Foreign("RDF/JSON", "convert it to Turtle, as with: riot --output=turtle FILE.rj", True)
_NOT_RDF = "it holds no RDF, so leave it out"

_BY_NAMESPACE = {
    "http://www.w3.org/2004/03/trix/trix-1/": _TRIX,
    "http://www.w3.org/2006/12/owl2-xml#": _OLD_OWL_XML,
    "http://www.w3.org/2006/12/owl11-xml#": _OLD_OWL_XML,
    "http://www.w3.org/1999/xhtml": _HTML,
    "http://www.w3.org/2005/sparql-results#": Foreign("a SPARQL result in XML", _CONSTRUCT),
    "urn:oasis:names:tc:entity:xmlns:xml:catalog": Foreign("an XML catalogue", "load the files that it lists"),
    "http://www.w3.org/2007/rif#": Foreign("RIF", "write its rules as bridge rules", True),
    "http://www.w3.org/2000/svg": Foreign("an SVG image", _NOT_RDF),
    "http://www.w3.org/2005/Atom": Foreign("an Atom feed", _NOT_RDF),
    "http://www.w3.org/2001/XMLSchema": Foreign("an XML Schema", _NOT_RDF),
    "http://www.w3.org/1999/XSL/Transform": Foreign("an XSLT stylesheet", _NOT_RDF),
    "http://graphml.graphdrawing.org/xmlns": Foreign("GraphML", _NOT_RDF),
    "http://www.sitemaps.org/schemas/sitemap/0.9": Foreign("a sitemap", _NOT_RDF),
    "http://maven.apache.org/POM/4.0.0": Foreign("a Maven project", _NOT_RDF),
}
_PROLOGUE = rb"(?i)(?:(?:prefix\s+[\w.-]*:|base)\s*<[^>]*>\s*)*+"
_NO_CONTEXT = rb'(?![^\0]*"@context")'
_BY_START = {
    rb"(?:Prefix\s*\(\s*[^\s:()]*:\s*=|Ontology\s*\()": FUNCTIONAL,
    rb"(?:Prefix:\s+[^\s:<]*:\s*<|Ontology:\s*(?:<[^>]*>\s*){0,2}(?:\Z|[A-Z]\w+:\s))": Foreign(
        "an ontology in Manchester syntax", _SAVE_OWL, True
    ),
    rb"(?:format-version:\s|\[(?:Term|Typedef)\])": Foreign("an ontology in the OBO format", _SAVE_OWL, True),
    rb"(?is)(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)?(?:<!doctype\s+html\b|<html(?:\s|>\s*<(?:head|body)\b))": _HTML,
    rb'\{\s*"head"\s*:\s*\{\s*(?:"vars"|"link"|\}\s*,\s*"boolean")' + _NO_CONTEXT: Foreign(
        "a SPARQL result in JSON", _CONSTRUCT
    ),
    rb'\{\s*"graphs"\s*:\s*\[\s*\{' + _NO_CONTEXT: Foreign("an ontology in OBO Graphs JSON", _SAVE_OWL, True),
    rb'\{\s*"[^"@:]*+:[^"]*+"\s*:\s*\{\s*"[^"@:]*+:[^"]*+"\s*:\s*\[\s*\{[^{}]*"type"\s*:\s*"(?:uri|literal|bnode)"'
    + _NO_CONTEXT: _RDF_JSON,
    rb"\?\w+(?:\t\?\w+)*\r?\n": Foreign("a SPARQL result in TSV", _CONSTRUCT),
    _PROLOGUE + rb"(?:select\s+[?*(dr]|(?:construct|ask)\s*(?:\{|where\b))": Foreign(
        "a SPARQL query", "send it as a query"
    ),
    _PROLOGUE + rb"(?:insert|delete)\s*(?:data\s*|where\s*)?\{": Foreign("a SPARQL update", "send it as an update"),
    rb"\$HDT": Foreign("HDT", "convert it to N-Triples with hdt2rdf", True),
    rb"%PDF-": Foreign("a PDF file", _NOT_RDF),
    rb"version https://git-lfs": Foreign("a pointer of Git LFS", "fetch the file itself with: git lfs pull", True),
}


@dataclass(frozen=True)
class Root:
    """The outermost element of an XML document. `mentions_rdf` tells whether the start names RDF's namespace at all."""

    namespace: str
    name: str
    attributes: frozenset[str]
    children: frozenset[str]
    mentions_rdf: bool
    external: UnsupportedError | None  # The refusal of an external entity near the start.


def root_of(head: bytes) -> Root | None:
    tags: list[tuple[str, dict[str, str]]] = []

    def note(name: str, attributes: dict[str, str]) -> None:
        tags.append((name, attributes))
        if len(tags) > 3:
            raise QuadchaseError("that is enough")

    parser = xml.XmlParser()
    parser.expat.StartElementHandler = note
    # Such a document is refused later, and had better be named first.
    parser.expat.NotStandaloneHandler = None
    external = None
    try:
        for _ in parser.feed([head[:_HEAD]]):
            pass
    except QuadchaseError as error:
        external = error if isinstance(error, UnsupportedError) else None
    if not tags:
        return None
    (name, attributes), *others = tags
    children = frozenset("".join(xml.parts_of(child)[:2]) for child, _ in others)
    return Root(*xml.parts_of(name)[:2], frozenset(attributes), children, RDF.base.encode() in head[:_HEAD], external)


def _by_root(root: Root) -> Foreign | None:
    if root.namespace == OWL.base and root.name == "Ontology":
        # RDF/XML may start so too, but has an attribute of RDF or properties, which are not capitalised.
        axioms = any(re.match(rf"{re.escape(OWL.base)}[A-Z]", child) for child in root.children)
        names_itself = any(xml.parts_of(key)[1] == "about" for key in root.attributes)
        return OWL_XML if "ontologyIRI" in root.attributes or (axioms and not names_itself) else None
    if root.name.lower() == "trix":
        return _TRIX
    if not root.namespace:
        name = f"XML with the root <{clipped(root.name)}> and no namespace"
        return Foreign(name, "RDF/XML starts with <rdf:RDF>", fault=root.external)
    return _BY_NAMESPACE.get(root.namespace)


def is_turtle(head: bytes) -> bool:
    """Whether what starts like a tag is a relative IRI, such as <html> or <?page=2>. Tags can pass for one triple."""
    text, count = head[:_HEAD], 0
    # The parser overflows on deep quoting.
    if text.count(b"<<") > 64:
        return False
    try:
        for _ in islice(pyoxigraph.parse(text, pyoxigraph.RdfFormat.TRIG, base_iri="http://base/"), 3):
            count += 1
    except SyntaxError:
        return False
    return count > 0


def recognise(head: bytes) -> Foreign | None:
    kind = _by_start(head)
    return None if kind is None or is_turtle(head) else kind


def _by_start(head: bytes) -> Foreign | None:
    start = re.sub(rb"\A(\s|#[^\r\n]*)*+", b"", head[:_HEAD])
    for pattern, kind in _BY_START.items():
        if re.match(pattern, start):
            return kind
    # An IRI of Turtle, such as <name>, may pass for a tag. No IRI holds a space.
    if re.match(rb"<\?|<!|<[\w.:-]+\s|<([\w.:-]+)>[^\0]*</\1>\s*\Z", start) and (root := root_of(head)):
        return _by_root(root)
    return None
