"""The chase of the upper bound: the closure's own rules and the ontologies' Datalog, run on from the lower bound."""

from collections.abc import Callable
from dataclasses import replace

from quadchase.chase.clauses import Clause, Delta
from quadchase.chase.schedule import Chase
from quadchase.owl_dl.upper_bound.datalog import FRESH_PREFIX
from quadchase.owl_dl.upper_bound.strengthening import Strengthening
from quadchase.store.snapshot import Snapshot


class UpperChase(Chase):
    """It invents no node: each existential of a bridge rule gets one fresh constant, so it always ends."""

    def __init__(
        self, snapshot: Snapshot, strengthening: Strengthening, max_derived: int, report: Callable[[int], None]
    ) -> None:
        super().__init__(snapshot, "duckdb", max_derived, report)
        self._strengthening = strengthening
        # First, since its rounds are much cheaper than those of the regime.
        self._steps = {self._strengthen: self.writer.bookmark(), **self._steps}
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

    def _strengthen(self, delta: Delta) -> None:
        self.writer.derive(self._strengthening.conclusions(delta), self.program.scopes)

    def start(self) -> None:
        """In contexts that have no upper facts yet. The closure's rules have read the lower bound already."""
        bookmark = self._steps[self._strengthen]
        bookmark.batch, bookmark.unread = 0, self.writer.statistics
        if self._snapshot.is_endless:  # The stored part of an endless chase lacks some nodes.
            self._fire(self._everywhere(self._constant))
        self._finish()

    def resume(self, batch: int) -> None:
        """After the lower bound has gained the facts from this batch on."""
        new = self.writer.collector.take(f"quads WHERE stamp >= {batch}")
        for bookmark in (*self._steps.values(), self._unchecked):
            bookmark.batch, bookmark.unread = batch, new
        self._finish()

    def _finish(self) -> None:
        self.writer.derive(self._strengthening.given(), self.program.scopes)
        self._saturate()
        self._find_clashes()
