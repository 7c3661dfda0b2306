"""Gives the solutions of a body, or of a part of one, as rows of ids: from the index if they are few, else from SQL."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from quadchase.chase.on_index import rounds
from quadchase.errors import LimitError
from quadchase.logic.query_rules import UNBOUND
from quadchase.lookup.run import Slots
from quadchase.lookup.selection import Selection
from quadchase.query_rules.history import History, Time
from quadchase.query_rules.in_sql import RuleGraphs
from quadchase.query_rules.on_index import DraftRun
from quadchase.query_rules.rows import Rows, columns
from quadchase.sparql.in_sql.evaluation import compiling
from quadchase.sparql.in_sql.select import Selects
from quadchase.sparql.on_index.scope import Scope
from quadchase.sparql.on_index.select import SelectPlanner
from quadchase.sql import operators
from quadchase.sql.relation import Compilation, Relation, select_list
from quadchase.store.index.budget import Budget, NeedsSqlError
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a

# About what SQL takes for a body, in steps: at the least, and one more for so many stored facts.
_STATEMENT, _FACTS_IN_A_STEP = 20_000, 100


class DriftError(Exception):
    """A term that a rule computes from the facts of before is not the one that it computed then."""


class Question:
    """The distinct values of some variables in the solutions of a pattern. It keeps its plan for the index.

    Unless it is `certain`, an expression may see an invented node.
    """

    def __init__(
        self, pattern: a.Pattern, variables: Sequence[a.Var], certain: bool = True, limit: int | None = None
    ) -> None:
        self.variables = tuple(variables)
        self.certain = certain
        self.select = a.Select(pattern, tuple(map(a.Binding, variables)), True, limit=limit, shows_nodes=True)

    @cached_property
    def plan(self) -> tuple[Slots, Selection] | None:
        slots = Slots()
        try:
            return slots, SelectPlanner(self.select, slots, set(), self.certain, False).plan(Scope())
        except NeedsSqlError:
            return None


class Evaluator:
    """In its rows, an unbound variable has the id of UNBOUND. The terms that are computed now enter the dictionary."""

    def __init__(self, snapshot: Snapshot, history: History, most: int | None = None) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self.history = history
        self._most = most

    def solve(self, question: Question, time: Time, given: Rows | None = None) -> Rows:
        try:
            return self._on_index(question, time, given)
        except (NeedsSqlError, RecursionError):
            return self._in_sql(question, time, given)

    def _on_index(self, question: Question, time: Time, given: Rows | None) -> Rows:
        snapshot, dictionary = self._snapshot, self._snapshot.dictionary
        listed = given.listed if given else []
        draft = None if snapshot.meta.grafted else snapshot.draft
        if draft is None or listed is None or question.plan is None:
            raise NeedsSqlError("the index does not have it")
        steps = rounds.allowance(_STATEMENT + draft.index.size // _FACTS_IN_A_STEP)
        budget, (slots, selection) = Budget(steps, self._session.deadline), question.plan
        budget.spend(1 + len(listed))
        run = DraftRun(draft, dictionary, self.history, time, slots, listed, budget)
        solutions = selection.solutions(run, run.blank)
        new = sorted({number for row in solutions for number in row if number is not None and number < 0})
        if new and time is Time.BEFORE:
            raise DriftError
        ids = dictionary.intern(map(run.text, new)) if new else {}
        real = {number: ids[run.text(number)] for number in new}
        unbound = dictionary[UNBOUND]
        rows: Iterable[tuple[Any, ...]] = (
            tuple([unbound if one is None else real.get(one, one) for one in row]) for row in solutions
        )
        return Rows.of(len(question.variables), rows)

    def _in_sql(self, question: Question, time: Time, given: Rows | None) -> Rows:
        session, variables = self._session, question.variables
        with compiling(self._snapshot, question.select) as c:
            graphs = RuleGraphs(c, self._snapshot, self.history.facts(time), given, self.history.older_than)
            solutions = Selects(c, graphs, question.certain, {}).query(question.select)
            if c.carried:  # Constants that the dictionary lacks have no real ids.
                solutions = operators.as_text(c, solutions, variables)
            table, size = self._kept(c, solutions, variables)
        texts = [
            name
            for name, variable in zip(columns(len(variables)), variables, strict=True)
            if variable in solutions.columns and solutions.columns[variable].text
        ]
        if not (texts and size):
            return Rows.kept(session, len(variables), table, size)
        return Rows.found(session, len(variables), self._encoded(table, len(variables), texts, time))

    def _kept(self, c: Compilation, solutions: Relation, variables: Sequence[a.Var]) -> tuple[str, int]:
        unbound = self._snapshot.dictionary[UNBOUND]

        def value(variable: a.Var) -> str:
            column = solutions.columns.get(variable)
            if column is None:
                return f"{unbound}::BIGINT"
            return c.name(variable) if column.text else f"coalesce({c.name(variable)}, {unbound})::BIGINT"

        shown = select_list(f"{value(one)} AS c{place}" for place, one in enumerate(variables))
        query = c.statement(f"SELECT {shown} FROM ({solutions.sql})")
        if self._most is None:
            return self._session.temporary("solutions", query)
        kept = self._session.temporary_unless_vast("solutions", query, self._most + 1)
        if kept is None:
            raise LimitError(
                f"the body of a rule has more than {self._most:,} solutions",
                hint="look for a rule that pairs everything with everything, or raise --max-derived",
            )
        return kept

    def _encoded(self, table: str, width: int, texts: list[str], time: Time) -> str:
        """A query for the rows of the table, with ids in its columns of texts."""
        session, dictionary = self._session, self._snapshot.dictionary
        terms = f"FROM (SELECT unnest([{', '.join(texts)}]) AS text FROM {table}) WHERE text IS NOT NULL"
        if time is Time.BEFORE:
            wanted, size = session.temporary("wanted", f"SELECT DISTINCT text {terms}")
            known = dictionary.find_all(wanted)
            if session.value(f"SELECT count(*) FROM {known}") < size:
                raise DriftError
        else:
            known = dictionary.intern_all(f"SELECT text, 0 AS position {terms}")
        shown = [
            f"coalesce(t{name}.id, {dictionary[UNBOUND]}) AS {name}" if name in texts else f"r.{name}"
            for name in columns(width)
        ]
        joins = " ".join(f"LEFT JOIN {known} t{name} ON t{name}.text = r.{name}" for name in texts)
        return f"SELECT {', '.join(shown)} FROM {table} r {joins}"
