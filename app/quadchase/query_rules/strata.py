"""The order in which query rules run, so that each finds complete what it negates, counts or computes from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import rustworkx

from quadchase.logic import graphs
from quadchase.logic.configuration import Configuration
from quadchase.logic.reads import Read
from quadchase.query_rules.axioms import Watch
from quadchase.query_rules.feeds import Feeds, Hop
from quadchase.store.snapshot import Snapshot


class Arrow(NamedTuple):
    """One rule feeds a read of another, by these hops. There are none if that was only seen to happen."""

    source: str
    target: str
    read: Read
    is_strict: bool
    hops: tuple[Hop, ...] = ()


@dataclass(frozen=True)
class Strata:
    """Of the query rules with these keys. `plain` has for each the plain rules that it may fire."""

    keys: tuple[str, ...]
    arrows: Mapping[tuple[str, str], Arrow] = field(default_factory=dict)
    plain: Mapping[str, set[str]] = field(default_factory=dict)
    watch: Watch | None = None
    # Where no read is strict, the order does not matter and nobody looks for the arrows.
    is_one_component: bool = False

    def with_arrows(self, more: list[Arrow]) -> "Strata":
        arrows = dict(self.arrows)
        for arrow in more:
            known = arrows.get(arrow[:2])
            if known is None or arrow.is_strict > known.is_strict:
                arrows[arrow.source, arrow.target] = arrow
        return Strata(self.keys, arrows, self.plain, self.watch)

    @cached_property
    def _graph(self) -> "rustworkx.PyDiGraph[str, None]":
        graph: rustworkx.PyDiGraph[str, None] = rustworkx.PyDiGraph()
        nodes = dict(zip(self.keys, graph.add_nodes_from(self.keys), strict=True))
        graph.add_edges_from_no_data([(nodes[source], nodes[target]) for source, target in self.arrows])
        return graph

    @cached_property
    def components(self) -> list[list[str]]:
        """The rules that feed each other, and feed no earlier ones."""
        if self.is_one_component:
            return [list(self.keys)]
        parts = [sorted(part) for part in rustworkx.strongly_connected_components(self._graph)]
        home = {self.keys[node]: place for place, part in enumerate(parts) for node in part}
        order: rustworkx.PyDiGraph[list[int], None] = rustworkx.PyDiGraph()
        order.add_nodes_from(parts)
        order.add_edges_from_no_data(
            [(home[one], home[other]) for one, other in self.arrows if home[one] != home[other]]
        )
        ordered = rustworkx.lexicographical_topological_sort(order, lambda part: f"{part[0]:09}")
        return [[self.keys[node] for node in part] for part in ordered]

    @cached_property
    def places(self) -> dict[str, int]:
        return {key: place for place, component in enumerate(self.components) for key in component}

    @cached_property
    def cycle(self) -> list[Arrow] | None:
        """A shortest one through a strict arrow, which comes last."""
        strict = [pair for pair, arrow in self.arrows.items() if arrow.is_strict]
        keys = graphs.cycle(list(self.arrows), strict) if strict else None
        if keys is None:
            return None
        arrows = [self.arrows[pair] for pair in pairwise([*keys, keys[0]])]
        return [*arrows[1:], arrows[0]]

    def numbers(self, configuration: Configuration) -> dict[str, int]:
        """The stratum of each bridge rule, from 1. One with a strict read is above all that feed the read."""
        numbers = {key: 1 for key, _ in configuration.bridge_rules()}
        arrows = sorted(self.arrows.values(), key=lambda arrow: self.places[arrow.source])
        for key, rule in configuration.query_rules.items():
            numbers[key] += bool(rule.strict_reads)
        for place, component in enumerate(self.components):
            number = max(numbers[key] for key in component)
            numbers.update(dict.fromkeys(component, number))
            while arrows and self.places[arrows[0].source] == place:
                arrow = arrows.pop(0)
                numbers[arrow.target] = max(numbers[arrow.target], number + arrow.is_strict)
            for plain in (one for key in component for one in self.plain.get(key, ())):
                numbers[plain] = max(numbers[plain], number)
        return numbers


def _by_feeds(snapshot: Snapshot, exact: bool) -> Strata:
    feeds, rules = Feeds(snapshot, exact), snapshot.configuration.query_rules
    reaches = {key: feeds.reach(rule) for key, rule in rules.items()}
    arrows = [
        Arrow(key, end.key, end.read, rules[end.key].is_strict(end.read), hops)
        for key, reach in reaches.items()
        for end, hops in reach.ways.items()
        if end.read
    ]
    plain = {key: reach.plain for key, reach in reaches.items()}
    return Strata(tuple(rules), {}, plain, feeds.axioms.watch).with_arrows(arrows)


def stratify(snapshot: Snapshot) -> Strata:
    """The result may have a cycle."""
    rough = _by_feeds(snapshot, exact=False)
    return _by_feeds(snapshot, exact=True) if rough.cycle else rough
