"""The class hierarchy under owl-dl, and the classes that can have no member."""

import pytest

from dl_systems import STAFF, answer, dl, some
from quadchase import QuadSystem
from quadchase.owl_dl.classifying import saturation
from support import DATA, EX, PREFIXES, ask, needs_data

ODD = ":Odd rdfs:subClassOf :RA ; owl:disjointWith :Scholar ."
NAMED = "FILTER (isIRI(?c) && isIRI(?d))"


@pytest.fixture(scope="module")
def staff():
    busy = f":Busy owl:equivalentClass {some(':works', ':Team')} . :Group rdfs:subClassOf :Team ."
    more = f"{busy} :Scholar rdfs:subClassOf :Person ; owl:disjointWith :Robot ."
    return dl(f"{STAFF} {more} :c {{ {STAFF} {ODD} }}")


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("?c { :RA rdfs:subClassOf ?c FILTER isIRI(?c) }", "Busy Person Scholar"),
        ("?c { ?c rdfs:subClassOf :Scholar FILTER isIRI(?c) }", "Grad Postdoc RA"),
        ("?c { :RA rdfs:subClassOf* ?c FILTER isIRI(?c) }", "Busy Person RA Scholar"),
        ("?c { ?c rdfs:subClassOf+ :Person FILTER isIRI(?c) }", "Grad Postdoc RA Scholar"),
        ("?c { ?c owl:disjointWith :Robot FILTER isIRI(?c) }", "Grad Postdoc RA Scholar"),
        ("?c { ?c rdfs:subClassOf owl:Nothing }", ""),
        ("?g { GRAPH ?g { :Odd rdfs:subClassOf owl:Nothing } }", "c"),
        ("?x { ?x a ?c . ?c rdfs:subClassOf :Busy FILTER isIRI(?c) }", "ann"),
        (
            "?d { :RA rdfs:subClassOf ?d FILTER isIRI(?d) "
            "FILTER NOT EXISTS { :RA rdfs:subClassOf ?m . ?m rdfs:subClassOf ?d FILTER isIRI(?m) } }",
            "Busy Scholar",
        ),
        (
            "?c { :ann a ?c FILTER isIRI(?c) "
            "FILTER NOT EXISTS { :ann a ?d . ?d rdfs:subClassOf ?c FILTER isIRI(?d) } }",
            "RA",
        ),
    ],
)
def test_patterns_between_named_classes_are_exact(staff, query, wanted):
    assert answer(staff, f"SELECT {query}") == ([(name,) for name in wanted.split()], "complete", 0)


def test_unsatisfiable_classes_follow_the_writes_and_a_restart(tmp_path):
    def listed(system):
        return [(one.unsatisfiable, one.classified, one.consistent) for one in system.contexts()]

    with QuadSystem(tmp_path / "store", regime="owl-dl") as system:
        system.load_data(PREFIXES + STAFF, "turtle")
        assert listed(system) == [((), True, True)]
        system.load_data(PREFIXES + ODD, "turtle")
    with QuadSystem(tmp_path / "store") as system:
        assert listed(system) == [((EX + "Odd",), True, True)]
        system.update(PREFIXES + "DELETE DATA { :Grad rdfs:subClassOf :Scholar }")
        assert listed(system) == [((), True, True)]


def test_without_time_the_hierarchy_is_marked():
    system = dl(f"{STAFF} {ODD}", budget=0)
    assert system.query(PREFIXES + "SELECT ?c { ?c rdfs:subClassOf :Scholar }").answers == "lower-bound"
    assert not system.contexts()[0].classified


def test_importers_share_one_hierarchy_which_a_load_does_not_compute(monkeypatch):
    made, make = [], saturation.Saturation.__init__
    monkeypatch.setattr(saturation.Saturation, "__init__", lambda *given: made.append(make(*given)))
    people = " ".join(f":g{number} {{ :x a :Grad }}" for number in range(5))
    system = dl(f":o {{ {STAFF} :Shared rdfs:subClassOf :RA }} {people}", imports=[EX + "o"])
    assert not made
    query = "SELECT (COUNT(*) AS ?n) { GRAPH ?g { :Shared rdfs:subClassOf :Scholar } }"
    assert answer(system, query) == ([("6",)], "complete", 0)
    system.update(PREFIXES + "INSERT DATA { GRAPH :g0 { :y a :Grad } }")
    assert (answer(system, query)[0], len(made)) == ([("6",)], 1)


def test_the_facts_about_a_nominal_bear_on_the_hierarchy():
    axioms = ":Local rdfs:subClassOf [ owl:onProperty :in ; owl:hasValue :rome ] ."
    axioms = f"{axioms} {some(':in', ':City')} rdfs:subClassOf :Urban ."
    system = dl(f":o {{ {axioms} }} :a {{ :rome a :City }} :b {{ :rome a :Village }}", imports=[EX + "o"])
    assert answer(system, "SELECT ?g { GRAPH ?g { :Local rdfs:subClassOf :Urban } }") == ([("a",)], "complete", 0)
    system.update(PREFIXES + "DELETE DATA { GRAPH :a { :rome a :City } }")
    assert not ask(system, "GRAPH ?g { :Local rdfs:subClassOf :Urban }")


def test_a_class_that_no_axiom_mentions_may_lie_above_an_enumeration():
    system = dl(":Capital owl:oneOf (:rome :oslo) . :rome a :City, :Old . :oslo a :City .")
    query = "SELECT ?c { :Capital rdfs:subClassOf ?c FILTER isIRI(?c) }"
    assert answer(system, query) == ([("City",)], "complete", 0)
    assert len(system.explain(f"<{EX}Capital> rdfs:subClassOf <{EX}City> .").premises) == 3
    system.update(PREFIXES + "INSERT DATA { :oslo a :Old }")
    assert answer(system, query) == ([("City",), ("Old",)], "complete", 0)


def test_a_class_may_hold_everything():
    system = dl("owl:Thing rdfs:subClassOf [ owl:unionOf (:B :C) ] . :B rdfs:subClassOf :T . :C rdfs:subClassOf :T .")
    assert answer(system, "SELECT ?c { ?c owl:equivalentClass owl:Thing }") == ([("T",)], "complete", 0)


@pytest.mark.parametrize("others", [0, 30])
def test_equal_names_of_classes_and_properties(others):
    more = "".join(f":Sage owl:sameAs :Sage{number} . " for number in range(others))
    system = dl(f"{STAFF} {more} :Sage rdfs:subClassOf :Wise . :toils rdfs:domain :Busy .")
    equal = "{ :Scholar owl:sameAs :Sage . :toils owl:sameAs :works }"
    system.update(f"{PREFIXES} INSERT DATA {equal}")
    for pattern in (":ann a :Wise, :Sage, :Busy", ":RA rdfs:subClassOf :Wise", ":ann :toils []"):
        assert answer(system, f"SELECT (1 AS ?n) {{ {pattern} }}") == ([("1",)], "complete", 0)
    assert system.explain(f"<{EX}ann> a <{EX}Wise> .").rule == "owl-dl"
    assert system.update(PREFIXES + "INSERT DATA { :ann a :Fool . :Fool owl:disjointWith :Wise }").clashes
    system.update(f"{PREFIXES} DELETE DATA {equal}")
    assert system.status().consistent
    assert answer(system, "SELECT ?x { ?x a :Wise }") == ([], "complete", 0)


@pytest.mark.parametrize(("enumerated", "mark"), [("A", "lower-bound"), ("C", "complete")])
def test_a_swrl_rule_marks_the_hierarchy_if_a_nominal_could_match_it(enumerated, mark):
    rule = "DLSafeRule(Body(ClassAtom(:A Variable(:x))) Head(ClassAtom(:B Variable(:x))))"
    system = QuadSystem(regime="owl-dl")
    axioms = f"Declaration(Class(:A)) Declaration(Class(:B)) SubClassOf(:{enumerated} ObjectOneOf(:a))"
    system.load_data(f"Prefix(:=<{EX}>) Ontology({rule} {axioms})")
    assert system.query(PREFIXES + "ASK { :A rdfs:subClassOf :B }").answers == mark


def test_doubt_stays_with_the_names_of_an_axiom_that_is_not_handled():
    system = dl(f"{STAFF} :Adult rdfs:subClassOf :Voter ; owl:equivalentClass [ owl:someValuesFrom :age ] .")
    assert answer(system, "SELECT ?c { :RA rdfs:subClassOf ?c FILTER isIRI(?c) }") == ([("Scholar",)], "complete", 0)
    assert answer(system, "SELECT ?x { ?x a :Clerk FILTER NOT EXISTS { ?x a :Scholar } }") == ([("cy",)], "complete", 0)
    assert system.query(PREFIXES + "SELECT ?c { ?c rdfs:subClassOf :Voter }").answers == "lower-bound"


@pytest.mark.parametrize(("count", "consistent"), [(2, True), (3, False)])
def test_individuals_with_the_same_facts_still_count_at_a_nominal(count, consistent):
    bound = "[ owl:onProperty [ owl:inverseOf :in ] ; owl:maxCardinality 2 ]"
    choice = "[ owl:unionOf ([ owl:onProperty :in ; owl:hasValue :room ] owl:Nothing) ]"
    guests = " ".join(f":g{number} a :Guest ; :number {number} ." for number in range(count))
    system = dl(f":room a {bound} . :Guest rdfs:subClassOf {choice} . :number a owl:FunctionalProperty . {guests}")
    assert system.status().consistent is consistent


def test_many_individuals_with_the_same_facts():
    system = dl(STAFF + " ".join(f":ra{number} a :RA ." for number in range(3000)))
    assert answer(system, "SELECT (COUNT(*) AS ?n) { ?x a :Scholar }") == ([("3002",)], "complete", 0)
    assert answer(system, "SELECT ?x { ?x a :Grad }") == ([("bob",)], "complete", 0)


@needs_data
@pytest.mark.parametrize(
    ("name", "unsatisfiable"), [("pizza", "CheeseyVegetableTopping IceCream"), ("koala", "Koala KoalaWithPhD Quokka")]
)
def test_well_known_ontologies(name, unsatisfiable):
    with QuadSystem(regime="owl-dl") as system:
        system.load(DATA / "ontologies" / f"{name}.owl")
        (context,) = system.contexts()
        assert ([one.split("#")[1] for one in context.unsatisfiable], context.classified) == (
            unsatisfiable.split(),
            True,
        )
        assert system.query(f"{PREFIXES} SELECT * {{ ?c rdfs:subClassOf ?d {NAMED} }}").answers == "complete"
