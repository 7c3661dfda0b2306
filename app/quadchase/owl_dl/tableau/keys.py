"""Keys, which make named individuals one."""

from itertools import product

from quadchase.owl_dl.ontology.axioms import THING, Key
from quadchase.owl_dl.tableau.graph import UNNAMED, CompletionGraph, Node, Reasons
from quadchase.owl_dl.tableau.matching import QueryMatcher


def _is_named(node: Node) -> bool:
    """A value has a name even if no literal for it is known."""
    return THING not in node.label or (node.parent is None and node.name not in UNNAMED)


def _alike(graph: CompletionGraph, matcher: QueryMatcher, key: Key) -> list[tuple[Node, Node, Reasons]]:
    first: dict[tuple[Node, ...], tuple[Node, Reasons]] = {}
    found = []
    for node in graph.roots.values():
        if key.subject in node.label and THING in node.label and node not in graph.gone and _is_named(node):
            fillers = [
                [
                    pair
                    for pair in matcher.reached(node, role).items()
                    if pair[0] not in graph.gone and _is_named(pair[0])
                ]
                for role in key.roles
            ]
            for chosen in product(*fillers):
                reasons = node.label[key.subject].union(*(why for _, why in chosen))
                other, why = first.setdefault(tuple(filler for filler, _ in chosen), (node, reasons))
                if other is not node:
                    found.append((node, other, reasons | why))
    return found


def merge_by_keys(graph: CompletionGraph, matcher: QueryMatcher) -> bool:
    """False if there was nothing to merge."""
    for key in graph.index.ontology.keys:
        if pairs := _alike(graph, matcher, key):
            for one, other, reasons in pairs:
                (one, why), (other, why_else) = graph.find(one), graph.find(other)
                graph.merge(one, other, reasons | why | why_else)
            return True
    return False
