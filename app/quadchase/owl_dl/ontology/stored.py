"""Finds the ontology of each owl-dl context among the stored quads."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache

from quadchase.logic import vocabulary
from quadchase.owl_dl.ontology.axioms import Ontology
from quadchase.owl_dl.ontology.expressions import Triple
from quadchase.owl_dl.ontology.reading import read_ontology
from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.layout import Kind, Level, Side
from quadchase.store.scopes import Scopes
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Quad, Var
from quadchase.terms import OWL, RDF, Term, is_blank


def axiomatic(scopes: Scopes) -> str:
    """A condition for the facts that the ontology is read from."""
    ids = scopes.ids
    return (
        f"(p IN {ids([*vocabulary.AXIOM_PREDICATES, *vocabulary.BOTTOM_ROLES, *vocabulary.SWRL_PREDICATES])} "
        f"OR p IN {ids([RDF.type])} AND (o IN {ids(vocabulary.AXIOM_CLASSES)} OR o & 3 = {Kind.BLANK}))"
    )


@lru_cache(maxsize=16)
def _read(triples: frozenset[Triple], types: frozenset[Term]) -> Ontology:
    return read_ontology(triples, types)


def _writes_axioms(quad: Quad) -> bool:
    return isinstance(quad.p, Var) or quad.p in vocabulary.AXIOM_PREDICATES


def _writes_declarations(quad: Quad) -> bool:
    return quad.p == RDF.type and (isinstance(quad.o, Var) or quad.o in vocabulary.AXIOM_CLASSES)


class Ontologies:
    """Contexts that state the same triples share one ontology."""

    def __init__(self, snapshot: Snapshot, found: dict[Term, Ontology] | None = None) -> None:
        self._snapshot = snapshot
        self._found = {} if found is None else found

    def __getitem__(self, graph: Term) -> Ontology:
        return self.of([graph])[graph]

    def of(self, graphs: Collection[Term]) -> dict[Term, Ontology]:
        if missing := [graph for graph in graphs if graph not in self._found]:
            self._look_up(missing)
        return {graph: self._found[graph] for graph in graphs}

    def _look_up(self, graphs: list[Term]) -> None:
        configuration = self._snapshot.configuration
        imports = {graph: configuration.settings_of(graph).imports for graph in graphs}
        own = self._stated(graphs, self._carried())
        imported = self._stated({source for sources in imports.values() for source in sources}, "false")
        read: dict[object, Ontology] = {}

        def ontology(graph: Term, more: Iterable[Triple]) -> Ontology:
            if (key := (frozenset(own[graph].union(more)), imports[graph])) not in read:
                triples = key[0].union(*(imported[source] for source in imports[graph]))
                types = frozenset(o for s, _, o in triples if not s)
                read[key] = _read(frozenset(triple for triple in triples if triple[0]), types)
            return read[key]

        found = {graph: ontology(graph, ()) for graph in graphs}
        self._found |= found | {graph: ontology(graph, equal) for graph, equal in self._equal_names(found).items()}

    def _equal_names(self, ontologies: dict[Term, Ontology]) -> dict[Term, list[Triple]]:
        """The owl:sameAs facts of the lower bound that are about a class or a property."""
        snapshot, scopes, found = self._snapshot, Scopes(self._snapshot), defaultdict(list)
        same = snapshot.dictionary.find([OWL.sameAs]).get(OWL.sameAs)
        if same not in snapshot.statistics.predicates(side=Side.BOTH):
            return {}
        mentioned = f"SELECT unnest([s, o]) FROM {snapshot.tables.quads} WHERE {axiomatic(scopes)}"
        rows = snapshot.session.rows(
            f"SELECT DISTINCT g, s, o FROM {Closure(snapshot).quads(p=same)} WHERE p = {same} AND s <> o "
            f"AND g IN {scopes.ids(ontologies)} AND {levels.NOT_SCRATCH} AND o & 3 <> {Kind.LITERAL} "
            f"AND s IN ({mentioned})"
        )
        text = snapshot.dictionary.texts(term for row in rows for term in row)
        for graph, name, other in (map(text.__getitem__, row) for row in rows):
            own = ontologies[graph]
            if name in own.named or name in own.properties or (is_blank(name) and name in own.vocabulary):
                found[graph].append((name, OWL.sameAs, other))
        return found

    def _carried(self) -> str:
        """Inferred axioms add nothing, but what a bridge rule brings cannot be told from them."""
        scopes = Scopes(self._snapshot)
        heads = {quad for _, rule in self._snapshot.configuration.bridge_rules() for quad in rule.head}
        conditions = {
            ("true" if isinstance(quad.g, Var) else f"g IN {scopes.ids([quad.g])}")
            + ("" if _writes_axioms(quad) else f" AND p IN {scopes.ids([RDF.type])}")
            for quad in heads
            if _writes_axioms(quad) or _writes_declarations(quad)
        }
        return " OR ".join(conditions) or "false"

    def _stated(self, graphs: Collection[Term], inferred: str) -> dict[Term, set[Triple]]:
        """A blank class that has members comes with an empty subject."""
        snapshot, found = self._snapshot, defaultdict[Term, set[Triple]](set)
        scopes = Scopes(snapshot)
        if ids := snapshot.dictionary.find(graphs).values():
            rows = snapshot.session.rows(
                f"SELECT DISTINCT g, if(p IN {scopes.ids([RDF.type])} AND o & 3 = {Kind.BLANK}, 0, s), p, o "
                f"FROM {self._snapshot.tables.quads} WHERE g IN {id_list(ids)} AND {axiomatic(scopes)} "
                f"AND ({levels.IS_ASSERTED} OR {levels.visible_sql(Level.GENERALIZED)} AND ({inferred}))"
            )
            text = snapshot.dictionary.texts(term for row in rows for term in row)
            for g, s, p, o in rows:
                found[text[g]].add((text[s], text[p], text[o]))
        return found
