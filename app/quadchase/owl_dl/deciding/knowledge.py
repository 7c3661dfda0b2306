"""What queries need to know of the bounds. The costly parts are found once for each version of the store."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from quadchase.logic import vocabulary
from quadchase.owl_dl.deciding import verdicts
from quadchase.owl_dl.deciding.bridge_flow import Flow, sources
from quadchase.owl_dl.deciding.decider import SCARCE, Goal
from quadchase.owl_dl.deciding.verdicts import Consistency
from quadchase.owl_dl.loops import meets_a_loop
from quadchase.owl_dl.ontology.axioms import Ontology
from quadchase.owl_dl.ontology.expressions import UNIVERSAL_ROLES
from quadchase.owl_dl.ontology.stored import Ontologies
from quadchase.owl_dl.upper_bound.gap import Gap, fits
from quadchase.store.layout import Side
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Node, Quad, Var
from quadchase.terms import OWL, RDF, Term, is_literal, short

# Statements of these follow from an ontology in more ways than the rules of OWL 2 RL know.
_ENTAILED_AXIOMS = frozenset(
    [*vocabulary.AXIOM_PREDICATES, *vocabulary.CHARACTERISTICS, *UNIVERSAL_ROLES, OWL.differentFrom, OWL.Thing]
) - {RDF.first, RDF.rest}
AXIOMS = "axioms and tautologies that follow are listed only as far as OWL 2 RL finds them"


@dataclass
class _Findings:
    """What all readers of one version of the store share."""

    gap: Gap
    verdicts: dict[Term, Consistency]
    ontologies: dict[Term, Ontology] = field(default_factory=dict)
    decided: dict[Term, dict[Goal, bool]] = field(default_factory=lambda: defaultdict(dict))


class Knowledge:
    """The gap, the ontologies and the verdicts of one snapshot."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        found = snapshot.remembered(_Findings, lambda: _Findings(Gap(snapshot), verdicts.read(snapshot)))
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

    def reaches(self, graph: Node) -> bool:
        """Whether the context has the regime owl-dl, or bridge rules lead to it from one that has."""
        return any(map(self._is_bounded, {graph, *sources(self._snapshot.configuration, graph)}))

    def unhandled(self, quad: Quad) -> str | None:
        """An axiom that was left out, and that could give the pattern a match outside the upper bound."""
        name = quad.symbol
        upstream = sources(self._snapshot.configuration, quad.g)
        for graph, verdict in self._verdicts.items():
            carried = any(fits(source, graph) for source in upstream)
            if verdict.unhandled and (
                carried
                or (fits(quad.g, graph) and self.ontologies[graph].in_doubt(None if isinstance(name, Var) else name))
            ):
                return f"in {short(graph)}, {verdict.unhandled[0]}"
            # Each context with an unnamed value is suspect, and so has a verdict.
            if verdict.suspect and (carried or fits(quad.g, graph)) and self._is_bounded(graph):
                forced = self.ontologies[graph].scarce_properties
                if forced and (carried or isinstance(quad.p, Var) or quad.p in forced):
                    return f"in {short(graph)}, {SCARCE}"
        return None

    def rests_on_axioms(self, quad: Quad) -> bool:
        """Whether it names a kind of axiom, or a bridge rule that leads to its context does."""
        contexts = [quad.g, *sources(self._snapshot.configuration, quad.g)]
        feeding = [
            rule
            for _, rule in self._snapshot.configuration.plain_rules()
            if any(isinstance(one, Var) or fits(head.g, one) for head in rule.head for one in contexts)
        ]
        patterns = [quad, *(one for rule in feeding for one in rule.body)]
        return any(one.symbol in _ENTAILED_AXIOMS and self._is_bounded(one.g) for one in patterns)

    def asks_for_axioms(self, quad: Quad) -> bool:
        """A variable property does too, unless an end of the pattern is a name that is neither class nor property."""
        if self.rests_on_axioms(quad):
            return True
        if not (isinstance(quad.p, Var) and self._is_bounded(quad.g)):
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
