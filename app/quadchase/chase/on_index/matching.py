"""Runs plans on a draft, within a budget."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from operator import itemgetter

from quadchase.chase.on_index.access import BATCH, Reader
from quadchase.chase.on_index.filters import Row
from quadchase.chase.on_index.plans import Check, Lookup, Plan, Sieve
from quadchase.chase.on_index.rulebook import Rulebook
from quadchase.store.draft import Draft
from quadchase.store.index.budget import Budget
from quadchase.store.index.runs import Record
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.memory import Memory
from quadchase.store.snapshot import Snapshot

NEVER = 2**62


class Matching:
    """For one round. Rows come lazily, and must be read before the draft changes."""

    def __init__(self, snapshot: Snapshot, draft: Draft, rulebook: Rulebook, budget: Budget) -> None:
        self.snapshot, self.draft, self.rulebook = snapshot, draft, rulebook
        self._budget = budget
        self.spend = budget.spend
        self._readers: dict[int, Reader] = {}
        self._verdicts: dict[object, dict[object, bool]] = {}

    def reader(self, access: int) -> Reader:
        if (reader := self._readers.get(access)) is None:
            rulebook = self.rulebook
            reader = Reader(rulebook.vocabulary.listed[access], self.draft, rulebook.imports, self.spend)
            self._readers[access] = reader
        return reader

    def from_facts(self, plan: Plan, records: list[Record], new_from: int = NEVER) -> Iterable[Row]:
        """The matches that start from any of these facts.

        One that has a fact from the batch `new_from` on in an earlier place is left to the plan for that place.
        """
        assert plan.access is not None
        self.spend(3 + len(records) // 2)
        seen = self.reader(plan.access).seen(records)
        return self.from_values(plan, seen, new_from) if seen else ()

    def from_values(self, plan: Plan, starts: Iterable[Row], new_from: int = NEVER) -> Iterable[Row]:
        rows = self._sifted(map(plan.prefix.__add__, starts), plan.first)
        for lookup in plan.lookups:
            before = new_from if lookup.is_earlier else NEVER
            if lookup.only_one:
                rows = self._with_one(rows, lookup, before)
            else:
                rows = self._sifted(self._joined(rows, lookup, before), lookup.then)
        return rows

    def _joined(self, rows: Iterable[Row], lookup: Lookup, before: int) -> Iterator[Row]:
        reader, pattern, spend = self.reader(lookup.access), lookup.pattern, self.spend
        for row in rows:
            for fact in reader[pattern(row)]:
                spend(1)
                if fact[BATCH] < before:
                    yield row + fact

    def _with_one(self, rows: Iterable[Row], lookup: Lookup, before: int) -> Iterator[Row]:
        for row in rows:
            for longer in self._sifted(self._joined((row,), lookup, before), lookup.then):
                yield longer
                break

    def _sifted(self, rows: Iterable[Row], sieve: Sieve) -> Iterable[Row]:
        for test in sieve.tests:
            rows = filter(test, rows)
        return self._checked(rows, sieve.check) if sieve.check else rows

    def _checked(self, rows: Iterable[Row], check: Check) -> Iterator[Row]:
        text, hold = self.snapshot.dictionary.text, None
        verdicts, key_of = self._verdicts.setdefault(check.conditions, {}), itemgetter(0, *check.places)
        for row in rows:
            if (verdict := verdicts.get(key := key_of(row))) is None:
                hold, values = hold or check.conditions.on(self._indexed), [row[place] for place in check.places]
                verdict = verdicts[key] = hold([None if value is None else text(value) for value in values])
            if verdict:
                yield row

    @cached_property
    def _indexed(self) -> IndexSnapshot:
        """Expressions read no facts, and take any term that the index lacks as text."""
        snapshot = IndexSnapshot(self.draft.index, Memory(), 0, self.snapshot.session.deadline)
        snapshot.budget = self._budget
        return snapshot
