"""The chase of the upper bound: the closure's own rules and the ontologies' Datalog, run on from the lower bound."""

from collections.abc import Callable
from dataclasses import replace

from quadchase.logic import vocabulary
from quadchase.reasoning.bounds.datalog import FRESH_PREFIX
from quadchase.reasoning.bounds.strengthening import Strengthening
from quadchase.reasoning.chase import Chase
from quadchase.reasoning.clauses import CARRIED, Clause, Window
from quadchase.store.closure import Closure
from quadchase.store.layout import SHARED, Level
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.terms import RDF


class UpperChase(Chase):
    """It invents no node: each existential of a bridge rule gets one fresh constant, so it always ends."""

    def __init__(
        self, snapshot: Snapshot, strengthening: Strengthening, max_derived: int, report: Callable[[int], None]
    ) -> None:
        super().__init__(snapshot, "duckdb", max_derived, report)
        self._strengthening = strengthening
        # First, since its rounds are much cheaper than those of the regime.
        self._steps = {self._strengthen: self.ledger.bookmark(), **self._steps}
        groups = self.program.groups
        self._constant = list(map(self._with_constants, groups.inventing))
        groups.data, groups.inventing = groups.data + self._constant, []

    def _with_constants(self, clause: Clause) -> Clause:
        ids = self._snapshot.dictionary
        fresh = {var: ids[f"{FRESH_PREFIX}{clause.key}_{place}"] for place, var in enumerate(clause.existentials)}
        head = tuple(
            replace(atom, s=fresh.get(atom.s, atom.s), o=fresh.get(atom.o, atom.o))  # type: ignore[arg-type]
            for atom in clause.head
        )
        return replace(clause, head=head, existentials=())

    def _strengthen(self, window: Window) -> None:
        self.ledger.derive(self._strengthening.conclusions(window), self.program.scopes)

    def start(self, contexts: str) -> None:
        """In contexts that have no upper facts yet. The closure's rules have read the lower bound already."""
        bookmark = self._steps[self._strengthen]
        bookmark.stamp, bookmark.unread = 0, self.ledger.census
        if self._snapshot.method:  # The stored part of an endless chase lacks some nodes.
            self._fire(self._everywhere(self._constant))
        self._finish(contexts)

    def resume(self, stamp: int, contexts: str) -> None:
        """After the lower bound has gained the facts from this stamp on."""
        new = self.ledger.taker.take(f"quads WHERE stamp >= {stamp}")
        for bookmark in (*self._steps.values(), self._unchecked):
            bookmark.stamp, bookmark.unread = stamp, new
        self._finish(contexts)

    def _finish(self, contexts: str) -> None:
        self.ledger.derive([*self._strengthening.given(), *self._imported(contexts)], self.program.scopes)
        self._saturate()
        self._find_clashes()

    def _imported(self, contexts: str) -> list[str]:
        """The Datalog reads a context's own facts only, so it gets a copy of what the imports say of individuals."""
        census, ids = self.ledger.census, self._snapshot.dictionary
        if not census.has_shared:
            return []
        texts = ids.texts([*census.predicates(shared=True), *census.classes(shared=True)])
        skipped = id_list({one for one, text in texts.items() if vocabulary.is_structural(text)} or [-1])
        facts = (
            f"SELECT g AS shared, s, p, o FROM quads WHERE g >= {SHARED} AND level <= {Level.GENERALIZED} "
            f"AND p NOT IN {skipped} AND NOT (p = {ids[RDF.type]} AND o IN {skipped})"
        )
        links = f"(FROM {Closure(self._snapshot).links} WHERE {contexts})"
        return [f"SELECT g, s, p, o, {CARRIED}::TINYINT AS level FROM {links} JOIN ({facts}) USING (shared)"]
