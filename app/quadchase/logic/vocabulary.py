"""The groups of standard terms that the reasoner treats alike."""

from quadchase.datatypes import RECOGNISED
from quadchase.terms import OWL, PREFIXES, RDF, RDFS, SWRL, XSD, Namespace, Term


def _terms(namespace: Namespace, names: str) -> tuple[Term, ...]:
    return tuple(namespace[name] for name in names.split())


DATATYPES = (*sorted(RECOGNISED), RDFS.Literal)
MEMBERSHIP_PATTERN = r"<http://www\.w3\.org/1999/02/22-rdf-syntax-ns#_[1-9][0-9]*>"
UNIVERSAL_CLASSES = (RDFS.Resource, OWL.Thing)
REFLEXIVE = (OWL.sameAs, RDFS.subClassOf, RDFS.subPropertyOf, OWL.equivalentClass, OWL.equivalentProperty)
BETWEEN_CLASSES = (RDFS.subClassOf, OWL.equivalentClass, OWL.disjointWith)
TYPING = (RDF.type, RDFS.subClassOf, RDFS.domain, RDFS.range)

# Classes that have members, and properties that have triples, by tautology alone.
GIVEN_CLASSES = (
    *UNIVERSAL_CLASSES,
    *_terms(RDF, "Property List Statement"),
    *_terms(RDFS, "Class Literal Datatype ContainerMembershipProperty"),
    *_terms(OWL, "Class Restriction AnnotationProperty"),
)
GIVEN_PROPERTIES = tuple(dict.fromkeys((*TYPING, *REFLEXIVE)))

_CHARACTERISTICS = _terms(OWL, "FunctionalProperty InverseFunctionalProperty SymmetricProperty TransitiveProperty")
_RL_CLASSES = _terms(
    OWL, "IrreflexiveProperty AsymmetricProperty AllDifferent AllDisjointClasses AllDisjointProperties"
)
_RDFS_AXIOMS = _terms(RDFS, "domain range subClassOf subPropertyOf")
_HORST_AXIOMS = _terms(
    OWL, "inverseOf equivalentClass equivalentProperty disjointWith onProperty hasValue someValuesFrom allValuesFrom"
)
_RL_AXIOMS = _terms(
    OWL,
    "intersectionOf unionOf oneOf complementOf propertyChainAxiom hasKey propertyDisjointWith maxCardinality "
    "maxQualifiedCardinality onClass members distinctMembers sourceIndividual assertionProperty "
    "targetIndividual targetValue",
)

# Triples of these predicates and classes are the schema: few, and closed before the rest.
SCHEMA_PREDICATES = (*_RDFS_AXIOMS, *_HORST_AXIOMS, *_RL_AXIOMS, RDF.first, RDF.rest)
SCHEMA_CLASSES = (
    *_CHARACTERISTICS,
    *_RL_CLASSES,
    *_terms(OWL, "Class ObjectProperty DatatypeProperty"),
    *_terms(RDFS, "Datatype ContainerMembershipProperty"),
)

_DL_AXIOMS = _terms(
    OWL,
    "cardinality minCardinality qualifiedCardinality minQualifiedCardinality hasSelf disjointUnionOf "
    "datatypeComplementOf onDataRange",
)

# The OWL terms that have consequences, by the weakest regime that draws them.
FIRST_USED_BY: dict[str, tuple[Term, ...]] = {
    "horst": (*_CHARACTERISTICS, *_HORST_AXIOMS, OWL.sameAs, OWL.differentFrom),
    "owl-rl": (*_RL_CLASSES, *_RL_AXIOMS, OWL.Nothing),
    "owl-dl": (*_DL_AXIOMS, OWL.ReflexiveProperty, OWL.withRestrictions),
}

# Triples of these predicates and classes state an ontology of OWL 2.
SWRL_RULE = SWRL.Imp
SWRL_PREDICATES = _terms(SWRL, "body head classPredicate propertyPredicate")
FACETS = (
    *_terms(XSD, "minInclusive minExclusive maxInclusive maxExclusive length minLength maxLength pattern"),
    *_terms(XSD, "totalDigits fractionDigits"),
    RDF.langRange,
)
CHARACTERISTICS = (*_CHARACTERISTICS, *_terms(OWL, "IrreflexiveProperty AsymmetricProperty ReflexiveProperty"))
AXIOM_PREDICATES = (*SCHEMA_PREDICATES, *_DL_AXIOMS, *FACETS, *_terms(OWL, "onDatatype withRestrictions onProperties"))
BOTTOM_ROLES = _terms(OWL, "bottomObjectProperty bottomDataProperty")
AXIOM_CLASSES = (
    *SCHEMA_CLASSES,
    *_terms(OWL, "ReflexiveProperty AnnotationProperty DataRange Ontology"),
    RDFS.Class,
    RDF.Property,
    SWRL_RULE,
)


def is_standard(term: Term) -> bool:
    return term.startswith(tuple(f"<{base}" for base in PREFIXES.values()))


def is_structural(term: Term) -> bool:
    """Whether it is a standard class or property that says nothing of individuals."""
    return is_standard(term) and term not in (RDF.type, OWL.sameAs, OWL.differentFrom, OWL.Thing, OWL.NamedIndividual)
