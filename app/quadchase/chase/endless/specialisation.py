"""Rewrites bridge and regime rules as rules over plain predicates: one for each context, property and class.

A variable that selects the context, the property or the class is given each value that it has in the store.
Only the readings that can meet an invented node are made, so a large ontology costs little.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeAlias

import pyarrow as pa

from quadchase.chase.clauses import CONTEXT, Clause, Matcher
from quadchase.chase.endless.naming import Naming
from quadchase.chase.on_index.invention import invented, stored_nodes
from quadchase.chase.program import Program
from quadchase.logic import vocabulary
from quadchase.logic.classes import Fault
from quadchase.logic.dependencies import Affected, Claim, Dependency
from quadchase.sql.expressions.compiler import listed_values, restrict
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.sql.scans import Atom, Facts, may_match
from quadchase.store.context_ids import TautologyCopy
from quadchase.store.layout import ScratchGraph, Side
from quadchase.store.loops import Method
from quadchase.store.samples import in_slot_sql
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import QC, RDF

# What the regimes note in their work graphs of each individual or literal.
ABOUT_DATA = (QC.inAll, QC.compared, QC.value)
# A clause, with values for some of its variables.
_Reading: TypeAlias = tuple[Clause, dict[a.Var, int]]


class Predicate(NamedTuple):
    """One context's facts of one property or class.

    `kind` is the class, where the property is rdf:type. In a rule that is not specialised, parts may vary.
    """

    g: int | a.Var | None
    scratch_graph: int
    p: int | a.Var
    kind: int | a.Var | None


def _bound(clause: Clause, values: Mapping[a.Var, int]) -> Clause:
    def atom(one: Atom) -> Atom:
        slots = {place: values.get(slot, slot) for place, slot in one.slots.items() if isinstance(slot, a.Var)}
        return replace(one, **slots)  # type: ignore[arg-type]

    return replace(clause, head=tuple(map(atom, clause.head)), body=tuple(map(atom, clause.body)))


class Specialiser:
    """A maker of the readings of each rule over plain predicates. With `seeds`, other nodes are as good as names."""

    def __init__(self, snapshot: Snapshot, program: Program, seeds: Collection[str] | None) -> None:
        self._snapshot, self._configuration = snapshot, program.configuration
        self._affected = Affected(seeds=seeds)
        self._owners: dict[int, str | None] = {}
        # The patterns about data whose facts have given values to selectors, and whether each is a bridge rule's.
        self.selecting: set[tuple[Atom, bool]] = set()
        self._session, self._statistics, ids = snapshot.session, snapshot.statistics, snapshot.dictionary
        self._matcher = Matcher(ids)
        self._type = ids[RDF.type]
        self._classing = {(ScratchGraph.NONE, self._type), (ScratchGraph.WORK, ids.find([QC.inAll]).get(QC.inAll))}
        self._about_data = set(ids.find(ABOUT_DATA).values())
        self._axioms = set(ids.find(vocabulary.SCHEMA_PREDICATES).values())
        self._kinds = set(ids.find(vocabulary.SCHEMA_CLASSES).values())
        self._clauses = [clause for clause in program.acting(self._statistics) if self._has_axioms(clause)]

    def _is_axiom(self, clause: Clause, atom: Atom) -> bool:
        """Axioms hold no invented node, or the system is in no class. So only the other patterns count."""
        if clause.key:
            return atom.scratch_graph == ScratchGraph.WORK
        if atom.scratch_graph == ScratchGraph.NONE:
            is_schema = atom.p in self._axioms or (atom.p == self._type and atom.o in self._kinds)
            return is_schema or atom.side is Side.SHARED
        return atom.scratch_graph == ScratchGraph.PAIRS or (
            atom.scratch_graph == ScratchGraph.WORK and atom.p not in self._about_data
        )

    def _data(self, clause: Clause, atoms: tuple[Atom, ...]) -> tuple[Atom, ...]:
        return tuple(atom for atom in atoms if not self._is_axiom(clause, atom))

    def _has_axioms(self, clause: Clause) -> bool:
        return all(
            may_match(atom, self._statistics, self._type) for atom in clause.body if self._is_axiom(clause, atom)
        )

    def predicate(self, atom: Atom) -> Predicate:
        g = TautologyCopy.of(atom.g) if atom.tautology_copy and isinstance(atom.g, int) else atom.g
        return Predicate(
            g, atom.scratch_graph, atom.p, atom.o if (atom.scratch_graph, atom.p) in self._classing else None
        )

    def _selectors(self, clause: Clause) -> list[a.Var]:
        """An existential variable selects nothing: its facts put the system in no class."""
        atoms = self._data(clause, clause.body + clause.head)
        found = (part for atom in atoms for part in self.predicate(atom) if isinstance(part, a.Var))
        return [var for var in dict.fromkeys(found) if var not in clause.existentials]

    def _dependency(self, clause: Clause, name: str, fixed: set[a.Var], named: frozenset[a.Var]) -> Dependency:
        def claims(atoms: tuple[Atom, ...]) -> tuple[Claim, ...]:
            return tuple(
                Claim(
                    self.predicate(atom),
                    tuple(end if isinstance(end, a.Var) and end not in fixed else None for end in (atom.s, atom.o)),
                )
                for atom in atoms
            )

        body, head = claims(clause.body), claims(clause.head)
        return Dependency(name, body, head, named, clause.key, bool(clause.existentials), is_axiom=not clause.key)

    def _stripped(self, clause: Clause) -> tuple[Clause, set[a.Var], frozenset[a.Var]]:
        """The clause without its axioms, the variables that those bind, and those that filters keep named."""
        fixed = {var for atom in clause.body if self._is_axiom(clause, atom) for var in atom.variables}
        tests = [
            test for test in clause.filters if clause.key or (isinstance(test, a.Call) and test.function == "ISLITERAL")
        ]
        stripped = replace(clause, head=self._data(clause, clause.head), body=self._data(clause, clause.body))
        return stripped, fixed, frozenset(a.mentioned(tuple(tests)))

    def _names(self, found: list[_Reading]) -> Iterator[str]:
        axioms = [tuple(atom for atom in clause.body if self._is_axiom(clause, atom)) for clause, _ in found]
        terms = {slot for some in axioms for atom in some for slot in (atom.s, atom.p, atom.o) if isinstance(slot, int)}
        contexts = [TautologyCopy.original(values[CONTEXT]) if CONTEXT in values else None for _, values in found]
        terms |= {term for _, values in found for var, term in values.items() if var != CONTEXT}
        naming = Naming(self._configuration, self._matcher.c.dictionary.texts({*terms, *contexts} - {None}))  # type: ignore[arg-type]
        for (clause, values), some, context in zip(found, axioms, contexts, strict=True):
            if clause.key:
                yield naming.bridge(clause.key, values)
            else:
                own = {var: term for var, term in values.items() if var != CONTEXT}
                yield naming.axiom(clause.name, _bound(Clause("", (), some), values).body, own, context)

    def shapes(self) -> list[Dependency]:
        """The bridge rules, and the regime rules for whose axioms the statistics have seen the vocabulary."""
        found = []
        for clause, name in zip(self._clauses, self._names([(one, {}) for one in self._clauses]), strict=True):
            stripped, fixed, named = self._stripped(clause)
            in_force = stripped.body != clause.body and all(
                may_match(atom, self._statistics, self._type)
                for atom in clause.body
                if atom.scratch_graph != ScratchGraph.NONE
            )
            if clause.key or (in_force and stripped.body):
                found.append(self._dependency(stripped, name, {*fixed, *self._selectors(clause)}, named))
        return found

    def _readings(self, clause: Clause) -> Iterator[_Reading]:
        """A variable property is rdf:type, which makes its object select a class, or it is not."""
        atoms = self._data(clause, clause.body + clause.head)
        properties = {atom.p for atom in atoms if isinstance(atom.p, a.Var) and atom.scratch_graph == ScratchGraph.NONE}
        variables = sorted(properties - set(clause.existentials))
        for typing in product((False, True), repeat=len(variables)):
            yield clause, {var: self._type for var, chosen in zip(variables, typing, strict=True) if chosen}

    def rules(self) -> tuple[dict[Dependency, Clause], Affected]:
        """Each specialised rule with its patterns, and where the invented nodes go."""
        readings = [reading for clause in self._clauses for reading in self._readings(clause)]
        rules: dict[Dependency, Clause] = {}
        affected, seen, counted = self._affected, set[object](), set[str]()
        found: list[_Reading] = []
        selecting: list[_Reading] = []
        for clause, typed in readings:
            (found if clause.key and not (typed or self._selectors(clause)) else selecting).append((clause, typed))
        while True:
            # A rule whose nodes count has readings even where it reads only names.
            starting = [one for one in selecting if one[0].existentials and one[0].key not in counted]
            starting = [(one, typed) for one, typed in starting if self._counts(one.key)]
            counted.update(clause.key for clause, _ in starting)
            found += [one for clause, typed in starting for one in self._instances(clause, typed, None)]
            new = {rule: clause for rule, clause in self._described(found).items() if rule not in rules}
            if not new:
                return rules, affected
            rules |= new
            affected.add(new)
            reached = [key for key in dict.fromkeys(key for key, _ in affected.at) if key not in seen]
            seen.update(reached)
            keys = [key for key in reached if isinstance(key, Predicate) and not a.mentioned(tuple(key))]
            found = [
                one
                for clause, typed in selecting
                for atom in self._data(clause, clause.body)
                if (values := self._unified(atom, typed, keys))
                for one in self._instances(clause, typed, (atom, values))
            ]

    def _counts(self, key: str | None) -> bool:
        return key is not None and (self._affected.sources is None or key in self._affected.sources)

    @staticmethod
    def sample_owners(snapshot: Snapshot) -> list[tuple[str, str]]:
        """For each blocked tree, a rule that stands for it, and a condition for its rows of `samples`."""
        trees = [loop for loop in snapshot.loops if loop.method is Method.BLOCKED_TREE]
        return [(loop.looping[0], in_slot_sql(loop.slot)) for loop in trees]

    def _look_up(self, terms: Iterable[int]) -> None:
        """Find the rules that have made the invented ones of these terms."""
        if unknown := set(invented(terms)) - self._owners.keys():
            self._owners |= dict.fromkeys(unknown)
            self._owners |= {node.id: node.clause for node in stored_nodes(self._snapshot, unknown)}
            for key, test in self.sample_owners(self._snapshot):
                self._owners |= dict.fromkeys(
                    self._session.column(f"SELECT id FROM {self._snapshot.tables.samples} WHERE {test}"), key
                )

    def _unified(self, atom: Atom, typed: dict[a.Var, int], keys: list[Predicate]) -> list[dict[a.Var, int]]:
        """The values that make the pattern one of these predicates."""
        (atom,) = _bound(Clause("", (), (atom,)), typed).body
        pattern, found = self.predicate(atom), []
        for key in keys:
            values: dict[a.Var, int] = {}
            for place, (part, value) in enumerate(zip(pattern, key, strict=True)):
                if isinstance(part, a.Var) and isinstance(value, int):
                    if atom.tautology_copy and not place:
                        value = TautologyCopy.original(value) if TautologyCopy.is_one(value) else -1
                    part = values.setdefault(part, value)
                if part != value or value == -1:
                    break
            else:
                found.append(values)
        return found

    def _instances(
        self, clause: Clause, typed: dict[a.Var, int], given: tuple[Atom, list[dict[a.Var, int]]] | None
    ) -> list[_Reading]:
        """`given` has values for the selectors of one pattern. The store has those of the others."""
        special = _bound(clause, typed)
        selectors = self._selectors(special)
        rows = [typed | values for values in (given[1] if given else [{}])]
        listed, _ = listed_values(self._matcher.c, [] if clause.key else list(clause.filters))
        rows = [row for row in rows if all(row[var] in listed[var] for var in row.keys() & listed.keys())]
        if not rows:
            return []
        properties = {
            atom.p
            for atom in self._data(special, special.body + special.head)
            if atom.scratch_graph == ScratchGraph.NONE
        }
        # No fact has a class or a property whose node counts, or else `selecting_nodes` finds the rule that states it.
        read = set(self._selectors(replace(special, head=())))
        completed = self._completed(clause, rows, given[0] if given else None, [*selectors, *typed])
        self._look_up(term for values in completed for var, term in values.items() if var != CONTEXT)
        return [
            (clause, values)
            for values in completed
            if not any(values[var] == self._type for var in selectors if var in properties)
            and not (clause.key and invented(values[var] for var in values.keys() & a.mentioned(clause.filters)))
            and not any(self._counts(self._owners.get(values[var])) for var in read)
        ]

    def _completed(
        self, clause: Clause, rows: list[dict[a.Var, int]], atom: Atom | None, wanted: list[a.Var]
    ) -> list[dict[a.Var, int]]:
        """The rows, which fit the atom, with the values that the store has for the other wanted variables.

        Patterns about data are read one by one, since their join might first match deep in the chase.
        """
        c, facts = self._matcher.c, Facts(self._statistics, self._snapshot.tables.quads)
        axioms = tuple(one for one in clause.body if self._is_axiom(clause, one))
        parts = [axioms] if axioms else []
        known = {*rows[0], *(var for one in axioms for var in one.variables)}
        for one in self._data(clause, clause.body):
            ends = set() if one == atom else {one.s, one.o} - {self.predicate(one).kind}
            if not ends.isdisjoint(wanted) or not known.issuperset(set(one.variables) & set(wanted)):
                parts.append((one,))
                known |= set(one.variables)
        # Until a pattern has any match, the others cannot matter.
        for part in parts[bool(axioms) :]:
            if not may_match(part[0], self._statistics, self._type):
                self._note_selecting(clause, part, rows)
                return []
        columns = {c.name(var): pa.array([row[var] for row in rows], pa.int64()) for var in rows[0]}
        with self._session.lend(pa.table({"one": [1] * len(rows), **columns})) as table:
            scope = (
                f"(SELECT *, {self._matcher.slot(atom.g)} AS g FROM {table}) WHERE {atom.graphs.sql}" if atom else table
            )
            given = dict.fromkeys(rows[0], Column(len(rows)))
            found: Relation | None = Relation(f"SELECT {select_list(columns)} FROM {scope}", given, len(rows))
            for part in parts:
                if found and part is not axioms:
                    so_far = restrict(c, found, list(_within(clause, set(found.columns))))
                    if not self._session.rows(f"FROM ({so_far.sql}) LIMIT 1"):
                        return []
                    self._note_selecting(clause, part, rows)
                tests = _within(clause, {var for one in part for var in one.variables})
                query = Clause("", (), part, tests, imports=clause.imports)
                found = found and next(
                    self._matcher.matches(query, [(one, facts) for one in part], [found], wanted), None
                )
            if found is None:
                return []
            sql = restrict(c, found, list(_within(clause, set(wanted)))).sql
            results = self._session.rows(
                f"SELECT DISTINCT {select_list(map(c.name, wanted))} FROM ({sql}) ORDER BY ALL"
            )
        return [dict(zip(wanted, row, strict=False)) for row in results]

    def _note_selecting(self, clause: Clause, part: tuple[Atom, ...], rows: list[dict[a.Var, int]]) -> None:
        self.selecting.update(
            (_bound(Clause("", (), part), row).body[0].unrestricted, bool(clause.key)) for row in rows
        )

    def _described(self, found: list[_Reading]) -> dict[Dependency, Clause]:
        rules = {}
        for (clause, values), name in zip(found, self._names(found), strict=True):
            stripped, fixed, named = self._stripped(clause)
            # The joins of imports would keep the snapshot alive.
            special = replace(_bound(stripped, values), imports=None)
            rules[self._dependency(special, name, fixed, named)] = special
        return rules

    def selecting_nodes(self, rules: Mapping[Dependency, Clause]) -> dict[str, Fault]:
        """For each bridge rule whose nodes would each need a predicate of their own, the rule that makes it so."""
        found: dict[str, Fault] = {}
        for rule, clause in rules.items():
            for claim in rule.body + rule.head:
                assert isinstance(claim.predicate, Predicate)
                for part in (claim.predicate.p, claim.predicate.kind):
                    key = rule.source if part in clause.existentials else self._owners.get(part)  # type: ignore[arg-type]
                    if key and self._counts(key):
                        text = f"{rule.name} makes an invented node a class or a property"
                        found.setdefault(key, Fault(text, rule))
        return found


def _within(clause: Clause, variables: set[a.Var]) -> tuple[a.Expression, ...]:
    """The filters that these variables decide. A bridge rule's are left out, which only adds readings."""
    return () if clause.key else tuple(test for test in clause.filters if set(a.mentioned(test)) <= variables)
