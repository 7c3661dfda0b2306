"""Reads quads by pattern, for exports and for the rdflib Dataset."""

from operator import itemgetter

from quadchase.errors import NotFoundError, ParseError
from quadchase.logic.rights import GraphSet, hides
from quadchase.logic.vocabulary import BETWEEN_CLASSES
from quadchase.lookup.decoding import decoded
from quadchase.sparql.executors import evaluate
from quadchase.sparql.in_sql import decoding
from quadchase.sparql.options import Options
from quadchase.sparql.results import ENDLESS, Result
from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import DEFAULT_GRAPH_ID, Level
from quadchase.store.readable import context_set
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Quad, Var
from quadchase.syntax.documents.formats import Syntax
from quadchase.syntax.query import parse_query
from quadchase.system import inspection, listings, loop_bounds
from quadchase.system.cuts import Cuts
from quadchase.system.listings import Pattern
from quadchase.terms import QC, Term


def matching(snapshot: Snapshot, pattern: Pattern, infer: bool, readable: GraphSet | None = None) -> str:
    """A query for the quads that match g, s, p and o, where None matches anything."""
    if infer:
        snapshot.require_closure()
    ids = snapshot.dictionary.find(term for term in pattern if term is not None)
    g, s, p, o = (None if term is None else ids.get(term, -1) for term in pattern)
    tests = [f"{place} = {term}" for place, term in zip("gspo", (g, s, p, o), strict=True) if term is not None]
    tests += context_set(snapshot, readable).conditions
    table, upto = (Closure(snapshot).quads(s, p, o), Level.INFERRED) if infer else ("quads", Level.ASSERTED)
    return f"SELECT g, s, p, o FROM {table} WHERE {' AND '.join([levels.visible_sql(upto), *tests])}"


def export(snapshot: Snapshot, graph: Term | None, infer: bool, graphs_kept: bool, readable: GraphSet | None) -> Result:
    """One graph or, with None, the dataset; the quads of a subject come together."""
    if graph == QC.origins:
        result = evaluate(
            snapshot, parse_query(f"CONSTRUCT FROM {graph} WHERE {{ ?s ?p ?o }}"), Options(readable=readable)
        )
        return result if hides(readable, graph) else loop_bounds.of_origins(snapshot, result)
    if graph is not None and not inspection.exists(snapshot, graph, readable):
        cuts = Cuts.of(snapshot, readable)
        hint = f"it may lie beyond the stored part: {cuts.reason}" if infer and cuts.feeds(graph) else None
        raise NotFoundError(f"there is no graph {graph}", hint=hint)
    result = listing(snapshot, (graph, None, None, None), infer, graphs_kept, readable=readable)
    return marked(snapshot, (graph, None, None, None), result, readable) if infer else result


def marked(snapshot: Snapshot, pattern: Pattern, result: Result, readable: GraphSet | None = None) -> Result:
    """Under owl-dl, the closure is the lower bound. Only queries close the gap."""
    if snapshot.configuration.bounded:
        from quadchase.owl_dl.deciding.knowledge import Knowledge  # Other stores start faster without it.

        knowledge = Knowledge(snapshot, readable)
        quad = Quad(*(Var(place) if term is None else term for place, term in zip("gspo", pattern, strict=True)))
        if not knowledge.reaches(quad.g):
            return result
        is_about_axioms = knowledge.asks_for_axioms(quad) or quad.p in BETWEEN_CLASSES
        if is_about_axioms or knowledge.gap.touches(quad) or knowledge.unhandled(quad):
            return result.bounded_below("under owl-dl, this lists only what OWL 2 RL finds")
    return result


def listing(
    snapshot: Snapshot,
    pattern: Pattern,
    infer: bool,
    graphs_kept: bool = True,
    by_triple: bool = False,
    readable: GraphSet | None = None,
) -> Result:
    """The quads that match, in the order of their ids: with the graph first, or if `by_triple` last."""
    if isinstance(snapshot, IndexSnapshot):
        facts = listings.facts(snapshot, pattern, infer, readable)
        if not graphs_kept:
            facts = [(DEFAULT_GRAPH_ID, s, p, o) for _, s, p, o in facts]
        facts.sort(key=itemgetter(1, 2, 3, 0) if by_triple else None)
        result = Result("quads", batches=decoded(snapshot, {}, facts, 4))
        is_part = loop_bounds.among_ids(snapshot, (term for fact in facts for term in fact[1::2]))
    else:
        matches = matching(snapshot, pattern, infer, readable)
        quads = f"SELECT {'g' if graphs_kept else '0::BIGINT'}, s, p, o FROM ({matches})"
        order = "2, 3, 4, 1" if by_triple else "ALL"
        result = Result("quads", batches=decoding.batches(snapshot, f"{quads} ORDER BY {order}"))
        is_part = loop_bounds.in_query(snapshot, quads)
    if infer:
        result = loop_bounds.unless_cut(snapshot, result, pattern[0], pattern[2], pattern[3], readable)
        is_part = is_part or loop_bounds.among_terms(snapshot, pattern)  # The stored part may stop at this node.
    return result.bounded_below(ENDLESS) if is_part else result


def in_syntax(snapshot: Snapshot, graph: Term | None, infer: bool, syntax: Syntax, readable: GraphSet | None) -> Result:
    """An export for one syntax, which must be able to keep the dataset's graphs apart."""
    quads = matching(snapshot, (None, None, None, None), infer, readable)
    named = f"FROM ({quads}) WHERE g <> {DEFAULT_GRAPH_ID} LIMIT 1"
    if graph is None and not syntax.has_graphs and snapshot.session.rows(named):
        raise ParseError(f"{syntax.name} cannot keep graphs apart", hint="name one graph, or use nquads or trig")
    return export(snapshot, graph, infer, syntax.has_graphs, readable)
