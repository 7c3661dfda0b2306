"""The state of one run of a plan: its facts, its terms and its budget."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from quadchase.logic.rights import GraphSet
from quadchase.lookup.expressions.values import Value, parsed
from quadchase.lookup.graphs import MergedGraphs, Named, NamedGraphs, Source
from quadchase.lookup.readable import visible_facts
from quadchase.store.index.budget import Budget
from quadchase.store.index.version import Index
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import kind_of
from quadchase.syntax.algebra import Parameter
from quadchase.terms import XSD, Term, literal

# A solution: for each slot of the plan, an id or None. The plan's constants have slots too.
Row: TypeAlias = Sequence[Any]
# This slot holds the default graph, unless that is a merge.
DEFAULT_SLOT = 0
_CACHED_VALUES = 20_000
_CACHED_LENGTH = 200
# So many characters are copied or searched in one step.
CHARACTERS_IN_A_STEP = 256


class Slots:
    """The places in the rows of one plan."""

    def __init__(self) -> None:
        self.size = DEFAULT_SLOT + 1
        self.constants: dict[Term, int] = {}

    def new(self) -> int:
        self.size += 1
        return self.size - 1

    def constant(self, term: Term) -> int:
        if term not in self.constants:
            self.constants[term] = self.new()
        return self.constants[term]


class Reading(NamedTuple):
    """What a query reads: the graphs of its default graph, the named ones, and whether it sees the closure.

    None stands for all graphs.
    """

    default: list[Term] | None
    named: list[Term] | None
    infer: bool
    readable: GraphSet | None = None


class Run:
    """A term that the store lacks gets a negative id, which matches no fact. `arguments` stand for the parameters."""

    # Only the body of a rule has these rows, or asks for a view.
    given: Sequence[Row]
    has_left_out_nodes = False

    def __init__(self, snapshot: IndexSnapshot, reading: Reading, slots: Slots, arguments: Sequence[Term] = ()) -> None:
        index, budget = snapshot.index, snapshot.budget
        self._start(index, budget, index.lexicon.parsed, arguments)
        self.facts = visible_facts(snapshot, reading.infer, reading.readable)
        self._reading = reading
        self.has_invented = index.lexicon.has_invented
        self.steps = snapshot.session.steps
        self._fill_blank(slots)
        self.default: Source = self.facts
        if reading.default is not None and len(reading.default) == 1:
            self.blank[DEFAULT_SLOT] = self.id(reading.default[0])
        else:
            self.default = MergedGraphs(self.facts, self._listed(reading.default))

    def _start(self, index: Index, budget: Budget, values: dict[int, Any], arguments: Sequence[Term]) -> None:
        self.index = index
        self.budget = budget
        self.spend = budget.spend
        self._arguments = arguments
        self._values = values
        self._ids: dict[Term, int] = {}
        self.unknown: dict[int, Term] = {}
        # What operators keep between their calls.
        self.kept: dict[object, Any] = {}

    def _fill_blank(self, slots: Slots) -> None:
        self.blank: list[Any] = [None] * slots.size
        for term, slot in slots.constants.items():
            self.blank[slot] = self.constant(term)

    def _listed(self, graphs: list[Term] | None) -> list[int] | None:
        if graphs is None:
            return None
        self.spend(2 * len(graphs))
        return list(map(self.id, graphs))

    @cached_property
    def named(self) -> Named:
        return NamedGraphs(self.facts, self._listed(self._reading.named), self._reading.infer)

    @cached_property
    def now(self) -> Value:
        return parsed(literal(datetime.now(UTC).isoformat().replace("+00:00", "Z"), XSD.dateTime))

    def in_view(self, view: int, is_named: bool) -> Source:
        raise NotImplementedError

    def constant(self, term: Term) -> int:
        """The id of a term of the plan, which may be a parameter."""
        return self.id(self._arguments[term.number] if type(term) is Parameter else term)

    def id(self, term: Term) -> int:
        number = self._ids.get(term)
        if number is None:
            number = self._find(term)
            if number is None:
                number = kind_of(term) - 4 * (len(self.unknown) + 2)
                self.unknown[number] = term
            self._ids[term] = number
        return number

    def _find(self, term: Term) -> int | None:
        return self.index.find(term)

    def text(self, number: int) -> Term:
        return self.unknown[number] if number < 0 else self.index.lexicon.text(number)

    def value(self, number: int) -> Value:
        value: Value | None = self._values.get(number) if number >= 0 else self.kept.get(number)
        if value is None:
            term = self.text(number)
            self.spend(3 + len(term) // CHARACTERS_IN_A_STEP)
            value = parsed(term)
            if len(term) > _CACHED_LENGTH:
                return value  # Each use of a long text must be paid for.
            if number < 0:
                self.kept[number] = value
                return value
            if len(self._values) >= _CACHED_VALUES:
                self._values.clear()
            self._values[number] = value
        return value

    def note(self, key: object, step: str, rows: int, seconds: float) -> None:
        if self.steps is not None:
            self.steps.note(key, step, rows, seconds)
