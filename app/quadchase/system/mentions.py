"""The quads that mention a term. Each context gets its turn, and first shows the term as a subject."""

from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

from quadchase.logic.rights import GraphSet
from quadchase.sparql.results import Result
from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import Kind, Level
from quadchase.store.readable import context_set
from quadchase.store.snapshot import Snapshot
from quadchase.system import listings, loop_bounds
from quadchase.system.cuts import Cuts
from quadchase.system.reports import Mentions
from quadchase.terms import DEFAULT_GRAPH, RDFS, Term, is_blank, nquad, plain

# s, p, o, g and the level.
_Mention: TypeAlias = tuple[int, int, int, int, int]


def _in_sql(snapshot: Snapshot, number: int, limit: int, readable: GraphSet | None) -> list[_Mention]:
    closure = Closure(snapshot)
    mentions = " UNION ".join(
        f"SELECT g, s, p, o, level FROM {table} WHERE {place} = {number} AND {levels.visible_sql(Level.INFERRED)}"
        for place, table in (
            ("s", closure.quads(s=number)),
            ("p", closure.quads(p=number)),
            ("o", closure.quads(o=number)),
        )
    )
    admitted = f"({mentions}) WHERE {context_set(snapshot, readable).sql}"
    turn = f"row_number() OVER (PARTITION BY g ORDER BY s <> {number}, level, p, s, o)"
    return snapshot.session.rows(f"SELECT s, p, o, g, level FROM {admitted} ORDER BY {turn}, g LIMIT {limit}")


def _on_index(
    snapshot: IndexSnapshot, term: Term, number: int, limit: int, readable: GraphSet | None
) -> list[_Mention]:
    patterns = [(None, term, None, None), (None, None, term, None), (None, None, None, term)]
    found, asserted = (
        {fact for pattern in patterns for fact in listings.facts(snapshot, pattern, infer, readable)}
        for infer in (True, False)
    )
    turns: Counter[int] = Counter()
    ranked = []
    for _, level, p, s, o, g in sorted((s != number, (g, s, p, o) not in asserted, p, s, o, g) for g, s, p, o in found):
        turns[g] += 1
        ranked.append((turns[g], g, (s, p, o, g, Level.INFERRED if level else Level.ASSERTED)))
    snapshot.budget.spend(10 * min(len(ranked), limit))
    return [mention for _, _, mention in sorted(ranked)[:limit]]


def about(snapshot: Snapshot, term: Term, limit: int, readable: GraphSet | None) -> Mentions:
    snapshot.require_closure()
    number = snapshot.dictionary.find([term]).get(term, -1)
    if isinstance(snapshot, IndexSnapshot):
        rows = _on_index(snapshot, term, number, limit + 1, readable)
    else:
        rows = _in_sql(snapshot, number, limit + 1, readable)
    text = snapshot.dictionary.texts(term for row in rows for term in row[:4])
    found: list[dict[str, object]] = []
    for *ids, level in rows:
        invented = any(term & 3 == Kind.INVENTED for term in ids)
        status = "invented" if invented else "asserted" if level == Level.ASSERTED else "inferred"
        found.append(
            {"quad": nquad(*(text[term] for term in ids)), "graph": plain(text[ids[3]]) or None, "status": status}
        )
    is_part = loop_bounds.among_ids(snapshot, (term for row in rows for term in row[:3]))
    if snapshot.unfinished:  # A cut loop may have more to say of any term.
        is_part = is_part or readable is None or Cuts.of(snapshot, readable).feeds(None)
    return Mentions(found[:limit], truncated=is_part or len(found) > limit)


def with_proved(found: Mentions, name: Term, limit: int, ask: Callable[[str], Result]) -> Mentions:
    """With what only owl-dl proves of an IRI: its types, its values and its superclasses."""
    if len(found.quads) >= limit:
        return Mentions(found.quads, truncated=True)
    quads, is_part = {one["quad"]: one for one in found.quads}, found.truncated
    for pattern in (f"{name} ?p ?o", f"{name} {RDFS.subClassOf} ?o"):
        for where in (pattern, f"GRAPH ?g {{ {pattern} }}"):
            result = ask(f"SELECT DISTINCT ?g ?p ?o {{ {where} }}")
            for g, p, o in sorted(result.texts(), key=repr):
                if o and not is_blank(o):
                    quad = nquad(name, p or RDFS.subClassOf, o, g or DEFAULT_GRAPH)
                    quads.setdefault(quad, {"quad": quad, "graph": g and plain(g), "status": "inferred"})
            is_part = is_part or bool(result.undecided)
    return Mentions(list(quads.values())[:limit], truncated=is_part or len(quads) > limit)
