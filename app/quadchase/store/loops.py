"""What a store remembers of each loop: the rules that would invent nodes without end, and what keeps them in check."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple


class Method(StrEnum):
    """How the triggers of a loop are picked, in the order in which the methods are tried."""

    PARSIMONIOUS = "parsimonious chase"
    BLOCKED_TREE = "blocked tree"
    RESTRICTED = "restricted chase"
    CUT = "cut"

    @property
    def deepens(self) -> bool:
        """Whether the store holds a finite part of an endless chase, which a query takes as far as it needs."""
        return self in (Method.PARSIMONIOUS, Method.BLOCKED_TREE)


class Topic(NamedTuple):
    """The facts of one context, scratch graph and property, and for rdf:type of one class. None stands for any."""

    g: int | None
    scratch_graph: int
    p: int | None
    kind: int | None

    def wider(self) -> Iterable[tuple[int | None, ...]]:
        return product((self.g, None), (self.scratch_graph,), (self.p, None), (self.kind, None))


class Watch(NamedTuple):
    """The facts that concern a loop. A write that changes no such fact leaves the loop alone.

    Those in `data` are read or concluded together with its nodes. Those in `selecting`, and the axioms of the
    `contexts`, decide which rules meet its nodes at all.
    """

    data: frozenset[Topic]
    selecting: frozenset[Topic]
    contexts: frozenset[int]


class Unfinished(NamedTuple):
    """A rule that has triggers beyond a cut. `graphs` may list the values of its one variable for contexts."""

    key: str
    graphs: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Loop:
    """Some rules that invent nodes, by their keys. Their triggers fire only when the method picks them.

    The `looping` ones were seen to build on their own nodes. `slot` tells the samples of one blocked tree from others.
    Where it is cut, the `unfinished` ones have triggers left.
    """

    rules: tuple[str, ...]
    looping: tuple[str, ...]
    method: Method
    watch: Watch
    slot: int = 0
    unfinished: tuple[Unfinished, ...] = ()

    @property
    def listed(self) -> str:
        return key_list(self.rules)


class Loops(tuple[Loop, ...]):
    """All loops of a store. No rule is in two."""

    @cached_property
    def rules(self) -> frozenset[str]:
        return frozenset(key for loop in self for key in loop.rules)

    @cached_property
    def deepening(self) -> "Loops":
        return Loops(loop for loop in self if loop.method.deepens)

    @property
    def widest(self) -> Loop | None:
        """One whose method is the last to be tried."""
        return max(self, key=lambda loop: list(Method).index(loop.method), default=None)

    def spelled(self) -> str:
        def watch(loop: Loop) -> list[object]:
            return [sorted(part, key=repr) for part in loop.watch]

        return json.dumps([[one.rules, one.looping, one.method, watch(one), one.slot, one.unfinished] for one in self])


NO_LOOPS = Loops()


@lru_cache(maxsize=8)  # Each query in SQL reads them.
def parse_loops(text: str) -> Loops:
    loops = []
    for rules, looping, method, (data, selecting, contexts), slot, unfinished in json.loads(text):
        watch = Watch(frozenset(map(Topic._make, data)), frozenset(map(Topic._make, selecting)), frozenset(contexts))
        left = tuple(Unfinished(key, graphs and tuple(graphs)) for key, graphs in unfinished)
        loops.append(Loop(tuple(rules), tuple(looping), Method(method), watch, slot, left))
    return Loops(loops)


def key_list(keys: Iterable[str]) -> str:
    """A list to follow IN. Keys are digests, and need no escaping."""
    return "(" + (", ".join(f"'{key}'" for key in sorted(keys)) or "NULL") + ")"
