"""What commits have done to the facts since an image was made. Each change bears its version, so readers share them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from quadchase.store.index.runs import Order, Record, Runs

NEVER = 2**62


class OutOfStepError(Exception):
    """A commit does not fit the index, which must then be made anew."""


@dataclass(slots=True)
class Addition:
    """A row that the versions from `born` to just before `died` have."""

    record: Record
    born: int
    died: int = NEVER


class Removal(NamedTuple):
    """A row of the image that is gone from a version on."""

    version: int
    level: int
    spo: int
    pos: int


class Changes:
    """Only the writer adds to this, and nothing is taken out, so readers need no lock."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self.size = 0
        # For readers to note the work that was too large for these runs.
        self.failures: dict[object, Any] = {}
        self.additions: list[Addition] = []
        self.by_g: dict[int, list[Addition]] = {}
        self.by_s: dict[int, list[Addition]] = {}
        self.by_p: dict[int, list[Addition]] = {}
        self.by_o: dict[int, list[Addition]] = {}
        # These have the keys of the two orders.
        self.by_sp: dict[int, list[Addition]] = {}
        self.by_po: dict[int, list[Addition]] = {}
        self.subjects: set[int] = set()  # Of all that was added or removed.
        self._living: dict[Record, Addition] = {}
        self.gone: dict[Record, int] = {}  # The version that removed each row of the image.
        self.removals: list[Removal] = []
        self.removals_by_g: dict[int, list[Removal]] = defaultdict(list)
        # For each order, the version that removed the row at each place.
        self.removed: dict[Order, dict[int, int]] = {runs.spo: {}, runs.pos: {}}

    def add(self, record: Record, version: int) -> None:
        g, s, p, o, *_ = record
        addition = self._living[record] = Addition(record, version)
        self.additions.append(addition)
        self.subjects.add(s)
        for lists, key in (
            (self.by_g, g),
            (self.by_s, s),
            (self.by_p, p),
            (self.by_o, o),
            (self.by_sp, s << 32 | p),
            (self.by_po, p << 32 | o),
        ):
            lists.setdefault(key, []).append(addition)
        self.size += 1

    def remove(self, record: Record, version: int) -> None:
        if addition := self._living.pop(record, None):
            addition.died = version
            return
        places = self._runs.places(record)
        if places is None or places[0] in self.removed[self._runs.spo]:
            raise OutOfStepError
        self.removed[self._runs.spo][places[0]] = self.removed[self._runs.pos][places[1]] = version
        self.subjects.add(record.s)
        self.gone[record] = version
        self.removals.append(removal := Removal(version, record.level, *places))
        self.removals_by_g[record.g].append(removal)
        self.size += 1

    def candidates(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Sequence[Addition]:
        """Additions of any version, among which are all that match."""
        if s is not None:
            found = self.by_s.get(s, ()) if p is None else self.by_sp.get(s << 32 | p, ())
            return found if o is None or len(found) < 8 else min(found, self.by_o.get(o, ()), key=len)
        if o is not None:
            found = self.by_o.get(o, ()) if p is None else self.by_po.get(p << 32 | o, ())
        else:
            found = self.additions if p is None else self.by_p.get(p, ())
        return found if g is None else min(found, self.by_g.get(g, ()), key=len)
