"""Joins in which a fact of a shared context counts in every context that imports it, without being copied.

Two rows fit if they are of one context, or if one is of an importer and the other of its shared context. The joined row
is the importer's, which has the lesser id. So each row gets up to two keys, and one hash join finds all three cases.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from quadchase.sql import joins, operators
from quadchase.sql.relation import Column, Compilation, Relation
from quadchase.store.context_ids import SharedContext
from quadchase.store.layout import Side
from quadchase.syntax.algebra import Var

_KEY = Var("#importKey")
# With at most so many contexts on a side, its rows are taken to be mostly the shared ones.
_FEW_CONTEXTS = 3


@dataclass(frozen=True)
class ImportJoins:
    """Joins on the variable `context`. `imported` gives SQL for the shared context that a context imports, or NULL."""

    context: Var
    imported: Callable[[str], str]

    @property
    def joiner(self) -> joins.Joiner:
        return joins.Joiner(self._join, self._estimate)

    def _columns(self, left: Relation, right: Relation) -> list[Column]:
        """Both sides' columns of contexts, or none if a row can only fit one of its own context."""
        columns = [side.columns[self.context] for side in (left, right) if self.context in side.columns]
        if len(columns) < 2 or columns[0].side is columns[1].side is Side.OWN:
            return []
        return columns

    def _estimate(self, left: Relation, right: Relation) -> float:
        if any(one.side is not Side.OWN and one.distinct <= _FEW_CONTEXTS for one in self._columns(left, right)):
            right = replace(right, columns={var: one for var, one in right.columns.items() if var != self.context})
        return joins.estimate(left, right)

    def _join(self, c: Compilation, left: Relation, right: Relation, keep: Collection[Var] | None) -> Relation:
        columns = self._columns(left, right)
        if not columns:
            return joins.join(c, left, right, keep)
        sides, rows = {column.side for column in columns}, self._estimate(left, right)
        if sides == {Side.SHARED}:
            joined = joins.join(c, left, right, keep)
        else:
            kept = {*left.columns, *right.columns} if keep is None else keep
            one, other = (self._keyed(c, side, Side.BOTH in sides, side is left) for side in (left, right))
            joined = joins.hash_join(c, one, other, kept, least=self.context)
        if self.context not in joined.columns:
            return replace(joined, rows=rows)
        side = next(side for side in (Side.OWN, Side.BOTH, Side.SHARED) if side in sides)
        distinct = min(column.distinct for column in columns if column.side is side)
        return replace(joined, columns=joined.columns | {self.context: Column(distinct, side=side)}, rows=rows)

    def _keyed(self, c: Compilation, relation: Relation, alike: bool, first: bool) -> Relation:
        """The two low bits of a key say which relation has the importer's row. With `alike`, neither may."""
        g, side = c.name(self.context), relation.columns[self.context].side
        importing, imported = (1, 2) if first else (2, 1)
        as_own, as_shared = f"4 * {self.imported(g)} + {importing}", f"4 * {g} + {imported}"
        as_either = f"if({SharedContext.is_none_sql(g)}, {as_own}, {as_shared})"
        key = {Side.OWN: as_own, Side.SHARED: as_shared, Side.BOTH: as_either}[side]
        if alike:
            key = f"unnest([4 * {g}, {key}])"
        return replace(operators.attach(c, relation, _KEY, key, Column(1)), few=relation.few)
