"""A set of solutions as SQL, and the state that the parts of one statement share."""

import uuid
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from itertools import count
from typing import TypeAlias

from quadchase.store.dictionary import Dictionary
from quadchase.store.layout import Side, kind_of
from quadchase.store.session import quote
from quadchase.syntax.algebra import Chain, Var
from quadchase.terms import XSD, Term, literal

# What a solution binds without showing it: a variable, or the stop with some number in a sequence path.
Witness: TypeAlias = Var | tuple[Chain, int]


@dataclass(frozen=True)
class Column:
    """A variable's column. It holds ids, or, with `text`, terms that an expression computed."""

    distinct: float = 1e18
    text: bool = False
    nullable: bool = False
    literals: bool = True
    counted: bool = False  # The texts are those of a COUNT.
    side: Side = Side.OWN  # Of a column of contexts: whether they are shared ones.


@dataclass(frozen=True)
class Relation:
    """A bag of solutions, as a query in SQL.

    `sql` selects exactly these columns, under the compilation's names, in any order. `rows` is an estimate.

    With `few`, it reads only facts that the statistics show to be few, as those of a schema are.
    """

    sql: str
    columns: dict[Var, Column]
    rows: float
    few: bool = False

    def binds(self, variable: Var) -> bool:
        """Whether every solution has a value for the variable."""
        return variable in self.columns and not self.columns[variable].nullable


FEW = 50_000
UNIT = Relation("SELECT 1 AS one", {}, 1)
SELF = "$self"  # No quoted text holds a dollar sign.


def select_list(items: Iterable[str]) -> str:
    return ", ".join(items) or "1 AS one"


class Compilation:
    """Names for variables, ids for constants, and the common table expressions of one statement.

    A constant that the store has never seen gets a negative id, which matches no quad.
    """

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary
        self.unknown: dict[Term, int] = {}
        self._names: dict[Var, str] = {}
        self._numbers = count()
        self._ctes: list[str] = []
        self.carried: dict[int, Term] = {}
        self.stops: dict[Var, Witness] = {}

    @cached_property
    def now(self) -> Term:
        return literal(datetime.now(UTC).isoformat().replace("+00:00", "Z"), XSD.dateTime)

    @cached_property
    def nonce(self) -> str:
        return uuid.uuid4().hex

    def name(self, variable: Var) -> str:
        return self._names.setdefault(variable, f"v{len(self._names)}")

    def fresh(self, role: str) -> Var:
        return Var(f"#{role}{next(self._numbers)}")

    def stop(self, witness: Witness) -> Var:
        """A new variable for a stop of a sequence path."""
        variable = self.fresh("stop")
        self.stops[variable] = witness
        return variable

    def look_up(self, terms: Iterable[Term]) -> None:
        """Find many constants in one go."""
        wanted = [term for term in terms if term not in self.unknown]
        found = self.dictionary.find(wanted)
        for term in wanted:
            if term not in found:
                self.unknown.setdefault(term, kind_of(term) - 4 * (len(self.unknown) + 1))

    def id(self, term: Term) -> int:
        self.look_up([term])
        return self.unknown[term] if term in self.unknown else self.dictionary[term]

    def carry(self, term: Term) -> int:
        """The id of a constant that will stand in a column, and so may have to be decoded."""
        if (number := self.id(term)) < 0:
            self.carried[number] = term
        return number

    @property
    def terms(self) -> str:
        """The dictionary with the unknown constants, to follow FROM or JOIN."""
        return "lexicon" if self.carried else self.dictionary.table

    def define(self, role: str, sql: str, heading: str = "") -> str:
        """Add a table that is computed once. With a `heading` of columns, it may read itself as SELF."""
        name = f"{role}{next(self._numbers)}"
        self._ctes.append(f"{name}{heading} AS MATERIALIZED ({sql.replace(SELF, name) if heading else sql})")
        return name

    def share(self, relation: Relation) -> Relation:
        """The same solutions, safe and cheap to read twice."""
        return replace(relation, sql=f"FROM {self.define('shared', relation.sql)}")

    def statement(self, sql: str) -> str:
        ctes = list(self._ctes)
        if self.carried:
            ids, texts = ", ".join(map(str, self.carried)), ", ".join(map(quote, self.carried.values()))
            extra = f"SELECT unnest([{ids}])::BIGINT, unnest([{texts}])"
            ctes.insert(
                0, f"lexicon AS NOT MATERIALIZED (SELECT id, text FROM {self.dictionary.table} UNION ALL {extra})"
            )
        return f"WITH RECURSIVE {', '.join(ctes)} {sql}" if ctes else sql
