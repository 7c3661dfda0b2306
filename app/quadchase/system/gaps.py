"""The tuples that lie between the two bounds of one positive part of a query, and which of them are answers."""

from dataclasses import dataclass, field

from quadchase.errors import LimitError
from quadchase.reasoning.bounds.budget import Budget
from quadchase.reasoning.bounds.knowledge import Knowledge
from quadchase.reasoning.bounds.lineage import BRIDGED, SPENT, Lineage
from quadchase.reasoning.bounds.matches import NUMBER, Match, grouped
from quadchase.reasoning.bounds.unfolding import Disjunct, Unfolding
from quadchase.sparql import units
from quadchase.sparql.dataset import Graphs, Options
from quadchase.sparql.evaluation import compiling
from quadchase.sparql.select import Selects
from quadchase.sparql.units import Unit
from quadchase.sql import joins, operators
from quadchase.sql.expressions import restrict
from quadchase.sql.relation import Column, Compilation, Relation
from quadchase.sql.scans import Atom, scans
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind, Level
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, Term

# The most tuples, and matches, that are brought into Python.
MAX_TUPLES = 1_000_000
Row = tuple[Term | None, ...]


@dataclass
class Findings:
    """`unlisted` counts further undecided tuples: those with an unnamed individual, or all if they are too many."""

    proved: list[Row] = field(default_factory=list)
    undecided: list[Row] = field(default_factory=list)
    refuted: list[Row] = field(default_factory=list)
    unlisted: int = 0
    reasons: set[str] = field(default_factory=set)


class UnitGap:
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

    def _solutions(self, snapshot: Snapshot, pattern: a.Pattern, but: str = "") -> str:
        """A table of the distinct tuples, without those of another table."""
        unit = self._unit
        with compiling(snapshot, (unit.placed(unit.pattern), self._dataset, self._options.dataset)) as c:
            self._constants |= {number: term for term, number in c.unknown.items()}
            select = a.Select(unit.placed(pattern), tuple(map(a.Binding, unit.shown)))
            found = Selects(c, Graphs(c, snapshot, self._options, self._dataset), False, ()).query(select)
            names = [c.name(var) if var in found.columns else "NULL" for var in unit.shown]
            items = ", ".join(f"{name}::BIGINT AS c{place}" for place, name in enumerate(names or ["0"]))
            named = [name for var, name in zip(unit.shown, names, strict=True) if var not in unit.loose]
            tests = " AND ".join(["true", *(f"coalesce({name} & 3 <> {Kind.INVENTED}, true)" for name in named)])
            sql = f"SELECT DISTINCT {items} FROM ({found.sql}) WHERE {tests}" + " LIMIT 1" * (not unit.shown)
            return self._session.temporary("tuples", c.statement(f"FROM ({sql}){f' EXCEPT FROM {but}' * bool(but)}"))[0]

    def findings(self, budget: Budget | None) -> Findings:
        """Without a budget, nothing is decided."""
        snapshot, session, unit = self._snapshot, self._session, self._unit
        branches = units.branches(unit)
        lower = self._solutions(snapshot, unit.pattern)
        with snapshot.upper() as upper:
            tables = [self._solutions(upper, branch, lower) for branch in branches or [unit.pattern]]
        everyone = " UNION ALL ".join(f"FROM {table}" for table in tables)
        gap, size = session.temporary(
            "gap", f"SELECT row_number() OVER () AS number, * FROM (SELECT DISTINCT * FROM ({everyone}))"
        )
        found = Findings()
        fresh = id_list(self._knowledge.gap.fresh)
        unnamed = " OR ".join(f"c{place} IN {fresh}" for place, var in enumerate(unit.shown) if var in unit.loose)
        if unnamed and (count := session.run(f"DELETE FROM {gap} WHERE {unnamed}")):
            size, found.unlisted = size - count, count
            found.reasons.add("they need an individual that has no name")
        if size > MAX_TUPLES:
            if not budget:
                raise LimitError(f"the bounds are more than {MAX_TUPLES:,} tuples apart", hint="ask for less")
            found.unlisted += size
            found.reasons.add("they are too many")
        elif size:
            verdicts = self._decide(branches, tables, gap, budget, found.reasons) if budget else {}
            rows = session.rows(f"FROM {gap}")
            text = self._constants | snapshot.dictionary.texts(
                term for row in rows for term in row[1:] if term is not None
            )
            lists = {True: found.proved, False: found.refuted, None: found.undecided}
            for number, *terms in rows:
                lists[verdicts.get(number)].append(tuple(map(text.get, terms[: len(unit.shown)])))
        session.drop(lower, gap, *tables)
        return found

    def _decide(
        self, branches: list[a.Pattern] | None, tables: list[str], gap: str, budget: Budget, reasons: set[str]
    ) -> dict[int, bool]:
        if self._snapshot.method or not branches:
            endless = "the bridge rules invent nodes without end"
            reasons.add(
                endless if self._snapshot.method else "the query has a path of no fixed length, or too many unions"
            )
            return {}
        lineage, flow = Lineage(self._snapshot, self._knowledge, budget), self._knowledge.flow
        same = " AND ".join(f"g.{name} IS NOT DISTINCT FROM t.{name}" for name in self._columns.split(", "))
        for branch, table in zip(branches, tables, strict=True):
            tuples, size = self._session.temporary("own", f"FROM {gap} g SEMI JOIN {table} t ON {same}")
            quads, ranges = self._quads(branch)
            unfolding = Unfolding(quads, flow.rules)
            for number in self._session.column(f"SELECT number FROM {tuples}"):
                lineage.doubt(number, None if unfolding.whole else BRIDGED)
            shown = [var for var in self._unit.shown if var in a.variables_of(tuple(quads))]
            for disjunct in unfolding.disjuncts if size else ():
                if not self._trace(lineage, disjunct, self._matches(disjunct, ranges, shown, tuples, size), budget):
                    reasons.add(SPENT if budget.spent else "they have too many matches")
                    return {}
            self._session.drop(tuples)
        verdicts = lineage.verdicts()
        reasons |= lineage.reasons
        return verdicts

    def _quads(self, branch: a.Pattern) -> tuple[list[a.Quad], dict[a.Var, list[Term] | bool]]:
        """The branch's patterns, and for each graph variable its values: listed, or all with or without the default."""
        default, named = self._options.graphs(self._dataset)
        quads, ranges = list[a.Quad](), dict[a.Var, list[Term] | bool]()
        for graph, (s, p, o) in self._unit.quads(branch):
            assert isinstance(p, a.Var | str)
            if isinstance(graph, a.Var):
                ranges[graph] = False if named is None else named
            elif graph == DEFAULT_GRAPH and default is not None and len(default) == 1:
                graph = default[0]
            elif graph == DEFAULT_GRAPH:
                ranges[graph := a.Var(f"#merged{len(quads)}")] = True if default is None else default
            quads.append(a.Quad(graph, s, p, o))
        return quads, ranges

    def _matches(
        self, disjunct: Disjunct, ranges: dict[a.Var, list[Term] | bool], shown: list[a.Var], tuples: str, size: int
    ) -> list[Match]:
        with self._snapshot.upper() as upper, compiling(upper, (disjunct.quads, disjunct.filters)) as c:
            graphs = Graphs(c, upper, Options(), None)

            def slot(node: a.Node) -> a.Var | int:
                return node if isinstance(node, a.Var) else c.id(node)

            atoms = [Atom(*map(slot, quad), upto=Level.GENERALIZED) for quad in disjunct.quads]  # type: ignore[misc,arg-type]
            tested = a.mentioned(disjunct.filters)
            relations = scans(c, [(atom, graphs.facts_for(atom)) for atom in atoms], named=tested)
            if relations is None:
                return []
            contexts = {quad.g for quad in disjunct.quads if isinstance(quad.g, a.Var)}
            given = self._given(c, disjunct, shown, tuples, size)
            found = restrict(c, joins.join_all(c, [given, *relations], contexts=contexts), list(disjunct.filters))
            tests = []
            for var, allowed in [*ranges.items(), *((var, False) for var in disjunct.named)]:
                graph = c.name(node) if isinstance(node := disjunct.resolve(var), a.Var) else c.id(node)
                listed = [] if isinstance(allowed, bool) else [c.id(name) for name in allowed]
                tests += [f"{graph} <> {DEFAULT_GRAPH_ID}"] * (allowed is False)
                tests += [f"{graph} IN {id_list(listed)}"] * isinstance(allowed, list)
            fixed = {disjunct.resolve(var) for var in shown}
            return grouped(upper, c, disjunct, operators.where(found, tests), fixed, MAX_TUPLES + 1)

    def _given(self, c: Compilation, disjunct: Disjunct, shown: list[a.Var], tuples: str, size: int) -> Relation:
        """The tuples that agree with what unfolding has made of their variables."""
        items, tests = {NUMBER: "number"}, ["true"]
        for var in shown:
            column, node = f"c{self._unit.shown.index(var)}", disjunct.resolve(var)
            if isinstance(node, a.Var):
                tests.append(f"{column} = {items.setdefault(node, column)}")
            else:
                tests.append(f"{column} = {c.id(node)}")
        columns = ", ".join(f"{column} AS {c.name(var)}" for var, column in items.items())
        return Relation(
            f"SELECT {columns} FROM {tuples} WHERE {' AND '.join(tests)}", dict.fromkeys(items, Column(size)), size
        )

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
