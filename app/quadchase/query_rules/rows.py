"""A set of rows of ids, which is a list if it is small and a table otherwise."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from quadchase.sql.relation import Column, Compilation, Relation, select_list
from quadchase.store.outbox import rows_sql, rows_table
from quadchase.store.quads import MAX_LISTED
from quadchase.store.session import Session
from quadchase.syntax.algebra import Var


def columns(width: int) -> list[str]:
    return [f"c{place}" for place in range(width)]


@dataclass
class Rows:
    """No two are alike. A table has the `columns` of its width, and one more of no meaning if that is 0."""

    width: int
    size: int
    listed: list[tuple[int, ...]] | None = None
    table: str | None = None

    @classmethod
    def of(cls, width: int, rows: Iterable[tuple[int, ...]]) -> "Rows":
        listed = list(dict.fromkeys(rows))
        return cls(width, len(listed), listed)

    @classmethod
    def found(cls, session: Session, width: int, query: str) -> "Rows":
        """Those of a query that gives each once."""
        return cls.kept(session, width, *session.temporary("rows", query))

    @classmethod
    def kept(cls, session: Session, width: int, table: str, size: int) -> "Rows":
        if size > MAX_LISTED:
            return cls(width, size, table=table)
        return cls(width, size, [row[:width] for row in session.rows(f"FROM {table}")] if size else [], table)

    @classmethod
    def united(cls, session: Session, parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        few = cls.of(parts[0].width, (row for part in parts for row in part.listed or ()))
        many = [part.sql(session) for part in parts if part.listed is None]
        return cls.found(session, few.width, " UNION ".join([*many, few.sql(session)])) if many else few

    def __bool__(self) -> bool:
        return self.size > 0

    def sql(self, session: Session) -> str:
        if self.table is None:
            assert self.listed is not None
            if not self.width:
                return f"SELECT 1 AS one FROM range({self.size})"
            if self.size <= MAX_LISTED:
                return rows_sql(self.listed, columns(self.width))
            self.table = session.keep("rows", rows_table(self.listed, columns(self.width)))
        return f"SELECT * FROM {self.table}"

    def relation(self, session: Session, c: Compilation, variables: Sequence[Var]) -> Relation:
        """As solutions for one variable in each column."""
        shown = select_list(f"c{place} AS {c.name(variable)}" for place, variable in enumerate(variables))
        sql = f"SELECT {shown} FROM ({self.sql(session)})"
        return Relation(sql, dict.fromkeys(variables, Column(self.size)), self.size)

    def projected(self, session: Session, places: Sequence[int]) -> "Rows":
        if self.listed is not None:
            return Rows.of(len(places), (tuple(row[place] for place in places) for row in self.listed))
        shown = ", ".join(f"c{place} AS c{number}" for number, place in enumerate(places)) or "1"
        return Rows.found(session, len(places), f"SELECT DISTINCT {shown} FROM {self.table}")

    def without(self, session: Session, other: "Rows") -> "Rows":
        if not (self and other):
            return self
        if self.listed is None or other.listed is None:
            return Rows.found(session, self.width, f"{self.sql(session)} EXCEPT {other.sql(session)}")
        unwanted = set(other.listed)
        return Rows.of(self.width, (row for row in self.listed if row not in unwanted))
