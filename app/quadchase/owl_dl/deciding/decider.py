"""Runs the tableau on the parts of one owl-dl context: for queries, and for consistency."""

from collections.abc import Collection, Mapping

from quadchase.owl_dl.deciding.budget import Budget
from quadchase.owl_dl.deciding.parts import Parts
from quadchase.owl_dl.deciding.tasks import Goal, Task, tasks_of, type_goal
from quadchase.owl_dl.ontology.axioms import Ontology
from quadchase.owl_dl.ontology.expressions import Triple
from quadchase.owl_dl.tableau.assertions import Assertions
from quadchase.owl_dl.tableau.index import Index
from quadchase.owl_dl.tableau.search import Search
from quadchase.owl_dl.upper_bound.gap import Gap
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, RDF, Term

IRREGULAR = "the property chains are not regular, as OWL 2 DL requires"
_LISTED = 30
_LARGE = 2000


class Decider:
    """Decides goals and consistency in one context."""

    def __init__(self, snapshot: Snapshot, graph: Term, ontology: Ontology, gap: Gap, budget: Budget) -> None:
        self._snapshot = snapshot
        self._graph = graph
        self._ontology = ontology
        self._gap = gap
        self._budget = budget
        self._index = ontology.kept(Index)
        # Whether a query has met a clash that the write had no time to find.
        self.clashed = False
        # Why a complete graph of the tableau has stood for no model, if one has.
        self.obstacle = IRREGULAR if self._has_irregular_paths() else None

    def _has_irregular_paths(self) -> bool:
        ontology, symbols = self._ontology, self._gap.symbols.get(self._graph, set())
        chained = {role.name for chain in ontology.irregular for role in ontology.above(chain.above)}
        return any(p in chained for p, _ in symbols) or bool(chained and self._gap.equates(self._graph))

    def _search(self, task: Task, choosing: bool = True) -> Search:
        for assertions in filter(None, (task.assertions, task.whole)):
            search = Search(self._index, [sorted(goal, key=repr) for goal in task.goals], self._budget.tick)
            with self._budget.lasting(1 if choosing else 0.5):
                search.run(assertions, choosing)
            if not search.needs_copies:
                break
        self.obstacle = self.obstacle or search.obstacle
        return search

    def _parts(self, asked: Collection[Term]) -> Parts:
        return Parts(self._snapshot, self._graph, self._ontology, asked, self._gap.fresh)

    def decide(self, goals: Mapping[Goal, set[int]]) -> dict[Goal, bool]:
        """Each goal comes with the ids of the terms of its matches in the upper bound. Undecided ones are left out."""
        verdicts: dict[Goal, bool] = {}
        fresh = self._gap.fresh
        parts = self._parts({str(o) if p == RDF.type else p for goal in goals for one in goal for _, p, o in one})
        anywhere = parts.holders(fresh) if any(terms & fresh for terms in goals.values()) else set()
        groups = {goal: terms - fresh | anywhere if terms & fresh else terms for goal, terms in goals.items()}
        # Before a large part is read, the Horn axioms are chased on the individuals of the matches alone.
        for whole in (False, True) if parts.size(groups.values()) > _LARGE else (True,):
            listed = [goal for goal in groups if goal not in verdicts]
            found = parts.around([groups[goal] for goal in listed], whole) if listed else []
            tasks = tasks_of(self._ontology, ((facts, [listed[one] for one in numbers]) for numbers, facts in found))
            for task in self._budget.shared(tasks):
                search, asked = self._search(task, choosing=whole), list(task.goals.values())
                self.clashed |= search.consistent is False
                for one, holds in search.verdicts.items() if search.consistent is not False else ():
                    if holds or self.obstacle != IRREGULAR:
                        verdicts |= dict.fromkeys(asked[one], holds)
        return verdicts

    def twins(self, individuals: Mapping[Term, int], classes: Collection[Term]) -> dict[Term, Term]:
        """For each individual, given with its id, one that is in just the same of these classes."""
        goals = {type_goal(name, OWL.Thing): name for name in individuals}
        listed, found = list(goals), dict[Term, Term]()
        parts = self._parts(classes).around([{number} for number in individuals.values()])
        for task in tasks_of(self._ontology, ((facts, [listed[one] for one in numbers]) for numbers, facts in parts)):
            for (((twin, _, _),),), asked in task.goals.items():
                found |= dict.fromkeys(map(goals.__getitem__, asked), str(twin))
        return found

    def check(self, terms: Collection[int]) -> tuple[bool | None, list[Triple]]:
        """Whether the parts around these terms are consistent; and if not, facts that clash."""
        parts, consistent = self._parts(()), None if self.obstacle else True
        found = parts.around([{term} for term in parts.holders(terms)] or [set()])
        for task in self._budget.shared(tasks_of(self._ontology, ((facts, []) for _, facts in found))):
            search = self._search(task)
            if search.consistent is False:
                return False, self._fewest(task.whole or task.assertions, search)
            consistent = consistent and search.consistent
        return consistent, []

    def _fewest(self, assertions: Assertions, failed: Search) -> list[Triple]:
        """Drops facts by halves while the rest still clash. If time runs out, those near the clash are given."""
        node = failed.culprit
        while node and node.parent:
            node = node.parent
        triples = sorted(assertions.triples, key=lambda triple: not (node and node.name in triple))
        with self._budget.lasting(0.5):
            step = len(triples)
            while step:
                for start in reversed(range(0, len(triples), step)):
                    rest = triples[:start] + triples[start + step :]
                    named = {term for triple in rest for term in triple} | self._ontology.nominals.keys()
                    search = Search(self._index, [], self._budget.tick)
                    search.run(Assertions(assertions.members & named, rest))
                    triples = rest if search.consistent is False else triples
                step //= 2
            return triples
        return triples[:_LISTED]
