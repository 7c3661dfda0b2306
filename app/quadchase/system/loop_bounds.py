"""Whether a listing of stored facts is all that there is, where the rules have loops.

Of an endless chase, the store has all quads without a node of the loop, and a specimen of each other kind.
"""

from collections.abc import Collection, Iterable

from quadchase.logic.rights import GraphSet
from quadchase.sparql.results import ENDLESS, Result
from quadchase.store.layout import Kind
from quadchase.store.loops import key_list
from quadchase.store.outbox import rows_table
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Node
from quadchase.system.cuts import Cuts
from quadchase.terms import INVENTED_PREFIX, Term


def _finite_nodes(snapshot: Snapshot) -> str:
    return f"(SELECT id FROM nodes WHERE clause NOT IN {key_list(snapshot.loops.deepening.rules)})"


def in_query(snapshot: Snapshot, quads: str) -> bool:
    """Whether a query for s and o has a node of an endless loop."""
    if not snapshot.loops.deepening:
        return False
    nodes = f"FROM (SELECT unnest([s, o]) AS id FROM ({quads})) WHERE id & 3 = {Kind.INVENTED}"
    return bool(snapshot.session.rows(f"FROM ({nodes}) ANTI JOIN {_finite_nodes(snapshot)} USING (id) LIMIT 1"))


def among_ids(snapshot: Snapshot, ids: Iterable[int]) -> bool:
    nodes = {number for number in ids if number & 3 == Kind.INVENTED} if snapshot.loops.deepening else None
    if not nodes:
        return False
    if all(
        key in snapshot.loops.deepening.rules
        for key, rule in snapshot.configuration.bridge_rules()
        if rule.existentials
    ):
        return True
    with snapshot.session.lend(rows_table([(node, node) for node in nodes], ["s", "o"])) as lent:
        return in_query(snapshot, f"FROM {lent}")


def among_terms(snapshot: Snapshot, terms: Iterable[Term | None]) -> bool:
    """A node that is not stored counts as one of a loop."""
    if not snapshot.loops.deepening:
        return False
    labels: Collection[Term] = {term for term in terms if term and term.startswith(INVENTED_PREFIX)}
    ids = snapshot.dictionary.find(labels)
    return len(ids) < len(labels) or among_ids(snapshot, ids.values())


def unless_cut(
    snapshot: Snapshot,
    result: Result,
    g: Node | None,
    p: Node | None = None,
    o: Node | None = None,
    readable: GraphSet | None = None,
) -> Result:
    """The result of a pattern, marked if a loop that is cut feeds it."""
    if snapshot.unfinished and (cuts := Cuts.of(snapshot, readable)).feeds(g, p, o):
        return result.bounded_below(cuts.reason)
    return result


def of_origins(snapshot: Snapshot, result: Result) -> Result:
    """For what reads qc:origins, which tells of all nodes."""
    if snapshot.unfinished:
        result = result.bounded_below(Cuts.of(snapshot).reason)
    return result.bounded_below(ENDLESS) if snapshot.loops.deepening else result
