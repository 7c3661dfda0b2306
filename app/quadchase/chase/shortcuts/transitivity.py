"""Closes transitive rules by doubling, which finds each path once.

Joining the closure with itself finds a path once for each node on it: a billion rows for a chain of 2,000.
"""

from dataclasses import replace

from quadchase.chase.clauses import Clause, Delta, Matcher
from quadchase.chase.fact_writer import FactWriter
from quadchase.sql.operators import union_all
from quadchase.sql.scans import Atom, may_match
from quadchase.store import levels
from quadchase.store.scopes import Scopes
from quadchase.store.session import Session
from quadchase.syntax.algebra import Var

_COLUMNS = ("g", "s", "p", "o", "level", "length")


def edges_of(clause: Clause, vocabulary: frozenset[int]) -> Clause | None:
    """If the clause says that a predicate is transitive, a clause that concludes that predicate's facts.

    A bridge rule does not see tautologies, so one whose predicate may be of the `vocabulary` is no such clause.
    """
    if len(clause.head) != 1 or clause.filters or clause.existentials:
        return None
    (head,) = clause.head
    if clause.key and (isinstance(head.p, Var) or head.p in vocabulary):
        return None

    def shape(atom: Atom) -> tuple[object, ...]:
        return atom.g, atom.p, atom.scratch_graph, atom.side, atom.tautology_copy

    for first in clause.body:
        for second in clause.body:
            nodes = {first.s, first.o, second.o}
            guards = tuple(atom for atom in clause.body if atom is not first and atom is not second)
            if (
                shape(first) == shape(second) == shape(head)
                and (first.s, first.o, second.o) == (head.s, second.s, head.o)
                and sum(isinstance(node, Var) for node in nodes) == 3
                and nodes.isdisjoint([head.g, head.p, *(var for atom in guards for var in atom.variables)])
            ):
                return replace(clause, head=(first,), body=(*guards, first))
    return None


class Doubling:
    """The step of the chase that closes transitive properties."""

    def __init__(self, session: Session, matcher: Matcher, writer: FactWriter) -> None:
        self._session = session
        self._matcher = matcher
        self._writer = writer

    def close(self, clauses: dict[Clause, Clause], delta: Delta, scopes: Scopes) -> bool:
        """Each clause comes with its `edges_of`. False if what was added could make another predicate transitive."""
        session, matcher = self._session, self._matcher
        firing = {clause: [f"SELECT 1 FROM ({one.sql})" for one in matcher.fresh(clause, delta)] for clause in clauses}
        probes = [query for queries in firing.values() for query in queries]
        if not (probes and session.rows(f"FROM ({union_all(probes)}) LIMIT 1")):
            return True
        edges = [clauses[clause] for clause in clauses if firing[clause]]
        new = [matcher.conclusions(one, match.sql) for one in edges for match in matcher.fresh(one, delta)]
        old = [matcher.conclusions(one, match.sql) for one in edges for match in matcher.every(one, delta.old)]
        paths, size = session.temporary(
            "paths",
            f"SELECT g, s, p, o, min(level) AS level, 1::BIGINT AS length, 0 AS step FROM ({union_all(new)}) "
            f"GROUP BY g, s, p, o",
        )
        # The old facts are closed, so a new path is old? new (old? new)* old?.
        known = f"(SELECT *, 0 AS length FROM ({union_all(old)}))" if old else None
        if known:
            size += self._extend(paths, size, known, paths, 1, scopes)
        step = 2
        while added := self._extend(paths, size, f"(FROM {paths} WHERE length = {1 << step - 2})", paths, step, scopes):
            size, step = size + added, step + 1
        if known:
            size += self._extend(paths, size, paths, known, step, scopes)
        statistics = self._writer.derive_in_steps(f"(FROM {paths} WHERE step > 0)", size, step + 1, scopes)
        session.drop(paths)
        return not any(
            may_match(guard, statistics, matcher.type_id) for one in clauses.values() for guard in one.body[:-1]
        )

    def _extend(self, paths: str, size: int, first: str, second: str, step: int, scopes: Scopes) -> int:
        """Add the paths that are one of the first kind and then one of the second. Returns how many were new."""
        left, right = (f"{first} a", f"{second} b") if first == paths else (f"{second} b", f"{first} a")
        joined = (
            f"SELECT a.g, a.s, a.p, b.o, a.level, a.length + b.length AS length FROM {left} JOIN {right} "
            "ON a.g = b.g AND a.p = b.p AND a.o = b.s"
        )
        found, count = self._writer.collect([joined], _COLUMNS, pending=size)
        added = count and self._session.run(
            f"INSERT INTO {paths} SELECT g, s, p, o, min(level), min(length), {step} FROM {found} "
            f"ANTI JOIN {paths} USING (g, s, p, o) WHERE NOT ({levels.IS_FROM_REGIME} AND {scopes.useless}) "
            "GROUP BY g, s, p, o"
        )
        self._session.drop(found)
        self._writer.check_room(size + added - self._writer.statistics.rows)
        return added
