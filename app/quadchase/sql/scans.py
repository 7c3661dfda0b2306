"""Quad patterns as scans of a table, narrowed and sized by its statistics."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

from quadchase.sql.relation import FEW, Column, Compilation, Relation, select_list
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.context_sets import EVERYWHERE, ContextSet
from quadchase.store.fact_conditions import Condition
from quadchase.store.index.version import Index
from quadchase.store.layout import Kind, Level, ScratchGraph, Side
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.store.statistics import Domain, Statistics, Tally, unite
from quadchase.syntax.algebra import Var
from quadchase.terms import RDF

Slot: TypeAlias = int | Var
Candidates: TypeAlias = dict[Var, frozenset[int]]

_LISTED = 24
_EXAMINED = 500


@dataclass(frozen=True)
class Atom:
    """A quad pattern in ids. With no `g`, it reads the merge of the graphs that `graphs` admits."""

    g: Slot | None
    s: Slot
    p: Slot
    o: Slot
    scratch_graph: ScratchGraph = ScratchGraph.NONE
    upto: Level = Level.HIDDEN
    graphs: ContextSet = EVERYWHERE
    condition: Condition | None = None
    descending: bool = False  # The id of its object is less than that of its subject.
    tautology_copy: bool = False  # It stands for the tautology copy of `g`.
    side: Side = Side.OWN
    age: Var | None = None  # Bound to the batch of the fact, or to 0 if it is asserted.
    home: Var | None = None  # Bound to the context that stores the fact, which may be a shared one.

    @property
    def unrestricted(self) -> "Atom":
        """The same pattern, in all contexts and with no condition."""
        return replace(self, graphs=EVERYWHERE, condition=None, descending=False)

    @property
    def slots(self) -> dict[str, Slot]:
        return {"s": self.s, "p": self.p, "o": self.o} | ({} if self.g is None else {"g": self.g})

    @cached_property
    def variables(self) -> list[Var]:
        return [slot for slot in self.slots.values() if isinstance(slot, Var)]


class Facts(NamedTuple):
    """The rows of a table that meet a condition. With `renamed`, they hold names that the statistics lack."""

    statistics: Statistics
    table: str
    condition: str = "true"
    renamed: bool = False
    counts: Index | None = None  # If it has just these rows, and so knows how many match a pattern.

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Facts":
        """All that it stores."""
        return cls(snapshot.statistics, snapshot.tables.quads)


class _Match(NamedTuple):
    """What an atom can match: tallies by predicate, or by class if it asks for a type."""

    column: str
    tallies: Mapping[int, Tally]
    narrowed: bool


def _values(slot: Slot, candidates: Candidates) -> Domain:
    return candidates.get(slot) if isinstance(slot, Var) else frozenset((slot,))


def _meets(values: Domain, domain: Domain) -> bool:
    return values is None or domain is None or not values.isdisjoint(domain)


def may_match(atom: Atom, statistics: Statistics, type_id: int) -> bool:
    """A first look, at the predicate and the class alone."""
    predicates = statistics.predicates(atom.scratch_graph, atom.side)
    if isinstance(atom.p, Var):
        return bool(predicates)
    if atom.p == type_id and atom.scratch_graph == ScratchGraph.NONE and isinstance(atom.o, int):
        return atom.o in statistics.classes(atom.side)
    return atom.p in predicates


def _match(atom: Atom, facts: Facts, candidates: Candidates, type_id: int) -> _Match:
    classes = facts.statistics.classes(atom.side)
    by_class = (
        atom.p == type_id and atom.scratch_graph == ScratchGraph.NONE and (not facts.renamed or atom.o in classes)
    )
    everything = classes if by_class else facts.statistics.predicates(atom.scratch_graph, atom.side)
    keys = _values(atom.o if by_class else atom.p, candidates)
    tallies = everything if keys is None else {key: everything[key] for key in everything.keys() & keys}
    subjects, objects = _values(atom.s, candidates), None if by_class else _values(atom.o, candidates)
    if (subjects is not None or objects is not None) and len(tallies) <= _EXAMINED and not facts.renamed:
        tallies = {
            key: tally
            for key, tally in tallies.items()
            if _meets(subjects, tally.subject_domain) and _meets(objects, tally.object_domain)
        }
    return _Match("o" if by_class else "p", tallies, len(tallies) < len(everything))


def _union(domains: Iterable[Domain]) -> Domain:
    united: Domain = None
    for domain in domains:
        united = domain if united is None else unite(united, domain)
        if united is None:
            break
    return united


def _narrow(body: Sequence[tuple[Atom, Facts]], candidates: Candidates, type_id: int) -> list[_Match] | None:
    """Shrink each variable's candidates to what every atom allows. None if some atom cannot match."""
    matches: dict[int, _Match] = {}
    order = sorted(range(len(body)), key=lambda i: (isinstance(body[i][0].p, Var), body[i][0].p == type_id))
    for index in order * 2:
        atom, facts = body[index]
        match = matches[index] = _match(atom, facts, candidates, type_id)
        if not match.tallies:
            return None
        tallies = match.tallies.values()
        domains = [] if facts.renamed else [(atom.s, _union(tally.subject_domain for tally in tallies))]
        if match.column == "p" and not facts.renamed:
            domains.append((atom.o, _union(tally.object_domain for tally in tallies)))
        if len(tallies) <= 20 * _EXAMINED:
            domains.append((atom.slots[match.column], frozenset(match.tallies)))
        for slot, domain in domains:
            if isinstance(slot, Var) and domain is not None:
                candidates[slot] = candidates[slot] & domain if slot in candidates else domain
                if not candidates[slot]:
                    return None
    return [matches[index] for index in range(len(body))]


def _conditions(atom: Atom, facts: Facts) -> list[str]:
    conditions = [levels.visible_sql(atom.upto, atom.scratch_graph), facts.condition]
    if not atom.graphs.is_everything:
        conditions.append(atom.graphs.sql)
    if atom.condition:
        conditions.append(atom.condition.sql)
    if atom.descending:
        conditions.append("o < s")
    if atom.tautology_copy:
        conditions.append(TautologyCopy.is_one_sql())
    if facts.statistics.has_shared and atom.side is not Side.BOTH and not isinstance(atom.g, int):
        conditions.append(SharedContext.is_one_sql() if atom.side is Side.SHARED else SharedContext.is_none_sql())
    return conditions


def _sided(atom: Atom, facts: Facts, match: _Match, candidates: Candidates, type_id: int) -> tuple[Atom, _Match]:
    """Mostly only one side has facts that fit, and then the pattern's joins are simpler."""
    if atom.side is not Side.BOTH:
        return atom, match
    own, shared = (replace(atom, side=side) for side in (Side.OWN, Side.SHARED))
    own_match, shared_match = (_match(one, facts, candidates, type_id) for one in (own, shared))
    if own_match.tallies and not shared_match.tallies:
        return own, own_match
    if shared_match.tallies and not own_match.tallies:
        return shared, shared_match
    return atom, match


def _scan(
    c: Compilation, atom: Atom, facts: Facts, match: _Match, allowed: Candidates, named: Collection[Var]
) -> Relation:
    tallies = match.tallies.values()
    rows = float(sum(tally.rows for tally in tallies))
    few = rows <= FEW
    distinct: dict[str, float] = {
        "g": max(tally.graphs for tally in tallies),
        "s": max(rows / 8 if len(tallies) > 1 else 0, *(tally.subjects for tally in tallies)),
        "p": 1,
        "o": sum(tally.objects for tally in tallies),
        match.column: len(tallies),
    }
    conditions = _conditions(atom, facts)
    context = TautologyCopy.original_sql() if atom.tautology_copy else "g"
    places: dict[Var, str] = {}
    columns: dict[Var, Column] = {}
    for place, slot in atom.slots.items():
        listed = _values(slot, allowed)
        if listed is not None and place not in ("p", match.column):
            rows *= min(1.0, len(listed) / distinct[place])
        if isinstance(slot, int):
            conditions.append(f"{place} = {slot}")
            continue
        if place == match.column and len(tallies) <= _LISTED and (match.narrowed or listed):
            conditions.append(f"{place} IN {id_list(match.tallies)}")
        elif listed is not None:
            conditions.append(f"{place} IN {id_list(listed)}")
        if slot in places:
            conditions.append(f"{place} = {places[slot]}")
            rows /= max(distinct[place], distinct[places[slot]])
        else:
            places[slot] = context if place == "g" else place
        if slot in named:
            conditions.append(f"{place} & 3 <> {Kind.INVENTED}")
        literals = atom.upto > Level.INFERRED or (place == "o" and slot not in columns)
        columns[slot] = Column(min(distinct[place], len(listed)) if listed else distinct[place], literals=literals)
    if facts.counts and not any(variable in allowed for variable in atom.variables):
        g, s, p, o = (slot if isinstance(slot, int) else None for slot in (atom.g, atom.s, atom.p, atom.o))
        if s is not None or o is not None:  # The statistics know only the mean.
            rows = facts.counts.count(s, p, o, g)
            columns = {var: replace(one, distinct=max(min(one.distinct, rows), 1)) for var, one in columns.items()}
    if isinstance(atom.g, Var):
        columns[atom.g] = replace(columns[atom.g], side=atom.side)
    if atom.home:
        places[atom.home], columns[atom.home] = context, Column(2)
    if atom.age:
        places[atom.age], columns[atom.age] = levels.age_sql(), Column()
    items = select_list(f"{place} AS {c.name(var)}" for var, place in places.items())
    # The constants are in the WHERE clause, so the variables are all that tells merged triples apart.
    merged = "DISTINCT " if atom.g is None else ""
    return Relation(
        f"SELECT {merged}{items} FROM {facts.table} WHERE {' AND '.join(conditions)}", columns, max(rows, 1.0), few
    )


def scans(
    c: Compilation, body: Sequence[tuple[Atom, Facts]], allowed: Candidates | None = None, named: Collection[Var] = ()
) -> list[Relation] | None:
    """A relation for each atom; None if the statistics show that they have no joint match.

    `allowed` lists the only values of some variables. Those in `named` bind no invented node.
    """
    allowed = allowed or {}
    candidates = dict(allowed)
    type_id = c.id(RDF.type)
    matches = _narrow(body, candidates, type_id) if all(allowed.values()) else None
    if matches is None:
        return None
    relations = []
    for (atom, facts), match in zip(body, matches, strict=True):
        atom, match = _sided(atom, facts, match, candidates, type_id)
        relations.append(_scan(c, atom, facts, match, allowed, named))
    return relations
