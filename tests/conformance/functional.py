"""OWL's functional syntax as Turtle, for the constructs of the few RL tests that come in no RDF syntax."""

import re

from support import PREFIXES

TRIPLES = {
    "Declaration": "{0} .",
    "Class": "{0} a owl:Class",
    "ObjectProperty": "{0} a owl:ObjectProperty",
    "DataProperty": "{0} a owl:DatatypeProperty",
    "NamedIndividual": "{0} a owl:NamedIndividual",
    "SubClassOf": "{0} rdfs:subClassOf {1} .",
    "DisjointClasses": "{0} owl:disjointWith {1} .",
    "DisjointObjectProperties": "{0} owl:propertyDisjointWith {1} .",
    "ObjectPropertyDomain": "{0} rdfs:domain {1} .",
    "ObjectPropertyRange": "{0} rdfs:range {1} .",
    "DataPropertyRange": "{0} rdfs:range {1} .",
    "FunctionalDataProperty": "{0} a owl:FunctionalProperty .",
    "TransitiveObjectProperty": "{0} a owl:TransitiveProperty .",
    "ObjectPropertyChain": "({all})",
    "SubObjectPropertyOf": "{1} owl:propertyChainAxiom {0} .",
    "ClassAssertion": "{1} a {0} .",
    "DataPropertyAssertion": "{1} {0} {2} .",
    "DataHasValue": "[ a owl:Restriction ; owl:onProperty {0} ; owl:hasValue {1} ]",
    "ObjectOneOf": "[ a owl:Class ; owl:oneOf ({all}) ]",
    "Ontology": "{all}",
}


def to_turtle(text):
    stack = [[]]
    for token in re.findall(r"\w+\s*\(|\)|[^\s()]+", text[text.index("Ontology") :]):
        if token.endswith("("):
            stack.append([TRIPLES[token[:-1].strip()]])
        elif token == ")":
            template, *arguments = stack.pop()
            stack[-1].append(template.format(*arguments, all=" ".join(arguments)))
        else:
            stack[-1].append(token)
    return PREFIXES + stack[0][0]
