"""The verdict on a system's rules: their classes, the method in use, and its known complexity."""

from collections.abc import Callable, Collection
from dataclasses import replace

from quadchase.chase.endless.analysis import Analysis
from quadchase.chase.safety import BY_ORIGINS, BY_RULE, first_loop
from quadchase.logic import classes
from quadchase.logic.configuration import Configuration
from quadchase.store.loops import Loop, Method
from quadchase.store.snapshot import Snapshot
from quadchase.system.reports import LoopRule, RuleClass, RuleLoop, StratifiedRule, Verdict
from quadchase.terms import plain

_SERVED = {Method.PARSIMONIOUS: classes.PARSIMONIOUS, Method.BLOCKED_TREE: classes.GUARDED}
_METHODS = (Method.PARSIMONIOUS, "dyadic decomposition", Method.BLOCKED_TREE, Method.RESTRICTED, Method.CUT)
_LOOPS = {"safe": (BY_ORIGINS, "from the same contexts"), "rule-acyclic": (BY_RULE, "of its own")}


def _loop(snapshot: Snapshot, name: str) -> str | None:
    marks, whose = _LOOPS[name]
    if snapshot.loops:
        key = snapshot.loops[0].looping[0]
    elif snapshot.meta.restricted_rules:
        key = snapshot.meta.restricted_rules[0]
    elif (node := first_loop(snapshot, snapshot.tables.nodes, marks)) is not None:
        key = snapshot.session.value(f"SELECT clause FROM {snapshot.tables.nodes} WHERE id = {node}")
    else:
        return None
    return f"{snapshot.configuration.place_of(key)} builds on a node {whose}"


def _listed(configuration: Configuration, keys: Collection[str]) -> tuple[LoopRule, ...]:
    return tuple(
        LoopRule(plain(rule.name or ""), name, rule.line, configuration.text_of(key))
        for name, rule_set in sorted(configuration.rule_sets.items())
        for key, rule in rule_set.rules.items()
        if key in keys
    )


def _described(configuration: Configuration, loop: Loop, analysis: Analysis) -> RuleLoop:
    """`analysis` is that of the loop's own nodes."""
    rules = _listed(configuration, loop.rules)
    if not loop.method.deepens:
        fault = analysis.faults[classes.GUARDED[-1]]
        return RuleLoop(
            loop.method.value, "none" if loop.method is Method.CUT else "finite", rules, fault and fault.text
        )
    name = next((name for name in _SERVED[loop.method] if not analysis.faults[name]), _SERVED[loop.method][-1])
    is_decomposed = loop.method is Method.PARSIMONIOUS and name != "shy"
    return RuleLoop("dyadic decomposition" if is_decomposed else loop.method.value, name, rules, None)


def _of_query_rule(snapshot: Snapshot, key: str) -> RuleLoop:
    configuration = snapshot.configuration
    method, name = (Method.CUT, "none") if key in snapshot.meta.cut_rules else (Method.RESTRICTED, "finite")
    return RuleLoop(method.value, name, _listed(configuration, [key]), f"{configuration.place_of(key)} runs as a query")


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


def verdict(snapshot: Snapshot, analyse: Callable[[Collection[str] | None], Analysis]) -> Verdict:
    """Where there are loops, the classes are tested on their nodes, and else on all invented nodes."""
    configuration = snapshot.configuration
    keyed = list(configuration.plain_rules())
    keyed += [
        (key, replace(one.rule, body=tuple(r.quad for r in one.reads)))
        for key, one in configuration.query_rules.items()
    ]
    rules, places = [rule for _, rule in keyed], [configuration.place_of(key) for key, _ in keyed]
    inventing = next(
        (f"{place} invents a node" for rule, place in zip(rules, places, strict=True) if rule.existentials), None
    )
    cycle, analysis = classes.context_cycle(rules, places), analyse(snapshot.loops.rules or None)
    of_classes = {name: fault and fault.text for name, fault in analysis.faults.items()}
    faults = {
        "horn": inventing,
        "restricted horn": inventing,
        "context-acyclic": cycle,
        "weakly acyclic": classes.weak_cycle(list(analysis.rules)) or (analysis.obstacle and analysis.obstacle.text),
        **{name: cycle and _loop(snapshot, name) for name in _LOOPS},
        **of_classes,
    }
    if snapshot.loops:
        faults["weakly acyclic"] = faults["weakly acyclic"] or faults["rule-acyclic"]
    elif inventing and (key := next(iter(configuration.query_rules), None)):
        unseen = f"this class says nothing of a body like that of {configuration.place_of(key)}"
        faults |= {name: faults[name] or unseen for name in ("weakly acyclic", *of_classes)}
    notes = {"restricted horn": f"bodies have at most {max((len(rule.body) for rule in rules), default=0)} patterns"}
    listed = tuple(RuleClass(name, not fault, fault or notes.get(name)) for name, fault in faults.items())
    # The nodes of a restricted loop are names to the others.
    endless = (
        analyse(snapshot.loops.deepening.rules) if 0 < len(snapshot.loops.deepening) < len(snapshot.loops) else analysis
    )
    loops = tuple(
        _described(configuration, loop, (endless if loop.method.deepens else analysis).of(loop.rules))
        for loop in snapshot.loops
    )
    loops += tuple(_of_query_rule(snapshot, key) for key in snapshot.meta.restricted_rules)
    # Safety and rule-acyclicity can each fail while no node breaks both.
    name, method = next((name for name in ("horn", "safe", "rule-acyclic") if not faults[name]), "finite"), "chase"
    if widest := max(loops, key=lambda loop: _METHODS.index(loop.method), default=None):
        name, method = widest.rule_class, widest.method
    complexity = dict(zip(("data", "combined"), classes.COMPLEXITY[name], strict=True))
    return Verdict(name, method, complexity, listed, strata=strata(snapshot), loops=loops)
