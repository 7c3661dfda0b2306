"""Counts of a set of facts by predicate and class. They order joins, and show which rules cannot fire.

A census may overstate what is there, but never understates it.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from quadchase.logic.vocabulary import SCHEMA_CLASSES, SCHEMA_PREDICATES
from quadchase.store.dictionary import Dictionary
from quadchase.store.layout import Level, Plane
from quadchase.store.session import Session, id_list
from quadchase.terms import RDF

_LISTED = 20_000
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


@dataclass(frozen=True)
class Census:
    """Never changed once made, so readers can share it."""

    predicates: tuple[dict[int, Tally], ...] = tuple({} for _ in Plane)
    classes: dict[int, Tally] = field(default_factory=dict)
    rows: int = 0
    derived: int = 0
    inferred: int = 0  # Those of the derived facts that queries see.

    def __bool__(self) -> bool:
        return self.rows > 0

    def __add__(self, other: "Census") -> "Census":
        predicates = tuple(map(_plus, self.predicates, other.predicates))
        return Census(
            predicates,
            _plus(self.classes, other.classes),
            self.rows + other.rows,
            self.derived + other.derived,
            self.inferred + other.inferred,
        )

    def __sub__(self, part: "Census") -> "Census":
        predicates = tuple(map(_minus, self.predicates, part.predicates))
        return Census(
            predicates,
            _minus(self.classes, part.classes),
            self.rows - part.rows,
            self.derived - part.derived,
            self.inferred - part.inferred,
        )


class CensusTaker:
    def __init__(self, session: Session, dictionary: Dictionary) -> None:
        self._session = session
        ids = dictionary.find([RDF.type, *SCHEMA_PREDICATES, *SCHEMA_CLASSES])
        self._type = ids.get(RDF.type, -1)
        predicates = id_list(ids.get(term, -1) for term in SCHEMA_PREDICATES)
        classes = id_list(ids.get(term, -1) for term in SCHEMA_CLASSES)
        self._schema = f"(level >> 2 = {Plane.WORK} OR p IN {predicates} OR (p = {self._type} AND o IN {classes}))"

    def take(self, facts: str) -> Census:
        """Count a table of facts, given as the text that follows FROM."""
        domains = [f"list(DISTINCT {column}) FILTER (listed)[:{_LISTED + 1}]" for column in "so"]
        found = self._session.rows(
            f"SELECT level >> 2 AS plane, p, CASE WHEN p = {self._type} AND level < 4 THEN o END AS class, "
            f"count(*), count(*) FILTER (level & 3 <> {Level.ASSERTED}), count(*) FILTER (level = {Level.INFERRED}), "
            f"approx_count_distinct(g), approx_count_distinct(s), approx_count_distinct(o), {', '.join(domains)} "
            f"FROM (SELECT *, {self._schema} AS listed FROM {facts}) GROUP BY plane, p, class"
        )
        predicates: tuple[dict[int, Tally], ...] = tuple({} for _ in Plane)
        classes: dict[int, Tally] = {}
        for plane, predicate, kind, rows, _, _, graphs, subjects, objects, *lists in found:
            known = [frozenset(items) if items and len(items) <= _LISTED else None for items in lists]
            tally = Tally(rows, max(graphs, 1), max(subjects, 1), max(objects, 1), *known)
            if kind is None:
                predicates[plane][predicate] = tally
            else:
                classes[kind] = tally
        if classes:
            typed = sum(tally.rows for tally in classes.values())
            graphs = max(tally.graphs for tally in classes.values())
            members = max(typed // 3, *(tally.subjects for tally in classes.values()))
            predicates[Plane.MAIN][self._type] = Tally(typed, graphs, members, len(classes))
        return Census(predicates, classes, *(sum(row[place] for row in found) for place in (3, 4, 5)))
