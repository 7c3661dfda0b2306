"""What hints look at in a query. It is found once for each shape of query, so its terms may be parameters."""

from collections.abc import Iterator
from typing import NamedTuple

from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, Term, is_iri, is_literal

_SHORT = 5


class Outline(NamedTuple):
    """`sought` has the IRIs that its patterns must find, and the default graph if they read that.

    The `optional` ones may be missing although there are rows. `tags` are compared with LANG.
    """

    sought: tuple[Term, ...]
    optional: tuple[Term, ...]
    tags: tuple[Term, ...]

    @classmethod
    def of(cls, query: a.Query) -> "Outline":
        graphs = (*query.dataset.default, *query.dataset.named) if query.dataset else ()
        described = [node for node in query.described if isinstance(node, str)]
        sought = tuple(dict.fromkeys([*_sought(query.select), *graphs, *described]))
        required = set(_required(query.select))
        if any(isinstance(node, a.Graph) for node in a.walk(query.select)):
            required.add(DEFAULT_GRAPH)  # Its writer knows of named graphs, and needs a hint only if nothing is found.
        optional = tuple(term for term in sought if term not in required)
        listed = () if a.calls_a_service(query) else _listed(query.select)
        return cls((*sought, *listed), optional, tuple(_tags(query.select)))


def _sought(select: a.Select) -> Iterator[Term]:
    if any(isinstance(node, a.Triple) for node in a.walk(select, stop=(a.Graph,))):
        yield DEFAULT_GRAPH
    for node in a.walk(select):
        if isinstance(node, a.Triple | a.Graph):
            named = a.walk(node.name if isinstance(node, a.Graph) else node)
            yield from (term for term in named if isinstance(term, str) and is_iri(term))


def _listed(select: a.Select) -> Iterator[Term]:
    """The IRIs of short VALUES, which stand for constants."""
    for node in a.walk(select):
        if isinstance(node, a.Values) and len(node.rows) <= _SHORT:
            yield from (term for row in node.rows for term in row if term and is_iri(term))


def _required(pattern: a.Pattern, graph: a.Node = DEFAULT_GRAPH) -> Iterator[a.Node]:
    """What stands in a quad if the pattern has any solution."""
    match pattern:
        case a.Bgp(triples):
            for s, p, o in triples:
                if isinstance(p, a.Var | str):
                    yield from (graph, s, p, o)
        case a.Join(parts):
            for part in parts:
                yield from _required(part, graph)
        case a.LeftJoin(inner) | a.Minus(inner) | a.Filter(inner) | a.Extend(inner):
            yield from _required(inner, graph)
        case a.Graph(name, inner):
            yield from _required(inner, name)
        case a.Select() if pattern.group != ():
            yield from _required(pattern.where, graph)


def _tags(select: a.Select) -> Iterator[Term]:
    for call in a.walk(select):
        is_comparison = isinstance(call, a.Call) and call.function in ("=", "!=", "IN", "SAMETERM")
        arguments = call.arguments if isinstance(call, a.Call) and is_comparison else ()
        if any(isinstance(argument, a.Call) and argument.function == "LANG" for argument in arguments):
            yield from (argument for argument in arguments if isinstance(argument, str) and is_literal(argument))
