"""A session whose statements run on Spark. It takes the SQL that the chase writes for DuckDB."""

import logging
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as f
from pyspark.sql.pandas.functions import arrow_udf
from sqlglot import exp

from quadchase.errors import ClusterError, DiskFullError, LimitError, QuadchaseError, UnsupportedError
from quadchase.spark import filters
from quadchase.spark.dialect import spark_sql, statements
from quadchase.spark.tables import NUMBER, Tables
from quadchase.store.session import Deadline, Session

_log = logging.getLogger("quadchase.sql")
_VAST = "quadchase finds a vast join"
_ROW_IN_TASK = (1 << 33) - 1


def _translated(error: Exception) -> QuadchaseError:
    text = str(error)
    if refusal := re.search(f"RuntimeError: {filters.REFUSAL}(.*)", text):
        return UnsupportedError(refusal[1])
    if _VAST in text:
        return LimitError(
            "a rule has too many matches", hint="look for one that pairs everything, or raise --max-derived"
        )
    if "No space left" in text:
        return DiskFullError("a disk of the cluster is full, and nothing was changed", hint="free some space")
    causes = re.findall(r"(?m)^(?:Caused by: |: )?([\w.]*(?:Error|Exception)\b.*)", text)
    return ClusterError(
        f"the Spark job failed, and nothing was changed: {(causes[-1] if causes else text.strip())[:500]}",
        hint="every node needs this release of quadchase, and must see the files and the work folder at the same paths",
    )


@contextmanager
def translating(deadline: Deadline) -> Iterator[None]:
    deadline.check()
    try:
        yield
    except (Py4JError, PySparkException) as error:
        raise deadline.error() if deadline.over else _translated(error) from error


class ClusterSession(Session):
    """A session on Spark. `most` is the number of rows beyond which one task's share of a join is refused."""

    def __init__(self, spark: SparkSession, tables: Tables, deadline: Deadline, most: int) -> None:
        super().__init__(None, deadline)  # type: ignore[arg-type]
        self.spark = spark
        self.tables = tables
        self._most = most
        self._functions: dict[str, str] = {}

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        started, rows = time.perf_counter(), []
        with translating(self.deadline):
            for statement in statements(sql):
                rows = self._execute(statement)
        _log.debug("%.1f ms: %s", (time.perf_counter() - started) * 1000, sql)
        return rows

    def table(self, sql: str) -> pa.Table:
        with translating(self.deadline):
            return self._frame(statements(sql)[0]).toArrow()

    @contextmanager
    def lend(self, table: pa.Table) -> Iterator[str]:
        name = self.name("lent")
        with translating(self.deadline):
            self.spark.createDataFrame(table).createOrReplaceTempView(name)
        yield name
        self.spark.catalog.dropTempView(name)

    def computed(self, columns: Mapping[str, str], query: Callable[[str], str], kind: str) -> str:
        sql = f"{query(f'FROM {filters.BATCH}')} ORDER BY place"
        if sql not in self._functions:
            self._functions[sql] = self.name("qc_computed")
            function = arrow_udf(filters.evaluator(list(columns), sql), kind)  # type: ignore[call-overload]
            self.spark.udf.register(self._functions[sql], function)
        return f"{self._functions[sql]}({', '.join(columns.values())})"

    def temporary_unless_vast(self, role: str, sql: str, most: int) -> tuple[str, int]:
        """A LIMIT would send all rows to one task. So each task counts its own, and refuses a vast share itself."""
        started = time.perf_counter()
        with translating(self.deadline):
            frame = self._frame(statements(f"FROM ({sql})")[0])
            within = f.monotonically_increasing_id().bitwiseAND(_ROW_IN_TASK) < self._most
            kept = self.keep_frame(role, frame.where(f.when(within, True).otherwise(f.raise_error(_VAST))))
        _log.debug("%.1f ms: %s", (time.perf_counter() - started) * 1000, sql)
        return kept

    def keep_frame(self, role: str, frame: DataFrame) -> tuple[str, int]:
        name = self.name(role)
        return name, self.tables.create(name, frame.schema, self.tables.write(frame))

    def _execute(self, statement: exp.Expr) -> list[tuple[Any, ...]]:
        tables = self.tables
        match statement:
            case exp.Create():
                return [(self._create(statement.this.name, statement.expression),)]
            case exp.Insert():
                return [(self._insert(statement.this.name, statement.expression),)]
            case exp.Delete():
                name, before = statement.this.name, tables[statement.this.name]
                kept = exp.select("*").from_(name).where(exp.not_(exp.paren(statement.args["where"].this)))
                return [
                    (sum(before.files.values()) - tables.create(name, before.schema, tables.write(self._frame(kept))),)
                ]
            case exp.Drop():
                for table in statement.find_all(exp.Table):
                    tables.drop(table.name)
                return []
        return [tuple(row) for row in self._frame(statement).collect()]

    def _create(self, name: str, query: exp.Expr) -> int:
        limit, frame = query.args.get("limit"), self._frame(query)
        is_empty = limit and int(limit.expression.name) == 0
        return self.tables.create(name, frame.schema, {} if is_empty else self.tables.write(frame))

    def _insert(self, name: str, query: exp.Expr) -> int:
        order, schema = query.args.get("order"), self.tables[name].schema
        query.set("order", None)
        frame = self._frame(query).toDF(*schema.names)
        frame = frame.select([f.col(one.name).cast(one.dataType) for one in schema])
        if order:
            # By context. Spark splits a partition that is too large, and joins those that are small.
            frame = frame.hint("rebalance", "g").sortWithinPartitions([key.this.name for key in order.expressions])
        return self.tables.append(name, self.tables.write(frame))

    def _frame(self, query: exp.Expr) -> DataFrame:
        for cte in reversed(list(query.find_all(exp.CTE))):
            self._compute(cte)
        for window in [one for one in query.find_all(exp.Window) if not one.args.get("partition_by")]:
            self._number(window)
        return self.spark.sql(spark_sql(query))

    def _compute(self, cte: exp.CTE) -> None:
        """Makes it a table. Spark's own recursion cannot drop duplicates."""
        name, query, scope = self.name(cte.alias), cte.this, cte.parent
        assert scope and scope.parent
        for table in scope.parent.find_all(exp.Table):
            if table.name == cte.alias:
                table.set("alias", table.args.get("alias") or exp.TableAlias(this=table.this))
                table.set("this", exp.to_identifier(name))
        recursive = any(table.name == name for table in query.find_all(exp.Table))
        scope.pop() if len(scope.expressions) == 1 else cte.pop()
        frame = self._frame(query.this if recursive else query)
        frame = frame.toDF(*cte.alias_column_names or frame.columns)
        found = self.tables.write(frame.distinct() if recursive else frame)
        known = self.name("known")
        self.tables.create(known, frame.schema, found)
        while recursive and self.tables.create(name, frame.schema, found):
            step = self._frame(query.expression.copy()).toDF(*frame.columns)
            found = self.tables.write(step.subtract(self.spark.table(known)))
            self.tables.append(known, found)
        self.spark.table(known).createOrReplaceTempView(name)

    def _number(self, window: exp.Window) -> None:
        """For row_number() over all rows, whose order does not matter to the chase."""
        select = window.parent_select
        assert select and isinstance(window.this, exp.RowNumber), window
        parts = {part: select.args.pop(part, None) for part in ("from_", "joins", "where")}
        name = self.name("numbered")
        source = self._frame(exp.Select(expressions=[exp.Star()], **parts))
        self.tables.numbered(source).createOrReplaceTempView(name)
        select.from_(name, copy=False)
        window.replace(exp.column(NUMBER))
        for star in [item for item in select.expressions if isinstance(item, exp.Star)]:
            star.set("except_", [exp.column(NUMBER)])
