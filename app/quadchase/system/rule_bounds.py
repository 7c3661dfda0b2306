"""Refuses a query rule that reads what the store holds only in part: an endless chase, or what only owl-dl concludes.

Such a rule runs on the stored facts. Its conclusions would look whole, though they might be too few or even wrong.
"""

from quadchase.errors import UnsupportedError
from quadchase.logic.query_rules import QueryRule
from quadchase.sparql.options import Options
from quadchase.store.snapshot import Snapshot
from quadchase.system.answering import Answering
from quadchase.system.cuts import Cuts


def _gap_fault(snapshot: Snapshot, budget: float, rule: QueryRule) -> str | None:
    from quadchase.owl_dl.answering.queries import Bounded  # Other stores start faster without it.

    bounded, select = Bounded(snapshot, Options(), None, budget), rule.select
    try:
        is_same = bounded.select(select, certain=True, counted=True) == select and not bounded.classes.adds_any()
    except UnsupportedError as refusal:
        return refusal.detail.removeprefix("under owl-dl, ")
    if bounded.undecided or bounded.reasons:
        return f"not all its matches are decided: {'; '.join(sorted(bounded.reasons)) or 'some are open'}"
    return None if is_same else "it has matches that only owl-dl concludes, and such a rule sees those of owl-rl"


def _inferring(snapshot: Snapshot) -> dict[str, QueryRule]:
    rules = snapshot.configuration.query_rules
    return {key: rule for key, rule in rules.items() if not all(read.is_asserted for read in rule.reads)}


def endless_in_the_way(snapshot: Snapshot, answering: Answering) -> tuple[UnsupportedError, set[str]] | None:
    """The refusal for a query rule that needs more of an endless loop than is stored, and the keys of that loop."""
    if not (
        snapshot.loops.deepening and (rules := _inferring(snapshot)) and (analysis := answering.analysis(snapshot))
    ):
        return None
    from quadchase.system.endless_rules import endless_fault  # Other stores start faster without it.

    for key, rule in rules.items():
        if fault := endless_fault(snapshot, analysis, rule):
            detail = (
                f"{snapshot.configuration.place_of(key)} cannot run exactly on a chase that has no end: {fault.what}"
            )
            return UnsupportedError(detail, hint=fault.hint), fault.keys or set(snapshot.loops.deepening.rules)
    return None


def require_whole_reads(snapshot: Snapshot, answering: Answering) -> None:
    """For a snapshot whose closure is up to date, and in which no endless loop is in the way."""
    configuration, rules = snapshot.configuration, _inferring(snapshot)
    if rules and snapshot.unfinished:
        from quadchase.system.endless_rules import cut_fault

        cuts = Cuts.of(snapshot)
        for key, rule in rules.items():
            if fault := cut_fault(cuts, rule):
                detail = f"{configuration.place_of(key)} cannot run exactly, as {cuts.reason}: {fault[0]}"
                raise UnsupportedError(detail, hint=fault[1])
    for key, rule in rules.items() if configuration.bounded else ():
        if gap := _gap_fault(snapshot, answering.budget, rule):
            raise UnsupportedError(
                f"{configuration.place_of(key)} cannot run exactly under owl-dl: {gap}",
                hint="give the contexts that it reads the regime owl-rl, or read asserted quads only, with GROUND",
            )
