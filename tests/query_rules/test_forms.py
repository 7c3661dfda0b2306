"""What each form of a body means, and what a write does to its conclusions."""

import pytest

from quadchase import QuadchaseError, QuadSystem
from quadchase.query_rules import evaluation
from quadchase.system.api import Deadline
from quadchase.terms import QC
from support import EX, PREFIXES, ask, closure, column, rows, system_with

PEOPLE = """:g { :ann a :Person ; :age 30 ; :knows :bob, :cat . :bob a :Person ; :age 7 ; :knows :cat .
:cat a :Animal ; :age "old" . :Person rdfs:subClassOf :Animal . }"""
LONELY = "RULE { GRAPH :out { ?x a :Lonely } } WHERE { GRAPH :g { ?x a :Animal NOT { ?x :knows ?y } } }"
COUNTED = "RULE { GRAPH :out { ?x :n ?n } } WHERE { GROUP BY ?x { GRAPH :g { ?x :knows ?y } } [ ?n := COUNT(*) ] }"


def concluded(system):
    return sorted(rows(system, "SELECT ?x ?v { GRAPH :out { ?x ?p ?v } }"))


def update(system, text):
    return system.update(PREFIXES + text)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("GRAPH :g { ?x :age ?a } SET(?v := ?a + 1)", [("ann", "31"), ("bob", "8")]),
        ("GRAPH :g { ?x :age ?a } BIND(?a + 1 AS ?v)", [("ann", "31"), ("bob", "8")]),
        ("GRAPH :g { ?x a :Person OPTIONAL { ?x :knows ?v . ?v :knows [] } }", [("ann", "bob")]),
        ("GRAPH :g { ?x a ?v NOT GROUND { ?x a ?v } }", [("ann", "Animal"), ("bob", "Animal")]),
        ("{ SELECT ?x ?v { GRAPH :g { ?x a :Person ; :age ?v } } ORDER BY ?v LIMIT 1 }", [("bob", "7")]),
        ("GRAPH :g { ?x :age 7 . ?v :knows* ?x }", [("bob", "ann"), ("bob", "bob")]),
        ("GROUP BY ?x { GRAPH :g { ?x :age ?a } } [ ?v := SUM(?a) ]", [("ann", "30"), ("bob", "7")]),
        ("BIND(:all AS ?x) { SELECT (COUNT(*) AS ?v) { GRAPH :nowhere { ?s ?p ?o } } }", [("all", "0")]),
    ],
)
@pytest.mark.parametrize("engine", ["duckdb", "owlrl"])
def test_form(body, expected, engine):
    with system_with(PEOPLE, f"RULE {{ GRAPH :out {{ ?x :value ?v }} }} WHERE {{ {body} }}", engine=engine) as system:
        assert concluded(system) == expected


def test_data_counts_as_inferred_and_goes_with_its_rule_set():
    with system_with(PEOPLE, "DATA { GRAPH :g { :cat :knows :ann } } " + LONELY) as system:
        assert concluded(system) == []
        assert not ask(system, "GRAPH :g { :cat :knows :ann }", infer=False)
        system.put_rules("main", PREFIXES + LONELY)
        assert concluded(system) == [("cat", "Lonely")]


def test_negation_sees_an_invented_node_and_a_count_does_not():
    invent = "RULE { GRAPH :g { ?x :knows [] } } WHERE { GRAPH :g { ?x :age 'old' } }"
    with system_with(PEOPLE, invent + LONELY + COUNTED) as system:
        assert concluded(system) == [("ann", "2"), ("bob", "1")]


def test_a_conclusion_does_not_support_itself_when_its_reason_is_negated():
    rule = """RULE { GRAPH :g { ?x a :Open } } WHERE {
        GRAPH :g { { ?x a :Door NOT { ?x a :Locked } } UNION { ?x :beside ?y . ?y a :Open } } }"""
    with system_with(":g { :a a :Door ; :beside :b . :b :beside :a }", rule) as system:
        assert column(system, "SELECT ?x { GRAPH :g { ?x a :Open } }") == ["a", "b"]
        update(system, "INSERT DATA { GRAPH :g { :a a :Locked } }")
        assert not ask(system, "GRAPH :g { ?x a :Open }")


def test_a_later_operation_of_an_update_sees_what_an_earlier_one_retracted():
    with system_with(PEOPLE, LONELY) as system:
        copy = "INSERT { GRAPH :seen { ?x a :Lonely } } WHERE { GRAPH :out { ?x a :Lonely } }"
        update(system, f"INSERT DATA {{ GRAPH :g {{ :cat :knows :ann . :dan a :Person }} }} ; {copy}")
        assert column(system, "SELECT ?x { GRAPH :seen { ?x a :Lonely } }") == ["dan"]


def test_conclusions_follow_writes_after_a_restart(tmp_path):
    system_with(PEOPLE, LONELY + COUNTED, store=tmp_path / "store").close()
    with QuadSystem(store=tmp_path / "store") as system:
        update(system, "DELETE DATA { GRAPH :g { :bob :knows :cat . :ann :knows :cat } }")
        assert concluded(system) == [("ann", "1"), ("bob", "Lonely"), ("cat", "Lonely")]
        system.backup(tmp_path / "backup")
        system.delete_rules("main")
        assert concluded(system) == []


def test_large_changes_run_in_sql_and_agree():
    links = " ".join(f":p{number} a :Animal ; :knows :p{number // 2} ." for number in range(12_000))
    with system_with(f":g {{ {links} }}", LONELY + COUNTED) as system:
        update(
            system,
            "DELETE { GRAPH :g { ?x :knows ?y } } WHERE { GRAPH :g { ?x :knows ?y } FILTER(STRLEN(STR(?x)) < 25) }",
        )
        counts = rows(system, "SELECT ?v (COUNT(*) AS ?n) { GRAPH :out { ?x ?p ?v } } GROUP BY ?v")
        assert sorted(counts) == [("1", "2000"), ("Lonely", "10000")]


def test_a_deletion_that_causes_a_clash_is_rejected():
    data = PEOPLE + ":out { :bob a :Happy . :Happy owl:disjointWith :Lonely }"
    with system_with(data, LONELY, on_clash="reject") as system:
        before = closure(system)
        with pytest.raises(QuadchaseError) as caught:
            update(system, "DELETE DATA { GRAPH :g { :bob :knows :cat } }")
        assert (caught.value.code, closure(system)) == ("inconsistent", before)


def test_a_conclusion_that_is_about_to_go_causes_no_clash():
    with system_with(PEOPLE + ":out { :Happy owl:disjointWith :Lonely }", LONELY, on_clash="reject") as system:
        report = update(system, "INSERT DATA { GRAPH :g { :cat :knows :ann } GRAPH :out { :cat a :Happy } }")
        assert (report.clashes, system.status().consistent) == ([], True)


def test_a_context_keeps_its_imports_only_while_a_rule_writes_to_it():
    data = PEOPLE + ":schema { :Lonely rdfs:subClassOf :Sad }"
    with system_with(data, LONELY, imports=[EX + "schema"]) as system:
        update(system, "INSERT DATA { GRAPH :g { :cat :knows :ann . :dan a :Person } }")
        assert column(system, "SELECT ?x { GRAPH :out { ?x a :Sad } }") == ["dan"]
        update(system, "DELETE DATA { GRAPH :g { :dan a :Person } }")
        assert concluded(system) == []


@pytest.fixture
def solved(monkeypatch):
    """The sizes of the results of all bodies that run."""
    sizes, solve = [], evaluation.Evaluator.solve

    def counting(*arguments):
        sizes.append((found := solve(*arguments)).size)
        return found

    monkeypatch.setattr(evaluation.Evaluator, "solve", counting)
    return sizes


def test_a_changed_count_recomputes_only_its_group(solved):
    links = " ".join(f":p{number} :knows :a, :b ." for number in range(50))
    with system_with(f":g {{ {links} }}", COUNTED) as system:
        solved.clear()
        update(system, "INSERT DATA { GRAPH :g { :p7 :knows :c } }")
        assert set(solved) == {1}
        assert column(system, "SELECT ?n { GRAPH :out { :p7 :n ?n } }") == ["3"]


def test_a_write_that_reaches_no_such_rule_runs_no_body(solved):
    with system_with(PEOPLE, LONELY + COUNTED) as system:
        solved.clear()
        update(system, "INSERT DATA { GRAPH :g { :ann :age 31 } GRAPH :other { :ann :knows :cat } }")
        update(system, "DELETE DATA { GRAPH :g { :ann :age 31 } }")
        assert solved == []


def test_a_write_warns_when_a_count_leaves_out_an_invented_node():
    invent = "RULE { GRAPH :g { ?x :knows [] } } WHERE { GRAPH :g { ?x a :Shy } }"
    with system_with(PEOPLE, invent + COUNTED) as system:
        assert update(system, "INSERT DATA { GRAPH :g { :cat :knows :ann } }").warnings == []
        (later,) = update(system, "INSERT DATA { GRAPH :g { :cat a :Shy } }").warnings
        (at_once,) = system.put_rules("again", PREFIXES + COUNTED).warnings
        assert system.put_rules("again", PREFIXES + COUNTED.replace("?y", "[]")).warnings == []
    assert "'main' leaves out the matches in which ?y is an invented node" in later
    assert at_once == later.replace("main", "again")


def test_a_context_that_still_has_a_conclusion_keeps_its_imports_in_place(each_way_to_chase):
    def marks(system):
        with system._transactions.reading(Deadline()) as snapshot:
            (live,) = snapshot.dictionary.find([QC.live]).values()
            return snapshot.session.rows(f"SELECT g, stamp FROM quads WHERE o = {live} ORDER BY g")

    data = PEOPLE + ":g { :dan a :Animal } :schema { :Lonely rdfs:subClassOf :Sad }"
    with system_with(data, LONELY, imports=[EX + "schema"]) as system:
        before = marks(system)
        update(system, "INSERT DATA { GRAPH :g { :cat :knows :ann } }")
        assert (column(system, "SELECT ?x { GRAPH :out { ?x a :Sad } }"), marks(system)) == (["dan"], before)
