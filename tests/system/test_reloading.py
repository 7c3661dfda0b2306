"""Files that take the place of what they gave before."""

import pytest

from quadchase import QuadchaseError, QuadSystem
from support import EX, PREFIXES, column, rows

VALUES = "SELECT ?o { GRAPH ?g { ?s :p ?o } }"


def test_only_the_contexts_that_are_filled_are_replaced(tmp_path):
    edited, same = tmp_path / "edited.trig", tmp_path / "same.trig"
    edited.write_text(PREFIXES + ":a { :s :p 1 } :b { :s :p 2 }")
    same.write_text(PREFIXES + ":a { [] :p 3 }")
    with QuadSystem() as system:
        system.load(edited, same)
        edited.write_text(PREFIXES + ":a { :s :p 4 }")
        system.load(edited, same, same, replace=True)
        assert column(system, VALUES) == ["2", "3", "4"]
        assert system.load(same).added == 0
        edited.write_text(PREFIXES + ":a { :s :p")
        with pytest.raises(QuadchaseError, match="edited"):
            system.load(edited, replace=True)
        assert column(system, VALUES) == ["2", "3", "4"]


@pytest.mark.parametrize("placing", [{"graph": EX + "g"}, {"graph_per_file": True}])
def test_a_file_that_has_lost_its_triples(tmp_path, placing):
    path = tmp_path / "a.trig"
    path.write_text(PREFIXES + ":s :p 1 . :named { :s :p 2 }")
    with QuadSystem() as system:
        system.load(path, **placing)
        path.write_text(PREFIXES + ":named { :s :p 3 }")
        system.load(path, replace=True, **placing)
        assert column(system, VALUES) == ["3"]


def test_each_file_gets_a_context_for_its_triples(tmp_path):
    (tmp_path / "a b.ttl").write_text(PREFIXES + ":s :p 1 .")
    (tmp_path / "c.trig").write_text(PREFIXES + ":s :p 2 . :named { :s :p 3 }")
    with QuadSystem() as system:
        system.load(tmp_path, graph_per_file=True)
        found = rows(system, "SELECT (REPLACE(STR(?g), '.*/', '') AS ?name) ?o { GRAPH ?g { :s :p ?o } }")
        assert sorted(found) == [("a%20b.ttl", "1"), ("c.trig", "2"), ("named", "3")]
        with pytest.raises(QuadchaseError, match="both"):
            system.load(tmp_path, graph_per_file=True, graph=EX + "g")
