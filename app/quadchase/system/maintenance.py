"""Applies a write's changes to the store: what they undo is retracted, and what they bring goes to the chase."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

from quadchase.chase import schedule
from quadchase.chase.clauses import Clause
from quadchase.chase.engines import Engine
from quadchase.chase.fact_writer import FactWriter
from quadchase.chase.fixpoint import Chase
from quadchase.chase.on_index.retraction import Lost
from quadchase.chase.program import Program
from quadchase.chase.retraction import Retraction
from quadchase.logic.configuration import Configuration
from quadchase.owl_dl.pending import Pending
from quadchase.sql.relation import Relation
from quadchase.store import levels
from quadchase.store.context_sets import EVERYWHERE, ContextSet
from quadchase.store.draft import Draft
from quadchase.store.index.runs import Fact, Record
from quadchase.store.layout import Level, Provenance, ScratchGraph
from quadchase.store.live_marks import live_mark, live_marks_sql
from quadchase.store.loops import NO_LOOPS, Loop
from quadchase.store.quads import MAX_LISTED, Quads, as_query
from quadchase.store.snapshot import Snapshot
from quadchase.system import upgrades
from quadchase.system.reconfiguration import Reconfiguration

if TYPE_CHECKING:
    from quadchase.chase.endless.keeper import LoopKeeper
    from quadchase.query_rules.rows import Rows
    from quadchase.query_rules.runner import Runner

ENGINES = tuple(engine.value for engine in Engine)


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
        self._lost: Lost | None = None  # By deletions on the index.
        self.bounds = Pending(snapshot.meta.next_batch)
        self._limits = (max_derived, budget, report)
        snapshot.meta.closed_by = upgrades.closed_by(engine)
        self._loops = self._keep_loops() if snapshot.loops else None
        self.has_emptied_a_loop = False
        self._query_rules: Runner | None = None
        if snapshot.configuration.query_rules:
            self._follow_query_rules()
        if not current:
            self.start_over()

    def _keep_loops(self) -> "LoopKeeper":
        from quadchase.chase.endless.keeper import LoopKeeper  # Other stores start faster without it.

        return LoopKeeper(self._chase, self._engine)

    def _follow_query_rules(self) -> None:
        from quadchase.query_rules.runner import Runner  # Other stores start faster without it.

        self._query_rules = Runner(self._snapshot, self, self._limits[0])

    @property
    def chase(self) -> Chase:
        return self._chase

    @property
    def _writer(self) -> FactWriter:
        return self._chase.writer

    @property
    def clashing(self) -> set[int]:
        """The contexts with a new clash."""
        return self._chase.clashing | self.bounds.clashing

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self._query_rules.warnings)) if self._query_rules else []

    @property
    def terms_of_rules(self) -> Iterable[int]:
        return self._chase.program.ids.values()

    def insert(self, quads: Quads) -> int:
        """Assert some quads. Returns how many were not asserted before."""
        if isinstance(quads, list) and (draft := self._snapshot.draft):
            return self._insert_on_index(draft, quads)
        quads = as_query(self._session, quads)
        level = levels.pack_sql(ScratchGraph.NONE, Provenance.GIVEN)
        table, size = self._session.temporary("given", f"SELECT DISTINCT g, s, p, o, {level} AS level FROM ({quads})")
        if size:
            self._session.run(
                f"INSERT INTO {table} {live_marks_sql(self._snapshot, f'SELECT DISTINCT g FROM {table}')}"
            )
            added = self._writer.give(table, size)
            size = sum(tally.rows for tally in added.predicates().values())
        self._session.drop(table)
        return size

    def _insert_on_index(self, draft: Draft, quads: list[Fact]) -> int:
        facts = [(*quad, ScratchGraph.NONE) for quad in dict.fromkeys(quads)]
        facts += [(*live_mark(self._snapshot, g), ScratchGraph.WORK) for g in dict.fromkeys(quad[0] for quad in quads)]
        inferred, new = [], []
        for g, s, p, o, scratch_graph in facts:
            level, stored = levels.pack(scratch_graph, Level.ASSERTED), draft.get(g, s, p, o, scratch_graph)
            if stored is None or stored.level != level:
                inferred += [stored] if stored else []
                new.append((g, s, p, o, level))
        self._writer.discard(inferred)
        self._writer.add(new)
        return sum(fact[4] == Level.ASSERTED for fact in new)

    def restore(self, table: str, size: int) -> None:
        """Assert a table of distinct facts, the marks of settings among them."""
        if size:
            self._writer.give(table, size)

    def resume(self, clashing: set[int]) -> None:
        """Forget the work that is pending, as the closure has been made elsewhere."""
        self._chase, self._retraction, self._lost = self._new_chase(), None, None
        self._chase.clashing = clashing
        self._loops, meta = None, self._snapshot.meta
        meta.loops, meta.method, meta.grafted = NO_LOOPS, None, None
        meta.restricted_rules = meta.cut_rules = ()
        if self._snapshot.configuration.query_rules:
            self._follow_query_rules()

    def delete(self, quads: Quads) -> int:
        """Retract those of some quads that are asserted. Returns how many there were."""
        session, draft = self._session, self._snapshot.draft
        if draft and isinstance(quads, list):
            records = draft.asserted(quads)
            if not records or self._delete_on_index(draft, records):
                return len(records)
        asserted = f"(FROM quads WHERE {levels.IS_ASSERTED})"
        table, size = session.temporary(
            "retracted",
            f"SELECT g, s, p, o, level FROM {asserted} SEMI JOIN ({as_query(session, quads)}) USING (g, s, p, o)",
        )
        if draft and isinstance(quads, str) and 0 < size <= MAX_LISTED:
            return self.delete(session.rows(f"SELECT g, s, p, o FROM {table}"))
        if size:
            if self._snapshot.configuration.bounded:
                self.bounds.shrunk.update(session.column(f"SELECT DISTINCT g FROM {table}"))
            # A context stops being live when it has neither asserted quads nor settings.
            configured = self._chase.program.scopes.among(list(self._chase.program.configuration.overrides))
            counts = "SELECT g, count(*) AS size FROM {} GROUP BY g"
            stored = counts.format(f"{asserted} SEMI JOIN (SELECT DISTINCT g FROM {table}) USING (g)")
            emptied = f"FROM ({stored}) JOIN ({counts.format(table)}) USING (g, size) WHERE NOT ({configured.sql})"
            session.run(f"INSERT INTO {table} {live_marks_sql(self._snapshot, emptied)}")
            self._take_out(table, [])
        return size

    def _delete_on_index(self, draft: Draft, records: list[Record]) -> bool:
        snapshot, graphs = self._snapshot, Counter(record.g for record in records)
        emptied = [g for g, count in graphs.items() if not draft.asserts_more_than(g, count)]
        unset = [g for g in emptied if snapshot.dictionary.text(g) not in snapshot.configuration.overrides]
        marks = [draft.get(*live_mark(self._snapshot, g), ScratchGraph.WORK) for g in unset]
        lost = self._chase.on_index.overdelete([*records, *filter(None, marks)]) if self._can_retract else None
        if lost is None:
            return False
        self.bounds.shrunk.update(graphs)
        self._lose(lost)
        return True

    def _lose(self, lost: Lost) -> None:
        self._chase.take_out(lost)
        self._lost = lost + self._lost if self._lost else lost

    @property
    def _can_retract(self) -> bool:
        """The library cannot say what follows from what."""
        return self._engine.orders_derivations

    def _take_out(self, asserted: str | None, derived: list[str]) -> None:
        if not self._can_retract:
            if asserted:
                self._writer.remove(asserted)
            self.start_over()
        else:
            self._retracting().delete(
                self._chase.program.deriving(self._writer.statistics, partial=True), asserted, derived
            )

    def _retracting(self) -> Retraction:
        chase = self._chase
        self._retraction = self._retraction or Retraction(self._session, chase.matcher, chase.writer, chase.origins)
        return self._retraction

    def start_over(self) -> None:
        """Take out all that is derived, so that it is derived anew."""
        self.bounds.everything = True
        if self._writer.statistics:
            self._session.run("DELETE FROM nodes; DELETE FROM clashes")
            self._snapshot.samples.remove()
            self._writer.remove("quads", levels.IS_DERIVED)
            self._reread(EVERYWHERE)
        self._chase.start_anew()
        self._retraction, self._lost = None, None
        meta = self._snapshot.meta
        meta.method, meta.grafted = None, None
        if self._loops:
            self._loops.emptied(self._snapshot.loops)
        if self._query_rules:
            self._query_rules.forget()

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
        self.bounds.everything = True
        if configuration.query_rules and not self._query_rules:
            self._follow_query_rules()
        if old.configuration.termination != configuration.termination and self._session.rows("FROM nodes LIMIT 1"):
            self.start_over()
        change = Reconfiguration(self._snapshot, old, new)
        if self._loops:
            self._loops.reconfigure(change.loses_any)
        if change.loses_any and self._writer.statistics:
            self._undo(change)
        self._chase.program = new
        self._snapshot.configuration = configuration
        # A rule that stays has seen the stored facts, unless it came in this very write.
        self._chase.newcomers = change.new_rules - (change.old_rules - self._chase.newcomers)
        if self._query_rules:
            self._query_rules.reconfigure()
        if not change.contexts.is_empty:
            self._reread(change.contexts)
        self.restore(*change.marks)

    def _undo(self, change: Reconfiguration) -> None:
        """Retract what the changed contexts have derived, and what follows from the rules and the marks that go."""
        chase, facts = self._chase, self._writer.facts
        derived = [f"SELECT g, s, p, o, level FROM quads WHERE {change.contexts.sql}"]
        if self._can_retract and change.lost_rules:
            clauses = chase.program.variants(change.lost_rules, facts.statistics)
            derived += self._retracting().conclusions({one: list(chase.matcher.every(one, facts)) for one in clauses})
        self._session.run(f"DELETE FROM clashes WHERE {change.contexts.sql}")
        self._take_out(change.lost_marks, derived)

    def _solved(self, head: Clause, solutions: "Rows") -> dict[Clause, list[Relation]]:
        matcher = self._chase.matcher
        given = solutions.relation(self._session, matcher.c, head.frontier)
        return {head: list(matcher.matches(head, [], among=[given]))}

    def conclude(self, head: Clause, solutions: "Rows") -> None:
        """Store what the head of a query rule gives for these values of its frontier."""
        if solutions.listed is None or not self._chase.on_index.fire_solutions(head, solutions.listed):
            self._chase.fire(self._solved(head, solutions))

    def retract(self, head: Clause, solutions: "Rows", below: int) -> None:
        """Undo `conclude`, as far as it stored facts in batches before that one."""
        self.bounds.everything = True
        listed = solutions.listed
        if not self._can_retract:
            self.start_over()
        elif listed is not None and (lost := self._chase.on_index.overdelete_solutions(head, listed, below)):
            self._lose(lost)
        else:
            earlier, same = f"(FROM quads WHERE stamp < {below}) q", levels.same_fact_sql("q", "f")
            conclusions = self._retracting().conclusions(self._solved(head, solutions))
            self._take_out(None, [f"FROM ({facts}) f SEMI JOIN {earlier} ON {same}" for facts in conclusions])

    def close(self) -> None:
        """Draw the consequences of all changes so far, by all rules but the query rules."""
        doomed: list[Loop] = []
        self.has_emptied_a_loop = False
        while True:
            while self._loops and (doomed := doomed or self._loops.reached(self._lost, self._retraction)):
                self._empty(self._loops, doomed)
                doomed = []
            self._rederive()
            self._chase.run()
            if self._chase.looping and not self._loops:
                self._loops = self._keep_loops()
            if not (self._loops and ((doomed := self._loops.advance()) or self._chase.newcomers)):
                break
        self._chase.find_clashes()

    def _empty(self, keeper: "LoopKeeper", loops: list[Loop]) -> None:
        """Take out the nodes of some loops, and what follows from their facts."""
        from quadchase.chase.endless.emptying import LoopNodes

        self.has_emptied_a_loop = True
        if not self._can_retract:
            self.start_over()
            return
        self.bounds.everything = True
        nodes = LoopNodes(self._snapshot, loops)
        records = nodes.listed()
        if records is not None and (lost := self._chase.on_index.overdelete(records)):
            self._lose(lost)
        else:
            self._take_out(None, [nodes.facts])
        nodes.remove()
        keeper.emptied(loops)

    def _rederive(self) -> None:
        lost, self._lost = self._lost, None
        if lost and (self._retraction or not schedule.rederive_on_index(self._chase, lost)):
            self._retracting().adopt(lost)
        if self._retraction:
            retraction, self._retraction = self._retraction, None
            schedule.rederive(self._chase, retraction)

    def restrict(self, keys: set[str]) -> None:
        """Settle anew, with the restricted chase for the endless loops of these rules."""
        assert self._loops
        self._empty(self._loops, self._loops.rule_out(keys))
        self.settle()

    def settle(self) -> None:
        """Bring the closure up to date with all changes so far."""
        if self._query_rules:
            self._query_rules.settle()
        else:
            self.close()
        if self._loops:
            self._loops.begin()
        snapshot = self._snapshot
        if snapshot.configuration.bounded or snapshot.has_bounds:
            from quadchase.owl_dl.maintenance import UpperBoundMaintenance  # Other stores start faster without it.

            UpperBoundMaintenance(snapshot, self.bounds, *self._limits).settle()
        self.bounds.settled(snapshot.meta.next_batch)
