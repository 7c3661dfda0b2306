"""The quads that match a pattern, as ids from the index. `exports` has the same in SQL."""

from typing import TypeAlias

from quadchase.logic.rights import GraphSet
from quadchase.lookup.readable import visible_facts
from quadchase.store.index.runs import Fact
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.terms import Term

# g, s, p and o, where None matches anything.
Pattern: TypeAlias = tuple[Term | None, Term | None, Term | None, Term | None]


def facts(snapshot: IndexSnapshot, pattern: Pattern, infer: bool, readable: GraphSet | None = None) -> list[Fact]:
    """In no order."""
    if infer:
        snapshot.require_closure()
    find = snapshot.index.find
    ids = [None if term is None else find(term) for term in pattern]
    if ids.count(None) > pattern.count(None):
        return []
    g, s, p, o = ids
    found = visible_facts(snapshot, infer, readable).match(s, p, o, g)
    snapshot.budget.spend(2 * len(found))
    return found
