"""Finds on the index what the WHERE of an update matches, and fills in its templates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from quadchase.sparql.in_sql.changes import Matching, solutions_of
from quadchase.sparql.on_index.evaluation import Plan
from quadchase.sparql.options import Options
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import Kind, kind_of
from quadchase.syntax import algebra as a
from quadchase.terms import Term

_STEPS_FOR_A_QUAD = 10


def filled(
    snapshot: IndexSnapshot, operation: a.Modify, options: Options, scope: str, matching: Matching
) -> tuple[list[list[Term]], list[list[Term]]]:
    """The quads to delete and those to insert, as g, s, p and o. `scope` starts the label of each blank node."""
    within = replace(options, default_graph=operation.with_graph or options.default_graph)
    with matching(snapshot, solutions_of(operation), within, operation.dataset) as (source, select, options):
        if options.once or source is not snapshot:
            raise NeedsSqlError("the update meets the nodes of an endless chase")
        query = a.Query("SELECT", select, operation.dataset)
        rows = list(Plan(query, certain=True).run(snapshot, options, (), False).texts())
    snapshot.budget.spend(_STEPS_FOR_A_QUAD * len(rows) * (len(operation.delete) + len(operation.insert)))
    variables = [binding.variable for binding in select.projection]
    solutions = [dict(zip(variables, row, strict=True)) for row in rows]
    return _quads(operation.delete, solutions, scope), _quads(operation.insert, solutions, scope)


def _quads(
    template: tuple[a.Quad, ...], solutions: Sequence[Mapping[a.Var, Term | None]], scope: str
) -> list[list[Term]]:
    """Those with an unbound variable, or with a term where RDF allows none, are left out."""
    blanks = [variable for variable in a.variables_of(template) if variable.blank]
    quads = []
    for number, solution in enumerate(solutions, 1):
        terms = {**solution, **{blank: f"_:{scope}{place}_{number}" for place, blank in enumerate(blanks)}}
        for quad in template:
            g, s, p, o = (terms.get(node) if isinstance(node, a.Var) else node for node in quad)
            if g is None or s is None or p is None or o is None:
                continue
            if kind_of(s) != Kind.LITERAL and kind_of(p) == Kind.IRI and kind_of(g) in (Kind.IRI, Kind.BLANK):
                quads.append([g, s, p, o])
    return quads
