"""What can be told of a pattern or an expression before it runs."""

from collections.abc import Sequence

from quadchase.syntax import algebra as a
from quadchase.syntax.bodies import surely_bound


def always_bound(pattern: a.Pattern) -> set[a.Var]:
    return surely_bound(pattern, by_triples=True)


def is_volatile(expression: a.Expression) -> bool:
    return any(
        isinstance(node, a.Call) and node.function in ("RAND", "UUID", "STRUUID", "BNODE")
        for node in a.walk(expression)
    )


def split_filters(
    conditions: Sequence[a.Expression], pattern: a.Pattern
) -> tuple[list[a.Expression], list[a.Expression]]:
    """The conditions that can be tested on the pattern's solutions before those are joined further, and the rest."""
    bound = always_bound(pattern) if conditions else set()
    early = [
        test
        for test in conditions
        if set(a.mentioned(test)) <= bound and not is_volatile(test) and not a.exists_in(test)
    ]
    return early, [test for test in conditions if test not in early]


def aggregates_in(select: a.Select) -> list[a.Aggregate]:
    clauses = a.walk((select.projection, select.having, select.order), stop=(a.Exists,))
    return list(dict.fromkeys(node for node in clauses if isinstance(node, a.Aggregate)))


def page_order(select: a.Select) -> list[tuple[a.Var, bool]]:
    """The variables that break ties where a query is cut into pages, so that pages do not overlap on any executor.

    Each is sorted by id or, with True, by text, as a term that the query itself supplies may have no id.
    """
    if select.offset is None and not (select.order and select.limit is not None):
        return []
    supplied: set[a.Var] = set()
    for node in a.walk(select):
        if isinstance(node, a.Extend | a.Binding) and node.expression is not None:
            supplied.add(node.variable)
        elif isinstance(node, a.Values):
            supplied.update(node.variables)
    return [(binding.variable, binding.variable in supplied) for binding in select.projection]


def counts_duplicates(aggregate: a.Aggregate) -> bool:
    return not (aggregate.distinct or aggregate.function in ("MIN", "MAX", "SAMPLE"))


def needs_a_triple(pattern: a.Pattern) -> bool:
    """Whether the pattern has no solution in a graph that is empty."""
    match pattern:
        case a.Bgp(triples):
            return any(isinstance(triple.p, a.Var | str) for triple in triples)
        case a.Join(parts):
            return any(map(needs_a_triple, parts))
        case a.Union(parts):
            return all(map(needs_a_triple, parts))
        case a.LeftJoin(inner) | a.Minus(inner) | a.Filter(inner) | a.Extend(inner):
            return needs_a_triple(inner)
    return False


def is_flat(pattern: a.Pattern, graph: a.Node) -> bool:
    """Whether it is only triple patterns, each of which can simply be placed in the graph."""
    if not all(isinstance(node, a.Join | a.Bgp | tuple) for node in a.walk(pattern, stop=(a.Bgp,))):
        return False
    repeats = any(isinstance(node, a.Repeat) for node in a.walk(pattern))
    return needs_a_triple(pattern) and not (repeats and graph in a.mentioned(pattern))
