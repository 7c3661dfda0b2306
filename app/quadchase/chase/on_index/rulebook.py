"""The clauses of a configuration, filed under the constants of their patterns. One write hands it on to the next."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product
from operator import itemgetter
from typing import Any

from quadchase.chase.clauses import Clause
from quadchase.chase.on_index.access import Imports
from quadchase.chase.on_index.plans import Plan, Vocabulary
from quadchase.chase.program import Program, Stage
from quadchase.logic import vocabulary
from quadchase.sql.scans import Atom
from quadchase.store import levels
from quadchase.store.draft import Draft
from quadchase.store.index.runs import Record
from quadchase.store.layout import Level, ScratchGraph
from quadchase.syntax import algebra as a
from quadchase.syntax.conditions import listed_iris
from quadchase.terms import QC, RDF

_LEVEL = itemgetter(Record._fields.index("level"))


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


class Entries:
    """Finds the patterns that facts match, in a time that does not grow with the number of other patterns."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        # By the scratch graph, then by the places that have constants, and then by those.
        tables: dict[int, dict[tuple[int, ...], dict[Any, list[Entry]]]] = defaultdict(lambda: defaultdict(dict))
        for entry in entries:
            atom = entry.atom
            listed = {1: [atom.s] if isinstance(atom.s, int) else None, 2: entry.rule.values(atom.p)}
            listed[3] = entry.rule.values(atom.o) if isinstance(atom.p, int) or isinstance(atom.o, int) else None
            listed[0] = [atom.g] if isinstance(atom.g, int) else None
            fixed = {place: values for place, values in listed.items() if values is not None}
            for key in product(*fixed.values()):
                table = tables[atom.scratch_graph][tuple(fixed)]
                table.setdefault(key[0] if len(key) == 1 else key, []).append(entry)
        self._tables: dict[int, list[tuple[Callable[[Record], Any] | None, dict[Any, list[Entry]]]]] = {
            scratch_graph: [(itemgetter(*places) if places else None, table) for places, table in shapes.items()]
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
            for entries, facts in self._grouped(records)
            for entry in entries
            if all(map(is_present, entry.rule.needs))
        ]

    def _grouped(self, records: list[Record]) -> Iterator[tuple[list[Entry], list[Record]]]:
        if not self._tables:
            return
        for scratch_graph, facts in _by_scratch_graph(records).items():
            for key_of, table in self._tables.get(scratch_graph, ()):
                if key_of is None:
                    yield table[()], facts
                elif not table.keys().isdisjoint(map(key_of, facts)):
                    groups = defaultdict(list)
                    for fact in facts:
                        if (key := key_of(fact)) in table:
                            groups[key].append(fact)
                    for key, group in groups.items():
                        yield table[key], group


def _by_scratch_graph(records: list[Record]) -> dict[int, list[Record]]:
    if max(map(_LEVEL, records), default=0) <= Level.HIDDEN:
        return {ScratchGraph.NONE: records}
    groups = defaultdict(list)
    for record in records:
        groups[levels.scratch_graph_of(record.level)].append(record)
    return groups


class Rulebook:
    """A program as the index runs it. It holds ids, but nothing of a snapshot."""

    def __init__(self, program: Program, has_aliases: bool) -> None:
        self.has_aliases, holdings = has_aliases, program.any_holdings(has_aliases)
        self.configuration, self.uses_library = program.configuration, program.uses_library
        ids = program.ids
        schema = frozenset(ids[term] for term in (*vocabulary.SCHEMA_PREDICATES, *vocabulary.SCHEMA_CLASSES))
        self.vocabulary = Vocabulary(ids, ids[RDF.type], schema)
        self.levelling = program.scopes.levelling
        self.imports = Imports(*program.scopes.shared_contexts, ids[QC.shares])
        rules: dict[Clause, Rule] = {}

        def filed(clauses: list[Clause]) -> list[Rule]:
            return [rules.get(clause) or rules.setdefault(clause, self.rule(clause)) for clause in clauses]

        stages = {stage: program.stage(stage, holdings) for stage in Stage}
        self._stages = {stage: filed(clauses) for stage, clauses in stages.items()}
        self.edges = filed([edges for clause in stages[Stage.PATHS] if (edges := program.edges_of(clause))])
        self._deriving = filed(program.deriving(holdings))
        self._with_partial = filed(program.deriving(holdings, partial=True))
        self._triggers: dict[Stage, Entries] = {}

    def rule(self, clause: Clause) -> Rule:
        return Rule(clause, self.vocabulary)

    def triggers(self, stage: Stage) -> Entries:
        if stage not in self._triggers:
            self._triggers[stage] = Entries.of_bodies(self.edges if stage is Stage.PATHS else self._stages[stage])
        return self._triggers[stage]

    @cached_property
    def consequences(self) -> Entries:
        """The ways in which anything follows from a fact."""
        return Entries.of_bodies(self._with_partial)

    @cached_property
    def supports(self) -> Entries:
        """The ways in which the chase concludes a fact."""
        return Entries.of_heads(self._deriving)

    @cached_property
    def inventing(self) -> dict[str, Rule]:
        return {rule.clause.key: rule for rule in self._stages[Stage.INVENTING]}
