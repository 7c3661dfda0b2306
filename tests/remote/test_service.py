"""SERVICE gives what the same patterns give in one store, and sends its bindings in batches."""

import random
from collections import Counter

import pyoxigraph as ox
import pytest

from quadchase import QuadSystem
from support import EX, PREFIXES, column, exported, refusal, rows, system_with

HERE = ":a :p :b, :c ; :n 1 . :b :p :c ; :n 2 . :c :n 3 . [] :p :a . :g { :a :r :c . :d :r :b }"
THERE = ':a :q :b . :b :q :a, :c ; :m 2 ; :t "x\\"\\n"@en . :c :m 1, 3 . :z :q :a'
QUERIES = [
    "SELECT * { @{ ?x :q ?y } }",
    "SELECT * { ?x :p ?y @{ ?y :q ?z } }",
    "SELECT * { @{ ?y :q ?z } ?x :p ?y }",
    "SELECT * { ?x :n ?n . ?u :p ?v @{ ?y :m ?n . ?v :q ?w } }",
    "SELECT * { ?x :p ?y OPTIONAL { @{ ?y :q ?z } FILTER (?z != ?x) } }",
    "SELECT * { ?x :n ?n OPTIONAL { ?x :p ?y } @{ ?y :q ?z } }",
    "SELECT * { ?x :n ?n @{ ?y :m ?m OPTIONAL { ?y :q ?x } } }",
    "SELECT * { ?z :n ?n { ?x :p ?y OPTIONAL { @{ ?y :q ?z } } } }",
    "SELECT * { ?x :p ?y MINUS { @{ ?y :q :c } } }",
    "SELECT * { ?x :n ?n FILTER NOT EXISTS { @{ ?x :q ?z } } }",
    "SELECT ?x (EXISTS { @{ ?x :m 3 } } AS ?e) { ?x :n ?n }",
    "SELECT * { ?x :n ?n BIND (EXISTS { @{ ?y :m ?n } FILTER (?y != ?x) } AS ?e) }",
    "SELECT * { ?x :n ?n FILTER EXISTS { { ?y :n ?m FILTER (?y = ?x) } @{ ?y :m ?z } } }",
    "SELECT * { ?x :n ?n FILTER NOT EXISTS { BIND (COALESCE(?x, :none) AS ?y) @{ ?y :m ?z } } }",
    "SELECT * { ?x :n ?n FILTER EXISTS { { ?y :n ?m FILTER NOT EXISTS { ?x :p ?y } } @{ ?y :m 1 } } }",
    "SELECT * { ?x :n ?n { @{ ?x :q ?z } FILTER (!BOUND(?n)) } }",
    "SELECT * { ?x :n ?n @{ ?x :q ?z FILTER (!BOUND(?n)) } FILTER (?n > 1) }",
    "SELECT * { ?x :n ?n { SELECT (COUNT(*) AS ?c) { @{ ?x :q ?z } } } }",
    "SELECT * { ?x :n ?n @{ SELECT ?x { ?x :q ?z } ORDER BY DESC(?x) LIMIT 2 } }",
    "SELECT * { ?x :n ?n @{ { ?x :q ?z } UNION { ?z :m ?n } } }",
    "SELECT * { ?x :p ?y { @{ ?y :q ?z } } UNION { ?y :n ?z } }",
    "SELECT * { @{ ?x :q ?y } ?y :n ?n @{ ?z :m ?n } }",
    "SELECT * { GRAPH ?g { ?x :r ?y @{ ?y :m ?m } } }",
    "SELECT * { @{ ?x :t ?t } @{ ?y :t ?t } }",
    "SELECT * { @{ ?x :q ?y } } VALUES ?x { :b :b :none UNDEF }",
    "SELECT * { ?x :p :c @{ :a :q [] } }",
    "SELECT * { ?x :none ?y @{ ?y :q ?z } }",
    "SELECT * { ?x :p ?y FILTER (RAND() < 2) @{ ?y :q+ ?z # a comment }\n } }",
]


@pytest.mark.parametrize("format", [ox.QueryResultsFormat.JSON, ox.QueryResultsFormat.XML], ids=str)
def test_as_in_one_store(remote, sql_or_usual, format):
    url = remote.endpoint("/sparql", THERE, format)
    with system_with(f"{HERE} :there {{ {THERE} }}", regime="none", allow_fetch=remote.url) as system:
        for query in QUERIES:
            wanted = rows(system, query.replace("@", "GRAPH :there "))
            assert Counter(rows(system, query.replace("@", f"SERVICE <{url}> "))) == Counter(wanted), query


@pytest.mark.parametrize("seed", range(4))
def test_random_patterns(remote, seed):
    rng = random.Random(seed)

    def triple(predicates):
        return f"{rng.choice(['?x', '?y', '?z', ':a'])} {rng.choice(predicates)} {rng.choice(['?x', '?y', '?z'])} ."

    def group(depth):
        parts = []
        for _ in range(rng.randint(1, 3)):
            kinds = ["here", "there", "there"] + ["OPTIONAL", "MINUS", "FILTER NOT EXISTS", "UNION", "", "test"] * depth
            match rng.choice(kinds):
                case "here":
                    parts.append(triple([":p", ":r"]))
                case "there":
                    parts.append(f"@{{ {triple([':q'])} }}")
                case "UNION":
                    parts.append(f"{group(depth - 1)} UNION {group(depth - 1)}")
                case "test":
                    parts.append(
                        rng.choice(
                            ["FILTER (?x != :b)", "FILTER (?x != ?z)", "FILTER (!BOUND(?y))", "VALUES ?z { :a :c }"]
                        )
                    )
                case word:
                    parts.append(f"{word} {group(depth - 1)}")
        return f"{{ {' '.join(parts)} }}"

    url = remote.endpoint("/sparql", THERE)
    with system_with(f"{HERE} :a :r :a . :there {{ {THERE} }}", regime="none", allow_fetch=url) as system:
        for query in (f"SELECT ?x ?y ?z {group(2)}" for _ in range(25)):
            wanted = rows(system, query.replace("@", "GRAPH :there "))
            assert Counter(rows(system, query.replace("@", f"SERVICE <{url}> "))) == Counter(wanted), query


def test_bindings_go_in_batches(remote):
    url = remote.endpoint("/sparql", " ".join(f":s{n} :q {n} ." for n in range(0, 3000, 2)))
    with system_with(" ".join(f":s{n} :p 1, 2 ." for n in range(1200)), allow_fetch=url) as system:
        assert len(rows(system, f"SELECT * {{ ?s :p ?o SERVICE <{url}> {{ ?s :q ?n }} }}")) == 1200
        assert [seen.query.count(f"<{EX}s") for seen in remote.seen] == [500, 500, 200]
        found = rows(
            system,
            f"SELECT * {{ {{ SELECT ?s {{ ?s :p 1 }} LIMIT 3 }} OPTIONAL {{ SERVICE <{url}> {{ ?s :q ?n }} }} }}",
        )
        assert len(found) == remote.seen[-1].query.count(f"<{EX}s") == 3
        assert "rdfs" not in remote.seen[-1].query


def test_blank_nodes_of_an_endpoint(remote):
    url = remote.endpoint("/sparql", " ".join(f":s{n} :q _:same ." for n in range(600)))
    with system_with(" ".join(f":s{n} :p _:same ." for n in range(600)), allow_fetch=url) as system:
        service = f"SERVICE <{url}> {{ ?s :q ?b }}"
        assert rows(system, f"SELECT (COUNT(*) AS ?all) (COUNT(DISTINCT ?b) AS ?n) {{ ?s :p ?o {service} }}") == [
            ("600", "1")
        ]
        assert rows(system, f"SELECT * {{ ?s :p ?b {service} }}") == []


def test_a_variable_endpoint(remote):
    one, two = remote.endpoint("/1", ":a :q 1 . :b :q 2"), remote.endpoint("/2", ":a :q 3 . :b :q 4")
    data = f":a :at <{one}>, <{two}> . :b :at <{two}> . :c :at <{remote.url}/gone> . :d :at 'text' ."
    with system_with(data, allow_fetch=remote.url) as system:
        good = "FILTER (?x IN (:a, :b))"
        assert column(system, f"SELECT ?n {{ ?x :at ?e SERVICE ?e {{ ?x :q ?n }} {good} }}") == ["1", "3", "4"]
        assert sorted(seen.path for seen in remote.seen) == ["/1", "/2"]
        assert column(system, f"SELECT ?n {{ SERVICE ?e {{ ?x :q ?n }} ?x :at ?e {good} }}") == ["1", "3", "4"]
        result = system.query(PREFIXES + "SELECT ?n { ?x :at ?e SERVICE SILENT ?e { ?x :q ?n } }")
        assert (len(result), len(result.hints)) == (5, 2) and "/gone> answered with the status 404" in str(result.hints)
        assert refusal(system.query, PREFIXES + "ASK { ?x :at ?e SERVICE ?e { ?x :q ?n } }").code in (
            "remote",
            "forbidden",
        )
        for unbound in ("", "?x :at ?at OPTIONAL { ?x :none ?e }"):
            error = refusal(system.query, f"{PREFIXES}\nASK {{ {unbound} SERVICE ?e {{ ?x :q ?n }} }}")
            assert (error.code, error.line) == ("unsupported", 2) and "?e" in error.detail


def test_the_endpoint_judges_its_own_functions(remote):
    url = remote.fixed("/sparql", '{"head": {"vars": ["x"]}, "results": {"bindings": [{}]}}')
    with QuadSystem(allow_fetch=url) as system:
        assert len(system.query(f"BASE <{EX}> SELECT * {{ SERVICE <{url}> {{ BIND (<own>(1) AS ?x) }} }}")) == 1
        assert remote.seen[0].query.startswith(f"BASE <{EX}>")
        inside = f"ASK {{ BIND (1 AS ?n) FILTER EXISTS {{ SERVICE <{url}> {{ ?s ?p ?o FILTER (?o > ?n) }} }} }}"
        assert "uses ?n from outside" in refusal(system.query, inside).detail
        assert refusal(system.put_rules, "r", f"RULE {{ }} WHERE {{ SERVICE <{url}> {{ }} }}").code == "unsupported"
        assert refusal(system.dataset.query, f"ASK {{ SERVICE <{url}> {{ }} }}").code == "unsupported"
        assert refusal(system.dataset.update, f"LOAD <{url}>").code == "unsupported"


@pytest.mark.parametrize("mark", [{"Quadchase_Answers": "lower-bound"}, {"X_SPARQL_MaxRows": "4"}])
def test_a_lower_bound_does_not_pass_for_complete(remote, mark):
    service = f"SERVICE <{remote.endpoint('/sparql', THERE, **mark)}> {{ ?x :q ?z }}"
    with system_with(HERE, allow_fetch=remote.url) as system:
        result = system.query(PREFIXES + f"SELECT * {{ ?x :p ?y {service} }}")
        assert result.answers == "lower-bound" and remote.url in result.reason
        asked = [system.query(PREFIXES + f"ASK {{ {service} FILTER (?z = {z}) }}").answers for z in (":a", ":none")]
        assert asked == ["complete", "lower-bound"]
        for query in (
            f"SELECT (COUNT(*) AS ?n) {{ {service} }}",
            f"SELECT * {{ ?x :p ?y OPTIONAL {{ {service} }} }}",
            f"SELECT * {{ ?x :p ?y FILTER NOT EXISTS {{ {service} }} }}",
            f"SELECT * {{ {service} }} ORDER BY ?z LIMIT 1",
        ):
            assert "could be wrong" in refusal(system.query, PREFIXES + query).detail
        assert refusal(system.update, PREFIXES + f"INSERT {{ ?x :q ?z }} WHERE {{ {service} }}").code == "unsupported"


def test_with_reasoning(remote):
    service = f"SERVICE <{remote.endpoint('/sparql', THERE)}> {{ ?x :m ?m }}"
    data = ":Cat rdfs:subClassOf :Pet . :Dog rdfs:subClassOf :Pet . :b owl:sameAs :tom . :tom a :Cat . "
    data += ":c a [ owl:unionOf (:Cat :Dog) ] ."
    for regime, wanted in (("horst", ["2"]), ("owl-dl", ["1", "2", "3"])):
        with system_with(data, regime=regime, allow_fetch=remote.url) as system:
            assert column(system, f"SELECT ?m {{ ?x a :Pet {service} }}") == wanted
    rules = "RULE { ?x :parent [ a :Person ] } WHERE { ?x a :Person }"
    with system_with(":b a :Person .", rules, allow_fetch=remote.url) as system:
        assert column(system, f"SELECT DISTINCT ?m {{ ?x :parent/:parent/:parent [] {service} }}") == ["2"]


def test_in_an_update(remote, sql_or_usual):
    url = remote.endpoint("/sparql", THERE + " . :a :m []")
    with system_with(":q rdfs:range :Found .", allow_fetch=url) as system:
        report = system.update(
            PREFIXES + "INSERT DATA { :a :wanted true } ; "
            f"INSERT {{ ?x :q ?y ; :m ?m }} WHERE {{ ?x :wanted true SERVICE <{url}> {{ ?x :q ?y ; :m ?m }} }} ; "
            f"INSERT {{ ?x :q ?y }} WHERE {{ ?x a :Found SERVICE <{url}> {{ ?x :q ?y }} }}"
        )
        assert (report.added, len(remote.seen)) == (5, 2)
        before = exported(system)
        failing = f"DROP ALL ; INSERT {{ ?s ?p ?o }} WHERE {{ SERVICE <{url}/gone> {{ ?s ?p ?o }} }}"
        assert (refusal(system.update, failing).code, exported(system)) == ("remote", before)


def test_an_update_sends_terms_that_it_has_just_added(remote, sql_or_usual):
    url = remote.endpoint("/sparql", THERE)
    with QuadSystem(allow_fetch=url) as system:
        insert = f"INSERT {{ ?x :q ?y }} WHERE {{ ?x a :New SERVICE <{url}> {{ ?x :q ?y }} }}"
        assert system.update(PREFIXES + f"INSERT DATA {{ :a a :New . :b a :New . :c a :New }} ; {insert}").added == 6


@pytest.mark.parametrize(
    "reply",
    [
        '{"results": {"bindings": [{"b": {"type": "bnode", "value": "nodeID://b1"}, "t": {"type": "literal", '
        '"value": " a", "xml:lang": "en-GB"}, "n": {"type": "typed-literal", "value": "01", "datatype": "x:n"}}]}}',
        '<sparql xmlns="http://www.w3.org/2005/sparql-results#"><head/><results><result><binding name="b"><bnode>'
        'nodeID://b1</bnode></binding><binding name="t"><literal xml:lang="en-GB"> a</literal></binding>'
        '<binding name="n"><literal datatype="x:n">01</literal></binding></result></results></sparql>',
    ],
    ids=["json", "xml"],
)
def test_terms_come_as_they_are(remote, reply):
    url = remote.fixed("/sparql", reply)
    with QuadSystem(allow_fetch=url) as system:
        ((blank, *others),) = system.query(f"SELECT ?b ?t ?n {{ SERVICE <{url}> {{ ?b ?t ?n }} }}").texts()
    assert blank.startswith("_:r") and others == ['" a"@en-gb', '"01"^^<x:n>']


def test_an_update_holds_no_lock_and_sees_what_was_written_meanwhile(remote):
    url = remote.endpoint("/sparql", THERE)
    answer, others = remote.routes["/sparql"], [":b"]

    def after_a_write(request):
        if others:
            system.update(PREFIXES + f"INSERT DATA {{ {others.pop()} :wanted true }}", timeout=20)
        answer(request)

    remote.route("/sparql", after_a_write)
    with system_with(":a :wanted true .", allow_fetch=url) as system:
        update = PREFIXES + f"INSERT {{ ?x :q ?y }} WHERE {{ ?x :wanted true SERVICE <{url}> {{ ?x :q ?y }} }}"
        assert system.update(update).added == 3
        others += [f":other{n}" for n in range(20)]
        assert refusal(system.update, update).code == "conflict"
