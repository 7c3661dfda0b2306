"""The paths that imply a role, as an automaton (Horrocks, Kutz and Sattler, "The Even More Irresistible SROIQ")."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import count
from typing import NamedTuple

from quadchase.logic import graphs
from quadchase.owl_dl.ontology.concepts import Role

_MOST_STATES = 2000


class Chain(NamedTuple):
    """A path of these roles is an edge of the one above. Transitivity is the chain of a role with itself."""

    steps: tuple[Role, ...]
    above: Role

    @property
    def converse(self) -> "Chain":
        return Chain(tuple(step.converse for step in reversed(self.steps)), self.above.converse)


class Automaton(NamedTuple):
    """It starts in the state 0. A step follows an edge of its role, or of one that this includes."""

    steps: tuple[tuple[tuple[Role, int], ...], ...]
    finals: frozenset[int]


class IrregularError(Exception):
    """No finite automaton knows the paths of a role, or it would be too large."""


class _Draft:
    """An automaton with silent steps, from the state 0 to the state 1."""

    def __init__(self) -> None:
        self._numbers = count(2)
        self.silent: dict[int, list[int]] = defaultdict(list)
        self.steps: dict[int, set[tuple[Role, int]]] = defaultdict(set)

    def path(self, start: int, parts: Iterable[Automaton], end: int) -> None:
        for part in parts:
            states, stop = [next(self._numbers) for _ in part.steps], next(self._numbers)
            if stop > _MOST_STATES:
                raise IrregularError
            self.silent[start].append(states[0])
            for state, steps in zip(states, part.steps, strict=True):
                self.steps[state] = {(role, states[target]) for role, target in steps}
            for final in part.finals:
                self.silent[states[final]].append(stop)
            start = stop
        self.silent[start].append(end)

    def finished(self) -> Automaton:
        """Without the silent steps, and with one state for all that go on alike."""
        steps: dict[int, set[tuple[Role, int]]] = {}
        finals, pending = set(), [0]
        while pending:
            if (state := pending.pop()) not in steps:
                near = graphs.walk(self.silent, [state])
                steps[state] = {step for one in near for step in self.steps.get(one, ())}
                finals |= {state} if 1 in near else set()
                pending += sorted(target for _, target in steps[state])
        blocks, size = {state: int(state in finals) for state in steps}, 0
        while size != (size := len(set(blocks.values()))):
            looks: dict[object, int] = {}
            blocks = {
                state: looks.setdefault((blocks[state], frozenset((r, blocks[to]) for r, to in own)), len(looks))
                for state, own in steps.items()
            }
        merged = {blocks[state]: tuple(sorted({(r, blocks[to]) for r, to in own})) for state, own in steps.items()}
        return Automaton(tuple(merged[block] for block in range(size)), frozenset(map(blocks.__getitem__, finals)))


class RolePaths:
    """`above` gives a role with those that include it."""

    def __init__(self, chains: Iterable[Chain], above: Callable[[Role], tuple[Role, ...]]) -> None:
        self._above = above
        self._below: dict[Role, list[Chain]] = defaultdict(list)
        for chain in dict.fromkeys(one for given in chains for one in (given, given.converse)):
            for role in above(chain.above):
                self._below[role].append(chain)
        self._automata: dict[Role, Automaton] = {}
        self._open: set[Role] = set()

    def is_simple(self, role: Role) -> bool:
        """Whether only single edges imply it."""
        return role not in self._below

    def has_chains(self, role: Role) -> bool:
        """Whether more than transitivity makes it not simple."""
        return any(chain.steps != (chain.above,) * 2 for chain in self._below.get(role, ()))

    def of(self, role: Role) -> Automaton:
        if role not in self._automata:
            if role in self._open:
                raise IrregularError
            self._open.add(role)
            try:
                self._automata[role] = self._build(role)
            finally:
                self._open.remove(role)
        return self._automata[role]

    def _build(self, role: Role) -> Automaton:
        draft, chains = _Draft(), self._below.get(role, [])
        draft.steps[0].add((role, 1))
        same = {one for one in self._above(role) if role in self._above(one)}
        for lower in dict.fromkeys(chain.above for chain in chains if chain.above not in same):
            draft.path(0, [self.of(lower)], 1)
        for steps in (chain.steps for chain in chains if chain.above in same):
            if len(steps) == 2 and same.issuperset(steps):
                draft.silent[1].append(0)
            elif steps[0] in same:
                draft.path(1, map(self.of, steps[1:]), 1)
            elif steps[-1] in same:
                draft.path(0, map(self.of, steps[:-1]), 0)
            else:
                draft.path(0, map(self.of, steps), 1)
        return draft.finished()


def split_by_regularity(
    chains: list[Chain], above: Callable[[Role], tuple[Role, ...]]
) -> tuple[list[Chain], list[Chain]]:
    """The chains for which all roles have automata, and the rest."""
    kept = list(dict.fromkeys(chains))
    while failing := _without_automata(kept, above):
        at_fault = [chain for chain in kept if not failing.isdisjoint(above(chain.above))]
        # Transitivity is regular, and goes only if it makes an automaton too large.
        longer = [chain for chain in at_fault if chain.steps != (chain.above,) * 2]
        dropped = [chain for chain in longer if chain.above in failing] or longer or at_fault
        kept = [chain for chain in kept if chain not in dropped]
    return kept, [chain for chain in dict.fromkeys(chains) if chain not in kept]


def _without_automata(chains: list[Chain], above: Callable[[Role], tuple[Role, ...]]) -> set[Role]:
    paths, failing = RolePaths(chains, above), set()
    for role in {one for chain in chains for high in above(chain.above) for one in (high, high.converse)}:
        try:
            paths.of(role)
        except IrregularError:
            failing |= {role, role.converse}
    return failing
