"""What the graphs hold at all, as far as hints need to know. Each finding is kept until the next write."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from quadchase.logic.rights import GraphSet, hides
from quadchase.lookup import closure
from quadchase.lookup.readable import visible_facts
from quadchase.sparql.executors import evaluate, evaluate_shape
from quadchase.sparql.options import Options
from quadchase.sparql.results import Result
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import Side
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Query
from quadchase.system.parsed import ParsedQuery
from quadchase.terms import Term

T = TypeVar("T")
_KEPT = 5000
_OCCURS = "ASK {{ {{ {0} ?p ?o }} UNION {{ ?s {0} ?o }} UNION {{ ?s ?p {0} }} UNION {{ GRAPH {0} {{}} }} }}"


class _Findings(dict[Hashable, Any]):
    """Those of one version of the store."""


def _occurs_on_index(snapshot: IndexSnapshot, iri: Term, readable: GraphSet | None) -> bool:
    """A query would take longer than most of those that it is for."""
    number = snapshot.index.find(iri)
    if number is None:
        return False
    facts = visible_facts(snapshot, True, readable)
    patterns = ((number, None, None), (None, number, None), (None, None, number))
    if any(any(facts.scan(s, p, o, None)) for s, p, o in patterns):
        return True
    return not hides(readable, iri) and closure.exists(snapshot.index, number, infer=True)


class Presence:
    """Asks small queries of a snapshot, with the options of a request."""

    def __init__(self, snapshot: Snapshot, options: Options) -> None:
        self._snapshot = snapshot
        self._options = options
        self._findings = snapshot.remembered(_Findings, _Findings)

    @cached_property
    def snapshot(self) -> Snapshot:
        """With a budget of its own, so that a hint does not send a query to SQL."""
        given = self._snapshot
        if isinstance(given, IndexSnapshot):
            return IndexSnapshot(given.index, given.memory, given.budget.steps, given.session.deadline)
        return given

    def kept(self, key: Hashable, find: Callable[[], T]) -> T:
        """What `find` gives, for all requests that see the same quads."""
        findings, key = self._findings, (key, self._options.readable)
        try:
            found: T = findings[key]
        except KeyError:
            if len(findings) >= _KEPT:
                findings.clear()
            found = findings[key] = find()
        return found

    def run(self, query: Query) -> Result:
        """On the stored facts, with invented nodes."""
        return evaluate(self.snapshot, query, replace(self._options, answers="chase"))

    def _holds(self, text: str, infer: bool = True, union: bool = False) -> bool:
        query, snapshot = ParsedQuery(text), self.snapshot
        options = Options(infer, "chase", union, readable=self._options.readable)
        if isinstance(snapshot, IndexSnapshot):
            return bool(evaluate_shape(snapshot, query.shape, query.arguments, options, False))
        return bool(evaluate(snapshot, query.algebra, options))

    def is_all_in_named_graphs(self) -> bool:
        """Whether the default graph is empty, and some other is not."""
        infer = self._options.infer

        def find() -> bool:
            return not self._holds("ASK { ?s ?p ?o }", infer) and self._holds("ASK { GRAPH ?g { ?s ?p ?o } }", infer)

        return self.kept(("named only", infer), find)

    def occurs(self, iri: Term) -> bool:
        """Whether it is in any quad, asserted or inferred, or names a graph."""
        return self.kept(iri, lambda: self._occurs(iri))

    def _occurs(self, iri: Term) -> bool:
        snapshot, readable = self.snapshot, self._options.readable
        if isinstance(snapshot, IndexSnapshot):
            return _occurs_on_index(snapshot, iri, readable)
        number = snapshot.dictionary.find([iri]).get(iri)
        if number is None:
            return False
        if readable is None and number in self._counted:
            return True  # This spares SQL a scan.
        return self._holds(_OCCURS.format(iri), union=True)

    @cached_property
    def _counted(self) -> set[int]:
        statistics = self._snapshot.statistics
        return {*statistics.predicates(side=Side.BOTH), *statistics.classes(Side.BOTH)}
