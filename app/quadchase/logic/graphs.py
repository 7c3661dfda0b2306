"""The little graph theory that the analysis of rules needs. Most starts need none, so rustworkx is imported late."""

from collections import deque
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def successors(edges: Iterable[tuple[T, T]]) -> dict[T, list[T]]:
    """The targets of each node's edges."""
    following: dict[T, list[T]] = {}
    for source, target in edges:
        following.setdefault(source, []).append(target)
    return following


def walk(following: Mapping[T, Iterable[T]], starts: Iterable[T]) -> dict[T, T]:
    """Each node that the starts lead to, with the one before it on a shortest path."""
    # Not by rustworkx: copying the graph for each walk makes one over 100 edges take 25 µs in place of 1.
    before = {start: start for start in starts}
    pending = deque(before)
    while pending:
        node = pending.popleft()
        for target in following.get(node, ()):
            if target not in before:
                before[target] = node
                pending.append(target)
    return before


def reached(edges: Iterable[tuple[T, T]], starts: Iterable[T]) -> dict[T, T]:
    """Like `walk`, over a list of edges."""
    return walk(successors(edges), starts)


def _numbered(edges: Iterable[tuple[T, T]]) -> tuple[list[T], list[tuple[int, int]]]:
    """The nodes, and the edges between their places in that list."""
    places: dict[T, int] = {}
    numbered = [(places.setdefault(one, len(places)), places.setdefault(other, len(places))) for one, other in edges]
    return list(places), numbered


def partition(groups: Iterable[Sequence[T]]) -> dict[T, T]:
    """Each member of the groups, with one that stands for its component."""
    import rustworkx

    nodes, edges = _numbered((group[0], member) for group in groups for member in group)
    graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    graph.extend_from_edge_list(edges)
    leaders: dict[int, int] = {}
    for component in rustworkx.connected_components(graph):
        leaders.update(dict.fromkeys(component, min(component)))
    return {node: nodes[leaders[place]] for place, node in enumerate(nodes)}


def components(groups: Iterable[Collection[T]]) -> list[set[T]]:
    """The groups, merged where they overlap, in the order in which their last groups come."""
    listed = [list(group) for group in groups if group]
    leaders = partition(listed)
    merged: dict[T, set[T]] = {}
    for group in listed:
        leader = leaders[group[0]]
        members = merged.pop(leader, set())
        members.update(group)
        merged[leader] = members
    return list(merged.values())


def strong_components(edges: Iterable[tuple[T, T]]) -> dict[T, int]:
    """A number for each node, which it shares with those that it leads to and that lead back to it."""
    import rustworkx

    nodes, numbered = _numbered(edges)
    graph: rustworkx.PyDiGraph[None, None] = rustworkx.PyDiGraph()
    graph.extend_from_edge_list(numbered)
    strong = rustworkx.strongly_connected_components(graph)
    return {nodes[place]: number for number, places in enumerate(strong) for place in places}


def cycle(edges: Collection[tuple[T, T]], special: Iterable[tuple[T, T]]) -> list[T] | None:
    """The nodes of a cycle that starts with one of the special edges."""
    component = strong_components(edges)
    in_cycles = dict.fromkeys((source, target) for source, target in edges if component[source] == component[target])
    for source, target in special:
        if (source, target) in in_cycles:
            before = reached(in_cycles, [target])
            path = [source]
            while path[-1] != target:
                path.append(before[path[-1]])
            return [source, *path[:0:-1]]
    return None
