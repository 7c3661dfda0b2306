"""The proof of a quad that the lower bound lacks: the axioms that entail it, and the bridge rules that carry it."""

from collections import defaultdict
from collections.abc import Callable

from quadchase.chase.proofs.trees import Proof, absent
from quadchase.errors import LimitError, NotFoundError, UnsupportedError
from quadchase.logic.rights import GraphSet
from quadchase.logic.vocabulary import BETWEEN_CLASSES
from quadchase.owl_dl.answering.gap_tuples import UnitGap
from quadchase.owl_dl.answering.units import Unit
from quadchase.owl_dl.classifying.pairs import Pairs
from quadchase.owl_dl.deciding.budget import Budget
from quadchase.owl_dl.deciding.knowledge import AXIOMS, Knowledge
from quadchase.owl_dl.deciding.tasks import type_goal
from quadchase.owl_dl.explaining.justification import Claim, entails, fewest, justification
from quadchase.owl_dl.explaining.premises import premises
from quadchase.owl_dl.explaining.statements import Statement, statements_of
from quadchase.owl_dl.ontology.axioms import THING
from quadchase.owl_dl.ontology.expressions import Triple
from quadchase.owl_dl.tableau.matching import Conjunction
from quadchase.sparql.options import Options
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import OWL, QC, RDFS, Term, nquad, plain, short

Quad = tuple[Term, Term, Term, Term]
RULE = "owl-dl"


def _about_classes(s: Term, p: Term, o: Term) -> list[Claim]:
    def below(one: Term, other: Term) -> Claim:
        return Claim(type_goal(QC.tested, other), (THING if one == OWL.Thing else one,))

    if p == OWL.disjointWith:
        return [Claim(frozenset(), tuple(THING if name == OWL.Thing else name for name in (s, o)))]
    return [below(s, o)] if p == RDFS.subClassOf else [below(s, o), below(o, s)]


class Explainer:
    """`by_rules` proves a quad of the lower bound, which is given as graph, subject, predicate and object."""

    def __init__(
        self, snapshot: Snapshot, seconds: float, by_rules: Callable[[Quad], Proof], readable: GraphSet | None
    ) -> None:
        self._snapshot = snapshot
        self._knowledge = Knowledge(snapshot, readable)
        self._budget = Budget(seconds, snapshot.session.deadline)
        self._by_rules = by_rules

    def explain(self, quad: Quad) -> Proof:
        g, s, p, o = quad
        if p in BETWEEN_CLASSES and g in self._knowledge.contexts:
            found = self._of_classes(quad)
        else:
            found = self._of_an_assertion(quad)
        return Proof(nquad(s, p, o, g), plain(g) or None, RULE, found)

    def _missing(self, quad: Quad, reasons: set[str]) -> NotFoundError:
        line = nquad(*quad[1:], quad[0])
        if reasons:
            return NotFoundError(f"{line} is not known to hold: {'; '.join(sorted(reasons))}")
        return absent(quad)

    def _of_classes(self, quad: Quad) -> list[Proof]:
        (graph, s, p, o), knowledge = quad, self._knowledge
        if knowledge.verdict(graph).consistent is False:
            raise self._missing(quad, {f"{short(graph)} is inconsistent"})
        with knowledge.asking(graph, self._budget) as questions:
            holds = any(Pairs(questions, knowledge.classes(graph)).of(s, p, o))
        if not holds:
            raise self._missing(
                quad, {*questions.reasons, *filter(None, [knowledge.doubt_about_classes(graph, [s, o])])}
            )
        return self._justified(graph, _about_classes(s, p, o))[0]

    def _of_an_assertion(self, quad: Quad) -> list[Proof]:
        graph, pattern, knowledge = quad[0], a.Quad(*quad), self._knowledge
        unit = Unit(a.Bgp((a.Triple(*quad[1:]),)), graph, (), frozenset(), negative=False, counted=False)
        gap = UnitGap(self._snapshot, knowledge, unit, Options(), None)
        found = gap.findings(self._budget) if knowledge.gap.touches(pattern) else None
        if not (found and found.proved and gap.lineage):
            doubts = [
                knowledge.unhandled(pattern, bool(found and found.refuted)),
                knowledge.asks_for_axioms(pattern) and AXIOMS,
            ]
            raise self._missing(
                quad, {*(found.reasons if found else ()), *(one for one in doubts if isinstance(one, str))}
            )
        claims: dict[Term, list[Claim]] = defaultdict(list)
        for source, goal in gap.lineage.proved_goals():
            claims[source].append(Claim(goal))
        proofs, used = [], set()
        for source, own in claims.items():
            axioms, narrowed = self._justified(source, own)
            proofs += axioms
            used |= {(source, conjunction) for claim in narrowed for conjunction in claim.goal}
        rules, facts = gap.lineage.beside(used)
        carrying = (Proof(None, None, plain(name), detail=self._rule_text(name)) for name in rules)
        return [*proofs, *map(self._by_rules, facts), *carrying]

    def _rule_text(self, name: Term) -> str:
        configuration = self._snapshot.configuration
        return next(configuration.text_of(key) for key, rule in configuration.bridge_rules() if rule.name == name)

    def _justified(self, graph: Term, claims: list[Claim]) -> tuple[list[Proof], list[Claim]]:
        """With the claims, each with only the alternatives that it needs."""
        names = [*(name for claim in claims for name in claim.names), *self._knowledge.ontologies[graph].nominals]
        sources, tick = premises(self._snapshot, graph, names), self._budget.tick
        with self._budget.lasting():
            if (found := justification(statements_of(sources), claims, tick)) is None:
                raise UnsupportedError(
                    "the quad holds, but no set of axioms was found that shows it",
                    hint="it rests on facts far from its terms, or on a rule of OWL 2 RL beyond the direct semantics",
                )

            def narrowed(claim: Claim) -> Claim:
                def suffice(some: list[Conjunction]) -> bool:
                    return entails(found, [claim._replace(goal=claim.goal.intersection(some))], tick)

                needed = fewest(sorted(claim.goal, key=repr), suffice)
                return claim._replace(goal=frozenset(needed))

            claims = [narrowed(claim) if len(claim.goal) > 1 else claim for claim in claims]
            return [self._axiom(graph, one, sources) for one in found], claims
        raise LimitError("the quad holds, but the time budget ran out before its explanation", hint="raise --budget")

    def _axiom(self, graph: Term, statement: Statement, sources: dict[Triple, tuple[Term, bool]]) -> Proof:
        quads = []
        for triple in statement.triples:
            g, is_asserted = sources[triple]
            quads.append(
                Proof(nquad(*triple, g), plain(g) or None, "asserted") if is_asserted else self._by_rules((g, *triple))
            )
        return Proof(None, plain(graph) or None, "axiom", quads, detail=str(statement))
