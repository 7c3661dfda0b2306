"""Decides many queries in one search, by looking for a model in which none of them holds.

That a query fails is an assumption. A match is then a clash, which ends the branch at once, and a clash that rests on
one assumption alone proves its query.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field

from quadchase.owl_dl.ontology.concepts import Role
from quadchase.owl_dl.tableau.assertions import Assertions
from quadchase.owl_dl.tableau.blocking import Blocking, look
from quadchase.owl_dl.tableau.choices import Chooser, Step
from quadchase.owl_dl.tableau.copies import can_be_copied
from quadchase.owl_dl.tableau.graph import NONE, ClashError, CompletionGraph, Mark, Node, Reasons
from quadchase.owl_dl.tableau.index import Index
from quadchase.owl_dl.tableau.keys import merge_by_keys
from quadchase.owl_dl.tableau.matching import SAME, TYPE, Atom, Conjunction, QueryMatcher, connected, ends
from quadchase.owl_dl.tableau.restarts import Restarts
from quadchase.terms import Term

TANGLED = "the tableau does not decide all where nominals, inverses and counting meet"
SCARCE = "the tableau does not count the values of some datatype"
# A union of conjunctive queries.
Goal = Sequence[Conjunction]


@dataclass
class _Choice:
    """Each option comes with what holds once it has failed. `before` is where the choice was still to be made."""

    level: int
    before: Mark
    mark: Mark
    options: Iterator[tuple[Step, Step]]
    node: Node
    reasons: Reasons
    # What an option rests on beside the choice itself.
    given: Reasons
    failed: list[tuple[Step, Reasons]] = field(default_factory=list)
    denial: Step | None = None


class Search:
    """One search for a model.

    `verdicts` fills as the search goes, so it is of use even when `tick` ends it. `obstacle` says why a complete
    graph stood for no model, and `needs_copies` that this was for want of the individuals that were left out.

    Among reasons, a choice is its place on the stack, and the assumption about a goal is `~goal`.
    """

    def __init__(self, index: Index, goals: Sequence[Goal], tick: Callable[[], None]) -> None:
        self._graph = graph = CompletionGraph(index, tick)
        self._tick = tick
        self._matcher = QueryMatcher(graph, tick)
        self._chooser = Chooser(graph, tick, lambda reasons: all(~reason in self._assumed for reason in reasons))
        self._stack: list[_Choice] = []
        # The choices below this place are fixed. A clash that rests on one of them decides nothing.
        self._floor = 0
        self._expanded: dict[object, Node] = {}
        # Nodes that were found not to be blocked. After a backjump they grow first, so that a bad choice shows at once.
        self._eager: set[Node] = set()
        self._choosing = True
        self._copied: set[Term] = set()
        self._ask(goals)

    def _ask(self, goals: Sequence[Goal]) -> None:
        self._goals = [[connected(conjunction) for conjunction in goal] for goal in goals]
        self.verdicts: dict[int, bool] = {}
        self.consistent: bool | None = None
        self.culprit: Node | None = None
        self.obstacle: str | None = None
        self.needs_copies = False
        self._is_stuck = self._has_been_complete = False
        self._waiting: set[int] = set()
        self._restarts, self._graph.urgent = Restarts(), ()
        self._assumed: set[int] = set()
        self._due: set[int] = set()
        self._left: set[int] = set()  # They hold, as long as the fixed choices do.
        self._watchers: dict[tuple[Node | None, object], set[int]] = defaultdict(set)
        # The lowest choice that each assumption has turned.
        self._turned: dict[int, _Choice] = {}
        self._depth = 1

    def run(self, assertions: Assertions, choosing: bool = True) -> None:
        """Without `choosing`, it is only the chase of the Horn axioms, which refutes nothing."""
        self._choosing, self._copied = choosing, assertions.copied
        if self._enter(lambda: assertions.enter(self._graph, self._tick)):
            self._decide()

    def _enter(self, add_facts: Callable[[], None]) -> bool:
        """False if they clash at once."""
        graph = self._graph
        try:
            add_facts()
            for end in (
                end for part in self._parts(set(range(len(self._goals)))) for atom in part for end in ends(atom)
            ):
                if isinstance(end, str):
                    graph.root(end, frozen=True)
            graph.saturate()
        except ClashError as clash:
            self._go_back(clash)
            return False
        graph.touched = graph.touched or set()
        return True

    def _decide(self) -> None:
        """All goals are assumed to fail together. Where that makes the search hard, fewer are."""
        graph, restarts = self._graph, self._restarts
        waiting = self._waiting = set(range(len(self._goals)))
        start, most = graph.mark(), len(waiting)
        self._chooser.heeds_failures = bool(waiting)
        while True:
            self._assumed, self._depth = set(sorted(waiting)[:most]), 1
            self._due, assumed = set(self._assumed), len(self._assumed)
            undecidable = self._find_model()
            waiting -= {*self.verdicts, *(undecidable or ()), *self._left}
            if undecidable is None:
                start = restarts.reordered(graph, start, is_patient=assumed <= 1)
                # Any model at all refutes most goals.
                most = max(assumed // 4, 1) if self._has_been_complete else 0
            elif not waiting or self.consistent is False or self._is_stuck:
                return
            else:
                most, self._has_been_complete = 2 * most or len(waiting), True
            graph.undo(start)
            del self._stack[self._floor :]
            self._turned = {}

    def _find_model(self) -> set[int] | None:
        """Decide the assumed goals, but for those that are put off.

        Returns those that cannot be decided, or None if the search had better start anew.
        """
        conflict: ClashError | None = None
        while True:
            self._tick()
            try:
                if conflict:
                    clash, conflict = conflict, None
                    self._go_back(clash)
                    if self.consistent is False or self._is_stuck:
                        return set()
                    if self._restarts.is_due:
                        return None
                self._graph.saturate()
                self._prune()
                if self._supply():
                    continue
                if not self._choosing:
                    return self._assumed
                if self._choose() or merge_by_keys(self._graph, self._matcher):
                    continue
                if (left := self._complete()) is not None:
                    return left
            except ClashError as error:
                conflict = error

    def _matched(self, goal: int) -> Reasons | None:
        for parts in self._goals[goal]:
            if (reasons := self._matcher.match(parts)) is not None:
                return reasons
        return None

    def _prune(self) -> None:
        """Look again at the goals whose last search passed a node that has changed."""
        graph, watchers = self._graph, self._watchers
        assert graph.touched is not None
        for node, symbol in graph.touched if self._assumed else ():
            self._due.update(watchers.get((node, symbol), ()), watchers.get((None, symbol), ()))
        self._note(graph.touched)
        graph.touched.clear()
        while self._due:
            if (goal := self._due.pop()) not in self._assumed:
                continue
            self._matcher.seen.clear()
            if (reasons := self._matched(goal)) is None:
                for place in self._matcher.seen:
                    watchers[place].add(goal)
            elif reasons or self._turning(goal):
                self._due.add(goal)
                raise ClashError(reasons | {~goal}, next(iter(graph.nodes)))
            else:
                self._assumed.remove(goal)
                self.verdicts[goal] = True

    def _note(self, touched: set[tuple[Node, object]]) -> None:
        """For a search that wants to know where facts were added."""

    def _supply(self) -> bool:
        """Nodes come before choices, so the search begins with the chase of the Horn axioms."""
        graph = self._graph
        while graph.wants:
            (node, name), graph.wants = graph.wants
            if node in graph.gone:
                continue
            lacking = [(want, role) for want, role in graph.index.wants[name] if graph.lacks(node, want)]
            # A value has nothing below it, so even a node that may be blocked gets those, which guide its choices.
            if lacking and not self._may_grow(node):
                lacking = [pair for pair in lacking if pair[0] in graph.index.ontology.valued]
            if lacking:
                graph.supply(node, *lacking[0])
                graph.wants = ((node, name), graph.wants) if lacking[1:] else graph.wants
                return True
        return False

    def _may_grow(self, node: Node) -> bool:
        """A node that looks like one that has grown is likely to be blocked, so it waits for the exact test."""
        if node.parent and node not in self._expanded:
            if (key := look(node)) in self._expanded:
                return False
            self._graph.put(self._expanded, key, node)
            self._graph.put(self._expanded, node, node)
        return True

    def _choose(self) -> bool:
        graph = self._graph
        while any(rest := tuple(graph.choices)):
            kind, top = next((kind, top) for kind, top in enumerate(rest) if top)
            (node, head, reasons), graph.choices[kind] = top
            if node in graph.gone or (found := self._chooser.alternatives(node, head, reasons)) is None:
                continue
            if node in self._eager and node not in self._expanded:
                graph.choices = list(rest)
                self._grow(node)
            elif len(found.options) == 1:
                found.options[0][0](found.reasons)
            else:
                mark, given = graph.mark(), NONE if found.are_lasting else found.reasons
                before, options = mark._replace(choices=rest), iter(found.options)
                self._stack.append(_Choice(len(self._stack), before, mark, options, node, found.reasons, given))
                self._try_next()
            return True
        return False

    def _grow(self, node: Node) -> None:
        graph = self._graph
        graph.put(self._expanded, node, node)
        for name in filter(graph.index.wants.__contains__, node.label):
            graph.wants = ((node, name), graph.wants)

    def _try_next(self) -> None:
        choice = self._stack[-1]
        for denial, why in choice.failed:
            denial(why)
        if not (option := next(choice.options, None)):
            raise ClashError(choice.reasons.union(*(why for _, why in choice.failed)), choice.node)
        choice.denial = option[1]
        option[0](choice.given | {choice.level})

    def _go_back(self, clash: ClashError) -> None:
        """Backjumping: the choices after the last one at fault are dropped untried."""
        level = max(clash.reasons, default=-1)
        goals = [~reason for reason in clash.reasons if reason < 0]
        if level >= self._floor:
            choice = self._stack[level]
            self._restarts.note(choice.node, level - self._floor, len(self._stack) - self._floor)
            del self._stack[level + 1 :]
            for goal in goals:
                self._turned[goal] = self._turning(goal) or choice
            assert choice.denial
            choice.failed.append((choice.denial, clash.reasons - {level}))
            self._graph.undo(choice.mark)
            if choice.node in self._eager and choice.node not in self._expanded:
                self._grow(choice.node)
            self._try_next()
        elif not goals and level >= 0:
            self._is_stuck = True
        elif not goals:
            self.consistent, self.culprit = False, clash.node
        else:
            # Of several assumptions that cannot hold together, the last waits for another round.
            self._assumed.discard(goal := max(goals))
            if len(goals) == 1 and level >= 0:
                self._left.add(goal)
            elif len(goals) == 1:
                self.verdicts[goal] = True
            if turned := self._turning(goal):
                del self._stack[turned.level :]
                self._graph.undo(turned.before)

    def _turning(self, goal: int) -> _Choice | None:
        choice = self._turned.get(goal)
        return choice if choice and choice.level < len(self._stack) and self._stack[choice.level] is choice else None

    def _unsettled(self) -> tuple[list[Node], Blocking | None]:
        """The nodes that may lack a filler, and how all others are blocked."""
        return list(self._graph.nodes), None

    def _complete(self) -> set[int] | None:
        """None if the graph has to grow. Else it stands for a model, which settles the assumed goals."""
        graph, wants = self._graph, self._graph.index.wants
        nodes, earlier = self._unsettled()
        unmet = [
            (node, name)
            for node in nodes
            if not node.frozen and node not in graph.gone
            for name in filter(wants.__contains__, node.label)
            if any(graph.lacks(node, want) for want, _ in wants[name])
        ]
        blocking = Blocking(graph, nodes, self._depth, self._tick, earlier) if unmet else earlier
        for node, name in unmet:
            if blocking and node in blocking.active:
                graph.wants = ((node, name), graph.wants)
                if node not in self._expanded:
                    graph.put(self._expanded, node, node)
                    self._eager.add(node)
        if graph.wants:
            return None
        blocking = blocking if blocking and blocking.blockers else None
        if self._copied and not can_be_copied(graph, self._copied):
            self.needs_copies = True
        elif blocking and blocking.is_tangled(nodes):
            self.obstacle = TANGLED
        elif self._may_lack_values():
            self.obstacle = SCARCE
        else:
            self.consistent = True
            self._found_model()
            others = self._waiting - self._assumed - self.verdicts.keys()
            self._assumed |= {goal for goal in others if self._matched(goal) is None}
            return self._settle(blocking)
        return set(self._assumed)

    def _found_model(self) -> None:
        """For a search that wants to look at the graph."""

    def _may_lack_values(self) -> bool:
        """Whether the nodes in a large cell may be more than it has values, while that could matter."""
        ontology, fewest = self._graph.index.ontology, self._chooser.fewest_values
        if fewest > len(self._graph.nodes):
            return False
        return bool(
            not fewest or ontology.keys or ontology.disjoint_roles or any(w.number > fewest for w in ontology.valued)
        )

    def _settle(self, blocking: Blocking | None) -> set[int] | None:
        """The model continues below the blocked nodes. A goal that holds only there calls for deeper blocking."""
        if not blocking or all(map(self._is_flat, self._assumed)):
            self._refute(self._assumed)
            return set()
        with blocking.unravelled(None):
            suspects = {goal for goal in self._assumed if self._matched(goal) is not None}
        self._refute(self._assumed - suspects)
        size = max((sum(atom[1] != TYPE for atom in part) for part in self._parts(suspects)), default=0)
        with blocking.unravelled(max(size, self._depth)) if suspects else nullcontext():
            holding = {goal for goal in suspects if self._matched(goal) is not None}
        # A path that implies a role can reach below any finite part of the model.
        self._refute({goal for goal in suspects - holding if self._is_simple(goal)})
        if not self._stack:  # With no choice made, this model maps into every other.
            self.verdicts |= dict.fromkeys(holding, True)
            self._assumed -= holding
        if self._assumed and self._depth <= 2 * size + 2:
            self._depth += 1
            return None
        return set(self._assumed)

    def _refute(self, goals: set[int]) -> None:
        self.verdicts |= dict.fromkeys(goals, False)
        self._assumed = self._assumed - goals

    def _parts(self, goals: set[int]) -> list[list[Atom]]:
        return [part for goal in goals for parts in self._goals[goal] for part in parts]

    def _is_flat(self, goal: int) -> bool:
        """Whether it asks only for the classes and the equalities of names."""
        atoms = (atom for part in self._parts({goal}) for atom in part)
        return all(atom[1] in (TYPE, SAME) and all(isinstance(end, str) for end in ends(atom)) for atom in atoms)

    def _is_simple(self, goal: int) -> bool:
        paths = self._graph.index.ontology.paths
        return all(paths.is_simple(Role(p)) for part in self._parts({goal}) for _, p, _ in part)
