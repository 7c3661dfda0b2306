"""The facts that a tableau starts from."""

from collections.abc import Callable
from dataclasses import dataclass, field

from quadchase.owl_dl.ontology.concepts import Role
from quadchase.owl_dl.ontology.expressions import Triple
from quadchase.owl_dl.tableau.graph import NONE, CompletionGraph
from quadchase.owl_dl.tableau.matching import SAME, TYPE, ends
from quadchase.terms import OWL, QC, Term


@dataclass
class Assertions:
    """The tableau reasons about the `members`. Other individuals only lend them their facts.

    Those in `copied` also stand for others with the same facts, which are left out.
    """

    members: set[Term] = field(default_factory=set)
    triples: list[Triple] = field(default_factory=list)
    copied: set[Term] = field(default_factory=set)

    def enter(self, graph: CompletionGraph, tick: Callable[[], None]) -> None:
        ontology = graph.index.ontology
        # No model is empty.
        for member in sorted(self.members) or [QC.somebody]:
            graph.root(member)
        for member, name in ontology.nominals.items():
            graph.add(graph.root(member, frozen=True), name, NONE)
        terms = dict.fromkeys(term for triple in self.triples for term in ends(triple))
        nodes = {term: graph.root(term, frozen=True) for term in terms}
        roles = {p: graph.index.number(Role(p)) for p in dict.fromkeys(p for _, p, _ in self.triples)}
        for s, p, o in self.triples:
            tick()
            if p == TYPE:
                graph.add(nodes[s], o, NONE)
            elif p != SAME:
                graph.link(nodes[s], roles[p], nodes[o], NONE)
        different = OWL.differentFrom
        pairs = [(s, o) for s, p, o in self.triples if p == different]
        for key, names in enumerate(pairs, len(ontology.different)):
            for name in names:
                graph.separate(graph.root(name), key, NONE)
        for node in list(graph.roots.values()):
            for key in ontology.apart.get(node.name or "", ()):
                graph.separate(node, key, NONE)
        for s, p, o in self.triples:
            if p == SAME:
                graph.merge(graph.find(nodes[s])[0], graph.find(nodes[o])[0], NONE)
