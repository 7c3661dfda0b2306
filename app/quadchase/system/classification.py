"""The verdict on a system's rules: their classes, the method in use, and its known complexity."""

from dataclasses import replace

from quadchase.chase.endless.analysis import Analysis
from quadchase.chase.safety import BY_ORIGINS, BY_RULE, first_loop
from quadchase.logic import classes
from quadchase.store.layout import Method
from quadchase.store.snapshot import Snapshot
from quadchase.system.reports import RuleClass, StratifiedRule, Verdict
from quadchase.terms import plain

_SERVED = {
    None: ("horn", "safe", "rule-acyclic"),
    Method.PARSIMONIOUS: classes.PARSIMONIOUS,
    Method.BLOCKED_TREE: classes.GUARDED,
}
_LOOPS = {"safe": (BY_ORIGINS, "from the same contexts"), "rule-acyclic": (BY_RULE, "of its own")}


def _loop(snapshot: Snapshot, name: str) -> str | None:
    marks, whose = _LOOPS[name]
    if (node := first_loop(snapshot.session, "nodes", marks)) is not None:
        rule = snapshot.session.value(f"SELECT text FROM terms WHERE id = (SELECT rule FROM nodes WHERE id = {node})")
    elif not (rule := snapshot.is_endless and snapshot.meta.looping):
        return None
    return f"the rule {rule} builds on a node {whose}"


def strata(snapshot: Snapshot) -> tuple[tuple[StratifiedRule, ...], ...]:
    configuration = snapshot.configuration
    if not any(rule.strict_reads for rule in configuration.query_rules.values()):
        return ()
    from quadchase.query_rules.refusal import reading  # Other stores start faster without these.
    from quadchase.query_rules.strata import Strata, stratify

    numbers = snapshot.remembered(Strata, lambda: stratify(snapshot)).numbers(configuration)
    found: list[list[StratifiedRule]] = [[] for _ in range(max(numbers.values()))]
    for name, rule_set in sorted(configuration.rule_sets.items()):
        for key, rule in rule_set.rules.items():
            reads = configuration.query_rules[key].strict_reads if key in configuration.query_rules else []
            needs = tuple(dict.fromkeys(reading(read, is_strict=True) for read in reads))
            found[numbers[key] - 1].append(StratifiedRule(plain(rule.name or ""), name, rule.line, needs))
    return tuple(map(tuple, found))


def verdict(snapshot: Snapshot, analysis: Analysis) -> Verdict:
    configuration = snapshot.configuration
    rules = [rule for _, rule in configuration.plain_rules()]
    rules += [replace(one.rule, body=tuple(r.quad for r in one.reads)) for one in configuration.query_rules.values()]
    inventing = next((f"the rule {rule.name} invents a node" for rule in rules if rule.existentials), None)
    cycle = classes.context_cycle(rules)
    faults = {
        "horn": inventing,
        "restricted horn": inventing,
        "context-acyclic": cycle,
        "weakly acyclic": classes.weak_cycle(list(analysis.rules)) or analysis.obstacle,
        **{name: cycle and _loop(snapshot, name) for name in _LOOPS},
        **analysis.faults,
    }
    if inventing and not snapshot.is_endless and (key := next(iter(configuration.query_rules), None)):
        unseen = f"this class says nothing of a body like that of {configuration.place_of(key)}"
        faults |= {name: faults[name] or unseen for name in ("weakly acyclic", *analysis.faults)}
    notes = {"restricted horn": f"bodies have at most {max((len(rule.body) for rule in rules), default=0)} patterns"}
    listed = tuple(RuleClass(name, not fault, fault or notes.get(name)) for name, fault in faults.items())
    # Safety and rule-acyclicity can each fail while no node breaks both.
    name = next((name for name in _SERVED[snapshot.method] if not faults[name]), "finite")
    method = snapshot.method.value if snapshot.method else "chase"
    if snapshot.method is Method.PARSIMONIOUS and faults["shy"]:
        method = "dyadic decomposition"
    complexity = dict(zip(("data", "combined"), classes.COMPLEXITY[name], strict=True))
    return Verdict(name, method, complexity, listed, strata=strata(snapshot))
