"""Collects parsed quads in temporary tables, then turns them into ids all at once."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from quadchase.store.dictionary import Dictionary
from quadchase.store.session import Session
from quadchase.syntax.lines import Batch
from quadchase.terms import Term


class Staging:
    def __init__(self, session: Session, dictionary: Dictionary) -> None:
        self._session = session
        self._dictionary = dictionary
        self._terms, _ = session.temporary("staged_terms", "SELECT '' AS text, 0::BIGINT AS position LIMIT 0")
        self._quads, _ = session.temporary("staged", "SELECT g, s, p, o FROM quads LIMIT 0")
        self._offset = 0

    def add(self, batch: Batch, scope: str, graph: Term | None) -> None:
        """`scope` makes blank node labels local to an upload; `graph` takes the default graph's place."""
        terms = batch.terms
        blank = pc.starts_with(terms, "_:")
        if pc.any(blank).as_py():
            terms = pc.replace_with_mask(terms, blank, pc.utf8_replace_slice(terms.filter(blank), 0, 2, f"_:{scope}"))
        if graph:
            terms = pc.if_else(pc.equal(pc.binary_length(terms), 0), pa.scalar(graph, terms.type), terms)
        positions = pa.arange(self._offset, self._offset + len(terms))
        with self._session.lend(pa.table({"text": terms, "position": positions})) as table:
            self._session.run(f"INSERT INTO {self._terms} FROM {table}")
        with self._session.lend(pa.table({"g": batch.g, "s": batch.s, "p": batch.p, "o": batch.o})) as table:
            shifted = ", ".join(f"{column}::BIGINT + {self._offset}" for column in "gspo")
            self._session.run(f"INSERT INTO {self._quads} SELECT {shifted} FROM {table}")
        self._offset += len(terms)

    def encoded(self) -> str:
        """A query for the quads as ids."""
        known = self._dictionary.intern_all(f"FROM {self._terms}")
        ids, _ = self._session.temporary("ids", f"SELECT position, id FROM {self._terms} JOIN {known} USING (text)")
        self._session.drop(self._terms, known)
        columns = ", ".join(f"{column}.id AS {column}" for column in "gspo")
        joins = " ".join(f"JOIN {ids} {column} ON q.{column} = {column}.position" for column in "gspo")
        return f"SELECT {columns} FROM {self._quads} q {joins}"


def encode(session: Session, dictionary: Dictionary, quads: Sequence[Sequence[Term]], intern: bool) -> str:
    """A query for quads that are at hand as g, s, p and o. Without `intern`, those with an unknown term drop out."""
    terms = (term for quad in quads for term in quad)
    ids = dictionary.intern(terms) if intern else dictionary.find(terms)
    columns = {
        name: pa.array([ids.get(quad[place]) for quad in quads], pa.int64()) for place, name in enumerate("gspo")
    }
    return f"FROM {session.keep('encoded', pa.table(columns).drop_null())}"
