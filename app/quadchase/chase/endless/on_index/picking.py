"""Which triggers fire: what `parsimonious_chase` and `restricted_chase` find in SQL."""

from collections.abc import Mapping
from typing import TypeAlias

from quadchase.chase.clauses import Clause
from quadchase.chase.endless.on_index.tree import Tree
from quadchase.chase.endless.restricted_chase import head_test, merging_context
from quadchase.chase.on_index.matching import Matching
from quadchase.logic.regime import EQUALITY
from quadchase.store import levels
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.layout import Kind, ScratchGraph
from quadchase.syntax.algebra import Var
from quadchase.terms import OWL, QC

Terms: TypeAlias = tuple[int, ...]
# Triggers, each with the round in which it fired, if it has.
Fired: TypeAlias = dict[Terms, int | None]


def due(triggers: Fired, rounds: Mapping[int, int], round: int, tree: Tree | None) -> list[Terms]:
    """One trigger for each look that has had none fire by this round. `rounds` has those of the loop's nodes."""
    waiting: dict[object, Terms] = {}
    done = set()
    for terms, fired in triggers.items():
        if any(rounds.get(term, 0) > round or (tree and tree.roles.get(term) is not None) for term in terms):
            continue
        kind = tree.kinds.get(bag) if tree and (bag := tree.bag_of(terms)) else None
        look = (kind, *[-1 - terms.index(term) if rounds.get(term) == round else term for term in terms])
        if fired is not None and fired <= round:
            done.add(look)
        else:
            waiting[look] = min(terms, waiting.get(look, terms))
    return [terms for look, terms in waiting.items() if look not in done and triggers[terms] is None]


def unmet(matching: Matching, clause: Clause, triggers: Fired) -> list[Terms]:
    """Those that have not fired, and whose heads do not hold."""
    rulebook = matching.rulebook
    if rulebook.configuration.shared or matching.draft.present[rulebook.vocabulary.ids.get(QC.leads, -1), None]:
        raise NeedsSqlError("a head may hold by facts that are implied")
    plan = rulebook.head(head_test(clause)).from_frontier
    matching.spend(2 * len(triggers))
    return [one for one, fired in triggers.items() if fired is None and not any(matching.from_values(plan, [one]))]


def unequal(matching: Matching, clause: Clause, triggers: list[Terms]) -> list[Terms]:
    """Of each class of equal triggers, the one with the least texts."""
    snapshot, context = matching.snapshot, merging_context(clause)
    text, same = snapshot.dictionary.text, snapshot.dictionary.find([OWL.sameAs]).get(OWL.sameAs)
    if context is None or same is None or not matching.draft.present[same, None]:
        return triggers

    def least(g: int, term: int) -> int:
        if term & 3 == Kind.LITERAL or snapshot.configuration.settings_of(text(g)).rules not in EQUALITY:
            return term
        facts = matching.draft.match((g, term, same, None), matching.spend)
        others = (one.o for one in facts if levels.scratch_graph_of(one.level) == ScratchGraph.NONE)
        return min(term, min((other for other in others if other & 3 != Kind.LITERAL), default=term))

    chosen: dict[Terms, Terms] = {}
    for terms in sorted(triggers, key=lambda one: list(map(text, one))):
        g = terms[clause.frontier.index(context)] if isinstance(context, Var) else context
        chosen.setdefault((g, *(least(g, term) for term in terms)), terms)
    return list(chosen.values())
