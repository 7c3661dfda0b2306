"""What the loops that are cut can feed. The store may lack any fact of those contexts, properties and classes."""

import copy
from collections.abc import Collection
from typing import NamedTuple

from quadchase.logic import vocabulary
from quadchase.logic.rights import GraphSet
from quadchase.store import levels
from quadchase.store.layout import ScratchGraph
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, OWL, RDF, RDFS, Term

# Under rdfs and horst, no clash can do without one of these.
_OF_CLASHES = (OWL.disjointWith, OWL.differentFrom, RDFS.Literal, *vocabulary.DATATYPES)


class _Fed(NamedTuple):
    """None stands for any term, and as a context for any but the default graph."""

    g: Term | None
    p: Term | None
    kind: Term | None


class Cuts:
    """Of one version of a store."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._configuration = configuration = snapshot.configuration
        self._fed: set[_Fed] = set()
        self._has_negative_axioms = False
        self.reason = f"a loop of the rules is cut at depth {configuration.cut_depth}"
        if snapshot.unfinished:
            from quadchase.query_rules.feeds import Feeds  # Other stores start faster without it.

            feeds = Feeds(snapshot, exact=False)
            for shape in feeds.downstream(dict(snapshot.unfinished)):
                if shape.scratch_graph == ScratchGraph.NONE:
                    g, p, o = map(feeds.term, (shape.g, shape.p, shape.o))
                    self._fed.add(_Fed(g, p, o if p == RDF.type else None))
            self._has_negative_axioms = self._mentions(snapshot, _OF_CLASHES)

    @classmethod
    def of(cls, snapshot: Snapshot, readable: GraphSet | None = None) -> "Cuts":
        """With `readable`, only what they feed in those contexts."""
        cuts = snapshot.remembered(cls, lambda: cls(snapshot))
        if readable:
            cuts = copy.copy(cuts)
            cuts._fed = {one for one in cuts._fed if one.g is None or one.g in readable}
        return cuts

    def _mentions(self, snapshot: Snapshot, terms: tuple[Term, ...]) -> bool:
        rules = tuple(rule for _, rule in self._configuration.bridge_rules())
        if any(item in terms for rule in rules for item in a.walk((rule.head, rule.where)) if isinstance(item, str)):
            return True
        ids = Scopes(snapshot).ids(terms)
        return snapshot.holds(f"FROM quads WHERE {levels.IS_ASSERTED} AND (s IN {ids} OR p IN {ids} OR o IN {ids})")

    def feeds(self, g: a.Node | None, p: a.Node | None = None, o: a.Node | None = None) -> bool:
        """Whether a pattern may lack matches. As its graph, None stands for any, and a variable for any named one."""
        link, kind = (node if isinstance(node, str) else None for node in (p, o))
        return any(
            (g is None or g == one.g or (DEFAULT_GRAPH not in (g, one.g) and (one.g is None or isinstance(g, a.Var))))
            and (None in (link, one.p) or link == one.p)
            and (None in (kind, one.kind) or kind == one.kind)
            for one in self._fed
        )

    def may_hide_a_graph(self, known: Collection[Term]) -> bool:
        return any(one.g != DEFAULT_GRAPH and one.g not in known for one in self._fed)

    def may_hide_a_clash(self, graph: Term | None) -> bool:
        """In one context, or with None in any."""
        configuration = self._configuration
        everywhere = (configuration.defaults, *configuration.overridden.values())
        return self.feeds(graph) and any(
            one.regime != "none" and (self._has_negative_axioms or one.rules == "owl-rl" or one.tautologies)
            for one in (everywhere if graph is None else [configuration.settings_of(graph)])
        )
