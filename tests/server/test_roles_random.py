"""A role gets what the administrator gets of a store that holds only the closures of the readable contexts."""

import random
import re
from collections import Counter

import pytest

import generators as make
from executors import forced
from quadchase import QuadchaseError, QuadSystem
from quadchase.server.app import routers
from quadchase.server.policy import Policy
from random_systems import SEEDS
from roles import ADMINISTRATOR, served
from support import EX, PREFIXES, exported

GRAPHS = [*make.CONTEXTS, ":public1", ":public2", "default"]
# What a role gets of each route. A new route needs an entry, and with "same" some requests below.
RULES = {
    **dict.fromkeys(["/sparql", "/sparql/", "/query", "/update", "/store", "/store/{name:path}"], "same"),
    **dict.fromkeys(["/contexts", "/about", "/status"], "same"),
    **dict.fromkeys(["/rules", "/rules/{name}", "/backup", "/metrics"], "refused"),
    **dict.fromkeys(["/health", "/", "/console/{name}", "/openapi.json"], "tells nothing of the store"),
    # test_roles has these two.
    "/explain": "steps are hidden",
    "/prefixes": "those in use",
}
QUERIES = [
    "SELECT * { GRAPH ?g { ?s ?p ?o } }",
    "SELECT * { ?s ?p ?o }",
    "SELECT * { GRAPH ?g { } }",
    "SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s a ?c . ?s ?p ?o } } GROUP BY ?g",
    "SELECT * { GRAPH ?g { ?s a ?c } OPTIONAL { GRAPH ?h { ?s owl:sameAs ?o } } }",
    "SELECT * { GRAPH ?g { ?s a ?c } FILTER NOT EXISTS { GRAPH @ { ?s ?p ?o } } }",
    "SELECT * { GRAPH ?g { ?s (!a)* ?o } }",
    "SELECT * { GRAPH @ { ?s ?p ?o } }",
    "SELECT * { GRAPH @ { BIND (1 AS ?x) } }",
    "SELECT * { VALUES ?g { @ @ } GRAPH ?g { OPTIONAL { ?s a ?c } } }",
    "SELECT * FROM @ { ?s ?p ?o }",
    "SELECT * FROM @ FROM @ FROM NAMED @ FROM NAMED @ { { ?s a ?c } UNION { GRAPH ?g { OPTIONAL { ?s a ?c } } } }",
    "SELECT * { GRAPH ?g { :secret ?p ?o } }",
    "SELECT * { GRAPH ?g { ?s :secrit ?o } }",
    "SELECT * { GRAPH qc:origins { ?s ?p ?o } }",
    "CONSTRUCT { GRAPH ?g { ?s ?p ?o } } { GRAPH ?g { ?s ?p ?o } }",
    "DESCRIBE :secret ?s { GRAPH ?g { ?s a ?c } }",
]


def test_each_route_has_a_rule(tmp_path):
    executor = type("Executor", (), {"policy": Policy()})
    assert {route.path for router in routers(executor, None) for route in router.routes} == RULES.keys()
    with QuadSystem(regime="none") as system, served(system, tmp_path, all=("*", "*")) as caller:
        system.put_rules("name", "")
        for path in (path.format(name="name") for path, rule in RULES.items() if rule == "refused"):
            assert (caller("all").get(path).status_code, caller(ADMINISTRATOR).get(path).status_code) == (403, 200)


def random_store(rng):
    """With imports, equal names and invented nodes, and in each context a term that no other has."""
    while True:
        system = QuadSystem(termination="safe")
        for graph in rng.sample(make.CONTEXTS, rng.randint(0, 2)):
            system.configure(EX + graph[1:], imports=[EX + rng.choice(GRAPHS[:-1])[1:]])
        data = make.trig(make.quads(rng, facts=16)) + " :a a :A ; :p :b . "
        data += f":public1 {{ :A rdfs:subClassOf :B . :c a :A }} {rng.choice(GRAPHS[:-1])} {{ :secret :secret 1 }}"
        system.load_data(PREFIXES + data, "trig")
        system.update(PREFIXES + "CREATE SILENT GRAPH :public2")
        try:
            system.put_rules("main", PREFIXES + make.rule_text([make.bridge(rng) for _ in range(3)]))
        except QuadchaseError:
            system.close()
        else:
            return system


def closures_of(system, readable):
    copy = QuadSystem(regime="none")
    names = [context.graph or "" for context in system.contexts()]
    kept = [name for name in names if (name.replace(EX, ":") or "default") in readable]
    copy.load_data("".join(exported(system, graph=name, infer=True) for name in kept), "nquads")
    for name in filter(None, kept):
        copy.update(f"CREATE SILENT GRAPH <{name}>")
    return copy


def unlabelled(text):
    """The copy has blank nodes where the store has invented ones."""
    return re.sub(r"_:\w+", "_", text)


def seen(response, summary=None):
    """All of a response that does not tell asserted quads from inferred ones."""
    hints = [hint for hint in response.headers.get_list("Quadchase-Hint") if "only inferred" not in hint]
    body = (
        summary(response.json()) if summary and response.is_success else sorted(unlabelled(response.text).split("\n"))
    )
    return response.status_code, response.headers.get("Quadchase-Answers"), hints, body


def sizes(listing):
    found = ((one["graph"], one["asserted"] + one["inferred"]) for one in listing["contexts"])
    return {graph: size for graph, size in found if size}


def observations(caller, queries):
    paths = ["/sparql", "/sparql/", "/query", "/update"]
    for number, (text, union) in enumerate(queries):
        accept = "application/n-quads" if text.startswith(("CONSTRUCT", "DESCRIBE")) else "text/tab-separated-values"
        options = {"query": PREFIXES + text, "answers": "chase", "union-default-graph": union}
        yield text, seen(caller.get(paths[number % 4], accept, **options))
    yield "plan", caller.query(QUERIES[0], plan="true", answers="chase").json()["rows"]
    yield "dataset", seen(caller.get("/store", infer="true"))
    yield "by path", seen(caller.get("/store/x"))
    yield "origins", seen(caller.get("/store", graph="urn:quadchase:origins"))
    for graph in GRAPHS:
        params = {"default": ""} if graph == "default" else {"graph": EX + graph[1:]}
        yield graph, seen(caller.get("/store", "application/n-quads", infer="true", **params))
    for name in ("secret", *(one[1:] for one in make.INDIVIDUALS[:3])):
        about = caller.get("/about", term=f"<{EX}{name}>")
        yield name, seen(about, lambda found: Counter(unlabelled(one["quad"]) for one in found["quads"]))
    yield "contexts", seen(caller.get("/contexts"), sizes)
    yield "status", seen(caller.get("/status"), lambda found: (found["asserted"] + found["inferred"], found["rules"]))


@pytest.mark.parametrize("seed", [n if n < 3 else pytest.param(n, marks=pytest.mark.slow) for n in range(SEEDS)])
def test_reading(tmp_path, seed):
    rng = random.Random(seed)
    readable = rng.sample(GRAPHS, rng.randint(1, 4))
    patterns = " ".join(readable).replace(":public1", ":public*")
    readable += [":public2"] * (":public1" in readable)
    queries = [(re.sub("@", lambda _: rng.choice(GRAPHS[:-1]), text), rng.random() < 0.5) for text in QUERIES]
    with random_store(rng) as system, closures_of(system, readable) as copy:
        with served(copy, tmp_path) as caller:
            wanted = list(observations(caller(ADMINISTRATOR), queries))
        with served(system, tmp_path, reader=(patterns, "")) as caller:
            for executor in ("sql", "index", "columns"):
                with forced(executor, may_leave=None):
                    assert list(observations(caller("reader"), queries)) == wanted
            for path, params in [("/contexts", {}), ("/status", {}), ("/store", {})]:
                text = caller("reader").get(path, **params).text
                assert not [graph for graph in GRAPHS[:-1] if graph not in readable and EX + graph[1:] in text]


UPDATES = [
    "INSERT DATA { GRAPH @ { :a owl:sameAs :b . :b a :A } }",
    "DELETE WHERE { GRAPH @ { ?s a ?c } }",
    "DELETE WHERE { GRAPH ?g { ?s owl:sameAs ?o } }",
    "INSERT { GRAPH @ { ?s :in ?g } } WHERE { GRAPH ?g { ?s a ?c } }",
    "COPY SILENT @ TO @",
    "ADD @ TO @",
    "MOVE @ TO @",
    "CLEAR NAMED",
    "DROP GRAPH @",
]


@pytest.mark.parametrize("seed", [n if n < 2 else pytest.param(n, marks=pytest.mark.slow) for n in range(SEEDS)])
def test_writing(tmp_path, seed, sql_or_usual):
    """A write changes only writable contexts, and its report has the change that the role can see."""
    rng = random.Random(seed)
    readable = rng.sample(GRAPHS[:-1], 3)
    writable = readable[: rng.randint(2, 3)]

    def state():
        lines = exported(system).splitlines()
        others = {line for line in lines if line.split()[-2][1:-1].replace(EX, ":") not in writable}
        status = role.get("/status").json()
        return others, status["asserted"], status["inferred"]

    with random_store(rng) as system, served(system, tmp_path, own=(" ".join(readable), " ".join(writable))) as caller:
        role, statuses = caller("own"), set()
        for text in [UPDATES[0].replace("@", writable[0]), *rng.sample(UPDATES, 7), "DROP GRAPH :other"]:
            others, asserted, inferred = state()
            response = role.update(re.sub("@", lambda _: rng.choice([*writable * 2, *GRAPHS[:-1]]), text))
            report = response.json() if response.is_success else {"added": 0, "removed": 0, "inferred": 0}
            assert state() == (others, asserted + report["added"] - report["removed"], inferred + report["inferred"])
            statuses.add(response.status_code)
        assert {200, 403} <= statuses <= {200, 403, 404, 422}
