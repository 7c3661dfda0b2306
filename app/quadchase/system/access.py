"""Gives out snapshots to readers, and to one writer at a time a transaction."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Self

from quadchase.errors import ForbiddenError, ParseError, StoreError
from quadchase.logic.configuration import Configuration, Settings, choice
from quadchase.reasoning.bounds.budget import BUDGET
from quadchase.reasoning.maintenance import ENGINES, closed_by
from quadchase.spark.cluster import Cluster
from quadchase.sql import fallbacks
from quadchase.store.database import Database, size_in_bytes
from quadchase.store.session import Watch
from quadchase.store.snapshot import Memory, Snapshot
from quadchase.system.answering import Answering
from quadchase.system.arguments import Defaults, duration
from quadchase.system.loading import Loader
from quadchase.system.transaction import Progress, Transaction
from quadchase.terms import Term

MAX_DERIVED = 100_000_000


class Access:
    """`defaults` are applied by the first write, so that they stand or fall with it."""

    def __init__(
        self,
        path: Path | None = None,
        defaults: Defaults | None = None,
        engine: str = "duckdb",
        memory_limit: str | int | None = None,
        max_derived: int = MAX_DERIVED,
        budget: float = BUDGET,
        spark_master: str | None = None,
        work_folder: Path | None = None,
    ) -> None:
        choice("engine", engine, ENGINES)
        if engine != "spark" and (spark_master or work_folder):
            raise ParseError("a Spark master and a work folder need the engine spark", hint="add --engine spark")
        memory = size_in_bytes(memory_limit) if memory_limit else None
        # Spark only loads files. What it leaves is a store of the default engine.
        self._cluster = Cluster(spark_master, work_folder, memory) if engine == "spark" else None
        self.engine = "duckdb" if self._cluster else engine
        self.answering = Answering(self.engine, max_derived, duration("budget", budget))
        self._defaults = defaults or Defaults()
        self._defaults.applied(Configuration())  # A bad value must not leave a new file behind.
        self.database = Database(path, memory_limit, fallbacks.register)
        self.progress: Progress | None = None
        # Called first by every reader and writer, so that buffered rdflib writes are never overtaken.
        self.catch_up: Callable[[], None] = lambda: None
        self._memory = Memory()
        self._writer = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        try:
            self.catch_up()
        finally:
            self.database.close()

    def apply_defaults(self) -> None:
        """Write now, if the settings differ from the store's or its closure was made another way."""
        with self.reading(Watch()) as snapshot:
            settled = self._defaults.applied(snapshot.configuration) == snapshot.configuration
            if settled and snapshot.meta.get("closed_by") in (None, closed_by(self.engine)):
                return
        with self.writing(Watch()):
            pass

    @contextmanager
    def reading(self, watch: Watch) -> Iterator[Snapshot]:
        self.catch_up()
        with self._snapshot(watch) as snapshot:
            yield snapshot

    @contextmanager
    def _snapshot(self, watch: Watch, changing: bool = False) -> Iterator[Snapshot]:
        with self.database.session(watch) as session:
            yield Snapshot(self.database, session, self._memory, changing)

    @contextmanager
    def writing(self, watch: Watch, dry_run: bool = False, engine: str | None = None) -> Iterator[Transaction]:
        """On leaving, the consequences are drawn and, unless this is a dry run, all is committed."""
        self.catch_up()
        if self.database.read_only and not dry_run:
            raise ForbiddenError(f"the store {self.database.path} is a read-only file")
        while not self._writer.acquire(timeout=0.05):
            watch.check()
        try:
            with self._snapshot(watch, changing=True) as snapshot:
                wanted = self._defaults.applied(snapshot.configuration)
                if "version" not in snapshot.meta:  # In a new store, the rules of the default regime need not be read.
                    snapshot.configuration = Configuration(Settings(wanted.defaults.regime))
                transaction = Transaction(
                    snapshot, replace(self.answering, engine=engine or self.engine), self.progress
                )
                transaction.reconfigure(wanted)
                yield transaction
                transaction.finish()
                if not dry_run:
                    self._commit(snapshot)
        finally:
            self._writer.release()

    def file_loader(self, transaction: Transaction, graph: Term | None) -> Loader:
        if not self._cluster:
            return Loader(transaction, graph)
        from quadchase.system.cluster_loading import ClusterLoader  # It needs pyspark.

        return ClusterLoader(transaction, graph, self._cluster)

    def _commit(self, snapshot: Snapshot) -> None:
        try:
            snapshot.commit()
        except StoreError:
            # The checkpoint after a commit can fail too. Then the write has happened, and must be reported so.
            snapshot.session.close()
            with self._snapshot(Watch()) as after:
                if after.meta.get("version") != snapshot.meta["version"]:
                    raise
