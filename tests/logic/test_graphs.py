"""The graph algorithms, on small graphs."""

import pytest

from quadchase.logic import graphs


def test_components_come_in_the_order_of_their_last_groups():
    assert graphs.components(["ab", "c", "", "de", "bd"]) == [set("c"), set("abde")]


def test_a_partition_keeps_the_order_of_the_members():
    leaders = graphs.partition(["ab", "c", "db"])
    assert list(leaders) == list("abcd")
    assert leaders["a"] == leaders["b"] == leaders["d"] != leaders["c"]


@pytest.mark.parametrize(
    ("special", "found"), [("ab", list("abc")), ("ee", ["e"]), ("ce", None), ("ba", None), ("xy", None)]
)
def test_a_cycle_is_the_shortest_through_a_special_edge(special, found):
    edges = [tuple(edge) for edge in ("ab", "bd", "dc", "bc", "ca", "ce", "ee")]
    assert graphs.cycle(edges, [tuple(special)]) == found
