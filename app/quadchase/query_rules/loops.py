"""The restricted chase for query rules that build on their own nodes.

The other methods for loops rest on classes of rules, which say nothing of a body that runs as a query. Which triggers
fire depends on what is there, so a write that reaches such a rule starts it anew, and gives what a fresh load would.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from quadchase.chase.clauses import Clause
from quadchase.chase.endless import restricted_chase
from quadchase.chase.endless.refusal import query_rule_refusal
from quadchase.chase.endless.restricted_chase import TRIED_DEPTH, Allowance, Ending, Outcome, SqlPicker
from quadchase.chase.fixpoint import Chase
from quadchase.chase.news import Change
from quadchase.chase.safety import Chain
from quadchase.query_rules.rows import Rows
from quadchase.sql.scans import Atom, may_match
from quadchase.store.closure import Closure
from quadchase.store.context_ids import SharedContext
from quadchase.store.index.runs import Record
from quadchase.store.layout import ScratchGraph, Side
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import QC, RDF


@dataclass
class _Run:
    """Of one rule, since the rules last settled. It is a trial, which must end, while it has a `chain`."""

    chain: Chain | None
    allowance: Allowance | None = None


def _may_be(atom: Atom, record: Record) -> bool:
    is_there = atom.g == record.g or isinstance(atom.g, Var) or SharedContext.is_one(record.g)
    return is_there and all(
        isinstance(one, Var) or one == term for one, term in ((atom.p, record.p), (atom.o, record.o))
    )


class RuleLoops:
    """Serves one write. It takes no fact out, but tells when a rule's conclusions must go."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._meta = snapshot.meta
        self._runs: dict[str, _Run] = {}
        self._shrunk: set[str] = set()  # Its head may have stopped holding somewhere.

    def settled(self) -> None:
        self._runs, self._shrunk = {}, set()

    def holds(self, key: str) -> bool:
        return key in self._meta.restricted_rules

    def release(self, key: str) -> None:
        """The rule has no conclusions left. All its triggers fire, until it is seen to loop again."""
        self._meta.restricted_rules = tuple(one for one in self._meta.restricted_rules if one != key)
        self._mark_cut(key, False)

    def forget(self) -> None:
        """For when all derived facts are gone."""
        self._meta.restricted_rules, self._meta.cut_rules = tuple(sorted(self._runs)), ()
        for run in self._runs.values():
            run.allowance = None

    def outdate(self, key: str) -> None:
        self._shrunk.add(key)

    def _mark_cut(self, key: str, is_cut: bool) -> None:
        others = set(self._meta.cut_rules) - {key}
        self._meta.cut_rules = tuple(sorted(others | {key} if is_cut else others))

    def _witnesses(self, head: Clause) -> Iterator[Atom]:
        """Patterns for the facts by which a head holds. Some stand in an import, or with an equal name."""
        ids, has_aliases = self._snapshot.dictionary, Closure(self._snapshot).has_aliases
        for atom in restricted_chase.head_test(head).body:
            atom = replace(atom, s=Var("s"), side=Side.BOTH)
            yield atom if atom.p == ids[RDF.type] and not has_aliases else replace(atom, o=Var("o"))
            for mark in (QC.shares, QC.leads):
                yield replace(atom, p=ids[mark], o=Var("o"), scratch_graph=ScratchGraph.WORK)

    def notices(self, head: Clause, change: Change) -> bool:
        """Whether all triggers of a rule that it holds must be looked at again, as its head may hold for others."""
        if head.key in self._runs and not change.is_removal:
            return False
        witnesses = list(self._witnesses(head))
        if change.records is not None:
            is_reached = any(_may_be(atom, record) for record in change.records for atom in witnesses)
        else:
            assert change.statistics is not None
            type_id = self._snapshot.dictionary[RDF.type]
            is_reached = any(may_match(atom, change.statistics, type_id) for atom in witnesses)
        if is_reached and change.is_removal:
            self._shrunk.add(head.key)
        return is_reached

    def must_start_anew(self, chase: Chase, head: Clause, may_retract: bool) -> bool:
        """For a rule that has work. A cut goes on while it needs all its nodes, as its trial would only fail again."""
        key = head.key
        if not self.holds(key) or key in self._runs:
            return False
        has_only_gained = not may_retract and key not in self._shrunk
        if key in self._meta.cut_rules and has_only_gained and not restricted_chase.has_needless_nodes(chase, [head]):
            self._runs[key] = _Run(None)
            return False
        return True

    def take_over(self, key: str, chain: Chain) -> None:
        """Of a rule that has begun to loop. All that it has concluded must go next."""
        self._meta.restricted_rules = tuple(sorted({*self._meta.restricted_rules, key}))
        self._runs[key] = _Run(chain)

    def conclude(self, chase: Chase, head: Clause, solutions: Rows) -> bool:
        """Fire where the head does not hold. False if the trial has failed, and the rule's conclusions must go."""
        run, configuration = self._runs[head.key], self._snapshot.configuration
        outcome = self._fire(chase, head, solutions, run)
        if outcome.ending is Ending.COMPLETE:
            return True
        if run.chain is None:
            self._mark_cut(head.key, True)
            return True
        if configuration.termination != "cut":
            raise query_rule_refusal(configuration.place_of(head.key), run.chain, outcome)
        self._runs[head.key] = _Run(None)
        return False

    def _fire(self, chase: Chase, head: Clause, solutions: Rows, run: _Run) -> Outcome:
        cut_depth = self._snapshot.configuration.cut_depth
        deepest = max(TRIED_DEPTH, cut_depth) if run.chain else cut_depth
        allowance = run.allowance = run.allowance or Allowance(chase.writer, is_trial=run.chain is not None)
        given = solutions.relation(self._snapshot.session, chase.matcher.c, head.frontier)
        picker, matches = SqlPicker(chase), list(chase.matcher.matches(head, [], among=[given]))
        depth = picker.fire_among(head, matches, allowance.depth)
        while depth is not None:
            if depth > deepest:
                return Outcome(Ending.TOO_DEEP, deepest)
            if allowance.is_spent:
                return Outcome(Ending.TOO_LARGE, allowance.depth)
            allowance.deepen(depth)
            depth = picker.fire_among(head, matches, allowance.depth)
        return Outcome(Ending.COMPLETE, allowance.depth)
