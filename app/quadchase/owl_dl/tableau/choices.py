"""The alternatives that a node leaves open: a class of a union, two fillers to merge, or where its value lies."""

from collections import Counter
from collections.abc import Callable, Hashable, KeysView
from functools import partial
from itertools import combinations, islice
from typing import Any, NamedTuple

from quadchase.owl_dl.ontology.axioms import ANY, AtMost
from quadchase.owl_dl.tableau.graph import MERGES, NONE, VALUE, ClashError, CompletionGraph, Node, Reasons
from quadchase.owl_dl.values.cells import Cell
from quadchase.terms import Term

Step = Callable[[Reasons], None]
_PARTS: tuple[Callable[[Node], KeysView[Any]], ...] = (
    lambda node: node.apart.keys(),
    lambda node: node.label.keys(),
    lambda node: node.edges.keys(),
)


class Alternatives(NamedTuple):
    """Each option comes with what holds once it has failed. `reasons` say why one must hold.

    With `are_lasting`, an option means the same whatever has led to the choice, so it rests on the choice alone.
    """

    options: list[tuple[Step, Step]]
    reasons: Reasons
    are_lasting: bool = False


def _nothing(reasons: Reasons) -> None:
    pass


class Chooser:
    """`assumes` tells whether all of some reasons are assumptions that are being made."""

    def __init__(self, graph: CompletionGraph, tick: Callable[[], None], assumes: Callable[[Reasons], bool]) -> None:
        self._graph = graph
        self._tick = tick
        self._assumes = assumes
        # Options that have failed under assumptions alone. Without this, a chain of choices is tried in every way.
        self.futile: dict[tuple[Node, Term], Reasons] = {}
        # Many goals need past failures as a guide. They make a search for one model erratic.
        self.heeds_failures = False
        self._failures: Counter[Term] = Counter()
        # The fewest values of a large cell that a node was put in, or 0 if one was put in none for want of the cells.
        self.fewest_values = float("inf")

    def alternatives(self, node: Node, head: object, reasons: Reasons) -> Alternatives | None:
        """None if the node has no need to choose."""
        if head is VALUE:
            return self._values(node)
        if isinstance(head, AtMost):
            return self._merges(node, head)
        assert isinstance(head, tuple)
        return self._classes(node, head, reasons) if node.label.keys().isdisjoint(head) else None

    def _classes(self, node: Node, head: tuple[Term, ...], reasons: Reasons) -> Alternatives:
        reasons = reasons.union(*(node.denied.get(name, NONE) for name in head))
        names = sorted((name for name in head if name not in node.denied), key=partial(self._cost, node))
        options: list[tuple[Step, Step]] = [
            (partial(self._pick, node, name), partial(self._deny, node, name)) for name in names
        ]
        return Alternatives(options, reasons, are_lasting=not node.parent)

    def _cost(self, node: Node, name: Term) -> tuple[bool, int, int]:
        """A class that forces a merge comes last. Of those that bring as much work, one that has often failed does."""
        graph, limits = self._graph, self._graph.index.limits.get(name)
        merges = any(len(list(graph.fillers(node, limit))) > limit.number for limit, _ in limits or ())
        return merges, graph.index.costs.get(name, -1 if limits else 0), self._failures[name]

    def _pick(self, node: Node, name: Term, reasons: Reasons) -> None:
        why = self.futile.get((node, name))
        if why is not None and self._assumes(why):
            raise ClashError(reasons | why, node)
        self._graph.add(node, name, reasons)

    def _deny(self, node: Node, name: Term, reasons: Reasons) -> None:
        self._graph.put(node.denied, name, reasons)
        self._failures[name] += self.heeds_failures
        if not node.parent and max(reasons, default=-1) < 0:
            self.futile[node, name] = reasons

    def _merges(self, node: Node, limit: AtMost) -> Alternatives | None:
        graph = self._graph
        if stranger := graph.stranger(node, limit):
            graph.offer(MERGES, node, limit)
            return self._rootings(node, limit, *stranger)
        fillers = list(islice(graph.fillers(node, limit), limit.number + 1))
        if len(fillers) <= limit.number:
            return None
        graph.offer(MERGES, node, limit)  # One merge may not be enough.
        reasons = node.label[limit.subject].union(*(why for _, why in fillers))
        options: list[tuple[Step, Step]] = []
        for (one, _), (other, _) in combinations(reversed(fillers), 2):
            self._tick()
            if (why := graph.difference(one, other)) is not None:
                reasons |= why
            else:
                options.append((partial(graph.merge, one, other, centre=node), partial(self._part, one, other)))
        return Alternatives(options, reasons)

    def _rootings(self, node: Node, limit: AtMost, stranger: Node, reasons: Reasons) -> Alternatives:
        """It is one of the few fillers that the root may have, each of which gets a root of its own.

        This is the rule NI of Motik, Shearer and Horrocks, "Hypertableau Reasoning for Description Logics".
        """
        graph, reasons, keys = self._graph, reasons | node.label[limit.subject], []
        for number in range(limit.number):
            keys.append(key := (node, limit, number))
            if key not in graph.roots:  # All further ones are like this one.
                break
            reasons |= graph.roots[key].label[ANY]
        return Alternatives([(partial(self._root, stranger, key), _nothing) for key in reversed(keys)], reasons)

    def _root(self, node: Node, key: Hashable, reasons: Reasons) -> None:
        graph = self._graph
        if key not in graph.roots:
            graph.put(graph.roots, key, graph.node(None))
        root, why = graph.find(graph.roots[key])
        graph.merge(node, root, reasons | why)

    def _part(self, one: Node, other: Node, reasons: Reasons) -> None:
        key = object()
        for node in (one, other):
            self._graph.separate(node, key, reasons)

    def _values(self, node: Node) -> Alternatives | None:
        """In a large cell the node is a value of its own. In a small one it is one of the literals."""
        ontology = self._graph.index.ontology
        if ontology.cells.obstacle:
            self.fewest_values = 0
            return None
        held = frozenset(ontology.ranges.keys() & node.label.keys())
        cells = ontology.cells.options(held)
        self.fewest_values = min([self.fewest_values, *(cell.size for cell in cells if cell.is_large)])
        if cells and cells[0].is_large and cells[0].ranges == held:
            return None
        reasons = NONE.union(*map(node.label.__getitem__, held))
        if node.apart and (crowd := self._crowd(node, cells)) is not None:
            return Alternatives([], reasons | crowd)
        # The cell comes before the literal, so that what rules out a cell does so once.
        steps: list[Step] = [
            partial(self._name, node, one) for cell in cells if cell.ranges == held for one in cell.literals
        ]
        steps += [partial(self._place, node, cell.ranges) for cell in cells if cell.ranges != held]
        return Alternatives([(step, _nothing) for step in steps], reasons)

    def _crowd(self, node: Node, cells: list[Cell]) -> Reasons | None:
        """Why more such values must differ than there are. Trying each way to name them would never end."""
        index = self._graph.index
        if not node.parent or any(cell.is_large for cell in cells):
            return None
        literals = [one for cell in cells for one in cell.literals]
        named = [one for one in literals if index.value_of(one) in index.nominal_values]
        siblings = self._graph.children(parent := node.parent)
        alike = [one for one in siblings if all(part(one) >= part(node) for part in _PARTS)]
        if len(alike) <= len(literals) - len(named):
            return None
        failures = [why for one in named if (why := self._failure(node, one)) is not None]
        if len(alike) <= len(literals) - len(failures):
            return None
        facts = (
            (*one.apart.values(), *one.label.values(), *(ends.get(parent, NONE) for ends in one.edges.values()))
            for one in alike
        )
        return NONE.union(*failures, *(why for some in facts for why in some))

    def _failure(self, node: Node, literal: Term) -> Reasons | None:
        """Why the node cannot be the literal, if that shows without a choice."""
        mark = self._graph.mark()
        try:
            self._name(node, literal, NONE)
            self._graph.saturate()
        except ClashError as clash:
            return clash.reasons
        finally:
            self._graph.undo(mark)
        return None

    def _place(self, node: Node, ranges: frozenset[Term], reasons: Reasons) -> None:
        for name in sorted(ranges):
            self._graph.add(node, name, reasons)

    def _name(self, node: Node, literal: Term, reasons: Reasons) -> None:
        other, why = self._graph.find(self._graph.root(literal))
        self._graph.merge(node, other, reasons | why)
