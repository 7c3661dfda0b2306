"""Finds what keeps a query rule from running exactly on a chase that is endless, or cut."""

from typing import NamedTuple

from quadchase.chase.endless.analysis import Analysis
from quadchase.errors import UnsupportedError
from quadchase.logic.query_rules import QueryRule
from quadchase.logic.reads import Way
from quadchase.query_rules.refusal import reading
from quadchase.sparql.certainty import named_variables
from quadchase.sparql.chase_depth import ChaseDepth
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.system.cuts import Cuts
from quadchase.system.endless_queries import Positions
from quadchase.terms import DEFAULT_GRAPH

GROUND = "read asserted quads only, with GROUND"


class Obstruction(NamedTuple):
    """What keeps a rule from running, a hint, and the keys of the rules whose nodes are in its way."""

    what: str
    hint: str
    keys: set[str]


def cut_fault(cuts: Cuts, rule: QueryRule) -> tuple[str, str] | None:
    """With a hint. A rule that only matches concludes too little, and what it feeds is marked. Any other could err."""
    for read in rule.reads:
        if read.way is not Way.MATCHES and not read.is_asserted and cuts.feeds(read.quad.g, read.quad.p, read.quad.o):
            return f"it {reading(read, is_strict=True)}, which that loop feeds", GROUND
    return None


def endless_fault(snapshot: Snapshot, analysis: Analysis, rule: QueryRule) -> Obstruction | None:
    reads = [read.quad for read in rule.reads if read.way is not Way.NEGATES and not read.is_asserted]
    carrying: dict[a.Var, set[str]] = {}
    for variable in sorted(set(rule.rule.frontier) - named_variables(a.Select(rule.body, ()))):
        carried = Positions(snapshot, analysis, DEFAULT_GRAPH, None)
        for g, s, p, o in reads:
            # A step of a path has variables of its own, whose values the ends of the path may share.
            sides = [side for side, end in enumerate((s, o)) if end == variable or str(end).startswith("?#any")]
            carried.ends(g, p, o, sides)
        if carried.read:
            carrying[variable] = carried.inventing
    if carrying:
        tests = " && ".join(f"BOUND({variable})" for variable in carrying)
        what = f"{' and '.join(map(str, carrying))} could bring invented nodes to its head"
        return Obstruction(what, f"to keep to named terms, add FILTER ({tests})", set[str]().union(*carrying.values()))
    positions = Positions(snapshot, analysis, DEFAULT_GRAPH, None)
    hint = f"read only properties and classes that hold no invented nodes, or {GROUND}"
    try:
        depth = ChaseDepth(rule.select, True, positions)
    except UnsupportedError as refusal:
        return Obstruction(refusal.detail.partition(", so ")[2], hint, positions.inventing)
    if depth.gaps or depth.depth:
        return Obstruction("it joins or counts invented nodes", hint, positions.inventing)
    return None
