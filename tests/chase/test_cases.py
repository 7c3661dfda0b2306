"""Each file under cases/ is a quad-system with its right answers; cases/README.md has the keys."""

import tomllib
from functools import partial
from pathlib import Path

import pytest

from quadchase import QuadchaseError, QuadSystem
from rounds import MODES, chasing
from support import PREFIXES, closure, local

CASES = sorted((Path(__file__).parents[1] / "cases").glob("*/*.toml"))


def step(system, write, refused):
    if refused is None:
        write()
        return
    before = closure(system), system.rules(), system.status()
    with pytest.raises(QuadchaseError) as caught:
        write()
    assert caught.value.code == refused
    assert (closure(system), system.rules(), system.status()) == before


each_case = pytest.mark.parametrize("path", CASES, ids=lambda path: f"{path.parent.name}/{path.stem}")


def on_each_engine(path):
    """The library closes a context anew in each round, and this case has many rounds over a large one."""
    for engine in ("duckdb", "owlrl"):
        marks = [pytest.mark.slow] if (path.stem, engine) == ("small-guarded", "owlrl") else []
        yield pytest.param(path, engine, marks=marks, id=f"{path.parent.name}/{path.stem}-{engine}")


@pytest.mark.parametrize(("path", "engine"), [one for path in CASES for one in on_each_engine(path)])
def test_case(path, engine):
    check(path, engine)


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
@each_case
def test_case_on_each_way_to_chase(path, mode):
    with chasing(mode, path.stem):
        check(path, "duckdb")


def check(path, engine):
    case = tomllib.loads(path.read_text())
    termination = case.get("termination", "safe" if path.parent.name == "safe" else "auto")
    with QuadSystem(regime=case.get("regime", "horst"), termination=termination, engine=engine) as system:
        system.load_data(PREFIXES + case["data"], "trig")
        step(system, lambda: system.put_rules("main", PREFIXES + case.get("rules", "")), case.get("refused"))
        if later := case.get("later"):
            write = system.update if "update" in later else partial(system.load_data, format="trig")
            step(system, lambda: write(PREFIXES + later.get("update", later.get("data"))), later.get("refused"))
        clashing = [context.graph.rsplit("/", 1)[1] for context in system.contexts() if not context.consistent]
        assert clashing == case.get("clashes", [])
        for query in case.get("query", []):
            options = {"answers": query.get("answers", "certain"), "infer": query.get("infer") != "false"}
            result = system.query(PREFIXES + query["text"], **options)
            found = sorted([local(node) for node in row] for row in result)
            mark = query.get("mark", "upper-bound" if options["answers"] == "possible" else "complete")
            assert result.answers == mark, query["text"]
            if "ask" in query:
                assert result.boolean is query["ask"], query["text"]
            elif "count" in query:
                assert len(found) == query["count"], query["text"]
            else:
                assert found == sorted(query["rows"]), query["text"]
