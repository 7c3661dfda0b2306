"""What must hold in which owl-dl context for a tuple of the gap to be an answer, and whether it does.

Each match in the upper bound is one way. Contexts are independent, so a tuple is certain if, however one context is
picked from each way, some context entails the union of its picks.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from math import prod

import pyarrow as pa

from quadchase.logic.owl.ontology import THING
from quadchase.reasoning.bounds.budget import Budget
from quadchase.reasoning.bounds.deciding import Decider, Goal
from quadchase.reasoning.bounds.knowledge import Knowledge
from quadchase.reasoning.bounds.unfolding import Disjunct
from quadchase.reasoning.tableau.matching import Atom, Conjunction, connected
from quadchase.store.closure import Closure
from quadchase.store.layout import Kind, Level
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import OWL, RDF, Term, short

BRIDGED = "bridge rules carry them in a way that cannot be unfolded into the query"
SPENT = "the time budget ran out"
OUTSIDE = "the ontology or the query is beyond SHIQ, SHOQ and SHOI with simple roles"
_MAX_PICKS = 64
_Ids = tuple[int, int, int, int]


@dataclass
class _Way:
    """`plain` are facts of other regimes, which the lower bound must hold. `terms` are those of each query's match."""

    queries: dict[Term, Conjunction]
    terms: dict[Term, set[int]]
    plain: list[_Ids]


@dataclass
class _Tuple:
    ways: list[_Way] = field(default_factory=list)
    # Why the ways may not be all there are.
    doubt: str | None = None


@lru_cache(maxsize=1024)
def _anchors(query: Conjunction) -> list[list[a.Node]]:
    return [[end for s, p, o in part for end in (s, o)[: 2 - (p == RDF.type)]] for part in connected(query)]


class Lineage:
    def __init__(self, snapshot: Snapshot, knowledge: Knowledge, budget: Budget) -> None:
        self._snapshot = snapshot
        self._knowledge = knowledge
        self._budget = budget
        self._tuples: dict[int, _Tuple] = defaultdict(_Tuple)
        self.reasons: set[str] = set()

    def doubt(self, number: int, reason: str | None) -> None:
        """Note a tuple, and why it may have more ways than are added."""
        one = self._tuples[number]
        one.doubt = one.doubt or reason

    def add(
        self,
        number: int,
        disjunct: Disjunct,
        match: Mapping[a.Node, int],
        text: Mapping[int, Term],
        shown: Collection[a.Node],
    ) -> None:
        """One match of a disjunct for a tuple, with an id for each variable and constant."""
        fresh = self._knowledge.gap.fresh
        bounded, plain, homes = [], [], defaultdict(set)
        fixed = {*shown, *a.mentioned(disjunct.filters)}
        for quad in disjunct.quads:
            graph, p = text[match[quad.g]], text[match[quad.p]]
            if self._snapshot.configuration.settings_of(graph).bounded:
                bounded.append((graph, quad.s, p, quad.o))
                if not self._knowledge.flow.is_exact(graph):
                    self.doubt(number, BRIDGED)
            else:
                plain.append(quad)
            fixed |= {quad.g, quad.p, *{RDF.type: [quad.o], OWL.sameAs: [quad.s, quad.o]}.get(p, [])}
            for end in (quad.s, quad.o):
                homes[end].add(graph)
        fixed |= {node for quad in plain for node in quad} | {end for end in homes if len(homes[end]) > 1}
        if any(match[node] in fresh for node in fixed & match.keys()):
            # No context knows another's unnamed individuals, unless a rule that was not unfolded has told it.
            if not all(self._knowledge.flow.is_exact(text[match[quad.g]]) for quad in plain):
                self.doubt(number, BRIDGED)
            return

        def ground(node: a.Node) -> a.Node:
            return text[match[node]] if node in fixed else node

        atoms: dict[Term, list[Atom]] = defaultdict(list)
        for graph, s, p, o in bounded:
            atoms[graph].append((ground(s), p, THING if (p, ground(o)) == (RDF.type, OWL.Thing) else ground(o)))
        ids = {ground(node): term for node, term in match.items()}
        queries = {graph: tuple(found) for graph, found in atoms.items()}
        terms = {graph: self._holders(query, ids) for graph, query in queries.items()}
        facts = [(match[g], match[s], match[p], match[o]) for g, s, p, o in plain]
        self._tuples[number].ways.append(_Way(queries, terms, facts))

    def _holders(self, query: Conjunction, ids: Mapping[a.Node, int]) -> set[int]:
        """The individuals of a match. A part that has none could lie below any, which a fresh constant says."""
        found = set()
        for ends in _anchors(query):
            terms = {ids[end] for end in ends if ids[end] & 3 != Kind.LITERAL}
            found |= terms - self._knowledge.gap.fresh or terms
        return found

    def _in_lower_bound(self, facts: set[_Ids]) -> set[_Ids]:
        if not facts:
            return set()
        table = pa.table(dict(zip("gspo", zip(*facts, strict=True), strict=True)))
        with self._snapshot.session.lend(table) as wanted:
            return set(
                self._snapshot.session.rows(
                    f"SELECT g, s, p, o FROM {Closure(self._snapshot).quads()} SEMI JOIN {wanted} USING (g, s, p, o) "
                    f"WHERE level <= {Level.GENERALIZED}"
                )
            )

    def _picks(self, one: _Tuple, ways: Sequence[_Way]) -> Iterator[dict[Term, Goal]]:
        options = [sorted(queries, key=repr) for queries in {frozenset(way.queries.items()) for way in ways}]
        if prod(map(len, options)) > _MAX_PICKS:  # Fewer ways can still prove it.
            one.doubt = "the query joins too many contexts in too many ways"
            options = [min(options, key=len), *(found for found in options if len(found) == 1)]
        for picked in product(*options):
            goals = defaultdict(set)
            for graph, query in picked:
                goals[graph].add(query)
            yield {graph: frozenset(queries) for graph, queries in goals.items()}

    def verdicts(self) -> dict[int, bool]:
        """Undecided tuples are left out, and `reasons` says why."""
        ways = [way for one in self._tuples.values() for way in one.ways]
        wanted = {fact for way in ways for fact in way.plain}
        certain = self._in_lower_bound(wanted)
        graph_of = self._snapshot.dictionary.texts(fact[0] for fact in wanted)
        goals: dict[Term, dict[Goal, set[int]]] = defaultdict(lambda: defaultdict(set))
        picks = {}
        for number, one in self._tuples.items():
            lacking = {fact[0] for way in one.ways for fact in way.plain if fact not in certain}
            if not all(self._knowledge.flow.is_exact(graph_of[g]) for g in lacking):
                one.doubt = BRIDGED
            ways = [way for way in one.ways if certain.issuperset(way.plain)]
            picks[number] = list(self._picks(one, ways))
            terms: dict[Term, set[int]] = defaultdict(set)
            for way in ways:
                for graph, own in way.terms.items():
                    terms[graph] |= own
            for pick in picks[number]:
                for graph, goal in pick.items():
                    goals[graph][goal] |= terms[graph]
        holds = {graph: self._decide(graph, asked) for graph, asked in goals.items()}
        found = {}
        for number, one in self._tuples.items():
            outcomes = [{holds[graph].get(goal) for graph, goal in pick.items()} for pick in picks[number]]
            if all(True in outcome for outcome in outcomes):
                found[number] = True
            elif any(outcome <= {False} for outcome in outcomes):
                if one.doubt:
                    self.reasons.add(one.doubt)
                else:
                    found[number] = False
        return found

    def _decide(self, graph: Term, goals: dict[Goal, set[int]]) -> dict[Goal, bool]:
        knowledge = self._knowledge
        if knowledge.verdict(graph).consistent is False:
            self.reasons.add(f"{short(graph)} is inconsistent")
            return {}
        known = knowledge.decided[graph]
        if new := {goal: terms for goal, terms in goals.items() if goal not in known}:
            decider = Decider(self._snapshot, graph, knowledge.ontologies[graph], knowledge.gap, self._budget)
            known |= decider.decide(new)
            if not known.keys() >= new.keys():
                self.reasons.add(SPENT if self._budget.spent else decider.beyond or OUTSIDE)
        return known
