"""The constructs of OWL 2 and of SWRL: the parts that each takes, and its terms in RDF."""

from quadchase.terms import OWL, RDFS, SWRL, Term

ENTITIES = {
    **{name: OWL[name] for name in ("Class", "ObjectProperty", "AnnotationProperty", "NamedIndividual")},
    "DataProperty": OWL.DatatypeProperty,
    "Datatype": RDFS.Datatype,
}
_KINDS = {"Object": OWL.Class, "Data": RDFS.Datatype}
LISTING = {
    f"{sort}{name}": (kind, OWL[name[0].lower() + name[1:]])
    for sort, kind in _KINDS.items()
    for name in ("IntersectionOf", "UnionOf", "OneOf")
}
WRAPPING: dict[str, tuple[Term | None, Term]] = {
    "ObjectComplementOf": (OWL.Class, OWL.complementOf),
    "DataComplementOf": (RDFS.Datatype, OWL.datatypeComplementOf),
    "ObjectInverseOf": (None, OWL.inverseOf),
}
RESTRICTING = {
    f"{sort}{name}": OWL[name[0].lower() + name[1:]]
    for sort in _KINDS
    for name in ("SomeValuesFrom", "AllValuesFrom", "HasValue")
} | {"ObjectHasSelf": OWL.hasSelf}
COUNTING = {
    f"{sort}{bound}Cardinality": (OWL[f"{plain}ardinality"], OWL[f"{qualified}ualifiedCardinality"], on)
    for sort, on in (("Object", OWL.onClass), ("Data", OWL.onDataRange))
    for bound, plain, qualified in (("Min", "minC", "minQ"), ("Max", "maxC", "maxQ"), ("Exact", "c", "q"))
}
_BOTH = (SWRL.argument1, SWRL.argument2)
ATOMS = {
    "ClassAtom": (SWRL.ClassAtom, (SWRL.classPredicate, SWRL.argument1)),
    "DataRangeAtom": (SWRL.DataRangeAtom, (SWRL.dataRange, SWRL.argument1)),
    "ObjectPropertyAtom": (SWRL.IndividualPropertyAtom, (SWRL.propertyPredicate, *_BOTH)),
    "DataPropertyAtom": (SWRL.DatavaluedPropertyAtom, (SWRL.propertyPredicate, *_BOTH)),
    "SameIndividualAtom": (SWRL.SameIndividualAtom, _BOTH),
    "DifferentIndividualsAtom": (SWRL.DifferentIndividualsAtom, _BOTH),
}
# Each part stands in the relation to the next.
RELATING = {
    "SubClassOf": RDFS.subClassOf,
    "EquivalentClasses": OWL.equivalentClass,
    "DatatypeDefinition": OWL.equivalentClass,
    "DisjointClasses": OWL.disjointWith,
    "InverseObjectProperties": OWL.inverseOf,
    "SameIndividual": OWL.sameAs,
    "DifferentIndividuals": OWL.differentFrom,
    **{f"Equivalent{sort}Properties": OWL.equivalentProperty for sort in _KINDS},
    **{f"Disjoint{sort}Properties": OWL.propertyDisjointWith for sort in _KINDS},
    **{f"Sub{sort}PropertyOf": RDFS.subPropertyOf for sort in (*_KINDS, "Annotation")},
    **{f"{sort}Property{end}": RDFS[end.lower()] for sort in (*_KINDS, "Annotation") for end in ("Domain", "Range")},
}
# With more than two parts.
APART = {
    "DisjointClasses": OWL.AllDisjointClasses,
    "DifferentIndividuals": OWL.AllDifferent,
    **{f"Disjoint{sort}Properties": OWL.AllDisjointProperties for sort in _KINDS},
}
DENYING = {"NegativeObjectPropertyAssertion": OWL.targetIndividual, "NegativeDataPropertyAssertion": OWL.targetValue}
CHARACTERISTICS = {
    f"{name}ObjectProperty": OWL[f"{name}Property"]
    for name in ("Functional", "InverseFunctional", "Reflexive", "Irreflexive", "Symmetric", "Asymmetric", "Transitive")
} | {"FunctionalDataProperty": OWL.FunctionalProperty}

# A letter for each construct that is a part of others. Among terms, n is an IRI, b a blank node and l a literal.
SORTS = {
    **dict.fromkeys([*LISTING, *WRAPPING, *RESTRICTING, *COUNTING], "c"),
    **dict.fromkeys([*(name for name in (*LISTING, *WRAPPING) if name.startswith("Data")), "DatatypeRestriction"], "r"),
    **dict.fromkeys([*ATOMS, "BuiltInAtom"], "t"),
    **dict(zip(ENTITIES, "COEIDT", strict=True)),
    **{
        "ObjectInverseOf": "p",
        "ObjectPropertyChain": "h",
        "Variable": "v",
        "Body": "B",
        "Head": "H",
        "Annotation": "A",
    },
}
_N, _C, _R, _P, _I, _X = "[nCOEDT]", "[nCc]", "[nTr]", "[nOEDp]", "[nIb]", "[nIblv]"
_CLASSES, _PROPERTIES = (f"{_C}+", "class expressions"), (f"{_P}+", "properties")
_ASSERTION = (f"{_P}{_I}{_I}", "a property and two individuals")
_OF_A_VALUE = (f"{_N}{_I}l", "a property, an individual and a literal")
# The parts of each construct, as a pattern of those letters and in words.
FORMS = {
    **dict.fromkeys([*ENTITIES, "Variable", "Import"], ("n", "an IRI")),
    "Ontology": ("n{0,2}", "at most two IRIs before its axioms"),
    "Declaration": ("[COEIDT]", "an entity, such as Class(…)"),
    "Annotation": (f"{_N}[nbl]", "a property and a value"),
    "AnnotationAssertion": (f"{_N}[nb][nbl]", "a property, a subject and a value"),
    **dict.fromkeys(["ObjectIntersectionOf", "ObjectUnionOf", "EquivalentClasses", "DisjointClasses"], _CLASSES),
    **dict.fromkeys(["DataIntersectionOf", "DataUnionOf"], (f"{_R}+", "data ranges")),
    **dict.fromkeys(["ObjectOneOf", "SameIndividual", "DifferentIndividuals"], (f"{_I}+", "individuals")),
    "DataOneOf": ("l+", "literals"),
    "ObjectComplementOf": (_C, "a class expression"),
    "DataComplementOf": (_R, "a data range"),
    "DatatypeRestriction": (f"{_N}(nl)+", "a datatype, and then each facet with its value"),
    "DatatypeDefinition": (f"{_N}{_R}", "a datatype and a data range"),
    **dict.fromkeys(["ObjectInverseOf", "ObjectHasSelf", *CHARACTERISTICS], (_P, "a property")),
    **dict.fromkeys(
        [
            "ObjectSomeValuesFrom",
            "ObjectAllValuesFrom",
            "ObjectPropertyDomain",
            "ObjectPropertyRange",
            "DataPropertyDomain",
        ],
        (f"{_P}{_C}", "a property and a class expression"),
    ),
    **dict.fromkeys(["DataSomeValuesFrom", "DataAllValuesFrom"], (f"{_N}+{_R}", "a property and a data range")),
    "DataPropertyRange": (f"{_N}{_R}", "a property and a data range"),
    "ObjectHasValue": (f"{_P}{_I}", "a property and an individual"),
    "DataHasValue": (f"{_N}l", "a property and a literal"),
    **{
        name: (f"#{_P}{_C if name[0] == 'O' else _R}?", "a number, a property and perhaps a filler")
        for name in COUNTING
    },
    "SubClassOf": (f"{_C}{_C}", "two class expressions"),
    "DisjointUnion": (f"{_N}{_C}+", "a class and its parts"),
    "HasKey": (f"{_C}{_P}+", "a class expression and properties"),
    **{f"{kind}{sort}Properties": _PROPERTIES for kind in ("Equivalent", "Disjoint") for sort in _KINDS},
    "ObjectPropertyChain": _PROPERTIES,
    "SubObjectPropertyOf": (f"[nOph]{_P}", "a property or a chain, and a property"),
    **dict.fromkeys(
        ["SubDataPropertyOf", "SubAnnotationPropertyOf", "InverseObjectProperties"], (_P * 2, "two properties")
    ),
    **dict.fromkeys(["AnnotationPropertyDomain", "AnnotationPropertyRange"], (_N * 2, "a property and an IRI")),
    "ClassAssertion": (f"{_C}{_I}", "a class expression and an individual"),
    **dict.fromkeys(["ObjectPropertyAssertion", "NegativeObjectPropertyAssertion"], _ASSERTION),
    **dict.fromkeys(["DataPropertyAssertion", "NegativeDataPropertyAssertion"], _OF_A_VALUE),
    "DLSafeRule": ("BH", "a Body and a Head"),
    **dict.fromkeys(["Body", "Head"], ("t*", "atoms")),
    "BuiltInAtom": (f"n{_X}*", "an IRI and its arguments"),
    **{name: (f"[nCOIDTblvcrp]{_X * (len(at) - 1)}", f"{len(at)} parts") for name, (_, at) in ATOMS.items()},
}
