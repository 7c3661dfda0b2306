"""Loads files with Spark. The cluster closes the stored and the new asserted quads, and the store takes the result."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from quadchase.chase.engines import Engine
from quadchase.errors import UnsupportedError
from quadchase.logic.configuration import RuleSet
from quadchase.spark import parsing, transfer
from quadchase.spark.cluster import Cluster
from quadchase.spark.dictionary import ClusterDictionary
from quadchase.spark.session import ClusterSession, translating
from quadchase.store import levels
from quadchase.store.staging import encoded
from quadchase.syntax.documents.jsonld.sources import JsonLdContexts
from quadchase.syntax.documents.reader import Document
from quadchase.system import following, sources
from quadchase.system.loading import Loader
from quadchase.system.transaction import Transaction
from quadchase.terms import Term

# About what a line of N-Quads takes.
_BYTES_IN_QUAD = 150


class ClusterLoader(Loader):
    """A load whose files are parsed by Spark's executors."""

    def __init__(
        self,
        transaction: Transaction,
        graph: Term | None,
        cluster: Cluster,
        json_ld_contexts: JsonLdContexts | None = None,
    ) -> None:
        super().__init__(transaction, graph, json_ld_contexts)
        self._cluster = cluster
        self._sources: list[parsing.Source] = []

    def _stage_file(self, path: Path, document: Document) -> None:
        if path == sources.STANDARD_INPUT or not path.is_file():
            raise UnsupportedError(f"Spark's executors cannot read {document.name}", hint="save it as a file")
        syntax, scope = document.syntax.name if document.syntax else None, self._transaction.scope()
        self._sources.append(
            parsing.Source(path.resolve(), str(path), syntax, document.base, document.skip_bad_lines, scope)
        )

    def _finish(self, rule_sets: Iterable[RuleSet]) -> None:
        transaction, snapshot = self._transaction, self._snapshot
        before = snapshot.configuration
        if before.bounded:
            raise UnsupportedError("Spark does not run the regime owl-dl", hint="load with --engine duckdb")
        if self._placing.replace or self._placing.graph_per_file:
            raise UnsupportedError(
                "Spark takes neither --replace nor --graph-per-file", hint="load with --engine duckdb"
            )
        transaction.put_rules(rule_sets)
        if not self._sources and snapshot.configuration == before:
            return
        if key := next(iter(snapshot.configuration.query_rules), None):
            raise UnsupportedError(
                f"Spark does not run {snapshot.configuration.place_of(key)}: it runs only rules whose bodies "
                "are quad patterns, filters, UNION, VALUES and paths of a fixed length",
                hint="load with --engine duckdb, or add this rule set after the load",
            )
        size = sum(source.path.stat().st_size for source in self._sources) + _BYTES_IN_QUAD * snapshot.statistics.rows
        most = 4 * (transaction.answering.max_derived + size // _BYTES_IN_QUAD)
        while True:
            with self._cluster.session(snapshot.session.deadline, size, most) as session:
                remote, outcomes = self._filled(session)
                followed = following.followed(remote.snapshot, is_reconfigured=True)
                if followed == snapshot.configuration:
                    remote.settle()
                    transfer.receive(snapshot.session, session.tables, snapshot.dictionary.size << 2)
                    break
            # The cluster cannot change settings, so it starts again with the imports that the files call for.
            transaction.reconfigure(followed)
        for source, outcome in zip(self._sources, outcomes, strict=True):
            self._note(source.name, outcome.read, outcome.skipped, outcome.skips, outcome.warnings)
            transaction.add_prefixes(outcome.prefixes)
        transaction.take_over(remote)

    def _filled(self, session: ClusterSession) -> tuple[Transaction, list[parsing.Outcome]]:
        transaction, snapshot = self._transaction, self._snapshot
        given = f"SELECT g, s, p, o, level FROM quads WHERE {levels.IS_GIVEN}"
        empty = {name: f"FROM {name} LIMIT 0" for name in ("quads", "nodes", "samples", "clashes")}
        with translating(session.deadline):
            for name, query in {"terms": "FROM terms", "stored": given, **empty}.items():
                transfer.send(snapshot.session, session.tables, name, query)
        rows, outcomes = parsing.parse(session, self._sources, self._graph, self._json_ld_contexts)
        moved = snapshot.moved(session, ClusterDictionary(session, snapshot.dictionary))
        remote = Transaction(moved, replace(transaction.answering, engine=Engine.SPARK), transaction.progress)
        remote.restore("stored", sum(session.tables["stored"].files.values()))
        terms = f"(SELECT text, position FROM {rows} WHERE position IS NOT NULL)"
        quads = f"(SELECT g, s, p, o FROM {rows} WHERE g IS NOT NULL)"
        remote.insert(encoded(session, moved.dictionary, terms, quads))
        session.drop(rows, "stored")
        return remote, outcomes
