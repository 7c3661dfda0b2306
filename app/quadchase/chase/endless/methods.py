"""Chooses the method for an endless chase, and takes the chase as far as a write or a query needs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from quadchase.chase.clauses import Clause, Matcher
from quadchase.chase.endless.analysis import Analysis, analyse
from quadchase.chase.endless.blocked_tree import BlockedTree
from quadchase.chase.endless.parsimonious_chase import Triggers
from quadchase.chase.fact_writer import FactWriter
from quadchase.chase.origins import Origins
from quadchase.chase.program import Program
from quadchase.errors import QuadchaseError, UnsafeError, UnsupportedError
from quadchase.logic import classes
from quadchase.sql.relation import Relation
from quadchase.store.layout import Method
from quadchase.store.snapshot import Snapshot


class ChaseParts(NamedTuple):
    """The parts of a chase. `fire` invents the nodes of a round, and draws all that invents no more."""

    program: Program
    matcher: Matcher
    writer: FactWriter
    origins: Origins
    fire: Callable[[dict[Clause, list[Relation]], int], None]


class EndlessChase:
    """A chase that never ends, of which a finite part is made by one of the methods."""

    def __init__(self, snapshot: Snapshot, parts: ChaseParts) -> None:
        self._snapshot = snapshot
        self._parts = parts

    def complete(self, loop: Callable[[], UnsafeError | None]) -> None:
        """Find every fact about named terms. New facts can bring new axioms, so the analysis is made until it holds."""
        snapshot, (program, _, writer, *_) = self._snapshot, self._parts
        rows = -1
        while rows < writer.statistics.rows:
            rows, analysis = writer.statistics.rows, analyse(snapshot, program)
            if analysis.method is None:
                raise _refusal(analysis, loop())
            if analysis.method is Method.BLOCKED_TREE and snapshot.method is not Method.BLOCKED_TREE:
                snapshot.session.overwrite("nodes", "round", "0", "round > 0")
                # This outlasts the method: samples must stay hidden, and are harmless to the other one.
                snapshot.meta.grafted = snapshot.meta.next_batch
            snapshot.meta.method = analysis.method
            self._run(analysis, program.groups.inventing, range(self._kept(analysis) + 1))

    def refusal(self, loop: UnsafeError) -> QuadchaseError:
        """For an engine that runs no method for endless chases."""
        analysis = analyse(self._snapshot, self._parts.program)
        if analysis.method is None:
            return _refusal(analysis, loop)
        return UnsupportedError(
            f"the rule {self._snapshot.meta.looping} invents nodes without end, which Spark does not handle",
            hint="load with --engine duckdb",
        )

    def deepen(self, analysis: Analysis, sources: set[str], depth: int) -> Iterator[None]:
        """Resume with these rules until so many joins on invented nodes are answered. Pauses after each round."""
        clauses = [clause for clause in self._parts.program.groups.inventing if clause.key in sources]
        for round in range(self._kept(analysis) + 1, depth + 1):
            self._run(analysis, clauses, range(round, round + 1))
            yield

    def _kept(self, analysis: Analysis) -> int:
        """The last round that a write stores."""
        return analysis.resumptions if self._snapshot.method is Method.PARSIMONIOUS else 0

    def _run(self, analysis: Analysis, clauses: list[Clause], rounds: range) -> None:
        session, (program, matcher, writer, origins, fire) = self._snapshot.session, self._parts
        blocked = self._snapshot.method is Method.BLOCKED_TREE
        tree = BlockedTree(self._snapshot, matcher, writer, origins, program, analysis) if blocked else None
        while True:
            while tree and tree.grow():
                fire({}, 0)
            triggers = Triggers(session, matcher, writer, clauses)
            # An earlier round always goes first, so that no trigger fires later than it is needed.
            due = ((found, round) for round in rounds if (found := triggers.due(round, tree.kinds if tree else None)))
            first = next(due, None)
            triggers.close()
            if first is None:
                return
            fire(*first)


def _refusal(analysis: Analysis, loop: UnsafeError | None) -> UnsafeError:
    faults = {name: analysis.faults[name] for name in (*classes.PARSIMONIOUS, *classes.GUARDED)}
    by_fault: dict[str | None, list[str]] = {}
    for name, fault in faults.items():
        by_fault.setdefault(fault, []).append(name)
    lines = [f"  not {', '.join(names)}: {fault}" for fault, names in by_fault.items()]
    chain = ["The chase loops like this:", *loop.detail.splitlines()[1:]] if loop else []
    return UnsafeError(
        "\n".join(
            ["the write is unsafe: the chase might never end, and no method is exact for the rules", *lines, *chain]
        ),
        hint="break the loop, or keep invented nodes out of the rule that is named, as with FILTER (BOUND(?x))",
        chain=loop.extra["chain"] if loop else [],
        faults=faults,
    )
