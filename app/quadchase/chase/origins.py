"""Invented nodes: their labels, and the record of where each came from."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import zip_longest

import pyarrow as pa

from quadchase.chase.clauses import Clause, Matcher
from quadchase.chase.fact_writer import FactWriter
from quadchase.sql.operators import with_text
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.store.snapshot import Snapshot
from quadchase.terms import INVENTED_PREFIX, Term

_VARIABLES = pa.schema(
    {"rule": pa.int32(), "variable": pa.int32(), "clause": pa.string(), "ending": pa.string(), "name": pa.int64()}
    | {"fixed": pa.list_(pa.int64()), "shape": pa.string(), "width": pa.int32()}
)


def labels(clause: Clause, frontier: Iterable[Term]) -> list[Term]:
    """Of the nodes for the clause's existential variables. `Origins.name` has the same in SQL."""
    spelled = clause.key
    for term in frontier:
        spelled += f" {len(term) if term.isascii() else len(term.encode())}:{term}"
    first = INVENTED_PREFIX + hashlib.md5(spelled.encode(), usedforsecurity=False).hexdigest()
    if len(clause.existentials) == 1:
        return [first]
    return [first, *(f"{first}_{place}" for place in range(1, len(clause.existentials)))]


@dataclass
class Invention:
    """The triggers of one round, for all its rules together. Each table has a column `rule`, a place in `clauses`.

    `triggers` has a row for each, with its frontier in f0, f1, … and its nodes in n0, n1, …; `nodes` has a row for each
    node, with its `id` and the number of its `variable`. `variables` describes those.
    """

    clauses: list[Clause]
    fired: list[int]  # The rules that have any trigger.
    triggers: str
    nodes: str
    variables: str

    @property
    def tables(self) -> list[str]:
        return list(dict.fromkeys([self.triggers, self.nodes, self.variables]))


def _origins(clause: Clause) -> list[tuple[list[int], str, int]]:
    """For each existential variable: its constant origins, the columns of the others, and the frontier's width."""
    found = []
    for graphs in clause.origins:
        shape = ", ".join(f"f{place}" for place, variable in enumerate(clause.frontier) if variable in graphs)
        found.append((sorted(g for g in graphs if isinstance(g, int)), shape, len(clause.frontier)))
    return found


def _frontier(width: int) -> list[str]:
    return [f"f{place}" for place in range(width)]


class Origins:
    """Names the nodes that rules invent, and keeps the table `nodes`. Its statements do not grow with the rules."""

    def __init__(self, snapshot: Snapshot, matcher: Matcher, writer: FactWriter) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._matcher = matcher
        self._writer = writer

    def name(self, matches: Mapping[Clause, list[Relation]]) -> Invention | None:
        """Each binding of a clause's frontier, with a node for each existential variable. None if there is none.

        A label is a digest of the rule and the frontier's terms, so it does not depend on history.
        """
        clauses = [clause for clause, found in matches.items() if found and clause.existentials]
        if not clauses:
            return None
        session, c = self._session, self._matcher.c
        frontier = _frontier(max(len(clause.frontier) for clause in clauses))
        queries = []
        for number, clause in enumerate(clauses):
            terms = zip_longest(map(c.name, clause.frontier), frontier, fillvalue="NULL::BIGINT")
            items = ", ".join([f"{number} AS rule", *(f"{term} AS {column}" for term, column in terms)])
            queries += [f"SELECT {items} FROM ({match.sql})" for match in matches[clause]]
        found, size = self._writer.collect(queries, ["rule", *frontier])
        if not size:
            session.drop(found)
            return None
        distinct, size = session.temporary("frontiers", f"SELECT DISTINCT * FROM {found}")
        self._writer.check_room(size)
        fired = sorted(session.column(f"SELECT DISTINCT rule FROM {distinct}")) if len(clauses) > 1 else [0]
        variables = session.keep("variables", self._variables(clauses, fired))
        nodes = self._nodes(distinct, size, frontier, variables)
        session.drop(found, distinct)
        most = max(len(clauses[number].existentials) for number in fired)
        if most == 1:
            return Invention(clauses, fired, nodes, nodes, variables)
        own = [f"max(if(variable = {place}, id, NULL)) AS n{place}" for place in range(most)]
        keys = ", ".join(["rule", *frontier])
        triggers, _ = session.temporary("triggers", f"SELECT {keys}, {', '.join(own)} FROM {nodes} GROUP BY {keys}")
        return Invention(clauses, fired, triggers, nodes, variables)

    def _variables(self, clauses: list[Clause], fired: list[int]) -> pa.Table:
        rows = [
            (number, place, clause.key, f"_{place}" if place else "", self._matcher.c.id(clause.name), *origins)
            for number in fired
            for clause in [clauses[number]]
            for place, origins in enumerate(_origins(clause))
        ]
        return pa.table(list(map(list, zip(*rows, strict=True))), schema=_VARIABLES)

    def _nodes(self, triggers: str, size: int, frontier: list[str], variables: str) -> str:
        c, sql = self._matcher.c, f"FROM {triggers}"
        for column in frontier:
            sql = with_text(c, sql, size, column, f"{column}_text")
        # The parts beyond a rule's frontier are NULL, which concat leaves out.
        parts = "".join(f", ' ' || strlen({one}_text)::VARCHAR || ':' || {one}_text" for one in frontier)
        label = f"'{INVENTED_PREFIX}' || md5(concat(clause{parts})) || ending AS label"
        items = ", ".join(["rule", "variable", *frontier, label])
        table, _ = self._session.temporary("labelled", f"SELECT {items} FROM ({sql}) JOIN {variables} USING (rule)")
        return c.dictionary.with_invented(table, "label", "id")

    def bindings(self, invention: Invention, number: int) -> str:
        """A query for the variables of one rule's head."""
        clause, name = invention.clauses[number], self._matcher.c.name
        nodes = ["id"] if invention.triggers == invention.nodes else [f"n{n}" for n in range(len(clause.existentials))]
        columns = zip([*_frontier(len(clause.frontier)), *nodes], (*clause.frontier, *clause.existentials), strict=True)
        items = ", ".join(f"{column} AS {name(variable)}" for column, variable in columns)
        return f"SELECT {items} FROM {invention.triggers} WHERE rule = {number}"

    def conclusions(self, invention: Invention | None) -> list[str]:
        if invention is None:
            return []
        return [
            self._matcher.conclusions(invention.clauses[number], self.bindings(invention, number))
            for number in invention.fired
        ]

    def record(self, invention: Invention, round: int) -> str:
        """Add the nodes that are new, and return a table of them."""
        clauses = [invention.clauses[number] for number in invention.fired]
        widths = sorted({len(clause.frontier) for clause in clauses})
        frontiers = " ".join(f"WHEN {width} THEN [{', '.join(_frontier(width))}]::BIGINT[]" for width in widths)
        shapes = sorted({shape for clause in clauses for _, shape, _ in _origins(clause)} - {""})
        mixed = "".join(
            f" WHEN shape = '{shape}' THEN list_sort(list_distinct(list_concat(fixed, [{shape}])))" for shape in shapes
        )
        origins = f"CASE{mixed} ELSE fixed END" if mixed else "fixed"
        known = f"SELECT id FROM {self._snapshot.tables.nodes} SEMI JOIN {invention.variables} USING (clause)"
        rows = (
            f"SELECT id, clause, variable, name AS rule, {origins} AS origins, CASE width {frontiers} END AS frontier "
            f"FROM (FROM {invention.nodes} ANTI JOIN ({known}) USING (id)) "
            f"JOIN {invention.variables} USING (rule, variable)"
        )
        new, _ = self._session.temporary("invented", rows)
        self._session.run(f"INSERT INTO {self._snapshot.into.nodes} SELECT *, {round} FROM {new}")
        return new

    def withdraw(self, invention: Invention, new: str) -> None:
        """Undo `record` for some nodes, given as the text that follows FROM, and drop their triggers."""
        ids, first = f"(SELECT id FROM {new})", "id" if invention.triggers == invention.nodes else "n0"
        self._session.run(
            f"DELETE FROM {self._snapshot.into.nodes} WHERE id IN {ids}; "
            f"DELETE FROM {invention.triggers} WHERE {first} IN {ids}"
        )

    def frontiers(self, clause: Clause, nodes: str, size: int) -> Relation:
        """The bindings for which the clause made any of these nodes, given as the text that follows FROM."""
        c = self._matcher.c
        items = select_list(f"frontier[{place}] AS {c.name(var)}" for place, var in enumerate(clause.frontier, 1))
        sql = f"SELECT DISTINCT {items} FROM {nodes} WHERE clause = '{clause.key}'"
        return Relation(sql, dict.fromkeys(clause.frontier, Column(size)), size)
