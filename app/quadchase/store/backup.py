"""Copies a snapshot into a new store file, while the store goes on being read and written."""

from pathlib import Path

import duckdb
import pyarrow as pa

from quadchase.errors import StoreError
from quadchase.store.layout import DEFAULT_GRAPH_ID, SHARED, TABLES, TWIN, index_sql
from quadchase.store.session import Session, Watch

_IN_USE = (
    f"SELECT unnest([g & {~TWIN & ~SHARED}, s, p, o]) AS id FROM quads UNION ALL SELECT rule FROM nodes "
    "UNION ALL SELECT id FROM samples "
    f"UNION ALL SELECT rule FROM clashes UNION ALL SELECT g FROM graphs UNION ALL SELECT {DEFAULT_GRAPH_ID}"
)
# Terms that only deleted quads used are left behind. The orders are those that scans rely on.
_SOURCES = {
    "terms": f"FROM terms SEMI JOIN (SELECT DISTINCT id FROM ({_IN_USE})) USING (id) ORDER BY id",
    "quads": "FROM quads ORDER BY stamp, p, o",
}


def write_backup(source: Session, path: Path) -> None:
    """The rows pass through Arrow, since the store's own connection may touch no other file."""
    if path.exists():
        raise StoreError(f"{path} exists already", hint="a backup never overwrites a file")
    try:
        target = Session(duckdb.connect(path), Watch())
    except duckdb.Error as error:
        raise StoreError(f"cannot write {path}: {error}") from error
    try:
        target.run(f"BEGIN; {TABLES}")
        for table in target.column("SELECT table_name FROM duckdb_tables() WHERE table_name <> 'keys'"):
            for batch in source.stream(_SOURCES.get(table, f"FROM {table}"), 1_000_000):
                with target.lend(pa.Table.from_batches([batch])) as rows:
                    target.run(f"INSERT INTO {table} FROM {rows}")
        target.run(f"{index_sql('terms')}; COMMIT; CHECKPOINT")
    except BaseException:
        target.close()
        path.unlink(missing_ok=True)
        raise
    target.close()
