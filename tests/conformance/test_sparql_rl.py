"""The tests of the W3C draft SPARQL 1.2 RL, under the regime none."""

import pytest

from manifests import canonical, entries, parsed
from quadchase import QuadchaseError, QuadSystem
from support import DATA, exported, needs_data

pytestmark = needs_data
SUITE = DATA / "sparql-rl"
_RDF_12 = (18, 21, *range(31, 40), 45, *range(50, 60), 64, *range(68, 77), 91, *range(95, 104))
FAILING = {
    **{f"syntax/test_{number}": "it needs RDF 1.2" for number in _RDF_12},
    **{f"syntax/test_{number}": "the draft has dropped IF … THEN and FOR" for number in range(6, 12)},
    "eval2/eval-assign-error-1": "the draft has dropped AS in SET",
    "wellformed/test_7": "it forbids a FILTER before the pattern that binds its variable, which SPARQL allows",
    **{f"stratification/test_{number}": "it forbids a blank node in a recursive rule" for number in (8, 9)},
    **{f"eval/eval-bnodes-0{number}": "it makes a node for each solution of each rule" for number in (2, 3)},
}


@pytest.fixture(scope="module")
def system():
    with QuadSystem(regime="none") as system:
        yield system


def closure_of(system, *paths):
    for name in system.rules():
        system.delete_rules(name)
    system.drop()
    system.load(*paths)
    return set(parsed(exported(system, infer=True)))


def check_results(system, rules, data, results):
    """The results are what the rules add, with or without the data."""
    with QuadSystem(regime="none") as fresh:
        fresh.load(data)
        asserted = set(parsed(exported(fresh)))
        fresh.load(rules)
        inferred = set(parsed(exported(fresh, infer=True))) - asserted
    assert canonical(inferred) == canonical(closure_of(system, results) - asserted)


@pytest.mark.parametrize("test", entries(SUITE / "manifest-rules.ttl", SUITE / "eval2/manifest.ttl", failing=FAILING))
def test_manifest(system, test):
    kind = test.type.word
    if kind == "RulesEvalTest":
        check_results(system, test.action.ruleset.path, test.action.data.path, test.result.path)
    elif "Positive" in kind:
        closure_of(system, test.action.path)
        assert list(system.rules()) == [test.action.path.stem]
    else:
        with pytest.raises(QuadchaseError) as caught:
            closure_of(system, test.action.path)
        assert (caught.value.code == "unstratified") == ("Stratification" in kind)


@pytest.mark.parametrize("rules", sorted(SUITE.glob("later/*.srl")), ids=lambda path: path.stem)
def test_later_addition(system, rules):
    check_results(system, rules, *(rules.with_name(f"{rules.stem}-{part}.ttl") for part in ("data", "results")))


def test_imports_are_refused(system):
    with pytest.raises(QuadchaseError, match="IMPORTS") as caught:
        system.load(SUITE / "imports/rs1.srl")
    assert caught.value.code == "unsupported"
