"""The classes that can have no member, for the listing of contexts."""

from collections.abc import Collection
from typing import NamedTuple

from quadchase.owl_dl.classifying.pairs import Pairs
from quadchase.owl_dl.deciding.budget import Budget
from quadchase.owl_dl.deciding.knowledge import Knowledge
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, RDFS, Term, plain


class Unsatisfiable(NamedTuple):
    """The IRIs of those that are known. Without `are_all`, there may be more."""

    names: tuple[str, ...] = ()
    are_all: bool = True


def unsatisfiable(snapshot: Snapshot, graphs: Collection[Term], seconds: float) -> dict[Term, Unsatisfiable]:
    """For some contexts with the regime owl-dl. An inconsistent one is not classified."""
    knowledge, budget = Knowledge(snapshot), Budget(seconds, snapshot.session.deadline)
    found: dict[Term, Unsatisfiable] = {}
    shared: dict[object, Unsatisfiable] = {}
    for graph, ontology in budget.shared(knowledge.ontologies.of(set(graphs) & set(knowledge.contexts)).items()):
        key = (ontology, graph if ontology.has_nominals else None)
        if knowledge.verdict(graph).consistent is False or (key not in shared and budget.over):
            found[graph] = Unsatisfiable(are_all=False)
            continue
        if key not in shared:
            with knowledge.asking(graph, budget) as questions:
                names = {name for name, _ in Pairs(questions, ontology.named).of(None, RDFS.subClassOf, OWL.Nothing)}
            shared[key] = Unsatisfiable(tuple(sorted(map(plain, names & ontology.named))), not questions.reasons)
        found[graph] = shared[key]._replace(
            are_all=shared[key].are_all and not knowledge.doubt_about_classes(graph, [])
        )
    return found
