"""The regime owl-dl, from the outside: bounds, exact answers, marks and consistency."""

import io

import pytest
import rdflib

from dl_systems import STAFF, THREE_KINDS, THREE_KINDS_QUERY, answer, dl, some
from quadchase import QuadchaseError, QuadSystem
from support import EX, PREFIXES, ask, closure, column, rows


@pytest.fixture(scope="module")
def staff():
    return dl(f"{STAFF} :c {{ {STAFF} }} :d {{ :dan a :RA }}")


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("?x { ?x a :Scholar }", ["ann", "bob"]),
        ("?x { { ?x a :Grad } UNION { ?x a :Postdoc } }", ["ann", "bob"]),
        ("?x { ?x a :Scholar FILTER (?x != :bob) }", ["ann"]),
        ("?x { VALUES ?x { :ann :cy :nobody } ?x a :Scholar }", ["ann"]),
        ("?x { VALUES ?c { :Grad :Postdoc } ?x a ?c }", ["bob"]),
        ("?x { ?x :works/a :Group }", ["ann"]),
        ("?x { ?x :works|:name [] }", ["ann", "bob"]),
        ("?g { ?x :works ?g }", []),
        ("?c { :ann a ?c FILTER isIRI(?c) }", ["RA", "Scholar"]),
        ("?p { :ann ?p [ a :Group ] }", ["works"]),
        ("?x { ?x a :Scholar MINUS { ?x :works [] } }", ["bob"]),
        ("?x { ?x a ?c FILTER NOT EXISTS { ?x a :Scholar } }", ["cy"]),
        ("?x { ?x a :Scholar FILTER EXISTS { ?x :works [] } }", ["ann"]),
        ("?x { ?x a :Scholar OPTIONAL { ?x :name ?n } FILTER (!BOUND(?n)) }", ["ann"]),
        ("(COUNT(*) AS ?n) { ?x a :Scholar }", ["2"]),
        ("?x { { SELECT ?x { ?x a :Scholar } ORDER BY ?x LIMIT 1 } }", ["ann"]),
        ("?g { GRAPH ?g { ?x :works [] } }", ["c"]),
        ("?g { GRAPH ?g { ?x a :RA OPTIONAL { ?x a :Scholar BIND (1 AS ?y) } FILTER BOUND(?y) } }", ["c"]),
        ("?x FROM :c FROM :d { ?x :works [ a :Group ] }", ["ann"]),
        ("?x FROM NAMED :d { GRAPH ?g { ?x :works [] } }", []),
        ("?x { ?x :works ?g GRAPH :c { ?x :works ?g } }", []),
        ("?x { ?x :works ?g GRAPH :c { ?x :works ?h } }", ["ann"]),
    ],
)
def test_sparql_is_built_on_exact_answers(staff, query, wanted):
    assert answer(staff, f"SELECT {query}") == ([(name,) for name in wanted], "complete", 0)


def test_the_union_of_contexts(staff):
    assert column(staff, "SELECT ?x { ?x :works [ a :Group ] }", union_default_graph=True) == ["ann"]
    assert column(staff, "SELECT ?x { ?x a :Scholar }", infer=False) == []


@pytest.mark.filterwarnings("ignore:this is a lower bound")
def test_fresh_constants_and_classes_never_show(staff):
    everything = "{ ?s ?p ?o }"
    known = {
        term for row in staff.query(f"SELECT * {everything}", infer=False, union_default_graph=True) for term in row
    }
    for answers in ("certain", "possible", "chase", "labelled"):
        for query in (f"SELECT ?s ?p ?o {everything}", f"CONSTRUCT WHERE {everything}", f"DESCRIBE ?s {everything}"):
            assert {term for row in staff.query(query, answers=answers) for term in row[:3]} <= known
    assert not any("qc_" in line or "quadchase" in line for line in closure(staff))


def test_what_is_not_exact_is_marked(staff):
    for query in (
        "CONSTRUCT WHERE { ?x :works ?g }",
        "DESCRIBE :ann",
        "SELECT ?p { ?p rdfs:subPropertyOf :works }",
        "SELECT * { ?s ?p ?o }",
        "SELECT ?x { ?x :works ?g OPTIONAL { ?g :name ?n } }",
    ):
        assert staff.query(PREFIXES + query).answers == "lower-bound", query
    with pytest.warns(UserWarning, match="lower bound"):
        staff.export(io.BytesIO(), infer=True)
    with pytest.warns(UserWarning, match="lower bound"):
        list(staff.dataset.subjects(rdflib.RDF.type, rdflib.URIRef(EX + "Scholar")))
    assert len(list(staff.query(PREFIXES + "CONSTRUCT WHERE { ?x a :Scholar }"))) == 2


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?x { ?x :works ?g FILTER EXISTS { ?g a :Group } }",
        "SELECT ?x { ?x :works ?g OPTIONAL { ?g :name ?n } }",
        "CONSTRUCT { ?x a :Busy . ?g a :Busy } { ?x :works ?g }",
        "SELECT ?p { :RA ?p :Scholar }",
        "SELECT ?x { ?x :works [ a owl:Thing ] }",
        "SELECT ?x { ?x a [ owl:onProperty :works ; owl:someValuesFrom :Scholar ] }",
        "ASK { :ann owl:topObjectProperty :bob }",
        "DESCRIBE :ann",
    ],
)
def test_what_lacks_a_certain_answer_is_no_upper_bound(staff, query):
    assert staff.query(PREFIXES + query, answers="possible").answers == "lower-bound"


def test_axioms_that_follow_are_missed_aloud():
    system = dl(STAFF[: STAFF.index(":ann")])
    assert system.query(PREFIXES + "DESCRIBE :RA").answers == "lower-bound"
    with pytest.warns(UserWarning, match="lower bound"):
        list(system.dataset.subjects(rdflib.RDFS.subClassOf, rdflib.URIRef(EX + "Scholar")))
    (warning,) = system.update(PREFIXES + "INSERT { ?c a :Kind } WHERE { ?c rdfs:subPropertyOf :works }").warnings
    assert "may have more solutions" in warning


def test_an_update_reads_certain_answers_whatever_the_request_asks_for(server):
    server.http.patch("/contexts", params={"default": ""}, json={"regime": "owl-dl"}).raise_for_status()
    server.load(STAFF).raise_for_status()
    update = {"update": PREFIXES + "INSERT { ?x a :Paid } WHERE { ?x a :Scholar }", "answers": "possible"}
    assert server.http.post("/sparql", data=update).json()["added"] == 2


def test_without_time_nothing_is_guessed():
    system = dl(STAFF, budget=0)
    assert answer(system, "SELECT ?x { ?x a :Scholar }") == ([("bob",)], "lower-bound", 1)
    assert answer(system, "SELECT ?x { ?x a :Clerk }") == ([("cy",)], "complete", 0)
    assert answer(system, "SELECT ?x { ?x a :Grad }", answers="possible") == ([("ann",), ("bob",)], "upper-bound", 0)
    for request in (system.query, system.update):
        form = "ASK" if request == system.query else "INSERT { ?x a :Lay } WHERE"
        with pytest.raises(QuadchaseError, match="time budget"):
            request(f"{PREFIXES} {form} {{ ?x a ?c FILTER NOT EXISTS {{ ?x a :Scholar }} }}")
    with pytest.raises(QuadchaseError, match="budget"):
        QuadSystem(budget=-1)


def test_the_headers_count_what_is_undecided(server):
    server.http.patch("/contexts", params={"default": ""}, json={"regime": "owl-dl"}).raise_for_status()
    server.load(THREE_KINDS).raise_for_status()

    def headers(query, **params):
        found = server.query(query, **params).raise_for_status().headers
        return found["Quadchase-Answers"], found.get("Quadchase-Undecided")

    assert headers(THREE_KINDS_QUERY) == ("lower-bound", "1")
    assert headers(THREE_KINDS_QUERY, answers="possible") == ("upper-bound", None)
    assert headers("SELECT ?x { ?x a :A }") == ("complete", None)
    server.load(":A rdfs:subClassOf [ owl:someValuesFrom :B ] .").raise_for_status()
    assert "owl:onProperty" in server.http.get("/contexts").json()["contexts"][0]["unhandled"][0]


def test_an_update_reads_exact_answers():
    system = dl(STAFF)
    system.update(PREFIXES + "INSERT { ?x a :Busy } WHERE { ?x :works [] ; a :Scholar }")
    assert column(system, "SELECT ?x { ?x a :Busy }", infer=False) == ["ann"]


CHOICE = "[ owl:unionOf (:Red :Blue) ]"
ALTERNATING = f"""
:Red rdfs:subClassOf {some(":next", ":Node")} . :Blue rdfs:subClassOf {some(":next", ":Node")} .
:Node rdfs:subClassOf {CHOICE} . :a a :Node .
"""


@pytest.mark.parametrize(
    ("data", "pattern", "holds"),
    [
        # Of any three nodes in a row, two have one colour. They need not be neighbours.
        (ALTERNATING, "{ ?x a :Red ; :next [ a :Red ] } UNION { ?x a :Blue ; :next [ a :Blue ] }", False),
        (
            ALTERNATING,
            "{ ?x a :Red ; :next|:next/:next [ a :Red ] } UNION { ?x a :Blue ; :next|:next/:next [ a :Blue ] }",
            True,
        ),
        (ALTERNATING, "{ ?x a :Red ; :next/:next [ a :Red ] } UNION { ?x a :Blue ; :next/:next [ a :Blue ] }", False),
        (ALTERNATING, ":a :next/:next/:next/:next/:next/:next [ a :Node ]", True),
        (ALTERNATING, "?x :next ?y . ?y :next ?z . ?x :next ?z", False),
        (ALTERNATING, "?x :next ?y . ?y :next ?x", False),
        (ALTERNATING + ":next a owl:SymmetricProperty .", "?x :next ?y . ?y :next ?x", True),
        (ALTERNATING + ":next a owl:TransitiveProperty .", "?x :next ?y . ?y :next ?z . ?x :next ?z", True),
        (f":a a {some(':p', 'owl:Thing')}, {some(':q', 'owl:Thing')} .", ":a :p ?x ; :q ?x", False),
        (
            f":a a {some(':p', 'owl:Thing')}, {some(':q', 'owl:Thing')} . "
            ":p rdfs:subPropertyOf :r . :q rdfs:subPropertyOf :r . :r a owl:FunctionalProperty .",
            ":a :p ?x ; :q ?x",
            True,
        ),
        (f":A rdfs:subClassOf {some(':p', ':B')} . :a a :A . :b a :A .", ":a :p ?x . :b :p ?x", False),
        (f":A rdfs:subClassOf {some(':p', '[ owl:oneOf (:o) ]')} . :a a :A . :b a :A .", ":a :p ?x . :b :p ?x", True),
        (
            f":A rdfs:subClassOf {some(':p', '[ owl:oneOf (:o :n) ]')} . "
            ":a a :A ; :k :b, :c . :b a :A ; :k :c . :c a :A .",
            "?x :k ?y ; :p ?z . ?y :p ?z",
            True,
        ),
        (f":in a owl:TransitiveProperty . :a :in :b . :b a {some(':in', ':Far')} .", ":a :in [ a :Far ]", True),
        (":p a owl:ReflexiveProperty . :a a :A .", ":a :p :a", True),
        (":W owl:disjointUnionOf (:A :B) . :a a :W, [ owl:complementOf :A ] .", ":a a :B", True),
        (
            f':a a {some(":given", "xsd:string")} ; :name "Al" . :given rdfs:subPropertyOf :name . '
            ":name a owl:FunctionalProperty .",
            ':a :given "Al"',
            True,
        ),
    ],
)
def test_queries_over_unnamed_individuals(data, pattern, holds):
    result = dl(data).query(f"{PREFIXES} ASK {{ {pattern} }}")
    assert (result.boolean, result.answers) == (holds, "complete")


def test_a_rule_that_reads_axioms_passes_the_mark_on():
    rules = """RULE { GRAPH :h { ?c a :Kind } } WHERE { ?c rdfs:subClassOf :Scholar }
        RULE { GRAPH :i { ?c a :Kind } } WHERE { GRAPH :h { ?c a :Kind } }
        RULE { GRAPH :j { ?x a :Paid } } WHERE { ?x a :Scholar }"""
    system = dl(STAFF, rules)
    for answers in ("certain", "possible"):
        assert answer(system, "SELECT ?c { GRAPH :i { ?c a :Kind } }", answers=answers)[1] == "lower-bound"
    assert answer(system, "SELECT ?x { GRAPH :j { ?x a :Paid } }") == ([("ann",), ("bob",)], "complete", 0)


ONE_OR_TWO = some(":p", "[ a rdfs:Datatype ; owl:oneOf (1 2) ]")


def without(value):
    return f"[ owl:complementOf [ owl:onProperty :p ; owl:hasValue {value} ] ]"


@pytest.mark.parametrize(
    ("data", "values"),
    [
        (f":a a {some(':p', 'xsd:boolean')} .", []),
        (f":a a {some(':p', 'xsd:boolean')}, {without('true')} .", ["false"]),
        (":p rdfs:range xsd:boolean . :a a [ owl:onProperty :p ; owl:minCardinality 2 ] .", ["false", "true"]),
        (f":a a {some(':q', 'xsd:boolean')}, {without('true')} . :q rdfs:subPropertyOf :p .", ["false"]),
        (f":a a {ONE_OR_TWO} .", []),
        (f":a a {ONE_OR_TWO}, {without('01')} .", ["2"]),
        (f":a a {ONE_OR_TWO} ; :p 1 .", ["1"]),
    ],
)
def test_values_that_an_enumeration_forces(data, values):
    assert answer(dl(data), "SELECT ?v { :a :p ?v }") == ([(value,) for value in values], "complete", 0)


def test_a_value_that_a_small_datatype_forces_is_found():
    system = dl(f":p rdfs:range xsd:nonNegativeInteger . :a a {some(':p', 'xsd:nonPositiveInteger')} ; :q 1 .")
    assert answer(system, "SELECT ?v { :a :p ?v }") == ([("0",)], "complete", 0)
    assert answer(system, "SELECT ?v { :a :q ?v }") == ([("1",)], "complete", 0)


@pytest.mark.parametrize(
    ("pattern", "matching"),
    [("[0-9]+$", ["5$"]), ("^a$", ["^a$"]), (r"\\w+", ["5$", "^a$", "a"]), (r"a[^\\w]b", ["a_b"])],
)
def test_a_pattern_is_that_of_xml_schema(pattern, matching):
    kind = f'[ owl:onDatatype xsd:string ; owl:withRestrictions ([ xsd:pattern "{pattern}" ]) ]'
    data = " ".join(f'[ :v "{text}" ] .' for text in ("5$", "a", "^a$", "a_b"))
    system = dl(f":Fit owl:equivalentClass {some(':v', kind)} . {data}")
    assert answer(system, "SELECT ?v { ?x a :Fit ; :v ?v }") == ([(text,) for text in matching], "complete", 0)


def test_a_chain_may_end_at_an_unnamed_individual():
    system = dl(f":uncle owl:propertyChainAxiom (:parent :brother) . :a :parent :b . :b a {some(':brother', ':Man')} .")
    assert answer(system, "SELECT ?x { ?x :uncle [] }") == ([("a",)], "complete", 0)
    assert answer(system, "SELECT ?x { ?x :brother [] }") == ([("b",)], "complete", 0)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        (some(":age", "[ owl:onDatatype xsd:integer ; owl:withRestrictions ([ xsd:totalDigits 2 ]) ]"), "facet"),
        ('[ owl:onProperty :age ; owl:minCardinality "many" ]', "not a cardinality"),
        ("[ owl:someValuesFrom :age ]", "owl:onProperty"),
        ("[ owl:unionOf _:l ] . _:l rdf:first :age ; rdf:rest _:l", "no end"),
        ("_:c . _:c owl:intersectionOf (:age _:c)", "contains itself"),
    ],
)
def test_an_axiom_that_is_not_handled_is_reported_and_marks_what_it_may_affect(expression, cause):
    system = QuadSystem(regime="owl-dl")
    data = f"{STAFF} :Adult rdfs:subClassOf :Voter ; owl:equivalentClass {expression} . :ann :age 30 ."
    warning, *_ = system.load_data(PREFIXES + data, "turtle").warnings
    assert cause in warning and "Adult" in warning
    (context,) = system.contexts()
    assert context.consistent is None and cause in context.unhandled[0]
    for answers in ("certain", "possible"):
        assert system.query(PREFIXES + "SELECT ?x { ?x a :Voter }", answers=answers).answers == "lower-bound"
    if "Cardinality" not in expression:  # Counting could equate anything.
        assert answer(system, "SELECT ?x { ?x a :Scholar }") == ([("ann",), ("bob",)], "complete", 0)


BY_CASES = (
    f":Ball rdfs:subClassOf {CHOICE} . :Plain owl:disjointWith :Red, :Blue . :a a :Ball ; :near :b . :b a :Plain ."
)


def test_a_clash_by_cases_is_found_explained_and_undone():
    system = dl(f":c {{ {BY_CASES} }} :d {{ {STAFF} }}")
    assert system.status().consistent is True
    (clash,) = system.update(PREFIXES + "INSERT DATA { GRAPH :c { :a a :Plain } }").clashes
    assert clash.rule == "tableau"
    assert sorted(quad.split()[2] for quad in clash.quads) == [f"<{EX}Ball>", f"<{EX}Plain>"]
    assert [premise.rule for premise in system.explain_clash(EX + "c").premises] == ["asserted"] * 2
    assert [context.consistent for context in system.contexts()] == [False, True]
    assert answer(system, "SELECT ?x { GRAPH :c { ?x a :Red } }") == ([], "lower-bound", 1)
    assert ask(system, "GRAPH :d { :ann a :Scholar }")
    system.update(PREFIXES + "DELETE DATA { GRAPH :c { :a a :Ball } }")
    assert system.status().consistent is True


def test_a_clash_by_cases_can_be_rejected():
    system = dl(BY_CASES, on_clash="reject")
    with pytest.raises(QuadchaseError, match="inconsistent"):
        system.update(PREFIXES + "INSERT DATA { :a a :Plain }")
    assert system.status().consistent is True and not ask(system, ":a a :Plain")
    assert dl(BY_CASES + ":a a :Plain .", budget=0).status().consistent is None


def test_a_higher_budget_judges_again(tmp_path):
    dl(BY_CASES + ":a a :Plain . :a a [ owl:unionOf (:A :B) ] .", budget=0, store=tmp_path / "store").close()
    with QuadSystem(tmp_path / "store") as system:
        assert system.status().consistent is None
        assert "is inconsistent" in system.query(PREFIXES + "SELECT ?x { ?x a :A }").reason
        assert [clash.rule for clash in system.update("INSERT DATA {}").clashes] == ["tableau"]
        assert system.status().consistent is False


def test_a_chain_of_choices_is_not_tried_in_every_way():
    onward = "[ owl:onProperty :p ; owl:allValuesFrom :A ]"
    axioms = f":A rdfs:subClassOf {CHOICE} . :Red rdfs:subClassOf {onward} . :Blue rdfs:subClassOf {onward} ."
    system = dl(axioms + ":n0 a :A . " + "".join(f":n{n} :p :n{n + 1} . " for n in range(40)))
    assert answer(system, "SELECT (COUNT(*) AS ?n) { ?x a :A }") == ([("41",)], "complete", 0)
    (clash,) = system.update(PREFIXES + "INSERT DATA { :n40 a [ owl:complementOf :A ] }").clashes
    assert len(clash.quads) == 42


def test_importers_share_an_ontology_and_its_individuals():
    system = dl(f":onto {{ {STAFF} }} :c {{ :dan a :RA }} :d {{ :eve a :Clerk }}", imports=[EX + "onto"])
    found = rows(system, "SELECT ?g ?x { GRAPH ?g { ?x :works [] } FILTER (?g != :onto) }")
    assert sorted(found) == [("c", "ann"), ("c", "dan"), ("d", "ann")]
    system.update(PREFIXES + "INSERT DATA { GRAPH :onto { :Clerk rdfs:subClassOf :RA } }")
    assert column(system, "SELECT ?x { GRAPH :d { ?x :works [] } }") == ["ann", "cy", "eve"]


def test_equal_names_in_the_upper_bound_are_folded():
    names = [f":n{number}" for number in range(20)]
    data = f":a a [ owl:onProperty :p ; owl:maxCardinality 2 ] ; :p {', '.join(names)} ."
    system = dl(data + ":n0 a :A ; owl:differentFrom :n1 . :n1 a :A, :B .")
    assert len(column(system, "SELECT ?x { ?x a :A }")) == 20
    assert answer(system, "SELECT ?x { ?x a :B }") == ([("n1",)], "complete", 0)


def test_the_bounds_last_through_a_restart_a_backup_and_another_regime(tmp_path):
    query = "SELECT ?x { ?x :works [] }"
    with dl(STAFF, store=tmp_path / "store") as system:
        system.backup(tmp_path / "copy")
    for name in ("store", "copy"):
        with QuadSystem(tmp_path / name) as system:
            assert answer(system, query) == ([("ann",)], "complete", 0)
            system.configure("", regime="owl-rl")
            assert answer(system, query, answers="possible") == ([], "complete", 0)
    with QuadSystem(tmp_path / "copy", regime="horst") as system:
        system.configure("", regime="owl-dl")
        assert column(system, query) == ["ann"]


def test_two_unhandled_axioms_on_the_same_names_give_one_warning():
    ages = (f"[ owl:onDatatype xsd:integer ; owl:withRestrictions ([ xsd:totalDigits {n} ]) ]" for n in (1, 2))
    data = f":g {{ :Adult rdfs:subClassOf {', '.join(some(':age', age) for age in ages)} }}"
    system = QuadSystem(regime="owl-dl")
    warnings = system.load_data(PREFIXES + data, "trig").warnings
    assert warnings
    assert all(warning.count(f"<{EX}g>") == 1 for warning in warnings)
    assert len(system.contexts(EX + "g")[0].unhandled) == len(warnings)
