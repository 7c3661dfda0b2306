"""Rewrites bridge and regime rules as rules over plain predicates: one for each context, property and class.

A variable that selects the context, the property or the class is given each value that it has in the store.
Only the readings that can meet an invented node are made, so a large ontology costs little.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import pyarrow as pa

from quadchase.chase.clashes import rule_label
from quadchase.chase.clauses import CONTEXT, Clause, Matcher
from quadchase.chase.program import Program
from quadchase.logic import vocabulary
from quadchase.logic.dependencies import Affected, Claim, Dependency
from quadchase.sql.expressions.compiler import restrict
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.sql.scans import Atom, Facts, may_match
from quadchase.store.context_ids import TautologyCopy
from quadchase.store.layout import Kind, ScratchGraph, Side
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import QC, RDF, short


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
    """A maker of the readings of each rule over plain predicates."""

    def __init__(self, snapshot: Snapshot, program: Program) -> None:
        self._session, self._statistics, ids = snapshot.session, snapshot.statistics, snapshot.dictionary
        self._matcher = Matcher(ids)
        self._type = ids[RDF.type]
        self._classing = {(ScratchGraph.NONE, self._type), (ScratchGraph.WORK, ids.find([QC.inAll]).get(QC.inAll))}
        self._about_data = set(ids.find([QC.inAll, QC.compared, QC.value]).values())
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

        return Dependency(name, claims(clause.body), claims(clause.head), named, clause.key)

    def _stripped(self, clause: Clause) -> tuple[Clause, set[a.Var], frozenset[a.Var]]:
        """The clause without its axioms, the variables that those bind, and those that filters keep named."""
        fixed = {var for atom in clause.body if self._is_axiom(clause, atom) for var in atom.variables}
        tests = [
            test for test in clause.filters if clause.key or (isinstance(test, a.Call) and test.function == "ISLITERAL")
        ]
        stripped = replace(clause, head=self._data(clause, clause.head), body=self._data(clause, clause.body))
        return stripped, fixed, frozenset(a.mentioned(tuple(tests)))

    @staticmethod
    def _name(clause: Clause) -> str:
        return f"the rule {clause.name if clause.key else rule_label(clause.name)}"

    def shapes(self) -> list[Dependency]:
        """The bridge rules, and the regime rules for whose axioms the statistics have seen the vocabulary."""
        found = []
        for clause in self._clauses:
            stripped, fixed, named = self._stripped(clause)
            in_force = stripped.body != clause.body and all(
                may_match(atom, self._statistics, self._type)
                for atom in clause.body
                if atom.scratch_graph != ScratchGraph.NONE
            )
            if clause.key or (in_force and stripped.body):
                found.append(self._dependency(stripped, self._name(clause), {*fixed, *self._selectors(clause)}, named))
        return found

    def _readings(self, clause: Clause) -> Iterator[tuple[Clause, dict[a.Var, int]]]:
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
        affected, seen = Affected(), set[object]()
        new = self._described(
            [found for clause, typed in readings if clause.key for found in self._instances(clause, typed, None)]
        )
        while new := {rule: clause for rule, clause in new.items() if rule not in rules}:
            rules |= new
            affected.add(new)
            reached = [key for key in dict.fromkeys(key for key, _ in affected.at) if key not in seen]
            seen.update(reached)
            keys = [key for key in reached if isinstance(key, Predicate) and not a.mentioned(tuple(key))]
            new = self._described(
                [
                    found
                    for clause, typed in readings
                    for atom in self._data(clause, clause.body)
                    if (values := self._unified(atom, typed, keys))
                    for found in self._instances(clause, typed, (atom, values))
                ]
            )
        return rules, affected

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
    ) -> list[tuple[Clause, dict[a.Var, int]]]:
        """`given` has values for the selectors of one pattern. The store has those of the others."""
        special = _bound(clause, typed)
        selectors = self._selectors(special)
        if clause.key and not (selectors or typed):
            return [(clause, {})]
        if given is None and not clause.existentials:
            return []
        rows = [typed | values for values in (given[1] if given else [{}])]
        properties = {
            atom.p
            for atom in self._data(special, special.body + special.head)
            if atom.scratch_graph == ScratchGraph.NONE
        }
        # No fact has an invented class or property, or else `selecting_node` finds the rule that states it.
        read = set(self._selectors(replace(special, head=())))
        return [
            (clause, values)
            for values in self._completed(clause, rows, given[0] if given else None, [*selectors, *typed])
            if not any(values[var] == self._type for var in selectors if var in properties)
            and not any(values[var] & 3 == Kind.INVENTED for var in read)
        ]

    def _completed(
        self, clause: Clause, rows: list[dict[a.Var, int]], atom: Atom | None, wanted: list[a.Var]
    ) -> list[dict[a.Var, int]]:
        """The rows, which fit the atom, with the values that the store has for the other wanted variables.

        Patterns about data are read one by one, since their join might first match deep in the chase.
        """
        c, facts = self._matcher.c, Facts(self._statistics)
        axioms = tuple(one for one in clause.body if self._is_axiom(clause, one))
        parts = [axioms] if axioms else []
        known = {*rows[0], *(var for one in axioms for var in one.variables)}
        for one in self._data(clause, clause.body):
            ends = {one.s, one.o} - {self.predicate(one).kind}
            if not ends.isdisjoint(wanted) or not known.issuperset(set(one.variables) & set(wanted)):
                parts.append((one,))
                known |= set(one.variables)
        columns = {c.name(var): pa.array([row[var] for row in rows], pa.int64()) for var in rows[0]}
        with self._session.lend(pa.table({"one": [1] * len(rows), **columns})) as table:
            scope = (
                f"(SELECT *, {self._matcher.slot(atom.g)} AS g FROM {table}) WHERE {atom.graphs.sql}" if atom else table
            )
            given = dict.fromkeys(rows[0], Column(len(rows)))
            found: Relation | None = Relation(f"SELECT {select_list(columns)} FROM {scope}", given, len(rows))
            for part in parts:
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

    def _described(self, found: list[tuple[Clause, dict[a.Var, int]]]) -> dict[Dependency, Clause]:
        terms = {
            term if var != CONTEXT else TautologyCopy.original(term)
            for _, values in found
            for var, term in values.items()
        }
        text = self._matcher.c.dictionary.texts(terms)
        rules = {}
        for clause, values in found:
            stripped, fixed, named = self._stripped(clause)
            words = [
                f"{var} = {short(text[term])}" for var, term in values.items() if term in text and var.name[0] != "#"
            ]
            context = TautologyCopy.original(values.get(CONTEXT, -1))
            place = f" in {short(text[context])}" if context in text else ""
            name = self._name(clause) + place + (f" (with {', '.join(words)})" if words else "")
            special = _bound(stripped, values)
            rules[self._dependency(special, name, fixed, named)] = special
        return rules

    def selecting_node(self, rules: Mapping[Dependency, Clause]) -> str | None:
        """A rule that would need a predicate for each of endlessly many nodes."""
        for rule in rules:
            for claim in rule.body + rule.head:
                assert isinstance(claim.predicate, Predicate)
                parts = (claim.predicate.p, claim.predicate.kind)
                if any(isinstance(part, a.Var) or (part or 0) & 3 == Kind.INVENTED for part in parts):
                    return f"{rule.name} makes an invented node a class or a property"
        return None


def _within(clause: Clause, variables: set[a.Var]) -> tuple[a.Expression, ...]:
    """The filters that these variables decide. A bridge rule's are left out, which only adds readings."""
    return () if clause.key else tuple(test for test in clause.filters if set(a.mentioned(test)) <= variables)
