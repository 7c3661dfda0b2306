"""Reads a table of SPARQL results, in JSON or XML.

pyoxigraph's readers take some documents that end too early, and refuse the labels that Virtuoso gives blank nodes.
"""

import json
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import TreeBuilder

from quadchase.syntax import iris
from quadchase.syntax.documents.rdfxml import xml
from quadchase.terms import RDF, XSD, Term, literal

Row = tuple[Term | None, ...]
# For each bound variable its term, as the JSON format has it.
_Solution = Mapping[str, Mapping[str, Any]]


def _of_json(text: bytes) -> Iterator[_Solution]:
    results = json.loads(text).get("results")
    if not isinstance(results, dict) or not isinstance(results.get("bindings"), list):
        raise ValueError("it has no list of bindings")
    yield from results["bindings"]


def _of_xml(text: bytes) -> Iterator[_Solution]:
    def start(name: str, attributes: dict[str, str]) -> None:
        builder.start(xml.parts_of(name)[1], {xml.parts_of(key)[1]: value for key, value in attributes.items()})

    parser, builder = xml.XmlParser(), TreeBuilder()
    parser.expat.StartElementHandler, parser.expat.CharacterDataHandler = start, builder.data
    parser.expat.EndElementHandler = lambda name: builder.end(xml.parts_of(name)[1])
    for _ in parser.feed([text]):
        pass
    root = builder.close()
    if root.tag != "sparql" or (results := root.find("results")) is None:
        raise ValueError("it has no element for results")
    for result in results.findall("result"):
        yield {
            binding.attrib["name"]: {
                "type": term.tag,
                "value": term.text or "",
                "xml:lang": term.get("lang"),
                **term.attrib,
            }
            for binding in result
            for term in binding
            if term.tag != "unbound"  # Of the format's drafts.
        }


def _term(node: Mapping[str, Any], labels: dict[str, Term], scope: str) -> Term:
    kind, value, language = node["type"], node["value"], node.get("xml:lang")
    if kind not in ("uri", "bnode", "literal", "typed-literal") or "its:dir" in node or "dir" in node:
        raise ValueError("it holds a term that RDF 1.1 does not have")
    value.encode()  # A number has no such method, and half of a surrogate pair no encoding.
    if kind == "uri":
        return iris.resolve(value)
    if kind == "bnode":
        return labels.setdefault(value, f"_:{scope}{len(labels)}")
    datatype = iris.resolve(node["datatype"]) if "datatype" in node else XSD.string
    if not (iris.is_language_tag(language) if language else datatype != RDF.langString):
        raise ValueError("a literal has a bad language tag, or lacks one")
    return literal(value, datatype, language or "")


def rows(text: bytes, names: Sequence[str]) -> list[Row]:
    """With blank nodes that no other table has. Raises ValueError, or an error of the XML parser."""
    text = text.removeprefix(b"\xef\xbb\xbf").lstrip()
    labels, scope = dict[str, Term](), f"r{uuid.uuid4().hex[:16]}_"
    try:
        return [
            tuple(_term(node, labels, scope) if (node := solution.get(name)) is not None else None for name in names)
            for solution in (_of_xml if text.startswith(b"<") else _of_json)(text)
        ]
    except (AttributeError, KeyError, TypeError, RecursionError):
        raise ValueError("it does not have the structure of one") from None
