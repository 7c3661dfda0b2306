"""Moves tables between the store and the work folder, as streams of Parquet."""

from pathlib import Path

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from pyspark.sql.pandas.types import from_arrow_schema

from quadchase.spark.tables import Tables
from quadchase.store.layout import index_sql
from quadchase.store.session import Session

_ROWS_IN_FILE = 2_000_000
_ORDERS = {"terms": "id", "quads": "p, o", "nodes": None, "clashes": None}


def send(store: Session, tables: Tables, name: str, query: str) -> None:
    """Make the result of a query a table on Spark."""
    folder = tables.new_folder()
    folder.mkdir(parents=True)
    schema = store.table(f"FROM ({query}) LIMIT 0").schema
    for number, batch in enumerate(store.stream(query, _ROWS_IN_FILE)):
        pq.write_table(pa.Table.from_batches([batch]), folder / f"{number}.parquet")
    tables.create(name, from_arrow_schema(schema), tables.listed(folder))


def receive(store: Session, tables: Tables, first_term: int) -> None:
    """Put the cluster's closure in the place of the store's, and add the terms from this id on."""
    store.run("; ".join(f"DELETE FROM {table}" for table in ("quads", "nodes", "samples", "clashes", "census")))
    for name, order in _ORDERS.items():
        # The first terms are those that the store sent. Quads keep the order of their batches.
        parts = tables[name].parts
        for part in parts[1:] if name == "terms" else parts:
            _insert(store, name, list(part), order)
    store.run(index_sql(f"terms WHERE id >= {first_term}"))


def _insert(store: Session, name: str, files: list[Path], order: str | None) -> None:
    ordered = f" ORDER BY {order}" if order else ""
    with store.lend(ds.dataset(files, format="parquet")) as rows:
        store.run(f"INSERT INTO {name} FROM {rows}{ordered}")
