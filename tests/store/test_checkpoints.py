"""The log stays bounded while readers run, and checkpoints take nothing from their snapshots."""

import random
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import executors
from quadchase import QuadSystem
from quadchase.store import database
from quadchase.store.session import Deadline
from support import PREFIXES, closure, column, rows

THRESHOLD = 100_000
WRITES = 12


@pytest.fixture
def system(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "LOG_LIMIT", THRESHOLD)
    (tmp_path / "data.ttl").write_text(PREFIXES + ":p rdfs:domain :C . :s0 :p 'first' .")
    with QuadSystem(tmp_path / "db", regime="rdfs") as opened:
        opened.load(tmp_path / "data.ttl")
        yield opened


def log_sizes(system, folder):
    """After each of some writes, which replace one large literal by the next."""
    rng, log, sizes = random.Random(0), folder / "db.wal", []
    for number in range(1, WRITES + 1):
        text = rng.randbytes(THRESHOLD // 5).hex()
        system.update(PREFIXES + f"DELETE WHERE {{ ?s :p ?o }} ; INSERT DATA {{ :s{number} :p '{text}' }}")
        sizes.append(log.stat().st_size if log.exists() else 0)
    return sizes


def test_under_short_readers(system, tmp_path, monkeypatch):
    monkeypatch.setattr(database, "SHORT_READ", 60)  # However slow the machine is.
    done = threading.Event()

    def read():
        seen = set()
        while not done.is_set():
            (row,) = rows(system, "SELECT ?s { ?s a :C ; :p [] }")
            seen.add(row)
        return seen

    with executors.forced("sql"), ThreadPoolExecutor(3) as pool:  # A reader of the index holds no snapshot.
        readers = [pool.submit(read) for _ in range(3)]
        try:
            sizes = log_sizes(system, tmp_path)
        finally:
            done.set()
    assert max(sizes) < THRESHOLD
    assert all(len(reader.result()) > 1 for reader in readers)


def test_under_a_reader_that_stalls_in_a_stream_and_after_a_crash(system, tmp_path):
    with system._transactions.reading(Deadline()) as snapshot:
        quads = sorted(snapshot.session.rows("FROM quads"))
        stream = snapshot.session.stream("SELECT s FROM quads, range(1000000)", 1000)
        first = len(next(stream))
        assert max(log_sizes(system, tmp_path)) < 2 * THRESHOLD
        (tmp_path / "crashed").mkdir()
        for file in tmp_path.glob("db*"):
            shutil.copy(file, tmp_path / "crashed")
        assert first + sum(map(len, stream)) == 1_000_000 * len(quads)
        assert sorted(snapshot.session.rows("FROM quads")) == quads
    with QuadSystem(tmp_path / "crashed" / "db") as recovered:
        assert column(recovered, "SELECT ?s { ?s a :C }") == [f"s{WRITES}"]
        assert closure(recovered) == closure(system)
