"""owl:imports as a context's imports."""

from itertools import permutations

import pytest

from quadchase import QuadSystem
from support import EX, PREFIXES, column

DATA = "GRAPH :data { :data owl:imports <http://example.org/zoo#> . :tom a :Cat }"
ZOO = "GRAPH :file { :zoo a owl:Ontology ; owl:imports :life . :Cat rdfs:subClassOf :Animal }"
LIFE = "GRAPH :life { :Animal rdfs:subClassOf :Being }"


def insert(system, *graphs):
    return system.update(f"{PREFIXES} INSERT DATA {{ {' '.join(graphs)} }}")


def kinds(system):
    return column(system, "SELECT ?c { GRAPH :data { :tom a ?c } }")


@pytest.mark.parametrize("order", list(permutations([DATA, ZOO, LIFE])))
def test_imports_are_followed_in_any_order_of_loading(order):
    with QuadSystem(follow_imports=True) as system:
        for graph in order:
            insert(system, graph)
        assert kinds(system) == ["Animal", "Being", "Cat"]
        (context,) = system.contexts(EX + "data")
        assert (context.imports, context.followed) == ((), (EX + "file", EX + "life"))


@pytest.mark.parametrize("regime", ["horst", "owl-dl"])
def test_they_follow_deletions_and_settings_across_a_restart(regime, tmp_path):
    with QuadSystem(tmp_path / "store", regime=regime) as system:
        assert "--follow-imports" in " ".join(insert(system, DATA, ZOO, LIFE).warnings)
        assert kinds(system) == ["Cat"]
        system.configure(EX + "data", follow_imports=True)
    with QuadSystem(tmp_path / "store") as system:
        assert kinds(system) == ["Animal", "Being", "Cat"]
        system.update(PREFIXES + "DELETE DATA { GRAPH :file { :zoo owl:imports :life } }")
        assert kinds(system) == ["Animal", "Cat"]
        system.drop(EX + "file")
        assert kinds(system) == ["Cat"]
        insert(system, ZOO)
        assert kinds(system) == ["Animal", "Being", "Cat"]
        system.configure(EX + "data", follow_imports=None)
        assert kinds(system) == ["Cat"]


def test_a_cycle_through_the_default_graph():
    with QuadSystem(follow_imports=True) as system:
        insert(system, DATA, ":zoo a owl:Ontology ; owl:imports :data . :Cat rdfs:subClassOf :Animal")
        assert kinds(system) == column(system, "SELECT ?c { :tom a ?c }") == ["Animal", "Cat"]


def test_only_an_ontology_that_is_missing_gets_a_warning():
    with QuadSystem(follow_imports=True) as system:
        (warning,) = insert(system, DATA, ZOO).warnings
        assert "life" in warning and "zoo" not in warning


def test_a_context_that_is_dropped_leaves_nothing():
    with QuadSystem(follow_imports=True) as system:
        insert(system, DATA, ZOO, LIFE)
        system.drop(EX + "data")
        assert [one.graph for one in system.contexts()] == [EX + "file", EX + "life"]
