"""Refuses a query rule that reads what the store holds only in part: an endless chase, or what only owl-dl concludes.

Such a rule runs on the stored facts. Its conclusions would look whole, though they might be too few or even wrong.
"""

from quadchase.chase.endless.analysis import Analysis
from quadchase.errors import UnsupportedError
from quadchase.logic.query_rules import QueryRule
from quadchase.logic.reads import Way
from quadchase.sparql.certainty import named_variables
from quadchase.sparql.chase_depth import ChaseDepth
from quadchase.sparql.options import Options
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.system.answering import Answering
from quadchase.system.endless_queries import Positions
from quadchase.terms import DEFAULT_GRAPH

_GROUND = "read asserted quads only, with GROUND"


def _select(rule: QueryRule) -> a.Select:
    return a.Select(rule.body, tuple(map(a.Binding, rule.rule.frontier)), distinct=True)


def _endless_fault(snapshot: Snapshot, analysis: Analysis, rule: QueryRule) -> tuple[str, str] | None:
    """With a hint."""
    if rule.rule.existentials:
        return "it invents nodes itself", "mint an IRI with BIND, or invent the node in a plain rule that follows it"
    select, carried = _select(rule), Positions(snapshot, analysis, DEFAULT_GRAPH)
    reads = [read.quad for read in rule.reads if read.way is not Way.NEGATES and not read.is_asserted]
    for variable in sorted(set(rule.rule.frontier) - named_variables(a.Select(rule.body, ()))):
        for g, s, p, o in reads:
            # A step of a path has variables of its own, whose values the ends of the path may share.
            sides = [side for side, end in enumerate((s, o)) if end == variable or str(end).startswith("?#any")]
            carried.ends(g, p, o, sides)
        if carried.read:
            hint = f"to keep to named terms, add FILTER (BOUND({variable}))"
            return f"{variable} could bring invented nodes to its head", hint
    positions = Positions(snapshot, analysis, DEFAULT_GRAPH)
    hint = f"read only properties and classes that hold no invented nodes, or {_GROUND}"
    try:
        depth = ChaseDepth(select, True, positions.ends, positions.everyone)
    except UnsupportedError as refusal:
        return refusal.detail.partition(", so ")[2], hint
    is_whole = depth.complete and not positions.rounds(depth.depth)
    return None if is_whole else ("it joins or counts invented nodes", hint)


def _gap_fault(snapshot: Snapshot, budget: float, rule: QueryRule) -> str | None:
    from quadchase.owl_dl.answering.queries import Bounded  # Other stores start faster without it.

    bounded, select = Bounded(snapshot, Options(), None, budget), _select(rule)
    try:
        is_same = bounded.select(select, certain=True, counted=True) == select
    except UnsupportedError as refusal:
        return refusal.detail.removeprefix("under owl-dl, ")
    if bounded.undecided or bounded.reasons:
        return f"not all its matches are decided: {'; '.join(sorted(bounded.reasons)) or 'some are open'}"
    return None if is_same else "it has matches that only owl-dl concludes, and such a rule sees those of owl-rl"


def require_whole_reads(snapshot: Snapshot, answering: Answering) -> None:
    """For a snapshot whose closure is up to date."""
    configuration = snapshot.configuration
    if not (configuration.query_rules and (snapshot.is_endless or configuration.bounded)):
        return
    analysis = answering.analysis(snapshot) if snapshot.is_endless else None
    for key, rule in configuration.query_rules.items():
        is_inferring = not all(read.is_asserted for read in rule.reads)
        if (
            analysis
            and (is_inferring or rule.rule.existentials)
            and (fault := _endless_fault(snapshot, analysis, rule))
        ):
            raise UnsupportedError(
                f"{configuration.place_of(key)} cannot run exactly on a chase that has no end: {fault[0]}",
                hint=fault[1],
            )
        if configuration.bounded and is_inferring and (gap := _gap_fault(snapshot, answering.budget, rule)):
            raise UnsupportedError(
                f"{configuration.place_of(key)} cannot run exactly under owl-dl: {gap}",
                hint=f"give the contexts that it reads the regime owl-rl, or {_GROUND}",
            )
