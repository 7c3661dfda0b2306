"""Which stored facts a pattern of a rule may read, and in which context each of them counts."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from quadchase.sql.scans import Atom
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.context_sets import ContextSet
from quadchase.store.draft import Draft, Pattern, Spend
from quadchase.store.fact_conditions import Condition
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index.runs import Record
from quadchase.store.layout import Level, ScratchGraph, Side

# A fact as a rule sees it: a Record whose `g` is the context in which it counts. Where a rule reads imports, the
# context that stores the fact takes the place of `level`.
Seen: TypeAlias = tuple[int, int, int, int, int, int]
HOME, BATCH, WIDTH = 4, 5, 6


class Access(NamedTuple):
    """All of a pattern but its terms. With `imports`, a shared fact counts in the importers too."""

    lowest: int
    highest: int
    side: Side
    graphs: ContextSet
    condition: Condition | None
    descending: bool
    tautology_copy: bool
    imports: bool

    @classmethod
    def of(cls, atom: Atom, imports: bool) -> "Access":
        lowest, highest = (levels.pack(atom.scratch_graph, level) for level in (Level.ASSERTED, atom.upto))
        side = Side.BOTH if isinstance(atom.g, int) else atom.side
        return cls(lowest, highest, side, atom.graphs, atom.condition, atom.descending, atom.tautology_copy, imports)

    def admits(self, g: int) -> bool:
        """Whether the facts that a context stores may be read."""
        if self.graphs.contains is None:
            raise NeedsSqlError("only SQL can tell the contexts of a rule")
        if self.tautology_copy and not TautologyCopy.is_one(g):
            return False
        return self.side in (Side.BOTH, Side.SHARED if SharedContext.is_one(g) else Side.OWN) and self.graphs.contains(
            g
        )


class Imports(NamedTuple):
    """The shared context that contexts import by default, and that of each other one. 0 stands for none."""

    default: int
    exceptions: dict[int, int]
    shares: int  # The predicate of the marks that say so.

    def of(self, g: int) -> int:
        return 0 if SharedContext.is_one(g) or TautologyCopy.is_one(g) else self.exceptions.get(g, self.default)


class _Admitted(dict[int, bool]):
    """`Access.admits`, asked once for each context."""

    def __init__(self, access: Access) -> None:
        self._access = access

    def __missing__(self, g: int) -> bool:
        admitted = self[g] = self._access.admits(g)
        return admitted


class Reader(dict[Pattern, list[Seen]]):
    """The facts that one access gives for each pattern. It must be cleared when the draft changes."""

    def __init__(self, access: Access, draft: Draft, imports: Imports, spend: Spend) -> None:
        self._access = access
        self._draft = draft
        self._imports = imports
        self._spend = spend
        self._admitted = _Admitted(access)
        self._scratch_graph = levels.scratch_graph_of(access.lowest)
        self._is_plain = not (access.imports or access.tautology_copy or access.condition or access.descending)

    def __missing__(self, pattern: Pattern) -> Iterable[Seen]:
        self._spend(2)
        if not self._is_plain:
            return self._moved(pattern)
        found = self._draft.match(pattern, self._spend, self._scratch_graph)
        if not isinstance(found, list):
            return self._kept(found)
        seen = self[pattern] = self.seen(found) if found else []
        return seen

    def _moved(self, pattern: Pattern) -> Iterable[Seen]:
        """Where a fact may be stored in another context than the one in which it counts."""
        g, *terms = pattern
        homes = [g]
        if g is not None and self._access.tautology_copy:
            homes = [TautologyCopy.of(g)]
        elif g is not None and self._access.imports and (shared := self._imports.of(g)):
            homes = [g, shared]
        parts = [
            self._draft.match((home, terms[0], terms[1], terms[2]), self._spend, self._scratch_graph) for home in homes
        ]
        seen = (fact for part in parts for record in self._kept(part) for fact in self._placed(record, g))
        if not all(isinstance(part, list) for part in parts):
            return seen
        listed = self[pattern] = list(seen)
        return listed

    def seen(self, records: list[Record]) -> list[Seen]:
        """Those of some facts that the access gives, in each context in which they count."""
        if not self._is_plain:
            return [fact for record in self._kept(records) for fact in self._placed(record, None)]
        lowest, highest, admitted = self._access.lowest, self._access.highest, self._admitted
        return [record for record in records if lowest <= record[4] <= highest and admitted[record[0]]]

    def stored(self, fact: Sequence[int]) -> Record:
        """The row behind a fact that this reader gave."""
        if self._is_plain:
            return Record._make(fact)
        home = fact[HOME] if self._access.imports else fact[0]
        g = TautologyCopy.of(home) if self._access.tautology_copy else home
        record = self._draft.get(g, fact[1], fact[2], fact[3], self._scratch_graph)
        assert record
        return record

    def _kept(self, records: Iterable[Record]) -> Iterator[Record]:
        lowest, highest, _, _, condition, descending, *_ = self._access
        for record in records:
            is_read = lowest <= record.level <= highest and self._admitted[record.g]
            is_in_order = not descending or record.o < record.s
            if is_read and is_in_order and (condition is None or condition.holds(record, self._draft)):
                yield record

    def _placed(self, record: Record, context: int | None) -> Iterator[Seen]:
        g, s, p, o, level, batch = record
        home = TautologyCopy.original(g) if self._access.tautology_copy else g
        if not self._access.imports:
            yield home, s, p, o, level, batch
            return
        yield home if context is None else context, s, p, o, home, batch
        if context is None and SharedContext.is_one(home) and not TautologyCopy.is_one(g):
            for mark in self._draft.match((None, None, self._imports.shares, home), self._spend):
                self._spend(1)
                if levels.scratch_graph_of(mark.level) == ScratchGraph.WORK and self._imports.of(mark.g) == home:
                    yield mark.g, s, p, o, home, batch
