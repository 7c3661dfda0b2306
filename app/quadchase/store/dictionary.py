"""The two-way map between terms and ids. No id is ever given to a second term."""

import copy
from collections.abc import Iterable, Mapping
from operator import itemgetter

import pyarrow as pa

from quadchase.store.index.lexicon import Lexicon
from quadchase.store.index.version import Index
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind, index_sql, key_sql, kind_of, kind_sql
from quadchase.store.outbox import Outbox
from quadchase.store.overlay import NO_OVERLAY, Overlay
from quadchase.store.session import Session, id_list, quote
from quadchase.terms import DEFAULT_GRAPH, Term

_CACHED_TERMS = 20_000
_INLINE = 16
_FROM_THE_INDEX = 20_000
# Up to so many terms that SQL adds are read back.
_READ_BACK = 10_000


class Dictionary:
    """One session's view of the map between terms and ids.

    `shared` caches committed terms for all sessions; `size` counts the terms in this one's snapshot. With the
    `index` of that version, no term needs SQL until SQL adds many. With an `outbox` too, nor does adding a few.
    """

    def __init__(
        self,
        session: Session,
        size: int,
        shared: dict[Term, int],
        index: Index | None = None,
        outbox: Outbox | None = None,
    ) -> None:
        self._base, self._indexed = index, size
        self._later: dict[int, Term] = {}  # Terms that the index lacks.
        self._outbox = outbox
        self.session = session
        self._shared = shared
        self._committed = size
        self._ids: dict[Term, int] = {DEFAULT_GRAPH: DEFAULT_GRAPH_ID}
        self._overlay = NO_OVERLAY
        self.size = size

    def __getitem__(self, term: Term) -> int:
        """The id of a term, which is added if it is new."""
        if term not in self._ids:
            self.intern([term])
        return self._ids[term]

    @property
    def table(self) -> str:
        """Where SQL finds the `id` and the `text` of its terms."""
        return self._overlay.tables.terms

    @property
    def at_hand(self) -> Mapping[Term, int]:
        """The ids that this session has met."""
        return self._ids

    @property
    def lexicon(self) -> Lexicon | None:
        """That of the index, if it has all terms of this session."""
        return self._base.lexicon if self._base and self.size == self._indexed else None

    @property
    def is_at_hand(self) -> bool:
        """Whether every term is known without SQL."""
        return self._base is not None and self._indexed + len(self._later) == self.size

    @property
    def has_added(self) -> bool:
        """Whether it has terms that are not committed."""
        return self.size > self._committed

    def rebase(self, index: Index) -> None:
        """Go on from an index that has all terms of this session."""
        self._base, self._indexed, self._later = index, self.size, {}

    def release(self) -> None:
        """Go on without the index."""
        self._base = None

    def added(self, most: int) -> list[tuple[int, Term]] | None:
        """The terms that this session has added, unless they are more than so many."""
        count = self.size - self._committed
        if count > most:
            return None
        if self._indexed == self._committed and len(self._later) == count:
            return list(self._later.items())
        return self.session.rows(f"SELECT id, text FROM {self.table} WHERE id >= {self._committed << 2}")

    def text(self, number: int) -> Term:
        """For a dictionary that `is_at_hand`."""
        assert self._base
        return self._later[number] if number >> 2 >= self._indexed else self._base.lexicon.text(number)

    def find(self, terms: Iterable[Term]) -> dict[Term, int]:
        """The ids of those terms that the store knows."""
        wanted = dict.fromkeys(terms)
        index = self._base if len(wanted) <= _FROM_THE_INDEX else None
        is_empty = index is not None and self._indexed == 1  # As in a store's first write.
        for term in () if is_empty else wanted:
            if term not in self._ids:
                number = index.find(term) if index else self._shared.get(term)
                if number and number >> 2 < (self._indexed if index else self._committed):
                    self._ids[term] = number
        is_settled = index is not None and self.is_at_hand
        if not is_settled and (missing := [term for term in wanted if term not in self._ids]):
            self._remember(self._look_up(missing))
        return {term: self._ids[term] for term in wanted if term in self._ids}

    def _look_up(self, terms: list[Term]) -> list[tuple[int, Term]]:
        if len(terms) <= _INLINE:
            keys = ", ".join(key_sql(quote(term)) for term in terms)
            found = self.texts(self.session.column(f"SELECT id FROM {self._overlay.tables.keys} WHERE key IN ({keys})"))
            return [(number, text) for number, text in found.items() if text in terms]
        with self.session.lend(pa.table({"text": pa.array(terms, pa.large_string())})) as wanted:
            return self.session.rows(self._known(wanted))

    def _known(self, table: str) -> str:
        ids = f"(SELECT id FROM {self._overlay.tables.keys} k SEMI JOIN {table} w ON k.key = {key_sql('w.text')})"
        return f"SELECT id, text FROM {table} JOIN (FROM {self.table} SEMI JOIN {ids} USING (id)) USING (text)"

    def _remember(self, pairs: list[tuple[int, Term]]) -> None:
        if len(self._shared) > _CACHED_TERMS:
            self._shared.clear()
        for number, term in pairs:
            self._ids[term] = number
            if number >> 2 < self._committed and len(term) < 1000 and len(pairs) < _CACHED_TERMS:
                self._shared[term] = number

    def intern(self, terms: Iterable[Term]) -> dict[Term, int]:
        wanted = list(dict.fromkeys(terms))
        known = self.find(wanted)
        missing = [term for term in wanted if term not in known]
        if missing and self.is_at_hand and self._outbox and len(missing) <= _FROM_THE_INDEX:
            self._add_in_python(self._outbox, missing)
        elif missing:
            columns = {"text": pa.array(missing, pa.large_string()), "position": range(len(missing))}
            with self.session.lend(pa.table(columns)) as table:
                first = self._append(table, "ORDER BY position")
            self._remember(self.session.rows(f"SELECT id, text FROM {self.table} WHERE id >= {first}"))
        return {term: self._ids[term] for term in wanted}

    def _add_in_python(self, outbox: Outbox, terms: list[Term]) -> None:
        pairs = [(number << 2 | kind_of(term), term) for number, term in enumerate(terms, self.size)]
        outbox.add_terms(self._overlay.into.terms, self._overlay.into.keys, pairs)
        self.size += len(pairs)
        self._note(pairs)

    def _note(self, pairs: list[tuple[int, Term]]) -> None:
        self._later.update(pairs)
        self._ids.update(map(itemgetter(1, 0), pairs))

    def _append(self, source: str, order: str) -> int:
        first = self.size << 2
        self.size += self.session.run(
            f"INSERT INTO {self._overlay.into.terms} SELECT {first} + 4 * (row_number() OVER ({order}) - 1) + "
            f"{kind_sql('text')}, text FROM {source}"
        )
        self._index(first)
        return first

    def _index(self, first: int) -> None:
        if self.size << 2 > first:
            self.session.run(index_sql(f"{self.table} WHERE id >= {first}", self._overlay.into.keys))
            was_at_hand = self._base is not None and self._indexed + len(self._later) == first >> 2
            if was_at_hand and self.size - (first >> 2) <= _READ_BACK:
                self._note(self.session.rows(f"SELECT id, text FROM {self.table} WHERE id >= {first}"))

    def within(self, overlay: Overlay) -> "Dictionary":
        """A copy that adds its terms to the overlay. This one will not know of them."""
        other = copy.copy(self)
        other._ids, other._later, other._overlay = dict(self._ids), dict(self._later), overlay
        return other

    def find_all(self, table: str) -> str:
        """A temporary table of the `id` and `text` of each known term in the column `text`."""
        return self.session.temporary("known", f"SELECT DISTINCT * FROM ({self._known(table)})")[0]

    def intern_all(self, sql: str) -> str:
        """Add the distinct terms of a query with the columns `text` and `position`, new ones in that order.

        Returns a temporary table of their `id` and `text`.
        """
        session = self.session
        wanted, _ = session.temporary("wanted", f"SELECT text, min(position) AS position FROM ({sql}) GROUP BY text")
        known = self.find_all(wanted)
        first = self._append(f"{wanted} ANTI JOIN {known} USING (text)", "ORDER BY position")
        session.run(f"INSERT INTO {known} SELECT id, text FROM {self.table} WHERE id >= {first}")
        session.drop(wanted)
        return known

    def with_invented(self, table: str, label: str, column: str) -> str:
        """Replace a table by one with a further column: the id of an invented node's label, which no two rows share."""
        session, first = self.session, self.size << 2
        known, size = session.temporary("known", self._known(f"(SELECT {label} AS text FROM {table})"))
        new = f"{table} ANTI JOIN {known} ON text = {label}" if size else table
        named, count = session.temporary(
            "named", f"SELECT *, {first + Kind.INVENTED} + 4 * (row_number() OVER () - 1) AS {column} FROM {new}"
        )
        if count:
            terms = self._overlay.into.terms
            self.size += session.run(f"INSERT INTO {terms} SELECT {column}, {label} FROM {named}")
            self._index(first)
        if size:
            session.run(f"INSERT INTO {named} SELECT t.*, id FROM {table} t JOIN {known} ON text = {label}")
        session.drop(table, known)
        return named

    def encoded(self, quads: str, intern: bool) -> str:
        """A query for a table of g, s, p and o as ids. Without `intern`, quads with an unknown term drop out."""
        texts = f"(SELECT unnest([g, s, p, o]) AS text, rowid AS position FROM {quads})"
        known = self.intern_all(f"FROM {texts}") if intern else self.find_all(texts)
        joins = " ".join(f"JOIN {known} {column} ON q.{column} = {column}.text" for column in "gspo")
        return f"SELECT {', '.join(f'{column}.id AS {column}' for column in 'gspo')} FROM {quads} q {joins}"

    def texts(self, ids: Iterable[int]) -> dict[int, Term]:
        wanted = set(ids)
        if self._base and self.is_at_hand and len(wanted) <= _FROM_THE_INDEX:
            is_indexed, later = self._base.lexicon.has, self._later
            return {one: self.text(one) for one in wanted if one in later or is_indexed(one, self._indexed)}
        if len(wanted) <= _INLINE:
            return (
                dict(self.session.rows(f"SELECT id, text FROM {self.table} WHERE id IN {id_list(wanted)}"))
                if wanted
                else {}
            )
        table = self.decode(self.session, pa.array(wanted, pa.int64()))
        return dict(zip(table["id"].to_pylist(), table["text"].to_pylist(), strict=True))

    def decode(self, session: Session, ids: pa.Array) -> pa.Table:
        """The columns `id` and `text` for these ids. Another session can read them, if they are committed."""
        with session.lend(pa.table({"id": ids})) as wanted:
            return session.table(f"SELECT id, text FROM {self.table} SEMI JOIN {wanted} USING (id)")
