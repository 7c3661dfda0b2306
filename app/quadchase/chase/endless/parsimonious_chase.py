"""The parsimonious chase with resumption (Marte, Algorithm 1): of triggers that look alike, only one fires.

A trigger is a binding of an existential rule's frontier. Each node records the round that made it. In a round,
the nodes of earlier rounds are frozen, which means that they count as names; its own nodes all look alike.
Nodes from outside the loop count as names in every round.
"""

from quadchase.chase.clauses import Clause
from quadchase.chase.fixpoint import Chase
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.store.layout import Kind
from quadchase.store.loops import Loop


class Triggers:
    """All triggers that the stored facts allow, each with the round in which it fired, if it has."""

    def __init__(self, chase: Chase, loop: Loop, clauses: list[Clause]) -> None:
        session, matcher, writer = chase.snapshot.session, chase.matcher, chase.writer
        self._session = session
        self._nodes = chase.snapshot.tables.nodes
        self._round = f"if(clause IN {loop.listed}, round, -1)"
        self._c = matcher.c
        self._tables: dict[Clause, str] = {}
        for clause in clauses:
            for match in matcher.every(clause, writer.facts):
                found, size = writer.collect([match.sql], [self._c.name(var) for var in clause.frontier])
                if size:
                    self._tables[clause] = session.temporary("triggers", self._dated(clause, found))[0]
                session.drop(found)

    def _dated(self, clause: Clause, found: str) -> str:
        names = list(map(self._c.name, clause.frontier))
        parts = [f"frontier[{place}] AS {name}" for place, name in enumerate(names, 1)]
        fired = (
            f"SELECT {', '.join([*parts, 'round AS fired'])} FROM {self._nodes} WHERE clause = '{clause.key}' "
            "AND variable = 0"
        )
        condition = f"USING ({', '.join(names)})" if names else "ON true"
        sql = f"FROM (SELECT DISTINCT * FROM {found}) LEFT JOIN ({fired}) {condition}"
        for name in names:  # A sample of the blocked tree is not among the nodes, and its triggers are left out.
            sql = (
                f"FROM (FROM ({sql}) LEFT JOIN (SELECT id AS {name}, {self._round} AS {name}_round FROM {self._nodes}) "
                f"USING ({name})) "
                f"WHERE {name} & 3 <> {Kind.INVENTED} OR {name}_round IS NOT NULL"
            )
        return sql

    def due(self, round: int, kinds: str | None) -> dict[Clause, list[Relation]]:
        """One trigger for each look that has had none fire by this round.

        `kinds` is a table that tells apart the invented nodes x and y by what else is true of them.
        """
        found = {}
        for clause, table in self._tables.items():
            names = list(map(self._c.name, clause.frontier))
            frontier = f"[{', '.join(names)}]::BIGINT[]"
            look = [f"if({name}_round = {round}, -list_position({frontier}, {name}), {name})" for name in names]
            ready = " AND ".join(f"coalesce({name}_round, 0) <= {round}" for name in names) or "true"
            source = f"(FROM {table} WHERE {ready})"
            if kinds:
                nodes = ", ".join(f"if({name}_round >= 0, {name}, NULL)" for name in names) or "NULL"
                source += f" LEFT JOIN {kinds} ON x = least({nodes}) AND y = greatest({nodes})"
                look.append("kind")
            chosen = f"min(row({', '.join(names or ['1'])})) AS chosen"
            waiting = f"count(*) > 0 AND coalesce(min(fired) > {round}, true)"
            groups = f"SELECT {chosen} FROM {source} GROUP BY {', '.join(look) or '()'} HAVING {waiting}"
            items = select_list(f"chosen[{place}] AS {name}" for place, name in enumerate(names, 1))
            due, size = self._session.temporary("due", f"SELECT {items} FROM ({groups})")
            if size:
                found[clause] = [Relation(f"FROM {due}", dict.fromkeys(clause.frontier, Column(size)), size)]
            else:
                self._session.drop(due)
        return found

    def close(self) -> None:
        if self._tables:
            self._session.drop(*self._tables.values())
