"""One transaction's connection: runs SQL, can be stopped, and turns DuckDB's errors into ours."""

import logging
import math
import os
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

import duckdb
import pyarrow as pa

from quadchase.errors import QuadchaseError, StoreError, TimedOutError
from quadchase.store.failures import store_closed, translated
from quadchase.store.ownership import require_process
from quadchase.store.steps import Steps

_log = logging.getLogger("quadchase.sql")
_HARMLESS = re.compile(r'[A-Za-z0-9 _:/#.<>@^"+*|()\[\]{},?=-]*')


def quote(text: str) -> str:
    """A string constant. Any text with a character that means something to SQL travels as hex."""
    return f"'{text}'" if _HARMLESS.fullmatch(text) else f"decode(unhex('{text.encode().hex()}'))"


def id_list(ids: Iterable[int]) -> str:
    """To follow IN. No term has the id that stands in for none."""
    return "(" + ", ".join(map(str, sorted(ids) or [-1])) + ")"


class Deadline:
    """The time at which the work of some sessions is stopped. Another thread may cancel that work sooner."""

    def __init__(self, seconds: float | None = None) -> None:
        self._seconds = seconds
        self._end = time.monotonic() + seconds if seconds else None
        self._cancelled = False
        self._store_closed = False

    def cancel(self, closing_store: bool = False) -> None:
        if closing_store and not self.over:
            self._store_closed = True
        self._cancelled = True

    @property
    def over(self) -> bool:
        return self._cancelled or (self._end is not None and time.monotonic() > self._end)

    @property
    def left(self) -> float:
        return math.inf if self._end is None else max(self._end - time.monotonic(), 0)

    @property
    def patience(self) -> float:
        """How long to wait for a client to take the next piece of a response."""
        return 300 if self._end is None else self.left + 5

    def error(self) -> QuadchaseError:
        if self._store_closed:
            return store_closed()
        if self._cancelled or not self._seconds:
            return TimedOutError("the work was cancelled")
        return TimedOutError(
            f"the work took longer than {self._seconds:g} seconds and was stopped",
            hint="ask for less, or raise the timeout",
        )

    def check(self) -> None:
        if self.over:
            raise self.error()


class Session:
    """A connection with one open transaction."""

    steps: Steps | None = None
    # Called before the next statement, to send the rows that it must see.
    catch_up: Callable[[], None] | None = None
    # How many have run, but for those that were `aside`. Whatever was known of the tables holds while this stays.
    statements = 0

    def __init__(self, connection: duckdb.DuckDBPyConnection, deadline: Deadline) -> None:
        self._connection = connection
        self._pid = os.getpid()
        self._names = count()
        self._closing = threading.Lock()
        # Held during each call to DuckDB, whose connection must not be closed under a running statement.
        self._calling = threading.RLock()
        self._in_call = False
        self._committing = False
        self._readers: list[pa.RecordBatchReader] = []
        self.closed = False
        self.deadline = deadline

    @contextmanager
    def _errors(self) -> Iterator[None]:
        require_process(self._pid)
        with self._calling:
            self.deadline.check()
            if self.closed:
                raise StoreError("the store was closed during this work")
            try:
                self._in_call = True
                yield
            except (duckdb.Error, OSError, pa.ArrowException) as error:
                if self.deadline.over:
                    raise self.deadline.error() from None
                if known := translated(error):
                    raise known from error
                raise
            finally:
                self._in_call = False

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For statements that need no unsent rows, and whose effects the caller keeps track of."""
        catch_up, statements, self.catch_up = self.catch_up, self.statements, None
        try:
            yield
        finally:
            self.catch_up, self.statements = catch_up, statements

    def send_unsent(self) -> None:
        if catch_up := self.catch_up:
            self.catch_up = None
            with self.aside():
                catch_up()

    def _begin_statement(self) -> None:
        self.send_unsent()
        self.statements += 1

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        self._begin_statement()
        started = time.perf_counter()
        with self._errors():
            rows = self._connection.execute(sql).fetchall()
        seconds = time.perf_counter() - started
        _log.debug("%.1f ms: %s", seconds * 1000, sql)
        if self.steps is not None:
            self.steps.note(object(), sql, len(rows), seconds)
        return rows

    def column(self, sql: str) -> list[Any]:
        return [row[0] for row in self.rows(sql)]

    def value(self, sql: str) -> Any:
        rows = self.rows(sql)
        return rows[0][0] if rows else None

    def run(self, sql: str) -> int:
        """Run a statement and return the number of rows that it wrote."""
        return int(self.value(sql) or 0)

    def overwrite(self, table: str, column: str, value: str, condition: str) -> None:
        """Set a column in the rows that meet the condition, which the new rows must not meet.

        Not by UPDATE, after which DuckDB cannot checkpoint while an earlier reader runs.
        """
        rows = f"FROM {table} WHERE {condition}"
        self.run(f"INSERT INTO {table} SELECT * REPLACE ({value} AS {column}) {rows}; DELETE {rows}")

    def table(self, sql: str) -> pa.Table:
        self._begin_statement()
        _log.debug("%s", sql)
        started = time.perf_counter()
        with self._errors():
            table = self._connection.sql(sql).to_arrow_table()
        if self.steps is not None:
            self.steps.note(object(), sql, len(table), time.perf_counter() - started)
        return table

    def stream(self, sql: str, size: int = 100_000) -> Iterator[pa.RecordBatch]:
        """The result in batches. The session can run nothing else until the last is read."""
        self._begin_statement()
        _log.debug("%s", sql)
        started = time.perf_counter()
        with self._errors():
            reader = self._connection.sql(sql).to_arrow_reader(size)
            self._readers.append(reader)
        while True:
            with self._errors():
                batch = next(reader, None)
                if self.steps is not None:
                    self.steps.note(reader, sql, len(batch or ()), time.perf_counter() - started)
                if batch is None:
                    self._readers.remove(reader)
                    return
            yield batch
            started = time.perf_counter()

    def computed(self, columns: Mapping[str, str], query: Callable[[str], str], kind: str) -> str | None:
        """Where the session's engine is not DuckDB, an expression that has DuckDB compute a value for each row.

        `query` selects it from a query for the columns, which are given by name and expression.
        """
        return None

    def name(self, role: str) -> str:
        return f"{role}_{next(self._names)}"

    def temporary(self, role: str, sql: str) -> tuple[str, int]:
        """Keep a result for the rest of the session; returns the table's name and size."""
        name = self.name(role)
        return name, self.run(f"CREATE TEMP TABLE {name} AS {sql}")

    def temporary_unless_vast(self, role: str, sql: str, most: int) -> tuple[str, int] | None:
        """Like `temporary`, for a query that may be too large to finish. None if it has `most` rows or more."""
        name, size = self.temporary(role, f"FROM ({sql}) LIMIT {most}")
        if size < most:
            return name, size
        self.drop(name)
        return None

    def drop(self, *tables: str) -> None:
        self.run("; ".join(f"DROP TABLE {table}" for table in tables))

    @contextmanager
    def lend(self, table: pa.Table) -> Iterator[str]:
        """Let SQL read an Arrow table, under the name that is yielded."""
        name = self.name("lent")
        with self._errors():
            self._connection.register(name, table)
        yield name
        with self._errors():
            self._connection.unregister(name)

    def keep(self, role: str, table: pa.Table) -> str:
        """An Arrow table as a temporary one."""
        with self.lend(table) as lent:
            return self.temporary(role, f"FROM {lent}")[0]

    def commit(self) -> None:
        require_process(self._pid)
        self.send_unsent()
        with self._calling:
            # From here on the write happens whatever the clock says, so it must not be reported as stopped.
            with self._closing:
                self.deadline.check()
                self.deadline = Deadline()
                self._committing = True
            self.run("COMMIT")

    def interrupt(self) -> None:
        """Stop the running statement if the deadline is over."""
        with self._closing, suppress(duckdb.Error):
            if self.deadline.over and not self.closed:
                self._connection.interrupt()

    def cancel(self) -> None:
        """Tell the session's user that the store is closing. A commit that has begun goes on."""
        with self._closing:
            if not self._committing:
                self.deadline.cancel(closing_store=True)

    def close(self) -> None:
        """Whatever was not committed is rolled back. Any thread may call this, and waits for the running statement."""
        if os.getpid() != self._pid:
            return
        while not self._calling.acquire(timeout=0.01):
            self.interrupt()
        try:
            if self._in_call:
                return  # This is a signal handler, and the statement under it cannot end before it does.
            with self._closing:
                while self._readers:
                    self._readers.pop().close()  # One that is half read would keep the file open.
                if not self.closed:
                    with suppress(duckdb.Error):
                        self._connection.close()
                    self.closed = True
        finally:
            self._calling.release()
