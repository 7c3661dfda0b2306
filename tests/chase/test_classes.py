"""The analyser, on the examples of Marte's thesis and of Thomazo et al."""

import re

import pytest

from quadchase.logic import classes
from quadchase.logic.dependencies import Affected, Claim, Dependency
from quadchase.syntax.algebra import Var
from quadchase.syntax.rules import read_rules
from support import PREFIXES

MARTE = {
    "2.2": "P(x) > Q(x y); Q(x y) > P(y)",
    "2.25": "P(x) > Q(x y); Q(x y) > S(y); P(x) S(z) > R(x y); R(x y) > T(y); S(x) Q(x y) T(x) > V(x)",
    "2.26": "Q(x) > U(x y); U(x y) P(x z) > V(x y z); V(x y z) > P(x y); U(x y) > U(y x)",
    "2.46": "P(x y) S(y z) > T(y x w); T(x y z) > P(w x); T(x y z) > S(x y)",
    "2.47": "S(x) > T(x y); T(x y) Q(z) > P(y w z); P(x y z) S(z) V(u w) K(w) > R(x u y); U(x) > V(x y); V(x y) > K(y)",
    "2.48": "P(x) > T(y); Q(x) > S(x y); T(x) S(y z) > R(x y z)",
    "2.49": "P(x y) S(y z) > T(y x w); T(x y z) > P(w z); T(x y z) > S(x y)",
    # The thesis has V(z2) in the first rule, where it means V(z1).
    "2.54": "U(x y) > V(z); V(x) > U(x y); V(x) P(y z) > P(x z); P(x y) U(z w) > P(x w)",
    "3.3": "> P(x); > T(x); P(x) T(x) > R(x); R(x) R(y) > S(x y)",
    "3.7": "R(x y) > Q(z w); C(y) R(x z) > S(y z); D(y z) R(x w) > T(x y); Q(x y) > A(x z); A(x z) D(y z) > Q(x y)",
    "3.10": "P(x) > Q(x y); Q(x y) > R(y); P(x) > S(x y); S(x y) > T(y); R(x) T(x) > U(x)",
    "4.3": "P(x) > S(y); S(x) > R(y x z); R(x y z) S(y) > T(x y z)",
    "4.4": "R(x y) > T(z); R(x y) > V(z); S(x y) > P(z); V(x) > Q(x); T(x) P(y) V(z) Q(z) > U(x y)",
    "5.1": "A(x) > S(y); S(x) > R(y x z); S(y) R(x y z) > T(x y z); T(x y z) > S(z)",
}
THOMAZO = {
    "1": "r(x y) > r(y z)",
    "1, continued": "r(x y) > r(y z); r(x y) r(y z) p(x) > f(z)",
    "2": "r(x y) > s(x z); r(x y) > s(y z); s(x y) > t(y z); t(x y) > f(y); t(x y) f(y) > f(x); s(x y) f(y) > f(x)",
    "3": "p(x) > r(x y) q(y); q(x) > t(x y) p(y)",
}


def claims(text):
    return tuple(Claim(name, tuple(map(Var, words.split()))) for name, words in re.findall(r"(\w)\((.*?)\)", text))


def rules(text):
    return [Dependency(f"rule {n}", *map(claims, rule.split(">"))) for n, rule in enumerate(text.split(";"), 1)]


def faults(text):
    found = rules(text)
    flow = classes.by_flow(found, Affected(found))
    return classes.by_shape(found) | flow | {"weakly acyclic": classes.weak_cycle(found)}


def inventors(affected):
    return {
        f"{name}{place + 1}": {var.name + rule[-1] for rule, var in some} for (name, place), some in affected.at.items()
    }


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        (MARTE["2.2"], "linear, shy, warded", "weakly acyclic"),
        (MARTE["2.25"], "shy, ward+, weakly acyclic", "linear"),
        (MARTE["2.26"], "", "shy"),
        (MARTE["2.46"], "warded, ward+", "guarded"),
        (MARTE["2.47"], "warded, ward+", "shy"),
        (MARTE["2.48"], "shy, ward+, weakly acyclic", "warded"),
        (MARTE["2.49"], "shy, warded", "frontier-one"),
        (MARTE["2.54"], "shy, ward+", "warded, weakly frontier-guarded, jointly frontier-guarded"),
        (MARTE["3.3"], "shy, jointly frontier-guarded", "weakly frontier-guarded"),
        (MARTE["3.10"], "shy, guarded", "linear"),
        (MARTE["4.3"], "guarded", "ward+, shy, warded"),
        (MARTE["4.4"], "ward+", "shy, warded, weakly frontier-guarded"),
        (THOMAZO["1"], "linear, guarded, frontier-one", "weakly acyclic"),
        (THOMAZO["1, continued"], "frontier-one, frontier-guarded, weakly guarded", "guarded, ward+"),
        (THOMAZO["2"], "guarded, frontier-one, weakly acyclic", "linear, ward+"),
        (THOMAZO["3"], "linear, shy", "weakly acyclic"),
        ("n(x) > e(x y) n(y); e(x y) c(z) > e(y z)", "weakly guarded, warded", "frontier-guarded"),
        (
            "n(x) > e(x y) n(y); e(x y) e(y w) c(z) > e(w z)",
            "weakly frontier-guarded",
            "weakly guarded, frontier-guarded",
        ),
    ],
)
def test_classes(text, inside, outside):
    found = faults(text)
    assert {name: found[name] for name in inside.split(", ") if name and found[name]} == {}
    assert [name for name in outside.split(", ") if not found[name]] == []


@pytest.mark.parametrize(
    ("example", "name", "fault"),
    [
        ("2.47", "shy", "rule 3 joins on ?w, which can be an invented node"),
        ("2.48", "warded", "rule 3 has no pattern that holds all of ?x, ?z"),
        ("4.3", "ward+", "rule 3 joins on ?y, which can be an invented node"),
        ("2.2", "weakly acyclic", "rule 1 invents a node that can come back as its ?x, through rule 2"),
    ],
)
def test_a_fault_names_its_rule_and_variable(example, name, fault):
    found = faults(MARTE[example])[name]
    assert getattr(found, "text", found) == fault


def test_two_variables_that_one_rule_attacks_may_not_meet():
    assert "takes ?x and ?y, which can be the same" in faults("> P(x); P(x) P(y) > R(x y)")["shy"].text


def test_affected_positions():
    assert inventors(Affected(rules(MARTE["3.3"]))) == {"P1": {"x1"}, "T1": {"x2"}}
    assert set(Affected(rules(MARTE["3.3"]), alike=True).at) == {("P", 0), ("T", 0), ("R", 0), ("S", 0), ("S", 1)}
    assert inventors(Affected(rules(MARTE["5.1"]))) == {
        **{f"{name}1": {"y2"} for name in "RT"},
        **{position: {"y1", "z2"} for position in ("R2", "T2", "S1")},
        **{f"{name}3": {"z2"} for name in "RT"},
    }


def test_harmful_variables():
    found = rules(MARTE["3.7"])
    assert [sorted(var.name for var in Affected(found).harmful(rule)) for rule in found] == [
        [],
        [],
        [],
        ["x", "y"],
        ["x"],
    ]


def test_the_dyadic_decomposition_keeps_the_wards():
    """Example 4.7, whose last rule must keep T(x5) and P(y5)."""
    found = rules(MARTE["4.4"])
    assert classes.decomposed(found[-1], Affected(found)) == (claims("T(x) P(y)"), claims("V(z) Q(z)"))
    assert classes.decomposed(found[0], Affected(found)) == ((), claims("R(x y)"))
    assert classes.resumptions(found, Affected(found)) == 1
    shy = rules(MARTE["2.54"])
    assert classes.resumptions(shy, Affected(shy)) == 0


@pytest.mark.parametrize(
    ("arrows", "cycle"),
    [
        (":a * :b, :b * :c", None),
        (":a * :b, :b - :c, :c - :b", None),
        (":a * :a", "a> -> <http://example.org/a>"),
        (
            ":a * :b, :b - :c, :c - :a",
            "a> -> <http://example.org/b> -> <http://example.org/c> -> <http://example.org/a>",
        ),
        ("?g * :b", "any context -> any context"),
        (":a * :b, :b - ?s", "any context -> <http://example.org/b> -> any context"),
    ],
)
def test_cycles_of_contexts(arrows, cycle):
    text = "".join(
        f"RULE {{ GRAPH {target} {{ ?s :p {'[]' if kind == '*' else '?o'} }} }} "
        f"WHERE {{ GRAPH {source} {{ ?s :p ?o }} }}"
        for source, kind, target in map(str.split, arrows.split(", "))
    )
    rules = read_rules(PREFIXES + text, None).rules
    found = classes.context_cycle(rules, [f"rule {number}" for number in range(len(rules))])
    assert found.endswith(cycle) if cycle else found is None
