"""Times whole commands and requests, and reports ratios."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import httpx

from benchmarks import university

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("QUADCHASE_TEST_DATA", ROOT.parent / "shared" / "data"))
QUADCHASE = [sys.executable, "-m", "quadchase"]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float = 0
    output: str = ""
    finished: bool = True


@dataclass(frozen=True)
class Row:
    """`most` is the target for ours / other."""

    work: str
    ours: float
    against: str
    other: float
    most: float | None = None
    unit: str = "s"
    at_least: bool = False  # The other was stopped at this figure.

    @property
    def ratio(self) -> float:
        return self.ours / self.other


def command(*words: object, repeat: int = 1, limit: float | None = None, before: Callable[[], object] = str) -> Run:
    """The median of some runs of a command, with its peak memory. With `limit`, it may run out of time or memory."""
    runs = []
    for _ in range(repeat):
        before()
        with tempfile.TemporaryFile("w+") as output:
            started = time.perf_counter()
            process = subprocess.Popen([*map(str, words)], stdout=output, stderr=subprocess.STDOUT, cwd=ROOT)
            timer = threading.Timer(limit or 3600, process.kill)
            timer.start()
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            timer.cancel()
            output.seek(0)
            runs.append(Run(seconds, usage.ru_maxrss / 1000, output.read(), status == 0))
        if status and not (limit and os.WIFSIGNALED(status)):
            raise RuntimeError(f"{words} failed:\n{runs[-1].output}")
        if status:
            return runs[-1]
    return _middle(runs)


def _middle(runs: Iterable[Run]) -> Run:
    ordered = sorted(runs, key=lambda run: run.seconds)
    return ordered[len(ordered) // 2]


def in_turns(one: Callable[[], Run], other: Callable[[], Run], repeat: int) -> tuple[Run, Run]:
    """The median of each. A shared machine's speed drifts, and taking turns exposes both to the same drift."""
    ones, others = zip(*((one(), other()) for _ in range(repeat)), strict=True)
    return _middle(ones), _middle(others)


def peer(name: str, *arguments: object, repeat: int = 1, limit: float | None = None) -> Run:
    return command(sys.executable, "-m", "benchmarks.peers", name, *arguments, repeat=repeat, limit=limit)


def count(pattern: str, *arguments: object, counted: str = "*", repeat: int = 3) -> Run:
    """The whole command that loads, closes and counts, as the peers' commands do."""
    query = f"SELECT (COUNT({counted}) AS ?n) {{ {pattern} }}"
    return command(*QUADCHASE, "query", *arguments, "--format", "csv", "-q", query, repeat=repeat)


def answer(run: Run) -> int:
    return int(run.output.split()[-1])


def median(action: Callable[[], object], repeat: int = 5) -> float:
    """Of some runs, after one that warms the caches of the machine."""
    times = []
    for _ in range(repeat + 1):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:])


def agree(what: str, ours: object, theirs: object) -> None:
    if ours == theirs == 0:
        raise RuntimeError(f"both found nothing for {what}")
    if ours != theirs:
        raise RuntimeError(f"the answers differ on {what}: {str(ours)[:300]} against {str(theirs)[:300]}")


@contextmanager
def server(*arguments: object) -> Iterator[tuple[httpx.Client, int]]:
    """A client of a new server on loopback, and the server's process id."""
    with tempfile.NamedTemporaryFile("w+") as log:
        process = subprocess.Popen([*QUADCHASE, "serve", "--port", "0", *map(str, arguments)], stderr=log)
        try:
            while not (found := re.search(r"serving at (\S+)/sparql", Path(log.name).read_text())):
                if process.poll() is not None:
                    raise RuntimeError(Path(log.name).read_text())
                time.sleep(0.005)
            with httpx.Client(base_url=found[1], timeout=600, trust_env=False) as client:
                client.get("/health").raise_for_status()
                yield client, process.pid
        finally:
            process.terminate()
            process.wait()


def select(client: httpx.Client, query: str) -> str:
    response = client.post("/sparql", data={"query": query}, headers={"Accept": "text/csv"})
    return response.raise_for_status().text


@dataclass
class Bench:
    """A folder of generated data and stores, which the workloads share."""

    folder: Path
    _loads: dict[int, Run] = field(default_factory=dict)

    def file(self, name: str, lines: Iterable[str]) -> Path:
        with (self.folder / name).open("w") as file:
            file.writelines(lines)
        return self.folder / name

    def universities(self, count: int, piece: int | None = None) -> Path:
        path = self.folder / f"universities-{count}-{piece}.nq"
        if not path.exists():
            university.write(path.with_suffix(".part"), count, piece)
            path.with_suffix(".part").rename(path)
        return path

    def load(self, name: str, *arguments: object, repeat: int = 1, limit: float | None = None) -> Run:
        """Time `quadchase load` into a new store."""
        store = self.folder / name

        def clear() -> None:
            for path in (store, self.folder / f"{name}.wal", self.folder / f"{name}.index"):
                path.unlink(missing_ok=True)

        return command(*QUADCHASE, "load", "--store", store, *arguments, repeat=repeat, limit=limit, before=clear)

    def store(self, count: int) -> tuple[Path, Run]:
        """So many universities under owl-rl, loaded once in a run."""
        if count not in self._loads:
            data = self.universities(count)
            self._loads[count] = self.load(f"store-{count}", data, "--regime", "owl-rl", repeat=3 if count <= 10 else 1)
        return self.folder / f"store-{count}", self._loads[count]
