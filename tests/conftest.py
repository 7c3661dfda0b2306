import gc
import os
import subprocess
from contextlib import nullcontext

import pytest

import executors
import rounds
from quadchase.store import database
from remotes import Remote
from servers import COMMAND, PETS, Server


def pytest_collection_finish():
    """The suites' manifests are many objects, which each collection of garbage would search again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _one_thread_for_a_worker(request, monkeypatch):
    """The workers take all cores, and DuckDB's threads would only wait for them. Servers and slow tests keep theirs."""
    if "PYTEST_XDIST_WORKER" in os.environ and not request.node.get_closest_marker("slow"):
        monkeypatch.setitem(database._OPTIONS, "threads", 1)


@pytest.fixture(params=["sql", "index"])
def executor(request):
    """Runs the test with each executor forced in turn."""
    with executors.forced(request.param):
        yield request.param


@pytest.fixture(params=["sql", "usual"])
def sql_or_usual(request):
    """Runs the test in SQL, and as a user would have it: on the index, within its budget."""
    with executors.forced("sql") if request.param == "sql" else nullcontext():
        yield


@pytest.fixture(params=["index", *(pytest.param(mode, marks=pytest.mark.slow) for mode in ("sql", "switching"))])
def each_way_to_chase(request):
    """Runs the test with the rounds of its writes on the index, in SQL, and now here and now there."""
    with rounds.chasing(request.param, request.node.name):
        yield


@pytest.fixture(autouse=True)
def _cases_on_both_executors(request):
    """A case takes longer to load than to ask, so one run serves both executors."""
    with executors.compared() if request.path.name == "test_cases.py" else nullcontext():
        yield


@pytest.fixture(scope="session", autouse=True)
def _executor_of_the_run():
    """For all that runs in this process: QUADCHASE_TEST_EXECUTOR=sql for queries, QUADCHASE_TEST_ROUNDS for writes."""
    reading, writing = (os.environ.get(f"QUADCHASE_TEST_{name}") for name in ("EXECUTOR", "ROUNDS"))
    assert reading in (None, "sql") and writing in (None, *rounds.MODES)
    with executors.forced("sql") if reading else nullcontext(), rounds.chasing(writing) if writing else nullcontext():
        yield


@pytest.fixture
def serve(tmp_path):
    """Starts `quadchase serve` with the given arguments, and stops it after the test."""
    started = []

    def start(*arguments, **options):
        started.append(Server(tmp_path, *arguments, **options))
        return started[-1]

    yield start
    for server in started:
        server.stop()


@pytest.fixture(scope="session")
def _shared_server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("server"), "--empty", "--allow-host", "www.example")
    yield server
    server.stop()


@pytest.fixture
def server(_shared_server):
    """A server with nothing in it. One process serves many tests, as starting takes a while."""
    yield _shared_server
    http = _shared_server.http
    for rules in http.get("/rules").json()["rules"]:
        http.delete(f"/rules/{rules['name']}").raise_for_status()
    http.delete("/store").raise_for_status()
    http.put("/prefixes", json={"prefixes": {}}).raise_for_status()
    for context in http.get("/contexts").json()["contexts"]:
        params = {"graph": context["graph"]} if context["graph"] else {"default": ""}
        http.patch(
            "/contexts", params=params, json=dict.fromkeys(["regime", "imports", "tautologies", "follow_imports"])
        )


@pytest.fixture
def run(tmp_path):
    """Runs a command in a folder that holds pets.trig."""
    (tmp_path / "pets.trig").write_text(PETS)

    def run(*arguments, input=None, status=0, **variables):
        done = subprocess.run(
            [*COMMAND, *arguments],
            cwd=tmp_path,
            input=input,
            capture_output=True,
            text=True,
            env=os.environ | variables,
        )
        assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
        return done.stderr if status and not done.stdout else done.stdout

    return run


@pytest.fixture
def remote():
    with Remote() as remote:
        yield remote
