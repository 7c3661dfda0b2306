"""Copies a snapshot into a new store file, while the store goes on being read and written."""

import os
import tempfile
from pathlib import Path

import duckdb
import pyarrow as pa

from quadchase.errors import DiskFullError, StoreError
from quadchase.store.database import store_path
from quadchase.store.failures import translated
from quadchase.store.layout import TABLES, UPPER, UPPER_TABLES, index_sql
from quadchase.store.session import Deadline, Session
from quadchase.store.snapshot import Snapshot
from quadchase.store.sweeping import in_use


def _sources(bounds: bool) -> dict[str, str]:
    """Terms that only deleted quads used are left behind. The orders are those that scans rely on."""
    ordered = {table: f"FROM {table} ORDER BY stamp, p, o" for table in ("quads", UPPER)}
    return ordered | {"terms": f"FROM terms SEMI JOIN ({in_use(bounds)}) USING (id) ORDER BY id"}


def write_backup(snapshot: Snapshot, path: Path) -> None:
    """The file gets its name once it is whole and closed, as one that is cut short would open as an empty store."""
    destination = store_path(path)
    _require_new(path)
    try:
        with tempfile.TemporaryDirectory(
            prefix=".backup-", dir=destination.parent, ignore_cleanup_errors=True
        ) as folder:
            unfinished = Path(folder, "store")
            _copy(snapshot, unfinished)
            _require_new(path)
            unfinished.rename(destination)
    except (OSError, duckdb.Error) as error:
        known = translated(error)
        if isinstance(known, DiskFullError):
            raise known from error
        reason = error.strerror if isinstance(error, OSError) else error
        raise StoreError(f"cannot write {path}: {reason}") from error


def _require_new(path: Path) -> None:
    # DuckDB would replay a log that another store has left under that name.
    for name in (path, f"{path}.wal"):
        if os.path.lexists(name):
            raise StoreError(f"{name} exists already", hint="a backup never overwrites a file")


def _copy(snapshot: Snapshot, path: Path) -> None:
    target = Session(duckdb.connect(path), Deadline())
    try:
        target.run(f"BEGIN; {TABLES}")
        copy_store(snapshot, target)
        target.run("COMMIT; CHECKPOINT")
    finally:
        target.close()


def copy_store(snapshot: Snapshot, target: Session) -> None:
    """Fill the tables of a new store. The rows pass through Arrow, as a store's connection may open no other file."""
    bounds = snapshot.has_bounds
    target.run("DELETE FROM meta; DELETE FROM terms; DELETE FROM keys")
    if bounds:
        target.run(UPPER_TABLES)
    for table in target.column("SELECT table_name FROM duckdb_tables() WHERE table_name <> 'keys'"):
        for batch in snapshot.session.stream(_sources(bounds).get(table, f"FROM {table}"), 1_000_000):
            with target.lend(pa.Table.from_batches([batch])) as rows:
                target.run(f"INSERT INTO {table} FROM {rows}")
    target.run(index_sql("terms"))
