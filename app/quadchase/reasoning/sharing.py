"""Imports are closed once, in a shared context. A rule joins an importer's own facts with those."""

from dataclasses import replace
from itertools import product

from quadchase.reasoning.clauses import CARRIED, IMPORTED, Clause
from quadchase.sql.scans import Atom, may_match
from quadchase.store.census import Census
from quadchase.store.layout import Level
from quadchase.terms import QC


class Sharing:
    """`link` is the pattern that leads from CONTEXT to IMPORTED."""

    def __init__(self, link: Atom, type_id: int) -> None:
        self._link = link
        self._type_id = type_id
        self._variants: dict[tuple[Clause, tuple[bool, ...]], Clause] = {}

    def variants(self, clauses: list[Clause], census: Census) -> list[Clause]:
        """For each local clause, one for every way to read its patterns from own or shared facts.

        Mostly the schema is shared and the rest is not, which leaves one way.
        """
        if not census.has_shared:
            return clauses
        found = []
        for clause in clauses:
            if not clause.local:
                found.append(clause)
                continue
            for sides in product(*(self._sides(atom, census) for atom in clause.body)):
                if (clause, sides) not in self._variants:
                    self._variants[clause, sides] = self._variant(clause, sides)
                found.append(self._variants[clause, sides])
        return found

    def _sides(self, atom: Atom, census: Census) -> list[bool]:
        sides = (False,) if atom.twin else (False, True)
        return [side for side in sides if may_match(replace(atom, shared=side), census, self._type_id)]

    def _variant(self, clause: Clause, sides: tuple[bool, ...]) -> Clause:
        if not any(sides):
            return clause
        # Clashes and twins belong to the importer, even if all their premises are shared.
        if all(sides) and clause.head and not clause.head[0].twin:
            head, body = (tuple(replace(atom, shared=True) for atom in atoms) for atoms in (clause.head, clause.body))
            return replace(clause, head=head, body=body)
        atoms = [
            replace(atom, g=IMPORTED, shared=True) if side else atom
            for atom, side in zip(clause.body, sides, strict=True)
        ]
        return replace(clause, body=(*atoms, self._link))

    def unfolding(self, pattern: Atom) -> Clause:
        """Copies the shared facts that match a pattern of CONTEXT to the importers."""
        plain = replace(pattern, graphs="")
        shared = replace(plain, g=IMPORTED, shared=True, upto=Level.GENERALIZED)
        return Clause(
            QC["rule:imports"], (plain,), (shared, replace(self._link, graphs=pattern.graphs)), source=CARRIED
        )
