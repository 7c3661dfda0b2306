"""Runs the body of a rule on the draft of a write, by the plans that queries use."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice

from quadchase.lookup.graphs import Source
from quadchase.lookup.run import DEFAULT_SLOT, Row, Run, Slots
from quadchase.lookup.stored import Columns
from quadchase.query_rules.history import History, Time
from quadchase.store.context_ids import SharedContext
from quadchase.store.dictionary import Dictionary
from quadchase.store.draft import Draft, Records
from quadchase.store.index.budget import Budget, NeedsSqlError
from quadchase.store.index.image import Array
from quadchase.store.index.runs import Fact, Record
from quadchase.store.layout import DEFAULT_GRAPH_ID, Level
from quadchase.syntax.algebra import View
from quadchase.terms import Term

_FIRST_BATCH, _LAST_BATCH = 16, 4096
_NOTHING = Records()


class _Facts:
    """The contexts' own facts of one time, or those of them in a view."""

    def __init__(self, draft: Draft, history: History, time: Time, budget: Budget, view: View | None) -> None:
        removed = _NOTHING if time is Time.NOW else history.removed
        if removed is None:
            raise NeedsSqlError("many facts have been removed")
        self._draft = draft
        self._removed = removed
        self._beyond = history.first if time is Time.BEFORE else float("inf")
        self._upto = int(Level.ASSERTED if view is View.ASSERTED else Level.INFERRED)
        self._older_than = history.older_than if view is View.OLDER else None
        self._spend = budget.spend
        self._least = DEFAULT_GRAPH_ID

    def named(self) -> "_Facts":
        self._least = DEFAULT_GRAPH_ID + 1
        return self

    def _records(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Iterator[Record]:
        pattern = (g, s, p, o)
        if any(term is not None and term < 0 for term in pattern):
            return iter(())
        return chain(self._draft.match(pattern, self._spend), self._removed.match(pattern))

    def _seen(self, records: list[Record]) -> list[Fact]:
        self._spend(2 + len(records))
        if self._older_than is not None:
            records = [one for one in records if one.batch < self._older_than or one.level == Level.ASSERTED]
        upto, beyond, least, is_shared = self._upto, self._beyond, self._least, SharedContext.is_one
        return [
            (g, s, p, o)
            for g, s, p, o, level, batch in records
            if level <= upto and batch < beyond and g >= least and not is_shared(g)
        ]

    def count(self, s: int | None, p: int | None, o: int | None, g: int | None) -> int:
        pattern = (g, s, p, o)
        if any(term is not None and term < 0 for term in pattern):
            return 0
        self._spend(2)
        return self._draft.count(pattern) + len(self._removed.match(pattern))

    def match(self, s: int | None, p: int | None, o: int | None, g: int | None) -> list[Fact]:
        return self._seen(list(self._records(s, p, o, g)))

    def scan(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Iterator[list[Fact]]:
        records, size = self._records(s, p, o, g), _FIRST_BATCH
        while batch := list(islice(records, size)):
            size = min(4 * size, _LAST_BATCH)
            if facts := self._seen(batch):
                yield facts

    def columns(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Columns:
        return Columns.of(self.match(s, p, o, g))

    def probe(self, s: Array | None, p: int, o: Array | None) -> None:
        return None

    def has(self, g: int) -> bool:
        """Each GRAPH of a body needs a fact, so a graph that does not exist is as good as an empty one."""
        return g > DEFAULT_GRAPH_ID

    @property
    def most(self) -> int:
        return len(self.names)

    @property
    def names(self) -> list[int]:
        graphs = self._draft.graphs | {record.g for record in self._removed.all}
        self._spend(len(graphs))
        return sorted(g for g in graphs if g > DEFAULT_GRAPH_ID and not SharedContext.is_one(g))


class DraftRun(Run):
    """One run of a body's plan. It knows the terms that the write has added."""

    def __init__(
        self,
        draft: Draft,
        dictionary: Dictionary,
        history: History,
        time: Time,
        slots: Slots,
        given: Sequence[Row],
        budget: Budget,
    ) -> None:
        self._dictionary = dictionary
        # The id of a term that this write has added may go to another if the write fails.
        self._start(draft.index, budget, {}, ())
        self.has_invented = True
        self.steps = None
        self.given = given
        self._facts_in = partial(_Facts, draft, history, time, budget)
        self.default, self.named = self._facts_in(None), self._facts_in(None).named()
        self._fill_blank(slots)
        self.blank[DEFAULT_SLOT] = DEFAULT_GRAPH_ID

    def in_view(self, view: int, is_named: bool) -> Source:
        facts = self._facts_in(View(view))
        return facts.named() if is_named else facts

    def _find(self, term: Term) -> int | None:
        return self._dictionary.find([term]).get(term)

    def text(self, number: int) -> Term:
        return self.unknown[number] if number < 0 else self._dictionary.text(number)
