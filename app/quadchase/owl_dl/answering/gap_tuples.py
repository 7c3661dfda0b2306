"""The tuples that lie between the two bounds of one positive part of a query, and which of them are answers."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from quadchase.errors import LimitError
from quadchase.logic.rights import hides
from quadchase.owl_dl.answering.branches import branches_of
from quadchase.owl_dl.answering.gap_matches import Ranges, Tuples, matches_of
from quadchase.owl_dl.answering.many_types import are_many_types, decide_types
from quadchase.owl_dl.answering.units import Unit
from quadchase.owl_dl.deciding.bridge_unfolding import BridgeUnfolding, Disjunct
from quadchase.owl_dl.deciding.budget import SPENT, Budget
from quadchase.owl_dl.deciding.knowledge import Knowledge
from quadchase.owl_dl.deciding.lineage import BRIDGED, Lineage
from quadchase.owl_dl.deciding.matches import Match
from quadchase.sparql.in_sql.dataset import Graphs
from quadchase.sparql.in_sql.evaluation import compiling
from quadchase.sparql.in_sql.select import Selects
from quadchase.sparql.options import Options
from quadchase.store.layout import Kind
from quadchase.store.readable import contexts
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, Term

# The most tuples, and matches, that are brought into Python.
MAX_TUPLES = 1_000_000
# Tuples of a single pattern take less room.
_MAX_FACTS = 5_000_000
Row = tuple[Term | None, ...]


@dataclass
class GapTuples:
    """The tuples between the bounds of a unit, by their verdict.

    `unlisted` counts further undecided tuples: those with an unnamed individual, or all if they are too many.
    """

    proved: list[Row] = field(default_factory=list)
    undecided: list[Row] = field(default_factory=list)
    refuted: list[Row] = field(default_factory=list)
    unlisted: int = 0
    reasons: set[str] = field(default_factory=set)


class UnitGap:
    """What the upper bound adds to the solutions of one unit."""

    def __init__(
        self, snapshot: Snapshot, knowledge: Knowledge, unit: Unit, options: Options, dataset: a.Dataset | None
    ) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._knowledge = knowledge
        self._unit = unit
        self._options = options
        self._dataset = dataset
        self._columns = ", ".join(f"c{place}" for place in range(max(len(unit.shown), 1)))
        self._constants: dict[int, Term] = {}
        self.lineage: Lineage | None = None  # Of the tuples that were last decided.

    def _solutions(self, snapshot: Snapshot, pattern: a.Pattern, but: str = "") -> str:
        """A table of the distinct tuples, without those of another table."""
        unit = self._unit
        with compiling(snapshot, (unit.placed(unit.pattern), self._dataset, self._options.dataset)) as c:
            self._constants |= {number: term for term, number in c.unknown.items()}
            select = a.Select(unit.placed(pattern), tuple(map(a.Binding, unit.shown)))
            found = Selects(c, Graphs(c, snapshot, self._options, self._dataset), False, {}).query(select)
            names = [c.name(var) if var in found.columns else "NULL" for var in unit.shown]
            items = ", ".join(f"{name}::BIGINT AS c{place}" for place, name in enumerate(names or ["0"]))
            named = [name for var, name in zip(unit.shown, names, strict=True) if var not in unit.loose]
            tests = " AND ".join(["true", *(f"coalesce({name} & 3 <> {Kind.INVENTED}, true)" for name in named)])
            sql = f"SELECT DISTINCT {items} FROM ({found.sql}) WHERE {tests}"
            if not unit.shown:
                sql += " LIMIT 1"
            sql = f"FROM ({sql}) EXCEPT FROM {but}" if but else f"FROM ({sql})"
            return self._session.temporary("tuples", c.statement(sql))[0]

    def _decoded(self, rows: list[tuple[Any, ...]]) -> list[Row]:
        text = self._constants | self._snapshot.dictionary.texts(
            term for row in rows for term in row if term is not None
        )
        return [tuple(map(text.get, row[: len(self._unit.shown)])) for row in rows]

    def matches(self, width: int) -> tuple[list[Row], list[Row]] | None:
        """The tuples that only the upper bound has, and those of the lower one that begin like any of them.

        `width` columns make the beginning. After those, an unnamed individual is None. None if there are too many.
        """
        session, names = self._session, self._columns.split(", ")
        blurred = [*names[:width], *(f"if({one} & 3 = {Kind.INVENTED}, NULL, {one}) AS {one}" for one in names[width:])]
        lower = self._solutions(self._snapshot, self._unit.pattern)
        with self._snapshot.upper() as upper:
            beyond = self._solutions(upper, self._unit.pattern, lower)
        alike = " AND ".join(["true", *(f"l.{name} IS NOT DISTINCT FROM b.{name}" for name in names[:width])])
        fresh = id_list(self._knowledge.gap.fresh)
        named = " AND ".join(["true", *(f"coalesce({name} NOT IN {fresh}, true)" for name in names[:width])])
        found = [
            session.rows(f"SELECT DISTINCT {', '.join(blurred)} FROM {source} WHERE {named} LIMIT {MAX_TUPLES + 1}")
            for source in (beyond, f"(FROM {lower} l SEMI JOIN {beyond} b ON {alike})")
        ]
        session.drop(lower, beyond)
        return None if max(map(len, found)) > MAX_TUPLES else (self._decoded(found[0]), self._decoded(found[1]))

    def findings(self, budget: Budget | None, among: Collection[Row] | None = None) -> GapTuples:
        """Without a budget, nothing is decided. Tuples that are not `among` those given are left out."""
        snapshot, session, unit = self._snapshot, self._session, self._unit
        branches = branches_of(unit)
        lower = self._solutions(snapshot, unit.pattern)
        with snapshot.upper() as upper:
            tables = [self._solutions(upper, branch, lower) for branch in branches or [unit.pattern]]
        everyone = " UNION ALL ".join(f"FROM {table}" for table in tables)
        gap, size = session.temporary(
            "gap", f"SELECT row_number() OVER () AS number, * FROM (SELECT DISTINCT * FROM ({everyone}))"
        )
        found = GapTuples()
        fresh = id_list(self._knowledge.gap.fresh)
        if among is not None:
            size -= self._leave_out(gap, among)
        unnamed = " OR ".join(f"c{place} IN {fresh}" for place, var in enumerate(unit.shown) if var in unit.loose)
        if unnamed and (count := session.run(f"DELETE FROM {gap} WHERE {unnamed}")):
            size, found.unlisted = size - count, count
            found.reasons.add("they need an individual that has no name")
        most = _MAX_FACTS if len(unit.quads(unit.pattern)) == 1 else MAX_TUPLES
        if size > most:
            if not budget:
                raise LimitError(f"the bounds are more than {most:,} tuples apart", hint="ask for less")
            found.unlisted += size
            found.reasons.add("they are too many")
        elif size:
            verdicts = self._decide(branches, tables, gap, budget, found.reasons) if budget else {}
            lists = {True: found.proved, False: found.refuted, None: found.undecided}
            for number, row in self._numbered(gap):
                lists[verdicts.get(number)].append(row)
        session.drop(lower, gap, *tables)
        return found

    def _numbered(self, gap: str) -> list[tuple[int, Row]]:
        rows = self._session.rows(f"FROM {gap}")
        return list(zip((row[0] for row in rows), self._decoded([row[1:] for row in rows]), strict=True))

    def _leave_out(self, gap: str, wanted: Collection[Row]) -> int:
        numbers = pa.array([number for number, row in self._numbered(gap) if row not in wanted], pa.int64())
        with self._session.lend(pa.table({"number": numbers})) as unwanted:
            return self._session.run(f"DELETE FROM {gap} WHERE number IN (FROM {unwanted})")

    def _decide(
        self, branches: list[a.Pattern] | None, tables: list[str], gap: str, budget: Budget, reasons: set[str]
    ) -> dict[int, bool]:
        if self._knowledge.meets_a_loop:
            reasons.add("the bridge rules invent nodes without end")
            return {}
        if not branches:
            reasons.add("the query has a path of no fixed length, or too many unions")
            return {}
        lineage, flow = Lineage(self._snapshot, self._knowledge, budget), self._knowledge.flow
        self.lineage = lineage
        same = " AND ".join(f"g.{name} IS NOT DISTINCT FROM t.{name}" for name in self._columns.split(", "))
        for branch, table in zip(branches, tables, strict=True):
            tuples, size = self._session.temporary("own", f"FROM {gap} g SEMI JOIN {table} t ON {same}")
            quads, ranges = self._quads(branch)
            bound = a.variables_of(tuple(quads))
            own = Tuples(tuples, size, {var: f"c{place}" for place, var in enumerate(self._unit.shown) if var in bound})
            if len(branches) == 1 and are_many_types(self._snapshot, self._knowledge, quads, own):
                verdicts = decide_types(self._snapshot, self._knowledge, lineage, quads[0], own, budget)
                reasons |= lineage.reasons
                return verdicts
            unfolding = BridgeUnfolding(quads, flow.rules)
            for number in self._session.column(f"SELECT number FROM {tuples}"):
                lineage.doubt(number, None if unfolding.whole else BRIDGED)
            for disjunct in unfolding.disjuncts if size else ():
                matches = matches_of(self._snapshot, disjunct, ranges, own, MAX_TUPLES + 1)
                if not self._trace(lineage, disjunct, matches, budget):
                    reasons.add(SPENT if budget.spent else "they have too many matches")
                    return {}
            self._session.drop(tuples)
        verdicts = lineage.verdicts()
        reasons |= lineage.reasons
        return verdicts

    def _quads(self, branch: a.Pattern) -> tuple[list[a.Quad], Ranges]:
        default, named = self._options.graphs(self._dataset)
        if readable := self._options.readable:  # A match in any other context must prove nothing.
            with self._snapshot.upper() as upper:
                names = list(contexts(upper, readable).values())
            default = [one for one in (names if default is None else default) if one in readable]
            named = [one for one in (names if named is None else named) if one in readable and one != DEFAULT_GRAPH]
        quads, ranges = list[a.Quad](), Ranges()
        for graph, (s, p, o) in self._unit.quads(branch):
            assert isinstance(p, a.Var | str)
            if isinstance(graph, a.Var):
                ranges[graph] = False if named is None else named
            elif graph != DEFAULT_GRAPH and hides(readable, graph):
                ranges[graph := a.Var(f"#hidden{len(quads)}")] = []
            elif graph == DEFAULT_GRAPH and default is not None and len(default) == 1:
                graph = default[0]
            elif graph == DEFAULT_GRAPH:
                ranges[graph := a.Var(f"#merged{len(quads)}")] = True if default is None else default
            quads.append(a.Quad(graph, s, p, o))
        return quads, ranges

    def _trace(self, lineage: Lineage, disjunct: Disjunct, matches: list[Match], budget: Budget) -> bool:
        """False if the matches could not all be noted."""
        if len(matches) > MAX_TUPLES:
            return False
        text = self._snapshot.dictionary.texts(term for match in matches for term in match.ids.values())
        with budget.lasting():
            for match in matches:
                budget.tick()
                lineage.add(disjunct, match, text)
            return True
        return False
