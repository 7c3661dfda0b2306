"""Applies a write's changes to the store: what they undo is retracted, and what they bring goes to the chase."""

from collections.abc import Callable
from functools import partial

from quadchase.chase import schedule
from quadchase.chase.clauses import Clause
from quadchase.chase.engines import Engine
from quadchase.chase.fact_writer import FactWriter
from quadchase.chase.program import Program
from quadchase.chase.retraction import Retraction
from quadchase.logic.configuration import Configuration
from quadchase.owl_dl.maintenance import UpperBoundMaintenance
from quadchase.sql.scans import Facts
from quadchase.store import levels
from quadchase.store.context_sets import EVERYWHERE, ContextSet
from quadchase.store.layout import Provenance, ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.system import upgrades
from quadchase.terms import QC

ENGINES = tuple(engine.value for engine in Engine)


def _changed_contexts(before: Configuration, program: Program) -> ContextSet:
    """The contexts that reason in another way under the program than they did before."""
    after = program.configuration
    special = {*before.exceptional, *after.exceptional}
    same = {
        graph
        for graph in special
        if before.settings_of(graph) == after.settings_of(graph) and before.shared_by(graph) == after.shared_by(graph)
    }
    if before.defaults == after.defaults:
        return program.scopes.among(sorted(special - same))
    return program.scopes.among(sorted(same), negated=True)


class Maintenance:
    """Keeps the closure in step with the changes of one write."""

    def __init__(
        self, snapshot: Snapshot, engine: Engine, max_derived: int, budget: float, report: Callable[[int], None]
    ) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._engine = engine
        current = upgrades.is_current(snapshot, engine)  # Before a chase adds its terms.
        self._new_chase = partial(schedule.new_chase, snapshot, engine, max_derived, report)
        self._chase = self._new_chase()
        self._retraction: Retraction | None = None
        self.bounds = UpperBoundMaintenance(snapshot, max_derived, budget, report)
        snapshot.meta.closed_by = upgrades.closed_by(engine)
        if not current:
            self._start_over()

    @property
    def _writer(self) -> FactWriter:
        return self._chase.writer

    @property
    def clashing(self) -> set[int]:
        """The contexts with a new clash."""
        return self._chase.clashing | self.bounds.clashing

    def insert(self, quads: str) -> int:
        """Assert the quads of a query for g, s, p and o. Returns how many were not asserted before."""
        level = levels.pack_sql(ScratchGraph.NONE, Provenance.GIVEN)
        table, size = self._session.temporary("given", f"SELECT DISTINCT g, s, p, o, {level} AS level FROM ({quads})")
        if size:
            self._session.run(f"INSERT INTO {table} {self._live(f'SELECT DISTINCT g FROM {table}')}")
            added = self._writer.give(table, size)
            size = sum(tally.rows for tally in added.predicates().values())
        self._session.drop(table)
        return size

    def restore(self, table: str, size: int) -> None:
        """Assert a table of distinct facts, the marks of settings among them."""
        if size:
            self._writer.give(table, size)

    def resume(self, clashing: set[int]) -> None:
        """Forget the work that is pending, as the closure has been made elsewhere."""
        self._chase, self._retraction = self._new_chase(), None
        self._chase.clashing = clashing

    def _live(self, graphs: str) -> str:
        mark = self._chase.program.mark(QC["is"], QC.live)
        return f"SELECT g, {mark.s} AS s, {mark.p} AS p, {mark.o} AS o, {levels.MARK_SQL} AS level FROM ({graphs})"

    def delete(self, quads: str) -> int:
        """Retract those quads of the query that are asserted. Returns how many there were."""
        session = self._session
        asserted = f"(FROM quads WHERE {levels.IS_ASSERTED})"
        table, size = session.temporary(
            "retracted", f"SELECT g, s, p, o, level FROM {asserted} SEMI JOIN ({quads}) USING (g, s, p, o)"
        )
        if size:
            self.bounds.lose(table)
            # A context stops being live when it has neither asserted quads nor settings.
            configured = self._chase.program.scopes.among(list(self._chase.program.configuration.overrides))
            counts = "SELECT g, count(*) AS size FROM {} GROUP BY g"
            stored = counts.format(f"{asserted} SEMI JOIN (SELECT DISTINCT g FROM {table}) USING (g)")
            emptied = f"FROM ({stored}) JOIN ({counts.format(table)}) USING (g, size) WHERE NOT ({configured.sql})"
            session.run(f"INSERT INTO {table} {self._live(emptied)}")
            self._take_out(table, [])
        return size

    @property
    def _can_retract(self) -> bool:
        """The library cannot say what follows from what, and in an endless chase one node stands for many."""
        return self._engine.orders_derivations and not self._snapshot.is_endless

    def _take_out(self, asserted: str | None, derived: list[str]) -> None:
        if not self._can_retract:
            if asserted:
                self._writer.remove(asserted)
            self._start_over()
        else:
            self._retracting().delete(
                self._chase.program.deriving(self._writer.statistics, partial=True), asserted, derived
            )

    def _retracting(self) -> Retraction:
        chase = self._chase
        self._retraction = self._retraction or Retraction(self._session, chase.matcher, chase.writer, chase.origins)
        return self._retraction

    def _start_over(self) -> None:
        self.bounds.start_over()
        if self._writer.statistics:
            self._session.run("DELETE FROM nodes; DELETE FROM samples; DELETE FROM clashes")
            self._writer.remove("quads", levels.IS_DERIVED)
            self._reread(EVERYWHERE)
        self._chase.newcomers, self._retraction = set(self._chase.program.bridges), None
        if self._snapshot.is_endless:
            self._snapshot.meta.forget_method()

    def _reread(self, contexts: ContextSet) -> None:
        """Make what is asserted in these contexts new to every rule."""
        table, size = self._session.temporary(
            "reread", f"SELECT g, s, p, o, level FROM quads WHERE {levels.IS_GIVEN} AND {contexts.sql}"
        )
        if size:
            self._writer.remove(table)
            self._writer.give(table, size)
        self._session.drop(table)

    def configure(self, configuration: Configuration) -> None:
        """Change rules and settings, undoing only what rested on those that go."""
        old, new = self._chase.program, Program(self._snapshot, configuration, self._engine.uses_library)
        self.bounds.start_over()
        if old.configuration.termination != configuration.termination and self._session.rows("FROM nodes LIMIT 1"):
            self._start_over()
        changed = _changed_contexts(old.configuration, new)
        marks, size = new.marks()
        old_rules, new_rules = ({*one.bridges, *one.copying_clauses(self._writer.statistics)} for one in (old, new))
        self._undo(changed, list(old_rules - new_rules), self._lost_marks(configuration, marks))
        self._chase.program = new
        self._snapshot.configuration = configuration
        # A rule that stays has seen the stored facts, unless it came in this very write.
        self._chase.newcomers = new_rules - (old_rules - self._chase.newcomers)
        if not changed.is_empty:
            self._reread(changed)
        if size:
            self._writer.give(marks, size)

    def _lost_marks(self, configuration: Configuration, new_marks: str) -> str | None:
        """A table of the facts that state the old settings only. A context that asserts anything stays live."""
        old = self._chase.program
        reset = old.scopes.among(
            [graph for graph in old.configuration.overrides if graph not in configuration.overrides]
        )
        asserting = f"SELECT DISTINCT g FROM quads WHERE {levels.IS_ASSERTED} AND {reset.sql}"
        table, size = self._session.temporary(
            "unmarked", f"FROM {old.marks()[0]} EXCEPT FROM {new_marks} EXCEPT {self._live(asserting)}"
        )
        return table if size else None

    def _undo(self, changed: ContextSet, lost_rules: list[Clause], lost_marks: str | None) -> None:
        """Retract what the changed contexts have derived, and what follows from the rules and the marks that go."""
        statistics = self._writer.statistics
        if not statistics or not (lost_rules or lost_marks or not changed.is_empty):
            return
        derived = [f"SELECT g, s, p, o, level FROM quads WHERE {changed.sql}"]
        if self._can_retract:
            for clause in self._chase.program.variants(lost_rules, statistics):
                matches = list(self._chase.matcher.every(clause, Facts(statistics)))
                derived += self._retracting().conclusions(clause, matches)
        self._session.run(f"DELETE FROM clashes WHERE {changed.sql}")
        self._take_out(lost_marks, derived)

    def settle(self) -> None:
        """Bring the closure up to date with all changes so far."""
        if self._retraction:
            retraction, self._retraction = self._retraction, None
            schedule.rederive(self._chase, retraction)
        self._chase.run()
        self.bounds.settle()
