"""Bridge rules that read owl-dl contexts, and writes."""

import os

import pytest

from dl_questions import questions, turtle
from dl_systems import STAFF, answer, dl, some
from ontologies import LOGICS, Random
from quadchase import QuadSystem
from support import EX, PREFIXES, system_with

EITHER = """
RULE { GRAPH :t { ?x a :Paid } } WHERE { GRAPH :c { ?x a :Grad } }
RULE { GRAPH :t { ?x a :Paid } } WHERE { GRAPH :c { ?x a :Postdoc } }
"""
COPY = "RULE { GRAPH :t { ?x :at ?g } } WHERE { GRAPH :c { ?x :works ?g } }"


def bridged(rules, target="", regime="horst"):
    system = system_with(f":c {{ {STAFF} }} :t {{ {target} }}", rules, regime=regime)
    system.configure(EX + "c", regime="owl-dl")
    return system


@pytest.mark.parametrize("regime", ["horst", "owl-dl"])
@pytest.mark.parametrize(
    ("rules", "target", "pattern", "wanted"),
    [
        (EITHER, "", "GRAPH :t { ?x a :Paid }", ["ann", "bob"]),
        (EITHER.split("\n")[1], "", "GRAPH :t { ?x a :Paid }", ["bob"]),
        (EITHER, ":Paid rdfs:subClassOf :Taxed .", "GRAPH ?g { ?x a :Taxed }", ["ann", "bob"]),
        (EITHER, ":ann :in :town .", "GRAPH :t { ?x a :Paid ; :in [] }", ["ann"]),
        (
            EITHER + "RULE { ?x a :Rich } WHERE { GRAPH :t { ?x a :Paid } FILTER (?x != :bob) }",
            "",
            "?x a :Rich",
            ["ann"],
        ),
        (
            "RULE { GRAPH :t { ?x a :Busy } } WHERE { GRAPH :c { ?x :works [ a :Group ] } }",
            "",
            "GRAPH :t { ?x a :Busy }",
            ["ann"],
        ),
        (COPY, "", "GRAPH :t { ?x :at ?g } GRAPH :c { ?g a :Group }", ["ann"]),
        (COPY, ":at rdfs:range :Place .", "GRAPH :t { ?x :at [ a :Place ] }", ["ann"]),
        (COPY, "", "GRAPH :t { ?x :at ?x }", []),
        ("RULE { GRAPH :t { ?x a ?c } } WHERE { GRAPH :c { ?x a ?c } }", "", "GRAPH :t { ?x a :Postdoc }", []),
    ],
)
def test_horn_rules_without_recursion_are_exact(regime, rules, target, pattern, wanted):
    system = bridged(rules, target, regime)
    assert answer(system, f"SELECT ?x {{ {pattern} }}") == ([(name,) for name in wanted], "complete", 0)


@pytest.mark.parametrize(
    ("rules", "target", "pattern"),
    [
        ("RULE { GRAPH :t { ?x :gets [] } } WHERE { GRAPH :c { ?x a :Postdoc } }", "", "?x :gets []"),
        (COPY, f"{some(':at', 'owl:Thing')} rdfs:subClassOf :Placed .", "?x a :Placed"),
        (
            "RULE { GRAPH :t { ?x a :Far } } WHERE { GRAPH :c { ?x a :Postdoc } } "
            "RULE { GRAPH :t { ?y a :Far } } WHERE { GRAPH :t { ?x a :Far ; :knows ?y } }",
            "",
            "?x a :Far",
        ),
        (
            "RULE { GRAPH :t { ?x a :P } } WHERE { GRAPH :c { ?x a :Postdoc } } "
            "RULE { GRAPH :u { ?x :up [ a :N ] } } WHERE { GRAPH :u { ?x a :N } } "
            "RULE { GRAPH :u { ?x a :N } } WHERE { GRAPH :c { ?x a :Clerk } }",
            "",
            "?x a :P",
        ),
    ],
    ids=["existential", "axioms in the target", "recursive", "endless"],
)
def test_other_rules_give_the_bounds(rules, target, pattern):
    system, query = bridged(rules, target), f"SELECT DISTINCT ?x {{ GRAPH :t {{ {pattern} }} }}"
    assert answer(system, query) == ([], "lower-bound", 1)
    assert answer(system, query, answers="possible") == ([("ann",)], "upper-bound", 0)


def test_contexts_are_independent():
    system = dl(f":c {{ {STAFF} }} :d {{ {STAFF} }}")
    mixed = "{ GRAPH :c { ?x a :%s } GRAPH :d { ?x a :%s } }"
    ways = [mixed % (one, other) for one in ("Grad", "Postdoc") for other in ("Grad", "Postdoc")]
    assert answer(system, f"SELECT ?x {{ {' UNION '.join(ways)} }}") == ([("ann",), ("bob",)], "complete", 0)
    assert answer(system, f"SELECT ?x {{ {' UNION '.join(ways[:3])} }}") == ([("bob",)], "complete", 0)


def test_an_importer_that_only_the_upper_bound_reaches():
    system = dl(f":c {{ {STAFF} }} :onto {{ :Paid rdfs:subClassOf {some(':has', ':Wage')} }}", imports=[EX + "onto"])
    system.put_rules("main", PREFIXES + "RULE { GRAPH :t { ?x a :Paid } } WHERE { GRAPH :c { ?x a :Postdoc } }")
    assert answer(system, "SELECT ?x { GRAPH :t { ?x :has [] } }", answers="possible")[0] == [("ann",)]


def test_a_clash_that_only_the_upper_bound_carries_over_is_undecided():
    system = bridged(EITHER, ":Paid owl:disjointWith :Idle . :ann a :Idle .")
    assert [context.consistent for context in system.contexts()] == [True, None]


@pytest.mark.parametrize("seed", range(int(os.environ.get("QUADCHASE_TEST_SEEDS", 1))))
@pytest.mark.parametrize("logic", LOGICS)
def test_writes_leave_the_bounds_that_one_load_gives(logic, seed):
    rng = Random(seed, logic)
    axioms = rng.ontology()
    later = [
        one for one in dict.fromkeys(rng.assertion() for _ in range(5)) if "(Object" not in one and "(Data" not in one
    ]
    later = [one for one in later if one not in axioms]
    with QuadSystem(regime="owl-dl") as system:
        system.load_data(turtle(axioms), "turtle")
        for step in [*later, None]:
            if step:
                system.load_data(turtle([step]), "turtle")
                axioms.append(step)
            elif later:
                axioms.remove(later[0])
                system.update(f"{PREFIXES} DELETE DATA {{ {turtle(later[:1]).removeprefix(PREFIXES)} }}")
            if step in (*later[-1:], None):
                with QuadSystem(regime="owl-dl") as fresh:
                    fresh.load_data(turtle(axioms), "turtle")
                    assert system.status().consistent == fresh.status().consistent
                    for text, _ in list(questions(rng))[:4]:
                        for answers in ("certain", "possible"):
                            query = f"SELECT DISTINCT {text}"
                            assert answer(system, query, answers=answers) == answer(fresh, query, answers=answers)
