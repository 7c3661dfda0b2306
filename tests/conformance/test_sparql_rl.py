"""The tests of the W3C draft SPARQL 1.2 RL, under the regime none."""

import pytest

from manifests import canonical, entries, parsed
from quadchase import QuadchaseError, QuadSystem
from support import DATA, exported, needs_data

pytestmark = needs_data
SUITE = DATA / "sparql-rl"
FAILING = {}


def closure_of(*paths):
    with QuadSystem(regime="none") as system:
        system.load(*paths)
        return set(parsed(exported(system, infer=True)))


def check_results(rules, data, results):
    """The results are what the rules add, with or without the data."""
    asserted = closure_of(data)
    inferred = closure_of(data, rules) - asserted
    assert canonical(inferred) == canonical(closure_of(results) - asserted)


@pytest.mark.parametrize("test", entries(SUITE / "manifest-rules.ttl", failing=FAILING))
def test_manifest(test):
    kind = test.type.word
    if kind == "RulesEvalTest":
        check_results(test.action.ruleset.path, test.action.data.path, test.result.path)
    elif "Positive" in kind:
        assert closure_of(test.action.path) is not None
    else:
        with pytest.raises(QuadchaseError) as caught:
            closure_of(test.action.path)
        assert (caught.value.code == "unstratified") == ("Stratification" in kind)


@pytest.mark.parametrize("rules", sorted(SUITE.glob("later/*.srl")), ids=lambda path: path.stem)
def test_later_addition(rules):
    check_results(rules, *(rules.with_name(f"{rules.stem}-{part}.ttl") for part in ("data", "results")))
