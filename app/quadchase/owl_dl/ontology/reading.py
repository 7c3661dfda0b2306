"""Reads the axioms of OWL 2 from a context's triples. What cannot be read is listed, and the rest still counts."""

import hashlib
from collections.abc import Iterable, Iterator
from itertools import chain, combinations, pairwise

from quadchase.logic import graphs, vocabulary
from quadchase.logic.vocabulary import BETWEEN_CLASSES
from quadchase.owl_dl.ontology import concepts as c
from quadchase.owl_dl.ontology.axioms import EVERYTHING, THING, Key, Ontology, Unhandled
from quadchase.owl_dl.ontology.concepts import Concept, Role
from quadchase.owl_dl.ontology.expressions import (
    DEFINING,
    RESERVED,
    UNIVERSAL_ROLES,
    Expressions,
    Triple,
    UnreadableError,
)
from quadchase.owl_dl.ontology.normal_form import Normaliser
from quadchase.owl_dl.ontology.role_paths import Chain, RolePaths, split_by_regularity
from quadchase.terms import OWL, RDF, RDFS, SWRL, Term, is_blank, is_iri, is_literal, short

_EQUATING = {
    *(OWL[f"{bound}ardinality"] for bound in ("c", "minC", "maxC", "qualifiedC", "minQualifiedC", "maxQualifiedC")),
    *(OWL[name] for name in ("oneOf", "hasKey", "FunctionalProperty", "InverseFunctionalProperty")),
}
_BETWEEN_PROPERTIES = (RDFS.subPropertyOf, OWL.equivalentProperty, OWL.inverseOf, OWL.propertyDisjointWith)
_NAMING = (*BETWEEN_CLASSES, *_BETWEEN_PROPERTIES, RDFS.domain, RDFS.range, OWL.onProperty, OWL.onClass)


def read_ontology(triples: Iterable[Triple], types: Iterable[Term] = ()) -> Ontology:
    """`types` are the blank nodes that individuals are said to be members of."""
    return _Reader(sorted(set(triples)), sorted(set(types))).ontology


class _Reader:
    """Reads one ontology, axiom by axiom."""

    def __init__(self, triples: list[Triple], types: list[Term]) -> None:
        self._e = e = Expressions(triples)
        self.ontology = ontology = Ontology(hashlib.sha256(repr((triples, types)).encode()).hexdigest()[:16])
        self._normaliser = Normaliser(ontology, self._data_properties(triples))
        self._simple: list[tuple[Triple, Role]] = []
        self._triple: Triple = ("", "", "")
        for triple in chain(triples, ((node, RDFS.subClassOf, node) for node in types), self._equivalences(triples)):
            self._triple = triple
            try:
                self._axiom(*self._triple)
            except (UnreadableError, RecursionError) as error:
                self._skip(str(error) if isinstance(error, UnreadableError) else "it is nested too deeply")
        for name in vocabulary.BOTTOM_ROLES:
            if any(name in triple for triple in triples):
                self._normaliser.include(c.TOP, c.at_most(0, Role(name)))
        all_paths = RolePaths(ontology.chains, ontology.above)
        for triple, role in self._simple:
            self._triple = triple
            if not all_paths.is_simple(role):
                self._skip(f"OWL 2 DL does not allow this of {short(role.name)}, which is transitive or has a chain")
        ontology.chains, ontology.irregular = split_by_regularity(ontology.chains, ontology.above)
        ontology.datatypes, ontology.ranges, ontology.named = e.datatypes, e.ranges, e.named
        ontology.vocabulary = {
            *(term for s, p, o in triples if p in _NAMING for term in (s, o)),
            *(s for s, p, o in triples if p == RDF.type or p in DEFINING),
        }
        ontology.properties = e.properties
        if ontology.unhandled:
            ontology.mentions = [self._names(triple) for triple in triples if triple[1] not in (RDF.first, RDF.rest)]
            ontology.mentions += [one.names for one in ontology.unhandled if one.names]

    def _equivalences(self, triples: list[Triple]) -> Iterator[Triple]:
        """OWL 2 RL lets owl:sameAs equate classes and properties. What is one shows only once the rest is read."""
        e = self._e
        leaders = graphs.partition((s, o) for s, p, o in triples if p == OWL.sameAs)
        for names in graphs.successors((leader, name) for name, leader in sorted(leaders.items())).values():
            if any(name in e.named or e.defines(name) for name in names):
                yield from ((one, OWL.equivalentClass, other) for one, other in pairwise(names))
            if not e.properties.isdisjoint(names):
                yield from ((one, OWL.equivalentProperty, other) for one, other in pairwise(names))

    def _data_properties(self, triples: list[Triple]) -> set[Term]:
        e, found = self._e, set()
        for s, p, o in triples:
            if (p, o) == (RDF.type, OWL.DatatypeProperty) or (p == RDFS.range and e.is_data_range(o)):
                found.add(s)
            elif (p in (OWL.someValuesFrom, OWL.allValuesFrom, OWL.onDataRange) and e.is_data_range(o)) or (
                p == OWL.hasValue and is_literal(o)
            ):
                found.update(e.values(s, OWL.onProperty))
        return found

    def _names(self, triple: Triple) -> frozenset[Term]:
        terms = self._e.names_under(triple)
        own = {term for term in terms if not is_literal(term) and not vocabulary.is_standard(term)}
        return frozenset(own | ({EVERYTHING} if terms & _EQUATING else set()))

    def _skip(self, reason: str) -> None:
        s, p, o = self._triple
        names = self._names(self._triple)
        named = sorted(filter(is_iri, names))
        where = f"the axiom on {', '.join(map(short, named[:4]))}" if named else f"an axiom with {short(p)}"
        # These can bear on names that the axiom does not mention.
        opaque = {*UNIVERSAL_ROLES} & self._e.names_under([s, o]) or {s, o} & RESERVED
        needs = frozenset([s] if p == RDFS.subClassOf and is_iri(s) and s in names and not self._e.defines(s) else [])
        gains = names - needs | (self._names((o, p, o)) if needs else frozenset()) | {THING}
        self._leave_out(Unhandled(f"{where}: {reason}", None if opaque or not named else names, gains, needs))

    def _leave_out(self, one: Unhandled) -> None:
        if one not in self.ontology.unhandled:
            self.ontology.unhandled.append(one)

    def _swrl_rule(self, rule: Term) -> None:
        e = self._e
        body, head = (e.items(e.one(rule, part)) for part in (SWRL.body, SWRL.head))

        def symbols(atom: Term) -> list[Term]:
            return e.values(atom, SWRL.classPredicate) + e.values(atom, SWRL.propertyPredicate)

        def names(atoms: list[Term]) -> frozenset[Term]:
            return frozenset[Term]().union(*(self._names((one,) * 3) for atom in atoms for one in symbols(atom)))

        needs = frozenset(one for atom in body for one in symbols(atom) if one in names(body) and is_iri(one))
        # An atom without a class or a property says that two are equal or differ, or tests values.
        gains = names(head) | {THING for atom in head for one in symbols(atom) if is_blank(one)}
        gains |= set() if all(map(symbols, head)) else {EVERYTHING}
        shown = ", ".join(map(short, sorted(filter(is_iri, names(body) | gains))[:4])) or "no class or property"
        reason = f"the axiom on {shown}: SWRL rules are not handled"
        self._leave_out(Unhandled(reason, names(body) | gains, gains, needs, is_about_names=True))

    def _are_names(self, *nodes: Term) -> bool:
        return all(self._e.concept(node) == c.Named(node) for node in nodes)

    def _include(self, smaller: Concept, larger: Concept, covered: bool = False) -> None:
        for concept in (smaller, larger):
            self._simple += [(self._triple, role) for role in c.counted_roles(concept)]
        self._normaliser.include(smaller, larger, covered)

    def _equate(self, one: Concept, other: Concept, covered: bool = False) -> None:
        self._include(one, other, covered)
        self._include(other, one, covered)

    def _disjoin(self, concepts: list[Concept], covered: bool = False) -> None:
        for one, other in combinations(concepts, 2):
            self._include(one, c.negation(other), covered)

    def _disjoin_roles(self, roles: list[Role]) -> None:
        self._simple += [(self._triple, role) for role in roles]
        self.ontology.disjoint_roles += combinations(roles, 2)

    def _axiom(self, s: Term, p: Term, o: Term) -> None:
        e = self._e
        if p == RDF.type:
            self._declaration(s, o)
        elif p in BETWEEN_CLASSES:
            self._between_classes(s, p, o)
        elif p in _BETWEEN_PROPERTIES:
            self._between_properties(s, p, o)
        elif p in (RDFS.domain, RDFS.range):
            role, concept = e.role(s), e.concept(o)
            covered = self._are_names(o) and not is_blank(s)
            self._include(c.TOP, c.only(role if p == RDFS.range else role.converse, concept), covered)
        elif p in DEFINING:
            self._definitions(s)
        elif p == OWL.disjointUnionOf:
            parts = [e.concept(item) for item in e.items(o)]
            self._equate(e.concept(s), c.either(parts))
            self._disjoin(parts)
        elif p == OWL.propertyChainAxiom:
            if not (steps := tuple(map(e.role, e.items(o)))):
                raise UnreadableError("a property chain is empty")
            if len(steps) == 1:
                self.ontology.subroles.append((steps[0], e.role(s)))
            else:
                self.ontology.chains.append(Chain(steps, e.role(s)))
        elif p == OWL.hasKey:
            if not (roles := tuple(map(e.role, e.items(o)))):
                raise UnreadableError("a key is empty")
            self._include(e.concept(s), c.Named(s))
            self.ontology.keys.append(Key(s, roles))
        elif p == OWL.sourceIndividual:
            role, target = e.role(e.one(s, OWL.assertionProperty)), e.one(s, OWL.targetIndividual, OWL.targetValue)
            self._include(c.One(o), c.at_most(0, role, c.One(target)))
        elif p in (OWL.members, OWL.distinctMembers):
            self._all_apart(e.values(s, RDF.type), e.items(o))
        elif p == OWL.onProperties:
            raise UnreadableError("restrictions on several properties are not handled")

    def _definitions(self, node: Term) -> None:
        e = self._e
        if not is_blank(node) and e.is_data_range(node) and vocabulary.is_standard(node):
            raise UnreadableError("a standard datatype cannot be defined")
        is_a_name = not is_blank(node) and not e.is_defined_datatype(node)
        several = len(DEFINING.intersection(e.about[node]) - {OWL.onDatatype}) > 1
        definitions = e.definitions(node) if several or not is_blank(node) else []
        for definition in definitions if several or is_a_name else ():
            self._equate(e.concept(node) if is_a_name else definitions[0], definition)

    def _between_classes(self, s: Term, p: Term, o: Term) -> None:
        e = self._e
        if s == o and p == RDFS.subClassOf:
            if is_blank(s):
                self._include(c.Named(s), e.concept(s))
            return
        if p == OWL.equivalentClass and e.is_defined_datatype(s) and not e.defines(s) and not is_blank(s):
            e.concept(s)  # Wherever it is used, its definition is read in its place.
            return
        if e.is_datatype(s) and (p != RDFS.subClassOf or s in vocabulary.DATATYPES) and o != RDFS.Literal:
            raise UnreadableError("a datatype is defined only by being declared equivalent to a data range")
        one, other = e.concept(s), e.concept(o)
        covered = self._are_names(s, o)
        if p == OWL.disjointWith:
            self._disjoin([one, other], covered)
        else:
            (self._include if p == RDFS.subClassOf else self._equate)(one, other, covered)

    def _between_properties(self, s: Term, p: Term, o: Term) -> None:
        if p == RDFS.subPropertyOf and (o in UNIVERSAL_ROLES or s == o):
            return
        one, other = self._e.role(s), self._e.role(o)
        if p == OWL.propertyDisjointWith:
            self._disjoin_roles([one, other])
            return
        other = other.converse if p == OWL.inverseOf else other
        self.ontology.subroles.append((one, other))
        if p != RDFS.subPropertyOf:
            self.ontology.subroles.append((other, one))

    def _all_apart(self, kinds: list[Term], items: list[Term]) -> None:
        if OWL.AllDisjointClasses in kinds:
            self._disjoin([self._e.concept(item) for item in items], self._are_names(*items))
        elif OWL.AllDisjointProperties in kinds:
            self._disjoin_roles([self._e.role(item) for item in items])
        elif OWL.AllDifferent in kinds:
            self.ontology.different.append(tuple(items))

    def _declaration(self, s: Term, kind: Term) -> None:
        ontology = self.ontology
        if kind == vocabulary.SWRL_RULE:
            try:
                self._swrl_rule(s)
            except UnreadableError:
                self._leave_out(Unhandled("a malformed rule: SWRL rules are not handled", None, frozenset()))
        if kind in (OWL.Class, RDFS.Class) and is_iri(s) and not self._e.is_datatype(s):
            self._e.named |= {s} - {OWL.Thing, OWL.Nothing, RDFS.Resource}
        if kind == OWL.AnnotationProperty:
            ontology.annotations.add(s)
        if kind not in vocabulary.CHARACTERISTICS:
            return
        role = self._e.role(s)
        if kind in (OWL.FunctionalProperty, OWL.InverseFunctionalProperty):
            self._include(c.TOP, c.at_most(1, role if kind == OWL.FunctionalProperty else role.converse), True)
        elif kind == OWL.SymmetricProperty:
            ontology.subroles.append((role, role.converse))
        elif kind == OWL.TransitiveProperty:
            ontology.chains.append(Chain((Role(role.name),) * 2, Role(role.name)))
        elif kind == OWL.AsymmetricProperty:
            self._disjoin_roles([role, role.converse])
        elif kind == OWL.ReflexiveProperty:
            self._normaliser.include(c.TOP, c.Loop(role))
        else:
            self._include(c.TOP, c.Not(c.Loop(role)))
