"""What queries need to know of the bounds. The costly parts are found once for each version of the store."""

from collections import Counter, defaultdict
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property

from quadchase.logic import vocabulary
from quadchase.logic.rights import GraphSet, hides
from quadchase.owl_dl.classifying.hierarchy import Facts, Hierarchy, Questions
from quadchase.owl_dl.deciding import verdicts
from quadchase.owl_dl.deciding.bridge_flow import Flow, sources
from quadchase.owl_dl.deciding.budget import Budget
from quadchase.owl_dl.deciding.decider import IRREGULAR
from quadchase.owl_dl.deciding.doubts import Doubts
from quadchase.owl_dl.deciding.islands import Islands
from quadchase.owl_dl.deciding.parts import Parts
from quadchase.owl_dl.deciding.tasks import Goal
from quadchase.owl_dl.deciding.verdicts import Consistency
from quadchase.owl_dl.loops import meets_a_loop
from quadchase.owl_dl.ontology.axioms import Ontology
from quadchase.owl_dl.ontology.expressions import UNIVERSAL_ROLES
from quadchase.owl_dl.ontology.stored import Ontologies
from quadchase.owl_dl.tableau.search import SCARCE
from quadchase.owl_dl.upper_bound.forced_values import ForcedValues
from quadchase.owl_dl.upper_bound.gap import Gap, fits
from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.layout import Kind, Level, Side
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Node, Quad, Var
from quadchase.terms import OWL, RDF, Term, is_literal, short

# Statements of these follow from an ontology in more ways than the rules of OWL 2 RL know.
_ENTAILED_AXIOMS = frozenset(
    [*vocabulary.AXIOM_PREDICATES, *vocabulary.CHARACTERISTICS, *UNIVERSAL_ROLES, OWL.differentFrom, OWL.Thing]
) - {RDF.first, RDF.rest}
AXIOMS = "axioms and tautologies that follow are listed only as far as OWL 2 RL finds them"
_HIDDEN = "not all is decided in a hidden context that feeds it"


@dataclass
class _Findings:
    """What all readers of one version of the store share."""

    gap: Gap
    verdicts: dict[Term, Consistency]
    ontologies: dict[Term, Ontology] = field(default_factory=dict)
    decided: dict[Term, dict[Goal, bool]] = field(default_factory=lambda: defaultdict(dict))
    doubts: dict[Term, Doubts] = field(default_factory=dict)
    # Of each owl-dl context that holds anything, the classes that have a member there.
    in_use: dict[Term, frozenset[Term]] | None = None
    facts: dict[Term, Facts] = field(default_factory=dict)


class Knowledge:
    """The gap, the ontologies and the verdicts of one snapshot. With `readable`, its doubts name no other context."""

    def __init__(self, snapshot: Snapshot, readable: GraphSet | None = None) -> None:
        self.readable = readable
        self._snapshot = snapshot
        found = snapshot.remembered(_Findings, lambda: _Findings(Gap(snapshot), verdicts.read(snapshot)))
        self._found = found
        self.gap, self.decided, self._verdicts = found.gap, found.decided, found.verdicts
        self.ontologies = Ontologies(snapshot, found.ontologies)
        self.meets_a_loop = meets_a_loop(snapshot)

    @cached_property
    def flow(self) -> Flow:
        return Flow(self._snapshot, self.gap, self.ontologies)

    def verdict(self, graph: Term) -> Consistency:
        return self._verdicts.get(graph, Consistency())

    def _is_bounded(self, graph: Node) -> bool:
        return isinstance(graph, Var) or self._snapshot.configuration.settings_of(graph).bounded

    def _is_read_bounded(self, graph: Node) -> bool:
        """For the graph of a query's pattern, where a variable stands only for the readable ones."""
        configuration = self._snapshot.configuration
        if not (self.readable and isinstance(graph, Var)):
            return self._is_bounded(graph)
        own = (one for name, one in configuration.overridden.items() if name in self.readable)
        return any(one.bounded for one in (configuration.defaults, *own))

    def reaches(self, graph: Node) -> bool:
        """Whether the context has the regime owl-dl, or bridge rules lead to it from one that has."""
        if isinstance(graph, str) and hides(self.readable, graph):
            return False
        return self._is_read_bounded(graph) or any(map(self._is_bounded, sources(self._snapshot.configuration, graph)))

    def _doubts(self, graph: Term) -> Doubts:
        if graph not in self._found.doubts:
            self._found.doubts[graph] = Doubts.of(self._snapshot, graph, self.ontologies[graph], lambda: self.gap)
        return self._found.doubts[graph]

    def unhandled(self, quad: Quad, has_refuted: bool = False, is_joined: bool = False) -> str | None:
        """An axiom that was left out, or values that were, which could give the pattern another match.

        `has_refuted` tells that the tableau has ruled some out, and `is_joined` that its object is only joined on.
        """
        name = None if isinstance(quad.symbol, Var) else quad.symbol
        upstream = sources(self._snapshot.configuration, quad.g)
        for graph, verdict in self._verdicts.items():
            carried = any(fits(source, graph) for source in upstream)
            is_hidden = hides(self.readable, graph)
            if not (carried or (fits(quad.g, graph) and not is_hidden)):
                continue
            if verdict.unhandled and (
                doubt := self._doubts(graph).about_assertions(None if carried else name, has_refuted)
            ):
                return _HIDDEN if is_hidden else f"in {short(graph)}, {doubt}"
            # Each context with an unnamed value is suspect, and so has a verdict.
            if verdict.suspect and self._is_bounded(graph):
                unlisted = self.ontologies[graph].kept(ForcedValues).unlisted
                if any(carried or (fits(quad.p, p) and (is_joined or alone)) for p, alone in unlisted.items()):
                    return _HIDDEN if is_hidden else f"in {short(graph)}, {SCARCE}"
        return None

    def doubt_about_classes(self, graph: Term, names: list[Term]) -> str | None:
        """Why these classes, or with none any, may relate in more ways than the tableau finds."""
        ontology = self.ontologies[graph]
        if doubt := (ontology.unhandled and self._doubts(graph).about_classes(names)) or (
            ontology.irregular and IRREGULAR
        ):
            return f"in {short(graph)}, {doubt}"
        arriving = self.flow.arriving(graph)
        is_axiom = any(isinstance(quad.symbol, Var) or quad.symbol in _ENTAILED_AXIOMS for quad in arriving)
        if is_axiom or (ontology.has_nominals and (arriving or self.meets_a_loop)):
            return f"bridge rules bring {short(graph)} uncertain facts that may bear on its classes"
        return None

    @property
    def _in_use(self) -> dict[Term, frozenset[Term]]:
        if self._found.in_use is None:
            snapshot, closure = self._snapshot, Closure(self._snapshot)
            scopes = Scopes(snapshot)
            bounded = scopes.contexts(lambda settings: settings.bounded, tautology_copies=False).sql
            typed = f"p IN {scopes.ids([RDF.type])} AND o & 3 = {Kind.IRI} AND {levels.visible_sql(Level.INFERRED)}"
            pairs = f"SELECT g, o FROM {closure.known()} WHERE {typed} UNION SELECT g, NULL FROM ({closure.graphs})"
            rows = snapshot.session.rows(
                f"SELECT g, list(o) FILTER (o NOTNULL) FROM ({pairs}) WHERE {bounded} GROUP BY g"
            )
            text = snapshot.dictionary.texts({term for g, used in rows for term in (g, *(used or ()))})
            own = {
                number
                for number, term in text.items()
                if not vocabulary.is_standard(term) and term != vocabulary.SWRL_RULE
            }
            self._found.in_use = {
                text[g]: frozenset(text[one] for one in own.intersection(used or ())) for g, used in rows
            }
        return self._found.in_use

    @property
    def contexts(self) -> list[Term]:
        """Those with the regime owl-dl that hold anything."""
        return sorted(graph for graph in self._in_use if not hides(self.readable, graph))

    def classes(self, graph: Term) -> frozenset[Term]:
        """The named ones of a context: those of its axioms, and those that have a member."""
        return self._in_use.get(graph, frozenset()).union(self.ontologies[graph].named)

    def asking(self, graph: Term, budget: Budget) -> AbstractContextManager[Questions]:
        """For questions about the classes of a context."""
        return self.ontologies[graph].kept(Hierarchy).asking(lambda: self._facts(graph), budget)

    def _facts(self, graph: Term) -> Facts:
        if graph not in self._found.facts:
            ontology, classes = self.ontologies[graph], self.classes(graph)
            whole = Parts(self._snapshot, graph, ontology, classes, self.gap.fresh).everything()
            fewer, twins, digest = Islands(whole, ontology, [whole.members] if ontology.keys else ()).without_twins()
            copies = frozenset(Counter(twins.values()).items())
            self._found.facts[graph] = Facts((digest, frozenset(fewer.copied)), copies, fewer, whole, classes)
        return self._found.facts[graph]

    def rests_on_axioms(self, quad: Quad) -> bool:
        """Whether it names a kind of axiom, or a bridge rule that leads to its context does."""
        contexts = [quad.g, *sources(self._snapshot.configuration, quad.g)]
        feeding = [
            rule
            for _, rule in self._snapshot.configuration.plain_rules()
            if any(isinstance(one, Var) or fits(head.g, one) for head in rule.head for one in contexts)
        ]
        patterns = [one for rule in feeding for one in rule.body] + [quad] * (quad.p not in vocabulary.BETWEEN_CLASSES)
        return any(one.symbol in _ENTAILED_AXIOMS and self._is_bounded(one.g) for one in patterns)

    def asks_for_axioms(self, quad: Quad) -> bool:
        """A variable property does too, unless an end of the pattern is a name that is neither class nor property."""
        if self.rests_on_axioms(quad):
            return True
        if not (isinstance(quad.p, Var) and self._is_read_bounded(quad.g)):
            return False
        ends = [end for end in (quad.s, quad.o) if isinstance(end, str)]
        if any(map(is_literal, ends)):
            return False
        if not ends or isinstance(quad.g, Var):
            return not ends or all(map(self._in_schema, ends))
        return self.ontologies[quad.g].vocabulary.issuperset(ends)

    def _in_schema(self, term: Term) -> bool:
        statistics, number = self._snapshot.statistics, self._snapshot.dictionary.find([term]).get(term)
        axioms = self._snapshot.dictionary.find(vocabulary.SCHEMA_PREDICATES).values()
        tallies = [tally for p in axioms if (tally := statistics.predicates(side=Side.BOTH).get(p))]
        return any(domain is None or number in domain for tally in tallies for domain in tally[4:])
