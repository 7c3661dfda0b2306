"""Runs one loop on the index. It reads each fact once, and a later write goes on from what it knows.

A step that raises NeedsSqlError has changed no fact, so SQL can take over. What is known here is then of no more use.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Self, TypeVar

from quadchase.chase.clauses import Clause
from quadchase.chase.endless.body_parts import finder
from quadchase.chase.endless.on_index import picking
from quadchase.chase.endless.on_index.picking import Fired, Terms
from quadchase.chase.endless.on_index.tree import FACT, Entry, Tree
from quadchase.chase.fixpoint import Chase
from quadchase.chase.on_index.conclusions import Conclusions
from quadchase.chase.on_index.entries import Entries, Rule
from quadchase.chase.on_index.invention import Inventor, invented, stored_nodes
from quadchase.chase.on_index.matching import Matching
from quadchase.chase.on_index.rulebook import Rulebook
from quadchase.store import levels
from quadchase.store.garbage import uncollected
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index.runs import Record
from quadchase.store.loops import Loop, Method
from quadchase.store.outbox import Node
from quadchase.store.samples import SampleRole

T = TypeVar("T")
# About what SQL takes for one step of a method, and for one of a blocked tree.
_STEPS, _TREE_STEPS = 60_000, 600_000
# Python keeps track of no more nodes for one loop.
_MOST_NODES = 50_000


def _shape(rule: Rule) -> str:
    return rule.clause.key or rule.clause.name


class LoopOnIndex:
    """`parts` are those of a blocked tree. It holds nothing of a snapshot between two runs."""

    def __init__(self, loop: Loop, parts: list[Clause]) -> None:
        self._loop = loop
        self._parts = {part.key: part for part in parts}
        by_size = [part.key for part in sorted(parts, key=lambda part: -len(part.body))]
        self._tree = Tree(set(loop.rules), by_size) if loop.method is Method.BLOCKED_TREE else None
        self._rounds: dict[int, int] = {}  # Of the loop's own nodes.
        self._depths: dict[int, int] = {}  # Of other nodes.
        # Each rule's triggers, with the rounds in which they fired. The restricted chase keeps only the open ones.
        self._triggers: dict[str, Fired] = {key: {} for key in loop.rules}
        self._rulebook: Rulebook | None = None
        self._unseen: list[Record] | None = None
        self._token: object = None

    def serves(self, loop: Loop, parts: list[Clause]) -> bool:
        is_same = (loop.rules, loop.method, loop.slot) == (self._loop.rules, self._loop.method, self._loop.slot)
        return is_same and {part.key for part in parts} == self._parts.keys()

    def attached(self, chase: Chase, unseen: list[Record] | None) -> Self:
        """With None, it has seen no fact yet."""
        self._chase, self._bookmark, self._unseen = chase, chase.writer.bookmark(), unseen
        return self

    def leave(self) -> object:
        """Let go of the chase. Returns the token with which one later run may `take` it up."""
        del self._chase, self._bookmark
        self._token = object()
        return self._token

    def take(self, token: object) -> bool:
        """False if another write has taken it since, and may have taught it facts that were never committed."""
        is_valid, self._token = token is self._token, None
        return is_valid

    def _attempt(self, work: Callable[[Matching], T]) -> T:
        found = self._chase.on_index.attempt(_TREE_STEPS if self._tree else _STEPS, lambda matching: (work(matching),))
        if found is None:
            raise NeedsSqlError("the loop is too large for the index")
        return found[0]

    def run(self, keys: Collection[str], rounds: range) -> None:
        """The parsimonious chase, or the blocked tree."""
        with uncollected():
            while self._attempt(lambda matching: self._grow(matching) or self._fire_due(matching, keys, rounds)):
                self._chase.saturate()

    def fire_active(self, key: str, deepest: int) -> int | None:
        """A step of the restricted chase."""

        def work(matching: Matching) -> int | None:
            self._read(matching)
            triggers = self._triggers[key]
            active = picking.unmet(matching, matching.rulebook.inventing[key].clause, triggers)
            self._triggers[key] = dict.fromkeys(active)
            unknown = {node for one in active for node in invented(one)} - self._rounds.keys() - self._depths.keys()
            self._depths |= {node.id: node.round for node in stored_nodes(matching.snapshot, unknown)}
            depths = {one: 1 + max(map(self._depth, one), default=0) for one in active}
            least = min(depths.values(), default=None)
            if least is not None and least <= deepest:
                shallowest = [one for one in active if depths[one] == least]
                chosen = picking.unequal(matching, matching.rulebook.inventing[key].clause, shallowest)
                self._fire(matching, {key: chosen}, least)
            return least

        least = self._attempt(work)
        self._chase.saturate()
        return least

    def _depth(self, term: int) -> int:
        return self._rounds.get(term) or self._depths.get(term, 0)

    def _read(self, matching: Matching) -> None:
        """Take in the matches and the facts that are new."""
        news, unseen = self._chase.writer.read(self._bookmark).records, self._unseen
        if news is None:
            raise NeedsSqlError("SQL has added many facts")
        if matching.rulebook is not self._rulebook:
            self._rulebook = rulebook = matching.rulebook
            self._rules = [
                *map(rulebook.inventing.__getitem__, self._loop.rules),
                *(rulebook.rule(finder(part)) for part in self._parts.values()),
            ]
            self._entries = Entries.of_bodies(self._rules)
        self._unseen = []
        if unseen is None:
            records, matches = self._everything(matching)
        else:
            records, matches = unseen + news, self._fresh(matching, unseen + news)
        found: list[Entry] = []
        for key, terms in matches:
            found.append((key, terms))
            if key in self._triggers:
                self._triggers[key].setdefault(terms, None)
        if self._tree:
            matching.spend(3 * (len(found) + len(records)))
            facts = ((FACT, (*record[:4], levels.base_of(record.level))) for record in records)
            self._tree.add([*found, *facts])

    def _fresh(self, matching: Matching, records: list[Record]) -> Iterator[Entry]:
        for entry, facts in self._entries.matched(records, matching.draft):
            key = _shape(entry.rule)
            if self._tree:
                facts = self._tree.of_use(facts, entry.atom, entry.rule.clause.frontier)
            for plan, some in entry.planned(facts, matching.draft):
                yield from ((key, terms) for terms in set(map(plan.frontier, matching.from_facts(plan, some))))

    def _everything(self, matching: Matching) -> tuple[list[Record], Iterator[Entry]]:
        snapshot, draft, loop = matching.snapshot, matching.draft, self._loop
        rows = snapshot.session.rows(
            f"FROM {snapshot.tables.nodes} WHERE clause IN {loop.listed} LIMIT {_MOST_NODES + 1}"
        )
        self._note(list(map(Node._make, rows)))
        records: list[Record] = []
        if self._tree:
            roles = {number: role for number, role in snapshot.samples.roles.items() if role >> 2 == loop.slot}
            self._tree.adopt({number: SampleRole(role & 3) for number, role in roles.items()}, snapshot.dictionary)
            for node in self._tree.roles:
                records += draft.match((None, node, None, None), matching.spend)
                records += draft.match((None, None, None, node), matching.spend)
        possible = [rule for rule in self._rules if all(draft.present[need] for need in rule.needs)]
        return records, (
            (_shape(rule), terms)
            for rule in possible
            for terms in set(map(rule.from_nothing.frontier, matching.from_values(rule.from_nothing, [()])))
        )

    def _note(self, nodes: list[Node]) -> None:
        if len(self._rounds) + len(nodes) > _MOST_NODES:
            raise NeedsSqlError("the loop has too many nodes")
        for node in nodes:
            self._rounds[node.id] = self._triggers[node.clause][tuple(node.frontier)] = node.round
        if self._tree:
            self._tree.roles.update(dict.fromkeys(node.id for node in nodes))

    def _fire_due(self, matching: Matching, keys: Collection[str], rounds: range) -> bool:
        for round in rounds:
            due = {}
            for key in self._triggers.keys() & keys:
                matching.spend(len(self._triggers[key]) // 2)
                if found := picking.due(self._triggers[key], self._rounds, round, self._tree):
                    due[key] = found
            if due:
                self._fire(matching, due, round)
                return True
        return False

    def _head(self, matching: Matching, key: str) -> Rule:
        clause = self._parts.get(key) or matching.rulebook.inventing[key].clause
        return matching.rulebook.head(replace(clause, body=(), filters=()))

    def _named(
        self, matching: Matching, conclusions: Conclusions, triggers: Mapping[str, Iterable[Terms]]
    ) -> list[Node]:
        for key, frontiers in sorted(triggers.items()):
            rule = self._head(matching, key)
            conclusions.add(rule, rule.from_frontier, matching.from_values(rule.from_frontier, sorted(frontiers)))
        return Inventor.named(matching, conclusions, restoring=True)

    def _fire(self, matching: Matching, triggers: Mapping[str, list[Terms]], round: int) -> None:
        conclusions, snapshot = Conclusions(matching), matching.snapshot
        nodes = [node._replace(round=round) for node in self._named(matching, conclusions, triggers)]
        self._note(nodes)
        snapshot.outbox.add_nodes(snapshot.into.nodes, nodes)
        self._chase.writer.add(conclusions.unstored())

    def _grow(self, matching: Matching) -> bool:
        """Give each new kind its sample, and each bag what its sample knows. False if there was nothing to add."""
        self._read(matching)
        tree, snapshot = self._tree, matching.snapshot
        if tree is None:
            return False
        grafts = tree.grafts(snapshot.dictionary, matching.spend, at_once=matching.rulebook.uses_library)
        conclusions, triggers = Conclusions(matching), defaultdict(list)
        for shape, terms in grafts:
            if shape == FACT:
                g, s, p, o, base = terms
                conclusions.keys[g, s, p, o, levels.scratch_graph_of(base)] = None
            else:
                triggers[shape].append(terms)
        nodes = self._named(matching, conclusions, triggers)
        tree.give_roles({one.id: SampleRole.STUB if one.clause in self._parts else SampleRole.CHILD for one in nodes})
        roles, tree.unstored = tree.unstored, {}
        snapshot.samples.add({number: role.of(self._loop.slot) for number, role in roles.items()})
        self._chase.writer.add(conclusions.unstored())
        return bool(grafts)
