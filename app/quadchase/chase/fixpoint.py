"""The dChase, run on what a write changes.

The steps of a schedule take turns, each on the facts that it has not yet seen. The first step with anything to read
goes next, until none has.
"""

from collections.abc import Callable, Sequence

from quadchase.chase import clashes
from quadchase.chase.clauses import Clause, Delta, Matcher
from quadchase.chase.endless.methods import ChaseParts, EndlessChase
from quadchase.chase.engines import Engine
from quadchase.chase.fact_writer import Bookmark, FactWriter
from quadchase.chase.origins import Origins
from quadchase.chase.program import Program
from quadchase.chase.safety import BY_ORIGINS, BY_RULE, Safety
from quadchase.chase.shortcuts.rule_prefilter import prefilter
from quadchase.chase.shortcuts.transitivity import edges_of
from quadchase.errors import UnsafeError
from quadchase.logic import vocabulary
from quadchase.sql.relation import Relation
from quadchase.sql.scans import Facts
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import Statistics

# Draws conclusions from the facts that are new to it.
Step = Callable[["Chase", Delta], None]


class Chase:
    """One run of the rules, over the facts that are new since it was made. The last of `steps` invents the nodes."""

    def __init__(
        self, snapshot: Snapshot, engine: Engine, steps: Sequence[Step], max_derived: int, report: Callable[[int], None]
    ) -> None:
        self.snapshot = snapshot
        self._session = snapshot.session
        self._engine = engine
        self._report = report
        self.program = Program(snapshot, snapshot.configuration, engine.uses_library)
        self.matcher = Matcher(snapshot.dictionary)
        self.writer = FactWriter(snapshot, max_derived)
        self.origins = Origins(snapshot, self.matcher, self.writer)
        # Bridge rules that have yet to see the facts from before they came.
        self.newcomers: set[Clause] = set()
        self._edges: dict[Clause, Clause | None] = {}
        self._vocabulary = frozenset(snapshot.dictionary.intern(vocabulary.GIVEN_PROPERTIES).values())
        self._steps: dict[Step, Bookmark] = {step: self.writer.bookmark() for step in steps}
        self._inventing = steps[-1]
        self._unchecked = self.writer.bookmark()
        # Why the chase stopped inventing every node, until a method for endless chases has taken over.
        self._loop: UnsafeError | None = None
        self.clashing: set[int] = set()

    @property
    def fires_every_trigger(self) -> bool:
        """False once the chase has begun to loop, after which a method for endless chases picks the triggers."""
        return not (self._loop or self.snapshot.is_endless)

    def read(self, step: Step) -> Delta:
        """The facts that a step has yet to see, which from now on count as seen."""
        return self.writer.read(self._steps[step])

    def rewind(self, batch: int, unread: Statistics, only: Step | None = None) -> None:
        """Make the facts from a batch on new again: to one step, or to all and to the search for clashes."""
        for bookmark in [self._steps[only]] if only else [*self._steps.values(), self._unchecked]:
            bookmark.batch, bookmark.unread = batch, unread

    def run(self) -> None:
        """Draw all consequences of the facts and rules that are new."""
        writer = self.writer
        if plain := [clause for clause in self.newcomers if not clause.existentials]:
            self.newcomers -= set(plain)
            self.fire(self.everywhere(self.program.variants(plain, writer.statistics)))
        changed = bool(self.newcomers)
        self.saturate()
        if self._loop and not self._engine.runs_endless_chases:
            raise self.endless.refusal(self._loop)
        if self._loop or (self.snapshot.is_endless and (changed or self._unchecked.unread)):
            self.endless.complete(lambda: self._loop or self._safety().check("nodes"))
            self._loop = None
        self.find_clashes()

    def saturate(self) -> None:
        """Run the steps until none has anything to read."""
        while True:
            step = next((step for step, bookmark in self._steps.items() if bookmark.unread), self._inventing)
            if not (self._steps[step].unread or self.newcomers):
                break
            step(self, self.read(step))
            self._report(self.writer.statistics.derived)

    def find_clashes(self) -> None:
        writer = self.writer
        clauses = self.program.variants(self.program.groups.clashes, writer.statistics)
        self.clashing |= clashes.detect(self.snapshot, self.matcher, writer, clauses, writer.read(self._unchecked))

    @property
    def endless(self) -> EndlessChase:
        parts = ChaseParts(self.program, self.matcher, self.writer, self.origins, self._advance)
        return EndlessChase(self.snapshot, parts)

    def _advance(self, matches: dict[Clause, list[Relation]], round: int) -> None:
        self.fire(matches, round)
        self.saturate()

    def run_until(self, found: Callable[[], bool]) -> None:
        """Go on from the stored facts with every trigger firing, until something that the chase holds is found."""
        self.rewind(0, self.writer.statistics)
        self.fire(self.everywhere([clause for clause in self.program.bridges if not clause.body]))
        triggers: dict[Clause, list[Relation]] = {}
        while not found():
            self._advance(triggers, 0)
            self.find_clashes()
            triggers = self.everywhere(self.program.groups.inventing)

    def everywhere(self, clauses: list[Clause]) -> dict[Clause, list[Relation]]:
        """The matches of clauses in all facts, old and new."""
        facts = Facts(self.writer.statistics)
        possible = [
            clause for clause in clauses if not clause.body or self.matcher.may_fire(clause, Delta(facts, facts, facts))
        ]
        return {clause: list(self.matcher.every(clause, facts)) for clause in prefilter(self._session, possible, 0)}

    def fresh(self, clauses: list[Clause], delta: Delta) -> dict[Clause, list[Relation]]:
        """The matches of clauses that use a new fact."""
        possible = [clause for clause in clauses if self.matcher.may_fire(clause, delta)]
        return {
            clause: list(self.matcher.fresh(clause, delta))
            for clause in prefilter(self._session, possible, delta.batch)
        }

    def fire(self, matches: dict[Clause, list[Relation]], round: int = 0) -> None:
        conclusions, invented = [], []
        for clause, found in matches.items():
            if not clause.existentials:
                conclusions += [self.matcher.conclusions(clause, match.sql) for match in found]
            elif bindings := self.origins.name(clause, found):
                invented.append((clause, bindings, self.origins.record(clause, bindings, round)))
                conclusions.append(self.matcher.conclusions(clause, f"FROM {bindings}"))
        for clause, bindings, new in () if self.snapshot.is_endless else invented:
            if loop := self._safety().check(new):
                if self.program.configuration.termination == "safe":
                    raise loop
                self._loop, self.snapshot.meta.looping = loop, clause.name
                self.origins.withdraw(clause, bindings, new)
        self.writer.derive(conclusions, self.program.scopes)
        if invented:
            self._session.drop(*(table for _, *tables in invented for table in tables))

    def _safety(self) -> Safety:
        """There are only so many rules and sets of origins, so either way a chase with no two alike ends."""
        marks = BY_ORIGINS + BY_RULE if self.program.configuration.termination == "auto" else BY_ORIGINS
        return Safety(self._session, self.matcher, self.program.bridges, Facts(self.writer.statistics), marks)

    def edges_of(self, clause: Clause) -> Clause | None:
        """If the clause makes a predicate transitive, one that concludes that predicate's facts."""
        if clause not in self._edges:
            self._edges[clause] = edges_of(clause, self._vocabulary)
        return self._edges[clause]
