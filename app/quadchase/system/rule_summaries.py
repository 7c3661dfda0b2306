"""What each bridge rule reads and writes, by context, and the stratum in which it runs."""

from collections.abc import Iterable
from typing import Any

from quadchase.logic.reads import Way, written_name
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Quad, Var
from quadchase.system import classification
from quadchase.terms import plain


def _graphs(quads: Iterable[Quad]) -> list[str | None]:
    return list(dict.fromkeys(f"?{written_name(g)}" if isinstance(g, Var) else plain(g) or None for g, *_ in quads))


def rule_summaries(snapshot: Snapshot) -> list[dict[str, Any]]:
    configuration, found = snapshot.configuration, []
    strata = enumerate(classification.strata(snapshot), 1)
    numbers = {(one.rule_set, one.rule, one.line): number for number, stratum in strata for one in stratum}
    for name, rule_set in sorted(configuration.rule_sets.items()):
        bridges = []
        for key, rule in rule_set.rules.items():
            reads = configuration.query_rules[key].reads if key in configuration.query_rules else []
            body = [quad for branch in rule_set.plain.get(key, ()) for quad in branch.body]
            bridges.append(
                {
                    "rule": plain(rule.name or ""),
                    "from": _graphs([*body, *(read.quad for read in reads)]),
                    "to": _graphs(rule.head),
                    "existential": bool(rule.existentials),
                    "negative": _graphs(read.quad for read in reads if read.way is not Way.MATCHES),
                    "stratum": numbers.get((name, plain(rule.name or ""), rule.line), 1),
                }
            )
        found.append({"name": name, "rules": len(bridges), "bridges": bridges})
    return found
