"""Maps conjunctive queries into the completion graph."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import TypeAlias, TypeVar

from quadchase.logic import graphs
from quadchase.owl_dl.ontology.concepts import Role
from quadchase.owl_dl.tableau.graph import NONE, CompletionGraph, Node, Reasons
from quadchase.syntax import algebra as a
from quadchase.terms import OWL, RDF, Term

# Subject, property and object, or a member, rdf:type and a class. The variables are existential.
Atom: TypeAlias = tuple[a.Node, Term, a.Node]
Conjunction: TypeAlias = tuple[Atom, ...]
_Bindings: TypeAlias = dict[a.Node, Node]
TYPE, SAME = RDF.type, OWL.sameAs
_End = TypeVar("_End")


def ends(atom: tuple[_End, Term, _End]) -> tuple[_End, ...]:
    """What the atom speaks of, without its class."""
    return atom[:1] if atom[1] == TYPE else (atom[0], atom[2])


def connected(atoms: Conjunction) -> list[list[Atom]]:
    """The parts that share no variable."""
    if len(atoms) == 1:
        return [list(atoms)]
    groups = graphs.components([atom, *(end for end in atom[::2] if isinstance(end, a.Var))] for atom in atoms)
    return [[atom for atom in atoms if atom in group] for group in groups]


class QueryMatcher:
    """A search for a query's matches in the completion graph.

    `seen` gathers where it looked: while nothing is added there, a search that failed would fail again.
    """

    def __init__(self, graph: CompletionGraph, tick: Callable[[], None]) -> None:
        self._graph = graph
        self._tick = tick
        self.seen: set[tuple[Node | None, object]] = set()

    def match(self, parts: list[list[Atom]]) -> Reasons | None:
        reasons = NONE
        for atoms in parts:
            bindings: _Bindings = {}
            for atom in atoms:
                for end in ends(atom):
                    if isinstance(end, str):
                        node, why = self._graph.find(self._graph.root(end))
                        bindings[end], reasons = node, reasons | why
                        self.seen.add((node, None))
            if (found := self._extend(atoms, bindings)) is None:
                return None
            reasons |= found
        return reasons

    def _role(self, name: Term, inverse: bool) -> int:
        return self._graph.index.number(Role(name, inverse))

    def _first_steps(self, role: Role) -> list[int]:
        index = self._graph.index
        return [index.number(step) for step, _ in index.ontology.paths.of(role).steps[0]]

    def _breadth(self, atom: Atom, bindings: _Bindings) -> float:
        s, p, o = atom
        if s in bindings and (p == TYPE or o in bindings):
            return -1
        if s in bindings or (p != TYPE and o in bindings):
            return len(bindings[s if s in bindings else o].edges.get(self._role(p, s not in bindings), ()))
        return float("inf")

    def _extend(self, atoms: list[Atom], bindings: _Bindings) -> Reasons | None:
        if not atoms:
            return NONE
        self._tick()
        atom = min(atoms, key=lambda atom: self._breadth(atom, bindings))
        s, p, o = atom
        if self._breadth(atom, bindings) == float("inf"):
            firsts = [] if p == TYPE else self._first_steps(Role(p))
            self.seen.update([(None, o)] if p == TYPE else [(None, role) for role in firsts])
            for node in list(self._graph.nodes):
                fits = o in node.label if p == TYPE else not node.edges.keys().isdisjoint(firsts)
                found = self._extend(atoms, bindings | {s: node}) if fits and node not in self._graph.gone else None
                if found is not None:
                    return found
            return None
        rest = [other for other in atoms if other is not atom]
        for more, why in self._solutions(atom, bindings):
            if (found := self._extend(rest, bindings | more)) is not None:
                return found | why
        return None

    def _solutions(self, atom: Atom, bindings: _Bindings) -> Iterator[tuple[_Bindings, Reasons]]:
        s, p, o = atom
        if p == TYPE:
            assert isinstance(o, str)
            self.seen.add((bindings[s], o))
            if o in bindings[s].label:
                yield {}, bindings[s].label[o]
        elif p == SAME:
            if bindings[s] is bindings[o]:
                yield {}, NONE
        else:
            start, end = (s, o) if s in bindings else (o, s)
            reached = self.reached(bindings[start], Role(p, s not in bindings))
            if end not in bindings:
                yield from (({end: node}, why) for node, why in list(reached.items()) if node not in self._graph.gone)
            elif bindings[end] in reached:
                yield {}, reached[bindings[end]]

    def reached(self, start: Node, role: Role) -> dict[Node, Reasons]:
        """By an edge of the role, or by a path that implies one. Some of the nodes may be gone."""
        graph, index = self._graph, self._graph.index
        self.seen.add((start, index.number(role)))
        found = start.edges.get(index.number(role), {})
        if index.ontology.paths.is_simple(role):
            return found
        automaton, found = index.ontology.paths.of(role), dict(found)
        pending, visited = deque([(start, 0, NONE)]), {(start, 0)}
        while pending:
            node, state, reasons = pending.popleft()
            for step, target in automaton.steps[state]:
                self.seen.add((node, number := index.number(step)))
                for other, why in graph.neighbours(node, number):
                    if (other, target) not in visited:
                        visited.add((other, target))
                        pending.append((other, target, why := reasons | why))
                        if target in automaton.finals:
                            found.setdefault(other, why)
        return found
