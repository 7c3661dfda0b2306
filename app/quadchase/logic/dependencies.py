"""Rules over plain predicates, and the positions that their invented nodes can reach (Marte, section 3.1)."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from quadchase.syntax.algebra import Var

Position: TypeAlias = tuple[Hashable, int]
# Existential variables, each with the source of its rule.
Inventors: TypeAlias = frozenset[tuple[str, Var]]
NONE: Inventors = frozenset()
_ANY: Inventors = frozenset({("", Var(""))})


class Claim(NamedTuple):
    """An atom. None stands for a constant."""

    predicate: Hashable
    arguments: tuple[Var | None, ...]

    @property
    def variables(self) -> list[Var]:
        return [var for var in self.arguments if var]


def positions(claims: Iterable[Claim]) -> Iterator[tuple[Var, Position]]:
    for claim in claims:
        yield from ((var, (claim.predicate, place)) for place, var in enumerate(claim.arguments) if var)


@dataclass(frozen=True)
class Dependency:
    """A rule over plain predicates, which may have existential variables.

    `named` variables bind no invented node. Rules with one `source` are readings of one bridge rule. One that
    `invents` may do so in a place that its claims do not show. One that `is_axiom` is a regime's, and has no source.
    """

    name: str
    body: tuple[Claim, ...]
    head: tuple[Claim, ...]
    named: frozenset[Var] = frozenset()
    source: str = ""
    invents: bool = False
    is_axiom: bool = False

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.name, self.body, self.head))

    @cached_property
    def reads(self) -> dict[Var, list[Position]]:
        found = defaultdict(list)
        for var, position in positions(self.body):
            found[var].append(position)
        return dict(found)

    @cached_property
    def frontier(self) -> list[Var]:
        return list(dict.fromkeys(var for var, _ in positions(self.head) if var in self.reads))

    @cached_property
    def existentials(self) -> list[Var]:
        return list(dict.fromkeys(var for var, _ in positions(self.head) if var not in self.reads))

    def is_joined(self, var: Var) -> bool:
        return sum(var in claim.arguments for claim in self.body) > 1


class Affected:
    """For each position, whose nodes can stand there. With `alike`, all count as one: the classical notion.

    With `seeds`, only the nodes of those sources count, and the nodes that are built on them. These sources are then
    in `sources`. All other nodes are as good as names.
    """

    def __init__(
        self, rules: Iterable[Dependency] = (), alike: bool = False, seeds: Iterable[str] | None = None
    ) -> None:
        self.at: dict[Position, Inventors] = {}
        self.sources = None if seeds is None else set(seeds)
        self._alike = alike
        self._readings: dict[str, list[Dependency]] = defaultdict(list)
        self._readers: dict[Position, list[Dependency]] = defaultdict(list)
        self.add(rules)

    def add(self, rules: Iterable[Dependency]) -> None:
        pending = list(rules)
        for rule in pending:
            self._readings[rule.source].append(rule)
            for _, position in positions(rule.body):
                self._readers[position].append(rule)
        while pending:
            rule = pending.pop()
            harmful = self.harmful(rule)
            builds_on_one = rule.invents and not harmful.keys().isdisjoint(rule.frontier)
            if builds_on_one and self.sources is not None and rule.source not in self.sources:
                self.sources.add(rule.source)
                pending += self._readings[rule.source]
            for var, position in positions(rule.head):
                if var in rule.reads or not self.counts(rule):
                    coming = harmful.get(var, NONE)
                else:
                    coming = _ANY if self._alike else frozenset({(rule.source or rule.name, var)})
                if not coming <= self.at.get(position, NONE):
                    self.at[position] = self.at.get(position, NONE) | coming
                    pending += self._readers[position]

    def counts(self, rule: Dependency) -> bool:
        """Whether the nodes that the rule invents count."""
        return self.sources is None or rule.source in self.sources

    def harmful(self, rule: Dependency) -> dict[Var, Inventors]:
        """The variables of the body that can bind an invented node."""
        found = {
            var: frozenset.intersection(*(self.at.get(position, NONE) for position in places))
            for var, places in rule.reads.items()
            if var not in rule.named
        }
        return {var: inventors for var, inventors in found.items() if inventors}
