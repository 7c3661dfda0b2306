"""The classes and properties on which the axioms that were left out can bear."""

from collections.abc import Callable, Iterator
from functools import cached_property

from quadchase.logic import graphs
from quadchase.owl_dl.ontology.axioms import (
    ANY,
    EVERYTHING,
    THING,
    AtLeast,
    AtMost,
    Inclusion,
    Ontology,
    Unhandled,
    Universal,
)
from quadchase.owl_dl.upper_bound.gap import Gap
from quadchase.store.layout import Side
from quadchase.store.snapshot import Snapshot
from quadchase.terms import Term


def _feeding(ontology: Ontology) -> Iterator[tuple[Term, Term]]:
    """Pairs of a class or a property, and one that can gain a fact when it does."""
    for axiom in ontology.axioms:
        if isinstance(axiom, Inclusion):
            yield from ((one, other) for one in axiom.body for other in axiom.head)
        elif isinstance(axiom, Universal):
            yield from ((one, axiom.filler) for one in (axiom.subject, axiom.role.name))
        elif isinstance(axiom, AtLeast):
            yield from ((axiom.subject, other) for other in (axiom.role.name, axiom.filler, THING))
        elif isinstance(axiom, AtMost):
            yield from ((one, EVERYTHING) for one in (axiom.subject, axiom.role.name, axiom.filler))
        else:
            yield (axiom.role.name, axiom.subject) if axiom.recognising else (axiom.subject, axiom.role.name)
    yield from ((one.name, other.name) for one, other in ontology.subroles)
    yield from ((step.name, one.above.name) for one in (*ontology.chains, *ontology.irregular) for step in one.steps)
    yield from ((name, EVERYTHING) for key in ontology.keys for name in (key.subject, *(one.name for one in key.roles)))
    yield from ((name, EVERYTHING) for name in ontology.members)


class _Links:
    """How the names of one ontology hang together."""

    def __init__(self, ontology: Ontology) -> None:
        self._following = graphs.successors(pair for pair in _feeding(ontology) if pair[0] != ANY)
        self._leaders = graphs.partition([*names] for names in ontology.mentions if names)

    def fed_by(self, names: frozenset[Term]) -> set[Term]:
        return set(graphs.walk(self._following, names))

    def are_connected(self, axiom: Unhandled, name: Term) -> bool:
        own = {self._leaders.get(one) for one in axiom.names or ()} - {None}
        return axiom.names is None or self._leaders.get(name) in own or self._leaders.get(EVERYTHING) in own


class Doubts:
    """Of one context. `has_facts` tells whether a class or a property has any there, in either bound."""

    def __init__(self, ontology: Ontology, has_facts: Callable[[Term], bool]) -> None:
        self._ontology = ontology
        self._has_facts = has_facts

    @classmethod
    def of(cls, snapshot: Snapshot, graph: Term, ontology: Ontology, gap: Callable[[], Gap]) -> "Doubts":
        def has_facts(name: Term) -> bool:
            statistics, number = snapshot.statistics, snapshot.dictionary.find([name]).get(name)
            if number in statistics.classes(Side.BOTH) or number in statistics.predicates(side=Side.BOTH):
                return True
            return any(name in symbol for symbol in gap().symbols.get(graph, ()))

        return cls(ontology, has_facts)

    @property
    def _links(self) -> _Links:
        return self._ontology.kept(_Links)

    @cached_property
    def active(self) -> dict[Unhandled, set[Term]]:
        """The axioms that can apply to some individual, each with the names that it can give a fact."""
        found: dict[Unhandled, set[Term]] = {}

        def may_have_facts(name: Term) -> bool:
            return self._has_facts(name) or any(name in fed or EVERYTHING in fed for fed in found.values())

        while new := [
            one for one in self._ontology.unhandled if one not in found and all(map(may_have_facts, one.needs))
        ]:
            found |= {one: {EVERYTHING} if one.names is None else self._links.fed_by(one.gains) for one in new}
        return found

    def about_assertions(self, name: Term | None, has_refuted: bool) -> str | None:
        """An axiom that may give a class or a property, or with None any, more facts.

        One that only rules out a model can still prove what the tableau has refuted.
        """
        for axiom, fed in self.active.items():
            if name is None or name in fed or EVERYTHING in fed:
                return axiom.reason
            if has_refuted and self._links.are_connected(axiom, name):
                return axiom.reason
        return None

    def about_classes(self, names: list[Term]) -> str | None:
        """An axiom that may bear on how these classes, or with none any, relate to others."""
        for axiom in self._ontology.unhandled:
            if axiom.is_about_names and not (self._ontology.has_nominals and axiom in self.active):
                continue
            if not names or any(self._links.are_connected(axiom, name) for name in names):
                return axiom.reason
        return None
