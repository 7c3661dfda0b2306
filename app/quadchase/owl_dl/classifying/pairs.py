"""The pairs of named classes for which rdfs:subClassOf, owl:equivalentClass or owl:disjointWith holds."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from quadchase.owl_dl.classifying.hierarchy import Classes, Questions
from quadchase.terms import OWL, RDFS, Term

Pair = tuple[Term, Term]


def _alone(*names: Term) -> Classes:
    return frozenset(names) - {OWL.Thing}


class Pairs:
    """Among the `named` classes, owl:Thing and owl:Nothing. Tautologies are among them."""

    def __init__(self, questions: Questions, named: Collection[Term]) -> None:
        self._questions = questions
        self._all = {*named, OWL.Thing, OWL.Nothing}

    def _above(self, names: Collection[Term]) -> dict[Term, set[Term]]:
        found = self._questions.superclasses([_alone(name) for name in sorted(names)])
        above = {name: {name, OWL.Thing, *found.get(_alone(name), ())} for name in names}
        return {name: self._all if OWL.Nothing in own else own for name, own in above.items()}

    def of(self, s: Term | None, p: Term, o: Term | None) -> Iterator[Pair]:
        """With None for either end, or both. A name that the context lacks is in no pair."""
        if not self._all.issuperset(filter(None, (s, o))):
            return iter(())
        if p == RDFS.subClassOf:
            found = self._subclasses(s, o)
        else:
            found = (self._equivalent if p == OWL.equivalentClass else self._disjoint)(s or o, o if s else None)
            found = found if s else ((other, one) for one, other in found)
        return (pair for pair in found if o in (None, pair[1]))

    def cycles(self, name: Term) -> Iterator[Pair]:
        """The class with each that is equivalent, both ways round."""
        return (
            pair for _, other in self.of(name, OWL.equivalentClass, None) for pair in ((name, other), (other, name))
        )

    def _subclasses(self, s: Term | None, o: Term | None) -> Iterator[Pair]:
        names = [s] if s else self._all
        if o == OWL.Nothing:
            empty = self._questions.unsatisfiable([_alone(name) for name in sorted(names)])
            return ((name, o) for name in names if _alone(name) in empty)
        return ((name, other) for name, above in self._above(names).items() for other in above)

    def _equivalent(self, s: Term | None, o: Term | None) -> Iterator[Pair]:
        above = self._above([s] if s else self._all)
        if s:
            above |= self._above(above[s] & {o} if o else above[s])
        return (
            (name, other) for name in ([s] if s else above) for other in above[name] if name in above.get(other, ())
        )

    def _disjoint(self, s: Term | None, o: Term | None) -> Iterator[Pair]:
        if s and o:
            return iter([(s, o)] if self._questions.unsatisfiable([_alone(s, o)]) else [])
        return ((name, other) for name, others in self._all_disjoint([s] if s else self._all) for other in others)

    def _all_disjoint(self, names: Collection[Term]) -> Iterator[tuple[Term, set[Term]]]:
        """Classes below two disjoint ones need no test, and neither do those above two that overlap."""
        above = self._above(self._all)
        below: dict[Term, set[Term]] = defaultdict(set)
        for name, own in above.items():
            for other in own:
                below[other].add(name)
        ordered = sorted(self._all, key=lambda name: (len(above[name]), name))
        apart: dict[Term, set[Term]] = {}
        for name in filter(set(names).__contains__, ordered):
            if OWL.Nothing in above[name]:
                own = set(self._all)
            else:
                own = below[OWL.Nothing].union(*(apart.get(other, ()) for other in above[name]))
                overlapping = set[Term]().union(*(above[one] for one in below[name] - below[OWL.Nothing]))
                for other in ordered if self._questions.has_time() else ():
                    if other in own or other in overlapping:
                        continue
                    if name in apart[other] if other in apart else self._questions.unsatisfiable([_alone(name, other)]):
                        own |= below[other]
            apart[name] = own
            yield name, own
