"""Runs the query rules of a write, stratum by stratum, between runs of the chase.

In each stratum it first retracts what the solutions of before had concluded, wherever a change may have undone them.
Then it concludes from the solutions of now. The order comes from the axioms that are present, and a rule may conclude
more axioms. So it watches for a change to what a rule has already relied on, and then starts over in a better order.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

from quadchase.chase.clauses import Clause
from quadchase.chase.fixpoint import Chase
from quadchase.chase.news import Change
from quadchase.errors import LimitError, UnsafeError, UnstratifiedError, UnsupportedError
from quadchase.logic.configuration import Configuration
from quadchase.query_rules.evaluation import DriftError, Evaluator
from quadchase.query_rules.history import History, Time
from quadchase.query_rules.pending import Pending
from quadchase.query_rules.prepared import PreparedRule, PreparedRules
from quadchase.query_rules.refusal import left_out, unstratified
from quadchase.query_rules.rows import Rows
from quadchase.query_rules.seeds import Seeding
from quadchase.query_rules.strata import Arrow, Strata, stratify
from quadchase.store.snapshot import Snapshot

if TYPE_CHECKING:
    from quadchase.query_rules.loops import RuleLoops


class Closure(Protocol):
    """The closure under all other rules."""

    has_emptied_a_loop: bool  # In the last `close`.

    @property
    def chase(self) -> Chase: ...

    def close(self) -> None:
        """Draw the consequences of all changes so far."""

    def retract(self, head: Clause, solutions: Rows, below: int) -> None:
        """Take out what a head concludes from these frontiers, if it is stored in an earlier batch than that."""

    def conclude(self, head: Clause, solutions: Rows) -> None: ...

    def start_over(self) -> None:
        """Take out all that is derived. It calls `Runner.forget`."""


class _Order(NamedTuple):
    """The strata for a configuration, as one write hands them to the next, with the arrows that were only seen."""

    configuration: Configuration
    strata: Strata
    learned: list[Arrow]


class Runner:
    """It must be made before the write changes any fact under a configuration with query rules."""

    def __init__(self, snapshot: Snapshot, closure: Closure, max_derived: int) -> None:
        self._snapshot = snapshot
        self._closure = closure
        self._max_derived = max_derived
        known: PreparedRules | None = snapshot.notes.get(PreparedRules)
        if known is None or known.configuration is not snapshot.configuration:
            known = snapshot.notes[PreparedRules] = PreparedRules(closure.chase.program)
        self._prepared = known
        order: _Order | None = snapshot.notes.get(_Order)
        is_known = order is not None and order.configuration is snapshot.configuration
        self._strata = order.strata if order and is_known else None
        self._learned = list(order.learned) if order and is_known else []
        self._is_outdated = False
        # Whether all that is derived has been derived since the rules last settled.
        self._is_fresh = False
        self._retired: list[PreparedRule] = []
        self._unchecked: list[PreparedRule] = []
        self.warnings: list[str] = []
        self.begin()

    def begin(self) -> None:
        """Take the stored facts as settled."""
        self._history = History(self._snapshot)
        self._evaluator = Evaluator(self._snapshot, self._history, self._max_derived)
        self._pending: dict[str, Pending] = {}
        self._concluded: set[str] = set()
        self._last: str | None = None
        self._closure.chase.writer.changes = []

    @cached_property
    def _loops(self) -> "RuleLoops":
        from quadchase.query_rules.loops import RuleLoops  # Other stores start faster without it.

        return RuleLoops(self._snapshot)

    @property
    def _held(self) -> tuple[str, ...]:
        """The keys of the rules whose triggers the restricted chase picks."""
        return self._snapshot.meta.restricted_rules

    def _work(self, rule: PreparedRule, is_new: bool = False) -> Pending:
        key = rule.rule.key
        if is_new or key not in self._pending:
            self._pending[key] = Pending(rule, self._snapshot.session, self._evaluator, is_new)
        return self._pending[key]

    def forget(self) -> None:
        """For when all derived facts are gone."""
        self.begin()
        self._is_fresh, self._is_outdated, self._retired = True, True, []
        if self._held:
            self._loops.forget()
        for rule in self._prepared.rules.values():
            self._work(rule, is_new=True)

    def reconfigure(self) -> None:
        """For when the chase has another program."""
        self._take_changes()
        old = self._prepared.rules
        new = PreparedRules(self._closure.chase.program, old)
        for key, rule in old.items():
            if rule is not new.rules.get(key) and not ((work := self._pending.pop(key, None)) and work.is_new):
                self._retired.append(rule)
        for key in self._held:
            if old[key] is new.rules.get(key):
                self._loops.outdate(key)
                self._work(old[key]).reconsider()
            else:
                self._loops.release(key)
        for key, rule in new.rules.items():
            if rule is not old.get(key):
                self._work(rule, is_new=True)
                self._unchecked.append(rule)
        self._prepared = self._snapshot.notes[PreparedRules] = new
        self._strata, self._learned = None, []

    def settle(self) -> None:
        """Bring the closure up to date."""
        try:
            self._run()
        except (UnsafeError, UnstratifiedError, UnsupportedError, LimitError, DriftError) as error:
            # The cause may be a conclusion that had yet to be retracted.
            self._take_changes()
            is_stale = self._retired or any(work.may_retract for work in self._pending.values())
            if self._is_fresh or not (is_stale or isinstance(error, DriftError)):
                raise
            self._learned = []
            self._closure.start_over()
            self._run()
        while self._unchecked:
            rule = self._unchecked.pop()
            for seeding in rule.seedings.values() if rule.rule.key in self._prepared.rules else ():
                self._warn_of_unseen_nodes(rule, seeding, Change(False, None, rows=self._snapshot.tables.quads))
        if self._strata:
            self._snapshot.notes[_Order] = _Order(self._snapshot.configuration, self._strata, self._learned)
        self._is_fresh = False
        if self._held:
            self._loops.settled()
        self.begin()

    def _run(self) -> None:
        self._take_changes()
        while self._retired:
            self._retract_all(self._retired.pop(), Time.BEFORE)
            self._take_changes()
        while True:
            self._closure.close()
            late = self._take_changes()
            strata = self._order()
            arrow = next(self._surprises(late), None)
            if arrow and self._closure.has_emptied_a_loop:  # Its facts went by no rule's doing, which tells no order.
                self._closure.start_over()
            elif arrow:
                self._mend(strata, arrow)
            elif not self._advance(strata):
                return

    def _retract_all(self, rule: PreparedRule, time: Time) -> None:
        """Take out what the rule had concluded before the write, or has by now."""
        if solutions := self._evaluator.solve(rule.question(()), time):
            below = self._history.first if time is Time.BEFORE else self._snapshot.meta.next_batch
            self._closure.retract(rule.head, solutions, below)

    def _take_changes(self) -> dict[tuple[Pending, Seeding], list[Change]]:
        """Hand each change to the rules that it concerns. Returns those that a rule needed before it concluded."""
        writer = self._closure.chase.writer
        late: dict[tuple[Pending, Seeding], list[Change]] = {}
        changes, writer.changes = writer.changes or [], []
        watch = self._strata.watch if self._strata else None
        for change in changes:
            if change.is_removal:
                self._history.note(change)
            self._is_outdated = self._is_outdated or bool(watch and watch.notices(change))
            for rule in map(self._prepared.rules.__getitem__, self._held):
                if self._loops.notices(rule.head, change):
                    self._work(rule).reconsider()
            for rule, sieve, part in self._prepared.concerned(change):
                work, seeding = self._work(rule), rule.seedings.get(sieve)
                work.note(sieve, part)
                if seeding is None:
                    continue
                if not part.is_removal:
                    self._warn_of_unseen_nodes(rule, seeding, part)
                if rule.rule.key in self._concluded and (part.is_removal or rule.rule.is_strict(seeding.read)):
                    late.setdefault((work, seeding), []).append(part)
        return late

    def _warn_of_unseen_nodes(self, rule: PreparedRule, seeding: Seeding, added: Change) -> None:
        for variable in seeding.unseeing if self._prepared.may_invent else ():
            if seeding.sieve.has_invented(self._snapshot.session, added, variable):
                self.warnings.append(left_out(self._prepared.configuration, rule.rule.key, variable))

    def _order(self) -> Strata:
        snapshot = self._snapshot
        if self._strata is None or self._is_outdated:
            if not any(rule.strict_reads for rule in snapshot.configuration.query_rules.values()):
                self._strata = Strata(tuple(self._prepared.rules), is_one_component=True)
            else:
                self._strata = stratify(snapshot).with_arrows(self._learned)
            self._is_outdated = False
        if cycle := self._strata.cycle:
            raise unstratified(snapshot, cycle)
        return self._strata

    def _surprises(self, late: dict[tuple[Pending, Seeding], list[Change]]) -> Iterator[Arrow]:
        for (work, seeding), changes in late.items():
            if self._last and work.traced(seeding, changes):
                rule = work.rule.rule
                yield Arrow(self._last, rule.key, seeding.read, rule.is_strict(seeding.read))

    def _mend(self, strata: Strata, surprise: Arrow) -> None:
        """Start over. Only a run from nothing tells of the order, since a retraction may take out more than it must."""
        if self._is_fresh:
            before = Strata(strata.keys).with_arrows(self._learned)
            after = before.with_arrows([*strata.arrows.values(), surprise])
            if after.cycle or after.arrows.keys() == before.arrows.keys():
                raise unstratified(self._snapshot, after.cycle or [surprise])
            self._learned = list(after.arrows.values())
        else:
            self._learned = []
        self._closure.start_over()

    def _advance(self, strata: Strata) -> bool:
        """Take one step in the first component that has work. False if none has."""
        waiting = [key for key, work in self._pending.items() if work.may_retract or work.may_conclude]
        if not waiting:
            return False
        first = min(strata.places[key] for key in waiting)
        works = [self._pending[key] for key in waiting if strata.places[key] == first]
        for work in works if self._held else ():
            if self._loops.must_start_anew(self._closure.chase, work.rule.head, work.may_retract):
                self._loops.release(work.rule.rule.key)
                self._start_anew(work.rule, Time.BEFORE)
                return True
        if doubtful := next((work for work in works if work.may_retract), None):
            self._last = doubtful.rule.rule.key
            for head, solutions in doubtful.retractions(self._snapshot):
                self._closure.retract(head, solutions, self._history.first)
                if self._is_fresh:  # It has started over.
                    break
            return True
        for work in works:
            self._last = work.rule.rule.key
            self._concluded.add(self._last)
            if (solutions := work.solutions()) and not self._conclude(work.rule.head, solutions):
                self._start_anew(work.rule, Time.NOW)
                break
        return True

    def _conclude(self, head: Clause, solutions: Rows) -> bool:
        """False if the rule must start anew, with another way to pick its triggers."""
        chase = self._closure.chase
        if head.key in self._held:
            return self._loops.conclude(chase, head, solutions)
        self._closure.conclude(head, solutions)
        if chain := chase.looping_heads.pop(head.key, None):
            self._loops.take_over(head.key, chain)
        return chain is None

    def _start_anew(self, rule: PreparedRule, time: Time) -> None:
        self._last = rule.rule.key
        self._concluded.discard(self._last)
        self._retract_all(rule, time)
        # What another rule has concluded in this write cannot be retracted.
        if self._take_changes():
            self._closure.start_over()
        self._work(rule, is_new=True)
