"""Rows that were added or removed in Python. They reach DuckDB together, before the session's next statement."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

import pyarrow as pa

from quadchase.errors import StoreError
from quadchase.store.index.runs import Record
from quadchase.store.layout import index_sql, key_sql
from quadchase.store.session import Session, id_list, quote
from quadchase.terms import Term

# Up to so many rows cost less as the text of a statement than as an Arrow table.
_INLINE_FACTS, _INLINE_TERMS, _INLINE_DELETIONS = 1000, 6, 100
_INLINE_LENGTH = 2000
_COLUMNS = ("g", "s", "p", "o", "level", "stamp")
_IDS = pa.list_(pa.int64())
_NODES = pa.schema(
    {"id": pa.int64(), "clause": pa.string(), "variable": pa.int32(), "rule": pa.int64()}
    | {"origins": _IDS, "frontier": _IDS, "round": pa.int32()}
)


class Node(NamedTuple):
    """A row of the table `nodes`."""

    id: int
    clause: str
    variable: int
    rule: int
    origins: Sequence[int]
    frontier: Sequence[int]
    round: int


def rows_sql(rows: Sequence[Sequence[int]], columns: Sequence[str]) -> str:
    """A query for a few rows of numbers. DuckDB reads a list as one text many times faster than it does VALUES."""
    values = zip(*rows, strict=True) if rows else [()] * len(columns)
    lists = (f"unnest('{list(column)}'::BIGINT[]) AS {name}" for name, column in zip(columns, values, strict=True))
    return f"SELECT {', '.join(lists)}"


def rows_table(rows: Sequence[Sequence[int]], columns: Sequence[str]) -> pa.Table:
    values = zip(*rows, strict=True) if rows else [()] * len(columns)
    return pa.table({name: pa.array(column, pa.int64()) for name, column in zip(columns, values, strict=True)})


def facts_table(records: Sequence[Record]) -> pa.Table:
    return rows_table(records, _COLUMNS)


def nodes_table(nodes: Sequence[Node]) -> pa.Table:
    return pa.table(list(map(list, zip(*nodes, strict=True))), schema=_NODES)


def _near(records: list[Record]) -> str:
    """A condition that lets DuckDB skip most of `quads`, and leaves few rows but these."""
    _, subjects, _, objects, _, batches = map(set, zip(*records, strict=True))
    return f"stamp BETWEEN {min(batches)} AND {max(batches)} AND s IN {id_list(subjects)} AND o IN {id_list(objects)}"


class Outbox:
    """What one session has yet to send. Each addition names its table, which may be an overlay's."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._clear()

    def _clear(self) -> None:
        self._facts: dict[str, dict[Record, None]] = defaultdict(dict)
        self._terms: dict[tuple[str, str], list[tuple[int, Term]]] = defaultdict(list)
        self._nodes: dict[str, list[Node]] = defaultdict(list)
        self._samples: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self._deleted: list[Record] = []

    def add_facts(self, table: str, records: Iterable[Record]) -> None:
        self._facts[table].update(dict.fromkeys(records))
        self._session.catch_up = self._send

    def remove_facts(self, records: Iterable[Record]) -> None:
        unsent = self._facts["quads"]
        for record in records:
            if record in unsent:
                del unsent[record]
            else:
                self._deleted.append(record)
        self._session.catch_up = self._send

    def add_terms(self, terms: str, keys: str, pairs: Iterable[tuple[int, Term]]) -> None:
        self._terms[terms, keys] += pairs
        self._session.catch_up = self._send

    def add_nodes(self, table: str, nodes: Iterable[Node]) -> None:
        self._nodes[table] += nodes
        self._session.catch_up = self._send

    def add_samples(self, table: str, rows: Iterable[tuple[int, int]]) -> None:
        self._samples[table] += rows
        self._session.catch_up = self._send

    def _send(self) -> None:
        facts, terms, nodes, samples, deleted = self._facts, self._terms, self._nodes, self._samples, self._deleted
        self._clear()
        if deleted:
            self._delete(deleted)
        for (table, keys), pairs in terms.items():
            self._insert_terms(table, keys, pairs)
        for table, records in facts.items():
            # In this order, a scan for a predicate or a class skips most of the table.
            ordered = sorted(records, key=attrgetter("p", "o"))
            if len(ordered) > _INLINE_FACTS:
                self._insert(table, facts_table(ordered))
            elif ordered:
                self._session.run(f"INSERT INTO {table} {rows_sql(ordered, _COLUMNS)}")
        for table, rows in nodes.items():
            self._insert(table, nodes_table(rows))
        for table, roles in samples.items():
            self._insert(table, rows_table(roles, ["id", "role"]))

    def _insert(self, table: str, rows: pa.Table) -> None:
        with self._session.lend(rows) as lent:
            self._session.run(f"INSERT INTO {table} FROM {lent}")

    def _insert_terms(self, table: str, keys: str, pairs: list[tuple[int, Term]]) -> None:
        if len(pairs) <= _INLINE_TERMS and sum(len(term) for _, term in pairs) <= _INLINE_LENGTH:
            texts = ", ".join(f"({number}, {quote(term)})" for number, term in pairs)
            hashes = ", ".join(f"({key_sql(quote(term))}, {number})" for number, term in pairs)
            self._session.run(f"INSERT INTO {table} VALUES {texts}; INSERT INTO {keys} VALUES {hashes}")
            return
        ids, terms = zip(*pairs, strict=True)
        rows = pa.table({"id": pa.array(ids, pa.int64()), "text": pa.array(terms, pa.large_string())})
        with self._session.lend(rows) as lent:
            self._session.run(f"INSERT INTO {table} FROM {lent}; {index_sql(lent, keys)}")

    def _delete(self, records: list[Record]) -> None:
        session = self._session
        if len(records) > _INLINE_DELETIONS:
            with session.lend(facts_table(records)) as lent:
                found = f"(SELECT rowid AS place, * FROM quads) SEMI JOIN {lent} USING ({', '.join(_COLUMNS)})"
                count = session.run(f"DELETE FROM quads WHERE rowid IN (SELECT place FROM {found})")
        else:
            rows = ",".join("_".join(map(str, record)) for record in records)
            is_one = f"contains(',{rows},', ',' || concat_ws('_', {', '.join(_COLUMNS)}) || ',')"
            count = session.run(f"DELETE FROM quads WHERE {_near(records)} AND {is_one}")
        if count != len(records):
            raise StoreError("the index does not match the store, so nothing was changed", hint="open the store anew")
