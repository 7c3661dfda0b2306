"""Runs a query on whichever executor its snapshot is for."""

from collections.abc import Sequence

from quadchase.sparql.in_sql import evaluation as in_sql
from quadchase.sparql.on_index.evaluation import Plan
from quadchase.sparql.options import Options
from quadchase.sparql.results import Result
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.syntax.shapes import Shape
from quadchase.terms import Term


def evaluate(snapshot: Snapshot, query: a.Query, options: Options, graphs_kept: bool = False) -> Result:
    """The result may read from the snapshot as it is consumed. With `graphs_kept`, DESCRIBE tells graphs apart."""
    if not isinstance(snapshot, IndexSnapshot):
        return in_sql.evaluate(snapshot, query, options, graphs_kept)
    if options.once:
        raise NeedsSqlError("the query meets the nodes of an endless chase")
    plan = Plan(query, options.certain(query), traced=snapshot.session.steps is not None)
    return plan.run(snapshot, options, (), graphs_kept)


def evaluate_shape(
    snapshot: IndexSnapshot, shape: Shape, arguments: Sequence[Term], options: Options, graphs_kept: bool
) -> Result:
    """Like `evaluate`, with the plan that is kept for all queries of this shape."""
    certain = options.certain(shape.query)
    if (plan := shape.plans.get(certain)) is None:
        plan = shape.plans[certain] = Plan(shape.query, certain)
    return plan.run(snapshot, options, arguments, graphs_kept)
