"""The OWL 2 conformance tests of the direct semantics under owl-dl. A verdict may be undecided, but never wrong."""

import pyoxigraph as ox
import pytest
import rdflib

from denials import Denials
from owl_suite import TEST, cases, ontology
from quadchase import QuadSystem
from support import PREFIXES, ROOT, needs_data

pytestmark = needs_data


# A list that the suite leaves malformed, and the top property.
OUTSIDE = {"New-Feature-Rational-002", "New-Feature-Rational-003", "New-Feature-TopObjectProperty-001"}
# Counts in the hundreds, or counts that multiply through nominals.
COUNTING = {f"WebOnt-description-logic-{number}" for number in (903, 906, 907, 909, 910)}
# The search outlasts a budget of 3 seconds.
HARD = {
    *(f"WebOnt-description-logic-{number}" for number in (202, 203, 206, 208, 209, 661, 662, 663, 664)),
    "WebOnt-I5.21-002",
}
UNDECIDED = OUTSIDE | COUNTING | HARD
# rdflib, which reads the suite for these tests, cannot parse it.
UNREADABLE = "FS2RDF-literals-ar"


def selected():
    """Every twentieth case runs by default."""
    found = []
    for name, case in cases(TEST.species, TEST.DL):
        semantics = {one.identifier for one in case.objects(TEST.semantics)}
        status = case.value(TEST.status)
        if TEST.DIRECT in semantics and not (status and status.identifier == TEST.Rejected) and name != UNREADABLE:
            slow = len(found) % 20 or name in HARD | COUNTING or "miscellaneous" in name
            found.append(pytest.param(name, case, id=name, marks=[pytest.mark.slow] * bool(slow)))
    return found


def consistencies(documents, budget):
    """Each document is a context, with blank nodes of its own."""
    quads = [
        f"{quad.triple} <x:{number}> .\n"
        for number, text in enumerate(documents)
        for quad in ox.parse(text, ox.RdfFormat.TURTLE, base_iri="http://example.org/", rename_blank_nodes=True)
    ]
    with QuadSystem(regime="owl-dl", budget=budget) as system:
        system.load_data("".join(quads), "nquads")
        found = {context.graph: context.consistent for context in system.contexts()}
    return [found.get(f"x:{number}", True) for number in range(len(documents))]


def verdicts(case, budget):
    """Pairs of what was found and what is right."""
    kinds = {kind.identifier for kind in case.objects(rdflib.RDF.type)}
    imported = [ontology(one, "Input") for one in case.objects(TEST.importedOntology)]
    premise = "\n".join([ontology(case, "Premise"), *imported])
    role = "Conclusion" if TEST.PositiveEntailmentTest in kinds else "NonConclusion"
    conclusion = ontology(case, role)
    denials = list(Denials(conclusion, premise)) if conclusion else []
    consistent, *denied = consistencies([premise, *(f"{premise}\n{PREFIXES} {one}" for one in denials)], budget)
    found = [(consistent, TEST.InconsistencyTest not in kinds)]
    if conclusion:
        found.append((False if True in denied else None if None in denied else True, role == "Conclusion"))
    return found


@pytest.mark.parametrize(("name", "case"), selected())
def test_owl(name, case):
    may_be_open = name in UNDECIDED
    for found, right in verdicts(case, 3 if may_be_open else 240):
        assert found == right or (found is None and may_be_open)


def test_the_docs_count_the_cases():
    names = {one.id for one in selected()}
    assert names > UNDECIDED
    assert f"| {len(names - UNDECIDED)} of {len(names)} |" in (ROOT / "docs/conformance.md").read_text()
