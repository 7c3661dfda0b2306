"""Divides the rules that invent nodes without end into independent loops, and gives each its method."""

from collections.abc import Collection, Iterable, Iterator
from itertools import count
from typing import NamedTuple

from quadchase.chase.endless.analysis import Analysis, analyse
from quadchase.chase.endless.watching import watch_of
from quadchase.chase.program import Program
from quadchase.logic import graphs
from quadchase.logic.dependencies import Dependency
from quadchase.store.loops import Loop, Loops, Method
from quadchase.store.samples import SLOTS
from quadchase.store.snapshot import Snapshot


class Plan(NamedTuple):
    """`analysis` is that of the loops whose methods deepen. The nodes of the others are as good as names."""

    loops: Loops
    analysis: Analysis


def _sources(analysis: Analysis, rule: Dependency, only_frontier: bool) -> set[str]:
    harmful = analysis.affected.harmful(rule)
    bound = [inventors for var, inventors in harmful.items() if var in rule.frontier or not only_frontier]
    return {source for inventors in bound for source, _ in inventors}


def _building(analysis: Analysis) -> list[tuple[str, str]]:
    """Pairs of a bridge rule and one whose nodes can be built on its own."""
    return [(key, rule.source) for rule in analysis.rules if rule.invents for key in _sources(analysis, rule, True)]


def _independent(analysis: Analysis) -> list[set[str]]:
    """The rules whose nodes count, in groups whose nodes meet in no rule."""
    affected = analysis.affected
    groups: list[Collection[str]] = [[key] for key in sorted(affected.sources or ())]
    groups += _building(analysis)
    groups += [_sources(analysis, rule, False) for rule in analysis.rules if len(affected.harmful(rule)) > 1]
    return graphs.components(groups)


def _to_restrict(analysis: Analysis, looping: set[str]) -> list[set[str]]:
    """Of some rules in no class, the cycles that no other loop feeds. Once these end, the rest may be in a class."""
    edges = [*_building(analysis), *((key, key) for key in looping)]
    number = graphs.strong_components(edges)
    cycles = {number[key]: {other for other in number if number[other] == number[key]} for key in sorted(looping)}
    fed = {number[key] for own, cycle in cycles.items() for key in graphs.reached(edges, cycle) if number[key] != own}
    first = [cycle for own, cycle in cycles.items() if own not in fed]
    return [cycle for cycle in first if analysis.of(cycle).method is None] or first


def _merged_trees(groups: list[set[str]], analysis: Analysis) -> list[set[str]]:
    """Samples have only so many slots. One blocked tree serves the union of independent ones as well."""
    trees = [group for group in groups if analysis.of(group).method is Method.BLOCKED_TREE]
    if len(trees) <= SLOTS:
        return groups
    last = trees[SLOTS - 1 :]
    return [*(group for group in groups if group not in last), set[str]().union(*last)]


def _deepening(old: Loops, groups: list[set[str]], analysis: Analysis) -> Iterator[tuple[set[str], Method, int]]:
    methods = [analysis.of(group).method or Method.BLOCKED_TREE for group in groups]
    trees = {frozenset(group) for group, method in zip(groups, methods, strict=True) if method is Method.BLOCKED_TREE}
    kept = {frozenset(loop.rules): loop.slot for loop in old if loop.method is Method.BLOCKED_TREE}
    taken = {slot for rules, slot in kept.items() if rules in trees}
    free = (slot for slot in count() if slot not in taken)
    for group, method in zip(groups, methods, strict=True):
        if method is not Method.BLOCKED_TREE:
            yield group, method, 0
        else:
            yield group, method, kept[frozenset(group)] if frozenset(group) in kept else next(free)


def plan(snapshot: Snapshot, program: Program, more_looping: Iterable[str], unserved: Collection[str] = ()) -> Plan:
    """For the store's loops, and the rules that have just begun to loop. The `unserved` ones count as in no class.

    A loop stays restricted, since the facts that kept it out of every class are gone with the nodes that it had then.
    """
    old = snapshot.loops
    looping = {*more_looping, *(key for loop in old for key in loop.looping)}
    restricted = [loop for loop in old if not loop.method.deepens]

    def loop(rules: set[str], method: Method, analysis: Analysis, slot: int = 0) -> Loop:
        watch = watch_of(program, analysis.of(rules), rules)
        return Loop(tuple(sorted(rules)), tuple(sorted(rules & looping)), method, watch, slot)

    while True:
        analysis = analyse(snapshot, program, looping - Loops(restricted).rules)
        groups = _independent(analysis)
        failing = [group for group in groups if analysis.of(group).method is None or not group.isdisjoint(unserved)]
        if not failing:
            break
        held = Loops(restricted).rules
        cycles = [cycle for group in failing for cycle in _to_restrict(analysis.of(group), (group & looping) - held)]
        whole = analyse(snapshot, program, looping | held) if restricted else analysis
        for cycle in cycles:
            # What is built on a loop's nodes may make them equal, and so help that loop to end.
            feeding = [one for one in restricted if not cycle.isdisjoint(whole.of(one.rules).affected.sources or ())]
            restricted = [one for one in restricted if one not in feeding]
            restricted.append(loop(cycle | Loops(feeding).rules, Method.RESTRICTED, whole))
    groups = _merged_trees(groups, analysis)
    deepening = Loops(loop(rules, method, analysis, slot) for rules, method, slot in _deepening(old, groups, analysis))
    # Where an endless loop has come to feed a restricted one, its class covers both.
    restricted = [one for one in restricted if deepening.rules.isdisjoint(one.rules)]
    return Plan(Loops(sorted([*deepening, *restricted], key=lambda one: one.rules)), analysis)
