"""With no executor forced, the queries that applications send run no statement, and the others say why they do."""

import pytest
from fastapi.testclient import TestClient

from executors import forced, statements
from indexes import index_of
from quadchase.server.app import create_app
from quadchase.server.policy import Policy
from support import EX, PREFIXES, rows, system_with

PEOPLE = """
:ann a :Person ; :name "Ann"@en ; :age 31 ; :knows :bob, :cy ; :born "1995-03-01"^^xsd:date .
:bob a :Person ; :name "Bob" ; :age 27 ; :knows :cy ; :home [ :town "Oslo" ] . :cy :name "Cy" .
"""
BOTH = f"{PEOPLE} :g {{ {PEOPLE} }}"
SCHEMA = ":Person rdfs:subClassOf :Agent . :knows rdfs:range :Person ."
EQUAL = " ".join(f":cy owl:sameAs :cy{number} ." for number in range(13))
UNION = ":S rdfs:subClassOf [ owl:unionOf (:A :B) ] . :A rdfs:subClassOf :C . :B rdfs:subClassOf :C . :x a :S ."
ANCESTORS = "RULE { GRAPH :tree { ?x :parent [ a :Human ] } } WHERE { GRAPH :tree { ?x a :Human } }"
# The data, the rules and the settings.
STORES = {
    "plain": (BOTH, "", {"regime": "none"}),
    "imports": (f"{BOTH} :onto {{ {SCHEMA} }}", "", {"imports": [EX + "onto"]}),
    "equal names": (f"{BOTH} {EQUAL} :g {{ {EQUAL} }}", "", {}),
    "invented nodes": (BOTH, "RULE { GRAPH :g { ?x :boss [ :of ?x ] } } WHERE { ?x a :Person }", {}),
    "endless": (f"{BOTH} :tree {{ :eve a :Human }}", ANCESTORS, {}),
    "owl-dl": (f"{BOTH} :gap {{ {UNION} }}", "", {"regime": "owl-dl"}),
}
FORMS = {
    "pattern": "SELECT ?o { :ann :knows ?o }",
    "any predicate": "SELECT * { :ann ?p ?o }",
    "join": "SELECT ?n { :ann :knows ?x . ?x a :Person ; :name ?n }",
    "GRAPH": "SELECT ?o { GRAPH :g { :ann :knows ?o } }",
    "GRAPH ?g": "SELECT * { GRAPH ?g { :ann :knows ?o } }",
    "FROM": "SELECT ?o FROM :g FROM :other { :ann :knows ?o }",
    "FROM NAMED": "SELECT * FROM NAMED :g { GRAPH ?g { :ann :knows ?o } }",
    "OPTIONAL": "SELECT * { ?x :name ?n OPTIONAL { ?x :age ?a FILTER (?a > 30) } }",
    "UNION": "SELECT ?v { { :ann :name ?v } UNION { :ann :age ?v } }",
    "MINUS": "SELECT ?x { ?x :name ?n MINUS { ?x :age 31 } }",
    "EXISTS": "SELECT ?x { ?x :name ?n FILTER EXISTS { ?x :knows :cy } }",
    "NOT EXISTS": "SELECT ?x { ?x :name ?n FILTER NOT EXISTS { ?x :age ?a } }",
    "VALUES": "SELECT * { VALUES ?x { :ann :nobody } ?x :age ?a }",
    "BIND": "SELECT * { ?x :age ?a BIND (CONCAT(STR(?a + 1), ' years') AS ?next) }",
    "filters on text": "SELECT ?x { ?x :name ?n FILTER (REGEX(?n, '^a', 'i') && LANGMATCHES(LANG(?n), 'en')) }",
    "filters on values": "SELECT ?x { ?x :age ?a ; :born ?b FILTER (?a IN (31, 5) && ?b < '2000-01-01'^^xsd:date) }",
    "cast": "SELECT (xsd:double(?a) / 2 AS ?half) { :ann :age ?a }",
    "sequence": "SELECT ?v { :cy ^:knows/(:name|:age) ?v }",
    "repetition": "SELECT * { :ann :knows+ ?x . ?x :knows* ?y . ?y :knows? ?z }",
    "negated path": "SELECT ?v { :ann !(:name|:age) ?v }",
    "aggregates": "SELECT (COUNT(*) AS ?n) (SUM(?a) AS ?s) (AVG(?a) AS ?m) (MAX(?a) AS ?t) { ?x :age ?a }",
    "GROUP BY": "SELECT ?x (COUNT(DISTINCT ?y) AS ?n) { ?x :knows ?y } GROUP BY ?x HAVING (COUNT(?y) > 1)",
    "subquery": "SELECT ?n { { SELECT ?x { ?x :age ?a } ORDER BY ?a LIMIT 1 } ?x :name ?n }",
    "a page": "SELECT DISTINCT ?x { ?x :age ?a } ORDER BY DESC(?a) OFFSET 1 LIMIT 1",
    "ASK": "ASK { :ann :knows :bob }",
    "CONSTRUCT": "CONSTRUCT { ?y :knownBy ?x } { ?x :knows ?y }",
    "DESCRIBE": "DESCRIBE :bob",
}
OPTIONS = [{}, {"infer": False}, {"union_default_graph": True}, {"answers": "chase"}]


@pytest.fixture(scope="module")
def stores():
    opened = {}

    def store(name):
        if name not in opened:
            data, rules, settings = STORES[name]
            opened[name] = system_with(data, rules, **settings)
            index_of(opened[name])
            opened[name].update(PREFIXES + "INSERT DATA { :dee :name 'Dee' }")
            if name in ("endless", "owl-dl"):  # The first query of a version finds what the index cannot answer.
                opened[name].query(PREFIXES + FORMS["any predicate"])
        return opened[name]

    yield store
    for system in opened.values():
        system.close()


def client(system):
    return TestClient(create_app(system._system, Policy()), "http://localhost:8000")


def in_sql(ask, forms=FORMS):
    """The forms for which a statement runs."""
    found = []
    for form in forms:
        with statements() as made:
            ask(FORMS[form])
        if made:
            found.append(form)
    return found


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("name", STORES)
def test_no_statement_from_python(stores, name, options):
    system = stores(name)

    def ask(query):
        assert system.query(PREFIXES + query, **options), query

    meets_the_gap = name == "owl-dl" and "union_default_graph" in options
    assert in_sql(ask) == (["any predicate", "negated path"] if meets_the_gap else [])


@pytest.mark.parametrize("name", STORES)
def test_no_statement_over_http(stores, name):
    with client(stores(name)) as http:

        def ask(query):
            assert http.get("/sparql", params={"query": PREFIXES + query}).status_code == 200, query

        assert in_sql(ask) == []


def test_the_count_of_statements_sees_sql(stores):
    system = stores("plain")
    with forced("sql"):
        assert in_sql(lambda query: system.query(PREFIXES + query), ["ASK", "pattern"]) == ["ASK", "pattern"]


@pytest.mark.parametrize(
    ("path", "parameters", "accept"),
    [
        *[
            ("/sparql", {"query": PREFIXES + FORMS["join"], "infer": "false", "default-graph-uri": EX + "g"}, accept)
            for accept in ("text/csv", "text/tab-separated-values", "application/sparql-results+xml")
        ],
        *[
            ("/sparql", {"query": PREFIXES + FORMS["DESCRIBE"]}, accept)
            for accept in ("application/n-quads", "application/rdf+xml", "application/ld+json")
        ],
        ("/store", {"graph": EX + "g"}, "text/turtle"),
        ("/about", {"term": f"<{EX}bob>"}, "*/*"),
    ],
)
def test_no_statement_for_other_formats_and_routes(stores, path, parameters, accept):
    with client(stores("imports")) as http, statements() as made:
        assert "Bob" in http.get(path, params=parameters, headers={"Accept": accept}).raise_for_status().text
    assert not made


LARGE = " . ".join(f"?s{number} ?p{number} ?o{number}" for number in range(5))
LEFT_TO_SQL = [
    ("plain", "SELECT (isBlank(BNODE()) AS ?b) {}", "only SQL has the function BNODE"),
    ("plain", f"SELECT ({'9' * 2000} + 1 AS ?n) {{}}", "a number, a date or a duration is very long"),
    ("plain", f"SELECT (COUNT(DISTINCT *) AS ?n) {{ {LARGE} }}", "the work is too large for the index"),
    (
        "plain",
        "ASK { ?x :age ?a FILTER EXISTS { ?x :name ?n MINUS { ?y :age ?a } } }",
        "a MINUS stands inside an EXISTS",
    ),
    (
        "plain",
        "SELECT * { GRAPH ?g { SELECT ?a { ?x :age ?a } ORDER BY ?a LIMIT 1 } }",
        "an ordered subquery runs in many graphs",
    ),
    ("invented nodes", "ASK { GRAPH qc:origins { ?s ?p ?o } }", "the query reads qc:origins"),
    ("endless", "ASK { GRAPH :tree { :eve :parent/:parent ?x } }", "the query meets the nodes of an endless chase"),
    ("owl-dl", "SELECT ?x { GRAPH :gap { ?x a :C } }", "it needs facts or findings that the index lacks"),
]


@pytest.mark.parametrize(("name", "query", "reason"), LEFT_TO_SQL, ids=[reason for *_, reason in LEFT_TO_SQL])
def test_what_goes_to_sql_says_why(stores, name, query, reason):
    system = stores(name)
    assert system.query(PREFIXES + query)
    plan = system.plan(PREFIXES + query)
    assert (plan["executor"], plan["reason"], plan["rows"]) == ("sql", reason, 1)


def test_a_large_query_does_not_take_the_small_ones_of_its_shape_to_sql():
    query = "SELECT (COUNT(*) AS ?n) {{ {0} :p ?a, ?b, ?c FILTER (!sameTerm(?a, ?b) && !sameTerm(?b, ?c)) }}"
    with system_with(f":few :p 1, 2 . :many :p {', '.join(map(str, range(1, 61)))} .", regime="none") as system:
        for _ in range(2):
            with statements() as made:
                assert rows(system, query.format(":many")) == [(str(60 * 59 * 59),)]
            assert made
        with statements() as made:
            assert rows(system, query.format(":few")) == [("2",)]
        assert not made
