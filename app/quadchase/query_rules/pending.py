"""What one query rule has yet to do about the changes of a write, and the solutions that this concerns."""

from collections import defaultdict
from typing import TypeAlias, cast

from quadchase.chase.clauses import Clause
from quadchase.chase.news import Change
from quadchase.logic.reads import Way
from quadchase.query_rules.axioms import Axioms
from quadchase.query_rules.evaluation import Evaluator
from quadchase.query_rules.history import Time
from quadchase.query_rules.prepared import PreparedRule
from quadchase.query_rules.rows import Rows
from quadchase.query_rules.seeds import Seeding, Sieve
from quadchase.store import levels
from quadchase.store.draft import Pattern
from quadchase.store.layout import Kind, Level, ScratchGraph
from quadchase.store.session import Session
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import RDF

# For some variables, rows of their values. With no variables, they stand for all solutions.
Seeds: TypeAlias = dict[tuple[a.Var, ...], list[Rows]]
_ALL = Rows.of(0, [()])


class Pending:
    """A rule that `is_new` has concluded nothing yet."""

    def __init__(self, rule: PreparedRule, session: Session, evaluator: Evaluator, is_new: bool = False) -> None:
        self.rule = rule
        self._session = session
        self._evaluator = evaluator
        self.is_new = is_new
        # Changes that may bring conclusions, premises that are lost, and changes to what is negated or counted.
        self._gains: dict[Seeding, list[Change]] = defaultdict(list)
        self._losses: dict[Seeding, list[Change]] = defaultdict(list)
        self._upsets: dict[Seeding, list[Change]] = defaultdict(list)
        # Removed facts that the rule may still conclude.
        self._goals: dict[Sieve, list[Change]] = defaultdict(list)
        # Lost solutions whose marks have stayed.
        self._spared: Rows | None = None
        self._seeds: Seeds = defaultdict(list, {(): [_ALL]} if is_new else {})

    @property
    def may_retract(self) -> bool:
        return bool(self._losses or self._upsets)

    @property
    def may_conclude(self) -> bool:
        return bool(self._gains or self._goals or self._seeds)

    def note(self, sieve: Sieve, change: Change) -> None:
        seeding = self.rule.seedings.get(sieve)
        if seeding is None:
            self._goals[sieve].append(change)
        elif seeding.read.way is not Way.MATCHES:
            (self._gains if self.is_new else self._upsets)[seeding].append(change)
        elif not change.is_removal:
            self._gains[seeding].append(change)
        elif not self.is_new:
            self._losses[seeding].append(change)

    def reconsider(self) -> None:
        """Conclude from all solutions, whatever has changed."""
        self._seeds[()] = [_ALL]

    def traced(self, seeding: Seeding, changes: list[Change], below: int = 0) -> Rows:
        facts = seeding.sieve.values(self._session, changes, seeding.own, below)
        return self._evaluator.solve(seeding.tracer, Time.EVER, facts) if facts else facts

    def _seeds_of(self, changed: dict[Seeding, list[Change]], seeds: Seeds, below: int = 0) -> Seeds:
        variables: tuple[a.Var, ...]
        for seeding, changes in changed.items():
            if () in seeds:
                break
            if not below and any(map(self._evaluator.history.is_sweeping, changes)):
                variables, rows = (), _ALL
            elif seeding.needs_tracing:
                variables, rows = seeding.tracer.variables, self.traced(seeding, changes, below)
            else:
                variables, rows = seeding.direct, seeding.sieve.values(self._session, changes, seeding.direct, below)
            if rows:
                seeds[variables].append(rows)
        changed.clear()
        return seeds

    def _solutions(self, seeds: Seeds, time: Time) -> Rows:
        session, rule = self._session, self.rule
        if () in seeds:
            return self._evaluator.solve(rule.question(()), time)
        found = [
            self._evaluator.solve(rule.question(variables), time, Rows.united(session, parts))
            for variables, parts in seeds.items()
        ]
        return Rows.united(session, found) if found else Rows.of(len(rule.head.frontier), ())

    def retractions(self, snapshot: Snapshot) -> list[tuple[Clause, Rows]]:
        """A context that stops being live loses its imports and all that follows, so marks are spared if they can."""
        rule, doubted = self.rule, self._doubted()
        if not (doubted or self._spared):
            return []
        if not self._keeps_its_marks(snapshot):
            found = [(rule.head, rows) for rows in (doubted, self._spared) if rows]
            self._spared = None
            return found
        self._spared = self._spared or doubted
        return [(rule.unmarked, doubted)] if doubted else []

    def _keeps_its_marks(self, snapshot: Snapshot) -> bool:
        """They stay if a solution remains that cannot rest on them, as its premises are older."""
        marks = [atom for atom in self.rule.head.head if atom.scratch_graph != ScratchGraph.NONE]
        if not marks or any(mark.variables for mark in marks):
            return False
        stored = Axioms(snapshot, snapshot.dictionary[RDF.type])
        patterns = [cast(Pattern, (mark.g, mark.s, mark.p, mark.o)) for mark in marks]
        records = [record for pattern in patterns for record in stored.find(ScratchGraph.WORK, pattern)]
        batches = [record.batch for record in records if levels.level_of(record.level) != Level.ASSERTED]
        if not batches:
            return False
        self._evaluator.history.older_than = min(batches)
        return bool(self._evaluator.solve(self.rule.any_older_solution, Time.NOW))

    def _doubted(self) -> Rows:
        """The frontiers of the solutions of before whose conclusions must go, though some may come back."""
        history = self._evaluator.history
        upset = self._seeds_of(self._upsets, defaultdict(list))
        for variables, parts in upset.items():
            self._seeds[variables] += parts
        if not history.had_facts and self.rule.needs_a_fact:
            self._losses.clear()
            return Rows.of(len(self.rule.head.frontier), ())
        # Where a conclusion has premises, another solution may give it only through what follows from itself.
        doubted = self._solutions(self._seeds_of(self._losses, upset, history.first), Time.BEFORE)
        if doubted and not self.rule.has_premises:
            doubted = doubted.without(self._session, self._solutions(upset, Time.NOW))
        if doubted and self.rule.head.existentials:  # Their nodes will be gone, so no lost fact leads back to them.
            self._seed_by_frontier(doubted)
        return doubted

    def _seed_by_frontier(self, rows: Rows) -> None:
        frontier = self.rule.head.frontier
        variables = tuple(sorted(self.rule.usable.intersection(frontier)))
        self._seeds[variables].append(rows.projected(self._session, list(map(frontier.index, variables))))

    def _seed_by_goals(self) -> None:
        session, head = self._session, self.rule.head
        for sieve, changes in self._goals.items():
            mentioned = sieve.atom.variables
            if nodes := [variable for variable in head.existentials if variable in mentioned]:
                self._seed_by_nodes(sieve.values(session, changes, nodes[:1]))
                continue
            # A computed term cannot narrow the body, but it does narrow what is concluded again.
            known = tuple(sorted(self.rule.usable.intersection(mentioned))) or tuple(mentioned[:1])
            if rows := sieve.values(session, changes, known):
                self._seeds[known].append(rows)

    def _seed_by_nodes(self, terms: Rows) -> None:
        session, head = self._session, self.rule.head
        if terms.listed is None or any(row[0] & 3 == Kind.INVENTED for row in terms.listed):
            shown = ", ".join(f"frontier[{place + 1}] AS c{place}" for place in range(len(head.frontier))) or "1"
            own = f"FROM nodes WHERE clause = '{head.key}' AND id IN ({terms.sql(session)})"
            if rows := Rows.found(session, len(head.frontier), f"SELECT DISTINCT {shown} {own}"):
                self._seed_by_frontier(rows)

    def solutions(self) -> Rows:
        """The frontiers of the solutions that may conclude something which is not stored."""
        if () not in self._seeds:
            self._seed_by_goals()
        seeds, self._seeds = self._seeds_of(self._gains, self._seeds), defaultdict(list)
        self._goals.clear()
        return self._solutions(seeds, Time.NOW)
