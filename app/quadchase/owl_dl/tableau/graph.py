"""The completion graph, its deterministic rules, and the trail by which changes are undone.

Each fact has reasons: the choices and the assumptions that it rests on. A clash names them, and so tells how far back
the search must go.
"""

from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterator
from typing import Any, NamedTuple, TypeAlias

from quadchase import datatypes
from quadchase.owl_dl.ontology.axioms import ANY, THING, AtLeast, AtMost
from quadchase.owl_dl.tableau.index import Index
from quadchase.terms import OWL, QC, Term, is_literal

Reasons: TypeAlias = frozenset[int]
NONE: Reasons = frozenset()
_NOTHING = OWL.Nothing
# Roots that the tableau makes up.
UNNAMED = (None, QC.somebody, QC.tested)
# Among the choices, that of where a value without a literal lies.
VALUE = object()
MERGES, URGENT, CLASSES, _VALUES = range(4)
# A stack that shares its tail, so that saving it costs nothing.
Stack: TypeAlias = "tuple[Any, Stack] | None"


class ClashError(Exception):
    """A contradiction at a node, with the choices on which it rests."""

    def __init__(self, reasons: Reasons, node: "Node") -> None:
        self.reasons = reasons
        self.node = node


class Node:
    """A root has no parent. A `frozen` one only lends its facts: it makes no choice and gets no children."""

    __slots__ = ("apart", "denied", "edges", "frozen", "label", "name", "number", "parent", "value")

    def __init__(self, number: int, parent: "Node | None", name: Term | None, frozen: bool) -> None:
        self.number = number
        self.parent = parent
        self.name = name
        self.frozen = frozen
        self.value = datatypes.value_of(name) if name else None
        self.label: dict[Term, Reasons] = {}
        self.denied: dict[Term, Reasons] = {}
        self.edges: dict[int, dict[Node, Reasons]] = {}
        # Nodes that share a key differ.
        self.apart: dict[object, Reasons] = {}


class Mark(NamedTuple):
    """A state of the graph to which the search can go back."""

    size: int
    choices: tuple[Stack, ...]
    wants: Stack


def _both(one: Reasons, other: Reasons) -> Reasons:
    return one | other if one and other and one is not other else one or other


class CompletionGraph:
    """The model that the tableau is building: nodes with their classes, and edges between them."""

    def __init__(self, index: Index, tick: Callable[[], None]) -> None:
        self.index = index
        self._tick = tick
        self.nodes: dict[Node, None] = {}
        self.roots: dict[Hashable, Node] = {}
        # Each node that was merged or pruned, with what took its place and why.
        self.gone: dict[Node, tuple[Node, Reasons]] = {}
        # Merges come first, as each voids what was chosen for one node. Values come last, as classes narrow them.
        self.choices: list[Stack] = [None] * (_VALUES + 1)
        self.urgent: Collection[Node] = ()  # Roots that choose their classes before any other node does.
        self.wants: Stack = None
        # Where facts were added: a node with a class or a role, or with None if it was merged.
        self.touched: set[tuple[Node, object]] | None = None
        self._trail: list[tuple[dict[Any, Any], Any]] = []
        self._marked = False
        self._pending: deque[tuple[Any, ...]] = deque()
        self._nominals = index.ontology.members
        self._ranges = index.ontology.ranges

    def put(self, table: dict[Any, Any], key: object, value: object) -> None:
        """Add a new key until the search goes back."""
        table[key] = value
        if self._marked:
            self._trail.append((table, key))

    def offer(self, kind: int, node: Node, head: object, reasons: Reasons = NONE) -> None:
        """Note a choice that the node may have to make."""
        self.choices[kind] = ((node, head, reasons), self.choices[kind])

    def mark(self) -> Mark:
        self._marked = True
        return Mark(len(self._trail), tuple(self.choices), self.wants)

    def undo(self, mark: Mark) -> None:
        trail = self._trail
        while len(trail) > mark.size:
            table, key = trail.pop()
            del table[key]
        self.choices, self.wants = list(mark.choices), mark.wants
        self._pending.clear()

    def node(self, parent: Node | None, name: Term | None = None, frozen: bool = False) -> Node:
        node = Node(len(self.nodes), parent, name, frozen)
        self.put(self.nodes, node, None)
        return node

    def root(self, name: Term, frozen: bool = False) -> Node:
        """Literals of one value share a node."""
        value = self.index.value_of(name)
        if (key := value or name) not in self.roots:
            node = self.node(None, name, frozen and not is_literal(name))
            self.put(self.roots, key, node)
            self.add(node, ANY, NONE)
            if not is_literal(name):
                self.add(node, THING, NONE)
                return node
            inside, outside = self.index.ranges_of(name)
            node.denied = dict.fromkeys(outside, NONE)
            for datatype in inside:
                self.add(node, datatype, NONE)
            if value:
                node.apart[None] = NONE
        return self.roots[key]

    def find(self, root: Node) -> tuple[Node, Reasons]:
        """What a root has become."""
        reasons = NONE
        while root in self.gone:
            root, more = self.gone[root]
            reasons = _both(reasons, more)
        return root, reasons

    def neighbours(self, node: Node, role: int) -> list[tuple[Node, Reasons]]:
        gone = self.gone
        return [pair for pair in node.edges[role].items() if pair[0] not in gone] if role in node.edges else []

    def add(self, node: Node, name: Term, reasons: Reasons) -> None:
        if name not in node.label:
            if name in node.denied or name == _NOTHING:
                raise ClashError(reasons | node.denied.get(name, NONE), node)
            self.put(node.label, name, reasons)
            self._pending.append((self._labelled, node, name))

    def connect(self, source: Node, role: int, target: Node, reasons: Reasons) -> None:
        """An edge of this role alone, which sets nothing off."""
        for start, number, end in ((source, role, target), (target, role ^ 1, source)):
            if number not in start.edges:
                self.put(start.edges, number, {})
            if end not in start.edges[number]:
                self.put(start.edges[number], end, reasons)

    def link(self, source: Node, role: int, target: Node, reasons: Reasons) -> None:
        for above in self.index.above(role):
            if target not in source.edges.get(above, ()):
                self.connect(source, above, target, reasons)
                self._pending.append((self._linked, source, above, target))

    def separate(self, node: Node, key: object, reasons: Reasons) -> None:
        if key in node.apart:
            raise ClashError(reasons | node.apart[key], node)
        self.put(node.apart, key, reasons)

    def saturate(self) -> None:
        """Apply every rule that leaves no choice and adds no node."""
        pending, gone = self._pending, self.gone
        while pending:
            self._tick()
            rule, node, *rest = pending.popleft()
            if node not in gone:
                rule(node, *rest)

    def _labelled(self, node: Node, name: Term) -> None:
        index, label = self.index, node.label
        reasons = label[name]
        if self.touched is not None:
            self.touched.add((node, name))
        for body, head in index.inclusions.get(name, ()):
            why = reasons
            for needed in body:
                if needed not in label:
                    break
                why = _both(why, label[needed])
            else:
                if len(head) == 1:
                    self.add(node, head[0], why)
                elif not head:
                    raise ClashError(why, node)
                elif not node.frozen:
                    kind = URGENT if node in self.urgent else CLASSES
                    self.offer(MERGES if head[0] in self._nominals else kind, node, head, why)
        if universals := index.universals.get(name):
            for role in [role for role in node.edges if role in universals]:
                for other, why in self.neighbours(node, role):
                    for filler in universals[role]:
                        self.add(other, filler, _both(reasons, why))
        for role in index.loops.get(name, ()):
            self.link(node, role, node, reasons)
        if name in index.wants and not node.frozen:
            self.wants = ((node, name), self.wants)
        for limit, _ in index.limits.get(name, ()):
            self._limit(node, limit)
        for limit, role in index.counting.get(name, ()):
            for other, _ in self.neighbours(node, role ^ 1):
                self._limit(other, limit)
        if name in self._ranges and node.value is None and THING not in label:
            self._place_value(node)
        if name in self._nominals:
            other, why = self.find(self.root(self._nominals[name]))
            self.merge(node, other, reasons | why)

    def _place_value(self, node: Node) -> None:
        cells, held = self.index.ontology.cells, frozenset(self._ranges.keys() & node.label.keys())
        if not cells.obstacle:
            options, reasons = cells.options(held), NONE.union(*map(node.label.__getitem__, held))
            if not options:
                raise ClashError(reasons, node)
            for name in sorted(frozenset.intersection(*(cell.ranges for cell in options))):
                self.add(node, name, reasons)
        self.offer(_VALUES, node, VALUE)

    def _linked(self, source: Node, role: int, target: Node) -> None:
        if target not in self.gone:
            self._along(source, role, target)
            self._along(target, role ^ 1, source)

    def _along(self, source: Node, role: int, target: Node) -> None:
        index, label = self.index, source.label
        reasons = source.edges[role][target]
        if self.touched is not None:
            self.touched.add((source, role))
        if spreading := index.spreading.get(role):
            fewer, more = (spreading, label) if len(spreading) < len(label) else (label, spreading)
            for subject in list(filter(more.__contains__, fewer)):
                for filler in spreading[subject]:
                    if filler not in target.label:
                        self.add(target, filler, _both(reasons, label[subject]))
        for limit in index.limiting.get(role, ()):
            self._limit(source, limit)
        for other in index.disjoint.get(role, ()):
            if target in source.edges.get(other, ()):
                raise ClashError(reasons | source.edges[other][target], source)
        for name in index.looping.get(role, ()) if source is target else ():
            self.add(source, name, reasons)

    def _limit(self, node: Node, limit: AtMost) -> None:
        if limit.subject in node.label and not node.frozen:
            if limit.number == 1:
                self._pending.append((self._unify, node, limit))
            elif not ((merges := self.choices[MERGES]) and merges[0] == (node, limit, NONE)):
                self.offer(MERGES, node, limit)

    def fillers(self, node: Node, axiom: AtLeast | AtMost) -> Iterator[tuple[Node, Reasons]]:
        for other, why in node.edges.get(self.index.number(axiom.role), {}).items():
            if axiom.filler in other.label and other not in self.gone:
                yield other, _both(why, other.label[axiom.filler])

    def stranger(self, node: Node, limit: AtMost) -> tuple[Node, Reasons] | None:
        """Of a root, a filler from the tree of another. In the model it may stand for many, which the bound forbids."""
        fillers = () if node.parent else self.fillers(node, limit)
        return next((pair for pair in fillers if pair[0].parent not in (None, node)), None)

    def _unify(self, node: Node, limit: AtMost) -> None:
        fillers = self.fillers(node, limit)
        if self.stranger(node, limit):
            self.offer(MERGES, node, limit)
        elif (one := next(fillers, None)) and (other := next(fillers, None)):
            self.merge(one[0], other[0], one[1] | other[1] | node.label[limit.subject], node)
            self._pending.append((self._unify, node, limit))

    def difference(self, one: Node, other: Node) -> Reasons | None:
        """Why the nodes differ, if they must."""
        return next((why | other.apart[key] for key, why in one.apart.items() if key in other.apart), None)

    def merge(self, one: Node, other: Node, reasons: Reasons, centre: Node | None = None) -> None:
        """Roots outlast the rest, and the children of a root at the `centre` outlast strangers."""
        if one is other:
            return
        root = centre if centre and not centre.parent else None
        kept, lost = sorted(
            (one, other),
            key=lambda node: (
                not node.value,
                bool(node.parent),
                node.frozen,
                node.name in UNNAMED,
                node.parent is not root,
                node.number,
            ),
        )
        self.put(self.gone, lost, (kept, reasons))
        self._prune(lost)
        if self.touched is not None:
            self.touched.add((lost, None))
        for key, why in lost.apart.items():
            self.separate(kept, key, why | reasons)
        for name, why in lost.label.items():
            self.add(kept, name, why | reasons)
        for role, edges in list(lost.edges.items()):
            for end, why in list(edges.items()):
                if end is lost or end not in self.gone:
                    self.link(kept, role, kept if end is lost else end, why | reasons)

    def children(self, node: Node) -> list[Node]:
        ends = (end for edges in node.edges.values() for end in edges)
        return list(dict.fromkeys(end for end in ends if end.parent is node and end not in self.gone))

    def _prune(self, node: Node) -> None:
        pending = self.children(node)
        while pending:
            child = pending.pop()
            self.put(self.gone, child, (node, NONE))
            pending += self.children(child)

    def lacks(self, node: Node, want: AtLeast) -> bool:
        """A stranger does not count for a root, as it may be blocked."""
        found = [
            other for other, _ in self.fillers(node, want) if node.parent or not other.parent or other.parent is node
        ]
        if len(found) < want.number or want.number == 1:
            return len(found) < want.number
        keys = [key for other in found for key in other.apart]
        return all(keys.count(key) < want.number for key in set(keys))

    def supply(self, node: Node, want: AtLeast, role: int) -> None:
        reasons, key = node.label[want.subject], object()
        if want.number == 1 and want.filler in self._nominals:
            other, why = self.find(self.root(self._nominals[want.filler]))
            self.link(node, role, other, reasons | why)
            return
        names = (ANY, want.filler) if want in self.index.ontology.valued else (ANY, THING, want.filler)
        for _ in range(want.number):
            self._tick()
            child = self.node(node)
            for name in names:
                self.add(child, name, reasons)
            self.link(node, role, child, reasons)
            if want.number > 1:
                self.separate(child, key, reasons)
