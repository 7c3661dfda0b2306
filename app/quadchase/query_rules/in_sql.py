"""Runs the body of a rule in SQL, by the compiler that queries use."""

from collections.abc import Collection
from copy import copy

from quadchase.query_rules.rows import Rows, columns
from quadchase.sparql.in_sql.dataset import Graphs
from quadchase.sparql.options import Options
from quadchase.sql.relation import Column, Compilation, Relation, select_list
from quadchase.sql.scans import Atom, Facts
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind, Level
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Given, Var, View


class RuleGraphs(Graphs):
    """The contexts' own facts. The chase stores there what a body could read of imports and of equal names.

    `View.OLDER` shows the facts that are asserted or in a batch below `older_than`.
    """

    def __init__(
        self, c: Compilation, snapshot: Snapshot, facts: Facts, given: Rows | None, older_than: int = 0
    ) -> None:
        super().__init__(c, snapshot, Options(), None)
        self._session = snapshot.session
        self._facts = facts
        self._given = given
        self._older_than = older_than

    def facts_for(self, atom: Atom) -> Facts:
        return self._facts

    def in_view(self, view: View) -> Graphs:
        part = copy(self)
        if view is View.ASSERTED:
            part.upto = Level.ASSERTED
        else:
            part._facts = self._facts._replace(condition=f"{levels.age_sql()} < {self._older_than}")
        return part

    def given(self, given: Given, named: Collection[Var]) -> Relation:
        rows = self._given
        assert rows is not None
        pairs = [(var, columns(rows.width)[place]) for var, place in zip(given.variables, given.columns, strict=True)]
        shown = select_list(f"{column} AS {self._c.name(var)}" for var, column in pairs)
        kept = " AND ".join(f"{column} & 3 <> {Kind.INVENTED}" for var, column in pairs if var in named)
        sql = f"SELECT DISTINCT {shown} FROM ({rows.sql(self._session)}) WHERE {kept or 'true'}"
        return Relation(sql, dict.fromkeys(given.variables, Column(rows.size)), rows.size)

    def names(self, variable: Var) -> Relation:
        """Each GRAPH of a body needs a fact, so only the graphs that have one matter."""
        size = max((tally.graphs for tally in self._facts.statistics.predicates().values()), default=1)
        sql = (
            f"SELECT DISTINCT g AS {self._c.name(variable)} FROM {self._facts.table} WHERE g <> {DEFAULT_GRAPH_ID} "
            f"AND {SharedContext.is_none_sql()} AND {levels.visible_sql(Level.INFERRED)}"
        )
        return Relation(sql, {variable: Column(size, literals=False)}, size)
