"""The hints of queries, exports and writes, and that they stay silent where all is well."""

import io

import pytest

from executors import forced, statements
from quadchase import QuadSystem
from support import EX, PREFIXES, system_with

DATA = """
:staff { :alice a :Person ; :worksFor :acme ; :name "Alice"@en-GB ; <https://schema.org/email> "a@example.org" .
         :bob a :Person ; :boss :alice . :order17 :price 3 . :Person rdfs:subClassOf :Agent }
"""
RULES = "RULE { GRAPH :chart { ?x :boss [ a :Boss ] ; :listed true } } WHERE { GRAPH :staff { ?x a :Person } }"


@pytest.fixture(scope="module")
def system():
    with QuadSystem() as system:
        system.load_data(PREFIXES + DATA, "trig")
        system.put_rules("main", PREFIXES + RULES)
        yield system


def hints(system, query, **options):
    return system.query(PREFIXES + query, **options).hints


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { GRAPH ?g { ?x a :Person } }",
        "SELECT * { GRAPH :staff { ?x a :Agent OPTIONAL { ?x :name ?n } } }",
        "SELECT * { GRAPH :staff { :bob :worksFor ?y } }",
        "SELECT ?x { GRAPH :chart { ?x :boss [] } }",
        "SELECT ?x ?b { GRAPH ?g { ?x :boss ?b . ?b :worksFor :acme } }",
        "SELECT * { { ?s a :Person } UNION { GRAPH ?g { ?s a :Person } } }",
        "SELECT * FROM :staff { ?x a :Person }",
        "SELECT * { VALUES ?x { :nobody } BIND (:nothing AS ?y) }",
        'SELECT * { GRAPH ?g { ?x :name ?n FILTER (LANG(?n) = "en-gb" && LANGMATCHES(LANG(?n), "EN")) } }',
        "CONSTRUCT { ?x :new ?b } { GRAPH :chart { ?x :boss ?b } }",
        "SELECT ?r { GRAPH qc:origins { [] qc:originRule ?r } }",
    ],
)
def test_none_where_nothing_is_amiss(system, sql_or_usual, query):
    assert hints(system, query) == []


@pytest.mark.parametrize(
    "query", ["SELECT * { ?s ?p ?o }", "SELECT (COUNT(*) AS ?n) { ?x a :Person }", "ASK { ?s ?p [] }"]
)
def test_the_default_graph_is_empty(system, executor, query):
    (hint,) = hints(system, query)
    assert "the default graph is empty" in hint and "union-default-graph" in hint
    assert hints(system, query, union_default_graph=True, answers="chase") == []


def test_the_default_graph_after_each_write(executor):
    with QuadSystem() as system:
        assert hints(system, "ASK { ?s ?p ?o }") == []
        system.update(PREFIXES + "INSERT DATA { GRAPH :g { :a :b :c } }")
        assert len(hints(system, "ASK { ?s ?p ?o }")) == 1
        system.update(PREFIXES + "INSERT DATA { :a :b :d }")
        assert hints(system, "ASK { ?s ?p :c }") == []
        system.update(PREFIXES + "DROP GRAPH :g")
        assert hints(system, "ASK { ?s ?p :c }")[0].startswith(f"<{EX}c> occurs nowhere")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { GRAPH :chart { ?x :boss ?b } }",
        "SELECT * { GRAPH ?g { ?x :boss ?b } } LIMIT 5",
        "SELECT ?x ?b { GRAPH :chart { ?x :listed true OPTIONAL { ?x :boss ?b } } }",
        "SELECT (COUNT(?b) AS ?n) { GRAPH :chart { ?x :boss ?b } }",
        "SELECT ?b { GRAPH :chart { :bob :boss+ ?b } }",
        "SELECT ?n { { SELECT (COUNT(?b) AS ?n) { GRAPH :chart { ?x :boss ?b } } } }",
    ],
)
def test_solutions_with_invented_nodes(system, executor, query):
    (hint,) = hints(system, query)
    assert "?b is an invented node" in hint and "answers=chase" in hint
    assert hints(system, query, answers="chase") == []


@pytest.mark.parametrize(
    ("pattern", "missing", "meant"),
    [
        ("?x a :Preson", "Preson", EX + "Person"),
        ("?x a :person", "person", EX + "Person"),
        ("?x :worksForCompany ?y", "worksForCompany", None),
        ("?x :workingFor ?y", "workingFor", EX + "worksFor"),
        (":alicia ?p ?o", "alicia", None),
        (":alise ?p ?o", "alise", EX + "alice"),
        (":order18 ?p ?o", "order18", None),
        ("?x :email ?y", "email", "https://schema.org/email"),
        ("?x <http://schema.org/email> ?y", "email", "https://schema.org/email"),
        ("?x a <http://example.org#Person>", "Person", EX + "Person"),
        ("?x a :Person OPTIONAL { ?x :nmae ?n }", "nmae", EX + "name"),
        ("?x :bos+ ?y", "bos", EX + "boss"),
        ("GRAPH :staf { ?s ?p ?o }", "staf", EX + "staff"),
    ],
)
def test_an_iri_that_occurs_nowhere(system, executor, pattern, missing, meant):
    (hint,) = hints(system, f"SELECT * {{ {pattern} }}", union_default_graph=True)
    assert hint.endswith(f"{missing}> occurs nowhere in the store" + (f"; did you mean <{meant}>?" if meant else ""))


@pytest.mark.parametrize("test", ['LANG(?n) = "en-GB"', '"en-GB" != LANG(?n)', 'LANG(?n) IN ("de", "en-GB")'])
def test_lang_with_capitals(system, executor, test):
    (hint,) = hints(system, f"SELECT * {{ GRAPH :staff {{ ?x :name ?n FILTER ({test}) }} }}")
    assert 'never equals "en-GB": write "en-gb"' in hint


def test_they_cost_no_statement_where_there_is_none(system):
    query = PREFIXES + "SELECT * { GRAPH :staff { ?x a :Person OPTIONAL { ?x :name ?n } } }"
    with forced("sql"):
        system.query(query)
        with statements() as made:
            assert len(system.query(query)) == 2
    assert sum("quads" in str(statement) for statement in made) == 1


def test_a_long_result_stays_whole_beside_a_hint():
    with QuadSystem(regime="none") as system, forced("sql"):
        system.load_data("".join(f"<{EX}s{n}> <{EX}p> <{EX}o> .\n" for n in range(150_000)), "ntriples")
        result = system.query(PREFIXES + "SELECT * { ?s :p :o OPTIONAL { ?s :q ?x } }")
        assert (len(result), len(result.hints)) == (150_000, 1)


def test_an_export_without_infer(system):
    (hint,) = system.export(io.BytesIO(), graph=EX + "chart")
    assert hint.startswith(f"<{EX}chart> holds only inferred quads") and "--infer" in hint
    assert system.export(io.BytesIO()) == [hint]
    assert system.export(io.BytesIO(), infer=True) == system.export(io.BytesIO(), graph=EX + "staff") == []


def test_rules_imports_and_updates_that_find_nothing(each_way_to_chase):
    with QuadSystem() as system:
        system.load_data(PREFIXES + DATA, "trig")
        assert system.put_rules("main", PREFIXES + RULES).hints == []
        rules = """
        RULE { GRAPH :b { ?x a :B } } WHERE { GRAPH :staf { ?x a :Person } }
        RULE { GRAPH :c { ?x a :C } } WHERE { GRAPH :b { ?x a :B } GRAPH :chart { ?x :listed true } }
        RULE { GRAPH :c { ?x a :D } } WHERE { ?x a :Person FILTER NOT EXISTS { GRAPH :staff { ?x :left true } } }
        """
        first, second = system.put_rules("more", PREFIXES + rules).hints
        assert f"of 'more' reads <{EX}staf>, which holds nothing" in first
        assert "reads the default graph" in second and "outside GRAPH" in second
        assert system.configure(EX + "staff", imports=[EX + "chart", EX + "onto"]).hints == [
            f"an import names <{EX}onto>, which holds nothing"
        ]
        assert system.update(PREFIXES + "INSERT DATA { GRAPH :staff { :carol a :Person } }").hints == []
        assert "default graph is empty" in system.update(PREFIXES + "DELETE WHERE { ?x a :Person }").hints[0]
        assert "did you mean" in system.update(PREFIXES + "DELETE WHERE { GRAPH :staff { ?x a :Persn } }").hints[0]


@pytest.mark.parametrize(
    ("update", "options", "hint"),
    [
        (
            "DELETE { ?x :price ?n } INSERT { ?x :price 9 } WHERE { ?x :price ?n }",
            {"union_default_graph": True},
            "union",
        ),
        ("DELETE DATA { :order17 :price 3 }", {}, "is one of the default graph"),
        ("DELETE WHERE { GRAPH ?g { ?x a :Agent } }", {}, "none of those quads is asserted"),
        ("INSERT { ?x :has ?b } WHERE { GRAPH :chart { ?x :boss ?b } }", {}, "?b is an invented node"),
        ("DELETE WHERE { GRAPH ?g { ?x :price ?n } }", {"union_default_graph": True}, None),
        ("WITH :staff DELETE { ?x :price ?n } INSERT { ?x :price 3 } WHERE { ?x :price ?n }", {}, None),
    ],
)
def test_an_update_that_does_less_than_it_seems_to(sql_or_usual, update, options, hint):
    with system_with(DATA, RULES) as system:
        assert [hint in found for found in system.update(PREFIXES + update, **options).hints] == [True] * bool(hint)


def test_a_dataset_or_values_that_leave_nothing(system, executor):
    assert "add FROM NAMED" in hints(system, "SELECT * FROM :staff { GRAPH ?g { ?x a :Person } }")[0]
    assert "empty default graph" in hints(system, "SELECT * FROM NAMED :staff { ?x a :Person }")[0]
    result = system.query(PREFIXES + "SELECT * { VALUES ?c { :Preson } GRAPH ?g { ?x a ?c } }")
    with pytest.warns(UserWarning, match="did you mean"):
        result.to_arrow()


def test_a_setting_that_changes_for_good(tmp_path):
    with QuadSystem(tmp_path / "db", regime="rdfs") as system:
        assert system.hints == []
    with QuadSystem(tmp_path / "db", regime="none", on_clash="report") as system:
        (hint,) = system.hints
        assert "regime has changed from rdfs to none" in hint
    with QuadSystem(tmp_path / "db", regime="none") as system:
        assert system.hints == []


def test_in_a_notebook_and_through_rdflib(system):
    query = 'SELECT * { GRAPH ?g { ?s ?p ?o FILTER (LANG(?o) = "<B>") } }'
    page = system.query(query)._repr_html_()
    assert "&lt;B&gt;" in page and "<B>" not in page
    assert system.dataset.query(query).hints == system.query(query).hints
