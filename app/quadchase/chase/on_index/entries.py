"""Finds the rules that facts lead to, in a time that does not grow with the number of other rules."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import compress, product
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from quadchase.chase.clauses import Clause
from quadchase.chase.on_index.plans import Plan, Vocabulary
from quadchase.sql.scans import Atom
from quadchase.store import levels
from quadchase.store.draft import Draft
from quadchase.store.index.runs import Record
from quadchase.store.layout import Level
from quadchase.syntax import algebra as a
from quadchase.syntax.conditions import listed_iris

# A second fact that a rule needs: the place of its subject in the first, its predicate, and its object or None.
Companion: TypeAlias = tuple[int, int, int | None]
# More rules than this with one pattern are told apart by their companions.
CROWD = 30
_READ_FOR_A_PATTERN = 4
_LEVEL = itemgetter(Record._fields.index("level"))
_PREDICATE = itemgetter(Record._fields.index("p"))


class Rule:
    """A clause, with the plans that have been needed so far."""

    def __init__(self, clause: Clause, vocabulary: Vocabulary) -> None:
        self.imports = clause.imports is not None
        # The joins of imports are for SQL, and would keep the snapshot of their write alive.
        self.clause = replace(clause, imports=None) if self.imports else clause
        self.vocabulary = vocabulary

    @cached_property
    def needs(self) -> tuple[tuple[int, int | None], ...]:
        """Keys of `Draft.present`, without any of which there is no match."""
        atoms = self.clause.body
        return tuple({(one.p, one.o if isinstance(one.o, int) else None) for one in atoms if isinstance(one.p, int)})

    @cached_property
    def from_nothing(self) -> Plan:
        return Plan(self.clause, self.imports, self.vocabulary)

    @cached_property
    def from_frontier(self) -> Plan:
        return Plan(self.clause, self.imports, self.vocabulary, given=self.clause.frontier)

    def values(self, slot: int | a.Var | None) -> list[int] | None:
        """All that may stand in a place, where the clause lists that."""
        if isinstance(slot, int):
            return [slot]
        for condition in self.clause.filters:
            if (listed := listed_iris(condition)) and listed[0] == slot:
                return [self.vocabulary.ids[iri] for iri in set(listed[1])]
        return None


class Entry:
    """A pattern by which a fact leads to a rule: that in some place of the body or, with None, one of the head."""

    def __init__(self, rule: Rule, atom: Atom, place: int | None) -> None:
        self.rule, self.atom, self._place = rule, atom, place

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.rule.clause, self.rule.imports, self.rule.vocabulary, self.atom, self._place)

    def planned(self, facts: list[Record], draft: Draft) -> list[tuple[Plan, list[Record]]]:
        """Where two patterns look as good to go on with, each fact takes the one with fewer matches, to avoid a hub."""
        if len(self.rule.clause.body) < 3 or self.rule.imports or self.atom.tautology_copy:
            return [(self.plan, facts)]
        plans = (self.plan, self._other_plan)
        chosen: dict[Plan, list[Record]] = defaultdict(list)
        for fact in facts:
            chosen[min(plans, key=lambda plan: draft.count(plan.lookups[0].pattern(plan.prefix + fact)))].append(fact)
        return list(chosen.items())

    @cached_property
    def _other_plan(self) -> Plan:
        return Plan(self.rule.clause, self.rule.imports, self.rule.vocabulary, self.atom, self._place, last_first=True)

    @property
    def companions(self) -> list[Companion]:
        return [
            (place, other.p, other.o if isinstance(other.o, int) else None)
            for number, other in enumerate(self.rule.clause.body)
            for place, slot in ((1, self.atom.s), (3, self.atom.o))
            if number != self._place and isinstance(slot, a.Var) and other.s == slot and isinstance(other.p, int)
        ]


class _Bucket(list[Entry]):
    """The patterns that have the same constants."""

    @cached_property
    def _by_companion(self) -> dict[Companion | None, list[Entry]]:
        """Each under the companion that the fewest others have."""
        options = [entry.companions for entry in self]
        counts = Counter(companion for companions in options for companion in companions)
        filed = defaultdict(list)
        for entry, companions in zip(self, options, strict=True):
            filed[min(companions, key=counts.__getitem__) if companions else None].append(entry)
        return dict(filed)

    def paired(self, facts: list[Record], draft: Draft) -> list[tuple[list[Entry], list[Record]]]:
        """The patterns, with those of the facts that may be of use to their rules."""
        if len(self) <= CROWD * len(facts):
            return [(self, facts)]
        filed = self._by_companion
        groups: dict[Companion | None, list[Record]] = defaultdict(list, {None: facts} if None in filed else {})
        for fact, place in product(facts, (1, 3)):
            others = draft.match((None, fact[place], None, None))
            # Reading all that is said of a hub would take longer than trying each pattern.
            if not isinstance(others, list) or len(others) > _READ_FOR_A_PATTERN * len(self):
                return [(self, facts)]
            for companion in {(place, other.p, o) for other in others for o in (other.o, None)} & filed.keys():
                groups[companion].append(fact)
        return [(filed[companion], group) for companion, group in groups.items()]


class Entries:
    """Patterns, filed under their constants."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        # By the scratch graph, then by the places that have constants, and then by those.
        tables: dict[int, dict[tuple[int, ...], dict[Any, _Bucket]]] = defaultdict(lambda: defaultdict(dict))
        for entry in entries:
            atom = entry.atom
            listed = {1: [atom.s] if isinstance(atom.s, int) else None, 2: entry.rule.values(atom.p)}
            listed[3] = entry.rule.values(atom.o) if isinstance(atom.p, int) or isinstance(atom.o, int) else None
            listed[0] = [atom.g] if isinstance(atom.g, int) else None
            fixed = {place: values for place, values in listed.items() if values is not None}
            for key in product(*fixed.values()):
                table = tables[atom.scratch_graph][tuple(fixed)]
                table.setdefault(key[0] if len(key) == 1 else key, _Bucket()).append(entry)
        self._tables = {
            scratch_graph: [_Shape.of(places, table) for places, table in shapes.items()]
            for scratch_graph, shapes in tables.items()
        }

    @classmethod
    def of_bodies(cls, rules: Iterable[Rule]) -> "Entries":
        return cls(Entry(rule, atom, place) for rule in rules for place, atom in enumerate(rule.clause.body))

    @classmethod
    def of_heads(cls, rules: Iterable[Rule]) -> "Entries":
        """Without the patterns that have an existential variable."""
        return cls(
            Entry(rule, replace(atom.unrestricted, upto=Level.HIDDEN), None)
            for rule in rules
            for atom in rule.clause.head
            if set(atom.variables).isdisjoint(rule.clause.existentials)
        )

    def matched(self, records: list[Record], draft: Draft) -> list[tuple[Entry, list[Record]]]:
        """Each pattern with the facts that have its constants, unless its rule lacks some other fact."""
        is_present = draft.present.__getitem__
        return [
            (entry, facts)
            for bucket, matching in self._grouped(records)
            for entries, facts in bucket.paired(matching, draft)
            for entry in entries
            if all(map(is_present, entry.rule.needs))
        ]

    def _grouped(self, records: list[Record]) -> Iterator[tuple[_Bucket, list[Record]]]:
        if not self._tables:
            return
        for scratch_graph, facts in _by_scratch_graph(records).items():
            predicates = set(map(_PREDICATE, facts))
            for key_of, table, wanted in self._tables.get(scratch_graph, ()):
                if key_of is None:
                    yield table[()], facts
                elif wanted is None or not predicates.isdisjoint(wanted):
                    groups = defaultdict(list)
                    for fact in compress(facts, map(table.__contains__, map(key_of, facts))):
                        groups[key_of(fact)].append(fact)
                    for key, group in groups.items():
                        yield table[key], group


class _Shape(NamedTuple):
    """The patterns that have constants in the same places. `predicates` are theirs, if that is one of the places."""

    key_of: Callable[[Record], Any] | None
    table: dict[Any, _Bucket]
    predicates: set[int] | None

    @classmethod
    def of(cls, places: tuple[int, ...], table: dict[Any, _Bucket]) -> "_Shape":
        predicates = None
        if 2 in places:
            predicates = set(table) if len(places) == 1 else {key[places.index(2)] for key in table}
        return cls(itemgetter(*places) if places else None, table, predicates)


def _by_scratch_graph(records: list[Record]) -> dict[int, list[Record]]:
    present = dict.fromkeys(map(_LEVEL, records))
    graphs = dict.fromkeys(map(levels.scratch_graph_of, present))
    if len(graphs) == 1:
        return dict.fromkeys(graphs, records)
    groups = {}
    for graph in graphs:
        own = {level for level in present if levels.scratch_graph_of(level) == graph}
        groups[graph] = list(compress(records, map(own.__contains__, map(_LEVEL, records))))
    return groups
