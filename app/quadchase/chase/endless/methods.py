"""Takes one loop as far as a write or a query needs: on the index while its rounds are small, and else in SQL."""

from collections.abc import Collection
from typing import NamedTuple

from quadchase.chase.clauses import Clause
from quadchase.chase.endless import restricted_chase
from quadchase.chase.endless.analysis import Analysis
from quadchase.chase.endless.blocked_tree import BlockedTree
from quadchase.chase.endless.body_parts import parts_of_bodies
from quadchase.chase.endless.on_index.rounds import LoopOnIndex
from quadchase.chase.endless.parsimonious_chase import Triggers
from quadchase.chase.endless.restricted_chase import Outcome, SqlPicker
from quadchase.chase.fixpoint import Chase
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index.runs import Record
from quadchase.store.loops import Loop, Method

# For a store of up to so many facts and terms, making an index takes less time than SQL would for a loop.
_INDEXED = 100_000


class Progress(NamedTuple):
    """What the index knew of a loop when a write last ran it, and the facts that it has not seen since."""

    known: LoopOnIndex
    unseen: list[Record]


def clauses_of(chase: Chase, loop: Loop) -> list[Clause]:
    """In the order in which they are written, with rule sets in the order of their names."""
    configuration = chase.program.configuration
    clauses = [clause for clause in chase.program.groups.inventing if clause.key in loop.rules]
    return sorted(clauses, key=lambda clause: configuration.set_of(clause.key).name)


def _want_an_index(chase: Chase) -> None:
    snapshot = chase.snapshot
    if not snapshot.draft and snapshot.statistics.rows + snapshot.dictionary.size <= _INDEXED:
        snapshot.make_draft()


class _Picker:
    """For the restricted chase."""

    def __init__(self, chase: Chase, loop: Loop) -> None:
        self._on_index: LoopOnIndex | None = LoopOnIndex(loop, []).attached(chase, None)
        self._in_sql = SqlPicker(chase)

    def fire_active(self, clause: Clause, deepest: int) -> int | None:
        if self._on_index:
            try:
                return self._on_index.fire_active(clause.key, deepest)
            except NeedsSqlError:
                self._on_index = None
        return self._in_sql.fire_active(clause, deepest)


def restrict(chase: Chase, loop: Loop, deepest: int, is_trial: bool) -> Outcome:
    """Run the restricted chase until it ends, or its nodes would be deeper than that."""
    _want_an_index(chase)
    return restricted_chase.run(chase, _Picker(chase, loop), clauses_of(chase, loop), deepest, is_trial)


class EndlessChase:
    """A chase that never ends, of which the parsimonious chase or the blocked tree makes a finite part.

    `analysis` is that of the loop's own nodes.
    """

    def __init__(self, chase: Chase, loop: Loop, analysis: Analysis, progress: Progress | None = None) -> None:
        self._chase = chase
        self._loop = loop
        self._is_tree = loop.method is Method.BLOCKED_TREE
        # The last round that a write stores.
        self.kept = 0 if self._is_tree else analysis.resumptions
        self._parts = parts_of_bodies(analysis) if self._is_tree else []
        self._tree: BlockedTree | None = None
        _want_an_index(chase)
        if progress is None or not progress.known.serves(loop, self._parts):
            self.on_index: LoopOnIndex | None = LoopOnIndex(loop, self._parts).attached(chase, None)
        else:
            self.on_index = progress.known.attached(chase, progress.unseen)

    def complete(self) -> None:
        """Find every fact about named terms."""
        self.run(self._loop.rules, range(self.kept + 1))

    def run(self, keys: Collection[str], rounds: range) -> None:
        """Fire what is due in these rounds, of these rules. An earlier round always goes first."""
        if self.on_index:
            try:
                return self.on_index.run(keys, rounds)
            except NeedsSqlError:
                self.on_index = None
        chase, clauses = self._chase, clauses_of(self._chase, self._loop)
        if self._is_tree and not self._tree:
            self._tree = BlockedTree(chase, self._loop, clauses, self._parts)
        while True:
            while self._tree and self._tree.grow():
                chase.saturate()
            triggers = Triggers(chase, self._loop, [clause for clause in clauses if clause.key in keys])
            kinds = self._tree.kinds if self._tree else None
            first = next(((found, round) for round in rounds if (found := triggers.due(round, kinds))), None)
            triggers.close()
            if first is None:
                return None
            chase.fire_chosen(*first)
