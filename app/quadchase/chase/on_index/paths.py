"""Closes transitive properties on the index. Each step doubles the length of the paths, as in SQL."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from quadchase.chase.on_index.access import Access
from quadchase.chase.on_index.conclusions import STEPS_FOR_A_FACT, Conclusions
from quadchase.chase.on_index.entries import Entry
from quadchase.chase.on_index.matching import Matching
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index.runs import Record

_MEMBERS_IN_A_STEP = 20


class _Property(NamedTuple):
    """One transitive property in one context, and the number of the access that reads its edges."""

    g: int
    p: int
    scratch_graph: int
    access: int


class _Neighbours(dict[int, set[int]]):
    """For each node, those that an edge leads to or, if not `forward`, from."""

    def __init__(self, matching: Matching, edges: _Property, forward: bool) -> None:
        self._reader, self._edges, self._forward = matching.reader(edges.access), edges, forward
        self._spend = matching.spend

    def __missing__(self, node: int) -> set[int]:
        g, p, *_ = self._edges
        facts = self._reader[(g, node, p, None) if self._forward else (g, None, p, node)]
        found = self[node] = {fact[3 if self._forward else 1] for fact in facts}
        self._spend(len(found) // 4)
        return found


def closed(matching: Matching, matched: Iterable[tuple[Entry, list[Record]]], new_from: int) -> list[Conclusions]:
    """The new paths, in steps that each follow from earlier ones. `matched` is for the clauses that conclude edges."""
    new: dict[_Property, set[tuple[int, int]]] = defaultdict(set)
    for entry, records in matched:
        ((edge, terms),) = entry.plan.heads
        access = matching.rulebook.vocabulary.number(Access.of(edge, imports=False))
        for g, s, p, o in map(terms, matching.from_facts(entry.plan, records, new_from)):
            new[_Property(g, p, edge.scratch_graph, access)].add((s, o))
    steps: list[Conclusions] = []
    for edges, pairs in new.items():
        if edges.p == matching.rulebook.vocabulary.type:
            raise NeedsSqlError("rdf:type is transitive, and not all of its facts are stored")
        after, before = _Neighbours(matching, edges, True), _Neighbours(matching, edges, False)
        paths, step = pairs, 0
        while paths := _extended(matching, paths, after, before):
            if step == len(steps):
                steps.append(Conclusions(matching))
            steps[step].keys.update(dict.fromkeys((edges.g, s, edges.p, o, edges.scratch_graph) for s, o in paths))
            step += 1
    return steps


def _extended(
    matching: Matching, paths: set[tuple[int, int]], after: _Neighbours, before: _Neighbours
) -> set[tuple[int, int]]:
    """The new paths that are one of these and any other. They join the neighbours."""
    found: set[tuple[int, int]] = set()
    for s, o in paths:
        matching.spend(1 + (len(after[o]) + len(before[s])) // _MEMBERS_IN_A_STEP)
        size = len(found)
        if after[o]:
            found.update([(s, end) for end in after[o] - after[s]])
        if before[s]:
            found.update([(start, o) for start in before[s] - before[o]])
        matching.spend(STEPS_FOR_A_FACT * (len(found) - size))
    for s, o in found:
        after[s].add(o)
        before[o].add(s)
    return found
