"""Reads class expressions, data ranges, properties and lists from triples. Declarations are not needed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from quadchase import datatypes
from quadchase.logic import vocabulary
from quadchase.owl_dl.ontology import concepts as c
from quadchase.owl_dl.ontology.axioms import hidden_class
from quadchase.owl_dl.ontology.concepts import Concept, Role
from quadchase.owl_dl.values.facets import DataRange, FacetError
from quadchase.terms import OWL, RDF, RDFS, XSD, Term, is_blank, is_iri, is_literal, short, split_literal

Triple = tuple[Term, Term, Term]

_COUNTS = {
    OWL.minCardinality: (c.at_least,),
    OWL.maxCardinality: (c.at_most,),
    OWL.cardinality: (c.at_least, c.at_most),
}
_QUALIFIED = {
    OWL.minQualifiedCardinality: (c.at_least,),
    OWL.maxQualifiedCardinality: (c.at_most,),
    OWL.qualifiedCardinality: (c.at_least, c.at_most),
}
_RESTRICTING = (OWL.someValuesFrom, OWL.allValuesFrom, OWL.hasValue, OWL.hasSelf, *_COUNTS, *_QUALIFIED)
_BOOLEAN = (OWL.intersectionOf, OWL.unionOf, OWL.complementOf, OWL.datatypeComplementOf, OWL.oneOf)
_FACETED = (OWL.onDatatype, OWL.withRestrictions)
DEFINING = frozenset((*_BOOLEAN, *_RESTRICTING, *_FACETED))
RESERVED = frozenset((*vocabulary.AXIOM_PREDICATES, RDF.type, OWL.sameAs, OWL.differentFrom)) - {RDF.first, RDF.rest}
UNIVERSAL_ROLES = (OWL.topObjectProperty, OWL.topDataProperty)


class UnreadableError(Exception):
    """Part of an axiom is malformed, or is a construct that is not handled."""


class Expressions:
    """An index of triples, from which expressions are read by their nodes."""

    def __init__(self, triples: Iterable[Triple]) -> None:
        self.about: dict[Term, dict[Term, list[Term]]] = defaultdict(lambda: defaultdict(list))
        for s, p, o in triples:
            self.about[s][p].append(o)
        self._open: set[Term] = set()
        self.datatypes: set[Term] = set()
        self.ranges: dict[Term, DataRange] = {}
        self.named: set[Term] = set()
        self.properties: set[Term] = set()
        self._range_names: dict[DataRange, Term] = {}

    def values(self, node: Term, predicate: Term) -> list[Term]:
        return self.about[node].get(predicate, []) if node in self.about else []

    def one(self, node: Term, *predicates: Term) -> Term:
        found = [value for predicate in predicates for value in self.values(node, predicate)]
        if len(found) != 1:
            raise UnreadableError(f"a node has {len(found)} values for {' or '.join(map(short, predicates))}, not one")
        return found[0]

    def items(self, cell: Term) -> list[Term]:
        found: dict[Term, Term] = {}
        while cell != RDF.nil:
            if cell in found:
                raise UnreadableError("a list has no end")
            found[cell], cell = self.one(cell, RDF.first), self.one(cell, RDF.rest)
        return list(found.values())

    def is_datatype(self, node: Term) -> bool:
        declared = {RDFS.Datatype, OWL.DataRange} & set(self.values(node, RDF.type))
        built_in = node in (*vocabulary.DATATYPES, OWL.real) or node.startswith(XSD.base, 1)
        return bool(declared or built_in or self.values(node, OWL.onDatatype))

    def is_data_range(self, node: Term) -> bool:
        firsts = [first for cell in self.values(node, OWL.oneOf) for first in self.values(cell, RDF.first)]
        return self.is_datatype(node) or any(map(is_literal, firsts))

    def role(self, node: Term) -> Role:
        if node in RESERVED or node in UNIVERSAL_ROLES or is_literal(node):
            raise UnreadableError(f"{short(node)} stands where an ordinary property must")
        if is_blank(node) and self.values(node, OWL.inverseOf):
            named = [one for one in self.values(node, OWL.inverseOf) if not is_blank(one)]
            return self.role(named[0]).converse if named else Role(node)
        self.properties.add(node)
        return Role(node)

    def defines(self, node: Term) -> bool:
        return node in self.about and not DEFINING.isdisjoint(self.about[node])

    def concept(self, node: Term) -> Concept:
        if node in (OWL.Thing, RDFS.Resource, RDFS.Literal, OWL.Nothing):
            return c.BOTTOM if node == OWL.Nothing else c.TOP
        if is_literal(node):
            raise UnreadableError(f"the literal {short(node)} stands where a class must")
        if is_blank(node) and self.defines(node):
            return c.every(self.definitions(node))
        if self.is_defined_datatype(node):
            return self._datatype_definition(node)
        if is_blank(node) and self.values(node, OWL.onProperty):
            raise UnreadableError("a restriction says nothing of its property")
        if self.is_datatype(node):
            self.datatypes.add(node)
            if node in datatypes.RECOGNISED or node == OWL.real:
                self.ranges[node] = DataRange(node)
        elif is_iri(node):
            self.named.add(node)
        return c.Named(node)

    def is_defined_datatype(self, node: Term) -> bool:
        """Whether the name stands for a data range."""
        has_definition = self.defines(node) or self.values(node, OWL.equivalentClass)
        return bool(has_definition) and not vocabulary.is_standard(node) and self.is_datatype(node)

    def _datatype_definition(self, node: Term) -> Concept:
        if self.defines(node):
            return c.every(self.definitions(node))
        with self._opened(node):
            return self.concept(self.one(node, OWL.equivalentClass))

    def _faceted(self, node: Term) -> Concept:
        base = self.concept(self.one(node, OWL.onDatatype))
        if not (isinstance(base, c.Named) and base.name in self.ranges):
            raise UnreadableError("facets restrict a datatype that is not recognised")
        facets = []
        for item in self.items(self.one(node, OWL.withRestrictions)):
            own = [(facet, value) for facet in vocabulary.FACETS for value in self.values(item, facet)]
            if not own:
                raise UnreadableError("a restriction of a datatype has no facet of OWL 2")
            facets += own
        try:
            restricted = self.ranges[base.name].restricted(facets)
        except FacetError as error:
            raise UnreadableError(str(error)) from None
        name = self._range_names.setdefault(restricted, hidden_class(f"range {len(self._range_names)}"))
        self.datatypes.add(name)
        self.ranges[name] = restricted
        return c.Named(name)

    @contextmanager
    def _opened(self, node: Term) -> Iterator[None]:
        if node in self._open:
            raise UnreadableError("a class expression contains itself")
        self._open.add(node)
        try:
            yield
        finally:
            self._open.remove(node)

    def definitions(self, node: Term) -> list[Concept]:
        """Each expression that the node stands for."""
        with self._opened(node):
            about = self.about[node]
            return [self._defined(node, p, o) for p in sorted(DEFINING.intersection(about)) for o in about[p]]

    def _defined(self, node: Term, p: Term, o: Term) -> Concept:
        if p in _FACETED:
            return self._faceted(node)
        if p in (OWL.intersectionOf, OWL.unionOf):
            return (c.every if p == OWL.intersectionOf else c.either)(map(self.concept, self.items(o)))
        if p == OWL.oneOf:
            return c.either(map(c.One, self.items(o)))
        if p in _BOOLEAN:
            return c.negation(self.concept(o))
        role = self.role(self.one(node, OWL.onProperty))
        if p == OWL.someValuesFrom:
            return c.at_least(1, role, self.concept(o))
        if p == OWL.allValuesFrom:
            return c.only(role, self.concept(o))
        if p == OWL.hasValue:
            return c.at_least(1, role, c.One(o))
        if p == OWL.hasSelf:
            if split_literal(o).lexical not in ("true", "1"):
                raise UnreadableError(f"owl:hasSelf has the value {short(o)}")
            return c.Loop(role)
        qualified = p in _QUALIFIED or self.values(node, OWL.onClass) or self.values(node, OWL.onDataRange)
        filler = self.concept(self.one(node, OWL.onClass, OWL.onDataRange)) if qualified else c.TOP
        return c.every(bound(_count(o), role, filler) for bound in (_COUNTS | _QUALIFIED)[p])

    def names_under(self, nodes: Iterable[Term]) -> frozenset[Term]:
        """These terms and all that their blank nodes lead to."""
        seen, pending = set(), list(nodes)
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                if is_blank(node) and node in self.about:
                    pending += [term for p, values in self.about[node].items() for term in (p, *values)]
        return frozenset(seen)


def _count(term: Term) -> int:
    text = split_literal(term).lexical.strip().removeprefix("+") if is_literal(term) else ""
    if not (text.isascii() and text.isdigit() and len(text) < 10) or datatypes.ill_typed(term):
        raise UnreadableError(f"{short(term)} is not a cardinality below a billion")
    return int(text)
