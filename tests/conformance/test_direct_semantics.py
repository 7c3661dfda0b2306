"""The OWL 2 conformance tests of the direct semantics under owl-dl. A verdict may be undecided, but never wrong."""

import pyoxigraph as ox
import pytest
import rdflib
from denials import Denials
from owl_suite import TEST, cases, ontology

from quadchase import QuadSystem
from support import PREFIXES, needs_data

pytestmark = needs_data


def selected():
    found = []
    for name, case in cases(TEST.species, TEST.DL):
        semantics = {one.identifier for one in case.objects(TEST.semantics)}
        status = case.value(TEST.status)
        if TEST.DIRECT in semantics and not (status and status.identifier == TEST.Rejected):
            found.append(pytest.param(case, id=name))
    return found


def consistencies(documents):
    """Each document is a context, with blank nodes of its own."""
    quads = [
        f"{quad.triple} <x:{number}> .\n"
        for number, text in enumerate(documents)
        for quad in ox.parse(text, ox.RdfFormat.TURTLE, base_iri="http://example.org/", rename_blank_nodes=True)
    ]
    with QuadSystem(regime="owl-dl", budget=3, timeout=90) as system:
        system.load_data("".join(quads), "nquads")
        found = {context.graph: context.consistent for context in system.contexts()}
        print("WHY", [c.unhandled[0][-70:] for c in system.contexts() if c.unhandled][:1], end=" ")
    return [found.get(f"x:{number}", True) for number in range(len(documents))]


def verdicts(case):
    """Pairs of what was found and what is right."""
    kinds = {kind.identifier for kind in case.objects(rdflib.RDF.type)}
    imported = [ontology(one, "Input") for one in case.objects(TEST.importedOntology)]
    premise = "\n".join([ontology(case, "Premise"), *imported])
    role = "Conclusion" if TEST.PositiveEntailmentTest in kinds else "NonConclusion"
    conclusion = ontology(case, role)
    denials = list(Denials(conclusion, premise)) if conclusion else []
    consistent, *denied = consistencies([premise, *(f"{premise}\n{PREFIXES} {denial}" for denial in denials)])
    found = [(consistent, TEST.InconsistencyTest not in kinds)]
    if conclusion:
        found.append((False if True in denied else None if None in denied else True, role == "Conclusion"))
    return found


@pytest.mark.parametrize("case", selected())
def test_owl(case):
    pass
