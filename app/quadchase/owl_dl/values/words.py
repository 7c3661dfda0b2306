"""Finds words for each way to match some regular expressions and not others, by running them side by side."""

from collections import defaultdict, deque
from itertools import count, islice, pairwise

from quadchase.terms import XSD
from quadchase.xpath.characters import Characters, Ranges
from quadchase.xpath.patterns import Group, Node, Quantified, walk
from quadchase.xpath.regex_arguments import read_pattern

STRING_TYPES = {
    XSD.normalizedString: r"[^\t\n\r]*",
    XSD.token: r"([^\t\n\r ]+( [^\t\n\r ]+)*)?",
    XSD.language: "[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*",
    XSD.Name: r"\i\c*",
    XSD.NCName: r"[\i-[:]][\c-[:]]*",
    XSD.NMTOKEN: r"\c+",
}
_MOST_STATES = 2000
_CHARACTERS: Ranges = ((0x1, 0xD7FF), (0xE000, 0xFFFD), (0x10000, 0x10FFFF))
# The states of the automata, and the length so far.
_State = tuple[frozenset[int], int]


class _Automata:
    """Nondeterministic ones, which share their numbers for states."""

    def __init__(self, roots: list[Group]) -> None:
        self._numbers = count(1)
        self._silent: dict[int, list[int]] = defaultdict(list)
        self._steps: dict[int, list[tuple[Characters, int]]] = defaultdict(list)
        self.finals = frozenset(self._add(root, 0) for root in roots)
        self.start = self._closed([0])

    def _after(self, *states: int) -> int:
        new = next(self._numbers)
        for state in states:
            self._silent[state].append(new)
        return new

    def _add(self, node: Node, start: int) -> int:
        """Returns the state in which a match ends."""
        if isinstance(node, Characters):
            self._steps[start].append((node, end := next(self._numbers)))
            return end
        ends = []
        if isinstance(node, Group):
            for branch in node.branches:
                state = self._after(start)
                for part in branch:
                    state = self._add(part, state)
                ends.append(state)
            return self._after(*ends)
        assert isinstance(node, Quantified)
        for _ in range(node.least):
            start = self._add(node.body, start)
        if node.most is None:
            start = self._after(start)
            self._silent[self._add(node.body, start)].append(start)
        for _ in range(node.least, node.most or 0):
            ends.append(start)
            start = self._add(node.body, start)
        return self._after(start, *ends)

    def _closed(self, pending: list[int]) -> frozenset[int]:
        found = set(pending)
        while pending:
            new = set(self._silent.get(pending.pop(), ())) - found
            found |= new
            pending += new
        return frozenset(found)

    def moves(self, states: frozenset[int], most: int) -> dict[frozenset[int], list[str]]:
        """Where one more character leads, with up to so many of those that lead there."""
        steps = [step for state in states for step in self._steps.get(state, ())]
        changes: dict[int, list[int]] = defaultdict(list)
        for number, ranges in enumerate([*(characters.ranges for characters, _ in steps), _CHARACTERS]):
            for first, last in ranges:
                changes[first].append(number)
                changes[last + 1].append(number)
        found: dict[frozenset[int], list[str]] = defaultdict(list)
        taken: set[int] = set()
        for first, beyond in pairwise(sorted(changes)):
            for number in changes[first]:
                taken ^= {number}
            if len(steps) in taken:
                characters = found[frozenset(steps[number][1] for number in taken if number < len(steps))]
                characters += map(chr, islice(range(first, beyond), most - len(characters)))
        moves: dict[frozenset[int], list[str]] = defaultdict(list)
        for targets, characters in found.items():
            moves[self._closed(list(targets))] += characters
        return moves


def _is_regular(root: Group) -> bool:
    nodes = list(walk(root, lambda repeat: repeat.most or repeat.least))
    is_plain = all(isinstance(node, Characters | Quantified) or getattr(node, "look", True) == "" for node, _ in nodes)
    return is_plain and sum(copies for _, copies in nodes) <= _MOST_STATES


def representatives(patterns: list[str], longest: int, few: int) -> list[tuple[str, bool]] | None:
    """For each choice of the patterns, and each length up to the longest: all words if they are few, or else one.

    Each comes with whether it stands for many. None if the patterns have too many states together.
    """
    roots = [read_pattern(pattern, "").root for pattern in dict.fromkeys(patterns)]
    if not all(map(_is_regular, roots)):
        return None
    automata = _Automata(roots)
    moves: dict[frozenset[int], dict[frozenset[int], list[str]]] = {}
    words: dict[_State, list[str]] = defaultdict(list, {(automata.start, 0): [""]})
    pending = deque([((automata.start, 0), [""])])
    while pending:
        (states, length), new = pending.popleft()
        if states not in moves:
            moves[states] = automata.moves(states, few + 1)
        for targets, characters in moves[states].items():
            known = words[state := (targets, min(length + 1, longest + 1))]
            if longer := list(islice((word + char for word in new for char in characters), few + 1 - len(known))):
                known += longer
                pending.append((state, longer))
        if len(words) > _MOST_STATES:
            return None
    alike: dict[_State, list[str]] = defaultdict(list)
    for (states, length), some in words.items():
        alike[states & automata.finals, length] += some
    return [(word, len(some) > few) for some in alike.values() for word in (some[:1] if len(some) > few else some)]
