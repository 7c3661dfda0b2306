"""The table `samples`: the nodes that blocked trees keep for themselves, and that no query sees."""

from collections.abc import Mapping
from enum import IntEnum

from quadchase.store.outbox import Outbox
from quadchase.store.overlay import Overlay, Tables
from quadchase.store.session import Session

# The column `role` has a SampleRole in its two low bits, and the slot of a loop in the five above them.
SLOTS = 32
_LISTED = 200_000


class SampleRole(IntEnum):
    """Of a node in a sample of the blocked tree."""

    ANCHOR = 0  # Stands for a node of the bag.
    CHILD = 1  # Invented from the anchors.
    STUB = 2  # Witnesses a part of a rule body, which some node elsewhere makes true.

    def of(self, slot: int) -> int:
        """The column's value."""
        return (slot << 2) + self

    def ids_sql(self, tables: Tables) -> str:
        return f"(SELECT id FROM {tables.samples} WHERE role & 3 = {self})"


def in_slot_sql(slot: int) -> str:
    return f"role >> 2 = {slot}"


class Samples:
    """One snapshot's samples."""

    def __init__(self, session: Session, outbox: Outbox, overlay: Overlay) -> None:
        self._outbox = outbox
        self._session = session
        self._tables, self._into = overlay
        self._roles: dict[int, int] | None = None
        self._are_few: bool | None = None

    @property
    def are_few(self) -> bool:
        """Whether Python may ask for the `roles`."""
        if self._are_few is None:
            with self._session.aside():
                self._are_few = self._session.value(f"SELECT count(*) <= {_LISTED} FROM {self._tables.samples}")
        return bool(self._are_few)

    @property
    def roles(self) -> Mapping[int, int]:
        """The column `role`, by id."""
        if self._roles is None:
            with self._session.aside():
                self._roles = dict(self._session.rows(f"SELECT id, role FROM {self._tables.samples}"))
        return self._roles

    def add(self, roles: Mapping[int, int]) -> None:
        if new := [(number, role) for number, role in roles.items() if number not in self.roles]:
            self._outbox.add_samples(self._into.samples, new)
            assert self._roles is not None
            self._roles.update(new)

    def add_in_sql(self, ids: str, role: int) -> None:
        """`ids` is a query with a column `id`."""
        new = f"SELECT DISTINCT id, {role} FROM ({ids}) ANTI JOIN {self._tables.samples} USING (id)"
        self._session.run(f"INSERT INTO {self._into.samples} {new}")
        self._roles = self._are_few = None

    def remove(self, condition: str = "true") -> None:
        self._session.run(f"DELETE FROM samples WHERE {condition}")
        self._roles = self._are_few = None
