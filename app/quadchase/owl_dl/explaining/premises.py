"""The triples from which an explanation in one context may be made."""

from collections.abc import Collection

from quadchase.owl_dl.ontology.expressions import Triple
from quadchase.owl_dl.ontology.stored import axiomatic
from quadchase.store import levels
from quadchase.store.layout import Kind, Level
from quadchase.store.outbox import rows_table
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import OWL, RDF, Term

# Of a larger context, only so many assertions are read: the nearest ones.
_MOST_ASSERTIONS = 50_000


def _carried(snapshot: Snapshot, graph: Term, scopes: Scopes) -> str:
    """A condition for the facts that a bridge rule may have concluded there."""
    heads = {quad for _, rule in snapshot.configuration.bridge_rules() for quad in rule.head}
    fitting = [
        " AND ".join(
            [
                "true",
                *(
                    f"{at} IN {scopes.ids([one])}"
                    for at, one in zip("spo", quad[1:], strict=True)
                    if isinstance(one, str)
                ),
            ]
        )
        for quad in heads
        if quad.g == graph or isinstance(quad.g, Var)
    ]
    return (
        f"g IN {scopes.ids([graph])} AND {levels.visible_sql(Level.INFERRED)} AND ({' OR '.join(['false', *fitting])})"
    )


def premises(snapshot: Snapshot, graph: Term, names: Collection[Term]) -> dict[Triple, tuple[Term, bool]]:
    """Each with the graph that holds it, and whether it is asserted there. The claim is about `names`."""
    session, scopes = snapshot.session, Scopes(snapshot)
    sources = scopes.ids([graph, *snapshot.configuration.settings_of(graph).imports])
    wanted = f"{levels.IS_ASSERTED} AND g IN {sources} OR {_carried(snapshot, graph, scopes)}"
    facts = f"SELECT g, s, p, o, {levels.IS_ASSERTED} AS is_asserted FROM quads WHERE ({wanted})"
    nodes = f"p IN {scopes.ids([RDF.type])} AND o IN {scopes.ids([OWL.Restriction, OWL.NegativePropertyAssertion])}"
    is_axiom = f"({axiomatic(scopes)} AND NOT (p IN {scopes.ids([RDF.type])} AND o & 3 = {Kind.BLANK}) OR {nodes})"
    rows = dict.fromkeys(session.rows(f"{facts} AND {is_axiom}"))
    assertions, room = f"{facts} AND NOT {is_axiom}", len(rows) + _MOST_ASSERTIONS
    seen = set(last := list(snapshot.dictionary.find(names).values()))
    everything = session.rows(f"{assertions} LIMIT {_MOST_ASSERTIONS + 1}")
    while len(everything) > _MOST_ASSERTIONS and last and len(rows) < room:
        with session.lend(rows_table([(term,) for term in last], ["term"])) as near:
            touching = f"s IN (FROM {near}) OR o IN (FROM {near}) AND p NOT IN {scopes.ids([RDF.type])}"
            found = session.rows(
                f"{assertions} AND ({touching}) ORDER BY s NOT IN (FROM {near}) LIMIT {room - len(rows)}"
            )
        rows |= dict.fromkeys(found)
        last = list({term for _, s, _, o, _ in found for term in (s, o) if term & 3 != Kind.LITERAL} - seen)
        seen.update(last)
    rows |= dict.fromkeys(everything[: max(room - len(rows), 0)])
    text = snapshot.dictionary.texts({term for row in rows for term in row[:4]})
    ordered = sorted(rows, key=lambda row: (row[4], text[row[0]] == graph))
    return {(text[s], text[p], text[o]): (text[g], is_asserted) for g, s, p, o, is_asserted in ordered}
