"""All that a reader can ask of the store."""

import json
import time
from pathlib import Path
from typing import Any, Self

from quadchase.chase import clashes
from quadchase.chase.clashes import Clash
from quadchase.errors import UnsafeError, UnstratifiedError
from quadchase.logic.configuration import RuleSet
from quadchase.logic.rights import Role
from quadchase.sparql.options import Options
from quadchase.sparql.results import Result
from quadchase.store.backup import write_backup
from quadchase.store.snapshot import Snapshot
from quadchase.store.steps import Steps
from quadchase.syntax.documents import formats
from quadchase.system import digests, exports, inspection, mentions
from quadchase.system.answering import Answering
from quadchase.system.hints import of_contexts, of_queries
from quadchase.system.parsed import ParsedQuery
from quadchase.system.reading import Reader
from quadchase.system.remote import queries as federated
from quadchase.system.remote.fetches import Fetches, Remote, refuse_any
from quadchase.system.reports import Context, Counts, Mentions, Plan, PlanStep, Rules, Status, Verdict
from quadchase.system.roles import hiding
from quadchase.system.roles import prefixes as role_prefixes
from quadchase.system.roles.gate import for_roles, gated
from quadchase.system.rule_summaries import rule_summaries
from quadchase.terms import Term, is_iri


@gated
class View:
    """The store as one reader sees it. Each method sees one version, and no earlier one than the method before.

    A result reads from the view as it is consumed, so it must be consumed while the view is open. Where a method takes
    a graph, None stands for the whole dataset. To a `role`, a context that it may not read does not exist.
    """

    def __init__(self, reader: Reader, answering: Answering, role: Role | None, remote: Remote | None = None) -> None:
        self._reader = reader
        self._answering = answering
        self.role = role
        self._readable = role.readable if role else None
        self._remote = remote

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._reader.__exit__()
        if self._readable and isinstance(error, UnsafeError | UnstratifiedError):  # Those of an outdated closure.
            raise hiding.refusal(error, self._readable) from None

    @property
    def _snapshot(self) -> Snapshot:
        return self._reader.snapshot

    def _within_rights(self, options: Options) -> Options:
        return options if self._readable is None else options.within(self._readable)

    def _shortened(self, snapshot: Snapshot, result: Result, format: str | None) -> Result:
        if self._readable is None:
            result.store_prefixes = snapshot.meta.prefixes
        elif format in (formats.TURTLE.name, formats.TRIG.name):
            result.store_prefixes = role_prefixes.last_seen(snapshot, self._readable)
        return result

    @property
    @for_roles
    def default_regime(self) -> str:
        """The regime of the contexts that have none of their own."""
        return self._snapshot.configuration.defaults.regime

    @property
    @for_roles
    def uses_owl_dl(self) -> bool:
        """Whether any context has the regime owl-dl, under which an answer can be possible and not certain."""
        return self._reader.do(lambda snapshot: snapshot.configuration.bounded)

    @property
    @for_roles
    def may_fetch(self) -> bool:
        """Whether any address is allowed for SERVICE."""
        return bool(self._remote and self._remote.allowed)

    @for_roles
    def query(self, query: ParsedQuery, options: Options, format: str | None = None) -> Result:
        """The result of a query. It keeps the names of graphs if it is for a format that lists them."""
        graphs_kept = format in formats.LISTING_GRAPHS
        options, fetches = self._within_rights(options), self._fetches(query)
        reading = (options.infer, options.union_default_graph, options.dataset, options.readable)

        def answer(snapshot: Snapshot) -> Result:
            ran, result = self._answered(snapshot, query, options, graphs_kept, fetches)
            self._shortened(snapshot, result, format).names_graphs = query.names_graphs
            result.hints += of_queries.for_query(snapshot, query, options, result, ran)
            return result

        return self._reader.do(answer, (query.shape, *query.arguments, *reading))

    def _fetches(self, query: ParsedQuery) -> Fetches | None:
        """For a query with a SERVICE. They outlast an attempt on the index, so that nothing is asked for twice."""
        if not query.shape.calls_a_service:
            return None
        if not self.may_fetch:
            refuse_any(query.algebra)
        assert self._remote
        return Fetches(self._remote, self._reader.deadline_to_wait(), may_wait=True)

    def _answered(
        self, snapshot: Snapshot, query: ParsedQuery, options: Options, graphs_kept: bool, fetches: Fetches | None
    ) -> tuple[ParsedQuery, Result]:
        """The query as it ran, and its result."""
        if fetches is None:
            return query, self._answering.parsed_query(snapshot, query, options, graphs_kept)
        local, result = federated.answer(self._answering, snapshot, fetches, query.algebra, options, graphs_kept)
        return ParsedQuery.of(local), result

    @for_roles
    def plan(self, query: ParsedQuery, options: Options) -> Plan:
        """Run a query to its end, and tell how."""
        started, steps, options = time.perf_counter(), Steps(), self._within_rights(options)
        fetches = self._fetches(query)
        _, result = self._reader.do(lambda one: self._answered(one, query, options, False, fetches), steps=steps)
        rows = int(bool(result)) if result.kind == "boolean" else sum(len(columns[0]) for columns in result.batches)
        reason = self._reader.reason
        if self.role:  # The order of the steps, and the cause for SQL, follow from the counts of all contexts.
            reason = reason and hiding.HIDDEN
            steps.clear()
        return Plan(
            executor="sql" if reason else "index",
            reason=reason,
            rows=rows,
            milliseconds=_milliseconds(time.perf_counter() - started),
            steps=[
                PlanStep(step=step.step, rows=step.rows, milliseconds=_milliseconds(step.seconds))
                for step in steps.values()
            ],
        )

    @for_roles
    def export(self, graph: Term | None, infer: bool, format: str) -> Result:
        """The quads for a file that loads into the same graphs again, if its format can name them."""
        result = exports.in_syntax(self._snapshot, graph, infer, formats.named(format), self._readable)
        result.hints += () if infer else of_contexts.for_export(self._snapshot, graph, self._readable)
        return self._shortened(self._snapshot, result, format)

    @for_roles
    def content(self, graph: Term | None, infer: bool, format: str) -> tuple[Result, str]:
        """The quads as the Graph Store Protocol serves them, and their `content_digest`.

        A single graph is named only in N-Quads and TriG.
        """
        graphs_kept = graph is None or format in formats.LISTING_GRAPHS

        def read(snapshot: Snapshot) -> tuple[Result, str]:
            result = exports.export(snapshot, graph, infer, graphs_kept, self._readable)
            result.hints += () if infer else of_contexts.for_export(snapshot, graph, self._readable)
            return self._shortened(snapshot, result, format), digests.of_export(snapshot, graph, infer, self._readable)

        return self._reader.do(read, ("content", graph, infer, self._readable))

    @for_roles
    def content_digest(self, graph: Term | None, infer: bool) -> str:
        """A digest that changes when the content does."""
        return digests.of_export(self._snapshot, graph, infer, self._readable)

    @for_roles
    def has_graph(self, graph: Term) -> bool:
        """Whether the graph holds a quad, or was created."""
        return inspection.exists(self._snapshot, graph, self._readable)

    @for_roles
    def about(self, term: Term, limit: int) -> Mentions:
        """The quads that mention a term."""
        readable = self._readable
        found = self._reader.do(lambda one: mentions.about(one, term, limit, readable), ("about", term, readable))
        if found.quads and is_iri(term) and self.uses_owl_dl:
            return mentions.with_proved(found, term, limit, lambda text: self.query(ParsedQuery(text), Options()))
        return found

    @for_roles
    def contexts(self, graph: Term | None = None, offset: int = 0, limit: int | None = None) -> list[Context]:
        """The contexts in the order of their names, or one of them."""
        return inspection.contexts(self._snapshot, self._answering.budget, graph, offset, limit, self._readable)

    @for_roles
    def contexts_digest(self, contexts: list[Context], graph: Term | None) -> str:
        """A digest of what `contexts` gave for the graph. It also tells an own setting from an equal default."""
        own = None if graph is None or self.role else self._snapshot.configuration.overrides.get(graph)
        return digests.digest(contexts, json.dumps(own, sort_keys=True))

    @for_roles
    def prefixes(self) -> dict[str, str]:
        """The namespace of each prefix that the store keeps."""
        if readable := self._readable:
            return dict(self._reader.do(lambda snapshot: role_prefixes.visible(snapshot, readable)))
        return dict(self._reader.do(lambda snapshot: snapshot.meta.prefixes))

    def rule_sets(self) -> dict[str, Rules]:
        """The rule sets, by name."""
        return {name: _rules(one) for name, one in self._snapshot.configuration.rule_sets.items()}

    def rule_set(self, name: str) -> Rules:
        """The rule set of this name, which must exist."""
        return _rules(self._snapshot.configuration.rule_set(name))

    def rule_summaries(self) -> list[dict[str, Any]]:
        """For each rule set, in the order of their names, the contexts that its rules read and write."""
        return rule_summaries(self._snapshot)

    def verdict(self) -> Verdict:
        """The classes of the rules, and how the chase is run."""
        return self._answering.verdict(self._snapshot)

    def counts(self) -> Counts:
        """The store's size and consistency."""
        return inspection.counts(self._snapshot)

    @for_roles
    def status(self) -> Status:
        """The verdict, the counts and the default settings."""
        return inspection.status(self._snapshot, hiding.VERDICT if self.role else self.verdict(), self._readable)

    def clashes(self) -> list[Clash]:
        """The clashes of all contexts."""
        return clashes.listed(self._snapshot)

    def backup(self, path: Path) -> None:
        """Write this version as a new store file."""
        write_backup(self._snapshot, path)


def _milliseconds(seconds: float) -> float:
    return round(1000 * seconds, 3)


def _rules(rule_set: RuleSet) -> Rules:
    return Rules(rule_set.text, digests.digest(rule_set.text, rule_set.base))
