"""The chase of the upper bound: the closure's own rules and the ontologies' Datalog, run on from the lower bound."""

from collections.abc import Callable
from dataclasses import replace

from quadchase.chase import schedule
from quadchase.chase.clauses import Clause
from quadchase.chase.engines import Engine
from quadchase.chase.fixpoint import Chase
from quadchase.chase.news import News
from quadchase.chase.shortcuts.same_as import among_leaders
from quadchase.owl_dl.loops import meets_a_loop
from quadchase.owl_dl.upper_bound.datalog import FRESH_PREFIX
from quadchase.owl_dl.upper_bound.rounds import Strengthening
from quadchase.store.snapshot import Snapshot
from quadchase.terms import QC

# One fresh constant is the filler of many individuals, which these rules would equate pair by pair.
_EQUATING = {QC[f"rule:{name}"] for name in ("prp-fp", "prp-ifp", "cls-maxc2", "cls-maxqc3", "cls-maxqc4")}


class UpperChase:
    """A chase that always ends, as each existential of a bridge rule gets one fresh constant and no node."""

    def __init__(
        self, snapshot: Snapshot, strengthening: Strengthening, max_derived: int, report: Callable[[int], None]
    ) -> None:
        self._snapshot = snapshot
        self._strengthening = strengthening
        # The ontologies go first, since their rounds are much cheaper than those of the regime.
        self._chase = Chase(snapshot, Engine.DUCKDB, (self._strengthen, *schedule.IN_SQL), max_derived, report)
        groups = self._chase.program.groups
        self._constant = list(map(self._with_constants, groups.inventing))
        data = [among_leaders(snapshot, one) if one.name in _EQUATING else one for one in groups.data]
        groups.data, groups.inventing = data + self._constant, []

    def _with_constants(self, clause: Clause) -> Clause:
        ids = self._snapshot.dictionary
        fresh = {var: ids[f"{FRESH_PREFIX}{clause.key}_{place}"] for place, var in enumerate(clause.existentials)}
        head = tuple(
            replace(atom, s=fresh.get(atom.s, atom.s), o=fresh.get(atom.o, atom.o))  # type: ignore[arg-type]
            for atom in clause.head
        )
        return replace(clause, head=head, existentials=())

    def _strengthen(self, chase: Chase, news: News) -> None:
        chase.writer.derive(self._strengthening.conclusions(news.delta), chase.program.scopes)

    def start(self) -> None:
        """In contexts that have no upper facts yet. The closure's rules have read the lower bound already."""
        chase = self._chase
        chase.rewind(0, chase.writer.statistics, only=self._strengthen)
        if meets_a_loop(self._snapshot):  # Some of its triggers have not fired.
            chase.fire(chase.everywhere(self._constant))
        self._finish()

    def resume(self, batch: int) -> None:
        """After the lower bound has gained the facts from this batch on."""
        self._chase.rewind(
            batch, self._chase.writer.collector.take(f"{self._snapshot.tables.quads} WHERE stamp >= {batch}")
        )
        self._finish()

    def _finish(self) -> None:
        chase = self._chase
        chase.writer.derive(self._strengthening.given(), chase.program.scopes)
        chase.saturate()
        chase.find_clashes()
