"""Clashes: each is stored with the facts that matched its rule, and lasts as long as they all do."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from quadchase.chase.clauses import CONTEXT, Clause, Delta, Matcher
from quadchase.chase.fact_writer import FactWriter
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.layout import Kind, ScratchGraph
from quadchase.store.session import Session, id_list
from quadchase.store.snapshot import Snapshot
from quadchase.terms import QC, Term, nquad, plain

LISTED_CLASHES = 20

# The context, the rule and the triples of a clash.
Witness = tuple[int, int, list[list[int]]]
_FACT = pa.struct({"plane": pa.int8(), **dict.fromkeys("spog", pa.int64())})
_ROWS = pa.schema({"g": pa.int64(), "rule": pa.int64(), "witness": pa.list_(_FACT)})
_QUADS = f"list_transform(list_filter(witness, lambda f: f.plane = {ScratchGraph.NONE}), lambda f: [f.s, f.p, f.o])"


@dataclass(frozen=True)
class Clash:
    """Quads of one context that cannot all hold, and the rule that says so.

    `graph` is None for the default graph. `quads` are lines of N-Quads.
    """

    graph: str | None
    rule: str
    quads: tuple[str, ...]


class Match(NamedTuple):
    """Of a rule without a head. Each fact is its scratch graph, s, p, o and the context that stores it."""

    g: int
    rule: Term
    facts: tuple[tuple[int, ...], ...]


def rule_label(name: Term) -> str:
    """A regime rule's standard name, or a bridge rule's IRI."""
    return plain(name).removeprefix(plain(QC["rule:"]))


def detect(snapshot: Snapshot, matcher: Matcher, writer: FactWriter, clauses: list[Clause], delta: Delta) -> set[int]:
    """Store the clashes that use a new fact, and return the contexts that have any."""
    queries = []
    for clause in clauses:
        stored = [atom.slots | {"g": atom.home or CONTEXT} for atom in clause.body]
        places = [", ".join(f"{place}: {matcher.slot(slots[place])}" for place in "spog") for slots in stored]
        facts = [
            f"{{plane: {atom.scratch_graph}::TINYINT, {terms}}}"
            for atom, terms in zip(clause.body, places, strict=True)
        ]
        columns = (
            f"{matcher.slot(CONTEXT)} AS g, {matcher.c.id(clause.name)}::BIGINT AS rule, "
            f"list_sort([{', '.join(facts)}]) AS witness"
        )
        unshared = SharedContext.is_none_sql(matcher.slot(CONTEXT))
        queries += [f"SELECT {columns} FROM ({match.sql}) WHERE {unshared}" for match in matcher.fresh(clause, delta)]
    if not queries:
        return set()
    found, size = writer.collect(queries, ("g", "rule", "witness"))
    return _store(snapshot, writer, found, size) if size else set()


def store(snapshot: Snapshot, writer: FactWriter, matches: list[Match]) -> set[int]:
    """Like `detect`, for matches that are at hand."""
    if not matches:
        return set()
    rows = [{"g": g, "rule": snapshot.dictionary[rule], "witness": facts} for g, rule, facts in matches]
    with snapshot.session.lend(pa.Table.from_pylist(rows, _ROWS)) as found:
        return _store(snapshot, writer, found, len(rows))


def _store(snapshot: Snapshot, writer: FactWriter, found: str, size: int) -> set[int]:
    writer.check_room(size)
    session = snapshot.session
    new, _ = session.temporary("new_clashes", f"FROM {found} EXCEPT FROM {snapshot.tables.clashes}")
    session.run(f"INSERT INTO {snapshot.into.clashes} FROM {new}")
    return set(session.column(f"SELECT DISTINCT {TautologyCopy.original_sql()} FROM {new}"))


def record(snapshot: Snapshot, graph: Term, rule: Term, triples: Sequence[tuple[Term, Term, Term]]) -> None:
    """Store a clash that no rule's match shows."""
    ids = snapshot.dictionary
    facts = ", ".join(f"({ScratchGraph.NONE}, {ids[s]}, {ids[p]}, {ids[o]}, {ids[graph]})" for s, p, o in triples)
    snapshot.session.run(f"INSERT INTO {snapshot.into.clashes} VALUES ({ids[graph]}, {ids[rule]}, [{facts}])")


def forget(session: Session, lost: str) -> None:
    """Drop the clashes that rest on a fact in this table."""
    session.run(
        "DELETE FROM clashes WHERE rowid IN (SELECT place "
        "FROM (SELECT rowid AS place, unnest(witness) AS fact FROM clashes) c "
        f"SEMI JOIN {lost} l ON fact.g = l.g AND fact.s = l.s AND fact.p = l.p AND fact.o = l.o "
        f"AND fact.plane = {levels.scratch_graph_sql('l.level')})"
    )


def _witnesses_sql(snapshot: Snapshot) -> str:
    columns = f"{TautologyCopy.original_sql()} AS g, rule, {_QUADS} AS triples"
    return f"FROM (SELECT DISTINCT {columns} FROM {snapshot.tables.clashes})"


def witnesses(snapshot: Snapshot, graphs: Collection[int] | None) -> list[Witness]:
    """The first few clashes of each context, or of each of these."""
    if graphs is not None and not graphs:
        return []
    return snapshot.session.rows(
        f"{_witnesses_sql(snapshot)} WHERE {'true' if graphs is None else f'g IN {id_list(graphs)}'} "
        f"QUALIFY row_number() OVER (PARTITION BY g ORDER BY rule, triples) <= {LISTED_CLASHES} ORDER BY ALL"
    )


def like(snapshot: Snapshot, witness: Witness) -> Witness | None:
    """That clash or, as an invented node in it may be a sample, one of the same rule with the same named terms."""
    g, rule, triples = witness
    named = [term for triple in triples for term in triple if term & 3 != Kind.INVENTED]
    found = snapshot.session.rows(
        f"{_witnesses_sql(snapshot)} WHERE g = {g} AND rule = {rule} "
        f"AND list_has_all(flatten(triples), {named}::BIGINT[]) "
        f"ORDER BY triples <> {triples}, triples LIMIT 1"
    )
    return found[0] if found else None


def listed(snapshot: Snapshot, graphs: Collection[int] | None = None) -> list[Clash]:
    rows = witnesses(snapshot, graphs)
    text = snapshot.dictionary.texts(
        term for g, rule, triples in rows for triple in [[g, rule], *triples] for term in triple
    )
    return [
        Clash(
            plain(text[g]) or None,
            rule_label(text[rule]),
            tuple(dict.fromkeys(nquad(text[s], text[p], text[o], text[g]) for s, p, o in triples)),
        )
        for g, rule, triples in rows
    ]
