"""Finds, for stored facts, a derivation from facts that are asserted or older. Such steps never loop."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import NamedTuple

from quadchase.chase.clauses import Clause
from quadchase.chase.program import Program
from quadchase.logic.regime import EQUALITY
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, QC, Term


class Key(NamedTuple):
    """A fact, whether it stands in a context, in its tautology copy, or among its shared imports."""

    g: int
    s: int
    p: int
    o: int
    scratch_graph: int


class Stored(NamedTuple):
    """The copy of a fact that is explained. `age` is its batch, or 0 if it is asserted."""

    age: int
    g: int
    level: int


class Note(NamedTuple):
    """A reason that is no fact, such as that a pattern has no match. A count has the facts that it counted."""

    kind: str
    detail: str
    premises: tuple[Key, ...] = ()


class Step(NamedTuple):
    """One application of a rule."""

    rule: Term
    premises: tuple[Key, ...]
    notes: tuple[Note, ...] = ()

    @property
    def facts(self) -> list[Key]:
        return [*self.premises, *(key for note in self.notes for key in note.premises)]


def deriving_clauses(snapshot: Snapshot) -> list[Clause]:
    """Those that a step of a proof may apply."""
    program, statistics = Program(snapshot, snapshot.configuration, library=False), snapshot.statistics
    clauses = program.variants(program.groups.implied, statistics) + program.deriving(statistics, True)
    # Copying to or from a tautology copy is no step: the older copy is the one explained.
    return [clause for clause in clauses if clause.name != QC["rule:tautologies"]]


class Derivations(ABC):
    """A finder of the last step that led to a stored fact. Each executor has one."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    @abstractmethod
    def has(self, g: int, s: int, p: int, o: int) -> bool:
        """Whether the closure has the quad, if only as a generalized one. Those of samples count as absent."""

    @abstractmethod
    def locate(self, keys: Collection[Key]) -> dict[Key, Stored]:
        """An asserted copy comes first. Then a shared one, whose proof never leads back; then the oldest."""

    @abstractmethod
    def leaders(self, key: Key) -> dict[int, int]:
        """The leader of the fact's subject and that of its object, where those are aliases."""

    @abstractmethod
    def steps(self, goals: dict[Key, Stored], age: int) -> dict[Key, Step]:
        """For goals of one age, the step with the fewest and oldest derived premises, if a plain rule has one."""

    def renaming(self, key: Key) -> Step:
        """For a fact that mentions an alias, the step to it from the same fact of the leader."""
        snapshot, leaders = self._snapshot, self.leaders(key)
        names = EQUALITY[snapshot.configuration.settings_of(snapshot.dictionary.texts([key.g])[key.g]).rules]
        rule, alias, earlier = (
            (names.subject, key.s, key._replace(s=leaders[key.s]))
            if key.s in leaders
            else (names.object, key.o, key._replace(o=leaders[key.o]))
        )
        return Step(
            rule, (Key(key.g, leaders[alias], snapshot.dictionary[OWL.sameAs], alias, key.scratch_graph), earlier)
        )
