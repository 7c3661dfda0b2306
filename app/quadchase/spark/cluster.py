"""Where Spark runs, and a Spark session for the time of one load."""

import os
import shutil
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from quadchase.errors import ClusterError, ParseError, UnsupportedError
from quadchase.store.session import Deadline

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from quadchase.spark.session import ClusterSession

_SQL = {
    "spark.sql.adaptive.enabled": "true",
    "spark.sql.adaptive.skewJoin.enabled": "true",
    "spark.sql.adaptive.optimizeSkewsInRebalancePartitions.enabled": "true",
    "spark.sql.ansi.enabled": "true",
    # Its cost grows steeply with the number of joins, and the plans have their filters in place already.
    "spark.sql.constraintPropagation.enabled": "false",
    "spark.sql.broadcastTimeout": "86400",
}
# On a cluster, Spark keeps its log, which tells why a job waits for executors.
_LOCAL = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.log.level": "OFF",
}
# Below this many bytes of input, compiling a plan to Java takes longer than running it.
_WORTH_COMPILING = 500 << 20
_BYTES_IN_PARTITION = 256 << 20


@dataclass(frozen=True)
class Cluster:
    """Without `master`, it is the program's own Spark session, or else all cores of this machine."""

    master: str | None = None
    folder: Path | None = None
    memory: int | None = None

    def __post_init__(self) -> None:
        if not (find_spec("pyspark") and find_spec("sqlglot")):
            hint = 'run pip install ".[spark]" in the source folder of quadchase'
            raise UnsupportedError("the engine spark needs the packages pyspark and sqlglot", hint=hint)
        home = os.environ.get("JAVA_HOME")
        if not shutil.which("java", path=home and str(Path(home, "bin"))):
            where = f"in JAVA_HOME, which is {home}" if home else "on the PATH"
            raise UnsupportedError(
                f"the engine spark needs Java, and there is none {where}", hint="install Java 17 or 21"
            )
        self._check_folder(self.master)

    def _check_folder(self, master: str | None) -> None:
        if master and not (master.startswith("local") or self.folder):
            raise ParseError("a cluster needs a work folder that all its nodes see", hint="give --work-folder")

    @contextmanager
    def started(self) -> Iterator["SparkSession"]:
        from pyspark.sql import SparkSession

        if running := SparkSession.getActiveSession() or SparkSession._instantiatedSession:
            if self.master not in (None, running.sparkContext.master):
                raise ClusterError(f"this program has a Spark session on {running.sparkContext.master} already")
            self._check_folder(running.sparkContext.master)
            yield running
            return
        master = self.master or "local[*]"
        settings = {"spark.ui.showConsoleProgress": "false"}
        if master.startswith("local"):
            settings |= _LOCAL | {"spark.driver.memory": f"{(self.memory or 4 << 30) >> 20}m"}
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
            os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        try:
            spark = SparkSession.builder.appName("quadchase").master(master).config(map=dict(settings)).getOrCreate()
        except Exception as error:
            causes = [line for line in str(error).splitlines() if "Exception" in line] or [str(error)]
            hint = "check --spark-master, and that Java is version 17 or later"
            raise ClusterError(f"Spark cannot start on {master}: {causes[0].lstrip(': ')}", hint=hint) from error
        try:
            yield spark
        finally:
            spark.stop()

    @contextmanager
    def session(self, deadline: Deadline, size: int, most: int) -> Iterator["ClusterSession"]:
        """`size` is that of the input in bytes. All files are gone afterwards, and the deadline cancels what runs."""
        from quadchase.spark.session import ClusterSession
        from quadchase.spark.tables import Tables

        with ExitStack() as stack:
            try:
                folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="quadchase-", dir=self.folder))
            except OSError as error:
                raise ClusterError(f"cannot write to the work folder {self.folder}: {error.strerror}") from error
            if self.folder:  # Executors may run as another user, whom the folder's own permissions admit.
                shutil.copymode(self.folder, folder)
            spark = stack.enter_context(self.started()).newSession()
            context = spark.sparkContext
            for_each_core = 4 if size > _WORTH_COMPILING else 1
            partitions = max(for_each_core * context.defaultParallelism, size // _BYTES_IN_PARTITION)
            tuned = {
                "spark.sql.shuffle.partitions": partitions,
                "spark.sql.codegen.wholeStage": size > _WORTH_COMPILING,
            }
            for name, value in (_SQL | {name: str(value).lower() for name, value in tuned.items()}).items():
                if not context.getConf().contains(name):
                    spark.conf.set(name, value)
            tables = Tables(spark, Path(folder).resolve())
            stack.callback(tables.release)
            stack.enter_context(_cancelling(spark, deadline))
            yield ClusterSession(spark, tables, deadline, most)


@contextmanager
def _cancelling(spark: "SparkSession", deadline: Deadline) -> Iterator[None]:
    context, tag, done = spark.sparkContext, f"quadchase-{uuid.uuid4().hex}", threading.Event()

    def guard() -> None:
        while not done.wait(0.2):
            if deadline.over:
                context.cancelJobsWithTag(tag)

    context.addJobTag(tag)
    thread = threading.Thread(target=guard, name="quadchase-spark-watchdog", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        with suppress(Exception):  # Spark may have died.
            context.cancelJobsWithTag(tag)
            context.removeJobTag(tag)
