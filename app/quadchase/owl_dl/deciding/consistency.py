"""Consistency under owl-dl. Only where the upper bound has a clash can there be one, and the tableau looks there."""

from collections.abc import Mapping

from quadchase.chase import clashes
from quadchase.owl_dl.deciding import verdicts
from quadchase.owl_dl.deciding.bridge_flow import Flow
from quadchase.owl_dl.deciding.budget import Budget
from quadchase.owl_dl.deciding.decider import Decider
from quadchase.owl_dl.deciding.doubts import Doubts
from quadchase.owl_dl.deciding.verdicts import Consistency
from quadchase.owl_dl.ontology.stored import Ontologies
from quadchase.owl_dl.upper_bound.gap import Gap
from quadchase.store.context_ids import TautologyCopy
from quadchase.store.snapshot import Snapshot
from quadchase.terms import QC, Term

TABLEAU = QC["rule:tableau"]


def judge(
    snapshot: Snapshot,
    ontologies: Ontologies,
    budget: Budget,
    suspects: Mapping[Term, set[int]],
    before: Mapping[Term, Consistency],
) -> set[int]:
    """Check each context around its suspect terms, and record the verdicts. Returns the ids of those that clash.

    `before` has the verdicts that still hold of the rest of each context.
    """
    configuration, ids = snapshot.configuration, snapshot.dictionary
    clashing = set(snapshot.session.column(f"SELECT DISTINCT {TautologyCopy.original_sql()} FROM clashes"))
    gap = Gap(snapshot) if any(suspects.values()) else None
    flow = gap and Flow(snapshot, gap, ontologies)
    found, new = {}, set()
    for graph, terms in budget.shared(suspects.items()):
        bounded, old = configuration.settings_of(graph).bounded, before.get(graph, Consistency())
        unhandled = tuple(one.reason for one in ontologies[graph].unhandled) if bounded else ()
        is_in_doubt = unhandled and Doubts.of(snapshot, graph, ontologies[graph], lambda: gap or Gap(snapshot)).active
        consistent = None if is_in_doubt else old.consistent
        if ids[graph] in clashing:
            consistent = False
        elif terms and gap and flow:
            decider = Decider(snapshot, graph, ontologies[graph], gap, budget) if bounded and not budget.over else None
            holds, triples = decider.check(terms) if decider else (None, [])
            if holds is False:
                clashes.record(snapshot, graph, TABLEAU, triples)
                new.add(ids[graph])
            consistent = False if holds is False else consistent if holds and flow.is_exact(graph) else None
        found[graph] = Consistency(consistent, old.suspect or bool(terms), unhandled)
    verdicts.write(snapshot, found)
    return new
