"""Counts of a set of facts by predicate and class. They order joins, and show which rules cannot fire.

Statistics may overstate what is there, but never understate it.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from quadchase.logic.vocabulary import SCHEMA_CLASSES, SCHEMA_PREDICATES
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext
from quadchase.store.dictionary import Dictionary
from quadchase.store.layout import Level, ScratchGraph, Side
from quadchase.store.session import Session, id_list
from quadchase.terms import RDF, Term

_GROUPS = "GROUP BY scratch_graph, shared, p, class"
_MANY = -1
_LISTED = 20_000
# Up to this many facts are counted faster in Python than SQL can be planned.
FEW_FACTS = 3000
Domain = frozenset[int] | None


class Tally(NamedTuple):
    """The facts of one predicate or class. A domain lists the terms in a position; None if not known."""

    rows: int
    graphs: int
    subjects: int
    objects: int
    subject_domain: Domain = None
    object_domain: Domain = None

    def plus(self, other: "Tally") -> "Tally":
        subjects = unite(self.subject_domain, other.subject_domain)
        objects = unite(self.object_domain, other.object_domain)
        rows = self.rows + other.rows
        return Tally(
            rows,
            max(self.graphs, other.graphs),
            len(subjects) if subjects else _merged(self.subjects, self.rows, other.subjects, other.rows),
            len(objects) if objects else _merged(self.objects, self.rows, other.objects, other.rows),
            subjects,
            objects,
        )


_NONE: Mapping[int, Tally] = {}


def _merged(one: int, one_rows: int, other: int, other_rows: int) -> int:
    """A guess: values that repeat within a part are likely to repeat between the parts too."""
    (smaller, rows), (larger, _) = sorted([(one, one_rows), (other, other_rows)])
    return larger + (smaller if 2 * smaller > rows else smaller // 2)


def unite(one: Domain, other: Domain) -> Domain:
    if one is None or other is None or len(one) + len(other) > 2 * _LISTED:
        return None
    return one if other <= one else one | other


def _plus(one: dict[int, Tally], other: dict[int, Tally]) -> dict[int, Tally]:
    if not one or not other:
        return one or other
    return one | {key: one[key].plus(tally) if key in one else tally for key, tally in other.items()}


def _minus(one: dict[int, Tally], other: dict[int, Tally]) -> dict[int, Tally]:
    left = dict(one) if other else one
    for key, tally in other.items():
        if rows := left[key].rows - tally.rows:
            left[key] = left[key]._replace(rows=rows)
        else:
            del left[key]
    return left


class Shelf(NamedTuple):
    """Tallies by predicate in one scratch graph, or with None by class; of own facts or of shared ones."""

    scratch_graph: int | None = ScratchGraph.NONE
    shared: bool = False


@dataclass(frozen=True)
class Statistics:
    """Never changed once made, so readers can share it."""

    shelves: dict[Shelf, dict[int, Tally]] = field(default_factory=dict)
    rows: int = 0
    derived: int = 0
    inferred: int = 0  # Those of the contexts' own derived facts that queries see.

    def predicates(self, scratch_graph: int = ScratchGraph.NONE, side: Side = Side.OWN) -> Mapping[int, Tally]:
        return self._tallies(scratch_graph, side)

    def classes(self, side: Side = Side.OWN) -> Mapping[int, Tally]:
        return self._tallies(None, side)

    def _tallies(self, scratch_graph: int | None, side: Side) -> Mapping[int, Tally]:
        if side is Side.BOTH:
            return self._pooled.get(scratch_graph, _NONE)
        return self.shelves.get(Shelf(scratch_graph, side is Side.SHARED), _NONE)

    @cached_property
    def _pooled(self) -> dict[int | None, dict[int, Tally]]:
        pooled: dict[int | None, dict[int, Tally]] = {}
        for shelf, tallies in self.shelves.items():
            pooled[shelf.scratch_graph] = _plus(pooled.get(shelf.scratch_graph, {}), tallies)
        return pooled

    @cached_property
    def has_shared(self) -> bool:
        return any(shelf.shared and tallies for shelf, tallies in self.shelves.items())

    def __bool__(self) -> bool:
        return self.rows > 0

    def __add__(self, other: "Statistics") -> "Statistics":
        shelves = {shelf: _plus(self.shelves.get(shelf, {}), tallies) for shelf, tallies in other.shelves.items()}
        return Statistics(
            self.shelves | shelves, self.rows + other.rows, self.derived + other.derived, self.inferred + other.inferred
        )

    def __sub__(self, part: "Statistics") -> "Statistics":
        shelves = {shelf: _minus(self.shelves.get(shelf, {}), tallies) for shelf, tallies in part.shelves.items()}
        return Statistics(
            self.shelves | shelves, self.rows - part.rows, self.derived - part.derived, self.inferred - part.inferred
        )

    def with_shared(self, contexts: int) -> "Statistics":
        """As if so many contexts each had a copy of the shared facts."""
        copies = {
            Shelf(shelf.scratch_graph): {
                key: tally._replace(rows=tally.rows * max(contexts // tally.graphs, 1), graphs=contexts)
                for key, tally in tallies.items()
            }
            for shelf, tallies in self.shelves.items()
            if shelf.shared
        }
        own = {shelf: tallies for shelf, tallies in self.shelves.items() if not shelf.shared}
        return replace(self, shelves=own) + Statistics(copies)

    def as_json(self) -> str:
        return json.dumps([[*shelf, list(tallies.items())] for shelf, tallies in self.shelves.items()], default=list)

    @classmethod
    def from_json(cls, text: str) -> "Statistics":
        """Without the totals."""
        return cls(
            {
                Shelf(scratch_graph, shared): {key: Tally(*row[:4], *map(_listed, row[4:])) for key, row in tallies}
                for scratch_graph, shared, tallies in json.loads(text)
            }
        )


class _Group(NamedTuple):
    """The counts for one predicate or class."""

    shelf: Shelf
    predicate: int
    kind: int | None
    derived: int
    inferred: int
    tally: Tally

    def is_of(self, schema: Collection[int]) -> bool:
        return (
            self.shelf.scratch_graph in (ScratchGraph.WORK, ScratchGraph.PAIRS)
            or (self.kind or self.predicate) in schema
        )


class StatisticsCollector:
    """Counts tables of facts."""

    def __init__(self, session: Session, dictionary: Dictionary) -> None:
        self._session = session
        self._dictionary = dictionary
        self._type = dictionary.find([RDF.type]).get(RDF.type, -1)

    @cached_property
    def _schema(self) -> str:
        predicates, classes = (id_list(self._schema_ids(terms)) for terms in (SCHEMA_PREDICATES, SCHEMA_CLASSES))
        return (
            f"({levels.scratch_graph_sql()} IN ({ScratchGraph.WORK}, {ScratchGraph.PAIRS}) OR p IN {predicates} "
            f"OR (p = {self._type} AND o IN {classes}))"
        )

    def _in_sql(self, facts: str) -> Iterator[_Group]:
        keys = (
            f"{levels.scratch_graph_sql()} AS scratch_graph, {SharedContext.is_one_sql()} AS shared, p, "
            f"if(p = {self._type} AND {levels.NOT_SCRATCH}, o, NULL) AS class"
        )
        counts = self._session.rows(
            f"SELECT {keys}, bool_or({self._schema}), count_if({levels.IS_DERIVED}), "
            f"count_if({levels.IS_INFERRED}), count(*), approx_count_distinct(g), approx_count_distinct(s), "
            f"approx_count_distinct(o) FROM {facts} {_GROUPS}"
        )
        domains = self._domains(facts, keys, [row for row in counts if row[4]])
        for *key, _, derived, inferred, rows, graphs, subjects, objects in counts:
            tally = Tally(rows, max(graphs, 1), max(subjects, 1), max(objects, 1), *domains.get(tuple(key), ()))
            yield _Group(Shelf(key[0], key[1]), key[2], key[3], derived, inferred, tally)

    def _domains(self, facts: str, keys: str, counts: list[tuple[Any, ...]]) -> dict[tuple[int, ...], list[Domain]]:
        """Apart from the counts, as DuckDB makes a distinct list of all rows before it applies a FILTER."""
        if not counts:
            return {}
        # A list is gathered whole, on one task, before it is cut. One that is clearly too long holds only _MANY.
        lists = []
        for column, place in (("s", -2), ("o", -1)):
            long = id_list({row[3] or row[2] for row in counts if row[place] > 10 * _LISTED} | {_MANY})
            lists.append(f"list(DISTINCT if(coalesce(class, p) IN {long}, {_MANY}, {column}))[:{_LISTED + 1}]")
        predicates = id_list({row[2] for row in counts})
        listed = f"(SELECT {keys}, s, o FROM (FROM {facts}) WHERE p IN {predicates} AND {self._schema})"
        rows = self._session.rows(f"SELECT scratch_graph, shared, p, class, {', '.join(lists)} FROM {listed} {_GROUPS}")
        return {tuple(key): [_listed(subjects), _listed(objects)] for *key, subjects, objects in rows}

    def _in_python(self, facts: Iterable[Sequence[int]]) -> Iterator[_Group]:
        groups = defaultdict(list)
        for g, s, p, o, level, *_ in facts:
            scratch_graph = levels.scratch_graph_of(level)
            kind = o if p == self._type and scratch_graph == ScratchGraph.NONE else None
            groups[scratch_graph, SharedContext.is_one(g), p, kind].append((level, g, s, o))
        for key, rows in groups.items():
            packed, *columns = zip(*rows, strict=True)
            graphs, subjects, objects = map(frozenset, columns)
            tally = Tally(len(rows), len(graphs), len(subjects), len(objects), subjects, objects)
            derived = len(rows) - packed.count(levels.pack(key[0], Level.ASSERTED))
            yield _Group(
                Shelf(*key[:2]), *key[2:], derived, packed.count(levels.pack(ScratchGraph.NONE, Level.INFERRED)), tally
            )

    def take(self, facts: str, size: int | None = None) -> Statistics:
        """Count a table of facts, given as the text that follows FROM."""
        if size is not None and size <= FEW_FACTS:
            return self.count(self._session.rows(f"SELECT g, s, p, o, level FROM {facts}"))
        return self._shelved(list(self._in_sql(facts)))

    def count(self, facts: Iterable[Sequence[int]], all_domains: bool = True) -> Statistics:
        """Count facts that are at hand, each beginning with g, s, p, o and level.

        Without `all_domains`, only those of the schema are listed, as in SQL.
        """
        groups = list(self._in_python(facts))
        if not all_domains:
            schema = {*self._schema_ids(SCHEMA_PREDICATES), *self._schema_ids(SCHEMA_CLASSES)}
            groups = [
                group if group.is_of(schema) else group._replace(tally=Tally(*group.tally[:4])) for group in groups
            ]
        return self._shelved(groups)

    def _schema_ids(self, terms: Iterable[Term]) -> Collection[int]:
        return self._dictionary.find(terms).values()

    def _shelved(self, groups: list[_Group]) -> Statistics:
        shelves: dict[Shelf, dict[int, Tally]] = defaultdict(dict)
        for group in groups:
            if group.kind is None:
                shelves[group.shelf][group.predicate] = group.tally
            else:
                shelves[Shelf(None, group.shelf.shared)][group.kind] = group.tally
        for shared in (False, True):
            if classes := shelves.get(Shelf(None, shared)):
                typed = sum(tally.rows for tally in classes.values())
                graphs = max(tally.graphs for tally in classes.values())
                members = max(typed // 3, *(tally.subjects for tally in classes.values()))
                shelves[Shelf(ScratchGraph.NONE, shared)][self._type] = Tally(typed, graphs, members, len(classes))
        return Statistics(
            dict(shelves),
            sum(group.tally.rows for group in groups),
            sum(group.derived for group in groups),
            sum(group.inferred for group in groups if not group.shelf.shared),
        )


def _listed(terms: list[int] | None) -> Domain:
    return frozenset(terms) if terms and len(terms) <= _LISTED and _MANY not in terms else None
