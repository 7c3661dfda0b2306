"""Tells why a write is refused: which rules loop, what keeps each method from them, and what would mend that."""

from quadchase.chase import safety
from quadchase.chase.endless.analysis import Analysis, analyse
from quadchase.chase.endless.restricted_chase import Ending, Outcome
from quadchase.chase.fixpoint import Chase
from quadchase.errors import UnsafeError
from quadchase.logic import classes
from quadchase.logic.classes import Fault
from quadchase.logic.configuration import Configuration
from quadchase.store.loops import Loop

_CLASSES = (*classes.PARSIMONIOUS, *classes.GUARDED)
_SHOWN = 5
_UNSAFE = "the write is unsafe: the rules may invent nodes without end, and no method is exact for them"
_CUT = "use --termination cut, which marks answers as lower bounds"


def _mend(configuration: Configuration, fault: Fault) -> str | None:
    if fault.rule is None:
        return None
    if fault.rule.is_axiom:
        return f"state {fault.rule.name.rpartition(' in ')[0] or fault.rule.name} only in a context without the loop"
    # A pattern holds any one variable, so the last of several may stay as it is.
    variables = fault.variables[:-1] or fault.variables
    if variables and all(map(safety.is_nameable, variables)):
        return safety.filter_mend(configuration, fault.rule.source, variables)
    return None


def _trial(outcome: Outcome | None) -> str:
    if outcome is None:
        return "Spark does not try the restricted chase, which invents a node only where none exists."
    how = "had not ended" if outcome.ending is Ending.TOO_DEEP else "was still growing fast"
    return f"The restricted chase, which invents a node only where none exists, {how} at depth {outcome.depth}."


def _causes(analysis: Analysis) -> list[Fault]:
    """All that keeps the loop out of the widest class, which leaves the least to mend."""
    faults = classes.unguarded_rules(analysis.rules, analysis.affected)
    if analysis.obstacle and (analysis.obstacle.rule or not faults):  # A fact says less than the rule behind it.
        faults.append(analysis.obstacle)
    return list({fault.text: fault for fault in faults}.values())


def _together(mends: list[str | None]) -> str | None:
    """Each is needed."""
    if not mends or None in mends or len(set(mends)) > _SHOWN:
        return None
    return ", and ".join(dict.fromkeys(filter(None, mends)))


def refusal(
    chase: Chase, loop: Loop, outcome: Outcome | None, chains: list[safety.Chain], has_ended_before: bool
) -> UnsafeError:
    """For a loop that is in no class. `outcome` is that of its restricted chase, if that was tried."""
    configuration = chase.program.configuration
    analysis = analyse(chase.snapshot, chase.program, loop.rules)
    causes = _causes(analysis)
    if not causes and configuration.query_rules:
        causes = [Fault("a rule that negates, counts, computes or follows a path passes the loop's nodes on")]
    lines = [_UNSAFE]
    lines += ["The loop:", *chains[0].lines] if chains else []
    lines += ["What stands in the way:"] if causes else []
    for fault in causes[:_SHOWN]:
        lines.append(f"  {fault.text}")
        if fault.rule and fault.rule.source:
            lines.append(f"       {configuration.text_of(fault.rule.source)}")
    if len(causes) > _SHOWN:
        lines.append(f"  and {len(causes) - _SHOWN:,} more")
    mends = [
        "state in the same write what step 1 would invent, so that no node is needed" if has_ended_before else None,
        _together([_mend(configuration, fault) for fault in causes]),
        _together([chain.mend for chain in chains]),
        _CUT if outcome else "use --engine duckdb",
    ]
    return UnsafeError(
        "\n".join([*lines, _trial(outcome)]),
        hint="; or ".join(dict.fromkeys(filter(None, mends))),
        chain=chains[0].steps if chains else [],
        causes=[fault.text for fault in causes[:_SHOWN]],
        faults={name: fault and fault.text for name, fault in analysis.faults.items() if name in _CLASSES},
    )


def query_rule_refusal(place: str, chain: safety.Chain, outcome: Outcome) -> UnsafeError:
    """For a loop through a rule whose body runs as a query, which no class covers."""
    cause = f"{place} also negates, counts, computes or follows a path"
    return UnsafeError(
        "\n".join([_UNSAFE, "The loop:", *chain.lines, "What stands in the way:", f"  {cause}", _trial(outcome)]),
        hint="; or ".join(filter(None, [chain.mend, _CUT])),
        chain=chain.steps,
        causes=[cause],
    )
