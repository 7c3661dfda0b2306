"""One write: any number of changes, which take effect with all their consequences or not at all."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from quadchase.chase import clashes
from quadchase.chase.engines import Engine
from quadchase.errors import ForbiddenError, InconsistentError, NotFoundError, ParseError, UnsafeError
from quadchase.logic.configuration import Configuration, RuleSet
from quadchase.logic.rights import Role
from quadchase.store import sweeping
from quadchase.store.implied_count import implied_count
from quadchase.store.index.runs import Fact
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind, Level
from quadchase.store.outbox import rows_sql
from quadchase.store.quads import ASSERTED, MAX_LISTED, Quads, as_query, without
from quadchase.store.readable import context_set
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.system import following, inspection, prefixes, write_warnings
from quadchase.system.answering import Answering
from quadchase.system.hints import of_contexts
from quadchase.system.ignored import Imports, ignored_vocabulary
from quadchase.system.maintenance import Maintenance
from quadchase.system.remote.fetches import Fetches
from quadchase.system.reports import WriteReport
from quadchase.system.roles import hiding, writing
from quadchase.system.rule_bounds import endless_in_the_way, require_whole_reads
from quadchase.terms import DEFAULT_GRAPH, QC, Term, short

# Told of the stage, "reading" or "reasoning", and of the quads read or derived so far.
Progress = Callable[[str, int], None]
_MOST_HINTS = 8


def refuse_origins(graph: Term) -> None:
    if graph == QC.origins:
        raise ForbiddenError("the graph qc:origins is read-only")


class Transaction:
    """The changes of one write, and its report. With a `role`, it touches and tells of only that role's contexts."""

    def __init__(
        self, snapshot: Snapshot, answering: Answering, progress: Progress | None, role: Role | None = None
    ) -> None:
        self.role = role
        self.readable = role.readable if role else None
        self.fetches: Fetches | None = None  # Without them, it fetches nothing.
        self._importing: set[Term] = set()  # The ontologies that a role's quads import.
        self.snapshot = snapshot
        self.report = WriteReport()
        self.answering = answering
        self._session = snapshot.session
        self.progress = progress or (lambda stage, count: None)
        self._inferred = snapshot.statistics.inferred + snapshot.meta.implied
        self._cut_before = {one.key for one in snapshot.unfinished}
        self._before = snapshot.configuration
        self._widened = False  # By a rule or a setting.
        self._narrowed = False  # By a deletion of quads or rules.
        self._imports = Imports()
        self._closure = Maintenance(
            snapshot,
            Engine(answering.engine),
            answering.max_derived,
            answering.budget,
            lambda count: self.progress("reasoning", count),
        )

    def writable(self, *graphs: Term) -> None:
        for graph in graphs:
            refuse_origins(graph)
        if self.role:
            writing.require_writable(self.role, graphs)

    def warn(self, *texts: str) -> None:
        self.report.warnings += [text for text in texts if text not in self.report.warnings]

    def hint(self, texts: Iterable[str]) -> None:
        self.report.hints = list(dict.fromkeys([*self.report.hints, *texts]))[:_MOST_HINTS]

    def add_prefixes(self, declared: Mapping[str, str]) -> None:
        if not self.role:  # They are the same for all readers, like the settings.
            prefixes.add(self.snapshot.meta, declared)

    def scope(self) -> str:
        """A prefix for blank node labels that no other upload has."""
        return f"b{self.snapshot.meta.take_upload()}_"

    def insert(self, quads: Quads) -> None:
        """Assert some quads."""
        if isinstance(quads, list):
            self._insert(quads)
            return
        table, size = self._session.temporary("incoming", quads)
        if size:
            is_few = size <= MAX_LISTED and self.snapshot.draft
            self._insert(self._session.rows(f"SELECT g, s, p, o FROM {table}") if is_few else f"FROM {table}")
        self._session.drop(table)

    def _insert(self, quads: Quads) -> None:
        origins = self.snapshot.dictionary[QC.origins]
        if isinstance(quads, list):
            invented = int(Kind.INVENTED)
            refused = [g for g, s, p, o in quads if g == origins or invented in (g & 3, s & 3, p & 3, o & 3)]
        else:
            any_invented = " OR ".join(f"{column} & 3 = {Kind.INVENTED}" for column in "gspo")
            refused = self._session.column(f"SELECT g FROM ({quads}) WHERE g = {origins} OR {any_invented} LIMIT 1")
        if refused:
            refuse_origins(QC.origins if refused[0] == origins else DEFAULT_GRAPH)
            raise ForbiddenError("an invented node cannot stand in an asserted quad")
        if self.role:
            writing.require_own(self.role, self.snapshot, quads)
            self._importing |= writing.wanted_imports(self.snapshot, quads)
        self.warn(*ignored_vocabulary(self.snapshot, quads, self._imports))
        self.report.added += self._closure.insert(quads)

    def delete(self, quads: Quads) -> None:
        if self.role:
            writing.require_own(self.role, self.snapshot, quads)
        with hiding.refusals(self.readable):
            removed = self._closure.delete(quads)
        if removed:
            self.report.removed += removed
            self._narrowed = True
            self.snapshot.meta.deleted += removed
            if self.snapshot.holds("FROM sources WHERE intact"):
                self._session.overwrite("sources", "intact", "false", "intact")

    def settle(self) -> None:
        followed = following.followed(self.snapshot, self._widened)
        if self.role:
            writing.require_own_imports(self.role, self.snapshot, self._importing, followed)
        with hiding.refusals(self.readable):
            self.reconfigure(followed)
            self.warn(*self._imports.warnings(self.snapshot, self.readable))
            self._draw_consequences()

    def _draw_consequences(self) -> None:
        self._closure.settle()
        while obstruction := endless_in_the_way(self.snapshot, self.answering):
            refusal, keys = obstruction
            try:  # The restricted chase may end, or be cut.
                self._closure.restrict(keys)
            except UnsafeError:
                raise refusal from None
        if not self.role:  # They are about the rules.
            self.warn(*self._closure.warnings)
        require_whole_reads(self.snapshot, self.answering)

    def restore(self, table: str, size: int) -> None:
        """Start from a table of what another snapshot asserts and is configured with."""
        self._closure.restore(table, size)

    def take_over(self, other: "Transaction") -> None:
        """Go on from a settled write on another engine, whose closure and terms are now in the store's tables."""
        snapshot, theirs = self.snapshot, other.snapshot
        snapshot.drop_draft()
        snapshot.statistics, snapshot.dictionary.size = theirs.statistics, theirs.dictionary.size
        snapshot.meta.next_batch = theirs.meta.next_batch
        self.report.added += other.report.added
        self.report.warnings += other.report.warnings
        self._closure.resume(other._closure.clashing)

    def create(self, graph: Term) -> bool:
        """Make the graph exist even while it is empty. False if it existed."""
        self.writable(graph)
        existed = inspection.exists(self.snapshot, graph)
        self.keep_graphs([self.snapshot.dictionary[graph]])
        return not existed

    def keep_graphs(self, ids: Iterable[int]) -> None:
        """Make the graphs with these ids exist even while they are empty."""
        index = None if self._session.statements else self.snapshot.index
        if new := [(g,) for g in ids if g != DEFAULT_GRAPH_ID and not (index and index.was_created(g))]:
            self._session.run(f"INSERT INTO graphs {rows_sql(new, ['g'])} EXCEPT FROM graphs")

    def _asserted_in(self, graph: Term | None) -> list[Fact] | None:
        """The asserted quads of one graph, or with None of all, if the index has them and they are few."""
        draft = self.snapshot.draft
        if draft is None or (graph is None and self.snapshot.statistics.rows > MAX_LISTED):
            return None
        g = None if graph is None else self.snapshot.dictionary.find([graph]).get(graph)
        if g is None and graph is not None:
            return []
        records = list(islice(draft.match((g, None, None, None)), MAX_LISTED + 1))
        return None if len(records) > MAX_LISTED else [one[:4] for one in records if one.level == Level.ASSERTED]

    def _all_visible(self) -> str:
        """A condition for what ALL means."""
        return context_set(self.snapshot, self.readable).sql

    def _forget_graphs(self, condition: str) -> None:
        if self.role:
            writing.require_own(self.role, self.snapshot, f"FROM graphs WHERE {condition}")
        self._session.run(f"DELETE FROM graphs WHERE {condition}")

    def clear(self, graph: Term | None, drop: bool = False, named_only: bool = False) -> None:
        """Retract all that is asserted in one graph, or with None in all of them."""
        if graph is None:
            condition = f"{self._all_visible()} AND g <> {DEFAULT_GRAPH_ID}" if named_only else self._all_visible()
        else:
            self.writable(graph)
            condition = f"g IN {id_list(self.snapshot.dictionary.find([graph]).values())}"
        listed = None if graph is None and (named_only or self.role) else self._asserted_in(graph)
        if drop:
            self._forget_graphs(condition)
        elif listed is not None:
            self.keep_graphs({quad[0] for quad in listed})
        else:
            self._session.run(
                f"INSERT INTO graphs SELECT g FROM ({ASSERTED}) WHERE {condition} AND g <> {DEFAULT_GRAPH_ID} "
                "EXCEPT FROM graphs"
            )
        self.delete(f"{ASSERTED} AND {condition}" if listed is None else listed)

    def drop(self, graph: Term | None) -> None:
        if graph is not None:
            self.require(graph)
        self.clear(graph, drop=True)

    def require(self, graph: Term) -> None:
        self.writable(graph)
        self.require_source(graph)

    def require_source(self, graph: Term) -> None:
        """For a graph whose asserted quads are to be copied."""
        refuse_origins(graph)
        if not inspection.exists(self.snapshot, graph, self.readable):
            raise NotFoundError(f"there is no graph {graph}")

    def replace(self, graph: Term | None, quads: Quads) -> None:
        """Make these the asserted quads of one graph, or with None of all. What stays is not touched."""
        if graph is not None and isinstance(quads, list) and (listed := self._asserted_in(graph)) is not None:
            self.insert(quads)  # First, so that what the new quads also support need not go and come back.
            self.delete(without(self._session, listed, quads))
            return
        table, _ = self._session.temporary("replacement", as_query(self._session, quads))
        condition = self._all_visible() if graph is None else f"g = {self.snapshot.dictionary[graph]}"
        if graph is None:
            self._forget_graphs(condition)
        self._replace_where(condition, table)

    def replace_filled(self, quads: Quads, others: Iterable[Term]) -> None:
        """Make these the asserted quads of the graphs that they are in, and of some others."""
        ids = id_list(self.snapshot.dictionary.find(others).values())
        table, _ = self._session.temporary("replacement", as_query(self._session, quads))
        self._replace_where(f"(g IN (SELECT g FROM {table}) OR g IN {ids})", table)

    def _replace_where(self, condition: str, table: str) -> None:
        self.delete(f"FROM ({ASSERTED} AND {condition}) ANTI JOIN {table} USING (g, s, p, o)")
        self.insert(f"FROM {table}")

    def reconfigure(self, configuration: Configuration) -> None:
        if configuration is self.snapshot.configuration:
            return
        for graph in (*configuration.overrides, *configuration.defaults.imports):
            refuse_origins(graph)
        if configuration != self.snapshot.configuration:
            self._widened = True
            self._closure.configure(configuration)

    def put_rules(self, rule_sets: Iterable[RuleSet]) -> None:
        configuration = self.snapshot.configuration
        given = {rules.name: rules for rules in rule_sets}
        for name, rules in given.items():
            if not re.fullmatch(r"[^/\x00-\x1f]{1,200}", name):
                raise ParseError(f"{name!r} cannot name a rule set", hint="use up to 200 characters, without '/'")
            self.report.rules += len(rules.rules)
            for line in (rule.line for rule in rules.rules.values() if not rule.head):
                self.warn(f"the rule at line {line} of {name!r} has an empty head, so it concludes nothing")
            self.report.created |= name not in configuration.rule_sets
        self.reconfigure(replace(configuration, rule_sets={**configuration.rule_sets, **given}))

    def delete_rules(self, name: str) -> None:
        configuration = self.snapshot.configuration
        gone = configuration.rule_set(name)
        kept = {other: rules for other, rules in configuration.rule_sets.items() if rules is not gone}
        self._narrowed = True
        self._closure.configure(replace(configuration, rule_sets=kept))

    def configure(self, graph: Term, settings: Mapping[str, Any]) -> None:
        """Give a context its own settings. None makes one follow the default again."""
        configuration = self.snapshot.configuration
        for source in settings.get("imports") or ():
            refuse_origins(source)
        given = {
            name: value
            for name, value in {**configuration.overrides.get(graph, {}), **settings}.items()
            if value is not None
        }
        overrides = {**configuration.overrides, graph: given}
        if not given:
            del overrides[graph]
        self.reconfigure(replace(configuration, overrides=overrides))
        ids = self.snapshot.dictionary
        sources = id_list(ids.intern([graph, *self.snapshot.configuration.settings_of(graph).imports]).values())
        premises = f"SELECT {ids[graph]}::BIGINT AS g, s, p, o FROM ({ASSERTED} AND g IN {sources})"
        self.report.warnings += ignored_vocabulary(self.snapshot, premises, self._imports)
        if missing := [
            source for source in settings.get("imports") or () if not inspection.exists(self.snapshot, source)
        ]:
            self.report.warnings.append(f"{short(graph)} imports {', '.join(missing)}, which holds nothing yet")

    def warn_of_doubts(self, everywhere: bool = False) -> None:
        """Of what owl-dl leaves open in the contexts that this write has changed, or in all."""
        judged = self._closure.bounds.judged
        if judged or everywhere:
            self.warn(*write_warnings.of_doubts(self.snapshot, None if everywhere else judged, self.readable))

    def sweep_if_due(self) -> None:
        """Remove the terms that only deleted quads used. Nothing but the commit may follow."""
        if sweeping.is_due(self.snapshot):
            sweeping.sweep(self.snapshot, self._closure.terms_of_rules)

    def finish(self) -> WriteReport:
        """Draw all consequences, and refuse the write if they are not allowed."""
        self.settle()
        strict = self.snapshot.configuration.on_clash == "reject"
        is_stricter = strict and self._before.on_clash != "reject"
        found = clashes.listed(self.snapshot, None if is_stricter else self._closure.clashing)
        # Newer rules can find clashes in a store that rejects them. Opening it causes none, and neither does deleting
        # from it, unless a rule negates or counts.
        rules = self.snapshot.configuration.query_rules.values()
        may_add = self.report.added or self._widened or (self._narrowed and not all(one.is_monotone for one in rules))
        if found and strict and may_add:
            with hiding.refusals(self.readable):
                raise InconsistentError.of([vars(clash) for clash in found])
        self.report.clashes = found
        self.warn_of_doubts()
        self.warn(*write_warnings.of_cuts(self.snapshot, self._cut_before, self.readable))
        if strict and self.report.added:
            self.warn(*write_warnings.of_hidden_clashes(self.snapshot, self.readable))
        if self._widened:
            self.hint(of_contexts.for_configuration(self.snapshot, self._before))
        implied = self.snapshot.meta.implied = implied_count(self.snapshot)
        self.report.inferred = self.snapshot.statistics.inferred + implied - self._inferred
        return self.report
