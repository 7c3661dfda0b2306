"""Gives out snapshots to readers, and to one writer at a time a transaction."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NoReturn, Self

from quadchase.chase.engines import Engine
from quadchase.errors import (
    ForbiddenError,
    LimitError,
    ParseError,
    QuadchaseError,
    StoreError,
    UnsafeError,
    UnstratifiedError,
    UnsupportedError,
)
from quadchase.logic.configuration import Configuration, Settings, choice
from quadchase.logic.rights import Role
from quadchase.spark.cluster import Cluster
from quadchase.sql.expressions import fallbacks
from quadchase.store.backup import copy_store
from quadchase.store.database import Database, size_in_bytes
from quadchase.store.garbage import seldom_collected
from quadchase.store.index.keeper import IndexKeeper
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.memory import Memory
from quadchase.store.session import Deadline
from quadchase.store.snapshot import Snapshot
from quadchase.store.write_snapshot import WriteSnapshot
from quadchase.syntax.documents.jsonld.sources import JsonLdContexts
from quadchase.system import buffer, upgrades
from quadchase.system.answering import Answering
from quadchase.system.arguments import duration
from quadchase.system.hints import of_contexts
from quadchase.system.loading import Loader
from quadchase.system.maintenance import ENGINES
from quadchase.system.remote.allow_list import AllowList
from quadchase.system.remote.documents import json_ld_context
from quadchase.system.remote.fetches import Remote
from quadchase.system.roles.writing import restrict
from quadchase.system.settings import SystemSettings
from quadchase.system.transaction import Progress, Transaction
from quadchase.terms import Term


class Transactions:
    """The way into one open store.

    The settings that a store remembers are applied by the first write, so that they stand or fall with it.
    """

    def __init__(self, path: Path | None = None, settings: SystemSettings | None = None) -> None:
        self._settings = settings = settings or SystemSettings()
        engine = choice("engine", settings.engine, ENGINES)
        work_folder = None if settings.work_folder is None else Path(settings.work_folder)
        if engine != Engine.SPARK and (settings.spark_master or work_folder):
            raise ParseError("a Spark master and a work folder need the engine spark", hint="add --engine spark")
        memory = size_in_bytes(settings.memory_limit) if settings.memory_limit else None
        # Spark only loads files. What it leaves is a store of the default engine.
        self._cluster = Cluster(settings.spark_master, work_folder, memory) if engine == Engine.SPARK else None
        self.engine = Engine.DUCKDB.value if self._cluster else engine
        self.answering = Answering(self.engine, settings.max_derived, duration("budget", settings.budget))
        settings.applied(Configuration())  # A bad value must not leave a new file behind.
        self._json_ld_contexts = JsonLdContexts(settings.json_ld_contexts)
        self.remote = Remote(AllowList(settings.allow_fetch or ()))
        self.database = Database(path, settings.memory_limit, fallbacks.register)
        self._memory_limit = memory
        self.keeper = IndexKeeper(self.database, memory)
        self._read_only_file = self.database.path if self.database.read_only else None
        self.progress: Progress | None = settings.progress
        self._buffer = buffer.Buffer(self._flush_at_exit)
        self._memory = Memory()
        self._writer = threading.Lock()
        self._writing_thread: int | None = None

    def __reduce__(self) -> NoReturn:
        raise UnsupportedError(
            "an open store cannot be pickled or copied",
            hint="pass on results or an export, or write a backup and open that",
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """In a forked child this does nothing, since the store and its buffered changes are the parent's."""
        try:
            if self.database.usable:
                self._buffer.shut()
                self.flush(Deadline())
        except QuadchaseError as error:
            if self.database.usable or self._buffer:  # Otherwise another thread has written it all, and closed.
                raise self._buffer.abandon(error) from error.__cause__
        finally:
            self.keeper.close()
            self.database.close()

    def _flush_at_exit(self) -> None:
        if self.database.usable:
            self.flush(Deadline())

    def apply_defaults(self, deadline: Deadline) -> list[str]:
        """Write now, if the settings differ from the store's or its closure was made another way. Gives the hints."""
        with self.reading(deadline) as snapshot:
            settled = self._settings.applied(snapshot.configuration) == snapshot.configuration
            if settled and not upgrades.is_outdated(snapshot, self.engine):
                return []
            version = snapshot.version
        try:
            if settled and self._read_only_file:
                self._close_a_copy(deadline)
            else:
                with self.writing(deadline) as transaction:
                    pass
                return transaction.report.hints
        except (UnsafeError, UnstratifiedError, LimitError) as refusal:
            if not settled:
                raise
            # The store stays open, or it could be neither exported nor mended.
            self._memory.outdated = (version, refusal)
        return []

    def _close_a_copy(self, deadline: Deadline) -> None:
        """A read-only file cannot take a new closure, so a copy in memory does, and serves in its place."""
        original, copy = self.database, Database(None, self._settings.memory_limit, fallbacks.register)
        with closing(original), self._snapshot(deadline) as snapshot:
            self.keeper.close()
            self.database, self.keeper = copy, IndexKeeper(copy, self._memory_limit)
            with copy.session(deadline) as target:
                copy_store(snapshot, target)
                target.commit()
        file, self._read_only_file = self._read_only_file, None
        with self.writing(deadline):
            self._read_only_file = file

    @contextmanager
    def reading(self, deadline: Deadline) -> Iterator[Snapshot]:
        self.flush(deadline)
        try:
            with self._snapshot(deadline) as snapshot:
                yield snapshot
        finally:
            if self.keeper.is_wanted and self.keeper.current is None:
                self.keeper.build_later()  # Only now, so as not to slow this reader down.

    def indexed(self, deadline: Deadline, steps: Callable[[int], int], may_wait: bool) -> IndexSnapshot | None:
        """The latest version, if the index has it. `steps` gives the budget for a store of so many facts."""
        if self._buffer and not may_wait:
            return None
        self.flush(deadline)
        deadline.check()
        index = self.keeper.latest()
        if index is None and may_wait:
            self.keeper.build_if_small(deadline)
            index = self.keeper.latest()
        return None if index is None else IndexSnapshot(index, self._memory, steps(index.size), deadline)

    @contextmanager
    def _snapshot(self, deadline: Deadline) -> Iterator[Snapshot]:
        with (
            self.database.session(deadline) as session,
            Snapshot(self.database, session, self._memory, self.keeper) as snapshot,
        ):
            yield snapshot

    @contextmanager
    def writing(
        self, deadline: Deadline, dry_run: bool = False, engine: str | None = None, role: Role | None = None
    ) -> Iterator[Transaction]:
        """On leaving, the consequences are drawn and, unless this is a dry run, all is committed."""
        with self._turn(deadline):
            self._buffer.accept(False)
            self._buffer.flush(self._write_buffered)
            with self._transaction(deadline, dry_run, engine, role) as transaction:
                yield transaction

    def change(self, changes: Sequence[buffer.Change], deadline: Deadline) -> None:
        """Write the changes. Single ones that follow are buffered, until the store is used in any other way."""
        with self._turn(deadline):
            self._buffer.flush(self._write_buffered)
            with self._transaction(deadline) as transaction:
                buffer.apply(transaction, changes)
            # Where a write can be refused for what it says, the refusal must come from the call that caused it.
            configuration = transaction.snapshot.configuration
            inventing = configuration.invents_nodes
            self._buffer.accept(configuration.on_clash != "reject" and not (inventing or configuration.query_rules))

    def defer(self, change: buffer.Change) -> bool:
        """Buffer the change. False if it has to be written at once."""
        self.database.require_usable()
        return not self._is_writing and self._buffer.defer(change)

    def flush(self, deadline: Deadline) -> None:
        """Write the buffered changes, or wait for the thread that is writing them."""
        self.database.require_usable()
        self._buffer.accept(False)
        if self._buffer and not self._is_writing:
            with self._turn(deadline):
                self._buffer.flush(self._write_buffered)

    def _write_buffered(self, changes: Sequence[buffer.Change]) -> None:
        # A timeout is for one call. These are many, and have returned already.
        with self._transaction(Deadline()) as transaction:
            buffer.apply(transaction, changes)

    @property
    def _is_writing(self) -> bool:
        return self._writing_thread == threading.get_ident()

    @contextmanager
    def _turn(self, deadline: Deadline) -> Iterator[None]:
        self.database.require_usable()
        if self._is_writing:
            raise UnsupportedError("a write cannot begin inside another, such as from its progress callback")
        while not self._writer.acquire(timeout=0.05):
            self.database.require_usable()
            deadline.check()
        try:
            self._writing_thread = threading.get_ident()
            yield
        finally:
            self._writing_thread = None
            self._writer.release()

    @contextmanager
    def _transaction(
        self, deadline: Deadline, dry_run: bool = False, engine: str | None = None, role: Role | None = None
    ) -> Iterator[Transaction]:
        if self._read_only_file and not dry_run:
            raise ForbiddenError(f"the store {self._read_only_file} is a read-only file")
        self.keeper.prepare_for_a_write(deadline)
        with (
            seldom_collected(),
            self.database.session(deadline) as session,
            WriteSnapshot(self.database, session, self._memory, self.keeper) as snapshot,
        ):
            lacks_an_index = snapshot.index is None
            wanted = self._settings.applied(snapshot.configuration)
            if not snapshot.version:  # In a new store, the rules of the default regime need not be read.
                snapshot.configuration = Configuration(Settings(wanted.defaults.regime))
            transaction = Transaction(
                snapshot, replace(self.answering, engine=engine or self.engine), self.progress, role
            )
            if snapshot.version and not dry_run and wanted != snapshot.configuration:
                transaction.hint(of_contexts.for_settings(snapshot.configuration, wanted))
            transaction.reconfigure(wanted)
            yield transaction
            transaction.finish()
            if role:
                restrict(transaction.report, role, snapshot, partial(self._snapshot, deadline))
            if not dry_run:
                transaction.sweep_if_due()
                self._commit(snapshot)
        if not dry_run:
            self.database.checkpoint_among_readers()
            if lacks_an_index and snapshot.journal.is_whole:
                self.keeper.build_later()  # More small writes are likely to follow.

    def _contexts(self, transaction: Transaction) -> JsonLdContexts:
        if (fetches := transaction.fetches) is None:
            return self._json_ld_contexts
        return self._json_ld_contexts.fetching(partial(json_ld_context, fetches))

    def loader(self, transaction: Transaction, graph: Term | None) -> Loader:
        return Loader(transaction, graph, self._contexts(transaction))

    def file_loader(self, transaction: Transaction, graph: Term | None) -> Loader:
        if not self._cluster:
            return self.loader(transaction, graph)
        from quadchase.system.cluster_loading import ClusterLoader  # It needs pyspark.

        return ClusterLoader(transaction, graph, self._cluster, self._contexts(transaction))

    def _commit(self, snapshot: WriteSnapshot) -> None:
        try:
            snapshot.commit()
        except StoreError:
            # The checkpoint after a commit can fail too. Then the write has happened, and must be reported so.
            snapshot.session.close()
            with self._snapshot(Deadline()) as after:
                if after.version != snapshot.version:
                    raise
