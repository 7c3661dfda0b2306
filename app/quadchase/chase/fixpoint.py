"""The dChase, run on what a write changes.

The steps of a schedule take turns, each on the facts that it has not yet seen. The first step with anything to read
goes next, until none has.
"""

from collections.abc import Callable, Collection, Sequence

from quadchase.chase import clashes
from quadchase.chase.clauses import Clause, Delta, Matcher
from quadchase.chase.engines import Engine
from quadchase.chase.fact_writer import FactWriter
from quadchase.chase.news import Batch, Bookmark, News
from quadchase.chase.on_index.retraction import Lost
from quadchase.chase.on_index.rounds import IndexRounds
from quadchase.chase.on_index.rulebook import Rulebook
from quadchase.chase.origins import Invention, Origins
from quadchase.chase.program import Program, Stage
from quadchase.chase.safety import Chain, Safety
from quadchase.chase.shortcuts.rule_prefilter import prefilter
from quadchase.sql.relation import Relation
from quadchase.store.outbox import facts_table, rows_sql
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import Statistics
from quadchase.terms import QC

# Draws conclusions from the facts that are new to it.
Step = Callable[["Chase", News], None]
# An index pays off after so many statements, and one more for so many facts and terms.
_STATEMENTS_FOR_AN_INDEX, _INDEXED_IN_A_STATEMENT = 12, 4000


class Chase:
    """One run of the rules, over the facts that are new since it was made. The last of `steps` invents the nodes."""

    def __init__(
        self, snapshot: Snapshot, engine: Engine, steps: Sequence[Step], max_derived: int, report: Callable[[int], None]
    ) -> None:
        self.snapshot = snapshot
        self._session = snapshot.session
        self._engine = engine
        self._report = report
        self._program: Program | None = None
        known: Rulebook | None = snapshot.notes.get(Rulebook)
        if not (known and known.configuration is snapshot.configuration and known.uses_library == engine.uses_library):
            # It adds the terms of the rules, which all else takes for granted.
            self.program = Program(snapshot, snapshot.configuration, engine.uses_library)
        self._leads = snapshot.dictionary[QC.leads]
        self.matcher = Matcher(snapshot.dictionary)
        self.writer = FactWriter(snapshot, max_derived)
        self.origins = Origins(snapshot, self.matcher, self.writer)
        self.on_index = IndexRounds(snapshot, self.writer, lambda: self.rulebook, self.is_held)
        # Bridge rules that have yet to see the facts from before they came.
        self.newcomers: set[Clause] = set()
        self._steps: dict[Step, Bookmark] = {step: self.writer.bookmark() for step in steps}
        self._inventing = steps[-1]
        self._unchecked = self.writer.bookmark()
        # The rules that have begun to loop and are in none of the store's loops yet, each with the way that it does.
        self.looping: dict[str, Chain] = {}
        self.looping_heads: dict[str, Chain] = {}  # Likewise, of query rules.
        self._holds_all = False
        self._is_first = not snapshot.statistics
        # The statements of the small rounds that SQL has run in a row, for want of an index.
        self._wasted = 0
        self.clashing: set[int] = set()

    @property
    def program(self) -> Program:
        """A write that stays on the index does without it."""
        if self._program is None:
            self._program = Program(self.snapshot, self.snapshot.configuration, self._engine.uses_library)
        return self._program

    @program.setter
    def program(self, program: Program) -> None:
        self._program = program
        self.snapshot.notes.pop(Rulebook, None)

    @property
    def rulebook(self) -> Rulebook:
        notes = self.snapshot.notes
        rulebook: Rulebook | None = notes.get(Rulebook)
        # The clauses for aliases are two for each pattern of a bridge rule, and few stores need them.
        has_aliases = bool((draft := self.snapshot.draft) and draft.present[self._leads, None])
        if rulebook is None or has_aliases > rulebook.has_aliases:
            rulebook = notes[Rulebook] = Rulebook(self.program, has_aliases)
        return rulebook

    def is_held(self, clause: Clause) -> bool:
        """Whether the rule's triggers fire only when the method of a loop picks them."""
        if not clause.existentials:
            return False
        return self._holds_all or clause.key in self.looping or clause.key in self.snapshot.meta.loops.rules

    def read(self, step: Step) -> News:
        """The facts that a step has yet to see, which from now on count as seen."""
        return self.writer.read(self._steps[step])

    def rewind(self, batch: int, unread: Statistics, only: Step | None = None) -> None:
        """Make the facts from a batch on new again: to one step, or to all and to the search for clashes."""
        for bookmark in [self._steps[only]] if only else [*self._steps.values(), self._unchecked]:
            bookmark.batch, bookmark.unread = batch, [Batch(None, unread)] if unread else []

    def start_anew(self) -> None:
        """For when all derived facts are gone."""
        self.newcomers, self.looping = set(self.program.bridges), {}

    def run(self) -> None:
        """Draw all consequences of the facts and rules that are new, but for the nodes of loops."""
        if self._is_first:  # All facts are new to every step, so only a rule that reads none could miss its turn.
            self.newcomers = {clause for clause in self.newcomers if not clause.body}
            self._is_first = False
        if plain := [clause for clause in self.newcomers if not clause.existentials]:
            self.newcomers -= set(plain)
            if not self.on_index.fire_everywhere(self.program.variants(plain, self.program.any_holdings(False))):
                self.fire(self.everywhere(self.program.variants(plain, self.writer.statistics)))
        self.saturate()

    def saturate(self) -> None:
        """Run the steps until none has anything to read."""
        while True:
            step = next((step for step, bookmark in self._steps.items() if bookmark.unread), self._inventing)
            if not (self._steps[step].unread or self.newcomers):
                break
            news, statements = self.read(step), self._session.statements
            step(self, news)
            self._weigh_an_index(news, self._session.statements - statements)
            self._report(self.writer.derived)

    def _weigh_an_index(self, news: News, statements: int) -> None:
        """After a large round there is none. One is made when small rounds have cost as much as that takes."""
        snapshot = self.snapshot
        if not statements or snapshot.draft:
            return
        self._wasted = 0 if news.records is None else self._wasted + statements
        size = snapshot.statistics.rows + snapshot.dictionary.size
        if self._wasted >= _STATEMENTS_FOR_AN_INDEX + size // _INDEXED_IN_A_STATEMENT:
            self._wasted = 0
            snapshot.make_draft()

    def fire_new(self, stage: Stage, news: News, newcomers: Collection[Clause] = ()) -> None:
        """One round: fire the stage's clauses on the new facts, and the newcomers among them on all."""
        if not self.on_index.fire_new(stage, news, newcomers):
            clauses = [clause for clause in self.program.triggered(stage, news.delta) if not self.is_held(clause)]
            self.fire(
                self.everywhere([clause for clause in self.program.bridges if clause in newcomers] if newcomers else [])
                | self.fresh([clause for clause in clauses if clause not in newcomers], news.delta)
            )

    def take_out(self, lost: Lost) -> None:
        """Remove what a deletion on the index has found, with the clashes that rest on it."""
        session = self._session
        if self.snapshot.holds(f"FROM {self.snapshot.tables.clashes}"):
            with session.lend(facts_table(lost.records)) as lent:
                clashes.forget(session, lent)
        self.writer.discard(lost.records)
        if lost.nodes:
            session.run(f"DELETE FROM nodes WHERE id IN ({rows_sql([node[:1] for node in lost.nodes], ['id'])})")

    def find_clashes(self) -> None:
        snapshot, writer, news = self.snapshot, self.writer, self.writer.read(self._unchecked)
        if news.records == []:
            return
        if (matches := self.on_index.clashes(news)) is not None:
            self.clashing |= clashes.store(snapshot, writer, matches)
        else:
            clauses = self.program.triggered(Stage.CLASHES, news.delta)
            self.clashing |= clashes.detect(snapshot, self.matcher, writer, clauses, news.delta)

    def fire_chosen(self, matches: dict[Clause, list[Relation]], round: int) -> None:
        """Fire triggers of a loop with no safety test, and draw all that follows without its rules."""
        if invention := self.origins.name(matches):
            new = self.origins.record(invention, round)
            self.writer.derive(self.origins.conclusions(invention), self.program.scopes)
            self._session.drop(new, *invention.tables)
        self.saturate()

    def run_until(self, found: Callable[[], bool]) -> None:
        """Go on from the stored facts with every trigger firing, until something that the chase holds is found."""
        self._holds_all = True
        self.rewind(0, self.writer.statistics)
        self.fire(self.everywhere([clause for clause in self.program.bridges if not clause.body]))
        triggers: dict[Clause, list[Relation]] = {}
        while not found():
            self.fire_chosen(triggers, 0)
            self.find_clashes()
            triggers = self.everywhere(self.program.groups.inventing)

    def everywhere(self, clauses: list[Clause]) -> dict[Clause, list[Relation]]:
        """The matches of clauses in all facts, old and new."""
        facts = self.writer.facts
        possible = [
            clause for clause in clauses if not clause.body or self.matcher.may_fire(clause, Delta(facts, facts, facts))
        ]
        return {clause: list(self.matcher.every(clause, facts)) for clause in prefilter(self.snapshot, possible, 0)}

    def fresh(self, clauses: list[Clause], delta: Delta) -> dict[Clause, list[Relation]]:
        """The matches of clauses that use a new fact."""
        possible = [clause for clause in clauses if self.matcher.may_fire(clause, delta)]
        return {
            clause: list(self.matcher.fresh(clause, delta))
            for clause in prefilter(self.snapshot, possible, delta.batch)
        }

    def fire(self, matches: dict[Clause, list[Relation]]) -> None:
        matches = {clause: found for clause, found in matches.items() if not self.is_held(clause)}
        conclusions = [
            self.matcher.conclusions(clause, match.sql)
            for clause, found in matches.items()
            for match in found
            if not clause.existentials
        ]
        if invention := self.origins.name(matches):
            new = self.origins.record(invention, 0)
            if self.safety.finds_a_loop(new):
                self._stop_loops(invention, new)
            self.writer.derive(conclusions + self.origins.conclusions(invention), self.program.scopes)
            self._session.drop(new, *invention.tables)
        else:
            self.writer.derive(conclusions, self.program.scopes)

    def _stop_loops(self, invention: Invention, new: str) -> None:
        """Refuse the write, or withdraw the new nodes of each rule that has begun to loop."""
        for clause in map(invention.clauses.__getitem__, invention.fired):
            own = f"(FROM {new} WHERE clause = '{clause.key}')"
            if (offender := self.safety.offender(own)) is not None:
                if self.program.configuration.termination == "safe":
                    raise self.safety.refusal(offender)
                found = self.looping_heads if clause.key in self.program.query_heads else self.looping
                found[clause.key] = self.safety.chain(offender)
                self.origins.withdraw(invention, own)

    @property
    def safety(self) -> Safety:
        program = self.program
        clauses = [*program.bridges, *program.query_heads.values()]
        return Safety(self.snapshot, self.matcher, program.configuration, clauses)
