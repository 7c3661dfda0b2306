"""An ontology in normal form: a few shapes of axiom, each over class names only."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, TypeVar

from quadchase.logic import graphs
from quadchase.owl_dl.ontology.concepts import Role
from quadchase.owl_dl.ontology.role_paths import Chain, RolePaths
from quadchase.owl_dl.values.cells import Cells
from quadchase.owl_dl.values.facets import DataRange
from quadchase.terms import QC, Term, is_literal, literal

T = TypeVar("T")


def hidden_class(label: object) -> Term:
    """A literal, since no class of the user's is one. That is how SQL tells it and keeps it out of sight."""
    return literal(str(label), QC["class"])


ANY = hidden_class("anything")  # Individuals and values.
THING = hidden_class("individual")


@dataclass(frozen=True)
class Inclusion:
    """What is in all classes of the body is in some class of the head."""

    body: tuple[Term, ...]
    head: tuple[Term, ...]


@dataclass(frozen=True)
class Universal:
    """All that a member of the subject relates to by the role is in the filler."""

    subject: Term
    role: Role
    filler: Term


@dataclass(frozen=True)
class AtLeast:
    """Each member of the subject relates by the role to at least so many members of the filler."""

    subject: Term
    number: int
    role: Role
    filler: Term


@dataclass(frozen=True)
class AtMost:
    """The number is 1 or more."""

    subject: Term
    number: int
    role: Role
    filler: Term


@dataclass(frozen=True)
class Looping:
    """Members of the class relate to themselves or, with `recognising`, what relates to itself is a member."""

    subject: Term
    role: Role
    recognising: bool


Axiom: TypeAlias = Inclusion | Universal | AtLeast | AtMost | Looping


class Key(NamedTuple):
    """Two named members of the class are one if they share a named filler for each of the roles."""

    subject: Term
    roles: tuple[Role, ...]


class Unhandled(NamedTuple):
    """An axiom that was left out, and the names that it speaks of. With None, it may speak of anything.

    It can give facts only to the names in `gains`, and only if all in `needs` have some. A SWRL rule `is_about_names`.
    """

    reason: str
    names: frozenset[Term] | None
    gains: frozenset[Term]
    needs: frozenset[Term] = frozenset()
    is_about_names: bool = False


@dataclass(eq=False)
class Ontology:
    """The axioms of a context in normal form, and those that could not be read."""

    digest: str = ""
    # Each with whether the OWL 2 RL rules draw its conclusions already.
    axioms: dict[Axiom, bool] = field(default_factory=dict)
    # The hidden class of each individual or literal that an axiom names.
    nominals: dict[Term, Term] = field(default_factory=dict)
    datatypes: set[Term] = field(default_factory=set)
    # Those of them whose values are known. One with facets is a hidden class.
    ranges: dict[Term, DataRange] = field(default_factory=dict)
    subroles: list[tuple[Role, Role]] = field(default_factory=list)
    chains: list[Chain] = field(default_factory=list)
    # Those that only the bounds know, as no automaton can follow them.
    irregular: list[Chain] = field(default_factory=list)
    disjoint_roles: list[tuple[Role, Role]] = field(default_factory=list)
    different: list[tuple[Term, ...]] = field(default_factory=list)
    keys: list[Key] = field(default_factory=list)
    # The classes that have an IRI.
    named: set[Term] = field(default_factory=set)
    properties: set[Term] = field(default_factory=set)
    annotations: set[Term] = field(default_factory=set)
    # The classes, properties and ontologies that the triples name.
    vocabulary: set[Term] = field(default_factory=set)
    unhandled: list[Unhandled] = field(default_factory=list)
    # Those whose fillers are values and not individuals.
    valued: set[AtLeast] = field(default_factory=set)
    # The names that occur together in each axiom.
    mentions: list[frozenset[Term]] = field(default_factory=list)
    _kept: dict[object, Any] = field(default_factory=dict)

    def kept(self, make: Callable[["Ontology"], T]) -> T:
        """What is made once for an ontology, and lasts as long as it does."""
        if make not in self._kept:
            self._kept.setdefault(make, make(self))
        found: T = self._kept[make]
        return found

    @cached_property
    def _superroles(self) -> dict[Role, tuple[Role, ...]]:
        edges = [*self.subroles, *((sub.converse, above.converse) for sub, above in self.subroles)]
        following = graphs.successors(edges)
        return {role: tuple(graphs.walk(following, [role])) for role in following}

    def above(self, role: Role) -> tuple[Role, ...]:
        """The role and those that include it."""
        return self._superroles.get(role, (role,))

    @cached_property
    def paths(self) -> RolePaths:
        return RolePaths(self.chains, self.above)

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.ranges)

    @cached_property
    def has_nominals(self) -> bool:
        """Whether an axiom names an individual, through which facts about others can bear on the classes."""
        limited = {one.role.converse for one in self.axioms if isinstance(one, AtMost)}
        is_value_a_name = any(not limited.isdisjoint(self.above(one.role)) for one in self.valued)
        return is_value_a_name or not all(map(is_literal, self.nominals))

    @cached_property
    def apart(self) -> dict[Term, list[int]]:
        """The places of the lists in `different` that have each individual."""
        found: dict[Term, list[int]] = {}
        for place, names in enumerate(self.different):
            for name in names:
                found.setdefault(name, []).append(place)
        return found

    @cached_property
    def members(self) -> dict[Term, Term]:
        """The reverse of `nominals`."""
        return {name: member for member, name in self.nominals.items()}

    @cached_property
    def classes(self) -> set[Term]:
        """Those that the axioms speak of."""
        parts = (part for axiom in self.axioms for part in vars(axiom).values() if not isinstance(part, int | Role))
        found = {name for part in parts for name in ([part] if isinstance(part, str) else part)}
        return found | {key.subject for key in self.keys}

    @cached_property
    def universal(self) -> bool:
        """Whether some axiom speaks of every individual."""
        return any(THING in (one.body if isinstance(one, Inclusion) else [one.subject]) for one in self.axioms)

    @cached_property
    def equating(self) -> bool:
        """Whether the axioms can make two individuals one."""
        return bool(self.nominals or self.keys or any(isinstance(one, AtMost) for one in self.axioms))


# Among the names of an axiom that can equate individuals, and so carry any fact anywhere.
EVERYTHING = hidden_class("everything")
