"""The literals that a value which the axioms only call for may have to be."""

from functools import cached_property

from quadchase.logic import graphs
from quadchase.owl_dl.ontology.axioms import ANY, AtLeast, Inclusion, Ontology, Universal
from quadchase.terms import Term, is_literal

# The upper bound gives each value of so small a cell to all that have some value of it.
_FEW = 16


class ForcedValues:
    """Of one ontology."""

    def __init__(self, ontology: Ontology) -> None:
        self._ontology = ontology

    @cached_property
    def _heads(self) -> dict[Term, list[Term]]:
        inclusions = [axiom for axiom in self._ontology.axioms if isinstance(axiom, Inclusion)]
        return graphs.successors((name, head) for one in inclusions for name in one.body for head in one.head)

    @cached_property
    def _universals(self) -> list[Universal]:
        return [one for one in self._ontology.axioms if isinstance(one, Universal)]

    def _possible_classes(self, axiom: AtLeast) -> list[Term]:
        roles = self._ontology.above(axiom.role)
        return list(graphs.walk(self._heads, [axiom.filler, *(u.filler for u in self._universals if u.role in roles)]))

    def _small_cells(self, axiom: AtLeast) -> list[list[Term]]:
        """The literals of each that the filler may lie in."""
        ontology, roles = self._ontology, self._ontology.above(axiom.role)
        if not (possible := ontology.ranges.keys() & self._possible_classes(axiom)):
            return []
        sure = {axiom.filler, *(one.filler for one in self._universals if one.subject == ANY and one.role in roles)}
        sure &= ontology.ranges.keys()
        return [cell.literals for cell in ontology.cells.small if cell.ranges >= sure and cell.ranges & possible]

    def _can_run_out(self, axiom: AtLeast, literals: list[Term]) -> bool:
        ontology = self._ontology
        contested = {
            role for roles in (*ontology.disjoint_roles, *(key.roles for key in ontology.keys)) for role in roles
        }
        return len(literals) <= max(_FEW, axiom.number) or not contested.isdisjoint(ontology.above(axiom.role))

    def listed(self, axiom: AtLeast) -> list[Term]:
        """Those that the upper bound gives to each subject of the axiom."""
        members = (
            self._ontology.members.get(name, "") for name in self._possible_classes(axiom) if name != axiom.filler
        )
        cells = (cell for cell in self._small_cells(axiom) if self._can_run_out(axiom, cell))
        return list(dict.fromkeys([*filter(is_literal, members), *(one for cell in cells for one in cell)]))

    @cached_property
    def unlisted(self) -> dict[Term, bool]:
        """The properties with values that it leaves out, each with whether a single one of those can be certain.

        If not, only a query that covers all values of a cell, by a join or a union, can miss an answer.
        """
        ontology, found = self._ontology, dict[Term, bool]()
        for axiom in ontology.valued:
            is_unknown = bool(ontology.ranges.keys() & self._possible_classes(axiom) and ontology.cells.obstacle)
            if is_unknown or not all(self._can_run_out(axiom, cell) for cell in self._small_cells(axiom)):
                found |= {role.name: is_unknown for role in ontology.above(axiom.role)}
        return found
