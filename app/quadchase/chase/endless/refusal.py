"""Tells why a write is refused: which rules loop, what keeps each method from them, and what would mend that."""

from quadchase.chase import safety
from quadchase.chase.endless.analysis import LADDER, analyse
from quadchase.chase.endless.restricted_chase import Ending, Outcome
from quadchase.chase.fixpoint import Chase
from quadchase.errors import UnsafeError
from quadchase.logic import classes
from quadchase.logic.classes import Fault
from quadchase.logic.configuration import Configuration
from quadchase.store.loops import Loop

_CLASSES = (*classes.PARSIMONIOUS, *classes.GUARDED)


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


def refusal(chase: Chase, loop: Loop, outcome: Outcome | None, chain: safety.Chain | None) -> UnsafeError:
    """For a loop that is in no class. `outcome` is that of its restricted chase, if that was tried."""
    configuration = chase.program.configuration
    faults = analyse(chase.snapshot, chase.program, loop.rules).faults
    # One that names a rule says more than a fact does. The widest class leaves the least to mend.
    widest = [fault for name in reversed(LADDER.values()) if (fault := faults[name])]
    by_rule = {fault.rule.name: fault for fault in reversed(widest) if fault.rule}
    causes = list(reversed(by_rule.values())) or widest[:1]
    lines = ["the write is unsafe: the rules may invent nodes without end, and no method is exact for them"]
    lines += ["The loop:", *chain.lines] if chain else []
    lines += ["What stands in the way:"] if causes else []
    for fault in causes:
        lines.append(f"  {fault.text}")
        if fault.rule and fault.rule.source:
            lines.append(f"       {configuration.text_of(fault.rule.source)}")
    mends = [_mend(configuration, fault) for fault in causes[:1]]
    mends.append(chain.mend if chain else None)
    mends.append("use --termination cut, which marks answers as lower bounds" if outcome else "use --engine duckdb")
    return UnsafeError(
        "\n".join([*lines, _trial(outcome)]),
        hint="; or ".join(dict.fromkeys(filter(None, mends))),
        chain=chain.steps if chain else [],
        causes=[fault.text for fault in causes],
        faults={name: fault and fault.text for name, fault in faults.items() if name in _CLASSES},
    )
