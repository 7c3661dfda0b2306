"""Queries on random ontologies, each with the axioms by which HermiT can answer it."""

import functional
from ontologies import CLASSES, INDIVIDUALS


def turtle(axioms):
    return functional.to_turtle(f"Ontology({' '.join(axioms)})")


def questions(rng):
    """Each query, with its candidate rows and the axiom that denies each."""

    def outside(concept, name):
        return f"ClassAssertion(ObjectComplementOf({concept}) {name})"

    pairs = [(one, other) for one in INDIVIDUALS for other in INDIVIDUALS]
    yield (
        "?x ?c { ?x a ?c FILTER (?c != owl:NamedIndividual && isIRI(?c) && STRSTARTS(STR(?c), STR(:))) }",
        {(name, kind): outside(kind, name) for name in INDIVIDUALS for kind in CLASSES},
    )
    role = rng.choice([":r", ":s", ":t"])
    yield f"?x ?y {{ ?x {role} ?y }}", {(x, y): f"NegativeObjectPropertyAssertion({role} {x} {y})" for x, y in pairs}
    yield "?x ?y { ?x owl:sameAs ?y }", {(x, y): f"DifferentIndividuals({x} {y})" for x, y in pairs if x != y}
    for _ in range(4):
        pattern, concept = rng.query()
        yield f"?x {{ {pattern} }}", {(name,): outside(concept, name) for name in INDIVIDUALS}
    pattern, concept = rng.query()
    yield f"?yes {{ {{ {pattern} }} BIND (:yes AS ?yes) }}", {(":yes",): f"SubClassOf({concept} owl:Nothing)"}


def questions_about_classes():
    """The same for the hierarchy. A pair is denied by a fresh member of the first class."""
    pairs = [(one, other) for one in CLASSES for other in CLASSES if one != other]
    named = f"VALUES ?c {{ {' '.join(CLASSES)} }} VALUES ?d {{ {' '.join(CLASSES)} }} FILTER (?c != ?d)"

    def member(*concepts):
        return f"ClassAssertion(ObjectIntersectionOf(owl:Thing {' '.join(concepts)}) :fresh)"

    yield (
        f"?c ?d {{ ?c rdfs:subClassOf ?d {named} }}",
        {(c, d): member(c, f"ObjectComplementOf({d})") for c, d in pairs},
    )
    yield f"?c ?d {{ ?c owl:disjointWith ?d {named} }}", {(c, d): member(c, d) for c, d in pairs}
    yield (
        f"?c {{ ?c rdfs:subClassOf owl:Nothing VALUES ?c {{ {' '.join(CLASSES)} }} }}",
        {(name,): member(name) for name in CLASSES},
    )
