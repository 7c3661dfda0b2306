"""Certain answers: which variables may not bind an invented node."""

from collections.abc import Iterator

from quadchase.syntax import algebra as a


def _expressions(select: a.Select) -> Iterator[object]:
    """All that uses a variable for more than a join, in this query but not in its subqueries."""
    for node in a.walk(
        (select.where, select.projection, select.group, select.having, select.order), stop=(a.Select, a.Bgp)
    ):
        if isinstance(node, a.Filter | a.LeftJoin):
            yield node.condition
        elif isinstance(node, a.Extend):
            yield node.expression
        elif isinstance(node, a.Aggregate) and node.argument is None:
            yield tuple(a.in_scope(select.where))
    yield () if select.shows_nodes else select.projection, select.group, select.having, select.order


def named_variables(select: a.Select) -> frozenset[a.Var]:
    """Those that are projected, grouped, ordered by or used in an expression."""
    return frozenset(var for item in _expressions(select) for var in a.mentioned(item, stop=(a.Exists,)))
