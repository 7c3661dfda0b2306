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


def _endless_fault(snapshot: Snapshot, analysis: Analysis, rule: QueryRule) -> str | None:
    if rule.rule.existentials:
        return "it invents nodes itself"
    select, carried = _select(rule), Positions(snapshot, analysis, DEFAULT_GRAPH)
    shown = set(rule.rule.frontier) - named_variables(a.Select(rule.body, ()))
    for g, s, p, o in (read.quad for read in rule.reads if read.way is not Way.NEGATES and not read.is_asserted):
        # A step of a path has variables of its own, which the ends of the path may share their values with.
        carried.ends(g, p, o, [side for side, end in enumerate((s, o)) if end in shown or str(end).startswith("?#any")])
    if carried.read:
        return "its head could take invented nodes from it"
    positions = Positions(snapshot, analysis, DEFAULT_GRAPH)
    try:
        depth = ChaseDepth(select, True, positions.ends, positions.everyone)
    except UnsupportedError as refusal:
        return refusal.detail.partition(", so ")[2]
    return None if depth.complete and not positions.rounds(depth.depth) else "it joins or counts invented nodes"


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
                f"{configuration.place_of(key)} cannot run exactly on a chase that has no end: {fault}",
                hint=f"read only properties and classes that hold no invented nodes, or {_GROUND}",
            )
        if configuration.bounded and is_inferring and (fault := _gap_fault(snapshot, answering.budget, rule)):
            raise UnsupportedError(
                f"{configuration.place_of(key)} cannot run exactly under owl-dl: {fault}",
                hint=f"give the contexts that it reads the regime owl-rl, or {_GROUND}",
            )
