"""Tries each round on the index. One that it cannot finish has changed no fact, and is left to SQL."""

from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

from quadchase.chase.clashes import Match
from quadchase.chase.clauses import CONTEXT, Clause
from quadchase.chase.fact_writer import FactWriter
from quadchase.chase.news import News
from quadchase.chase.on_index import paths, retraction
from quadchase.chase.on_index.conclusions import Conclusions
from quadchase.chase.on_index.entries import Entry, Rule
from quadchase.chase.on_index.filters import Row
from quadchase.chase.on_index.invention import Inventor
from quadchase.chase.on_index.matching import Matching
from quadchase.chase.on_index.retraction import Lost
from quadchase.chase.on_index.rulebook import Rulebook
from quadchase.chase.program import Stage
from quadchase.store.context_ids import SharedContext
from quadchase.store.draft import Draft
from quadchase.store.index.budget import Budget, NeedsSqlError
from quadchase.store.index.runs import Record
from quadchase.store.snapshot import Snapshot

T = TypeVar("T")
# About what SQL takes, in steps: for any round, for each of its joins, and for each rule that invents nodes.
_ROUND, _JOIN, _INVENTION = 8_000, 2_000, 8_000
_FACTS_IN_A_STEP = 500
# A retraction stands for several rounds.
_RETRACTION = 100_000
# A round may add to a draft no more than one fact for so many steps.
_STEPS_IN_A_FACT = 8


def allowance(steps: int) -> int:
    """The budget for work that would take SQL so long. Tests put their own choice here."""
    return steps


class IndexRounds:
    """The rounds of one chase. Each method says whether it has done the work, or gives None if it has not."""

    def __init__(
        self,
        snapshot: Snapshot,
        writer: FactWriter,
        rulebook: Callable[[], Rulebook],
        is_held: Callable[[Clause], bool],
    ) -> None:
        self._is_held = is_held
        self._snapshot = snapshot
        self._writer = writer
        self._rulebook = rulebook
        self._inventor = Inventor()

    @property
    def draft(self) -> Draft | None:
        """None too where blocked trees have more samples than Python should hold."""
        snapshot = self._snapshot
        return None if snapshot.meta.grafted and not snapshot.samples.are_few else snapshot.draft

    def attempt(self, steps: int, work: Callable[[Matching], T]) -> T | None:
        """The result of some work that would take SQL so many steps. It must change no fact until it cannot fail."""
        draft = self.draft
        if draft is None:
            return None
        steps = min(allowance(steps + draft.index.size // _FACTS_IN_A_STEP), _ROUND + _STEPS_IN_A_FACT * draft.room)
        budget = Budget(steps, self._snapshot.session.deadline)
        self._snapshot.session.deadline.check()
        try:
            return work(Matching(self._snapshot, draft, self._rulebook(), budget))
        except (NeedsSqlError, RecursionError):
            return None

    def _matched(self, stage: Stage, news: News) -> list[tuple[Entry, list[Record]]] | None:
        draft = self.draft
        if draft is None or news.records is None:
            return None
        matched = self._rulebook().triggers(stage).matched(news.records, draft)
        if stage is Stage.INVENTING:
            return [pair for pair in matched if not self._is_held(pair[0].rule.clause)]
        return matched

    @staticmethod
    def _in_sql(joins: int, rules: Iterable[Rule]) -> int:
        return _ROUND + _JOIN * joins + _INVENTION * len({rule for rule in rules if rule.clause.existentials})

    def fire_new(self, stage: Stage, news: News, newcomers: Collection[Clause] = ()) -> bool:
        """Fire the stage's clauses on the new facts, and the newcomers among them on all."""
        matched = self._matched(stage, news)
        return matched is not None and self._fire(matched, news.batch, newcomers)

    def fire_everywhere(self, clauses: Collection[Clause]) -> bool:
        return self.draft is not None and self._fire([], 0, clauses)

    def _fire(self, matched: list[tuple[Entry, list[Record]]], new_from: int, newcomers: Collection[Clause]) -> bool:
        whole: list[Rule] = []
        if newcomers:
            if (draft := self.draft) is None:
                return False
            rules = map(self._rulebook().rule, newcomers)
            whole = [rule for rule in rules if all(draft.present[key] for key in rule.needs)]
            matched = [pair for pair in matched if pair[0].rule.clause not in newcomers]
        if not (matched or whole):
            return True

        def work(matching: Matching) -> bool:
            conclusions = Conclusions(matching)
            for entry, records in matched:
                conclusions.add(entry.rule, entry.plan, matching.from_facts(entry.plan, records, new_from))
            for rule in whole:
                conclusions.add(rule, rule.from_nothing, matching.from_values(rule.from_nothing, [()]))
            return self._store(matching, conclusions)

        steps = self._in_sql(len(matched) + len(whole), [*(entry.rule for entry, _ in matched), *whole])
        # SQL would first have to be sent the new facts, and to count them.
        return bool(self.attempt(steps + 2 * max((len(records) for _, records in matched), default=0), work))

    def _store(self, matching: Matching, conclusions: Conclusions, restoring: bool = False) -> bool:
        if conclusions.triggers:
            self._writer.check_room(len(conclusions.triggers))
            if nodes := self._inventor.invent(matching, conclusions, restoring):
                self._snapshot.outbox.add_nodes(self._snapshot.into.nodes, nodes)
        if conclusions.keys:
            self._writer.add(conclusions.unstored())
        return True

    def close_paths(self, news: News) -> bool | None:
        """False if what was added could make another predicate transitive."""
        matched = self._matched(Stage.PATHS, news)
        if not matched:
            return None if matched is None else True
        steps = self.attempt(5 * _ROUND, lambda matching: paths.closed(matching, matched, news.batch))
        if steps is None:
            return None
        for conclusions in steps:
            self._writer.add(conclusions.unstored())
        added = {key[2] for conclusions in steps for key in conclusions.keys}
        guards = [guard.p for rule in self._rulebook().edges for guard in rule.clause.body[:-1]]
        return not added or all(isinstance(p, int) and p not in added for p in guards)

    def clashes(self, news: News) -> list[Match] | None:
        """The matches of the rules without a head that use a new fact."""
        matched = self._matched(Stage.CLASHES, news)
        if not matched:
            return None if matched is None else []

        def work(matching: Matching) -> list[Match]:
            found = []
            for entry, records in matched:
                plan, clause = entry.plan, entry.rule.clause
                for row in matching.from_facts(plan, records, news.batch):
                    if not SharedContext.is_one(g := row[plan.places[CONTEXT]]):
                        matching.spend(20 * len(clause.body))
                        slots = [(atom, (atom.s, atom.p, atom.o, atom.home or CONTEXT)) for atom in clause.body]
                        facts = [(int(atom.scratch_graph), *plan.getter(terms)(row)) for atom, terms in slots]
                        found.append(Match(g, clause.name, tuple(sorted(facts))))
            return found

        return self.attempt(self._in_sql(len(matched), ()), work)

    def overdelete(self, given: list[Record]) -> Lost | None:
        """All that may lose its support with these facts. The caller takes it out."""

        def work(matching: Matching) -> Lost:
            matching.spend(len(given))
            return retraction.overdelete(matching, given)

        return self.attempt(_RETRACTION, work)

    def _concluded(self, matching: Matching, clause: Clause, solutions: list[Row]) -> Conclusions:
        rule = matching.rulebook.head(clause)
        conclusions = Conclusions(matching)
        conclusions.add(rule, rule.from_frontier, matching.from_values(rule.from_frontier, solutions))
        return conclusions

    def fire_solutions(self, clause: Clause, solutions: list[Row]) -> bool:
        """Store what the head of a query rule concludes from these values of its frontier."""

        def work(matching: Matching) -> bool:
            return self._store(matching, self._concluded(matching, clause, solutions), restoring=True)

        return bool(self.attempt(2 * _ROUND + _INVENTION * bool(clause.existentials), work))

    def overdelete_solutions(self, clause: Clause, solutions: list[Row], below: int) -> Lost | None:
        """Like `overdelete`, for what the head of a query rule has concluded from these values in earlier batches."""

        def work(matching: Matching) -> Lost:
            stored, nodes = retraction.derived_of(matching, self._concluded(matching, clause, solutions))
            return retraction.overdelete(matching, [one for one in stored if one.batch < below], nodes)

        return self.attempt(_RETRACTION, work)

    def rederive(self, lost: Lost) -> bool:
        def work(matching: Matching) -> bool:
            matching.spend(1)
            conclusions = retraction.supports(matching, lost)
            conclusions.triggers = [one for one in conclusions.triggers if not self._is_held(one.rule.clause)]
            return self._store(matching, conclusions, restoring=True)

        return bool(self.attempt(_RETRACTION, work))
