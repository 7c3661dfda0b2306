"""The dChase, run on what a write changes.

Groups of rules take turns, each on the facts that it has not yet seen. The first group with anything to
read goes next: the schema closes before the data, and nodes are invented only when all else is at rest.
"""

from collections.abc import Callable
from dataclasses import replace

from quadchase.errors import UnsafeError
from quadchase.logic import vocabulary
from quadchase.logic.configuration import Configuration
from quadchase.logic.regime import fingerprint
from quadchase.reasoning import clashes
from quadchase.reasoning.aliases import Folding
from quadchase.reasoning.clauses import GIVEN, Clause, Matcher, Window
from quadchase.reasoning.endless.unfolding import Engine, Unfolding
from quadchase.reasoning.ledger import Bookmark, Ledger
from quadchase.reasoning.literal_values import value_facts
from quadchase.reasoning.origins import Origins
from quadchase.reasoning.program import MARK_LEVEL, Program
from quadchase.reasoning.retraction import Retraction
from quadchase.reasoning.safety import BY_ORIGINS, BY_RULE, Safety
from quadchase.reasoning.sieve import sift
from quadchase.reasoning.transitivity import Doubling, edges_of
from quadchase.sql.relation import Relation
from quadchase.sql.scans import Facts
from quadchase.store.layout import Level, Plane
from quadchase.store.scopes import NOWHERE
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import QC

ENGINES = ("duckdb", "owlrl")


def closed_by(engine: str) -> str:
    """What a store records of how its closure was made. Where that differs, it is made anew."""
    return f"{engine} {fingerprint()}"


class Chase:
    def __init__(self, snapshot: Snapshot, engine: str, max_derived: int, report: Callable[[int], None]) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._library = engine == "owlrl"
        self._report = report
        self._program = Program(self._session, snapshot.dictionary, snapshot.configuration, self._library)
        self._program.scopes.sampled = bool(snapshot.meta.get("grafted"))
        self._matcher = Matcher(snapshot.dictionary)
        self._ledger = Ledger(snapshot, max_derived)
        self._origins = Origins(self._session, self._matcher, self._ledger)
        self._retraction: Retraction | None = None
        # Bridge rules that have yet to see the facts from before they came.
        self._newcomers: set[Clause] = set()
        self._edges: dict[Clause, Clause | None] = {}
        self._vocabulary = frozenset(snapshot.dictionary.intern(vocabulary.GIVEN_PROPERTIES).values())
        steps = [
            *[self._fold] * (not self._library),
            self._close_paths,
            self._close_schema,
            self._close_data,
            self._compare_literals,
            *[self._call_library] * self._library,
            self._invent,
        ]
        self._steps: dict[Callable[[Window], None], Bookmark] = {step: self._ledger.bookmark() for step in steps}
        self._unchecked = self._ledger.bookmark()
        # Why the chase stopped inventing every node, until a method for endless chases has taken over.
        self._loop: UnsafeError | None = None
        self.clashing: set[int] = set()
        if snapshot.meta.get("closed_by") != closed_by(engine):
            snapshot.meta["closed_by"] = closed_by(engine)
            self._start_over()

    def insert(self, quads: str) -> int:
        """Assert the quads of a query for g, s, p and o. Returns how many were not asserted before."""
        table, size = self._session.temporary(
            "given", f"SELECT DISTINCT g, s, p, o, 0::TINYINT AS level FROM ({quads})"
        )
        if size:
            self._session.run(f"INSERT INTO {table} {self._live(f'SELECT DISTINCT g FROM {table}')}")
            added = self._ledger.give(table, size)
            size = sum(tally.rows for tally in added.predicates().values())
        self._session.drop(table)
        return size

    def _live(self, graphs: str) -> str:
        mark = self._program.mark(QC["is"], QC.live)
        return f"SELECT g, {mark.s} AS s, {mark.p} AS p, {mark.o} AS o, {MARK_LEVEL}::TINYINT AS level FROM ({graphs})"

    def delete(self, quads: str) -> int:
        """Retract those quads of the query that are asserted. Returns how many there were."""
        session = self._session
        asserted = f"(FROM quads WHERE level = {Level.ASSERTED})"
        table, size = session.temporary(
            "retracted", f"SELECT g, s, p, o, level FROM {asserted} SEMI JOIN ({quads}) USING (g, s, p, o)"
        )
        if size:
            # A context stops being live when it has neither asserted quads nor settings.
            configured = self._program.scopes.among(list(self._program.configuration.overrides))
            counts = "SELECT g, count(*) AS size FROM {} GROUP BY g"
            stored = counts.format(f"{asserted} SEMI JOIN (SELECT DISTINCT g FROM {table}) USING (g)")
            emptied = f"FROM ({stored}) JOIN ({counts.format(table)}) USING (g, size) WHERE NOT ({configured})"
            session.run(f"INSERT INTO {table} {self._live(emptied)}")
            self._take_out(table, [])
        return size

    @property
    def _can_retract(self) -> bool:
        """The library cannot say what follows from what, and in an endless chase one node stands for many."""
        return not (self._library or self._snapshot.method)

    def _take_out(self, asserted: str | None, derived: list[str]) -> None:
        if not self._can_retract:
            if asserted:
                self._ledger.remove(asserted)
            self._start_over()
        else:
            self._retracting().delete(self._program.deriving(self._ledger.census, partial=True), asserted, derived)

    def _retracting(self) -> Retraction:
        self._retraction = self._retraction or Retraction(self._session, self._matcher, self._ledger, self._origins)
        return self._retraction

    def _start_over(self) -> None:
        if self._ledger.census:
            self._session.run("DELETE FROM nodes; DELETE FROM samples; DELETE FROM clashes")
            self._ledger.remove("quads", f"level & 3 <> {GIVEN}")
            self._reread("true")
        self._newcomers, self._retraction = set(self._program.bridges), None
        if self._snapshot.method:
            self._snapshot.meta |= {"method": "", "grafted": ""}

    def _reread(self, contexts: str) -> None:
        """Make what is asserted in these contexts new to every rule."""
        table, size = self._session.temporary(
            "reread", f"SELECT g, s, p, o, level FROM quads WHERE level & 3 = {GIVEN} AND {contexts}"
        )
        if size:
            self._ledger.remove(table)
            self._ledger.give(table, size)
        self._session.drop(table)

    def configure(self, configuration: Configuration) -> None:
        """Change rules and settings, undoing only what rested on those that go."""
        session, old = self._session, self._program
        new = Program(session, self._snapshot.dictionary, configuration, self._library)
        before, new.scopes.sampled = old.configuration, old.scopes.sampled
        if before.termination != configuration.termination and session.rows("FROM nodes LIMIT 1"):
            self._start_over()
        moved = before.defaults != configuration.defaults
        graphs = {**before.overrides, **configuration.overrides}
        exceptions = [
            graph for graph in graphs if (before.settings_of(graph) != configuration.settings_of(graph)) != moved
        ]
        changed = new.scopes.among(exceptions, negated=moved) or "true"
        marks, size = new.marks()
        dropped = old.scopes.among([graph for graph in before.overrides if graph not in configuration.overrides])
        asserting = f"SELECT DISTINCT g FROM quads WHERE level = {Level.ASSERTED} AND {dropped}"
        unmarked, count = session.temporary(
            "unmarked", f"FROM {old.marks()[0]} EXCEPT FROM {marks} EXCEPT {self._live(asserting)}"
        )
        census = self._ledger.census
        going, coming = ({*program.bridges, *program.unfoldings(census)} for program in (old, new))
        gone = old.variants(list(going - coming), census)
        if self._ledger.census and (gone or count or changed != NOWHERE):
            derived = [f"SELECT g, s, p, o, level FROM quads WHERE {changed}"]
            for clause in gone if self._can_retract else ():
                derived += self._retracting().conclusions(
                    clause, list(self._matcher.every(clause, Facts(self._ledger.census)))
                )
            session.run(f"DELETE FROM clashes WHERE {changed}")
            self._take_out(unmarked if count else None, derived)
        self._program = new
        self._snapshot.configuration = configuration
        self._newcomers = coming - (going - self._newcomers)
        if changed != NOWHERE:
            self._reread(changed)
        if size:
            self._ledger.give(marks, size)

    def settle(self) -> None:
        """Bring the closure up to date with all changes so far."""
        ledger = self._ledger
        if self._retraction:
            retraction, self._retraction = self._retraction, None
            self._fire(retraction.supports(self._program.deriving(ledger.census)))
            self._refold(retraction.lost)
        if plain := [clause for clause in self._newcomers if not clause.existentials]:
            self._newcomers -= set(plain)
            self._fire(self._everywhere(self._program.variants(plain, ledger.census)))
        changed = bool(self._newcomers)
        self._saturate()
        if self._loop or (self._snapshot.method and (changed or self._unchecked.unread)):
            self.unfolding.complete(lambda: self._loop or self._safety().check("nodes"))
            self._loop = None
        self._find_clashes()

    def _saturate(self) -> None:
        while True:
            step = next((step for step, bookmark in self._steps.items() if bookmark.unread), self._invent)
            if not (self._steps[step].unread or self._newcomers):
                break
            step(self._ledger.read(self._steps[step]))
            self._report(self._ledger.census.derived)

    def _find_clashes(self) -> None:
        ledger = self._ledger
        clauses = self._program.variants(self._program.groups.clashes, ledger.census)
        self.clashing |= clashes.detect(self._session, self._matcher, ledger, clauses, ledger.read(self._unchecked))

    @property
    def unfolding(self) -> Unfolding:
        engine = Engine(self._program, self._matcher, self._ledger, self._origins, self._advance)
        return Unfolding(self._snapshot, engine)

    def _advance(self, matches: dict[Clause, list[Relation]], round: int) -> None:
        self._fire(matches, round)
        self._saturate()

    def run_until(self, found: Callable[[], bool]) -> None:
        """Go on from the stored facts with every trigger firing, until something that the chase holds is found."""
        for bookmark in (*self._steps.values(), self._unchecked):
            bookmark.stamp, bookmark.unread = 0, self._ledger.census
        self._fire(self._everywhere([clause for clause in self._program.bridges if not clause.body]))
        triggers: dict[Clause, list[Relation]] = {}
        while not found():
            self._advance(triggers, 0)
            self._find_clashes()
            triggers = self._everywhere(self._program.groups.inventing)

    def _everywhere(self, clauses: list[Clause]) -> dict[Clause, list[Relation]]:
        """The matches of clauses in all facts, old and new."""
        facts = Facts(self._ledger.census)
        possible = [
            clause
            for clause in clauses
            if not clause.body or self._matcher.may_fire(clause, Window(facts, facts, facts))
        ]
        return {clause: list(self._matcher.every(clause, facts)) for clause in sift(self._session, possible, 0)}

    def _fresh(self, clauses: list[Clause], window: Window) -> dict[Clause, list[Relation]]:
        possible = [clause for clause in clauses if self._matcher.may_fire(clause, window)]
        return {
            clause: list(self._matcher.fresh(clause, window)) for clause in sift(self._session, possible, window.stamp)
        }

    def _fire(self, matches: dict[Clause, list[Relation]], round: int = 0) -> None:
        conclusions, invented = [], []
        for clause, found in matches.items():
            if not clause.existentials:
                conclusions += [self._matcher.conclusions(clause, match.sql) for match in found]
            elif bindings := self._origins.name(clause, found):
                invented.append((clause, bindings, self._origins.record(clause, bindings, round)))
                conclusions.append(self._matcher.conclusions(clause, f"FROM {bindings}"))
        for clause, bindings, new in () if self._snapshot.method else invented:
            if loop := self._safety().check(new):
                if self._program.configuration.termination == "safe":
                    raise loop
                self._loop, self._snapshot.meta["looping"] = loop, clause.name
                self._origins.withdraw(clause, bindings, new)
        self._ledger.derive(conclusions, self._program.scopes)
        if invented:
            self._session.drop(*(table for _, *tables in invented for table in tables))

    def _safety(self) -> Safety:
        """There are only so many rules and sets of origins, so either way a chase with no two alike ends."""
        marks = BY_ORIGINS + BY_RULE * (self._program.configuration.termination == "auto")
        return Safety(self._session, self._matcher, self._program.bridges, Facts(self._ledger.census), marks)

    def _fold(self, window: Window, lost: Facts | None = None) -> None:
        Folding(self._snapshot, self._ledger).fold(window, self._program.scopes, lost)
        self._ledger.read(self._steps[self._fold])

    def _refold(self, lost: Facts) -> None:
        """A name that is no longer an alias gets the facts that it was spared."""
        leads = self._snapshot.dictionary[QC.leads]
        if leads in lost.census.predicates(Plane.WORK):
            self._fold(self._ledger.read(self._steps[self._fold]), lost)
            facts = Facts(self._ledger.census)
            self._fire(
                {
                    clause: list(
                        self._matcher.every(clause, facts, [(replace(clause.head[0], s=Var("#old"), p=leads), lost)])
                    )
                    for clause in self._program.groups.equating
                }
            )

    def _edges_of(self, clause: Clause) -> Clause | None:
        if clause not in self._edges:
            self._edges[clause] = edges_of(clause, self._vocabulary)
        return self._edges[clause]

    def _close_paths(self, window: Window) -> None:
        groups = self._program.groups
        candidates = [clause for clause in (*groups.schema, *groups.data) if self._edges_of(clause)]
        variants = self._program.variants(candidates, self._ledger.census)
        clauses = {clause: edges for clause in variants if (edges := self._edges_of(clause))}
        if Doubling(self._session, self._matcher, self._ledger).close(clauses, window, self._program.scopes):
            self._ledger.read(self._steps[self._close_paths])

    def _apply(self, clauses: list[Clause], window: Window) -> None:
        variants = self._program.variants(clauses, self._ledger.census)
        self._fire(self._fresh([clause for clause in variants if not self._edges_of(clause)], window))

    def _close_schema(self, window: Window) -> None:
        self._apply(self._program.groups.schema, window)

    def _close_data(self, window: Window) -> None:
        self._apply([*self._program.groups.data, *self._program.unfoldings(self._ledger.census)], window)

    def _compare_literals(self, window: Window) -> None:
        self._ledger.derive(value_facts(self._snapshot, window), self._program.scopes)

    def _call_library(self, window: Window) -> None:
        from quadchase.reasoning.owlrl_engine import close_contexts  # rdflib is slow to import.

        self._ledger.derive(close_contexts(self._snapshot, window), self._program.scopes)

    def _invent(self, window: Window) -> None:
        inventing, newcomers, self._newcomers = self._program.groups.inventing, self._newcomers, set()
        if self._loop or self._snapshot.method:
            return
        self._fire(
            self._everywhere([clause for clause in inventing if clause in newcomers])
            | self._fresh([clause for clause in inventing if clause not in newcomers], window)
        )
