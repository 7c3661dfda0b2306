"""Crashes, full disks, bad store files, backups, and many clients at once."""

import itertools
import lzma
import os
import random
import resource
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import httpx
import pytest

from quadchase import QuadchaseError, QuadSystem
from support import EX, PREFIXES, closure, system_with

SCHEMA = ":in { :Item rdfs:subClassOf :Thing }"
RULE = "RULE { GRAPH :out { ?x :tag [] ; :batch ?b } } WHERE { GRAPH :in { ?x a :Thing ; :batch ?b } }"
SIZES = """SELECT ?b (COUNT(*) AS ?n) { { GRAPH :in { ?x :batch ?b } } UNION { GRAPH :in { ?x :batch ?b ; a :Thing } }
           UNION { GRAPH :out { ?x :batch ?b ; :tag [] } } } GROUP BY ?b"""
ITEMS = 40


def batch(number):
    return "GRAPH :in {" + "".join(f":x{number}_{item} a :Item ; :batch {number} . " for item in range(ITEMS)) + "}"


def whole_batches(server):
    """The batches that are there, each of which must be whole, with its closure."""
    bindings = server.query(SIZES, answers="chase").raise_for_status().json()["results"]["bindings"]
    assert {row["n"]["value"] for row in bindings} <= {str(3 * ITEMS)}
    return {int(row["b"]["value"]) for row in bindings}


def prepared(server):
    server.load(SCHEMA).raise_for_status()
    server.put_rules(RULE).raise_for_status()
    return server


def test_kill_in_the_middle_of_writes(serve):
    rng, numbers, held = random.Random(1), itertools.count(), set()
    server = prepared(serve("--store", "db"))
    for _ in range(6):
        threading.Timer(rng.uniform(0.5, 2), server.process.kill).start()
        with pytest.raises(httpx.TransportError):
            while True:
                # Some writes swap one batch for another, which must happen as one.
                new, old = {next(numbers)}, set(rng.sample(sorted(held), len(held) > 2 and rng.random() < 0.4))
                attempted = held - old | new
                server.update(
                    f"DELETE DATA {{ {''.join(map(batch, old))} }} ; INSERT DATA {{ {batch(*new)} }}"
                ).raise_for_status()
                held = attempted
        server.process.wait()
        server = serve("--store", "db")
        found = whole_batches(server)
        assert found in (held, attempted)
        assert server.http.get("/status").json()["invented"] == ITEMS * len(found)
        held = found
    assert len(held) >= 3


def test_kill_among_small_writes_of_several_clients(serve):
    """Each client swaps its one item for the next. QUADCHASE_TEST_KILLS sets the number of kills."""
    rng, held = random.Random(2), dict.fromkeys(range(4), 0)
    query = """SELECT ?x (COUNT(*) AS ?n) { { GRAPH :in { ?x a :Item } } UNION { GRAPH :in { ?x a :Thing } }
               UNION { GRAPH :out { ?x :batch ?b ; :tag [] } } } GROUP BY ?x"""

    def item(client, number):
        return f"DATA {{ GRAPH :in {{ :x{client}_{number} a :Item ; :batch {number} }} }}"

    def write(server, client):
        with pytest.raises(httpx.TransportError):
            while True:
                number = held[client]
                server.update(f"DELETE {item(client, number)} ; INSERT {item(client, number + 1)}").raise_for_status()
                held[client] += 1

    server = prepared(serve("--store", "db"))
    server.update(" ; ".join(f"INSERT {item(client, 0)}" for client in held)).raise_for_status()
    for _ in range(int(os.environ.get("QUADCHASE_TEST_KILLS", 2))):
        with ThreadPoolExecutor(len(held)) as pool:
            goal, writers = sum(held.values()) + 5, [pool.submit(write, server, client) for client in held]
            while sum(held.values()) < goal and not any(writer.done() for writer in writers):
                time.sleep(0.01)
            time.sleep(rng.uniform(0, 0.3))
            server.process.kill()
        for writer in writers:
            writer.result()
        server.process.wait()
        server = serve("--store", "db")
        rows = server.query(query, answers="chase").raise_for_status().json()["results"]["bindings"]
        assert [row["n"]["value"] for row in rows] == ["3"] * len(held)
        found = dict(map(int, row["x"]["value"].removeprefix(EX + "x").split("_")) for row in rows)
        # The write that a client was waiting for may have happened.
        assert {found[client] - number for client, number in held.items()} <= {0, 1}
        assert server.http.get("/status").json()["invented"] == len(held)
        held.update(found)


def test_readers_and_writers_at_once(serve):
    """The benchmark `soak` does much the same for a minute, and watches the memory."""
    server = prepared(serve("--store", "db"))
    end = time.monotonic() + 6

    def read():
        seen = set()
        while time.monotonic() < end:
            seen.add(frozenset(whole_batches(server)))
        return seen

    def write(start):
        for number in itertools.count(start, 2):
            server.update(
                f"INSERT DATA {{ {batch(number)} }} ; DELETE DATA {{ {batch(number - 2)} }}"
            ).raise_for_status()
            if time.monotonic() > end:
                return number
        return None

    with ThreadPoolExecutor(10) as pool:
        readers, writers = [pool.submit(read) for _ in range(8)], [pool.submit(write, start) for start in (2, 3)]
    states = set().union(*(reader.result() for reader in readers))
    assert len(states) > 1
    assert all(len({number % 2 for number in state}) == len(state) for state in states)
    assert whole_batches(server) == {writer.result() for writer in writers}


def test_readers_do_not_wait_for_a_writer():
    during = []

    def peek(stage, count):
        with ThreadPoolExecutor(1) as pool:
            during.append(pool.submit(closure, system).result(30))

    system = QuadSystem(progress=peek)
    system.load_data(PREFIXES + SCHEMA + batch(1))
    assert len(during) > 1
    assert during == [set()] * len(during)
    assert len(closure(system)) == 1 + 3 * ITEMS


@pytest.mark.parametrize("size", [20_000, 400_000], ids=["through the log", "straight to the file"])
def test_a_full_disk_loses_nothing(serve, size):
    """A limit on file size stands in for the disk, and can be lifted."""
    server = prepared(serve("--store", "db", preexec_fn=lambda: signal.signal(signal.SIGXFSZ, signal.SIG_IGN)))
    server.load(batch(1))
    data = "".join(f"<a:s{number % 600}> <a:p> {number // 600} .\n" for number in range(size))
    upload = {"content": lzma.compress(data.encode(), preset=1), "headers": {"Content-Type": "text/turtle"}}
    unlimited = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (300_000, unlimited[1]))
    refusal = server.http.post("/store", **upload)
    assert (refusal.status_code, "disk is full" in refusal.json()["detail"]) == (507, True)
    assert server.http.post("/store", content=b"#" * 2_000_000).status_code == 507
    assert (whole_batches(server), server.column("SELECT ?o { ?s <a:p> ?o }")) == ({1}, [])
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, unlimited)
    assert server.http.post("/store", **upload).json()["added"] == size
    server.process.kill()
    server.process.wait()
    assert serve("--store", "db").http.get("/status").json()["asserted"] == 1 + 2 * ITEMS + size


def test_a_bad_store_file_is_named_for_what_it_is(tmp_path):
    def refusal(name):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(QuadchaseError) as caught, QuadSystem(tmp_path / name) as system:
            closure(system)
        assert ((tmp_path / name).read_bytes() == before, caught.value.code) == (True, "store")
        return caught.value.detail

    with system_with(SCHEMA + batch(1), store=tmp_path / "db"), pytest.raises(QuadchaseError, match="locked"):
        QuadSystem(tmp_path / "db")
    good = (tmp_path / "db").read_bytes()
    (tmp_path / "text").write_text(PREFIXES * 100)
    (tmp_path / "short").write_bytes(good[:20_000])
    (tmp_path / "garbled").write_bytes(good[:12_288] + bytes(byte ^ 1 for byte in good[12_288:]))
    duckdb.connect(tmp_path / "other").execute("CREATE TABLE mine (n INT)").close()
    duckdb.connect(tmp_path / "db").execute("UPDATE meta SET value = '99' WHERE name = 'format'").close()
    assert "not a quadchase store" in refusal("text")
    assert "not a quadchase store" in refusal("other")
    assert "damaged" in refusal("short")
    assert "damaged" in refusal("garbled")
    assert "format 99, which is newer" in refusal("db")


def test_a_store_from_other_rules_or_another_hash_is_brought_up_to_date(tmp_path):
    with system_with(SCHEMA + batch(1), RULE, store=tmp_path / "db") as system:
        before = closure(system)
    with duckdb.connect(tmp_path / "db") as connection:
        connection.execute("UPDATE meta SET value = '0' WHERE name IN ('closed_by', 'key_probe')")
        connection.execute("UPDATE keys SET key = 0; DELETE FROM quads WHERE level = 1")
    with QuadSystem(tmp_path / "db") as system:
        assert closure(system) == before
        assert system.load_data(PREFIXES + batch(1)).added == 0


def test_backup_and_restore_of_a_running_server(serve, tmp_path):
    server = prepared(serve("--empty", "--regime", "rdfs"))
    server.load(batch(1) + ":in { [] :p 007 }")
    server.http.patch("/contexts", params={"graph": EX + "out"}, json={"regime": "none", "imports": [EX + "in"]})
    (tmp_path / "copy").write_bytes(server.http.get("/backup").raise_for_status().content)
    restored = serve("--store", "copy")
    for path in ("/store?infer=true", "/contexts", "/status", "/rules/main"):
        assert restored.http.get(path).text == server.http.get(path).text
    restored.load(batch(2))
    assert whole_batches(restored) == {1, 2}
