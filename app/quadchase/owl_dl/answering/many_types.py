"""Decides many tuples of one pattern for rdf:type. Individuals with the same facts are asked about once."""

from collections import defaultdict

from quadchase.owl_dl.answering.gap_matches import Tuples
from quadchase.owl_dl.deciding.budget import Budget
from quadchase.owl_dl.deciding.decider import Decider
from quadchase.owl_dl.deciding.knowledge import Knowledge
from quadchase.owl_dl.deciding.lineage import Lineage
from quadchase.owl_dl.deciding.tasks import type_goal
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import RDF, Term

# With fewer, finding the twins first would not pay.
MANY = 2000


def are_many_types(snapshot: Snapshot, knowledge: Knowledge, quads: list[a.Quad], tuples: Tuples) -> bool:
    """Whether each tuple is one fact of an owl-dl context, which no bridge rule can conclude from the gap."""
    if tuples.size < MANY or len(quads) != 1 or quads[0].p != RDF.type or knowledge.flow.arriving(quads[0].g):
        return False
    is_shown = quads[0].s in tuples.columns and tuples.columns.keys() >= set(quads[0].variables)
    return is_shown and all(snapshot.configuration.settings_of(graph).bounded for graph in knowledge.gap.symbols)


def decide_types(
    snapshot: Snapshot, knowledge: Knowledge, lineage: Lineage, quad: a.Quad, tuples: Tuples, budget: Budget
) -> dict[int, bool]:
    """The verdicts by the tuples' numbers. The lineage tells why any is missing."""
    ids = snapshot.dictionary.find(node for node in quad if isinstance(node, str))
    g, s, _, o = (tuples.columns[node] if isinstance(node, a.Var) else f"{ids[node]}::BIGINT" for node in quad)
    rows = snapshot.session.rows(f"SELECT {g}, {s}, list(number), list({o}) FROM {tuples.table} GROUP BY ALL")
    text = snapshot.dictionary.texts({term for *own, _, classes in rows for term in (*own, *classes)})
    by_graph: dict[Term, dict[int, tuple[list[int], list[int]]]] = defaultdict(dict)
    for graph, member, numbers, classes in rows:
        by_graph[text[graph]][member] = (numbers, classes)
    verdicts: dict[int, bool] = {}
    for graph, members in budget.shared(by_graph.items()):
        decider = Decider(snapshot, graph, knowledge.ontologies[graph], knowledge.gap, budget)
        kinds = set[int]().union(*(classes for _, classes in members.values()))
        twins = decider.twins({text[member]: member for member in members}, [text[kind] for kind in kinds])
        asked: dict[Term, set[int]] = defaultdict(set)
        for member, (_, classes) in members.items():
            asked[twins[text[member]]].update(classes)
        numbers_of = snapshot.dictionary.find(asked)
        goals = {(name, kind): type_goal(name, text[kind]) for name, own in asked.items() for kind in own}
        known = lineage.decided_in(graph, {goal: {numbers_of[name]} for (name, _), goal in goals.items()})
        holds = {pair: known[goal] for pair, goal in goals.items() if goal in known}
        for member, own in members.items():
            twin = twins[text[member]]
            verdicts.update(
                (number, holds[twin, kind]) for number, kind in zip(*own, strict=True) if (twin, kind) in holds
            )
    return verdicts
