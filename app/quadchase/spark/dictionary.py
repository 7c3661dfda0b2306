"""The dictionary on Spark. It has no table of keys: the store makes that when it takes the terms."""

from quadchase.store.dictionary import Dictionary
from quadchase.store.session import Session, quote
from quadchase.terms import Term


class ClusterDictionary(Dictionary):
    """The map between terms and ids during a load on Spark."""

    def __init__(self, session: Session, stored: Dictionary) -> None:
        super().__init__(session, stored.size, {})
        self._ids |= stored.at_hand

    def _look_up(self, terms: list[Term]) -> list[tuple[int, Term]]:
        return self.session.rows(f"SELECT id, text FROM terms WHERE text IN ({', '.join(map(quote, terms))})")

    def _known(self, table: str) -> str:
        return f"SELECT id, text FROM terms SEMI JOIN {table} USING (text)"

    def _index(self, first: int) -> None:
        pass
