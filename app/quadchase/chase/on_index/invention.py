"""Gives the triggers of a round their nodes, and applies the safety test, as `origins` and `safety` do in SQL."""

from collections.abc import Collection, Iterable, Iterator
from itertools import groupby, repeat
from operator import attrgetter, itemgetter

from quadchase.chase.clauses import Clause
from quadchase.chase.on_index.conclusions import Conclusions
from quadchase.chase.on_index.filters import Row
from quadchase.chase.on_index.matching import Matching
from quadchase.chase.on_index.plans import Plan
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.layout import Kind
from quadchase.store.outbox import Node, rows_table
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot

_INVENTED = int(Kind.INVENTED)
_LISTED, _TERMS_AT_ONCE = 200, 10_000


def invented(terms: Iterable[int]) -> list[int]:
    return [term for term in terms if term & 3 == _INVENTED]


def stored_nodes(snapshot: Snapshot, ids: Collection[int]) -> list[Node]:
    """The rows of `nodes`, which the index does not have."""
    if not ids:
        return []
    session = snapshot.session
    if len(ids) <= _LISTED:
        return list(map(Node._make, session.rows(f"FROM {snapshot.tables.nodes} WHERE id IN {id_list(ids)}")))
    with session.lend(rows_table([(number,) for number in ids], ["id"])) as wanted:
        return list(map(Node._make, session.rows(f"FROM {snapshot.tables.nodes} SEMI JOIN {wanted} USING (id)")))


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
        self._test(matching.snapshot, nodes, matching.rulebook.configuration.termination != "safe")
        return nodes

    @classmethod
    def named(cls, matching: Matching, conclusions: Conclusions, restoring: bool) -> list[Node]:
        """Like `invent`, with no test. Only when `restoring` can a node be missing although all its facts are there."""
        snapshot, draft = matching.snapshot, matching.draft
        dictionary = snapshot.dictionary
        conclusions.first_new = first_new = dictionary.size << 2
        wanted = [label for one in conclusions.triggers for label in one.labels(dictionary)]
        ids: list[int] = []
        for start in range(0, len(wanted), _TERMS_AT_ONCE):
            some = wanted[start : start + _TERMS_AT_ONCE]
            ids += map(dictionary.intern(some).__getitem__, some)
        nodes: list[Node] = []
        unused = iter(ids)
        for (rule, plan), group in groupby(conclusions.triggers, attrgetter("rule", "plan")):
            # In this order, zip takes no id beyond the last trigger's.
            rows = [
                one.row + own for one, own in zip(group, zip(*[unused] * len(plan.origins), strict=False), strict=False)
            ]
            if not restoring:
                first = plan.places[rule.clause.existentials[0]]
                rows = [
                    row
                    for row in rows
                    if row[first] >= first_new or not all(draft.get(*key) for key in conclusions.of(rule, plan, [row]))
                ]
            conclusions.keys.update(dict.fromkeys(conclusions.of(rule, plan, rows)))
            nodes += cls._nodes(rule.clause, plan, rows, dictionary[rule.clause.name])
        known = {node.id for node in stored_nodes(snapshot, [one.id for one in nodes if one.id < first_new])}
        return [node for node in nodes if node.id not in known] if known else nodes

    @staticmethod
    def _nodes(clause: Clause, plan: Plan, rows: list[Row], name: int) -> Iterator[Node]:
        """Each row ends in the nodes of its trigger."""
        frontiers = list(map(plan.frontier, rows))
        for variable, graphs in enumerate(plan.origins):
            ids = map(itemgetter(plan.places[clause.existentials[variable]]), rows)
            if len(graphs) == 1:
                origins: Iterable[tuple[int, ...]] = zip(map(itemgetter(graphs[0]), rows))
            else:
                origins = (tuple(sorted({row[place] for place in graphs})) for row in rows)
            columns = (ids, repeat(clause.key), repeat(variable), repeat(name), origins, frontiers, repeat(0))
            yield from map(tuple.__new__, repeat(Node), zip(*columns, strict=False))

    def _test(self, snapshot: Snapshot, nodes: list[Node], by_rule: bool) -> None:
        if by_rule != self._by_rule:
            self._bits, self._lineages, self._by_rule = {}, {}, by_rule
        new = {node.id: node for node in nodes}
        found, lineages = new | self._earlier(snapshot, new), self._lineages
        frontier, before = None, 0
        # A node's label is made from those of its frontier, so theirs have the lesser ids.
        for number in sorted(found):
            node = found[number]
            if node.frontier is not frontier:  # The nodes of one trigger have the same.
                frontier, before = node.frontier, 0
                for term in frontier:
                    before |= lineages.get(term, 0)
            kind = (node.clause, node.variable, *node.origins) if by_rule else tuple(node.origins)
            bit = 1 << self._bits.setdefault(kind, len(self._bits))
            if bit & before and number in new:
                raise NeedsSqlError("a node builds on one that is like it")
            lineages[number] = bit | before

    def _earlier(self, snapshot: Snapshot, new: dict[int, Node]) -> dict[int, Node]:
        """The nodes of earlier writes, or from SQL, that the new ones build on and whose lineages are not known."""
        found: dict[int, Node] = {}
        nodes = list(new.values())
        while nodes:
            terms = invented({term for node in nodes for term in node.frontier})
            unknown = [term for term in terms if term not in self._lineages and term not in found and term not in new]
            nodes = stored_nodes(snapshot, unknown)
            found |= {node.id: node for node in nodes}
        return found
