"""Gives the triggers of a round their nodes, and applies the safety test, as `origins` and `safety` do in SQL."""

from collections.abc import Collection, Iterable
from functools import reduce
from operator import or_

from quadchase.chase.on_index.conclusions import Conclusions, Trigger
from quadchase.chase.on_index.matching import Matching
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.layout import Kind
from quadchase.store.outbox import Node, rows_table
from quadchase.store.session import Session, id_list
from quadchase.terms import Term

_INVENTED = int(Kind.INVENTED)
_LISTED, _TERMS_AT_ONCE = 200, 10_000


def invented(terms: Iterable[int]) -> list[int]:
    return [term for term in terms if term & 3 == _INVENTED]


def stored_nodes(session: Session, ids: Collection[int]) -> list[Node]:
    """The rows of `nodes`, which the index does not have."""
    if not ids:
        return []
    if len(ids) <= _LISTED:
        return list(map(Node._make, session.rows(f"FROM nodes WHERE id IN {id_list(ids)}")))
    with session.lend(rows_table([(number,) for number in ids], ["id"])) as wanted:
        return list(map(Node._make, session.rows(f"FROM nodes SEMI JOIN {wanted} USING (id)")))


class Inventor:
    """Serves one chase. It remembers what each node builds on, which follows from its label and never changes."""

    def __init__(self) -> None:
        # Each kind of node has a bit. A node's lineage has that of its own kind and of every node that it builds on.
        self._bits: dict[tuple[object, ...], int] = {}
        self._lineages: dict[int, int] = {}
        self._by_rule: bool | None = None

    def invent(self, matching: Matching, conclusions: Conclusions, restoring: bool) -> list[Node]:
        """Adds the facts of the triggers to the conclusions, and returns their new nodes, if those pass the test."""
        nodes = self.named(matching, conclusions, restoring)
        self._test(matching.snapshot.session, nodes, matching.rulebook.configuration.termination != "safe")
        return nodes

    @classmethod
    def named(cls, matching: Matching, conclusions: Conclusions, restoring: bool) -> list[Node]:
        """Like `invent`, with no test. Only when `restoring` can a node be missing although all its facts are there."""
        snapshot, draft = matching.snapshot, matching.draft
        dictionary = snapshot.dictionary
        labels = [trigger.labels(dictionary) for trigger in conclusions.triggers]
        first_new, wanted = dictionary.size << 2, [label for some in labels for label in some]
        ids: dict[Term, int] = {}
        for start in range(0, len(wanted), _TERMS_AT_ONCE):
            ids |= dictionary.intern(wanted[start : start + _TERMS_AT_ONCE])
        nodes = []
        for trigger, some in zip(conclusions.triggers, labels, strict=True):
            own = tuple(map(ids.__getitem__, some))
            keys = list(conclusions.of(trigger.rule, trigger.plan, [trigger.row + own]))
            if restoring or own[0] >= first_new or not all(draft.get(*key) for key in keys):
                conclusions.keys.update(dict.fromkeys(keys))
                nodes += cls._nodes(trigger, own, dictionary[trigger.rule.clause.name])
        known = {node.id for node in stored_nodes(snapshot.session, [one.id for one in nodes if one.id < first_new])}
        return [node for node in nodes if node.id not in known]

    @staticmethod
    def _nodes(trigger: Trigger, ids: tuple[int, ...], rule: int) -> list[Node]:
        key, row, frontier = trigger.rule.clause.key, trigger.row, trigger.frontier
        return [
            Node(number, key, variable, rule, tuple(sorted({row[place] for place in graphs})), frontier, 0)
            for variable, (number, graphs) in enumerate(zip(ids, trigger.plan.origins, strict=True))
        ]

    def _test(self, session: Session, nodes: list[Node], by_rule: bool) -> None:
        if by_rule != self._by_rule:
            self._bits, self._lineages, self._by_rule = {}, {}, by_rule
        new = {node.id: node for node in nodes}
        found, lineages = new | self._earlier(session, new), self._lineages
        frontier, before = None, 0
        # A node's label is made from those of its frontier, so theirs have the lesser ids.
        for number in sorted(found):
            node = found[number]
            if node.frontier is not frontier:  # The nodes of one trigger have the same.
                frontier, before = node.frontier, reduce(or_, (lineages.get(term, 0) for term in node.frontier), 0)
            kind = (node.clause, node.variable, *node.origins) if by_rule else tuple(node.origins)
            bit = 1 << self._bits.setdefault(kind, len(self._bits))
            if bit & before and number in new:
                raise NeedsSqlError("a node builds on one that is like it")
            lineages[number] = bit | before

    def _earlier(self, session: Session, new: dict[int, Node]) -> dict[int, Node]:
        """The nodes of earlier writes, or from SQL, that the new ones build on and whose lineages are not known."""
        found: dict[int, Node] = {}
        nodes = list(new.values())
        while nodes:
            terms = invented({term for node in nodes for term in node.frontier})
            unknown = [term for term in terms if term not in self._lineages and term not in found and term not in new]
            nodes = stored_nodes(session, unknown)
            found |= {node.id: node for node in nodes}
        return found
