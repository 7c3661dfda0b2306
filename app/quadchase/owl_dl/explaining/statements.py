"""Groups triples into the axioms that they spell."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from quadchase.logic import vocabulary
from quadchase.owl_dl.ontology.expressions import DEFINING, Triple
from quadchase.terms import OWL, RDF, RDFS, Term, is_blank, is_literal, short

_ROOTS = frozenset((OWL.members, OWL.distinctMembers, OWL.sourceIndividual))
_STRUCTURE = DEFINING.union(
    _ROOTS,
    vocabulary.FACETS,
    (RDF.first, RDF.rest, OWL.onProperty, OWL.onClass, OWL.onDataRange),
    (OWL.assertionProperty, OWL.targetIndividual, OWL.targetValue),
)
_KINDS_OF_NODES = (
    *(OWL[name] for name in ("Class", "Restriction", "DataRange", "NegativePropertyAssertion")),
    *(OWL[f"All{name}"] for name in ("Different", "DisjointClasses", "DisjointProperties")),
    RDFS.Datatype,
    RDF.List,
)
# Nothing follows from these.
_DECLARING = (OWL.Class, RDFS.Class, OWL.ObjectProperty, OWL.AnnotationProperty, OWL.NamedIndividual, OWL.Ontology)
_ONE_WAY = (RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range, RDF.type, OWL.hasKey)


@dataclass(frozen=True, eq=False)
class Statement:
    """An axiom or an assertion: its `main` triples, and the `parts` that spell the expressions in those."""

    main: tuple[Triple, ...]
    parts: tuple[Triple, ...] = ()

    @property
    def triples(self) -> tuple[Triple, ...]:
        return self.main + self.parts

    @cached_property
    def names(self) -> set[Term]:
        terms = (term for triple in self.triples for term in triple)
        return {term for term in terms if not is_literal(term) and not vocabulary.is_standard(term)}

    @property
    def about(self) -> set[Term]:
        """The names whose facts can set it off."""
        s, p, _ = self.main[0]
        if p in _ONE_WAY and s in self.names and not any(part[0] == s for part in self.parts):
            return {s}
        if p in vocabulary.AXIOM_PREDICATES or vocabulary.is_standard(p):
            return self.names
        return self.names - {p}

    def __str__(self) -> str:
        """As in Turtle."""
        about = defaultdict(list)
        for s, p, o in self.parts:
            about[s].append((p, o))

        def spelled(node: Term, within: frozenset[Term]) -> str:
            said = dict(about.get(node, ()))
            if node != RDF.nil and (not said or node in within):
                return short(node)
            if node != RDF.nil and RDF.first not in said:
                return f"[ {listed(about[node], within | {node})} ]"
            items = []
            while RDF.first in said and node not in within:
                within |= {node}
                items.append(spelled(said[RDF.first], within))
                said = dict(about.get(node := said.get(RDF.rest, RDF.nil), ()))
            return f"({' '.join(items)})"

        def listed(pairs: Iterable[tuple[Term, Term]], within: frozenset[Term]) -> str:
            told = (pair for pair in pairs if pair[0] != RDF.type or pair[1] not in (OWL.Class, OWL.Restriction))
            return " ; ".join(f"{'a' if p == RDF.type else short(p)} {spelled(o, within)}" for p, o in told)

        subject, said = self.main[0][0], listed((triple[1:] for triple in self.main), frozenset())
        is_a_root = is_blank(subject) and any(p in _ROOTS for _, p, _ in self.main)
        return f"[ {said} ]" if is_a_root else f"{spelled(subject, frozenset())} {said}"


def statements_of(triples: Iterable[Triple]) -> list[Statement]:
    structure: dict[Term, list[Triple]] = defaultdict(list)
    mains: list[tuple[Triple, ...]] = []
    for triple in sorted(triples):
        s, p, o = triple
        if p in _STRUCTURE or (is_blank(s) and (p == OWL.inverseOf or (p == RDF.type and o in _KINDS_OF_NODES))):
            structure[s].append(triple)
        elif not (p == RDF.type and o in _DECLARING):
            mains.append((triple,))
    # A named cell of a list is no axiom, though a name with a definition is.
    roots = [
        node for node, own in structure.items() if any(p in (_ROOTS if is_blank(node) else DEFINING) for _, p, _ in own)
    ]
    mains += [tuple(structure.pop(node)) for node in roots]

    def parts(main: tuple[Triple, ...]) -> tuple[Triple, ...]:
        found: dict[Term, list[Triple]] = {}
        pending = [term for s, _, o in main for term in (s, o)]
        while pending:
            if (node := pending.pop()) in structure and node not in found:
                found[node] = structure[node]
                pending += [o for _, _, o in found[node]]
        return tuple(triple for own in found.values() for triple in own)

    return [Statement(main, parts(main)) for main in mains]
