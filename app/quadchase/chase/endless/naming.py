"""Names rules for people: a bridge rule by its place, and a regime's rule by the axiom that sets it to work."""

from collections.abc import Mapping

from quadchase.chase.clashes import rule_label
from quadchase.logic.configuration import Configuration
from quadchase.sql.scans import Atom, Slot
from quadchase.store.layout import ScratchGraph
from quadchase.syntax.algebra import Var
from quadchase.terms import OWL, QC, RDF, Term, is_blank

_ADJECTIVES = {
    OWL.FunctionalProperty: "functional",
    OWL.InverseFunctionalProperty: "inverse functional",
    OWL.TransitiveProperty: "transitive",
    OWL.SymmetricProperty: "symmetric",
    OWL.AsymmetricProperty: "asymmetric",
    OWL.IrreflexiveProperty: "irreflexive",
}
# By how the names of their rules begin. The rules read these axioms from lists, which say little when they are shown.
_OF_LISTS = {
    "prp-spo2": OWL.propertyChainAxiom,
    "prp-key": OWL.hasKey,
    "prp-adp": OWL.AllDisjointProperties,
    "cax-adc": OWL.AllDisjointClasses,
    "cls-int": OWL.intersectionOf,
    "cls-uni": OWL.unionOf,
}


class Naming:
    """`texts` has the terms of the ids that it will be shown."""

    def __init__(self, configuration: Configuration, texts: Mapping[int, Term]) -> None:
        self._configuration = configuration
        self._texts = texts

    def _term(self, slot: Slot | None) -> str:
        term = self._texts.get(slot) if isinstance(slot, int) else None
        return "[]" if term is None or is_blank(term) else self._configuration.spelled(term)

    def quad(self, s: int, p: int, o: int, g: int) -> str:
        return f"{self._term(s)} {self._term(p)} {self._term(o)} in {self._configuration.spelled(self._texts[g])}"

    def bridge(self, key: str, values: Mapping[Var, int]) -> str:
        terms = {var: self._term(term) for var, term in values.items() if var.name[0] != "#"}
        words = [f"{var} = {term}" for var, term in terms.items() if term != "[]"]
        return self._configuration.place_of(key) + (f" (with {', '.join(words)})" if words else "")

    def axiom(self, rule: Term, axioms: tuple[Atom, ...], values: Mapping[Var, int], context: int | None) -> str:
        place = ""
        if context is not None:
            place = f" in {self._configuration.spelled(self._texts[context])}"
        label = rule_label(rule)
        about = ", ".join(dict.fromkeys(word for word in map(self._term, values.values()) if word != "[]"))
        about = about and f" about {about}"
        if listed := next((term for start, term in _OF_LISTS.items() if label.startswith(start)), None):
            return f"an {self._configuration.spelled(listed)} axiom{about}{place}"
        if not values and (kinds := [self._kind(atom) for atom in axioms if atom.scratch_graph == ScratchGraph.NONE]):
            return f"an axiom with {' and '.join(dict.fromkeys(kinds))}"
        if stated := [self._triple(atom) for atom in axioms if atom.scratch_graph == ScratchGraph.NONE]:
            if len(stated) > 1 and all(one.startswith("[] ") for one in stated):
                stated = [f"[ {' ; '.join(one.removeprefix('[] ') for one in stated)} ]".replace(" [] ", " … ")]
            return f'the axiom "{" . ".join(stated)}"{place}'
        if any(self._texts.get(atom.p) in (QC.equals, QC.leads) for atom in axioms if isinstance(atom.p, int)):
            return f"an owl:sameAs fact{place}"
        return f"the regime's rule {label}{about}{place}"

    def _kind(self, atom: Atom) -> str:
        is_typing = isinstance(atom.p, int) and self._texts[atom.p] == RDF.type
        return self._term(atom.o if is_typing else atom.p)

    def _triple(self, atom: Atom) -> str:
        p, o = (self._texts.get(slot) if isinstance(slot, int) else None for slot in (atom.p, atom.o))
        if p == RDF.type and o in _ADJECTIVES:
            return f"{self._term(atom.s)} is {_ADJECTIVES[o]}"
        return f"{self._term(atom.s)} {'a' if p == RDF.type else self._term(atom.p)} {self._term(atom.o)}"
