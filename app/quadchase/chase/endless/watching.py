"""Tells whether the facts that a write adds or takes out concern a loop."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from quadchase.chase.endless.analysis import Analysis
from quadchase.chase.endless.specialisation import ABOUT_DATA, Predicate
from quadchase.chase.program import Program
from quadchase.logic import vocabulary
from quadchase.sql.scans import Atom
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.index.runs import Record
from quadchase.store.layout import ScratchGraph
from quadchase.store.loops import Topic, Watch
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, RDF


def _topic(atom: Atom, type_id: int) -> Topic:
    g, p, o = (slot if isinstance(slot, int) else None for slot in (atom.g, atom.p, atom.o))
    is_typing = p == type_id and atom.scratch_graph == ScratchGraph.NONE
    return Topic(g and TautologyCopy.original(g), int(atom.scratch_graph), p, o if is_typing else None)


def watch_of(program: Program, analysis: Analysis, keys: Collection[str]) -> Watch:
    """For the loop of these rules. `analysis` is its own."""
    clauses = [*analysis.rules.values(), *(clause for clause in program.groups.inventing if clause.key in keys)]
    type_id = program.ids[RDF.type]
    # The mark that a context is live comes with any quad of it.
    atoms = [
        atom
        for clause in clauses
        for atom in (*clause.body, *clause.head)
        if not (clause.key and atom.scratch_graph == ScratchGraph.WORK)
    ]
    graphs = [key.g for key, _ in analysis.affected.at if isinstance(key, Predicate)]
    contexts = frozenset(TautologyCopy.original(g) for g in graphs if isinstance(g, int))
    selecting = ((_topic(atom, type_id), is_bridge) for atom, is_bridge in analysis.selecting)
    return Watch(
        frozenset(_topic(atom, type_id) for atom in atoms),
        frozenset(topic for topic, is_bridge in selecting if is_bridge or topic.g is None or topic.g in contexts),
        contexts,
    )


class Changed(NamedTuple):
    """The topics of some facts, and the contexts in which one of them is an axiom."""

    topics: set[tuple[int | None, ...]]
    axioms: set[int]

    def reaches(self, watch: Watch) -> bool:
        return not self.topics.isdisjoint(watch.data) or self._has_axioms(watch)

    def alters_rules(self, watch: Watch) -> bool:
        """Whether other rules may now meet the loop's nodes."""
        return not self.topics.isdisjoint(watch.selecting) or self._has_axioms(watch)

    def _has_axioms(self, watch: Watch) -> bool:
        return not self.axioms.isdisjoint(watch.contexts)


class Watcher:
    """Sums facts up for the watches of loops."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        ids = snapshot.dictionary
        self._type = ids[RDF.type]
        self._same = ids.find([OWL.sameAs]).get(OWL.sameAs, -1)
        self._predicates = {self._same, *ids.find(vocabulary.SCHEMA_PREDICATES).values()}
        self._classes = set(ids.find(vocabulary.SCHEMA_CLASSES).values())
        self._about_data = set(ids.find(ABOUT_DATA).values())

    def listed(self, records: Iterable[Record]) -> Changed:
        rows = {
            (g, levels.scratch_graph_of(level), p, o if p == self._type else None, s == o)
            for g, s, p, o, level, _ in records
        }
        return self._changed(rows)

    def in_sql(self, rows: str) -> Changed:
        """For facts that are given as the text that follows FROM."""
        items = f"g, {levels.scratch_graph_sql()}, p, if(p = {self._type}, o, NULL), s = o"
        return self._changed(self._snapshot.session.rows(f"SELECT DISTINCT {items} FROM {rows}"))

    def _changed(self, rows: Iterable[tuple[int, int, int, int | None, bool]]) -> Changed:
        changed, shared = Changed(set(), set()), set()
        for g, scratch_graph, p, kind, is_reflexive in rows:
            context = TautologyCopy.original(g)
            changed.topics.update(Topic(context, scratch_graph, p, kind).wider())
            if SharedContext.is_one(context):
                shared.add(context)
            elif self._is_axiom(scratch_graph, p, kind) and not (is_reflexive and p == self._same):
                changed.axioms.add(context)
        changed.axioms.update(g for context in shared for g in self._importers(context))
        return changed

    def _importers(self, shared: int) -> list[int]:
        """Among the contexts that the loops' nodes reach."""
        default, exceptions = Scopes(self._snapshot).shared_contexts
        watched = {g for loop in self._snapshot.loops for g in loop.watch.contexts}
        return [g for g in watched if exceptions.get(g, default) == shared]

    def _is_axiom(self, scratch_graph: int, p: int, kind: int | None) -> bool:
        if scratch_graph == ScratchGraph.NONE:
            return p in self._predicates or kind in self._classes
        return scratch_graph == ScratchGraph.PAIRS or (scratch_graph == ScratchGraph.WORK and p not in self._about_data)
