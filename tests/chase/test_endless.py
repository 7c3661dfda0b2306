"""Queries, writes, restarts and proofs where the chase never ends."""

import io
import threading
from itertools import pairwise

import pytest

from proof_checker import rules_in
from quadchase import QuadSystem
from support import EX, PREFIXES, ask, closure, column, refusal, rows, system_with

PEOPLE = ':ann a :Person ; :name "Ann" ; :parent :eve . :bob a :Person . :rex :name "Rex" . '
PARENTS = "RULE :parent { ?x :parent [ a :Person ] } WHERE { ?x a :Person } "
# A family name passes up the line, which makes these guarded and not Ward+.
NAMES = "RULE :up { ?y a :Smith } WHERE { ?x a :Smith ; :parent ?y } "
DOWN = "RULE :down { ?x a :Heir } WHERE { ?x :parent ?y . ?y :parent ?z . ?z a :Smith } "
METHODS = {"parsimonious chase": PARENTS, "blocked tree": PARENTS + NAMES + DOWN}
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
pytestmark = pytest.mark.filterwarnings("ignore:this is a lower bound")


@pytest.fixture(scope="module", params=METHODS)
def family(request):
    with system_with(PEOPLE + ":ann a :Smith .", METHODS[request.param]) as system:
        assert system.status().method == request.param
        yield system


def holding(system):
    return {one.name for one in system.status().classes if one.holds}


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("SELECT ?x { ?x :parent/:parent/:parent [] }", "ann bob"),
        ("SELECT ?x { { ?x :parent [ :parent [] ] } UNION { ?x :name ?n } FILTER (?x != :bob) }", "ann ann rex"),
        ("SELECT ?x { ?x :name ?n FILTER NOT EXISTS { ?x :parent [ :parent [ a :Person ] ] } }", "rex"),
        ("SELECT ?n { ?x :name ?n MINUS { ?x :parent/:parent ?g } }", "Rex"),
        ("SELECT ?x { ?x :parent ?p FILTER EXISTS { ?p :parent [ :parent [] ] } }", "ann bob"),
        ("SELECT ?p { :ann a :Person OPTIONAL { :ann :parent ?p } }", "eve"),
        ("SELECT (COUNT(*) AS ?n) { ?x a :Person }", "2"),
        ("SELECT (COUNT(DISTINCT ?x) AS ?n) { ?x :parent [ :parent [] ] }", "2"),
        ("SELECT (COUNT(*) AS ?n) { SELECT DISTINCT ?x { ?x :parent [ :parent [] ] } }", "2"),
        ("SELECT ?x { ?x :parent/:parent [] } ORDER BY DESC(?x) LIMIT 1", "bob"),
        ("SELECT ?x { ?x a/rdfs:subClassOf* :Person }", "ann bob"),
        ("SELECT ?x { ?x :parent/:parent/^:parent/^:parent :bob }", "bob"),
        ("SELECT ?x { ?x (:parent/:parent/:parent|:none) [] }", "ann bob"),
        ("SELECT ?x { ?x :parent+ :eve }", "ann"),
        ("SELECT ?x { :ann :parent* ?x }", "ann eve"),
        ("SELECT ?x { :eve ^:parent+ ?x }", "ann"),
        ("SELECT ?n { :ann :parent*/:name ?n }", "Ann"),
        ("SELECT ?n { :ann :parent* ?y . ?y :name ?n }", "Ann"),
        ("SELECT ?x { ?x :name ?n FILTER NOT EXISTS { ?x :parent+ :eve } }", "rex"),
        ("SELECT (COUNT(*) AS ?n) { ?x :parent+ :eve }", "1"),
    ],
)
def test_complete_answers(family, query, wanted):
    assert (column(family, query), family.query(PREFIXES + query).answers) == (wanted.split(), "complete")


@pytest.mark.parametrize(
    ("query", "options"),
    [
        ("SELECT ?x { ?x (:parent|^:parent)+ :eve }", {}),
        ("SELECT ?x ?n { ?x :parent+ [ a :Person ] OPTIONAL { ?x :name ?n } }", {}),
        ("SELECT * { :bob :parent ?p . ?p :parent ?g }", {"answers": "chase"}),
        ("CONSTRUCT WHERE { ?x :parent ?p }", {}),
        ("DESCRIBE :bob", {}),
        ("SELECT DISTINCT ?r { GRAPH qc:origins { [] qc:originRule ?r } }", {}),
    ],
)
def test_lower_bounds_are_marked(family, query, options):
    result = family.query(PREFIXES + query, **options)
    assert (result.answers, bool(result)) == ("lower-bound", True)


def test_what_shows_no_invented_node_is_complete(family):
    result = family.query(PREFIXES + "CONSTRUCT { ?x a :Grandchild } WHERE { ?x :name ?n ; :parent [ :parent [] ] }")
    assert (result.answers, len(list(result))) == ("complete", 1)
    assert family.query("SELECT * { ?s ?p ?o }", infer=False, answers="chase").answers == "complete"


@pytest.mark.parametrize(
    ("query", "options", "words"),
    [
        ("ASK { ?x :parent ?p FILTER NOT EXISTS { ?p :parent [] } }", {}, "EXISTS cannot be decided for ?p"),
        ("SELECT ?x { ?x :parent ?p MINUS { ?p a :Person } }", {}, "MINUS cannot be decided for ?p"),
        ("SELECT ?x { ?x :parent ?p OPTIONAL { ?p :parent ?g } }", {}, "OPTIONAL cannot be decided for ?p"),
        ("ASK { ?x :parent ?p FILTER EXISTS { FILTER NOT EXISTS { ?p :parent [] } } }", {}, "?p"),
        ("SELECT (COUNT(?x) AS ?n) { ?x :name ?name . [] a :Person }", {}, "COUNT"),
        ("SELECT (COUNT(DISTINCT ?x) AS ?n) { ?x a :Person }", {"answers": "chase"}, "grouped"),
        ("SELECT ?x { ?x :name ?n FILTER NOT EXISTS { ?x :parent+ [] } }", {}, "any number"),
        ("SELECT ?x { ?x :parent+ ?y } ORDER BY ?x LIMIT 1", {}, "paged"),
    ],
)
def test_other_queries_are_refused(family, query, options, words):
    error = refusal(lambda: family.query(PREFIXES + query, **options))
    assert (error.code, words in error.detail) == ("unsupported", True)


def test_deep_queries_leave_no_trace(family):
    before, found = (closure(family), family.status()), []
    deep = "SELECT ?x { ?x :parent/:parent/:parent/:parent [] }"
    threads = [threading.Thread(target=lambda: found.append(column(family, deep))) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (found, closure(family), family.status()) == ([["ann", "bob"]] * 3, *before)


def test_listings_without_a_mark_warn(family):
    with pytest.warns(UserWarning, match="lower bound"):
        family.export(io.BytesIO(), infer=True)
    with pytest.warns(UserWarning, match="lower bound"):
        assert len(list(family.dataset.triples((None, None, None)))) > 5


def test_every_stored_quad_has_a_proof(family):
    lines = sorted(closure(family))
    assert any("_:" in line for line in lines)
    assert all("asserted" in rules_in(family.explain(line)) for line in lines[::2])


@pytest.mark.slow
def test_a_proof_reaches_below_the_blocked_bags():
    system = system_with(":bob a :Person, :Smith . :Heir owl:disjointWith :Smith .", METHODS["blocked tree"])
    used = rules_in(system.explain(f"<{EX}bob> {TYPE} <{EX}Heir>"))
    assert {EX + "down", EX + "up", EX + "parent", "asserted"} == set(used)
    assert all(EX + "down" in rules_in(system.explain_clash("", n)) for n in range(len(system.contexts()[0].clashes)))


@pytest.mark.parametrize("rules", METHODS.values(), ids=METHODS)
def test_writes_and_restarts(rules, tmp_path):
    deep = "SELECT ?x { ?x :parent/:parent/:parent [] }"
    with system_with(PEOPLE, rules, store=tmp_path / "s") as system:
        system.update(PREFIXES + "INSERT DATA { :cy a :Person } ; DELETE DATA { :bob a :Person }")
        system.update(PREFIXES + "INSERT { ?x a :Old } WHERE { ?x :parent/:parent/:parent [] }")
        assert (
            refusal(lambda: system.update(PREFIXES + "INSERT { ?x a :Old } WHERE { ?x :parent+ [] }")).code
            == "unsupported"
        )
        system.backup(tmp_path / "copy")
    for name in ("s", "copy"):
        with QuadSystem(tmp_path / name) as system:
            assert column(system, deep) == column(system, "SELECT ?x { ?x a :Old }", infer=False) == ["ann", "cy"]
            system.update(PREFIXES + "INSERT DATA { :dee a :Person }")
            assert column(system, deep) == ["ann", "cy", "dee"]
            assert refusal(lambda: system.close() or QuadSystem(tmp_path / name, termination="safe")).code == "unsafe"  # noqa: B023
    with QuadSystem(tmp_path / "s") as system:
        system.update(PREFIXES + "DELETE WHERE { ?x a :Person }")
        assert (system.status().method, system.status().invented, column(system, deep)) == ("chase", 0, [])


def test_the_method_follows_the_axioms():
    system = system_with(PEOPLE + ":ann a :Smiths .", PARENTS)
    assert {"linear", "guarded", "shy", "warded"} <= holding(system)
    system.update(PREFIXES + "INSERT DATA { :Person owl:disjointWith :Dog . :Person rdfs:subClassOf :Animal }")
    assert system.status().method == "parsimonious chase"
    system.update(PREFIXES + "INSERT DATA { :Animal owl:disjointWith :Person }")
    assert (system.status().rule_class, system.status().method) == ("warded", "dyadic decomposition")
    system.update(PREFIXES + "INSERT DATA { :Smiths owl:onProperty :parent ; owl:allValuesFrom :Smiths }")
    assert (system.status().rule_class, system.status().method) == ("guarded", "blocked tree")
    assert column(system, "SELECT ?x { ?x :parent/:parent/:parent [ a :Smiths, :Animal ] }") == ["ann"]


@pytest.mark.parametrize(
    ("data", "rule", "words"),
    [
        (":parent a owl:TransitiveProperty", "", '":parent is transitive" in the default graph'),
        (":parent rdfs:subPropertyOf :above . :above a owl:TransitiveProperty", "", "above"),
        (":parent a owl:FunctionalProperty", "", ":parent is functional"),
        ("", "RULE { ?y owl:sameAs _:z } WHERE { ?x :parent ?y }", "stands in an equality"),
        (":parent rdfs:subPropertyOf rdfs:subClassOf", "", "stands in an axiom"),
        ("", "RULE { :a a ?y } WHERE { ?x :parent ?y }", "a class or a property"),
        (
            "",
            "RULE :far { ?x :far ?z } WHERE { ?x :parent ?y . ?y :parent ?z }",
            "far> at line 1 of 'more' has no pattern that holds all of",
        ),
    ],
)
def test_a_write_out_of_every_class_is_refused_whole(data, rule, words):
    system = system_with(PEOPLE, PARENTS)
    before = closure(system), system.status()
    error = refusal(
        lambda: system.put_rules("more", PREFIXES + rule) if rule else system.load_data(PREFIXES + data + ".")
    )
    assert (error.code, words in error.detail, all(error.extra["faults"].values())) == ("unsafe", True, True)
    assert (closure(system), system.status()) == before


def test_axioms_that_no_invented_node_meets_do_no_harm():
    data = ":in a owl:TransitiveProperty . :a :in :b . :b :in :c . :ann owl:sameAs :anne . :Person owl:sameAs :Human ."
    system = system_with(PEOPLE + data, PARENTS)
    assert {"shy", "weakly guarded"} <= holding(system)
    assert "guarded" not in holding(system)
    assert column(system, "SELECT ?x { ?x :parent/:parent [ a :Human ] }") == ["ann", "anne", "bob"]


@pytest.mark.parametrize("rules", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize(
    "options",
    [
        {"regime": "none"},
        {"regime": "rdfs"},
        {"regime": "owl-rl"},
        {"tautologies": True},
        {"regime": "owl-rl", "tautologies": True},
    ],
)
def test_every_regime(options, rules):
    system = system_with(PEOPLE + ":parent rdfs:range :Elder .", rules, **options)
    wanted = ["ann", "bob"] * (options.get("regime") != "none")
    assert column(system, "SELECT ?x { ?x :parent/:parent/:parent [ a :Elder ] }") == wanted
    assert not ask(system, "?x :parent ?x")


@pytest.mark.slow
def test_lists_and_imports_and_variable_contexts():
    ontology = ":onto { :Sage owl:intersectionOf (:Person :Elder :Wise) . :parent rdfs:range :Elder, :Wise }"
    rules = """RULE { GRAPH ?g { ?x :parent [ a :Person ] } } WHERE { GRAPH ?g { ?x a :Person } :meta :grows ?g }
               RULE { GRAPH :all { ?s ?p ?o } } WHERE { GRAPH :one { ?s ?p ?o } }"""
    data = ":one { :ann a :Person } :two { :bob a :Person } :three { :cy a :Person } :meta :grows :one, :two ."
    system = system_with(ontology + data, rules, regime="owl-rl", imports=[EX + "onto"])
    found = rows(system, "SELECT ?g ?x { GRAPH ?g { ?x :parent/:parent/:parent [ a :Sage ] } }")
    assert sorted(found) == [("all", "ann"), ("one", "ann"), ("two", "bob")]


def test_a_clash_deep_in_the_chase_is_found():
    rules = "".join(f"RULE {{ ?x :next [ a :S{n + 1} ] }} WHERE {{ ?x a :S{n} }}" for n in range(4)) + PARENTS
    data = PEOPLE + ":a a :S0 . :S4 rdfs:subClassOf :Odd . :next rdfs:range :Even . :Odd owl:disjointWith :Even ."
    assert not system_with(data, rules).status().consistent
    assert refusal(lambda: system_with(data, rules, on_clash="reject")).code == "inconsistent"


def test_a_query_that_needs_too_much_is_refused():
    rules = PARENTS + "RULE { ?x :parent [ a :Person, :Mother ] } WHERE { ?x a :Person }"
    system = system_with(PEOPLE, rules, max_derived=300)
    assert refusal(lambda: rows(system, f"SELECT ?x {{ ?x {'/'.join([':parent'] * 9)} [] }}")).code == "limit"


def test_marte_example_2_2_stops_at_the_first_repeat():
    system = system_with(":a a :P .", "RULE { ?x :q [] } WHERE { ?x a :P } RULE { ?y a :P } WHERE { ?x :q ?y }")
    assert (system.status().invented, system.status().rule_class) == (2, "shy")


def test_thomazo_example_1_tells_bags_apart_by_what_lies_above():
    rules = "RULE { ?y :r [] } WHERE { ?x :r ?y } RULE { ?z a :F } WHERE { ?x :r ?y ; a :P . ?y :r ?z }"
    system = system_with(":a :r :b . :c :r :d . :d a :P .", rules)
    assert system.status().rule_class == "frontier-one"
    assert column(system, "SELECT ?x { ?x :r/:r [ a :F ] }") == ["d"]


def test_a_trigger_that_only_a_blocked_child_allows():
    rules = PARENTS + NAMES + "RULE { ?x :will [ a :Will ] } WHERE { ?x :parent ?y . ?y a :Smith }"
    system = system_with(PEOPLE + ":ann a :Smith .", rules)
    assert column(system, "SELECT ?x { ?x :parent/:parent/:parent/:will [] }") == ["ann"]


def line(start, length, end):
    names = [start, *(f"?v{number}" for number in range(1, length)), end]
    return "".join(f"{child} :parent {parent} . " for child, parent in pairwise(names))


def test_a_body_that_needs_several_resumptions():
    system = system_with(PEOPLE, f"{PARENTS} RULE {{ ?x a :Old }} WHERE {{ ?x :name ?n . {line('?x', 5, '?z')} }}")
    assert (system.status().method, column(system, "SELECT ?x { ?x a :Old }")) == ("dyadic decomposition", ["ann"])


@pytest.mark.slow
def test_a_body_that_spans_many_blocked_bags():
    rules = f"""RULE {{ ?z a :Smith }} WHERE {{ ?x a :Smith . {line("?x", 3, "?z")} }}
                RULE {{ ?x a :Heir }} WHERE {{ {line("?x", 6, "?z")} ?z a :Smith }}"""
    system = system_with(":ann a :Person, :Smith . :bob a :Person .", PARENTS + rules)
    assert (system.status().method, column(system, "SELECT ?x { ?x a :Heir }")) == ("blocked tree", ["ann"])


def test_the_classes_of_finite_systems():
    assert system_with(PEOPLE).status().rule_class == "horn"
    acyclic = system_with(PEOPLE, "RULE { GRAPH :out { ?x :id [] } } WHERE { ?x a :Person }")
    assert (acyclic.status().rule_class, {"context-acyclic", "weakly acyclic"} <= holding(acyclic)) == ("safe", True)
    idle = system_with(":parent rdfs:range :Person .", "RULE :parent { ?x :parent [] } WHERE { ?x a :Person }")
    (reason,) = (one.reason for one in idle.status().classes if one.name == "weakly acyclic")
    assert 'a node that can come back as its ?x, through the axiom ":parent rdfs:range :Person"' in reason
