"""What the Horn axioms give for all classes at once (Kazakov, "Consequence-Driven Reasoning for Horn SHIQ Ontologies").

One node stands for every individual that is known to be in some classes, wherever it occurs. So the work for a filler
is done once, and not once for each class that calls for it. Where no node below leaves a choice, the nodes are a model.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from quadchase.owl_dl.ontology.axioms import ANY, THING, AtLeast, AtMost, Inclusion
from quadchase.owl_dl.tableau.index import Index
from quadchase.terms import OWL, Term

_NOTHING = OWL.Nothing


class Node:
    """Each member of all classes in its core is in those of its `label`. With `is_exact`, it need be in no other."""

    __slots__ = ("choices", "edges", "is_exact", "is_new", "is_overfull", "is_waiting", "label", "parents", "unread")

    def __init__(self, core: frozenset[Term]) -> None:
        self.label = set(core)
        self.unread = list(core)
        self.edges: list[_Edge] = []
        self.choices: list[tuple[Term, ...]] = []
        self.parents: set[Node] = set()
        self.is_new = self.is_exact = True
        self.is_waiting = self.is_overfull = False

    @property
    def is_empty(self) -> bool:
        return _NOTHING in self.label

    def add(self, names: Iterable[Term]) -> None:
        for name in names:
            if name not in self.label:
                self.label.add(name)
                self.unread.append(name)


@dataclass(eq=False, slots=True)
class _Edge:
    """To so many different fillers, which are in the classes of `core` at least."""

    roles: frozenset[int]
    core: frozenset[Term]
    number: int
    target: Node | None = None
    seen: int = 0  # The size of the target's label when it last gave its classes back.

    def is_counted_by(self, limit: AtMost, role: int) -> bool:
        return role in self.roles and self.target is not None and limit.filler in self.target.label


class Saturation:
    """It can be stopped between two nodes, and goes on from there when it is next asked."""

    def __init__(self, index: Index) -> None:
        self._index = index
        self._ontology = index.ontology
        self._nodes: dict[frozenset[Term], Node] = {}
        self._waiting: list[Node] = []
        self._unjudged: list[Node] = []
        self._above: dict[int, frozenset[int]] = {}
        self._alone: dict[Term, list[tuple[Term, ...]]] = defaultdict(list)
        # Under each class of a longer body, and then under another one.
        self._paired: dict[Term, dict[Term, list[Inclusion]]] = defaultdict(lambda: defaultdict(list))
        for axiom in index.ontology.axioms:
            if isinstance(axiom, Inclusion) and len(axiom.body) > 1:
                for place, name in enumerate(axiom.body):
                    self._paired[name][axiom.body[place - 1]].append(axiom)
        for name, inclusions in index.inclusions.items():
            self._alone[name] = [head for body, head in inclusions if len(body) == 1]

    def of(self, classes: Collection[Term], tick: Callable[[], None]) -> Node:
        """The finished node of an individual that is in all these classes."""
        node = self._node(frozenset((ANY, THING, *classes)))
        while self._waiting:
            tick()
            last = self._waiting.pop()
            last.is_waiting = False
            self._expand(last)
        self._judge()
        return node

    def _node(self, core: frozenset[Term]) -> Node:
        if core not in self._nodes:
            self._wait(node := self._nodes.setdefault(core, Node(core)))
            self._unjudged.append(node)
        return self._nodes[core]

    def _wait(self, node: Node) -> None:
        if not node.is_waiting:
            node.is_waiting = True
            self._waiting.append(node)

    def _close(self, node: Node) -> None:
        """Apply the axioms that look at no other node."""
        label, unread, wants = node.label, node.unread, self._index.wants
        while unread:
            name = unread.pop()
            heads = self._alone.get(name, [])
            if paired := self._paired.get(name):
                found = (one for other in paired.keys() & label for one in paired[other])
                heads = heads + [one.head for one in found if label.issuperset(one.body)]
            for head in heads:
                if len(head) > 1:
                    node.choices.append(head)
                elif (new := head[0] if head else _NOTHING) not in label:
                    label.add(new)
                    unread.append(new)
            if name in wants:
                node.edges += [self._edge(want, role) for want, role in wants[name]]
            if not unread and THING not in label:
                self._place_value(node)

    def _edge(self, want: AtLeast, role: int) -> _Edge:
        if role not in self._above:
            self._above[role] = frozenset(self._index.above(role))
        core = (ANY, want.filler) if want in self._ontology.valued else (ANY, THING, want.filler)
        return _Edge(self._above[role], frozenset(core), want.number)

    def _place_value(self, node: Node) -> None:
        ontology = self._ontology
        if (held := frozenset(ontology.ranges.keys() & node.label)) and not ontology.cells.obstacle:
            cells = ontology.cells.options(held)
            node.add(frozenset.intersection(*(cell.ranges for cell in cells)) if cells else [_NOTHING])

    def _spread(self, label: set[Term], role: int) -> list[Term]:
        spreading = self._index.spreading.get(role)
        return [filler for subject in spreading.keys() & label for filler in spreading[subject]] if spreading else []

    def _expand(self, node: Node) -> None:
        before = -1 if node.is_new else len(node.label)
        node.is_new, has_changed = False, True
        while has_changed and not node.is_empty:
            has_changed = self._round(node)
            # Those that read its edges must see a change to them too.
            before = -1 if has_changed else before
        if before != len(node.label):
            for parent in node.parents:
                self._wait(parent)

    def _round(self, node: Node) -> bool:
        """False if it has changed nothing."""
        has_changed = bool(node.unread)
        self._close(node)
        if node.is_empty:
            return False
        forward = {role: self._spread(node.label, role) for role in {one for edge in node.edges for one in edge.roles}}
        for edge in node.edges:
            core = edge.core.union(*map(forward.__getitem__, edge.roles))
            if edge.target is None or len(core) > len(edge.core):
                edge.core, edge.target, edge.seen, has_changed = core, self._node(core), 0, True
                edge.target.parents.add(node)
            target = edge.target
            if len(target.label) != edge.seen:
                edge.seen = len(target.label)
                node.add([_NOTHING] if target.is_empty or self._has_disjoint_roles(edge) else ())
                for role in edge.roles:
                    node.add(self._spread(target.label, role ^ 1))
        node.is_overfull = False
        return bool(node.unread) or self._merge_siblings(node) or self._merge_with_grandchildren(node) or has_changed

    def _has_disjoint_roles(self, edge: _Edge) -> bool:
        disjoint = self._index.disjoint
        return bool(disjoint) and any(
            other ^ flip in edge.roles
            for role in edge.roles
            for flip in (0, 1)
            for other in disjoint.get(role ^ flip, ())
        )

    def _limits(self, node: Node, roles: Iterable[int]) -> list[tuple[AtMost, int]]:
        limiting = self._index.limiting
        return [
            (one, role) for role in roles if role in limiting for one in limiting[role] if one.subject in node.label
        ]

    def _merge_siblings(self, node: Node) -> bool:
        for limit, role in self._limits(node, {role for edge in node.edges for role in edge.roles}):
            edges = [edge for edge in node.edges if edge.is_counted_by(limit, role)]
            if any(edge.number > limit.number for edge in edges):
                node.add([_NOTHING])
                return True
            if limit.number == 1 and len(edges) > 1:
                roles, core = (frozenset.union(*part) for part in zip(*((e.roles, e.core) for e in edges), strict=True))
                node.edges = [*(edge for edge in node.edges if edge not in edges), _Edge(roles, core, 1)]
                return True
            node.is_overfull |= sum(edge.number for edge in edges) > limit.number
        return False

    def _merge_with_grandchildren(self, node: Node) -> bool:
        """A filler that may have only one neighbour of some kind has this node, which so meets what it calls for."""
        for edge in node.edges:
            assert edge.target
            for limit, role in self._limits(edge.target, (role ^ 1 for role in edge.roles)):
                onward = [one for one in edge.target.edges if one.is_counted_by(limit, role)]
                if limit.filler not in node.label or not onward:
                    continue
                if limit.number > 1:
                    node.is_overfull |= 1 + sum(one.number for one in onward) > limit.number
                    continue
                node.add(name for one in onward for name in one.core)
                roles = edge.roles.union(back ^ 1 for one in onward for back in one.roles)
                if node.unread or roles != edge.roles:
                    edge.roles, edge.target = roles, None
                    return True
        return False

    def _leaves_a_choice(self, node: Node) -> bool:
        index, ontology, label = self._index, self._ontology, node.label
        if node.is_overfull or any(map(label.isdisjoint, node.choices)):
            return True
        if not (label.isdisjoint(ontology.members) and label.isdisjoint(index.loops)):
            return True
        if THING in label or not (held := frozenset(ontology.ranges.keys() & label)):
            return False
        cell = ontology.cells.by_ranges.get(held)
        return not (cell and cell.is_large and all(want.number <= cell.size for want in ontology.valued))

    def _judge(self) -> None:
        nodes, self._unjudged = self._unjudged, []
        doubtful = [
            node
            for node in nodes
            if not node.is_empty
            and (self._leaves_a_choice(node) or not all(edge.target and edge.target.is_exact for edge in node.edges))
        ]
        while doubtful:
            if (node := doubtful.pop()).is_exact:
                node.is_exact = False
                doubtful += [
                    one for one in node.parents if not one.is_empty and any(e.target is node for e in one.edges)
                ]
