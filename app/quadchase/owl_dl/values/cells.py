"""How the data ranges of an ontology overlap. A cell holds the values that are in just the same ranges."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from quadchase.owl_dl.values.facets import DataRange
from quadchase.owl_dl.values.samples import TooIntricateError, samples
from quadchase.terms import Term


@dataclass
class Cell:
    """`literals` lists its values, unless it `is_large`."""

    ranges: frozenset[Term]
    size: float = 0
    is_large: bool = False
    literals: list[Term] = field(default_factory=list)


class Cells:
    """Only a value that has no literal needs them. `obstacle` says why they are not known, if so."""

    def __init__(self, ranges: Mapping[Term, DataRange]) -> None:
        self.by_ranges: dict[frozenset[Term], Cell] = {}
        self.obstacle: str | None = None
        self._options: dict[frozenset[Term], list[Cell]] = {}
        try:
            for sample in samples(list(ranges.values())):
                if holding := frozenset(name for name, one in ranges.items() if one.holds(sample.value)):
                    cell = self.by_ranges.setdefault(holding, Cell(holding))
                    cell.size += sample.size
                    cell.is_large |= sample.literal is None
                    cell.literals += [sample.literal] if sample.literal else []
        except TooIntricateError as error:
            self.by_ranges, self.obstacle = {}, str(error)

    @property
    def small(self) -> list[Cell]:
        return [cell for cell in self.by_ranges.values() if not cell.is_large]

    def options(self, ranges: frozenset[Term]) -> list[Cell]:
        """Where a value of all these ranges can lie, the large cells first.

        A cell is left out if a large one has only some of its ranges. A new value from that one does as well.
        """
        if ranges not in self._options:
            fitting = [cell for cell in self.by_ranges.values() if cell.ranges >= ranges]
            large = [cell.ranges for cell in fitting if cell.is_large]
            least = [cell for cell in fitting if not any(other < cell.ranges for other in large)]
            self._options[ranges] = sorted(least, key=lambda cell: (not cell.is_large, len(cell.ranges)))
        return self._options[ranges]
