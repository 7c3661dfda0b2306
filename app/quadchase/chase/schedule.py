"""The dChase, run on what a write changes.

Groups of rules take turns, each on the facts that it has not yet seen. The first group with anything to
read goes next: the schema closes before the data, and nodes are invented only when all else is at rest.
"""

from collections.abc import Callable
from dataclasses import replace

from quadchase.chase import clashes
from quadchase.chase.clauses import Clause, Delta, Matcher
from quadchase.chase.endless.methods import EndlessChase, Engine
from quadchase.chase.fact_writer import Bookmark, FactWriter
from quadchase.chase.literal_values import value_facts
from quadchase.chase.origins import Origins
from quadchase.chase.program import Program
from quadchase.chase.retraction import Retraction
from quadchase.chase.safety import BY_ORIGINS, BY_RULE, Safety
from quadchase.chase.shortcuts.rule_prefilter import prefilter
from quadchase.chase.shortcuts.same_as import Folding
from quadchase.chase.shortcuts.transitivity import Doubling, edges_of
from quadchase.errors import UnsafeError
from quadchase.logic import vocabulary
from quadchase.sql.relation import Relation
from quadchase.sql.scans import Facts
from quadchase.store.layout import ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import QC


class Chase:
    """One run of the rules, over the facts that are new since it was made."""

    def __init__(self, snapshot: Snapshot, engine: str, max_derived: int, report: Callable[[int], None]) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._library = engine == "owlrl"
        self._distributed = engine == "spark"
        self._report = report
        self.program = Program(snapshot, snapshot.configuration, self._library)
        self.matcher = Matcher(snapshot.dictionary)
        self.writer = FactWriter(snapshot, max_derived)
        self.origins = Origins(snapshot, self.matcher, self.writer)
        # Bridge rules that have yet to see the facts from before they came.
        self.newcomers: set[Clause] = set()
        self._edges: dict[Clause, Clause | None] = {}
        self._vocabulary = frozenset(snapshot.dictionary.intern(vocabulary.GIVEN_PROPERTIES).values())
        rules = [self._close_paths, self._close_schema, self._close_data, self._compare_literals]
        if self._library:  # It stores every fact of every name, so nothing is folded.
            steps = [self._import, *rules, self._call_library, self._invent]
        else:
            steps = [self._import, self._fold, *rules, self._invent]
        self._steps: dict[Callable[[Delta], None], Bookmark] = {step: self.writer.bookmark() for step in steps}
        self._unchecked = self.writer.bookmark()
        # Why the chase stopped inventing every node, until a method for endless chases has taken over.
        self._loop: UnsafeError | None = None
        self.clashing: set[int] = set()

    def rederive(self, retraction: Retraction) -> None:
        """Bring back what a retraction took although it has another support."""
        self._fire(retraction.supports(self.program.deriving(self.writer.statistics)))
        self._refold(retraction.lost)

    def run(self) -> None:
        """Draw all consequences of the facts and rules that are new."""
        writer = self.writer
        if plain := [clause for clause in self.newcomers if not clause.existentials]:
            self.newcomers -= set(plain)
            self._fire(self._everywhere(self.program.variants(plain, writer.statistics)))
        changed = bool(self.newcomers)
        self._saturate()
        if self._loop and self._distributed:
            raise self.endless.refusal(self._loop)
        if self._loop or (self._snapshot.is_endless and (changed or self._unchecked.unread)):
            self.endless.complete(lambda: self._loop or self._safety().check("nodes"))
            self._loop = None
        self._find_clashes()

    def _saturate(self) -> None:
        while True:
            step = next((step for step, bookmark in self._steps.items() if bookmark.unread), self._invent)
            if not (self._steps[step].unread or self.newcomers):
                break
            step(self.writer.read(self._steps[step]))
            self._report(self.writer.statistics.derived)

    def _find_clashes(self) -> None:
        writer = self.writer
        clauses = self.program.variants(self.program.groups.clashes, writer.statistics)
        self.clashing |= clashes.detect(self._snapshot, self.matcher, writer, clauses, writer.read(self._unchecked))

    @property
    def endless(self) -> EndlessChase:
        engine = Engine(self.program, self.matcher, self.writer, self.origins, self._advance)
        return EndlessChase(self._snapshot, engine)

    def _advance(self, matches: dict[Clause, list[Relation]], round: int) -> None:
        self._fire(matches, round)
        self._saturate()

    def run_until(self, found: Callable[[], bool]) -> None:
        """Go on from the stored facts with every trigger firing, until something that the chase holds is found."""
        for bookmark in (*self._steps.values(), self._unchecked):
            bookmark.batch, bookmark.unread = 0, self.writer.statistics
        self._fire(self._everywhere([clause for clause in self.program.bridges if not clause.body]))
        triggers: dict[Clause, list[Relation]] = {}
        while not found():
            self._advance(triggers, 0)
            self._find_clashes()
            triggers = self._everywhere(self.program.groups.inventing)

    def _everywhere(self, clauses: list[Clause]) -> dict[Clause, list[Relation]]:
        """The matches of clauses in all facts, old and new."""
        facts = Facts(self.writer.statistics)
        possible = [
            clause for clause in clauses if not clause.body or self.matcher.may_fire(clause, Delta(facts, facts, facts))
        ]
        return {clause: list(self.matcher.every(clause, facts)) for clause in prefilter(self._session, possible, 0)}

    def _fresh(self, clauses: list[Clause], delta: Delta) -> dict[Clause, list[Relation]]:
        possible = [clause for clause in clauses if self.matcher.may_fire(clause, delta)]
        return {
            clause: list(self.matcher.fresh(clause, delta))
            for clause in prefilter(self._session, possible, delta.batch)
        }

    def _fire(self, matches: dict[Clause, list[Relation]], round: int = 0) -> None:
        conclusions, invented = [], []
        for clause, found in matches.items():
            if not clause.existentials:
                conclusions += [self.matcher.conclusions(clause, match.sql) for match in found]
            elif bindings := self.origins.name(clause, found):
                invented.append((clause, bindings, self.origins.record(clause, bindings, round)))
                conclusions.append(self.matcher.conclusions(clause, f"FROM {bindings}"))
        for clause, bindings, new in () if self._snapshot.is_endless else invented:
            if loop := self._safety().check(new):
                if self.program.configuration.termination == "safe":
                    raise loop
                self._loop, self._snapshot.meta.looping = loop, clause.name
                self.origins.withdraw(clause, bindings, new)
        self.writer.derive(conclusions, self.program.scopes)
        if invented:
            self._session.drop(*(table for _, *tables in invented for table in tables))

    def _safety(self) -> Safety:
        """There are only so many rules and sets of origins, so either way a chase with no two alike ends."""
        marks = BY_ORIGINS + BY_RULE * (self.program.configuration.termination == "auto")
        return Safety(self._session, self.matcher, self.program.bridges, Facts(self.writer.statistics), marks)

    def _fold(self, delta: Delta, lost: Facts | None = None) -> None:
        Folding(self._snapshot, self.writer).fold(delta, self.program.scopes, lost)
        self.writer.read(self._steps[self._fold])

    def _refold(self, lost: Facts) -> None:
        """A name that is no longer an alias gets the facts that it was spared."""
        leads = self._snapshot.dictionary[QC.leads]
        if leads in lost.statistics.predicates(ScratchGraph.WORK):
            self._fold(self.writer.read(self._steps[self._fold]), lost)
            facts = Facts(self.writer.statistics)
            self._fire(
                {
                    clause: list(
                        self.matcher.every(clause, facts, [(replace(clause.head[0], s=Var("#old"), p=leads), lost)])
                    )
                    for clause in self.program.groups.equating
                }
            )

    def _edges_of(self, clause: Clause) -> Clause | None:
        if clause not in self._edges:
            self._edges[clause] = edges_of(clause, self._vocabulary)
        return self._edges[clause]

    def _close_paths(self, delta: Delta) -> None:
        groups = self.program.groups
        candidates = [clause for clause in (*groups.schema, *groups.data) if self._edges_of(clause)]
        variants = self.program.variants(candidates, self.writer.statistics)
        clauses = {clause: edges for clause in variants if (edges := self._edges_of(clause))}
        if Doubling(self._session, self.matcher, self.writer).close(clauses, delta, self.program.scopes):
            self.writer.read(self._steps[self._close_paths])

    def _apply(self, clauses: list[Clause], delta: Delta) -> None:
        variants = self.program.variants(clauses, self.writer.statistics)
        self._fire(self._fresh([clause for clause in variants if not self._edges_of(clause)], delta))

    def _import(self, delta: Delta) -> None:
        """First, so that the shared contexts are closed in the same rounds as all others."""
        self._apply(self.program.groups.imports, delta)

    def _close_schema(self, delta: Delta) -> None:
        self._apply(self.program.groups.schema, delta)

    def _close_data(self, delta: Delta) -> None:
        self._apply([*self.program.groups.data, *self.program.copying_clauses(self.writer.statistics)], delta)

    def _compare_literals(self, delta: Delta) -> None:
        self.writer.derive(value_facts(self._snapshot, delta), self.program.scopes)

    def _call_library(self, delta: Delta) -> None:
        from quadchase.chase.owlrl_engine import close_contexts  # rdflib is slow to import.

        self.writer.derive(close_contexts(self._snapshot, delta), self.program.scopes)

    def _invent(self, delta: Delta) -> None:
        inventing, newcomers, self.newcomers = self.program.groups.inventing, self.newcomers, set()
        if self._loop or self._snapshot.is_endless:
            return
        self._fire(
            self._everywhere([clause for clause in inventing if clause in newcomers])
            | self._fresh([clause for clause in inventing if clause not in newcomers], delta)
        )
