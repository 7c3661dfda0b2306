"""What a request asks for beside its query: which graphs, which facts and which answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from quadchase.logic.rights import GraphSet
from quadchase.sql.relation import Witness
from quadchase.syntax.algebra import Dataset, Query, Select
from quadchase.terms import DEFAULT_GRAPH, Term

# Selects, each with the witnesses that could repeat one of its solutions endlessly.
Repeating: TypeAlias = Mapping[Select, frozenset[Witness]]


@dataclass(frozen=True)
class Options:
    """The request's parameters. `dataset` overrides the query's own FROM clauses."""

    infer: bool = True
    answers: str = "certain"
    union_default_graph: bool = False
    dataset: Dataset | None = None
    # Takes the default graph's place where no dataset is given, as WITH does.
    default_graph: Term | None = None
    # These count a solution once, however many invented nodes lead to it.
    once: Repeating = field(default_factory=dict)
    # A role's contexts. No other holds anything for the request.
    readable: GraphSet | None = None

    def within(self, readable: GraphSet) -> "Options":
        """The same, for a role. `replace` would take a tenth of a small query's time."""
        options = object.__new__(Options)
        vars(options).update(vars(self), readable=readable)
        return options

    def graphs(self, dataset: Dataset | None) -> tuple[list[Term] | None, list[Term] | None]:
        """Those that make the default graph, and the named ones. None stands for all."""
        if dataset := self.dataset or dataset:
            return list(dict.fromkeys(dataset.default)), list(dataset.named)
        merged = self.union_default_graph and not self.default_graph
        return None if merged else [self.default_graph or DEFAULT_GRAPH], None

    def certain(self, query: Query) -> bool:
        """Whether invented nodes are kept out of the query's answers."""
        return self.answers != "chase" and query.form in ("SELECT", "ASK")
