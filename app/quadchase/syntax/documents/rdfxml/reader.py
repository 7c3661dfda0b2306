"""Reads RDF/XML, by the grammar of its standard over the events of expat.

pyoxigraph's parser misreads parts of XML, drops some statements in silence, and takes quadratic time in the depth.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from quadchase.errors import LimitError, ParseError
from quadchase.syntax.documents import limits
from quadchase.syntax.documents.findings import Findings, clipped
from quadchase.syntax.documents.lines import Batch
from quadchase.syntax.documents.rdfxml import xml
from quadchase.syntax.documents.rdfxml.names import Names
from quadchase.syntax.documents.rdfxml.tags import Tag, tag_of
from quadchase.syntax.documents.rdfxml.xml_literals import XmlLiteral
from quadchase.syntax.documents.screening import suffixed
from quadchase.syntax.documents.triple_buffer import TripleBuffer
from quadchase.syntax.iris import joined
from quadchase.terms import RDF, XSD, Term

_SPACE = " \t\r\n"
_KINDS_OF_TAGS = 10_000
_TYPE, _DESCRIPTION, _ITEM, _ROOT, _STRING = RDF.type, RDF.Description, RDF.li, RDF.RDF, XSD.string


class _Content(Enum):
    """What an open element may hold."""

    NODES = auto()
    PROPERTIES = auto()
    VALUE = auto()
    NOTHING = auto()
    ITEMS = auto()


_NODES, _PROPERTIES, _VALUE, _NOTHING, _ITEMS = _Content


@dataclass(slots=True)
class _Element:
    """An open element. `subject` and `predicate` wait for an object, and `statement` is the rdf:ID of the three."""

    content: _Content
    base: str | None
    language: str
    subject: Term = ""
    subject_line: int = 0
    predicate: Term = ""
    line: int = 0
    statement: Term = ""
    datatype: Term = ""
    items: int = 0


_FILLED = _Element(_NOTHING, None, "")


class RdfXmlReader:
    """A reader for one document."""

    def __init__(self, base: str | None, findings: Findings) -> None:
        self._growth = limits.Growth()
        self._triples = TripleBuffer(self._growth, findings)
        self._add = self._triples.add
        self._names = Names(self._growth, findings)
        self._parser = xml.XmlParser()
        self._expat = self._parser.expat
        self._open = [_Element(_NODES, base, "")]
        self._tags: dict[tuple[bool | str, ...], Tag] = {}
        self._texts: list[str] = []
        self._literal = XmlLiteral(self._write)
        self._prefixes = findings.prefixes
        self._expat.StartNamespaceDeclHandler = self._declare
        self._read_rdf()

    def _declare(self, prefix: str | None, namespace: str | None) -> None:
        if namespace and len(self._open) == 1:  # Those further in may belong to a literal.
            self._prefixes[prefix or ""] = namespace

    def batches(self, blocks: Iterable[bytes]) -> Iterator[Batch]:
        for _ in self._parser.feed(self._growth.reading(blocks)):
            if len(self._texts) > 1000:
                self._texts[:] = ["".join(self._texts)]
            if sum(map(len, self._texts)) > limits.MAX_TERM:
                raise limits.too_long("a literal", self._expat.CurrentLineNumber)
            if self._triples.is_full():
                yield self._triples.take()
        yield self._triples.take()

    def _read_rdf(self) -> None:
        expat = self._expat
        expat.StartElementHandler, expat.EndElementHandler = self._start, self._end
        expat.CharacterDataHandler = self._texts.append
        expat.CommentHandler = expat.ProcessingInstructionHandler = None

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        parent, texts, line = self._open[-1], self._texts, self._expat.CurrentLineNumber
        while texts:
            if text := texts.pop().strip(_SPACE):
                raise _misplaced(text)
        is_node = parent.content is not _PROPERTIES
        tag = self._tags.get((is_node, name, *attributes)) or self._new_tag(is_node, name, attributes)
        # The commonest tag of all needs no element of its own.
        if tag.is_link:
            self._add(
                parent.subject, parent.subject_line, tag.term, joined(attributes[tag.resource], parent.base), line
            )
            self._open.append(_FILLED)
            return
        element = _Element(
            _PROPERTIES, parent.base, parent.language, parent.subject, parent.subject_line, tag.term, line
        )
        if tag.lang:
            element.language = attributes[tag.lang].lower()
        if tag.base:
            element.base = joined(attributes[tag.base], element.base)[1:-1]
            self._growth.add(len(element.base))
        if tag.bare or tag.strays:
            self._names.note_strays(tag, attributes)
        if tag.term == _ROOT:
            if len(self._open) > 1:
                raise ParseError("rdf:RDF can only be the outermost element")
            element.content = _NODES
        elif is_node:
            self._start_node(parent, element, tag, attributes)
        else:
            self._start_property(parent, element, tag, attributes)
        if len(self._open) > xml.MAX_DEPTH:
            raise _too_deep()
        self._open.append(element)

    def _new_tag(self, is_node: bool, name: str, attributes: dict[str, str]) -> Tag:
        if len(self._tags) >= _KINDS_OF_TAGS:
            self._tags.clear()
        self._growth.add(len(name) + sum(map(len, attributes)))
        tag = self._tags[is_node, name, *attributes] = tag_of(name, tuple(attributes), is_node)
        return tag

    def _start_node(self, parent: _Element, element: _Element, tag: Tag, attributes: dict[str, str]) -> None:
        if tag.about:
            node = joined(attributes[tag.about], element.base)
        elif tag.id:
            node = self._names.identified(attributes[tag.id], element.base)
        else:
            node = self._names.blank(attributes.get(tag.nodeid))
        line = element.line
        element.subject, element.subject_line = node, line
        if tag.term != _DESCRIPTION:
            self._add(node, line, _TYPE, tag.term, line)
        if tag.properties or tag.type:
            self._describe(node, element, tag, attributes)
        if parent.content is _VALUE:
            if parent.datatype:
                self._names.note_stray("rdf:datatype")
            self._state(parent, node)
            parent.content = _NOTHING
        elif parent.content is _ITEMS:
            cell = self._names.blank()
            self._state(parent, cell)
            self._add(cell, line, RDF.first, node, line)
            parent.subject, parent.predicate, parent.statement = cell, RDF.rest, ""
        elif parent.content is _NOTHING:
            raise ParseError("this property has its value already", hint="write one property element for each value")

    def _start_property(self, parent: _Element, element: _Element, tag: Tag, attributes: dict[str, str]) -> None:
        if tag.term == _ITEM:
            parent.items += 1
            element.predicate = RDF[f"_{parent.items}"]
        if tag.id:
            element.statement = self._names.identified(attributes[tag.id], element.base)
        if tag.parsetype:
            self._start_parse_type(element, attributes[tag.parsetype])
        elif tag.resource or tag.nodeid or tag.properties or tag.type:
            if tag.resource:
                node = joined(attributes[tag.resource], element.base)
            else:
                node = self._names.blank(attributes.get(tag.nodeid))
            self._state(element, node)
            self._describe(node, element, tag, attributes)
            element.content = _NOTHING
        else:
            element.content = _VALUE
            if tag.datatype:
                element.datatype = joined(attributes[tag.datatype], element.base)

    def _start_parse_type(self, element: _Element, parse_type: str) -> None:
        if parse_type == "Resource":
            node = self._names.blank()
            self._state(element, node)
            element.subject = node
        elif parse_type == "Collection":
            element.content = _ITEMS
        else:
            element.content, element.datatype = _VALUE, RDF.XMLLiteral
            expat, literal = self._expat, self._literal
            expat.StartElementHandler, expat.EndElementHandler = self._start_in_literal, self._end_in_literal
            expat.CharacterDataHandler, expat.CommentHandler = literal.text, literal.comment
            expat.ProcessingInstructionHandler = literal.instruction

    def _describe(self, node: Term, element: _Element, tag: Tag, attributes: dict[str, str]) -> None:
        line = element.line
        if tag.type:
            self._add(node, line, _TYPE, joined(attributes[tag.type], element.base), line)
        for key, predicate in tag.properties:
            value = suffixed(attributes[key], element.language and f"@{element.language}")
            self._add(node, line, predicate, value, line)

    def _state(self, element: _Element, value: Term) -> None:
        line = element.line
        self._add(element.subject, element.subject_line, element.predicate, value, line)
        if element.statement:
            parts = {RDF.subject: element.subject, RDF.predicate: element.predicate, RDF.object: value}
            for predicate, part in {_TYPE: RDF.Statement, **parts}.items():
                self._add(element.statement, line, predicate, part, line)

    def _end(self, _name: str) -> None:
        element, texts = self._open.pop(), self._texts
        if element.content is _VALUE:
            if element.datatype:
                suffix = "" if element.datatype == _STRING else f"^^{element.datatype}"
            else:
                suffix = element.language and f"@{element.language}"
            self._state(element, suffixed("".join(texts), suffix))
            texts.clear()
        while texts:
            if text := texts.pop().strip(_SPACE):
                raise _misplaced(text)
        if element.content is _ITEMS:
            self._state(element, RDF.nil)

    def _write(self, text: str) -> None:
        self._growth.add(len(text))
        self._texts.append(text)

    def _start_in_literal(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) + self._literal.depth > xml.MAX_DEPTH:
            raise _too_deep()
        self._literal.start(name, attributes)

    def _end_in_literal(self, name: str) -> None:
        if self._literal.depth:
            self._literal.end(name)
        else:
            self._read_rdf()
            self._end(name)


def _misplaced(text: str) -> ParseError:
    return ParseError(f'the text "{clipped(text, 40)}" is not the whole content of a property element')


def _too_deep() -> LimitError:
    return LimitError(f"elements are nested more than {xml.MAX_DEPTH:,} deep")
