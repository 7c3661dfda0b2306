"""Finds the matches in the upper bound that give some tuples of the gap."""

from typing import NamedTuple

from quadchase.owl_dl.deciding.bridge_unfolding import Disjunct
from quadchase.owl_dl.deciding.matches import NUMBER, Match, grouped
from quadchase.sparql.in_sql.dataset import Graphs
from quadchase.sparql.in_sql.evaluation import compiling
from quadchase.sparql.options import Options
from quadchase.sql import joins, operators
from quadchase.sql.expressions.compiler import restrict
from quadchase.sql.relation import Column, Compilation, Relation
from quadchase.sql.scans import Atom, scans
from quadchase.store.layout import DEFAULT_GRAPH_ID, Level
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import Term

# The values of each graph variable: listed, or all with or without the default graph.
Ranges = dict[a.Var, list[Term] | bool]


class Tuples(NamedTuple):
    """A table of numbered tuples, with the column of each variable."""

    table: str
    size: int
    columns: dict[a.Var, str]


def matches_of(snapshot: Snapshot, disjunct: Disjunct, ranges: Ranges, tuples: Tuples, most: int) -> list[Match]:
    with snapshot.upper() as upper, compiling(upper, (disjunct.quads, disjunct.filters)) as c:
        graphs = Graphs(c, upper, Options(), None)

        def slot(node: a.Node) -> a.Var | int:
            return node if isinstance(node, a.Var) else c.id(node)

        atoms = [Atom(*map(slot, quad), upto=Level.GENERALIZED) for quad in disjunct.quads]  # type: ignore[misc,arg-type]
        tested = a.mentioned(disjunct.filters)
        relations = scans(c, [(atom, graphs.facts_for(atom)) for atom in atoms], named=tested)
        if relations is None:
            return []
        contexts = {quad.g for quad in disjunct.quads if isinstance(quad.g, a.Var)}
        given = _given(c, disjunct, tuples)
        found = restrict(c, joins.join_all(c, [given, *relations], contexts=contexts), list(disjunct.filters))
        tests = []
        for var, allowed in [*ranges.items(), *((var, False) for var in disjunct.named)]:
            graph = c.name(node) if isinstance(node := disjunct.resolve(var), a.Var) else c.id(node)
            if allowed is False:
                tests.append(f"{graph} <> {DEFAULT_GRAPH_ID}")
            elif isinstance(allowed, list):
                tests.append(f"{graph} IN {id_list(map(c.id, allowed))}")
        fixed = {disjunct.resolve(var) for var in tuples.columns}
        return grouped(upper, c, disjunct, operators.where(found, tests), fixed, most)


def _given(c: Compilation, disjunct: Disjunct, tuples: Tuples) -> Relation:
    """The tuples that agree with what unfolding has made of their variables."""
    items, tests = {NUMBER: "number"}, ["true"]
    for var, column in tuples.columns.items():
        node = disjunct.resolve(var)
        if isinstance(node, a.Var):
            tests.append(f"{column} = {items.setdefault(node, column)}")
        else:
            tests.append(f"{column} = {c.id(node)}")
    columns = ", ".join(f"{column} AS {c.name(var)}" for var, column in items.items())
    return Relation(
        f"SELECT {columns} FROM {tuples.table} WHERE {' AND '.join(tests)}",
        dict.fromkeys(items, Column(tuples.size)),
        tuples.size,
    )
