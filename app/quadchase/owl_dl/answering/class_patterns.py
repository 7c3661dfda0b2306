"""Patterns about how classes relate. They run on the lower bound with the pairs that only owl-dl finds added to it."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from quadchase.chase.fact_writer import FactWriter
from quadchase.errors import LimitError
from quadchase.logic import vocabulary
from quadchase.owl_dl.classifying.pairs import Pairs
from quadchase.owl_dl.deciding.budget import Budget
from quadchase.owl_dl.deciding.knowledge import AXIOMS, Knowledge
from quadchase.store import levels
from quadchase.store.layout import Provenance, ScratchGraph
from quadchase.store.outbox import rows_table
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, OWL, RDFS, Term, short

_MOST_PAIRS = 20_000_000
_Triples = set[tuple[Term, Term, Term]]


def _is_tautology(s: Term, p: Term, o: Term) -> bool:
    if p == OWL.disjointWith:
        return OWL.Nothing in (s, o)
    return s == o or (p == RDFS.subClassOf and (s == OWL.Nothing or o == OWL.Thing))


class ClassPatterns:
    """Gathers what the patterns of one query need."""

    def __init__(self, snapshot: Snapshot, knowledge: Knowledge, budget: Budget) -> None:
        self._snapshot = snapshot
        self._knowledge = knowledge
        self._budget = budget
        # Each set of triples, with the contexts in which it holds.
        self._found: list[tuple[list[Term], _Triples]] = []
        self._reasons: dict[tuple[object, ...], set[str]] = {}
        self._size = 0

    def add(self, quad: a.Quad, named_only: bool, is_a_path: bool) -> set[str]:
        """Find the matches of a pattern, and return why there may be more.

        Without `named_only`, a variable graph stands for the default one too. A path needs the ways back to an end.
        """
        s, o = (end if isinstance(end, str) else None for end in (quad.s, quad.o))
        key = (quad.g if isinstance(quad.g, str) else named_only, s, quad.p, o, is_a_path)
        if key not in self._reasons:
            graphs = [g for g in self._knowledge.contexts if g == quad.g or isinstance(quad.g, a.Var)]
            graphs = [g for g in graphs if g != DEFAULT_GRAPH or g == quad.g or not named_only]
            self._reasons[key] = self._find(graphs, s, str(quad.p), o, is_a_path)
        return self._reasons[key]

    def _find(self, graphs: list[Term], s: Term | None, p: Term, o: Term | None, is_a_path: bool) -> set[str]:
        knowledge, reasons = self._knowledge, set()
        ends = [end for end in (s, o) if end and end not in (OWL.Thing, OWL.Nothing)]
        alike: dict[object, list[Term]] = defaultdict(list)
        for graph, ontology in knowledge.ontologies.of(graphs).items():
            if any(end in vocabulary.DATATYPES or end in ontology.datatypes for end in ends):
                reasons.add(AXIOMS)
            if doubt := knowledge.doubt_about_classes(graph, ends):
                reasons.add(doubt)
            if knowledge.verdict(graph).consistent is False:
                reasons.add(f"{short(graph)} is inconsistent")
            else:
                tautologies = self._snapshot.configuration.settings_of(graph).tautologies
                alike[ontology, graph if ontology.has_nominals else None, knowledge.classes(graph), tautologies].append(
                    graph
                )
        for same in self._budget.shared(alike.values()):
            tautologies, triples = self._snapshot.configuration.settings_of(same[0]).tautologies, _Triples()
            with knowledge.asking(same[0], self._budget) as questions:
                pairs = Pairs(questions, knowledge.classes(same[0]))
                for one, other in chain(pairs.of(s, p, o), *(pairs.cycles(end) for end in ends if is_a_path)):
                    if tautologies or not _is_tautology(one, p, other):
                        triples.add((one, p, other))
                        self._size += len(same)
                    if self._size > _MOST_PAIRS:
                        detail = f"{short(p)} holds for more than {_MOST_PAIRS:,} pairs of classes"
                        raise LimitError(detail, hint="name a class or a graph in the pattern")
            reasons |= questions.reasons
            self._found += [(same, triples)] if triples else []
        return reasons

    @contextmanager
    def added(self) -> Iterator[Snapshot]:
        """For a while, a snapshot that has the pairs."""
        if not self._found:
            yield self._snapshot
            return
        with self._snapshot.extended() as extended:
            session, level = extended.session, levels.pack_sql(ScratchGraph.NONE, Provenance.CARRIED)
            terms = {term for graphs, triples in self._found for some in (graphs, *triples) for term in some}
            ids = extended.dictionary.intern(sorted(terms))
            places = [(number, ids[g]) for number, (graphs, _) in enumerate(self._found) for g in graphs]
            rows = [(n, ids[s], ids[p], ids[o]) for n, (_, triples) in enumerate(self._found) for s, p, o in triples]
            with (
                session.lend(rows_table(places, [*"ng"])) as graphs,
                session.lend(rows_table(rows, [*"nspo"])) as pairs,
            ):
                facts = f"SELECT g, s, p, o, {level} AS level FROM {pairs} JOIN {graphs} USING (n)"
                FactWriter(extended, extended.derived + self._size).derive([facts], Scopes(extended))
            yield extended

    def adds_any(self) -> bool:
        """Whether the lower bound lacks one of the pairs."""
        with self.added() as extended:
            return extended.statistics.inferred > self._snapshot.statistics.inferred
