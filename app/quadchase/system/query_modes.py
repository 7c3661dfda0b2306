"""The ways to answer a query, of which `answering` picks one. That for an endless chase is in `endless_queries`."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from quadchase.owl_dl.answering.labels import labelled
from quadchase.sparql.executors import evaluate
from quadchase.sparql.options import Options
from quadchase.sparql.results import Result
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a

if TYPE_CHECKING:
    from quadchase.owl_dl.answering.queries import Bounded

Warn = Callable[[str], None]
# The snapshot in which a pattern has all its solutions, and the query and the options to find them with.
Matches = tuple[Snapshot, a.Select, Options]


class Mode(Protocol):
    """A way to answer queries on one snapshot."""

    def query(self, query: a.Query, options: Options, graphs_kept: bool) -> Result:
        """The result may read from the snapshot as it is consumed."""

    def matching(
        self, select: a.Select, options: Options, dataset: a.Dataset | None, warn: Warn
    ) -> AbstractContextManager[Matches]:
        """Where and how the WHERE of an update has all its solutions."""


class ChaseMode(Mode, Protocol):
    """A mode whose answers are those of the chase, and so can serve as the lower bound of owl-dl."""

    def evaluate(self, query: a.Query, options: Options, graphs_kept: bool) -> Result:
        """Like `query`, for one that is already `projected`, and without labels."""


def labelled_if_asked(result: Result, options: Options) -> Result:
    """For a result whose rows are all certain."""
    return labelled({"certain": result}) if options.answers == "labelled" else result


def projected(query: a.Query) -> a.Query:
    """The query with the variables that it shows as its projection, which CONSTRUCT and DESCRIBE leave unsaid."""
    if query.form not in ("CONSTRUCT", "DESCRIBE"):
        return query
    variables = [var for var in a.mentioned((query.template, query.described)) if not var.blank]
    return replace(query, select=replace(query.select, projection=tuple(map(a.Binding, variables))))


class OnClosure:
    """The mode for a query whose answers are all in the store."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def query(self, query: a.Query, options: Options, graphs_kept: bool) -> Result:
        return labelled_if_asked(self.evaluate(query, options, graphs_kept), options)

    def evaluate(self, query: a.Query, options: Options, graphs_kept: bool) -> Result:
        return evaluate(self._snapshot, query, options, graphs_kept)

    def matching(
        self, select: a.Select, options: Options, dataset: a.Dataset | None, warn: Warn
    ) -> AbstractContextManager[Matches]:
        return nullcontext((self._snapshot, select, options))


class BetweenBounds:
    """The mode for owl-dl: a query gets the tuples that the tableau proves, and then runs on the lower bound."""

    def __init__(self, snapshot: Snapshot, lower: Callable[[Snapshot], ChaseMode], budget: float) -> None:
        self._snapshot = snapshot
        self._lower = lower
        self._budget = budget

    def _bounded(self, options: Options, dataset: a.Dataset | None) -> "Bounded":
        from quadchase.owl_dl.answering.queries import Bounded  # Other stores start faster without it.

        return Bounded(self._snapshot, options, dataset, self._budget)

    def query(self, query: a.Query, options: Options, graphs_kept: bool) -> Result:
        bounded = self._bounded(options, query.dataset)
        return bounded.query(
            projected(query), lambda lower, own: self._lower(lower).evaluate(own, options, graphs_kept)
        )

    @contextmanager
    def matching(self, select: a.Select, options: Options, dataset: a.Dataset | None, warn: Warn) -> Iterator[Matches]:
        bounded = self._bounded(options, dataset)
        exact = bounded.exact(select, warn)
        with bounded.classes.added() as lower, self._lower(lower).matching(exact, options, dataset, warn) as matches:
            yield matches
