"""Collects parsed quads, then turns them into ids all at once."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from quadchase.store.dictionary import Dictionary
from quadchase.store.quads import MAX_LISTED, Quads, as_query
from quadchase.store.session import Session
from quadchase.syntax.documents.lines import Batch
from quadchase.terms import Term

_HELD_BYTES = 8 << 20
_MANY_TERMS = 500_000


def positioned(batch: Batch, scope: str, graph: Term | None, offset: int) -> tuple[pa.Table, pa.Table]:
    """The terms with their positions from the offset on, and the quads as such positions.

    `scope` makes blank node labels local to an upload; `graph` takes the default graph's place.
    """
    terms = batch.terms
    blank = pc.starts_with(terms, "_:")
    if pc.any(blank).as_py():
        terms = pc.replace_with_mask(terms, blank, pc.utf8_replace_slice(terms.filter(blank), 0, 2, f"_:{scope}"))
    if graph:
        terms = pc.if_else(pc.equal(pc.binary_length(terms), 0), pa.scalar(graph, terms.type), terms)
    quads = {name: pc.add(getattr(batch, name), pa.scalar(offset, pa.int64())) for name in "gspo"}
    return pa.table({"text": terms, "position": pa.arange(offset, offset + len(terms))}), pa.table(quads)


def encoded(session: Session, dictionary: Dictionary, terms: str, quads: str) -> str:
    """A query for the quads as ids, from tables of what `positioned` gives."""
    known = dictionary.intern_all(f"FROM {terms}")
    ids, size = session.temporary("ids", f"SELECT position, id FROM {terms} JOIN {known} USING (text)")
    session.drop(known)
    columns = ", ".join(f"{column}.id AS {column}" for column in "gspo")
    tables = dict.fromkeys("gspo", ids)
    for column in "gp" if size > _MANY_TERMS else "":  # Few of the terms stand there, and only those need be hashed.
        tables[column] = f"(SELECT * FROM {ids} WHERE position IN (SELECT DISTINCT {column} FROM {quads}))"
    joins = " ".join(f"JOIN {tables[column]} {column} ON q.{column} = {column}.position" for column in "gspo")
    return f"SELECT {columns} FROM {quads} q {joins}"


class Staging:
    """The quads of a load, before they have ids. They stay in Python while they are few."""

    def __init__(self, session: Session, dictionary: Dictionary) -> None:
        self._session = session
        self._dictionary = dictionary
        self._held: list[tuple[pa.Table, pa.Table]] = []
        self._tables: tuple[str, str] | None = None
        self._offset = self._size = 0

    def add(self, batch: Batch, scope: str, graph: Term | None) -> None:
        self._held.append(positioned(batch, scope, graph, self._offset))
        self._offset += len(batch.terms)
        self._size += len(batch)
        if self._size > MAX_LISTED or sum(terms.nbytes for terms, _ in self._held) > _HELD_BYTES:
            self._send()

    def _send(self) -> tuple[str, str]:
        session = self._session
        self._tables = self._tables or (
            session.temporary("staged_terms", "SELECT '' AS text, 0::BIGINT AS position LIMIT 0")[0],
            session.temporary("staged", "SELECT g, s, p, o FROM quads LIMIT 0")[0],
        )
        while self._held:
            for name, table in zip(self._tables, self._held.pop(0), strict=True):
                with session.lend(table) as lent:
                    session.run(f"INSERT INTO {name} FROM {lent}")
        return self._tables

    def encoded(self) -> Quads:
        if self._tables or not self._dictionary.is_at_hand:
            terms, quads = self._send()
            query = encoded(self._session, self._dictionary, terms, quads)
            self._session.drop(terms)
            return query
        texts = [text for table, _ in self._held for text in table["text"].to_pylist()]
        ids = list(map(self._dictionary.intern(texts).__getitem__, texts))
        rows = (row for _, table in self._held for row in zip(*table.to_pydict().values(), strict=True))
        return [(ids[g], ids[s], ids[p], ids[o]) for g, s, p, o in rows]


def encode(session: Session, dictionary: Dictionary, quads: Sequence[Sequence[Term]], intern: bool) -> Quads:
    """For quads that are at hand as g, s, p and o. Without `intern`, those with an unknown term drop out."""
    terms = (term for quad in quads for term in quad)
    ids = dictionary.intern(terms) if intern else dictionary.find(terms)
    known = quads if intern else [quad for quad in quads if all(term in ids for term in quad)]
    listed = [(ids[g], ids[s], ids[p], ids[o]) for g, s, p, o in known]
    return listed if len(listed) <= MAX_LISTED else as_query(session, listed)
