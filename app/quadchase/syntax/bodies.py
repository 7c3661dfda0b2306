"""What can be told of a rule's body from its algebra, and the form in which a body runs."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from itertools import count
from typing import Any, TypeVar

from quadchase.syntax import algebra as a
from quadchase.syntax.path_steps import may_be_empty, steps_of

T = TypeVar("T")


def rebuilt(node: T, change: Callable[[Any], Any]) -> T:
    """The tree with `change` applied to each node, the lower ones first. The rows of VALUES are not entered."""
    copy: Any = node
    if isinstance(node, a.Values):
        copy = replace(node, variables=rebuilt(node.variables, change))
    elif isinstance(node, tuple):
        parts = [rebuilt(part, change) for part in node]
        copy = tuple(parts) if type(node) is tuple else type(node)(*parts)
    elif is_dataclass(node) and not isinstance(node, a.Var | type):
        copy = replace(node, **{one.name: rebuilt(getattr(node, one.name), change) for one in fields(node)})
    changed: T = change(copy)
    return changed


def is_paged(select: a.Select) -> bool:
    return select.limit is not None or bool(select.offset)


def passed_on(select: a.Select) -> set[a.Var]:
    """The projected variables whose value in a row is that in each solution behind it."""
    kept = {variable for variable, expression in select.projection if expression is None}
    if select.group is None:
        return kept
    return kept & {variable for variable, expression in select.group if expression is None}


def surely_bound(pattern: a.Pattern, by_triples: bool = False) -> set[a.Var]:
    """Those that every solution binds, other than by an expression. `by_triples` leaves out VALUES and subqueries."""
    match pattern:
        case a.Bgp():
            return set(a.mentioned(pattern))
        case a.Join(parts):
            return set().union(*(surely_bound(part, by_triples) for part in parts))
        case a.Union(parts):
            return set.intersection(*(surely_bound(part, by_triples) for part in parts))
        case a.LeftJoin(inner) | a.Minus(inner) | a.Filter(inner) | a.Extend(inner):
            return surely_bound(inner, by_triples)
        case a.Graph(name, inner):
            return {*a.mentioned(name), *surely_bound(inner, by_triples)}
        case a.Values(variables, rows) if not by_triples:
            return {variable for place, variable in enumerate(variables) if all(row[place] for row in rows)}
        case a.Service(silent=False) if not by_triples:
            return set(pattern.bound)
        case a.Select() if not by_triples:
            return passed_on(pattern) & surely_bound(pattern.where)
    return set()


def needs_a_fact(pattern: a.Pattern) -> bool:
    """Whether the pattern has no solution in a graph that is empty."""
    match pattern:
        case a.Bgp(triples):
            return any(
                isinstance(p, a.Var) or not may_be_empty(p) or (isinstance(s, a.Var) and isinstance(o, a.Var))
                for s, p, o in triples
            )
        case a.Join(parts):
            return any(map(needs_a_fact, parts))
        case a.Union(parts):
            return all(map(needs_a_fact, parts))
        case a.LeftJoin(inner) | a.Minus(inner) | a.Filter(inner) | a.Extend(inner):
            return needs_a_fact(inner)
        case a.Select():
            return pattern.group != () and needs_a_fact(pattern.where)
    return False


def in_view(pattern: a.Pattern, view: a.View) -> a.Pattern:
    return rebuilt(pattern, lambda node: a.BgpIn(node.triples, view) if isinstance(node, a.Bgp) else node)


def prepared(body: a.Pattern) -> a.Pattern:
    """The body with each sequence path as triples, and with no result left to the order in which it runs."""
    numbers = count()

    def stop(_: object) -> a.Var:
        return a.Var(f"_:stop#{next(numbers)}")

    def change(node: object) -> object:
        if isinstance(node, a.Bgp):
            return replace(node, triples=tuple(step for triple in node.triples for step in steps_of(triple, stop)))
        if isinstance(node, a.Aggregate):
            return replace(node, in_order=True)
        if isinstance(node, a.Select) and (node.order or is_paged(node)):
            ties = (a.OrderKey(binding.variable, False) for binding in node.projection)
            return replace(node, order=(*node.order, *ties))
        return node

    return rebuilt(body, change)
