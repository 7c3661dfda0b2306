"""Where bridge rules carry facts of the gap, and whether unfolding those rules accounts for all that follows."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from quadchase.logic import graphs, vocabulary
from quadchase.logic.configuration import Configuration
from quadchase.logic.regime import EQUALITY
from quadchase.owl_dl.loops import meets_a_loop
from quadchase.owl_dl.ontology.stored import Ontologies
from quadchase.owl_dl.upper_bound.gap import Gap, fits
from quadchase.store import levels
from quadchase.store.layout import UPPER, Level
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Node, Quad, Rule, Var
from quadchase.terms import OWL, QC, RDF, RDFS, Term, is_iri

ANYWHERE = Var("#anywhere")
_HIERARCHY = (RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range)
_Triples = list[tuple[Term, Term, Term]]


def sources(configuration: Configuration, graph: Node) -> set[Node]:
    """The contexts from which bridge rules lead to this one. ANYWHERE stands for a variable."""

    def place(node: Node) -> Node:
        return ANYWHERE if isinstance(node, Var) else node

    rules = [rule for _, rule in configuration.plain_rules()]
    edges = {(place(head.g), place(body.g)) for rule in rules for head in rule.head for body in rule.body}
    nearest = [body for head, body in edges if head in (ANYWHERE, graph) or isinstance(graph, Var)]
    return set(graphs.reached(edges, nearest))


class Flow:
    """The bridge rules that read the gap, and what follows where they write."""

    def __init__(self, snapshot: Snapshot, gap: Gap, ontologies: Ontologies) -> None:
        self._snapshot = snapshot
        self._gap = gap
        self._ontologies = ontologies
        rules = [rule for _, rule in snapshot.configuration.plain_rules()]
        self._live = [rule for rule in rules if any(map(gap.touches, rule.body))]
        self._extensions: dict[Term, dict[Quad, list[Quad]] | None] = {}

    @cached_property
    def rules(self) -> list[Rule]:
        """The Horn rules that read the gap. Each head includes what the hierarchies of its context add."""

        def extended(quad: Quad) -> list[Quad]:
            return [quad] if isinstance(quad.g, Var) else (self._extension(quad.g) or {}).get(quad, [quad])

        return [
            replace(rule, head=tuple(dict.fromkeys(one for quad in rule.head for one in extended(quad))))
            for rule in self._live
            if not rule.existentials
        ]

    def arriving(self, graph: Node) -> list[Quad]:
        """The patterns by which rules that read the gap write to a context."""
        return [quad for rule in self._live for quad in rule.head if isinstance(graph, Var) or fits(quad.g, graph)]

    def is_exact(self, graph: Term) -> bool:
        """Whether all that follows in the context from facts of other contexts' gaps is in the heads of `rules`."""
        if meets_a_loop(self._snapshot) or graph in self._importing_in_doubt:
            return False
        return self._extension(graph) is not None

    @cached_property
    def _importing_in_doubt(self) -> set[Term]:
        """Default imports reach a context once it holds a quad, which these do only in the upper bound."""
        snapshot = self._snapshot
        if not snapshot.configuration.defaults.imports:
            return set()
        linked = f"p IN {Scopes(snapshot).ids([QC.shares])} AND {levels.IN_WORK}"
        return set(snapshot.dictionary.texts(snapshot.session.column(f"SELECT g FROM {UPPER} WHERE {linked}")).values())

    def _extension(self, graph: Term) -> dict[Quad, list[Quad]] | None:
        if graph not in self._extensions:
            self._extensions[graph] = self._extend(graph)
        return self._extensions[graph]

    def _extend(self, graph: Term) -> dict[Quad, list[Quad]] | None:
        settings = self._snapshot.configuration.settings_of(graph)
        heads = [(rule, quad) for rule in self._live for quad in rule.head if fits(quad.g, graph)]
        if any(rule.existentials for rule, _ in heads):
            return None
        if not heads or settings.regime == "none" or graph not in self._gap.symbols:
            return {}
        axioms = self._axioms(graph)
        equal = settings.rules in EQUALITY and any(p == OWL.sameAs for _, p, _ in axioms)
        if equal or settings.tautologies or (settings.bounded and self._ontologies[graph].universal):
            return None
        about: dict[Term, _Triples] = defaultdict(list)
        for triple in axioms:
            for term in {triple[0], triple[2]}:
                about[term].append(triple)
        found = {quad: _consequences(quad, about) for _, quad in heads}
        if any(more is None or (isinstance(quad.g, Var) and more[1:]) for quad, more in found.items()):
            return None
        return {quad: more for quad, more in found.items() if more}

    def _axioms(self, graph: Term) -> _Triples:
        snapshot = self._snapshot
        scopes, shared = Scopes(snapshot), snapshot.configuration.shared_by(graph)
        ids, here = scopes.ids, scopes.among([graph, shared] if shared else [graph], tautology_copies=False)
        wanted = (
            f"{here.sql} AND {levels.visible_sql(Level.GENERALIZED)} AND (p IN {ids(vocabulary.AXIOM_PREDICATES)} "
            f"OR p IN {ids([OWL.sameAs])} OR p IN {ids([RDF.type])} AND o IN {ids(vocabulary.CHARACTERISTICS)})"
        )
        both = f"FROM quads UNION ALL FROM {UPPER}"
        rows = snapshot.session.rows(f"SELECT DISTINCT s, p, o FROM ({both}) WHERE {wanted}")
        text = snapshot.dictionary.texts(term for row in rows for term in row)
        return [(text[s], text[p], text[o]) for s, p, o in rows]


def _consequences(head: Quad, about: dict[Term, _Triples]) -> list[Quad] | None:
    """The pattern and those above it. None if another kind of axiom speaks of any of them."""
    found = [head]
    for quad in found:
        name = quad.symbol
        if isinstance(name, Var):
            return None if about else found
        if name == OWL.Nothing or name == OWL.sameAs or name in vocabulary.AXIOM_PREDICATES:
            return None
        for s, p, o in about.get(name, ()):
            if p in (OWL.equivalentClass, OWL.equivalentProperty) and is_iri(s) and is_iri(o):
                continue
            if p not in _HIERARCHY or (s == name and not is_iri(o)):
                return None
            if s == name and o not in vocabulary.UNIVERSAL_CLASSES:
                if p == RDFS.subPropertyOf:
                    above = quad._replace(p=o)
                else:
                    above = Quad(quad.g, quad.o if p == RDFS.range else quad.s, RDF.type, o)
                if above not in found:
                    found.append(above)
    return found
