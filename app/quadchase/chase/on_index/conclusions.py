"""What the matches of a round conclude, and the nodes that they invent."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from quadchase.chase.on_index.entries import Rule
from quadchase.chase.on_index.filters import Row
from quadchase.chase.on_index.matching import NEVER, Matching
from quadchase.chase.on_index.plans import Plan
from quadchase.chase.origins import labels
from quadchase.store import levels
from quadchase.store.context_ids import TautologyCopy
from quadchase.store.dictionary import Dictionary
from quadchase.store.layout import Kind, Level, Provenance, ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.terms import Term

# g, s, p, o and the scratch graph.
Key: TypeAlias = tuple[int, int, int, int, int]
# The steps that it takes to store a fact, and to name and record a node or to store a fact about a new one.
STEPS_FOR_A_FACT, STEPS_FOR_A_NODE = 8, 6


class Trigger:
    """One binding of the frontier of a rule that invents nodes, with a match that has it."""

    __slots__ = ("frontier", "plan", "row", "rule")

    def __init__(self, rule: Rule, plan: Plan, row: Row, frontier: tuple[int, ...]) -> None:
        self.rule, self.plan, self.row, self.frontier = rule, plan, row, frontier

    def labels(self, dictionary: Dictionary) -> list[Term]:
        """Not made at once, since the round may yet prove too large for the index."""
        return labels(self.rule.clause, map(dictionary.text, self.frontier))


class Conclusions:
    """Gathers them, and changes nothing. The facts of a trigger are there once it is given its nodes."""

    def __init__(self, matching: Matching) -> None:
        self._matching = matching
        self.keys: dict[Key, None] = {}
        self.triggers: list[Trigger] = []
        self.first_new = NEVER  # No stored fact has a term from this id on.
        self._frontiers: dict[Rule, set[tuple[int, ...]]] = defaultdict(set)

    def add(self, rule: Rule, plan: Plan, rows: Iterable[Row]) -> None:
        if rule.clause.existentials:
            self._add_triggers(rule, plan, rows)
        elif rows := list(rows):
            before = len(self.keys)
            self._matching.spend(len(rows) * len(plan.heads) // 2)
            self.keys.update(dict.fromkeys(self.of(rule, plan, rows)))
            self._matching.spend(STEPS_FOR_A_FACT * (len(self.keys) - before))

    def _add_triggers(self, rule: Rule, plan: Plan, rows: Iterable[Row]) -> None:
        clause, seen = rule.clause, self._frontiers[rule]
        steps = STEPS_FOR_A_NODE * (len(clause.existentials) + len(clause.head))
        for row in rows:
            if (frontier := plan.frontier(row)) not in seen:
                self._matching.spend(steps)
                seen.add(frontier)
                self.triggers.append(Trigger(rule, plan, row, frontier))

    def of(self, rule: Rule, plan: Plan, rows: list[Row]) -> Iterator[Key]:
        """The facts of the head for some rows, but for those that only a tautology copy could use."""
        is_useless, unbound = self._matching.rulebook.levelling.is_useless, rule.clause.unbound
        for atom, terms in plan.heads:
            scratch_graph = int(atom.scratch_graph)
            may_be_useless = rule.clause.provenance == Provenance.FROM_REGIME and scratch_graph == ScratchGraph.NONE
            facts = map(terms, rows)
            for g, s, p, o in facts if unbound is None else (fact for fact in facts if unbound not in fact):
                context = TautologyCopy.of(g) if atom.tautology_copy else g
                if not (may_be_useless and is_useless(context, p, o)):
                    yield context, s, p, o, scratch_graph

    def unstored(self) -> list[tuple[int, int, int, int, int]]:
        """g, s, p, o and the level of each that is new."""
        get, level = self._matching.draft.get, self._matching.rulebook.levelling.level
        new = self.first_new
        facts = [
            (g, s, p, o, levels.pack(scratch_graph, Level.INFERRED) if scratch_graph else level(g, s, p, o))
            for g, s, p, o, scratch_graph in self.keys
            if s >= new or (o >= new and o & 3 == Kind.INVENTED) or get(g, s, p, o, scratch_graph) is None
        ]
        snapshot = self._matching.snapshot
        return [_unless_sampled(fact, snapshot) for fact in facts] if snapshot.meta.grafted else facts


def _unless_sampled(fact: tuple[int, int, int, int, int], snapshot: Snapshot) -> tuple[int, int, int, int, int]:
    """Rules read the samples of a blocked tree, and queries do not."""
    g, s, p, o, level = fact
    if level == Level.INFERRED and any(end & 3 == Kind.INVENTED and end in snapshot.samples.roles for end in (s, o)):
        return g, s, p, o, int(Level.GENERALIZED)
    return fact
