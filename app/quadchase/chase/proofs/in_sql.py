"""Finds derivations by joins in DuckDB."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property

import pyarrow as pa

from quadchase.chase.clauses import Clause, Matcher
from quadchase.chase.proofs.derivations import Derivations, Key, Step, Stored, deriving_clauses
from quadchase.sql.operators import union_all
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.sql.scans import Atom, Facts
from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.layout import Level
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import StatisticsCollector
from quadchase.syntax.algebra import Var


class SqlDerivations(Derivations):
    """All goals of one age are solved in one statement."""

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot)
        self._session = snapshot.session

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(self._snapshot.dictionary)

    @cached_property
    def _clauses(self) -> list[Clause]:
        return deriving_clauses(self._snapshot)

    def has(self, g: int, s: int, p: int, o: int) -> bool:
        rows = self._session.rows(
            f"FROM {Closure(self._snapshot).quads(s, p, o)} WHERE g = {g} AND s = {s} AND p = {p} AND o = {o} "
            f"AND {levels.visible_sql(Level.GENERALIZED)} AND NOT EXISTS (FROM {self._snapshot.tables.samples} "
            f"WHERE id IN ({s}, {o}))"
        )
        return bool(rows)

    def _table(self, rows: Collection[tuple[int, ...]], last_column: str) -> str:
        columns = [pa.array(column, pa.int64()) for column in zip(*rows, strict=True)]
        return self._session.keep("goals", pa.table(columns, names=["g", "s", "p", "o", last_column]))

    def locate(self, keys: Collection[Key]) -> dict[Key, Stored]:
        if not keys:
            return {}
        table = self._table(keys, "scratch_graph")
        places = f"SELECT *, g AS place FROM {table}"
        if self._snapshot.statistics.has_shared:
            places += f" UNION ALL SELECT k.*, shared FROM {table} k JOIN {Closure(self._snapshot).links} USING (g)"
        rows = self._session.rows(
            f"SELECT k.* EXCLUDE (place), {levels.age_sql('q.level')} AS age, q.g, q.level "
            f"FROM {self._snapshot.tables.quads} q JOIN ({places}) k ON q.s = k.s AND q.p = k.p AND q.o = k.o "
            f"AND {TautologyCopy.original_sql('q.g')} = place "
            f"AND {levels.scratch_graph_sql('q.level')} = k.scratch_graph "
            f"ORDER BY age = 0, {SharedContext.is_one_sql('q.g')}, age DESC"
        )
        return {Key(*row[:5]): Stored(*row[5:]) for row in rows}

    def leaders(self, key: Key) -> dict[int, int]:
        aliases = Closure(self._snapshot).aliases
        return dict(
            self._session.rows(f"SELECT name, leader FROM {aliases} WHERE g = {key.g} AND name IN ({key.s}, {key.o})")
        )

    def steps(self, goals: dict[Key, Stored], age: int) -> dict[Key, Step]:
        table = self._table({(stored.g, *key[1:4], stored.level) for key, stored in goals.items()}, "level")
        wanted = Facts(StatisticsCollector(self._session, self._snapshot.dictionary).take(table, len(goals)), table)
        older = Facts.of(self._snapshot)._replace(condition=f"(stamp < {age} OR {levels.IS_GIVEN})")
        queries = [
            query
            for number, clause in enumerate(self._clauses)
            for atom in clause.head
            for query in self._candidates(number, clause, atom, wanted, older)
        ]
        if not queries:
            return {}
        rows = self._session.rows(
            f"SELECT goal, number, premises FROM ({union_all(queries)}) "
            "QUALIFY row_number() OVER (PARTITION BY goal ORDER BY derived, ages, len(premises), number, premises) = 1"
        )
        found = {Key(*goal): (self._clauses[number].name, premises) for goal, number, premises in rows}
        steps = {}
        for key, stored in goals.items():
            if step := found.get(key._replace(g=TautologyCopy.original(stored.g))):
                premises = (Key(key.g if SharedContext.is_one(g) else g, *rest) for g, *rest in step[1])
                steps[key] = Step(step[0], tuple(premises))
        return steps

    def _candidates(self, number: int, clause: Clause, head: Atom, wanted: Facts, older: Facts) -> Iterator[str]:
        matcher, c = self._matcher, self._matcher.c
        ages = [Var(f"#age{place}") for place in range(len(clause.body))]
        body = [(replace(atom, age=age), older) for atom, age in zip(clause.body, ages, strict=True)]
        goal = replace(head.unrestricted, upto=Level.HIDDEN)
        variables = {*ages, *(var for atom in (head, *clause.body) for var in atom.variables)}
        nodes = [self._nodes(clause, var) for var in clause.existentials if var in head.variables]

        def spelled(atom: Atom) -> str:
            return (
                f"[{TautologyCopy.original_sql(matcher.slot(atom.g))}, "
                f"{', '.join(matcher.slot(atom.slots[place]) for place in 'spo')}, {atom.scratch_graph}]"
            )

        for match in matcher.matches(clause, [(goal, wanted), *body], nodes, variables):
            names = [*map(c.name, ages), "0"]
            yield (
                f"SELECT {spelled(head)} AS goal, {number} AS number, "
                f"[{', '.join(map(spelled, clause.body))}]::BIGINT[][] AS premises, "
                f"{' + '.join(f'sign({name})::INTEGER' for name in names)} AS derived, "
                f"{' + '.join(names)} AS ages FROM ({match.sql})"
            )

    def _nodes(self, clause: Clause, variable: Var) -> Relation:
        """Each node that the clause invented for this variable, with its frontier."""
        c = self._matcher.c
        items = [
            f"id AS {c.name(variable)}",
            *(f"frontier[{place}] AS {c.name(var)}" for place, var in enumerate(clause.frontier, 1)),
        ]
        sql = (
            f"SELECT {select_list(items)} FROM {self._snapshot.tables.nodes} WHERE clause = '{clause.key}' "
            f"AND variable = {clause.existentials.index(variable)}"
        )
        size = max(self._snapshot.statistics.derived, 1)
        return Relation(sql, dict.fromkeys((variable, *clause.frontier), Column(size)), size)
