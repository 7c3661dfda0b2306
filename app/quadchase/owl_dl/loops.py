"""Whether a loop of the bridge rules has to do with owl-dl. If none has, the bounds are as exact as without loops."""

from quadchase.logic import graphs
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import Term


def meets_a_loop(snapshot: Snapshot) -> bool:
    """Whether bridge rules link a context of owl-dl with one of a loop, which stores only some of its nodes."""
    configuration, looping = snapshot.configuration, snapshot.loops.rules.union(snapshot.meta.restricted_rules)
    if not looping:
        return False
    touched = [(key, (*rule.head, *rule.body)) for key, rule in configuration.plain_rules()]
    touched += [
        (key, (*one.rule.head, *(read.quad for read in one.reads))) for key, one in configuration.query_rules.items()
    ]
    if any(isinstance(quad.g, Var) for _, quads in touched for quad in quads):
        return True
    groups: list[list[Term]] = [[key, *(str(quad.g) for quad in quads)] for key, quads in touched]
    linked = (part for part in graphs.components(groups) if not looping.isdisjoint(part))
    keys = {key for key, _ in touched}
    return any(configuration.settings_of(graph).bounded for part in linked for graph in part - keys)
