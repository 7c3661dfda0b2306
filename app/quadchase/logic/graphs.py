"""The little graph theory that the analysis of rules needs."""

from collections import Counter, deque
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def components(groups: Iterable[Collection[T]]) -> list[set[T]]:
    """The groups, merged where they overlap."""
    merged: list[set[T]] = []
    for group in filter(None, groups):
        touching = [other for other in merged if not other.isdisjoint(group)]
        merged = [other for other in merged if other.isdisjoint(group)] + [set(group).union(*touching)]
    return merged


def successors(edges: Iterable[tuple[T, T]]) -> dict[T, list[T]]:
    following: dict[T, list[T]] = {}
    for source, target in edges:
        following.setdefault(source, []).append(target)
    return following


def walk(following: Mapping[T, Iterable[T]], starts: Iterable[T]) -> dict[T, T]:
    """Each node that the starts lead to, with the one before it on a shortest path."""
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
    return walk(successors(edges), starts)


def partition(groups: Iterable[Sequence[T]]) -> dict[T, T]:
    """Like `components`, for many groups: each member, with one that stands for its component."""
    leaders: dict[T, T] = {}

    def leader(member: T) -> T:
        while (above := leaders.setdefault(member, member)) != member:
            leaders[member] = member = leaders[above]
        return member

    for group in groups:
        for member in group:
            leaders[leader(member)] = leader(group[0])
    return {member: leader(member) for member in leaders}


def cycle(edges: Collection[tuple[T, T]], special: Iterable[tuple[T, T]]) -> list[T] | None:
    """The nodes of a cycle that starts with one of the special edges."""
    core = _without_sources([(target, source) for source, target in _without_sources(edges)])
    forward = dict.fromkeys((target, source) for source, target in core)
    for source, target in special:
        if (source, target) in forward and source in (before := reached(forward, [target])):
            path = [source]
            while path[-1] != target:
                path.append(before[path[-1]])
            return [source, *path[:0:-1]]
    return None


def _without_sources(edges: Collection[tuple[T, T]]) -> list[tuple[T, T]]:
    """The edges that some cycle leads to."""
    following, entering = successors(edges), Counter(target for _, target in edges)
    pending = [node for node in following if not entering[node]]
    while pending:
        for target in following.get(pending.pop(), ()):
            entering[target] -= 1
            if not entering[target]:
                pending.append(target)
    return [edge for edge in edges if entering[edge[0]]]
