"""Queries and updates that are parsed and ready to run. Only the system looks at their algebra."""

from functools import cached_property
from typing import Self

from quadchase.syntax import algebra as a
from quadchase.syntax.query import parse_query
from quadchase.syntax.shapes import Shape, parse_shape
from quadchase.syntax.update import parse_update
from quadchase.terms import DEFAULT_GRAPH


class ParsedQuery:
    """A SPARQL query."""

    def __init__(self, text: str, base: str | None = None) -> None:
        self._text = text
        self._base = base
        self.shape, self.arguments = parse_shape(text, base)

    @classmethod
    def of(cls, query: a.Query) -> Self:
        """One that has no text."""
        parsed = cls.__new__(cls)
        parsed.shape, parsed.arguments = Shape(query), []
        return parsed

    @cached_property
    def algebra(self) -> a.Query:
        """With its own constants, where the shape has parameters."""
        return parse_query(self._text, self._base) if self.arguments else self.shape.query

    @property
    def form(self) -> str:
        """SELECT, ASK, CONSTRUCT or DESCRIBE."""
        return self.shape.query.form

    @property
    def gives_graph(self) -> bool:
        """Whether its result is RDF, and not a table or a boolean."""
        return self.form in ("CONSTRUCT", "DESCRIBE")

    @property
    def names_graphs(self) -> bool:
        """Whether its template has GRAPH, so that only some formats can hold its result."""
        return self.shape.query.names_graphs


class ParsedUpdate:
    """A SPARQL update, of any number of operations."""

    def __init__(self, text: str, base: str | None = None) -> None:
        self.algebra = parse_update(text, base)
        self.may_fetch = any(
            isinstance(one, a.Load) or (isinstance(one, a.Modify) and a.calls_a_service(one.where))
            for one in self.algebra
        )

    def names_its_graphs(self) -> bool:
        """Whether it gives the IRI of each graph that it reads or writes."""
        return all(map(_names_its_graphs, self.algebra))


def _names_its_graphs(operation: a.Update) -> bool:
    if isinstance(operation, a.Manage):
        return not {operation.graph, operation.target} & {DEFAULT_GRAPH, "NAMED", "ALL"}
    if isinstance(operation, a.Load):
        return operation.graph is not None
    graphs = [quad.g for quad in operation.delete + operation.insert]
    graphs += [item.name for item in a.walk(operation.where) if isinstance(item, a.Graph)]
    outside_graph = any(isinstance(item, a.Triple) for item in a.walk(operation.where, stop=(a.Graph,)))
    if outside_graph and not (operation.with_graph or operation.dataset):
        return False
    return not any(isinstance(graph, a.Var) or graph == DEFAULT_GRAPH for graph in graphs)
