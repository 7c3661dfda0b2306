"""Turns the structure of an ontology into triples, as in the W3C's "OWL 2 Mapping to RDF Graphs"."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, pairwise

from quadchase.errors import ParseError
from quadchase.syntax.documents import limits
from quadchase.syntax.documents.findings import Findings, clipped
from quadchase.syntax.documents.lines import Batch
from quadchase.syntax.documents.owl import constructs as k
from quadchase.syntax.documents.owl.structure import Element
from quadchase.syntax.documents.triple_buffer import TripleBuffer
from quadchase.terms import OWL, RDF, RDFS, SWRL, XSD, Term, is_blank, is_literal, literal, split_literal

Part = Element | Term | int


def _sort(part: Part) -> str:
    """The letter for it in `constructs.FORMS`."""
    if isinstance(part, Element):
        return k.SORTS.get(part.name, "?")
    return "#" if isinstance(part, int) else "l" if is_literal(part) else "b" if is_blank(part) else "n"


def _checked(element: Element) -> tuple[list[Part], list[Element]]:
    """Its parts, and its annotations."""
    if element.name not in k.FORMS:
        raise ParseError(
            f"{clipped(element.name) or 'a bracket without a name'} is no part of OWL 2", line=element.line
        )
    notes = [one for one in element.parts if isinstance(one, Element) and one.name == "Annotation"]
    parts = (
        element.parts[len(notes) :] if element.name not in k.SORTS or element.name == "Annotation" else element.parts
    )
    for part in (one for one in parts if isinstance(one, Element) and one.name not in k.FORMS):
        _checked(part)
    form, wanted = k.FORMS[element.name]
    if not re.fullmatch(form, "".join(map(_sort, parts))):
        raise ParseError(f"{element.name} takes {wanted}", line=element.line)
    return parts, notes


def _plain(term: Term) -> Term:
    if not is_literal(term) or (parts := split_literal(term)).datatype != RDF.PlainLiteral or "@" not in parts.lexical:
        return term
    text, _, language = parts.lexical.rpartition("@")
    return literal(text, language=language)


class Mapping:
    """Of one document."""

    def __init__(self, growth: limits.Growth, findings: Findings) -> None:
        self._triples = TripleBuffer(growth, findings)
        self._blanks = (f"_:e{number}" for number in count())
        self._ontology, self._line = "", 1

    def batches(self, elements: Iterable[Element]) -> Iterator[Batch]:
        for element in elements:
            self._line = element.line
            self._statement(element)
            if self._triples.is_full():
                yield self._triples.take()
        yield self._triples.take()

    def _add(self, s: Term, p: Term, o: Term) -> None:
        self._triples.add(s, self._line, p, o, self._line)

    def _blank(self, kind: Term | None, *said: tuple[Term, Term]) -> Term:
        node = next(self._blanks)
        for p, o in [(RDF.type, kind), *said] if kind else said:
            self._add(node, p, o)
        return node

    def _list(self, items: Sequence[Term], kind: Term | None = None) -> Term:
        rest = RDF.nil
        for item in reversed(items):
            rest = self._blank(kind, (RDF.first, item), (RDF.rest, rest))
        return rest

    def _term(self, part: Part) -> Term:
        if not isinstance(part, Element):
            return literal(str(part), XSD.nonNegativeInteger) if isinstance(part, int) else _plain(part)
        name, terms = part.name, list(map(self._term, _checked(part)[0]))
        if name == "Variable":
            self._add(terms[0], RDF.type, SWRL.Variable)
        if name in k.ENTITIES or name == "Variable":
            return terms[0]
        if name in k.LISTING:
            return self._blank(k.LISTING[name][0], (k.LISTING[name][1], self._list(terms)))
        if name in k.WRAPPING:
            return self._blank(k.WRAPPING[name][0], (k.WRAPPING[name][1], terms[0]))
        if name in ("ObjectPropertyChain", "Body", "Head"):
            return self._list(terms, None if name == "ObjectPropertyChain" else SWRL.AtomList)
        if name == "BuiltInAtom":
            return self._blank(SWRL.BuiltinAtom, (SWRL.builtin, terms[0]), (SWRL.arguments, self._list(terms[1:])))
        if name in k.ATOMS:
            return self._blank(k.ATOMS[name][0], *zip(k.ATOMS[name][1], terms, strict=True))
        if name == "DatatypeRestriction":
            facets = [self._blank(None, pair) for pair in zip(terms[1::2], terms[2::2], strict=True)]
            return self._blank(RDFS.Datatype, (OWL.onDatatype, terms[0]), (OWL.withRestrictions, self._list(facets)))
        return self._restriction(name, terms)

    def _restriction(self, name: str, terms: list[Term]) -> Term:
        if name in k.COUNTING:
            (number, role, *filler), (plain, qualified, on) = terms, k.COUNTING[name]
            said = [(qualified, number), (on, filler[0])] if filler else [(plain, number)]
            return self._blank(OWL.Restriction, (OWL.onProperty, role), *said)
        *roles, value = [*terms, literal("true", XSD.boolean)] if name == "ObjectHasSelf" else terms
        restricted = (OWL.onProperties, self._list(roles)) if roles[1:] else (OWL.onProperty, roles[0])
        return self._blank(OWL.Restriction, restricted, (k.RESTRICTING[name], value))

    def _annotate(self, subject: Term, notes: list[Element]) -> None:
        for note in notes:
            parts, own = _checked(note)
            self._state(subject, self._term(parts[0]), self._term(parts[1]), own, OWL.Annotation)

    def _state(self, s: Term, p: Term, o: Term, notes: list[Element], kind: Term = OWL.Axiom) -> None:
        self._add(s, p, o)
        if notes:
            said = ((OWL.annotatedSource, s), (OWL.annotatedProperty, p), (OWL.annotatedTarget, o))
            self._annotate(self._blank(kind, *said), notes)

    def _statement(self, element: Element) -> None:
        name = element.name
        if name == "Annotation":
            self._annotate(self._ontology, [element])
            return
        parts, notes = _checked(element)
        if name in k.SORTS or (name == "Ontology" and self._ontology):
            raise ParseError(f"{name} stands where an axiom must", line=element.line)
        first = parts[0] if parts and isinstance(parts[0], Element) else Element("", 0)
        if name == "ObjectPropertyAssertion" and first.name == "ObjectInverseOf":
            parts = [*_checked(first)[0], parts[2], parts[1]]
        terms = list(map(self._term, parts))
        if name == "Ontology":
            self._ontology = terms[0] if terms else next(self._blanks)
            for p, o in zip((RDF.type, OWL.versionIRI), (OWL.Ontology, *terms[1:]), strict=False):
                self._add(self._ontology, p, o)
        elif node := self._own_node(name, terms):
            self._annotate(node, notes)
        else:
            for triple in self._main_triples(name, first.name, terms):
                self._state(*triple, notes)

    def _own_node(self, name: str, terms: list[Term]) -> Term | None:
        """For an axiom that is a blank node."""
        if name in k.APART and terms[2:]:
            return self._blank(k.APART[name], (OWL.members, self._list(terms)))
        if name in k.DENYING:
            places = (OWL.assertionProperty, OWL.sourceIndividual, k.DENYING[name])
            return self._blank(OWL.NegativePropertyAssertion, *zip(places, terms, strict=True))
        return self._blank(SWRL.Imp, (SWRL.body, terms[0]), (SWRL.head, terms[1])) if name == "DLSafeRule" else None

    def _main_triples(self, name: str, first: str, terms: list[Term]) -> list[tuple[Term, Term, Term]]:
        """`first` is the construct of its first part."""
        if first == "ObjectPropertyChain":
            return [(terms[1], OWL.propertyChainAxiom, terms[0])]
        if name in k.RELATING:
            return [(one, k.RELATING[name], other) for one, other in pairwise(terms)]
        if name in k.CHARACTERISTICS or name == "Declaration":
            return [(terms[0], RDF.type, k.CHARACTERISTICS.get(name) or k.ENTITIES[first])]
        if name in ("DisjointUnion", "HasKey"):
            return [(terms[0], OWL.hasKey if name == "HasKey" else OWL.disjointUnionOf, self._list(terms[1:]))]
        if name == "Import":
            return [(self._ontology, OWL.imports, terms[0])]
        return [(terms[1], RDF.type, terms[0]) if name == "ClassAssertion" else (terms[1], terms[0], terms[2])]
