"""Invented nodes: their labels, and the record of where each came from."""

import hashlib
from collections.abc import Iterable

from quadchase.chase.clauses import Clause, Matcher
from quadchase.chase.fact_writer import FactWriter
from quadchase.sql.operators import with_text
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.store.snapshot import Snapshot
from quadchase.terms import INVENTED_PREFIX, Term


def labels(clause: Clause, frontier: Iterable[Term]) -> list[Term]:
    """Of the nodes for the clause's existential variables. `Origins.name` has the same in SQL."""
    parts = "".join(f" {len(term.encode())}:{term}" for term in frontier)
    first = INVENTED_PREFIX + hashlib.md5(f"{clause.key}{parts}".encode(), usedforsecurity=False).hexdigest()
    return [first, *(f"{first}_{place}" for place in range(1, len(clause.existentials)))]


class Origins:
    """Names the nodes that rules invent, and keeps the table `nodes`."""

    def __init__(self, snapshot: Snapshot, matcher: Matcher, writer: FactWriter) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._matcher = matcher
        self._writer = writer

    def name(self, clause: Clause, matches: list[Relation]) -> str | None:
        """A table of each binding of the frontier, with a node for each existential variable.

        A label is a digest of the rule and the frontier's terms, so it does not depend on history.
        """
        if not matches:
            return None
        session, c = self._session, self._matcher.c
        frontier = [c.name(var) for var in clause.frontier]
        found, size = self._writer.collect([match.sql for match in matches], frontier)
        if size:
            distinct, size = session.temporary("frontiers", f"SELECT DISTINCT * FROM {found}")
            self._writer.check_room(size)
        session.drop(found)
        if not size:
            return None
        sql = f"FROM {distinct}"
        for column in frontier:
            sql = with_text(c, sql, size, column, f"{column}_text")
        parts = "".join(f", ' ', strlen({column}_text), ':', {column}_text" for column in frontier)
        digest = f"'{INVENTED_PREFIX}' || md5(concat('{clause.key}'{parts})) AS label"
        table, _ = session.temporary("labelled", f"SELECT {', '.join([*frontier, digest])} FROM ({sql})")
        session.drop(distinct)
        for place, var in enumerate(clause.existentials):
            ending = f" || '_{place}'" if place else ""
            table = c.dictionary.with_invented(table, f"label{ending}", c.name(var))
        return table

    def records(self, clause: Clause, bindings: str) -> str:
        """A query for the rows of `nodes` that these bindings stand for."""
        c = self._matcher.c
        frontier = ", ".join(map(c.name, clause.frontier))
        selects = []
        for place, var in enumerate(clause.existentials):
            graphs = clause.origins(var)
            fixed = sorted(graph for graph in graphs if isinstance(graph, int))
            origins = (
                str(fixed)
                if len(fixed) == len(graphs)
                else f"list_sort(list_distinct([{', '.join(map(self._matcher.slot, graphs))}]))"
            )
            selects.append(
                f"SELECT {c.name(var)} AS id, '{clause.key}' AS clause, {place} AS variable, "
                f"{c.id(clause.name)}::BIGINT AS rule, "
                f"{origins}::BIGINT[] AS origins, [{frontier}]::BIGINT[] AS frontier FROM {bindings}"
            )
        return " UNION ALL ".join(selects)

    def record(self, clause: Clause, bindings: str, round: int) -> str:
        """Add the nodes that are new, and return a table of them."""
        new, _ = self._session.temporary(
            "invented",
            f"FROM ({self.records(clause, bindings)}) ANTI JOIN (FROM nodes WHERE clause = '{clause.key}') USING (id)",
        )
        self._session.run(f"INSERT INTO {self._snapshot.into('nodes')} SELECT *, {round} FROM {new}")
        return new

    def withdraw(self, clause: Clause, bindings: str, new: str) -> None:
        """Undo `record`, and drop the bindings of those nodes."""
        ids, column = f"(SELECT id FROM {new})", self._matcher.c.name(clause.existentials[0])
        self._session.run(f"DELETE FROM nodes WHERE id IN {ids}; DELETE FROM {bindings} WHERE {column} IN {ids}")

    def frontiers(self, clause: Clause, nodes: str, size: int) -> Relation:
        """The bindings for which the clause made any of these nodes, given as the text that follows FROM."""
        c = self._matcher.c
        items = select_list(f"frontier[{place}] AS {c.name(var)}" for place, var in enumerate(clause.frontier, 1))
        sql = f"SELECT DISTINCT {items} FROM {nodes} WHERE clause = '{clause.key}'"
        return Relation(sql, dict.fromkeys(clause.frontier, Column(size)), size)
