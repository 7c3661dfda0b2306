"""Reads OWL/XML."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from quadchase.errors import ParseError
from quadchase.syntax.documents.findings import clipped
from quadchase.syntax.documents.owl.structure import MAX_DEPTH, Element, Prefixes, anonymous, too_deep
from quadchase.syntax.documents.rdfxml import xml
from quadchase.syntax.iris import joined
from quadchase.terms import OWL, RDF, XSD, Term, literal

_WITH_TEXT = ("Literal", "IRI", "AbbreviatedIRI", "Import")
# The attributes that hold an IRI, where that is not just IRI.
_NAMING = {"Ontology": ["ontologyIRI", "versionIRI"], "FacetRestriction": ["facet"]}
_ATTRIBUTES = {"IRI", "abbreviatedIRI", "cardinality", "datatypeIRI", "name", "nodeID"}.union(*_NAMING.values())


class _Open(NamedTuple):
    """An element whose end tag has yet to come."""

    element: Element
    attributes: dict[str, str]
    base: str | None
    language: str


class OwlXmlReader:
    """A reader for one document."""

    def __init__(self, base: str | None) -> None:
        self._parser = xml.XmlParser()
        self.prefixes = Prefixes()
        self._open = [_Open(Element("", 1), {}, base, "")]
        self._texts: list[str] = []
        self._finished: list[Element] = []
        expat = self._parser.expat
        expat.StartElementHandler, expat.EndElementHandler = self._start, self._end
        expat.CharacterDataHandler = self._texts.append

    def elements(self, blocks: Iterable[bytes]) -> Iterator[Element]:
        """First Ontology, with only its names as parts, and then each thing in it."""
        for _ in self._parser.feed(blocks):
            yield from self._finished
            self._finished.clear()
        yield from self._finished

    def _text(self, is_allowed: bool) -> str:
        text = "".join(self._texts)
        self._texts.clear()
        if not is_allowed and text.strip():
            raise ParseError(f"the text {clipped(text.strip())!r} stands where an element must")
        return text

    def _start(self, tag: str, given: dict[str, str]) -> None:
        self._text(is_allowed=False)
        (namespace, name, _), parent, line = xml.parts_of(tag), self._open[-1], self._parser.expat.CurrentLineNumber
        if namespace != OWL.base:
            raise ParseError(f"the element <{clipped(name)}> is not in OWL's namespace")
        for space, key, _ in map(xml.parts_of, given):
            if not space and key not in _ATTRIBUTES:
                raise ParseError(f"<{clipped(name)}> has no attribute {clipped(key)}")
        attributes = {xml.parts_of(key)[1]: value for key, value in given.items()}
        base = joined(attributes["base"], parent.base)[1:-1] if "base" in attributes else parent.base
        element = Element(name, line)
        self._open.append(_Open(element, attributes, base, attributes.get("lang", parent.language)))
        if len(self._open) > MAX_DEPTH:
            raise too_deep(line)
        element.parts += [joined(attributes[key], base) for key in _NAMING.get(name, ["IRI"]) if key in attributes]
        if "abbreviatedIRI" in attributes:
            element.parts.append(self.prefixes.expanded(attributes["abbreviatedIRI"], line))
        if (count := attributes.get("cardinality")) is not None:
            if not re.fullmatch(r"\s*\+?[0-9]{1,100}\s*", count):
                raise ParseError(f"{clipped(count)!r} is not a cardinality")
            element.parts.append(int(count))
        if len(self._open) == 2:
            self._finished.append(element)

    def _end(self, tag: str) -> None:
        closed = self._open.pop()
        element, parts = closed.element, self._open[-1].element.parts
        text = self._text(element.name in _WITH_TEXT)
        if element.name == "Import":
            element.parts.append(joined(text.strip(), closed.base))
        if element.name == "Prefix" and len(self._open) == 2 and element.parts:
            self.prefixes.declared[closed.attributes.get("name", "")] = str(element.parts[0])[1:-1]
        elif len(self._open) == 2:
            self._finished.append(element)
        elif element.name == "FacetRestriction":
            parts += element.parts
        else:
            parts.append(self._term(closed, text) or element)

    def _term(self, closed: _Open, text: str) -> Term | None:
        name, attributes = closed.element.name, closed.attributes
        if name == "Literal":
            datatype = (
                joined(attributes["datatypeIRI"], closed.base) if "datatypeIRI" in attributes else RDF.PlainLiteral
            )
            is_plain = datatype in (RDF.PlainLiteral, RDF.langString)
            return literal(text, XSD.string, closed.language) if is_plain else literal(text, datatype)
        if name == "IRI":
            return joined(text.strip(), closed.base)
        if name == "AbbreviatedIRI":
            return self.prefixes.expanded(text.strip(), closed.element.line)
        return anonymous(attributes["nodeID"]) if name == "AnonymousIndividual" and "nodeID" in attributes else None
