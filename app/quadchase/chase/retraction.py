"""Delete and rederive: take out all that may have lost its support, then put back what has another.

Each derived fact has a derivation from facts that are asserted or older than itself. So a fact that is
older than a lost premise keeps a support without it, and is left in place.
"""

from collections.abc import Mapping
from dataclasses import replace

from quadchase.chase import clashes
from quadchase.chase.clauses import Clause, Delta, Matcher
from quadchase.chase.fact_writer import FactWriter
from quadchase.chase.on_index.retraction import Lost
from quadchase.chase.origins import Origins
from quadchase.sql.relation import Relation
from quadchase.sql.scans import Facts
from quadchase.store import levels
from quadchase.store.layout import Kind, Level
from quadchase.store.outbox import facts_table, nodes_table
from quadchase.store.session import Session
from quadchase.store.statistics import Statistics


class Retraction:
    """Gathers what one or more deletions took out, until the chase rederives."""

    def __init__(self, session: Session, matcher: Matcher, writer: FactWriter, origins: Origins) -> None:
        self._session = session
        self._matcher = matcher
        self._writer = writer
        self._origins = origins
        self._lost, _ = session.temporary("lost", "SELECT *, stamp AS born FROM quads LIMIT 0")
        self._lost_nodes, _ = session.temporary("lost_nodes", "FROM nodes LIMIT 0")
        self._statistics = Statistics()
        self._round = 0

    @property
    def lost(self) -> Facts:
        return Facts(self._statistics, self._lost)

    def adopt(self, lost: Lost) -> None:
        """Take over what deletions on the index took out."""
        with self._session.lend(facts_table(lost.records)) as lent:
            self._session.run(f"INSERT INTO {self._lost} SELECT g, s, p, o, level, 0, stamp FROM {lent}")
        self._statistics += self._writer.collector.count(lost.records)
        if lost.nodes:
            with self._session.lend(nodes_table(lost.nodes)) as lent:
                self._session.run(f"INSERT INTO {self._lost_nodes} FROM {lent}")

    def conclusions(self, matches: Mapping[Clause, list[Relation]]) -> list[str]:
        """What the matches conclude, as queries. Any nodes that they invented are taken out."""
        if invention := self._origins.name(matches):
            theirs = f"FROM nodes WHERE id IN (SELECT id FROM {invention.nodes})"
            self._session.run(f"INSERT INTO {self._lost_nodes} {theirs}; DELETE {theirs}")
        plain = [(clause, match) for clause, found in matches.items() for match in found if not clause.existentials]
        return [self._matcher.conclusions(one, match.sql) for one, match in plain] + self._origins.conclusions(
            invention
        )

    def delete(self, clauses: list[Clause], asserted: str | None, derived: list[str]) -> None:
        """Take out a table of asserted facts, the facts of some queries, and all that follows from them."""
        session, first = self._session, self._round
        everything = self._writer.facts
        self._round += 1
        size = self._doom(derived, 0)
        if asserted:
            size += session.run(f"INSERT INTO {self._lost} SELECT g, s, p, o, level, {self._round}, 0 FROM {asserted}")
        while size:
            statistics = self._writer.collector.take(f"{self._lost} WHERE stamp = {self._round}", size)
            self._statistics += statistics
            delta = Delta(Facts(statistics, self._lost, f"stamp = {self._round}"), everything, everything)
            derived = self.conclusions({clause: list(self._matcher.fresh(clause, delta)) for clause in clauses})
            oldest = session.value(f"SELECT min(born) FROM {self._lost} WHERE stamp = {self._round}")
            self._round += 1
            size = self._doom(derived, oldest)
        doomed = f"(FROM {self._lost} WHERE stamp > {first})"
        self._writer.remove(doomed)
        clashes.forget(session, doomed)

    def _doom(self, queries: list[str], after: int) -> int:
        if not queries:
            return 0
        found, size = self._writer.collect(queries)
        stored = (
            f"FROM (FROM quads WHERE {levels.IS_DERIVED} AND stamp > {after}) q SEMI JOIN {found} f "
            f"ON {levels.same_fact_sql('q', 'f')}"
        )
        size = size and self._session.run(
            f"INSERT INTO {self._lost} SELECT g, s, p, o, level, {self._round}, stamp FROM ({stored}) q "
            f"ANTI JOIN {self._lost} l ON {levels.same_fact_sql('q', 'l')}"
        )
        self._session.drop(found)
        return size

    def supports(self, clauses: list[Clause]) -> dict[Clause, list[Relation]]:
        """For each clause, the matches in what is left that conclude something which was taken out."""
        everything, lost = self._writer.facts, self.lost
        nodes, size = "", 0
        if any(clause.existentials for clause in clauses):
            terms = (
                f"SELECT term FROM (SELECT unnest([s, p, o]) AS term FROM {self._lost}) "
                f"WHERE term & 3 = {Kind.INVENTED}"
            )
            nodes, size = self._session.temporary(
                "touched", f"FROM {self._lost_nodes} UNION ALL FROM nodes WHERE id IN ({terms})"
            )
        found: dict[Clause, list[Relation]] = {}
        for clause in clauses:
            matches = found[clause] = []
            for atom in clause.head:
                if not set(atom.variables) & set(clause.existentials):
                    goal = replace(atom.unrestricted, upto=Level.HIDDEN)
                    matches += self._matcher.every(clause, everything, also=[(goal, lost)])
            if clause.existentials and size:
                matches += self._matcher.every(clause, everything, among=[self._origins.frontiers(clause, nodes, size)])
        return found
