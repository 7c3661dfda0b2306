"""The steps of proofs for what is absent, computed and counted."""

import re

import pytest

from support import EX, system_with

DATA = ":g { :ann a :Person ; :age 30 ; :knows :bob, :cat . :bob :knows :dan . :Person rdfs:subClassOf :Animal }"


def outline(proof, depth=0):
    text = re.sub(r"<[^>]*[/#](\w+)>", r"\1", proof.detail or proof.quad)
    lines = [f"{'  ' * depth}{text} [{'rule' if proof.rule.startswith('urn:') else proof.rule}]"]
    return lines + [line for premise in proof.premises for line in outline(premise, depth + 1)]


@pytest.mark.parametrize(
    ("body", "value", "expected"),
    [
        (
            "?x a :Animal ; :age ?v NOT { ?x :owns ?y }",
            30,
            [
                "ann type Animal g . [rdfs9]",
                "  Person subClassOf Animal g . [asserted]",
                "  ann type Person g . [asserted]",
                'ann age "30"^^integer g . [asserted]',
                "{ GRAPH g { ann owns ?y } } [absent]",
            ],
        ),
        ("?x :age ?a SET(?v := ?a * 12)", 360, ['ann age "30"^^integer g . [asserted]', "30 * 12 = 360 [computed]"]),
        (
            "GROUP BY ?x { ?x :knows ?y } [ ?v := COUNT(*) ]",
            2,
            [
                "COUNT(*) = 2 over { GRAPH g { ann knows ?y } } [counted]",
                "  ann knows bob g . [asserted]",
                "  ann knows cat g . [asserted]",
            ],
        ),
        ("?x :knows+ :dan VALUES ?v { 1 }", 1, ["ann knows bob g . [asserted]", "bob knows dan g . [asserted]"]),
        (
            "{ SELECT ?x ?v { ?x :age ?v } ORDER BY DESC(?v) LIMIT 1 }",
            30,
            ['ann age "30"^^integer g . [asserted]', "ORDER BY DESC(?v) ASC(?x) ASC(?v) LIMIT 1 [chosen]"],
        ),
    ],
)
@pytest.mark.parametrize("engine", ["duckdb", "owlrl"])
def test_step(body, value, expected, engine):
    rule = f"RULE {{ GRAPH :out {{ ?x :value ?v }} }} WHERE {{ GRAPH :g {{ {body} }} }}"
    with system_with(DATA, rule, engine=engine) as system:
        quad = f'<{EX}ann> <{EX}value> "{value}"^^<http://www.w3.org/2001/XMLSchema#integer> <{EX}out> .'
        assert sorted(line[2:] for line in outline(system.explain(quad))[1:]) == sorted(expected)


def test_a_large_group_says_that_only_some_members_are_shown():
    data = ":g { :ann :knows " + ", ".join(f":p{number}" for number in range(30)) + " }"
    rule = (
        "RULE { ?x a :Popular } WHERE { { SELECT ?x { GRAPH :g { ?x :knows ?y } } GROUP BY ?x HAVING(COUNT(*) > 9) } }"
    )
    with system_with(data, rule) as system:
        (count,) = system.explain(
            f"<{EX}ann> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{EX}Popular> ."
        ).premises
        assert (count.rule, len(count.premises)) == ("counted", 20)
        assert count.detail.startswith("COUNT(*) > 9 over")
        assert count.detail.endswith("20 are shown")


def test_a_minus_that_shares_no_variable_is_no_reason():
    rule = "RULE { ?x :is :kept } WHERE { GRAPH :g { ?x a :Person OPTIONAL { ?x :owns ?y } MINUS { ?y :knows :dan } } }"
    with system_with(DATA, rule) as system:
        steps = outline(system.explain(f"<{EX}ann> <{EX}is> <{EX}kept> ."))
    assert [step for step in steps if "absent" in step] == ["  { GRAPH g { ann owns ?y } } [absent]"]
