"""The axioms of an ontology, filed under the class or the role whose facts set them off."""

import threading
from collections import defaultdict
from functools import cached_property, lru_cache

from quadchase import datatypes
from quadchase.owl_dl.ontology.axioms import ANY, AtLeast, AtMost, Inclusion, Looping, Ontology, Universal, hidden_class
from quadchase.owl_dl.ontology.concepts import Role
from quadchase.terms import Term, split_literal


class Index:
    """A role is a number here, and `role ^ 1` is its inverse."""

    def __init__(self, ontology: Ontology) -> None:
        self.ontology = ontology
        self._numbers: dict[Term, int] = {}
        self._roles: list[Term] = []
        self._numbering = threading.Lock()
        self._above: dict[int, list[int]] = {}
        self._ranges: dict[Term, tuple[list[Term], list[Term]]] = {}
        self.inclusions: dict[Term, list[tuple[tuple[Term, ...], tuple[Term, ...]]]] = defaultdict(list)
        self.universals: dict[Term, dict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
        self.spreading: dict[int, dict[Term, list[Term]]] = defaultdict(lambda: defaultdict(list))
        self.wants: dict[Term, list[tuple[AtLeast, int]]] = defaultdict(list)
        # Under the subject, the role and the filler.
        self.limits: dict[Term, list[tuple[AtMost, int]]] = defaultdict(list)
        self.limiting: dict[int, list[AtMost]] = defaultdict(list)
        self.counting: dict[Term, list[tuple[AtMost, int]]] = defaultdict(list)
        self.loops: dict[Term, list[int]] = defaultdict(list)
        self.looping: dict[int, list[Term]] = defaultdict(list)
        self.disjoint: dict[int, list[int]] = defaultdict(list)
        self.value_of = lru_cache(4096)(datatypes.value_of)
        self.nominal_values = set(map(self.value_of, ontology.nominals)) - {None}
        for axiom in ontology.axioms:
            self._file(axiom)
        for one, other in ontology.disjoint_roles:
            self.disjoint[self.number(one)].append(self.number(other))
            self.disjoint[self.number(other)].append(self.number(one))

    def number(self, role: Role) -> int:
        if role.name not in self._numbers:
            with self._numbering:  # Readers share an index.
                if role.name not in self._numbers:
                    self._roles.append(role.name)
                    self._numbers[role.name] = 2 * len(self._numbers)
        return self._numbers[role.name] + role.inverse

    def _file(self, axiom: Inclusion | Universal | AtLeast | AtMost | Looping) -> None:
        if isinstance(axiom, Inclusion):
            for name in axiom.body:
                self.inclusions[name].append((axiom.body, axiom.head))
            return
        role = self.number(axiom.role)
        if isinstance(axiom, Universal):
            paths = self.ontology.paths
            # A range needs no help with transitivity: the last edge of a path has the role too.
            if paths.has_chains(axiom.role) or not (paths.is_simple(axiom.role) or axiom.subject == ANY):
                self._spread_along_paths(axiom)
            else:
                self._spread(axiom.subject, role, axiom.filler)
        elif isinstance(axiom, AtLeast):
            self.wants[axiom.subject].append((axiom, role))
        elif isinstance(axiom, AtMost):
            self.limits[axiom.subject].append((axiom, role))
            self.limiting[role].append(axiom)
            self.counting[axiom.filler].append((axiom, role))
        elif axiom.recognising:
            self.looping[role].append(axiom.subject)
            self.looping[role ^ 1].append(axiom.subject)
        else:
            self.loops[axiom.subject].append(role)

    def _spread_along_paths(self, axiom: Universal) -> None:
        """A path that implies the role is no edge, so a hidden class for each state carries the duty along it."""
        automaton, role = self.ontology.paths.of(axiom.role), self.number(axiom.role)
        carriers = [
            hidden_class(f"along {role} {state} {axiom.filler}") if steps else axiom.filler
            for state, steps in enumerate(automaton.steps)
        ]
        for subject, steps in [(axiom.subject, automaton.steps[0]), *zip(carriers, automaton.steps, strict=True)]:
            for step, target in steps:
                self._spread(subject, self.number(step), carriers[target])
        for carrier in {carriers[state] for state in automaton.finals} - {axiom.filler}:
            self.inclusions[carrier] = [((carrier,), (axiom.filler,))]

    def ranges_of(self, name: Term) -> tuple[list[Term], list[Term]]:
        """The datatypes that a literal is in, and those that it is not in."""
        if name not in self._ranges:
            ontology, value = self.ontology, datatypes.value_of(name)
            inside = [one for one, values in ontology.ranges.items() if value and values.holds(value)]
            is_known = value or datatypes.ill_typed(name)
            outside = [one for one in ontology.ranges if is_known and one not in inside]
            own = split_literal(name).datatype
            self._ranges[name] = (inside + [own] * (own in ontology.datatypes and not is_known), outside)
        return self._ranges[name]

    def _spread(self, subject: Term, role: int, filler: Term) -> None:
        if filler not in self.universals[subject][role]:
            self.universals[subject][role].append(filler)
            self.spreading[role][subject].append(filler)

    def role(self, number: int) -> Role:
        return Role(self._roles[number >> 1], bool(number & 1))

    def above(self, role: int) -> list[int]:
        if role not in self._above:
            self._above[role] = [self.number(one) for one in self.ontology.above(self.role(role))]
        return self._above[role]

    @cached_property
    def costs(self) -> dict[Term, int]:
        """How much work a class brings, so that the cheapest alternative is tried first."""
        found = dict.fromkeys([*self.wants, *self.ontology.members], 2)
        for name, inclusions in self.inclusions.items():
            if any(len(body) == 1 and not found.keys().isdisjoint(head) for body, head in inclusions):
                found.setdefault(name, 1)
        return found
