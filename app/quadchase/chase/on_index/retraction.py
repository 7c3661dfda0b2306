"""Delete and rederive on the index. Unlike `chase.retraction`, it spares a fact that has another, older support."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from quadchase.chase.on_index.access import WIDTH
from quadchase.chase.on_index.conclusions import Conclusions
from quadchase.chase.on_index.filters import Row
from quadchase.chase.on_index.invention import invented, stored_nodes
from quadchase.chase.on_index.matching import Matching
from quadchase.chase.on_index.plans import Plan
from quadchase.store import levels
from quadchase.store.index.runs import Record
from quadchase.store.layout import Level, Provenance
from quadchase.store.outbox import Node


@dataclass
class Lost:
    """The facts and the nodes that deletions took out, until the chase rederives."""

    records: list[Record] = field(default_factory=list)
    nodes: list[Node] = field(default_factory=list)
    # Those of the facts that some match in the remaining ones may still conclude.
    hopeful: list[Record] = field(default_factory=list)

    def __add__(self, other: "Lost") -> "Lost":
        return Lost(self.records + other.records, self.nodes + other.nodes, self.hopeful + other.hopeful)


def _is_given(record: Record) -> bool:
    return levels.level_of(record.level) == Level.ASSERTED


def derived_of(matching: Matching, conclusions: Conclusions) -> tuple[list[Record], list[int]]:
    """Those of the conclusions that are stored and not given, and the nodes of the triggers that have fired."""
    nodes: list[int] = []
    for trigger in conclusions.triggers:
        labels = trigger.labels(matching.snapshot.dictionary)
        ids = tuple(matching.snapshot.dictionary.find(labels).values())
        if len(ids) == len(labels):
            nodes += ids
            conclusions.keys.update(dict.fromkeys(conclusions.of(trigger.rule, trigger.plan, [trigger.row + ids])))
    stored = (record for key in conclusions.keys if (record := matching.draft.get(*key)))
    return [record for record in stored if not _is_given(record)], nodes


def overdelete(matching: Matching, given: list[Record], nodes: Collection[int] = ()) -> Lost:
    """What must go with some facts and nodes, themselves included. It changes nothing."""
    lost, last, nodes = dict.fromkeys(given), given, {*nodes}
    hopeful = dict.fromkeys(given)
    while last:
        conclusions = Conclusions(matching)
        for entry, records in matching.rulebook.consequences.matched(last, matching.draft):
            conclusions.add(entry.rule, entry.plan, matching.from_facts(entry.plan, records))
        stored, theirs = derived_of(matching, conclusions)
        nodes.update(theirs)
        # A fact that is older than a lost premise has a support without it.
        oldest = min(0 if _is_given(record) else record.batch for record in last)
        doubted = [one for one in stored if one.batch > oldest and one not in lost]
        last = _unsupported(matching, doubted, lost, hopeful)
        lost.update(dict.fromkeys(last))
    return Lost(list(lost), stored_nodes(matching.snapshot, nodes), [one for one in hopeful if one in lost])


def _unsupported(
    matching: Matching, doubted: list[Record], lost: dict[Record, None], hopeful: dict[Record, None]
) -> list[Record]:
    """One that is spared is doubted again if a fact of its support is lost later. One with a younger one is hopeful."""
    left, is_useless = dict.fromkeys(doubted), matching.rulebook.levelling.is_useless
    for entry, records in matching.rulebook.supports.matched(doubted, matching.draft):
        clause = entry.rule.clause
        for goal in records:
            if goal not in left or (clause.provenance == Provenance.FROM_REGIME and is_useless(goal.g, goal.p, goal.o)):
                continue
            for row in matching.from_facts(entry.plan, [goal]):
                premises = list(_premises(matching, entry.plan, row))
                if lost.keys().isdisjoint(premises):
                    hopeful[goal] = None
                    # The nodes of a match may be missing, and only rederiving restores them.
                    if not clause.existentials and all(one.batch < goal.batch or _is_given(one) for one in premises):
                        del left[goal]
                        break
    return list(left)


def _premises(matching: Matching, plan: Plan, row: Row) -> Iterable[Record]:
    """The stored facts of a match that starts from a goal."""
    start = len(plan.prefix)
    for lookup in plan.lookups:
        start += WIDTH
        yield matching.reader(lookup.access).stored(row[start : start + WIDTH])


def supports(matching: Matching, lost: Lost) -> Conclusions:
    """Of the matches in what is left that conclude something which was taken out."""
    rulebook, conclusions = matching.rulebook, Conclusions(matching)
    for entry, records in rulebook.supports.matched(lost.hopeful, matching.draft):
        for goal in records:
            rows = iter(matching.from_facts(entry.plan, [goal]))
            if entry.rule.clause.existentials or len(entry.plan.heads) > 1:
                conclusions.add(entry.rule, entry.plan, rows)
            elif row := next(rows, None):
                conclusions.add(entry.rule, entry.plan, [row])
    mentioned = {term for record in lost.records for term in invented(record[1:4])}
    mentioned -= {node.id for node in lost.nodes}
    nodes = [*lost.nodes, *stored_nodes(matching.snapshot, mentioned)] if rulebook.inventing else []
    for key, frontier in {(node.clause, tuple(node.frontier)) for node in nodes}:
        if rule := rulebook.inventing.get(key):
            matching.spend(5)
            if row := next(iter(matching.from_values(rule.from_frontier, [frontier])), None):
                conclusions.add(rule, rule.from_frontier, [row])
    return conclusions
