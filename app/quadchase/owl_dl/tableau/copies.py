"""Whether a model for some individuals gives one for any number of others with the same facts.

Each of those gets a copy of the nodes below its twin, with the same edges to nominals and values. That changes no
label, so it can break only a bound that counts such edges.
"""

from quadchase.owl_dl.tableau.graph import CompletionGraph, Node
from quadchase.terms import Term, is_literal


def _top(node: Node) -> Node:
    while node.parent:
        node = node.parent
    return node


def can_be_copied(graph: CompletionGraph, copied: set[Term]) -> bool:
    ontology = graph.index.ontology
    if any(graph.find(graph.root(name))[0].name not in copied for name in copied):
        return False
    for node in graph.roots.values():
        is_shared = node.name is None or is_literal(node.name) or not ontology.members.keys().isdisjoint(node.label)
        if is_shared and node not in graph.gone and not node.frozen:
            limits = (limit for name in node.label for limit, _ in graph.index.limits.get(name, ()))
            if node.name in copied or any(
                _top(one).name in copied for limit in limits for one, _ in graph.fillers(node, limit)
            ):
                return False
    return True
