"""GROUP BY and the aggregate functions. An error in any value makes the aggregate one, COUNT and SAMPLE aside."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from quadchase.lookup.expressions import numbers, strings
from quadchase.lookup.expressions.comparisons import sort_key
from quadchase.lookup.expressions.compiler import Expression
from quadchase.lookup.expressions.values import Sort, Value, integer, parsed, string
from quadchase.lookup.join import Operator
from quadchase.lookup.operators import Around, Assignment, solutions
from quadchase.lookup.run import CHARACTERS_IN_A_STEP, Row, Run
from quadchase.lookup.selection import TieBreak
from quadchase.xpath import temporal


class Aggregate(NamedTuple):
    """One call, and the slot for its result. With no `argument`, it counts solutions, which differ in `shown`."""

    slot: int
    function: str
    argument: Expression | None
    distinct: bool
    separator: str
    shown: list[int]
    in_order: bool = False

    def of(self, run: Run, rows: list[Row], ranks: Sequence[TieBreak]) -> int | None:
        if self.argument is None:
            if not self.distinct:
                return run.id(integer(len(rows)).term)
            run.spend(len(rows))
            return run.id(integer(len({tuple([row[slot] for slot in self.shown]) for row in rows})).term)
        run.spend(len(rows) * self.argument.cost // 2)
        compute = self.argument.id
        ids = [compute(run, row) for row in rows]
        if self.in_order and self.function in ("SAMPLE", "GROUP_CONCAT"):
            run.spend(3 * len(rows))
            places = [rank.key(run) for rank in ranks]
            keys = [
                (*(place(row) for place in places), sort_key(None if number is None else run.value(number)))
                for row, number in zip(rows, ids, strict=True)
            ]
            ids = [ids[place] for place in sorted(range(len(ids)), key=keys.__getitem__)]
        if self.distinct:
            ids = list(dict.fromkeys(ids))
        bound = [number for number in ids if number is not None]
        if self.function == "COUNT":
            return run.id(integer(len(bound)).term)
        if self.function == "SAMPLE":
            return bound[0] if bound else None
        if len(bound) < len(ids):
            return None
        run.spend(len(bound))
        value = self._of_values(run, list(map(run.value, bound)))
        return None if value is None else run.id(value.term)

    def _of_values(self, run: Run, values: list[Value]) -> Value | None:
        if self.function in ("MIN", "MAX"):
            return (min if self.function == "MIN" else max)(values, key=sort_key, default=None)
        if self.function == "GROUP_CONCAT":
            texts = [text.lexical for value in values if (text := strings.as_string(value))]
            run.spend((sum(map(len, texts)) + len(texts) * len(self.separator)) // CHARACTERS_IN_A_STEP)
            return string(self.separator.join(texts)) if len(texts) == len(values) else None
        if all(value.sort is Sort.NUMBER for value in values):
            total = numbers.total(values, self.in_order)
            return numbers.binary("/", total, integer(len(values))) if self.function == "AVG" and values else total
        run.spend(20 * len(values))
        term = temporal.aggregate(self.function, [value.term for value in values])
        return None if term is None else parsed(term)


class Grouping(Around):
    """A solution for each group, with its keys and its aggregates. It takes one seed, which binds no variable.

    `computed` keys are assigned in turn first, and `ranks` give the order in which GROUP_CONCAT meets the solutions.
    """

    def __init__(
        self,
        inner: Operator,
        keys: list[int],
        computed: Sequence[Assignment],
        aggregates: Sequence[Aggregate],
        ranks: Sequence[TieBreak],
    ) -> None:
        super().__init__(inner)
        self._keys = keys
        self._computed = computed
        self._aggregates = aggregates
        self._ranks = ranks

    def solve(self, run: Run, rows: list[Row]) -> Iterator[list[Row]]:
        (seed,) = rows
        found = solutions(self._inner, run, rows)
        for slot, compute, cost in self._computed:
            run.spend(cost * len(found))
            found = [(*row[:slot], compute(run, row), *row[slot + 1 :]) for row in found]
        for rank in reversed(self._ranks):
            found.sort(key=rank.key(run))
        groups: dict[tuple[int | None, ...], list[Row]] = defaultdict(list) if self._keys else {(): found}
        if self._keys:
            run.spend(len(found) // 2)
            for row in found:
                groups[tuple([row[slot] for slot in self._keys])].append(row)
        run.spend(len(groups) * (1 + 3 * len(self._aggregates)))
        totals: list[Row] = []
        for key, members in groups.items():
            totals.append(total := [*seed])
            for slot, value in zip(self._keys, key, strict=True):
                total[slot] = value
            for aggregate in self._aggregates:
                total[aggregate.slot] = aggregate.of(run, members, self._ranks)
        if totals:
            yield totals
