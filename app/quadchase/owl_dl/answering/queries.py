"""Queries under owl-dl. Each positive part gets its tuples of the gap, and the query then runs on the lower bound."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from quadchase.errors import UnsupportedError
from quadchase.logic.vocabulary import BETWEEN_CLASSES
from quadchase.owl_dl.answering import units
from quadchase.owl_dl.answering.class_patterns import ClassPatterns
from quadchase.owl_dl.answering.gap_duplicates import Duplicates
from quadchase.owl_dl.answering.gap_tuples import GapTuples, UnitGap
from quadchase.owl_dl.answering.labels import labelled
from quadchase.owl_dl.answering.units import Unit
from quadchase.owl_dl.deciding.budget import SPENT, Budget
from quadchase.owl_dl.deciding.knowledge import AXIOMS, Knowledge
from quadchase.owl_dl.upper_bound.gap import fits
from quadchase.sparql.options import Options
from quadchase.sparql.results import Result
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, OWL, RDFS

LABELS = ("certain", "undecided", "possible")
_ANY = a.Var("#any")
# Of the properties that relate classes. A path of one of them has no pairs that it lacks itself.
_TRANSITIVE = (RDFS.subClassOf, OWL.equivalentClass)
_MIXED = "a path leads through both uncertain facts and the hierarchy of the classes"


class Bounded:
    """Rewrites queries so that the lower bound gives owl-dl's answers.

    `undecided` and `reasons` tell what the queries that it has rewritten may miss.
    """

    def __init__(self, snapshot: Snapshot, options: Options, dataset: a.Dataset | None, seconds: float) -> None:
        self._snapshot = snapshot
        self._knowledge = Knowledge(snapshot, options.readable)
        self._options = options
        self._dataset = dataset
        self._budget = Budget(seconds, snapshot.session.deadline)
        self._found: dict[Unit, GapTuples] = {}
        self.classes = ClassPatterns(snapshot, self._knowledge, self._budget)
        self.involved = False
        # Why even the upper bound may lack an answer.
        self._beyond: set[str] = set()

    def _patterns(self, unit: Unit) -> Iterator[a.Quad]:
        """Single patterns that cover all that the unit reads."""
        default, _ = self._options.graphs(self._dataset)
        for graph, (s, path, o) in unit.quads(unit.pattern):
            for one in [graph] if graph != DEFAULT_GRAPH else [_ANY] if default is None else default:
                if isinstance(path, a.Var | str):
                    yield a.Quad(one, s, path, o)
                    continue
                if isinstance(path, a.Repeat) and path.path in _TRANSITIVE:
                    yield a.Quad(one, s, path.path, o)
                    continue
                steps = list(a.walk(path, stop=(a.Negated,)))
                yield from (a.Quad(one, _ANY, step, _ANY) for step in steps if isinstance(step, str))
                yield from (a.Quad(one, _ANY, _ANY, _ANY) for step in steps if isinstance(step, a.Negated))

    def _gap_of(self, unit: Unit) -> UnitGap:
        return UnitGap(self._snapshot, self._knowledge, unit, self._options, self._dataset)

    def _is_classified(self, quad: a.Quad) -> bool:
        """Whether the pattern relates classes, and no bridge rule gives it uncertain matches."""
        flow = self._knowledge.flow
        return quad.p in BETWEEN_CLASSES and not any(fits(head.p, quad.p) for head in flow.arriving(quad.g))

    def _doubts(self, unit: Unit, patterns: list[a.Quad], has_refuted: bool) -> set[str]:
        is_joined = len(patterns) > 1
        found = (self._knowledge.unhandled(one, has_refuted, is_joined and one.o not in unit.shown) for one in patterns)
        return set(filter(None, found))

    def _findings(self, unit: Unit) -> GapTuples:
        if unit in self._found:
            return self._found[unit]
        knowledge, possible = self._knowledge, self._options.answers == "possible" and not unit.negative
        patterns = [quad for quad in self._patterns(unit) if knowledge.reaches(quad.g)]
        self.involved |= bool(patterns)
        found = GapTuples()
        assertions = [quad for quad in patterns if not self._is_classified(quad)]
        is_in_the_gap = (knowledge.meets_a_loop and assertions) or any(map(knowledge.gap.touches, assertions))
        if is_in_the_gap:
            budget = None if possible else self._budget
            found = self._gap_of(unit).findings(budget)
            if unit.counted:
                Duplicates(unit, self._gap_of, found, budget).count()
        beyond = self._doubts(unit, assertions, bool(found.refuted))
        for quad in (quad for quad in patterns if quad.p in BETWEEN_CLASSES):
            beyond |= self.classes.add(quad, quad.g != _ANY, units.is_open(unit.pattern))
            beyond |= {_MIXED} if is_in_the_gap and any(one.p not in BETWEEN_CLASSES for one in patterns) else set()
        asking = [quad for quad in patterns if knowledge.asks_for_axioms(quad)]
        # The upper bound of `?s ?p ?o` is one of assertions, so that pattern alone still has one.
        if any(any(isinstance(node, str) for node in quad[1:]) or knowledge.rests_on_axioms(quad) for quad in asking):
            self._beyond.add(AXIOMS)
        self._beyond |= beyond
        if possible and found.unlisted:
            self._beyond |= found.reasons
        found.reasons |= beyond | {AXIOMS for _ in asking}
        if unit.negative and found.reasons:
            raise UnsupportedError(
                f"under owl-dl, a negated pattern is not fully decided: {_listed(found.reasons)}",
                hint="ask without MINUS, NOT EXISTS or BOUND, or with infer=false",
            )
        self._found[unit] = found
        return found

    def select(self, select: a.Select, certain: bool, counted: bool, upto: str = "certain") -> a.Select:
        """The query with the tuples of this label, and of those before it."""

        def more(unit: Unit) -> a.Values | None:
            found = self._findings(unit)
            kinds = (found.proved, found.undecided, found.refuted)[: 1 if unit.negative else LABELS.index(upto) + 1]
            rows = tuple(row for kind in kinds for row in kind)
            return a.Values(unit.shown, rows) if rows else None

        return units.rewritten(select, certain, counted, more)

    @property
    def undecided(self) -> int:
        return sum(len(found.undecided) + found.unlisted for found in self._found.values())

    @property
    def reasons(self) -> set[str]:
        return {reason for found in self._found.values() for reason in found.reasons}

    def exact(self, select: a.Select, warn: Callable[[str], None]) -> a.Select:
        """For an update, which cannot be marked as partial. Refusing axioms too would refuse `?s ?p ?o`."""
        self._options = replace(self._options, answers="certain")
        select = self.select(select, certain=True, counted=False)
        if doubts := self.reasons - {AXIOMS}:
            hint = "raise --budget, or update with infer=false" if SPENT in doubts else "update with infer=false"
            raise UnsupportedError(
                f"under owl-dl, only some solutions of this WHERE can be found: {_listed(doubts)}", hint=hint
            )
        if self.reasons:
            warn(f"under owl-dl, this WHERE may have more solutions: {AXIOMS}")
        return select

    def query(self, query: a.Query, evaluate: Callable[[Snapshot, a.Query], Result]) -> Result:
        """`evaluate` answers a query on a lower bound."""
        certain, counted = self._options.certain(query), query.form == "SELECT"

        def run(rewritten: a.Query) -> Result:
            with self.classes.added() as snapshot:
                result = evaluate(snapshot, rewritten)
                return result.whole() if snapshot.is_overlaid else result

        def answered(upto: str) -> Result:
            return run(replace(query, select=self.select(query.select, certain, counted, upto)))

        if query.form == "DESCRIBE":  # A description could hold any fact, and there is no upper bound on axioms.
            self._options = replace(self._options, answers="certain")
            return answered("certain").bounded_below("descriptions hold only what OWL 2 RL finds")
        if self._options.answers == "possible":
            select = self.select(query.select, certain, counted, "possible")
            if not self._beyond:
                result = run(replace(query, select=select))
                return (
                    replace(result, answers="upper-bound") if self.involved and result.answers == "complete" else result
                )
            # There is no upper bound, so what is certain is all that can be said.
            self._options, self._found = replace(self._options, answers="certain"), {}
        if self._options.answers == "labelled":
            result = labelled({label: answered(label).whole() for label in LABELS})
        else:
            result = answered("certain")
        if not self.reasons:
            return result
        count = self.undecided
        undecided = f"{count:,} tuple{'s are' if count > 1 else ' is'} undecided: " if count else ""
        return replace(result.bounded_below(undecided + _listed(self.reasons)), undecided=count)


def _listed(reasons: set[str]) -> str:
    return "; ".join(sorted(reasons))
