"""The closure as readers see it: the stored quads, and those that are implied but not stored.

A context has the facts of the shared context that closes its imports. And in a large class of equal names,
each alias has the facts of the leader.
"""

from functools import cached_property

from quadchase.logic import vocabulary
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext
from quadchase.store.layout import Level, ScratchGraph, Side
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import Statistics
from quadchase.terms import QC


def _fixed(**places: int | None) -> str:
    return "".join(f" AND {place} = {term}" for place, term in places.items() if term is not None)


class Closure:
    """Where a method takes s, p and o, they are ids that the caller will ask for, or None for any."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._quads = snapshot.tables.quads
        self._scopes = Scopes(snapshot)
        ids = (
            snapshot.dictionary.find([QC.shares, QC.leads]) if snapshot.statistics.predicates(ScratchGraph.WORK) else {}
        )
        shares, leads = ids.get(QC.shares, -1), ids.get(QC.leads, -1)
        marks = snapshot.statistics.predicates(ScratchGraph.WORK)
        self._importers = (
            marks[shares].rows if shares in marks and snapshot.statistics.predicates(side=Side.SHARED) else 0
        )
        self.has_aliases = leads in marks
        self.links = f"(SELECT g, o AS shared FROM {self._quads} WHERE p = {shares} AND {levels.IN_WORK})"
        # A name keeps its earlier leaders, and the least is the present one.
        leading = f"FROM {self._quads} WHERE p = {leads} AND {levels.IN_WORK}"
        self.aliases = f"(SELECT g, o AS name, min(s) AS leader {leading} GROUP BY g, o)"

    @cached_property
    def statistics(self) -> Statistics:
        statistics = self._snapshot.statistics
        return statistics.with_shared(self._importers) if self._importers else statistics

    def quads(self, s: int | None = None, p: int | None = None, o: int | None = None, imported: bool = True) -> str:
        """To follow FROM: g, s, p, o and level. Without `imported`, the caller knows that no shared fact matches."""
        known = self.known(s, p, o, imported)
        if not self.has_aliases:
            return known
        return f"(SELECT g, s, p, o, level FROM {known} UNION ALL {self._renamed(s, p, o, imported)})"

    def known(self, s: int | None = None, p: int | None = None, o: int | None = None, imported: bool = True) -> str:
        """Like `quads`, without the facts that aliases have from their leaders."""
        if not self._snapshot.statistics.has_shared:
            return self._quads
        wanted = f"{levels.NOT_SCRATCH}{_fixed(s=s, p=p, o=o)}"
        own = f"SELECT g, s, p, o, level FROM {self._quads} WHERE {SharedContext.is_none_sql()} AND {wanted}"
        if not (imported and self._importers):
            return f"({own})"
        shared = (
            f"(SELECT g AS shared, s, p, o, level FROM {self._quads} WHERE {SharedContext.is_one_sql()} AND {wanted})"
        )
        return (
            f"({own} UNION ALL SELECT g, s, p, o, level FROM (FROM {shared} JOIN {self.links} USING (shared)) "
            f"ANTI JOIN (FROM ({own}) SEMI JOIN {shared} USING (s, p, o)) USING (g, s, p, o))"
        )

    def _of_leaders(self, facts: str, condition: str = "") -> str:
        """Those of the facts that mention a leader and no alias."""
        aliases, leaders = self.aliases, f"(SELECT leader FROM {self.aliases})"
        return (
            f"(FROM (FROM {facts} WHERE {levels.NOT_SCRATCH} AND (s IN {leaders} OR o IN {leaders}){condition}) f "
            f"ANTI JOIN {aliases} x ON x.g = f.g AND x.name = f.s ANTI JOIN {aliases} y ON y.g = f.g AND y.name = f.o)"
        )

    def _renamed(self, s: int | None, p: int | None, o: int | None, imported: bool) -> str:
        aliases = self.aliases
        names = f"FROM (FROM {aliases} UNION SELECT g, leader, leader FROM {aliases}) WHERE true"
        condition = _fixed(p=p) + "".join(
            f" AND {place} IN (SELECT leader FROM {aliases} WHERE name = {term} UNION ALL SELECT {term})"
            for place, term in (("s", s), ("o", o))
            if term is not None
        )
        renamed = (
            "SELECT f.g, coalesce(x.name, f.s) AS s, p, coalesce(y.name, f.o) AS o "
            f"FROM {self._of_leaders(self.known(None, p, None, imported), condition)} f "
            f"LEFT JOIN ({names}{_fixed(name=s)}) x ON x.g = f.g AND x.leader = f.s "
            f"LEFT JOIN ({names}{_fixed(name=o)}) y ON y.g = f.g AND y.leader = f.o "
            "WHERE x.name <> f.s OR y.name <> f.o"
        )
        stored = (
            f"FROM {self.known(s, p, o, imported)} WHERE {levels.NOT_SCRATCH}{_fixed(s=s, p=p, o=o)} "
            f"AND (s IN (SELECT name FROM {aliases}) OR o IN (SELECT name FROM {aliases}))"
        )
        return f"SELECT *, {self._scopes.level} AS level FROM ({renamed}) ANTI JOIN ({stored}) USING (g, s, p, o)"

    @property
    def graphs(self) -> str:
        """A query for each context that holds a quad, perhaps more than once."""
        own = (
            f"SELECT g FROM {self._quads} WHERE {levels.visible_sql(Level.INFERRED)} AND {SharedContext.is_none_sql()}"
        )
        if not self._importers:
            return own
        holding = f"SELECT g FROM {self._quads} WHERE {SharedContext.is_one_sql()} AND {levels.IS_INFERRED}"
        return f"{own} UNION ALL SELECT g FROM {self.links} WHERE shared IN ({holding})"

    @cached_property
    def implied(self) -> str | None:
        """A query for `g` and `size`, whose sizes add up to the quads that queries see and that are not stored."""
        parts = [
            *(self._imported_sizes() if self._importers else ()),
            *(self._renamed_sizes() if self.has_aliases else ()),
        ]
        return " UNION ALL ".join(parts) or None

    def _imported_sizes(self) -> list[str]:
        statistics = self._snapshot.statistics
        shared = (
            f"(SELECT g AS shared, s, p, o FROM {self._quads} WHERE {SharedContext.is_one_sql()} "
            f"AND {levels.IS_INFERRED})"
        )
        common = statistics.predicates().keys() & statistics.predicates(side=Side.SHARED).keys()
        sizes = [
            f"SELECT g, size FROM {self.links} JOIN (SELECT shared, count(*) AS size FROM {shared} GROUP "
            f"BY shared) USING (shared)"
        ]
        if common:
            unshared = f"(FROM {self._quads} WHERE {SharedContext.is_none_sql()} AND {levels.NOT_SCRATCH})"
            own = f"{unshared} JOIN {shared} USING (s, p, o)"
            sizes.append(f"SELECT g, -count(*) FROM (FROM {own}) SEMI JOIN {self.links} USING (g, shared) GROUP BY g")
        return sizes

    def _renamed_sizes(self) -> list[str]:
        """All the spellings of the leaders' facts, less those that are known. No spelling is listed."""
        known, level, aliases = self.known(), self._scopes.level, self.aliases
        classes = f"(SELECT g, leader, count(*) + 1 AS names FROM {aliases} GROUP BY g, leader)"
        weighed = (
            f"SELECT f.*, coalesce(x.names, 1) AS subjects, coalesce(y.names, 1) AS objects "
            f"FROM {self._of_leaders(known)} f "
            f"LEFT JOIN {classes} x ON x.g = f.g AND x.leader = f.s LEFT JOIN {classes} y ON y.g = f.g "
            f"AND y.leader = f.o"
        )
        # What is a tautology of the leader is news of two different names.
        spellings = (
            f"CASE WHEN {level} = {Level.INFERRED} THEN subjects * objects "
            f"WHEN s = o AND p IN {self._scopes.ids(vocabulary.REFLEXIVE)} THEN subjects * (objects - 1) ELSE 0 END"
        )
        members = f"(SELECT (g::HUGEINT << 64) + unnest([name, leader]) FROM {aliases})"
        mentions = " OR ".join(f"(g::HUGEINT << 64) + {place} IN {members}" for place in "so")
        return [
            f"SELECT g, sum({spellings})::BIGINT AS size FROM ({weighed}) WHERE subjects * objects > 1 GROUP BY g",
            f"SELECT g, -count(*) FROM {known} WHERE {levels.NOT_SCRATCH} AND ({mentions}) "
            f"AND {level} = {Level.INFERRED} GROUP BY g",
        ]
