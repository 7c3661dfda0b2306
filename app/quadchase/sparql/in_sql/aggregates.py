"""GROUP BY and the aggregate functions. An error in any value makes the aggregate one, COUNT and SAMPLE aside."""

from collections.abc import Callable
from dataclasses import replace

from quadchase.sql import operators
from quadchase.sql.expressions import comparisons, numbers
from quadchase.sql.expressions.compiler import Evaluator
from quadchase.sql.expressions.frame import Frame
from quadchase.sql.expressions.operands import Typed
from quadchase.sql.expressions.values import Sort, Value, when
from quadchase.sql.relation import Column, Relation
from quadchase.store.session import quote
from quadchase.syntax import algebra as a
from quadchase.terms import XSD

# Given the frame over the groups, this gives the aggregate's column and what it holds.
Finish = Callable[[Frame], tuple[str, Column]]
_TERM = Column(text=True, nullable=True)


def _order_by(keys: list[str]) -> str:
    return f" ORDER BY {', '.join(keys)}" if keys else ""


class Grouping:
    """Compiles the groups and the aggregates of one SELECT.

    A row that only stands for an empty group fails a condition in `present`. `order` sorts GROUP_CONCAT.
    """

    def __init__(
        self, rows: Evaluator, keys: list[a.Var], solution: list[a.Var], present: list[str], order: list[a.Var]
    ) -> None:
        self._rows = rows
        self._c = rows.c
        self._keys = keys
        self._solution = [var for var in solution if var in rows.relation.columns]
        self._present = present
        self._ranks = list(map(rows.c.name, order))
        self._order = _order_by(self._ranks)
        self._totals: list[str] = []

    def _total(self, call: str, conditions: list[str]) -> str:
        if conditions:
            call += f" FILTER ({' AND '.join(conditions)})"
        self._totals.append(f"{call} AS total{len(self._totals)}")
        return f"total{len(self._totals) - 1}"

    def _first_of(self, value: Value) -> str:
        """A condition that holds for one row of each distinct value in a group."""
        partition = ", ".join([*map(self._c.name, self._keys), value.id or value.text])
        return self._rows.let(f"row_number() OVER (PARTITION BY {partition}{self._order}) = 1")

    def _count(self, aggregate: a.Aggregate) -> Finish:
        if aggregate.argument is not None:
            value = self._rows.value(aggregate.argument)
            counted = value.id or value.text
        else:
            counted = f"row({', '.join(['1', *map(self._c.name, self._solution)])})" if aggregate.distinct else "*"
        if aggregate.distinct:
            counted = f"DISTINCT {counted}"
        total = self._total(f"count({counted})", self._present)
        return lambda frame: (Typed.of_integer(frame, total).text, Column(text=True, counted=True))

    def _aggregate(self, aggregate: a.Aggregate) -> Finish:
        if aggregate.function == "COUNT" or aggregate.argument is None:
            return self._count(aggregate)
        value = self._rows.value(aggregate.argument)
        rows = self._present
        order = self._order
        if aggregate.in_order and aggregate.function in ("SAMPLE", "GROUP_CONCAT"):
            order = _order_by([*self._ranks, *(f"{key} NULLS FIRST" for key in comparisons.sort_keys(value))])
        if aggregate.function == "SAMPLE":
            sample = self._total(f"any_value({value.id or value.text}{order if aggregate.in_order else ''})", rows)
            return lambda _: (sample, replace(_TERM, text=not value.id))
        if aggregate.function in ("MIN", "MAX"):
            keys = ", ".join(comparisons.sort_keys(value))
            best = self._total(f"arg_{aggregate.function.lower()}({value.text}, row({keys}))", rows)
            sound = self._total(f"bool_and({value.defined})", rows)
            return lambda _: (when(sound, best), _TERM)
        if aggregate.distinct:
            rows = [*rows, self._first_of(value)]
        if aggregate.function != "GROUP_CONCAT":
            return self._sum(aggregate, value, rows)
        text = self._rows.value(a.Call("STR", (aggregate.argument,))).lexical
        joined = self._total(f"string_agg({text}, {quote(aggregate.separator)}{order})", rows)
        sound = self._total(f"bool_and({text} IS NOT NULL)", rows)
        return lambda frame: (
            Typed(frame, XSD.string, when(f"coalesce({sound}, true)", f"coalesce({joined}, '')")).text,
            _TERM,
        )

    def _sum(self, aggregate: a.Aggregate, value: Value, rows: list[str]) -> Finish:
        """SUM or AVG, of numbers or of durations."""
        function = aggregate.function
        of_numbers = self._sum_of_numbers(value.numeric, rows, function == "AVG", aggregate.in_order)
        if Sort.DURATION not in value.sort:
            return of_numbers
        term = when(value.is_temporal, f"replace({value.temporal}, ' ', '_')")
        terms = self._total(f"string_agg({self._rows.let(when(f'{value.rank} IS NULL', term))}, ' ')", rows)
        size = self._total("count(*)", rows)
        of_durations = when(f"len(string_split({terms}, ' ')) = {size}", f"qc_duration_total('{function}', {terms})")
        return lambda frame: (f"coalesce({of_numbers(frame)[0]}, {of_durations})", _TERM)

    def _sum_of_numbers(self, value: Value, rows: list[str], average: bool, in_order: bool) -> Finish:
        units = self._rows.let(f"coalesce({numbers.whole(value)} * {numbers.NANO}, {numbers.nanos(value)})")
        size = self._total("count(*)", rows)
        ranked = self._total(f"count({value.rank})", rows)
        rank = self._total(f"max({value.rank})", rows)
        small = self._total(f"sum({units})", rows)
        large = self._total(f"string_agg({value.lexical}, ' ')", [*rows, f"{value.rank} <= 1", f"{units} IS NULL"])
        if in_order:  # The last digits of a sum of doubles depend on the order.
            listed = self._total(f"list({value.number})", rows)
            inexact = when(f"{rank} > 1", f"list_reduce(list_sort({listed}), lambda x, y: x + y)")
        else:
            inexact = self._total(f"sum({value.number})", rows)

        def finish(frame: Frame) -> tuple[str, Column]:
            exact = numbers.decimal_text(frame, f"coalesce({small}, 0)", 9)
            exact = f"CASE WHEN {large} IS NULL THEN {exact} ELSE qc_arithmetic('+', {large}, {exact}) END"
            total: Value = numbers.Number(frame, when(f"{ranked} = {size}", f"coalesce({rank}, 0)"), exact, inexact)
            if not average:
                return total.text, _TERM
            mean = numbers.arithmetic("/", total, Typed.of_integer(frame, size))
            return f"CASE WHEN {size} = 0 THEN {total.text} ELSE {mean.text} END", _TERM

        return finish

    def relation(self, aggregates: dict[a.Aggregate, a.Var]) -> Relation:
        """A solution for each group, with its keys and with each aggregate under its variable."""
        c, source = self._c, self._rows.relation
        finishes = {variable: self._aggregate(aggregate) for aggregate, variable in aggregates.items()}
        names = list(map(c.name, self._keys))
        sql = self._rows.select([*names, *self._totals, "count(*) AS size"])
        columns = {var: source.columns[var] for var in self._keys}
        size = operators.combinations(source, self._keys)
        frame = Frame(c, Relation(sql + (f" GROUP BY {', '.join(names)}" if names else ""), columns, size))
        for variable, finish in finishes.items():
            item, column = finish(frame)
            names.append(f"{item} AS {c.name(variable)}")
            columns = columns | {variable: replace(column, distinct=size)}
        return Relation(frame.select(names), columns, size)
