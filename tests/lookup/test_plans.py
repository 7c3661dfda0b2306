"""`plan` through each door, and the timeout on the index."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi.testclient import TestClient

from executors import statements
from indexes import index_of
from long_queries import NODES
from quadchase import QuadchaseError
from quadchase.server.app import create_app
from quadchase.server.policy import Policy
from quadchase.store.index.budget import Budget
from quadchase.system import reading
from support import PREFIXES, ask, system_with

DATA = ":Cat rdfs:subClassOf :Pet . :tom a :Cat ; :name 'Tom' . :rex a :Pet ; :name 'Rex' . :ann :name 'Ann' ."
PETS = PREFIXES + "SELECT ?n { ?x a :Pet ; :name ?n }"
IN_SQL = PREFIXES + "SELECT (BNODE() AS ?b) { ?x a :Pet }"


@pytest.fixture(scope="module")
def system():
    with system_with(DATA + NODES) as system:
        index_of(system)
        yield system


@pytest.fixture(scope="module")
def http(system):
    with TestClient(create_app(system._system, Policy()), "http://localhost:8000") as http:
        yield http


def untimed(plan):
    assert plan["milliseconds"] >= max(step["milliseconds"] for step in plan["steps"])
    return plan["executor"], plan["reason"], plan["rows"], [(step["step"], step["rows"]) for step in plan["steps"]]


def test_the_steps_on_the_index_name_the_patterns_of_this_text(system):
    for kind, size in (("Pet", 2), ("Cat", 1)):
        *summary, steps = untimed(system.plan(PETS.replace("Pet", kind)))
        assert summary == ["index", None, size]
        assert [rows for step, rows in steps if kind in step] == [size]


def test_the_steps_in_sql_are_statements(system):
    *summary, steps = untimed(system.plan(IN_SQL))
    assert summary == ["sql", "only SQL has the function BNODE", 2]
    assert all("SELECT" in step or "FROM" in step for step, _ in steps)
    assert steps[-1][1] == 2


@pytest.mark.parametrize(
    ("query", "size"),
    [("ASK { :tom a :Pet }", 1), ("ASK { :ann a :Pet }", 0), ("DESCRIBE :tom", 3), ("SELECT * { :tom a :Pet }", 1)],
)
def test_the_rows_of_each_form(system, query, size, executor):
    plan = system.plan(PREFIXES + query)
    assert (plan["executor"], plan["rows"]) == (executor, size)


@pytest.mark.parametrize("infer", [True, False])
def test_over_http(system, http, infer):
    response = http.get("/sparql", params={"query": PETS, "plan": "", "infer": infer}, headers={"Accept": "text/csv"})
    assert response.headers["content-type"] == "application/json"
    assert untimed(response.json()) == untimed(system.plan(PETS, infer=infer))
    assert response.json()["rows"] == (2 if infer else 1)


def test_the_values_of_the_parameter(http):
    assert "results" in http.post("/sparql", data={"query": PETS, "plan": "false"}).json()
    assert http.post("/sparql", data={"query": IN_SQL, "plan": "true"}).json()["executor"] == "sql"
    assert http.post("/sparql", data={"query": PETS, "plan": "perhaps"}).status_code == 400


def test_an_update_has_no_plan_and_does_not_run(system, http):
    update = PREFIXES + "INSERT DATA { :a :b :c }"
    response = http.post("/sparql", data={"update": update, "plan": "true"})
    assert (response.status_code, response.json()["detail"]) == (400, "only a query has a plan")
    with pytest.raises(QuadchaseError):
        system.plan(update)
    assert not ask(system, ":a :b :c")


def test_a_query_times_out_on_the_index(system, http, monkeypatch):
    monkeypatch.setattr(reading, "STEPS", 10**8)
    slow = "ASK { ?a :p ?b FILTER EXISTS { ?c :p ?d FILTER EXISTS { ?e :p ?f FILTER (?b + ?d + ?f < 0) } } }"
    with statements() as made:
        with pytest.raises(QuadchaseError) as caught:
            system.query(PREFIXES + slow, timeout=0.05)
        assert caught.value.code == "timeout"
        for plan in ("false", "true"):
            response = http.post("/sparql", data={"query": PREFIXES + slow, "timeout": 0.05, "plan": plan})
            assert response.json()["code"] == "timeout"
    assert not made


def test_a_long_query_on_the_index_holds_up_no_other_request(system, http, monkeypatch):
    """The long one stops as soon as it has done more than the event loop may, until the others are answered."""
    stopped, answered, spend = threading.Event(), threading.Event(), Budget.spend

    def stopping(budget, steps):
        spend(budget, steps)
        if budget.spent > 20_000 and not stopped.is_set():
            stopped.set()
            assert answered.wait(20)

    monkeypatch.setattr(Budget, "spend", stopping)
    long = PREFIXES + "SELECT (COUNT(*) AS ?n) { ?a :p ?b . ?c :p ?d FILTER (?b < 20) FILTER (?b < ?d) }"
    with ThreadPoolExecutor() as pool:
        running = pool.submit(http.post, "/sparql", data={"query": long}, headers={"Accept": "text/csv"})
        assert stopped.wait(20)
        assert http.post("/sparql", data={"update": PREFIXES + "INSERT DATA { :late :p 0 }"}).status_code == 200
        assert http.get("/sparql", params={"query": PREFIXES + "ASK { :late :p 0 }"}).json()["boolean"]
        answered.set()
        assert running.result().text.split() == ["n", str(sum(399 - b for b in range(20)))]
    system.update(PREFIXES + "DELETE DATA { :late :p 0 }")
