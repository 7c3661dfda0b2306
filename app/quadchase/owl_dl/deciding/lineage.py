"""What must hold in which owl-dl context for a tuple of the gap to be an answer, and whether it does.

Each match in the upper bound is one way. Contexts are independent, so a tuple is certain if, however one context is
picked from each way, some context entails the union of its picks.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod

import pyarrow as pa

from quadchase.owl_dl.deciding.bridge_unfolding import Disjunct
from quadchase.owl_dl.deciding.budget import SPENT, Budget
from quadchase.owl_dl.deciding.decider import Decider
from quadchase.owl_dl.deciding.knowledge import Knowledge
from quadchase.owl_dl.deciding.matches import Match
from quadchase.owl_dl.deciding.tasks import Goal
from quadchase.owl_dl.ontology.axioms import THING
from quadchase.owl_dl.tableau.matching import Atom, Conjunction, connected, ends
from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.layout import Kind, Level
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, RDF, Term, is_literal, short

BRIDGED = "bridge rules carry them in a way that cannot be unfolded into the query"
OUTSIDE = "the query follows a transitive property, or one with a chain, into an endless model"
_MAX_PICKS = 64
_A_THING = (RDF.type, OWL.Thing)
_Ids = tuple[int, int, int, int]


@dataclass
class _Way:
    """One way in which a tuple can be an answer.

    `plain` are facts of other regimes, which the lower bound must hold. `terms` are those of each query's match.
    """

    queries: dict[Term, Conjunction]
    terms: dict[Term, set[int]]
    plain: list[_Ids]
    disjunct: Disjunct


@dataclass
class _Tuple:
    """The ways of one tuple of the gap."""

    ways: list[_Way] = field(default_factory=list)
    # Why the ways may not be all there are.
    doubt: str | None = None


def _is_anchored(query: list[Atom]) -> bool:
    def named(atom: Atom) -> bool:
        return any(isinstance(end, str) and not is_literal(end) for end in ends(atom))

    return all(map(named, query)) or all(any(map(named, part)) for part in connected(tuple(query)))


class Lineage:
    """Gathers the ways of some tuples, and decides the tuples by them."""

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

    def add(self, disjunct: Disjunct, match: Match, text: Mapping[int, Term]) -> None:
        flow, fresh, ids = self._knowledge.flow, self._knowledge.gap.fresh, match.ids
        atoms: dict[Term, list[Atom]] = defaultdict(list)
        terms: dict[Term, set[int]] = defaultdict(set)
        plain: list[_Ids] = []
        for quad in disjunct.quads:
            graph, p = text[ids[quad.g]], text[ids[quad.p]]
            if not self._snapshot.configuration.settings_of(graph).bounded:
                plain.append((ids[quad.g], ids[quad.s], ids[quad.p], ids[quad.o]))
                continue
            s, o = (text[ids[end]] if end in ids else end for end in (quad.s, quad.o))
            atoms[graph].append((s, p, THING if (p, o) == _A_THING else o))
            terms[graph].update(ids[end] for end in ends((quad.s, p, quad.o)) if end in ids)
        if not all(map(flow.is_exact, atoms)):
            self.doubt(match.number, BRIDGED)
        if not fresh.isdisjoint(ids.values()):
            # No context knows another's unnamed individuals, unless a rule that was not unfolded has told it.
            if not all(flow.is_exact(text[fact[0]]) for fact in plain):
                self.doubt(match.number, BRIDGED)
            return
        for graph, query in atoms.items():
            # A part without a name could lie below any individual, which a fresh constant among the terms says.
            inner = set(match.inner) - fresh if _is_anchored(query) else match.inner
            terms[graph] = {term for term in terms[graph] if term & 3 != Kind.LITERAL}.union(inner)
        self._tuples[match.number].ways.append(
            _Way({graph: tuple(one) for graph, one in atoms.items()}, terms, plain, disjunct)
        )

    def _in_lower_bound(self, facts: set[_Ids]) -> set[_Ids]:
        if not facts:
            return set()
        table = pa.table(dict(zip("gspo", zip(*facts, strict=True), strict=True)))
        with self._snapshot.session.lend(table) as wanted:
            return set(
                self._snapshot.session.rows(
                    f"SELECT g, s, p, o FROM {Closure(self._snapshot).quads()} SEMI JOIN {wanted} USING (g, s, p, o) "
                    f"WHERE {levels.visible_sql(Level.GENERALIZED)}"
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
            one.ways = ways
            picks[number] = list(self._picks(one, ways))
            terms: dict[Term, set[int]] = defaultdict(set)
            for way in ways:
                for graph, own in way.terms.items():
                    terms[graph] |= own
            for pick in picks[number]:
                for graph, goal in pick.items():
                    goals[graph][goal] |= terms[graph]
        holds = {graph: self.decided_in(graph, asked) for graph, asked in self._budget.shared(goals.items())}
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

    def proved_goals(self) -> set[tuple[Term, Goal]]:
        """Those that are enough for its one tuple, which is proved."""
        (one,), decided = self._tuples.values(), self._knowledge.decided
        return {
            next(pair for pair in pick.items() if decided[pair[0]].get(pair[1])) for pick in self._picks(one, one.ways)
        }

    def beside(self, used: set[tuple[Term, Conjunction]]) -> tuple[list[Term], list[tuple[Term, Term, Term, Term]]]:
        """The names of the bridge rules, and the facts of other regimes, in the ways that rest on these queries."""
        ways = {
            frozenset(way.queries.items()): way
            for one in self._tuples.values()
            for way in sorted(one.ways, key=lambda way: -len(way.disjunct.rules))
            if used.issuperset(way.queries.items())
        }.values()
        facts = dict.fromkeys(fact for way in ways for fact in way.plain)
        text = self._snapshot.dictionary.texts(term for fact in facts for term in fact)
        names = dict.fromkeys(rule.name for way in ways for rule in way.disjunct.rules if rule.name)
        return list(names), [(text[g], text[s], text[p], text[o]) for g, s, p, o in facts]

    def decided_in(self, graph: Term, goals: dict[Goal, set[int]]) -> dict[Goal, bool]:
        """Each goal comes with the ids of the terms of its matches. The result may have other goals too."""
        knowledge = self._knowledge
        if knowledge.verdict(graph).consistent is False:
            self.reasons.add(f"{short(graph)} is inconsistent")
            return {}
        known = knowledge.decided[graph]
        if new := {goal: terms for goal, terms in goals.items() if goal not in known}:
            decider = Decider(self._snapshot, graph, knowledge.ontologies[graph], knowledge.gap, self._budget)
            known |= decider.decide(new)
            if decider.clashed:
                self.reasons.add(f"{short(graph)} is inconsistent")
            elif not known.keys() >= new.keys():
                self.reasons.add(SPENT if self._budget.spent else decider.obstacle or OUTSIDE)
        return known
