"""Checks the nodes, triples and graphs that rdflib hands to its store, and turns them into terms."""

from collections.abc import Iterable
from typing import Any

from rdflib import BNode, Literal
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.term import Node

from quadchase import terms
from quadchase.errors import ForbiddenError, ParseError
from quadchase.rdflib_terms import from_rdflib
from quadchase.syntax import iris
from quadchase.system import arguments
from quadchase.system.buffer import Quad
from quadchase.system.listings import Pattern
from quadchase.system.transaction import refuse_origins
from quadchase.terms import DEFAULT_GRAPH, INVENTED_PREFIX, RDF, Term


def term(node: Node) -> Term:
    """To look for. It need not be one that a store can hold."""
    if isinstance(node, str) and not node.isascii():
        arguments.text(node, f"term {str(node)[:60]!a}")
    if isinstance(node, Literal) and node.datatype:
        datatype = arguments.text(str(node.datatype), "datatype")
        if '"' in datatype:  # The term would read as another literal.
            iris.absolute(datatype, "datatype")
    return from_rdflib(node)


def valid_term(node: Node) -> Term:
    """One that every syntax can write, and read again."""
    found = term(node)
    if isinstance(node, Literal):
        if node.datatype:
            iris.absolute(str(node.datatype), "datatype")
        if node.language and not iris.is_language_tag(node.language):
            raise ParseError(f"{node.language!r} is not a language tag")
        if node.datatype and terms.iri(str(node.datatype)) in (RDF.langString, RDF.dirLangString):
            raise ParseError(f"the literal {str(node)[:60]!r} has the datatype {node.datatype}, but no language")
    elif not isinstance(node, BNode):
        iris.absolute(str(node), "term")
    return found


def _asserted(node: Node) -> Term:
    found = valid_term(node)
    if found.startswith(INVENTED_PREFIX):
        raise ForbiddenError(f"{found} has the label of an invented node, which cannot stand in an asserted quad")
    return found


def graph(context: Any) -> Term | None:
    """For a graph or its name. None stands for all graphs."""
    name = getattr(context, "identifier", context)
    if name is None:
        return None
    return DEFAULT_GRAPH if name == DATASET_DEFAULT_GRAPH_ID else term(name)


def writable_graph(context: Any) -> Term:
    name = getattr(context, "identifier", context)
    if name is None or name == DATASET_DEFAULT_GRAPH_ID:
        return DEFAULT_GRAPH
    if isinstance(name, Literal):
        raise ParseError(f"the literal {str(name)!r} cannot name a graph")
    found = _asserted(name)
    refuse_origins(found)
    return found


def quad(triple: Iterable[Node], context: Any) -> Quad:
    """To assert. All that could make the store refuse it for its own sake is found here, before it is buffered."""
    s, p, o = map(_asserted, triple)
    if terms.is_literal(s):
        raise ParseError(f"{terms.nquad(s, p, o)} is not an RDF triple: a literal cannot be a subject")
    if not terms.is_iri(p):
        raise ParseError(f"{terms.nquad(s, p, o)} is not an RDF triple: the predicate must be an IRI")
    return writable_graph(context), s, p, o


def pattern(triple: Iterable[Node | None], context: Any) -> Pattern:
    s, p, o = (None if node is None else term(node) for node in triple)
    return graph(context), s, p, o
