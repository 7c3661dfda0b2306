"""What each regime concludes, hides and finds inconsistent."""

import pytest

from quadchase import QuadchaseError
from support import EX, PREFIXES, ask, closure, column, exported, rows, system_with

ONE, ZERO = '"1"^^xsd:nonNegativeInteger', "0"
CONCLUSIONS = [
    ("rdfs", ":bag rdf:_12 :x ; a rdf:Bag .", ":bag rdfs:member :x ; a rdfs:Container"),
    ("rdfs", ":a rdfs:isDefinedBy :b . rdfs:seeAlso rdfs:range :Page .", ":b a :Page"),
    ("rdfs", "rdfs:Resource rdfs:subClassOf :All . :a :p :b .", ":a a :All . :p a :All"),
    ("rdfs", "rdf:Property rdfs:subClassOf :Link . :a :p :b .", ":p a :Link"),
    ("rdfs", ":Link rdfs:subClassOf rdf:Property . :p a :Link .", ":p a rdf:Property"),
    ("horst", "[ owl:onProperty :p ; owl:someValuesFrom owl:Thing ] rdfs:subClassOf :C . :a :p :b .", ":a a :C"),
    ("horst", ":C owl:onProperty :p ; owl:someValuesFrom xsd:integer . :a :p 7 .", ":a a :C"),
    ("horst", ":p owl:sameAs :q . :a :p :b .", ":a :q :b"),
    ("horst", ":p owl:inverseOf [ rdfs:subPropertyOf :q ] . :a :p :b .", ":b :q :a"),
    ("horst", ':p rdfs:range :Name . :C owl:onProperty :p ; owl:someValuesFrom :Name . :a :p "x" .', ":a a :C"),
    ("owl-rl", "owl:Thing rdfs:subClassOf :All . :C a owl:Class . :a a :C .", ":a a :All"),
    ("owl-rl", ":D owl:intersectionOf (owl:Thing :C) . :C a owl:Class . :a a :C .", ":a a :D"),
    ("owl-rl", ":C owl:hasKey (:p :q) . :a a :C ; :p 1 ; :q :k . :b a :C ; :p 01 ; :q :k .", ":a owl:sameAs :b"),
    ("owl-rl", ':C owl:onProperty :p ; owl:hasValue 7 . :a :p "07"^^xsd:int .', ":a a :C"),
    ("owl-rl", ':p a owl:InverseFunctionalProperty . :a :p "k" . :b :p "k"^^xsd:token .', ":a owl:sameAs :b"),
    ("owl-rl", f":a a [ owl:onProperty :p ; owl:maxCardinality {ONE} ] ; :p :b, :c .", ":b owl:sameAs :c"),
]
NON_CONCLUSIONS = [
    ("none", ":C rdfs:subClassOf :D . :a a :C .", ":a a :D"),
    ("rdfs", ":p owl:inverseOf :q . :a :p :b .", ":b :q :a"),
    ("horst", ":D owl:intersectionOf (:B :C) . :a a :B, :C .", ":a a :D"),
    ("horst", ':p a owl:FunctionalProperty . :a :p "x", "y" . :b :q "x" .', ':b :q "y"'),
    ("horst", ':p rdfs:range :Name . :a :p "x" .', "?literal a :Name"),
    ("horst", ":p rdfs:subPropertyOf [] . :a :p :b .", ":a ?p :b FILTER isBlank(?p)"),
    ("owl-rl", ":C owl:hasKey (:p :q) . :a a :C ; :p 1 ; :q :k . :b a :C ; :p 1 ; :q :l .", ":a owl:sameAs :b"),
    ("owl-rl", ':C owl:onProperty :p ; owl:hasValue 7 . :a :p "07"^^xsd:int . :b :q 7 .', ':b :q "07"^^xsd:int'),
]
CLASHES = [
    ("ill-typed", "horst", ':p rdfs:range xsd:integer . :a :p "seven"^^xsd:integer .'),
    ("differentFrom", "horst", ":a owl:differentFrom :a ."),
    ("dt-not-type", "owl-rl", ":p rdfs:range xsd:byte . :a :p 300 ."),
    ("dt-diff", "owl-rl", ":p a owl:FunctionalProperty . :a :p 1, 2 ."),
    ("eq-diff1", "owl-rl", ":a owl:sameAs :b ; owl:differentFrom :b ."),
    ("eq-diff2", "owl-rl", "[] a owl:AllDifferent ; owl:members (:a :b :c) . :a owl:sameAs :c ."),
    ("eq-diff3", "owl-rl", "[] a owl:AllDifferent ; owl:distinctMembers (:a :b :c) . :b owl:sameAs :c ."),
    ("prp-irp", "owl-rl", ":p a owl:IrreflexiveProperty . :a :p :a ."),
    ("prp-asyp", "owl-rl", ":p a owl:AsymmetricProperty . :a :p :b . :b :p :a ."),
    ("prp-pdw", "owl-rl", ":p owl:propertyDisjointWith :q . :a :p 1 ; :q 1.0 ."),
    ("prp-adp", "owl-rl", "[] a owl:AllDisjointProperties ; owl:members (:p :q :r) . :a :p :b ; :r :b ."),
    (
        "prp-npa1",
        "owl-rl",
        "[] owl:sourceIndividual :a ; owl:assertionProperty :p ; owl:targetIndividual :b . :a :p :b .",
    ),
    ("prp-npa2", "owl-rl", "[] owl:sourceIndividual :a ; owl:assertionProperty :p ; owl:targetValue 1 . :a :p 01 ."),
    ("cls-nothing2", "owl-rl", ":C rdfs:subClassOf owl:Nothing . :a a :C ."),
    ("cls-nothing2", "owl-rl", "owl:Thing rdfs:subClassOf owl:Nothing . :C a owl:Class . :a a :C ."),
    ("cls-com", "owl-rl", ":C owl:complementOf :D . :a a :C, :D ."),
    ("cls-maxc1", "owl-rl", f":a a [ owl:onProperty :p ; owl:maxCardinality {ZERO} ] ; :p :b ."),
    (
        "cls-maxqc1",
        "owl-rl",
        ":a a [ owl:onProperty :p ; owl:maxQualifiedCardinality 0 ; owl:onClass :C ] ; :p [ a :C ] .",
    ),
    (
        "cls-maxqc2",
        "owl-rl",
        ":a a [ owl:onProperty :p ; owl:maxQualifiedCardinality 0 ; owl:onClass owl:Thing ] ; :p :b .",
    ),
    ("cax-dw", "owl-rl", ":C owl:disjointWith :D . :a a :C, :D ."),
    ("cax-adc", "owl-rl", "[] a owl:AllDisjointClasses ; owl:members (:B :C :D) . :a a :B, :D ."),
]


@pytest.mark.parametrize("engine", ["duckdb", "owlrl"])
@pytest.mark.parametrize(("regime", "data", "pattern"), CONCLUSIONS + NON_CONCLUSIONS)
def test_conclusion(regime, data, pattern, engine):
    with system_with(data, regime=regime, engine=engine) as system:
        assert ask(system, pattern) == ((regime, data, pattern) in CONCLUSIONS)
        assert system.status().consistent


@pytest.mark.parametrize(("rule", "regime", "data"), CLASHES)
def test_clash(rule, regime, data):
    with system_with(f":c {{ {data} }} :other {{ :a :p :b }}", regime=regime) as system:
        broken, other = system.contexts()
        assert {clash.rule for clash in broken.clashes} == {rule}
        assert (broken.consistent, other.consistent) == (False, True)


@pytest.mark.parametrize(
    "data", [":p a owl:FunctionalProperty . :a :p 1, 01, 1.0 .", ':p rdfs:range xsd:decimal . :a :p 3, "x"^^:unknown .']
)
def test_no_clash_between_spellings_of_one_value(data):
    assert system_with(data, regime="owl-rl").status().consistent


def test_a_clash_shows_its_quads_and_goes_with_them():
    system = system_with(":c { :Cat owl:disjointWith :Dog . :rex a :Cat }")
    (clash,) = system.load_data(PREFIXES + ":c { :rex a :Dog }").clashes
    assert (clash.graph, clash.rule) == (EX + "c", "disjointWith")
    assert sorted(clash.quads) == sorted(exported(system).splitlines())
    system.update(PREFIXES + "DELETE DATA { GRAPH :c { :rex a :Cat } }")
    assert system.status().consistent


def test_a_rejected_clash_changes_nothing():
    system = system_with(":c { :Cat owl:disjointWith :Dog . :rex a :Cat }", on_clash="reject")
    before = closure(system)
    with pytest.raises(QuadchaseError, match="/c> inconsistent") as caught:
        system.load_data(PREFIXES + ":c { :rex a :Dog . :tom a :Cat }")
    assert caught.value.code == "inconsistent"
    assert closure(system) == before


@pytest.mark.parametrize("regime", ["rdfs", "horst", "owl-rl"])
def test_tautologies_come_and_go_with_the_setting(regime):
    system = system_with(":c { :C a owl:Class, rdfs:Class . :a a :C ; :p :b } :d { :a :p :b }", regime=regime)
    without = closure(system)
    assert without == set(exported(system).splitlines())
    system.configure(EX + "c", tautologies=True)
    mark = {"rdfs": ":a a rdfs:Resource . :p a rdf:Property", "horst": ":a owl:sameAs :a", "owl-rl": ":a a owl:Thing"}[
        regime
    ]
    assert column(system, f"SELECT ?g {{ GRAPH ?g {{ {mark} . :C rdfs:subClassOf :C }} }}") == ["c"]
    system.configure(EX + "c", tautologies=None)
    assert closure(system) == without


def test_tautologies_stay_hidden_where_they_are_needed():
    system = system_with("rdfs:Resource rdfs:subClassOf :All . :a :p :b .")
    assert rows(system, "SELECT ?p ?o { :a ?p ?o } ORDER BY ?o") == [("rdf:type", "All"), ("p", "b")]
    assert [context.graph for context in system.contexts()] == [None]


def test_equality_is_not_reflexive_unless_asserted():
    system = system_with(":a owl:sameAs :b . :c owl:sameAs :c .")
    assert sorted(rows(system, "SELECT ?x ?y { ?x owl:sameAs ?y }")) == [("a", "b"), ("b", "a"), ("c", "c")]


def test_long_lists():
    names = [f":C{number}" for number in range(12)]
    steps = "".join(f":n{number} :p :n{number + 1} . " for number in range(12))
    system = system_with(
        f":All owl:intersectionOf ({' '.join(names)}) . :a a {', '.join(names)} . :b a {', '.join(names[1:])} ."
        f":far owl:propertyChainAxiom ({':p ' * 12}) . {steps}",
        regime="owl-rl",
    )
    assert column(system, "SELECT ?x { ?x a :All }") == ["a"]
    assert rows(system, "SELECT ?x ?y { ?x :far ?y }") == [("n0", "n12")]


def test_a_list_that_loops_ends():
    system = system_with(":U owl:unionOf :l . :l rdf:first :C ; rdf:rest :l . :a a :C .", regime="owl-rl")
    assert ask(system, ":a a :U")


ONTOLOGY = ":onto { :Cat rdfs:subClassOf :Pet . :tom a :Cat } :home { :felix a :Cat } :zoo { :leo a :Cat }"


def test_imports_bring_asserted_quads_only():
    system = system_with(ONTOLOGY + ":far { :Pet rdfs:subClassOf :Animal }")
    system.configure(EX + "onto", imports=[EX + "far"])
    system.configure(EX + "home", imports=[EX + "onto"])
    assert column(system, "SELECT ?x { GRAPH :home { ?x a :Pet } }") == ["felix", "tom"]
    assert column(system, "SELECT ?g { GRAPH ?g { ?x a :Animal } }") == ["onto"]
    assert column(system, "SELECT ?x { GRAPH :home { ?x a :Cat } }", infer=False) == ["felix"]
    system.update(PREFIXES + "DELETE DATA { GRAPH :onto { :Cat rdfs:subClassOf :Pet } }")
    assert not ask(system, "GRAPH ?g { ?x a :Pet }")


def test_default_imports_reach_every_context_that_holds_something():
    system = system_with(
        ONTOLOGY, "RULE { GRAPH :new { ?x a :Cat } } WHERE { GRAPH :zoo { ?x a :Cat } }", imports=[EX + "onto"]
    )
    assert column(system, "SELECT DISTINCT ?g { GRAPH ?g { ?x a :Pet } }") == ["home", "new", "onto", "zoo"]
    assert not ask(system, "?s ?p ?o")
    system.drop(EX + "zoo")
    assert column(system, "SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }") == ["home", "onto"]


def test_owl_imports_is_only_data():
    assert not ask(system_with(ONTOLOGY + ":home { :home owl:imports :onto }"), "GRAPH :home { :felix a :Pet }")


@pytest.mark.parametrize(
    ("regime", "expected"),
    [
        (
            "rdfs",
            [
                "owl:intersectionOf; the regime owl-rl",
                "owl:minCardinality; the regime owl-dl",
                "owl:sameAs; the regime horst",
            ],
        ),
        ("horst", ["owl:intersectionOf; the regime owl-rl", "owl:minCardinality; the regime owl-dl"]),
        ("owl-rl", ["owl:minCardinality; the regime owl-dl"]),
    ],
)
def test_ignored_vocabulary_is_named(regime, expected):
    data = ":c { :D a owl:Class ; owl:intersectionOf (:B :C) ; owl:minCardinality 1 . :a owl:sameAs :b }"
    warnings = system_with(regime=regime).load_data(PREFIXES + data).warnings
    assert len(warnings) == len(expected)
    for warning, part in zip(warnings, expected, strict=True):
        assert warning.startswith(f"in <{EX}c>, the regime {regime} ignores {part}")
