"""Imports are closed once, in a shared context. A rule joins an importer's own facts with those."""

from dataclasses import replace
from itertools import product

from quadchase.chase.clauses import IMPORTED, Clause
from quadchase.chase.shortcuts.transitivity import edges_of
from quadchase.sql.import_joins import ImportJoins
from quadchase.sql.scans import Atom
from quadchase.store.fact_conditions import Condition
from quadchase.store.layout import Level, Provenance, Side
from quadchase.terms import QC


def _on(side: Side, atoms: tuple[Atom, ...]) -> tuple[Atom, ...]:
    """A tautology copy has a copy of all that its context imports."""
    return tuple(atom if atom.tautology_copy else replace(atom, side=side) for atom in atoms)


class SharedImports:
    """Turns the rules of one context into rules that read its imports too. `link` leads from CONTEXT to IMPORTED."""

    def __init__(self, link: Atom, joins: ImportJoins) -> None:
        self._link = link
        self._joins = joins
        self._variants: dict[Clause, list[Clause]] = {}

    def variants(self, clauses: list[Clause]) -> list[Clause]:
        """Most clauses have one, so imports take no more joins than axioms in place do."""
        for clause in clauses:
            if clause not in self._variants:
                self._variants[clause] = self._reading_imports(clause) if clause.local else [clause]
        return [variant for clause in clauses for variant in self._variants[clause]]

    def _reading_imports(self, clause: Clause) -> list[Clause]:
        clause = replace(clause, imports=self._joins)
        if edges_of(clause, frozenset()):
            return self._transitive(clause)
        if not clause.head:
            # A clash belongs to the importer, even if all its premises are shared.
            linked = (*_on(Side.SHARED, clause.body), self._link)
            return [replace(clause, body=body).with_homes for body in (_on(Side.BOTH, clause.body), linked)]
        if clause.head[0].tautology_copy:
            # So does a tautology copy. Shared contexts have none.
            bodies = product(*((atom, replace(atom, side=Side.SHARED)) for atom in clause.body))
            return [replace(clause, body=self._of_an_importer(body)) for body in bodies]
        return [replace(clause, head=_on(Side.BOTH, clause.head), body=_on(Side.BOTH, clause.body))]

    def _of_an_importer(self, body: tuple[Atom, ...]) -> tuple[Atom, ...]:
        return (*body, self._link) if all(atom.side is Side.SHARED for atom in body) else body

    def _transitive(self, clause: Clause) -> list[Clause]:
        """Doubling closes the edges of one side. Paths with edges of both are left to plain joins."""
        *guards, first, second = clause.body
        own, shared = Side.OWN, Side.SHARED
        sides = [(Side.BOTH, own, own), (Side.BOTH, own, shared), (Side.BOTH, shared, own), (shared, shared, shared)]
        if guards:
            sides.append((own, shared, shared))
        return [
            replace(
                clause,
                head=_on(shared if guard is one is other is shared else own, clause.head),
                body=(*_on(guard, tuple(guards)), replace(first, side=one), replace(second, side=other)),
            )
            for guard, one, other in sides
        ]

    def copying_clause(
        self, pattern: Atom, upto: Level = Level.GENERALIZED, condition: Condition | None = None
    ) -> Clause:
        """Copies the shared facts that match a pattern of CONTEXT, and meet a condition, to the importers."""
        plain = pattern.unrestricted
        shared = replace(plain, g=IMPORTED, side=Side.SHARED, upto=upto, condition=condition)
        return Clause(
            QC["rule:imports"],
            (plain,),
            (shared, replace(self._link, graphs=pattern.graphs)),
            provenance=Provenance.CARRIED,
        )
