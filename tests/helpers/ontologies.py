"""Seeded random ontologies and tree-shaped queries, in OWL's functional syntax."""

import random

CLASSES = [":A", ":B", ":C", ":D"]
INDIVIDUALS = [":a", ":b", ":c", ":d", ":e"]
VALUES = ['"1"^^xsd:integer', '"-2"^^xsd:integer', '"x"', '"true"^^xsd:boolean']
DATATYPES = ["xsd:integer", "xsd:nonNegativeInteger", "xsd:string", "xsd:boolean", "rdfs:Literal"]
# I: inverse roles, Q: counting, O: nominals, D: values, R: loops and disjoint roles, C: chains, K: keys, F: facets.
LOGICS = ["IQ", "OQ", "OI", "IQD", "IQR", "IQC", "OIC", "QKF", "OIQ"]
DAY = '"2020-01-0{}T00:00:00Z"^^xsd:dateTime'.format
NUMBER = '"{}"^^xsd:integer'.format


class Random(random.Random):
    def __init__(self, seed, logic):
        super().__init__(f"{seed} {logic}")
        self.logic = logic

    def role(self, simple=False):
        """:t is transitive, if anything is, and no role includes it."""
        name = self.choice([":r", ":r", ":s"] if simple else [":r", ":r", ":s", ":t"])
        return f"ObjectInverseOf({name})" if "I" in self.logic and self.random() < 0.3 else name

    def value(self):
        return self.choice(
            [NUMBER(self.randint(0, 4))] * 4 + [DAY(self.randint(1, 3)), f'"{"a" * self.randint(0, 3)}"']
        )

    def data_range(self):
        low, high = (self.choice([f"xsd:{end}Inclusive", f"xsd:{end}Exclusive"]) for end in ("min", "max"))
        start = self.randint(0, 3)
        facets = [
            f"xsd:integer {low} {NUMBER(start)}",
            f"xsd:integer {high} {NUMBER(start)}",
            *[f"xsd:integer {low} {NUMBER(start)} {high} {NUMBER(start + self.randint(1, 3))}"] * 3,
            f"xsd:decimal {low} {NUMBER(start)} {high} {NUMBER(start + 1)}",
            f"xsd:dateTime {self.choice([low, high])} {DAY(self.randint(1, 3))}",
            f"xsd:string xsd:{self.choice(['minLength', 'maxLength'])} {NUMBER(start)}",
        ]
        return f"DatatypeRestriction({self.choice(facets)})"

    def chain(self):
        """Only :t is implied by a chain, so that the chains are regular."""
        one, other = self.role(simple=True), self.role(simple=True)
        steps = self.choice([f"{one} {other}"] * 2 + [f"{one} :t", f":t {one}", f"{one} {other} :r"])
        return f"SubObjectPropertyOf(ObjectPropertyChain({steps}) :t)"

    def key(self):
        return f"HasKey({self.choice(CLASSES)} {self.choice(['() (:v)', '(:r) ()', '(:s) (:v)'])})"

    def concept(self, depth):
        if depth == 0 or self.random() < 0.25:
            return self.choice(CLASSES)
        one, other = self.concept(depth - 1), self.concept(depth - 1)
        some = f"ObjectSomeValuesFrom({self.role()} {one})"
        options = [some, some, f"ObjectAllValuesFrom({self.role()} {one})", f"ObjectComplementOf({one})"]
        options += [f"ObjectUnionOf({one} {other})", f"ObjectIntersectionOf({one} {other})"] * (one != other)
        if "Q" in self.logic:
            counted = f"{self.role(simple=True)} {self.choice([one, ''])})"
            options += [f"ObjectMaxCardinality({self.randint(1, 2)} {counted}", f"ObjectMinCardinality(2 {counted}"]
            options += [f"ObjectExactCardinality({self.randint(1, 2)} {counted}"]
        if "O" in self.logic:
            names = " ".join(self.sample(INDIVIDUALS, self.randint(1, 2)))
            options += [f"ObjectOneOf({names})", f"ObjectHasValue({self.role()} {self.choice(INDIVIDUALS)})"]
        if "D" in self.logic:
            kind, value = self.choice(DATATYPES), self.choice(VALUES)
            options += [f"DataSomeValuesFrom(:v {kind})", f"DataAllValuesFrom(:v {kind})", f"DataHasValue(:v {value})"]
            options += ["DataMaxCardinality(1 :v)", "DataMinCardinality(2 :v)"]
        if "F" in self.logic:
            kind, value = self.data_range(), self.value()
            options += [f"DataSomeValuesFrom(:v {kind})", f"DataAllValuesFrom(:v {self.data_range()})"] * 2
            options += [f"DataHasValue(:v {value})", "DataMaxCardinality(1 :v)", f"DataMinCardinality(2 :v {kind})"]
        if "C" in self.logic:
            options += [f"ObjectSomeValuesFrom(:t {one})", f"ObjectAllValuesFrom(:t {one})"]
        if "R" in self.logic:
            options += [f"ObjectHasSelf({self.choice([':r', ':s'])})"]
        return self.choice(options)

    def axiom(self):
        name = self.choice(CLASSES)
        options = [
            *[f"SubClassOf({name} {self.concept(2)})"] * 4,
            *[f"SubClassOf({self.concept(2)} {name})"] * 3,
            f"SubClassOf({self.concept(1)} {self.concept(1)})",
            f"EquivalentClasses({name} {self.concept(1)})",
            f"ObjectPropertyRange({self.role()} {self.concept(1)})",
            f"SubObjectPropertyOf({self.role(simple=True)} {self.role()})",
            "TransitiveObjectProperty(:t)",
        ]
        options += [f"FunctionalObjectProperty({self.role(simple=True)})"] * ("Q" in self.logic)
        options += ["DisjointObjectProperties(:r :s)", "AsymmetricObjectProperty(:s)"] * ("R" in self.logic)
        return self.choice(options)

    def assertion(self):
        one, other = self.sample(INDIVIDUALS, 2)
        options = [
            *[f"ClassAssertion({self.choice(CLASSES)} {one})"] * 5,
            f"ClassAssertion({self.concept(1)} {one})",
            *[f"ObjectPropertyAssertion({self.choice([':r', ':r', ':s', ':t'])} {one} {other})"] * 5,
            f"{self.choice(['DifferentIndividuals'] * 3 + ['SameIndividual'])}({one} {other})",
        ]
        if "F" in self.logic:
            options += [f"DataPropertyAssertion(:v {one} {self.value()})"] * 4
        return self.choice(
            options + [f"DataPropertyAssertion(:v {one} {self.choice(VALUES)})"] * 3 * ("D" in self.logic)
        )

    def ontology(self):
        names = [f"Declaration(NamedIndividual({name}))" for name in INDIVIDUALS]
        axioms = [self.axiom() for _ in range(self.randint(3, 6))]
        axioms += [self.chain() for _ in range(self.randint(1, 2))] if "C" in self.logic else []
        axioms += [self.key()] if "K" in self.logic else []
        return [*names, *axioms, *(self.assertion() for _ in range(self.randint(4, 9)))]

    def tree(self, node="?x", depth=2):
        """A pattern from this node down, and the class of the nodes at which it matches."""
        patterns, concepts = [], []
        if depth == 0 or self.random() < 0.5:
            concepts.append(self.choice(CLASSES))
            patterns.append(f"{node} a {concepts[0]} .")
        for number in range(self.randint(not patterns, 2) if depth else 0):
            name, inverse = self.choice([":r", ":s"]), self.random() < 0.3
            pattern, concept = self.tree(f"{node}{number}", self.randrange(depth))
            patterns.append(f"{node} {'^' * inverse}{name} {node}{number} . {pattern}")
            concepts.append(f"ObjectSomeValuesFrom({f'ObjectInverseOf({name})' if inverse else name} {concept})")
        return " ".join(patterns), f"ObjectIntersectionOf({' '.join(concepts)})" if len(
            set(concepts)
        ) > 1 else concepts[0]

    def query(self):
        (pattern, concept), (other, second) = self.tree(), self.tree(depth=1)
        if self.random() < 0.6 or concept == second:
            return pattern, concept
        return f"{{ {pattern} }} UNION {{ {other} }}", f"ObjectUnionOf({concept} {second})"
