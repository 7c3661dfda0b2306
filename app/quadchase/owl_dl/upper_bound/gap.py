"""What the upper bound has beyond the lower one, in outline."""

from collections import defaultdict
from functools import cached_property

from quadchase.owl_dl.upper_bound.datalog import FRESH_PREFIX
from quadchase.store import levels
from quadchase.store.layout import UPPER, Kind, Level
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Node, Quad, Var
from quadchase.terms import OWL, RDF, Term

Symbol = tuple[Term, Term | None]


def fits(node: Node, term: Term | None) -> bool:
    return isinstance(node, Var) or term is None or node == term


class Gap:
    """An outline of the facts that only the upper bound has.

    `symbols` has, for each context, the properties and the classes that have a fact in the gap.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        session, typed = snapshot.session, f"p IN {Scopes(snapshot).ids([RDF.type])}"
        rows = session.rows(
            f"SELECT DISTINCT g, p, if({typed}, o, 0) FROM {UPPER} WHERE {levels.visible_sql(Level.GENERALIZED)}"
        )
        text = snapshot.dictionary.texts(term for row in rows for term in row)
        self.symbols: dict[Term, set[Symbol]] = defaultdict(set)
        for g, p, o in rows:
            self.symbols[text[g]].add((text[p], text[o] or None))
        self.symbols = dict(self.symbols)
        invented = f"SELECT DISTINCT id FROM (SELECT unnest([s, o]) AS id FROM {UPPER}) WHERE id & 3 = {Kind.INVENTED}"
        self.fresh = frozenset(
            session.column(
                f"SELECT id FROM terms SEMI JOIN ({invented}) USING (id) WHERE prefix(text, '{FRESH_PREFIX}')"
            )
        )

    @cached_property
    def _everywhere(self) -> set[Symbol]:
        return set().union(*self.symbols.values())

    def equates(self, graph: Term) -> bool:
        return (OWL.sameAs, None) in self.symbols.get(graph, ())

    def touches(self, quad: Quad) -> bool:
        """Whether the pattern may match more in the upper bound. An equality can give a name any fact."""
        symbols = self._everywhere if isinstance(quad.g, Var) else self.symbols.get(quad.g, set())
        return any(p == OWL.sameAs or (fits(quad.p, p) and fits(quad.o, name)) for p, name in symbols)
