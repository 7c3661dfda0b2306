"""Finds a minimal set of statements from which some claims follow, by asking the tableau about ever fewer."""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, TypeVar

from quadchase.logic import vocabulary
from quadchase.owl_dl.deciding.tasks import Goal
from quadchase.owl_dl.explaining.statements import Statement
from quadchase.owl_dl.ontology.expressions import Triple
from quadchase.owl_dl.ontology.reading import read_ontology
from quadchase.owl_dl.tableau.assertions import Assertions
from quadchase.owl_dl.tableau.index import Index
from quadchase.owl_dl.tableau.matching import TYPE, ends
from quadchase.owl_dl.tableau.search import Search
from quadchase.terms import OWL, QC, Term, is_blank, is_literal

T = TypeVar("T")


class Claim(NamedTuple):
    """That a goal holds, if there is an individual in all the `supposed` classes. An empty goal claims a clash."""

    goal: Goal
    supposed: tuple[Term, ...] = ()

    @property
    def names(self) -> list[Term]:
        terms = (term for conjunction in sorted(self.goal, key=repr) for atom in conjunction for term in atom)
        return [*self.supposed, *(term for term in terms if isinstance(term, str))]


def _is_axiomatic(triple: Triple) -> bool:
    return triple[1] in vocabulary.AXIOM_PREDICATES or (triple[1] == TYPE and triple[2] in vocabulary.AXIOM_CLASSES)


def entails(statements: Collection[Statement], claims: Sequence[Claim], tick: Callable[[], None]) -> bool:
    triples = dict.fromkeys(triple for one in statements for triple in one.triples)
    facts = [
        triple for one in statements for triple in one.main[:1] if len(one.main) == 1 and not _is_axiomatic(triple)
    ]
    types = [o for _, p, o in facts if p == TYPE and is_blank(o)]
    index = Index(read_ontology((one for one in triples if _is_axiomatic(one) or one[1] == OWL.sameAs), types))
    for claim in claims:
        own = [*facts, *((QC.tested, TYPE, name) for name in claim.supposed)]
        atoms = [*own, *(atom for conjunction in claim.goal for atom in conjunction)]
        names = {*index.ontology.nominals, *(end for atom in atoms for end in ends(atom) if isinstance(end, str))}
        search = Search(index, [sorted(claim.goal, key=repr)], tick)
        search.run(Assertions({name for name in names if not is_literal(name)}, own))
        if not (search.consistent is False or search.verdicts.get(0)):
            return False
    return True


def _nearest_first(statements: list[Statement], names: list[Term]) -> list[Statement]:
    """Those that facts about the names can set off, then those that their conclusions can, and at last all others."""
    waiting = defaultdict(list)
    for statement in statements:
        for name in statement.about:
            waiting[name].append(statement)
    found, pending = dict[Statement, None](), deque(names)
    while pending:
        for statement in waiting.pop(pending.popleft(), ()):
            if statement not in found:
                found[statement] = None
                pending += sorted(statement.names)
    return list(found | dict.fromkeys(statements))


def fewest(items: list[T], suffice: Callable[[list[T]], bool]) -> list[T]:
    """Of items that suffice, some of which none can be spared. It prefers earlier ones (Junker's QuickXplain)."""

    def among(kept: list[T], has_grown: bool, candidates: list[T]) -> list[T]:
        if has_grown and suffice(kept):
            return []
        if len(candidates) <= 1:
            return candidates
        first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        later = among(kept + first, True, second)
        return among(kept + later, bool(later), first) + later

    return among([], True, items)


def justification(
    statements: list[Statement], claims: Sequence[Claim], tick: Callable[[], None]
) -> list[Statement] | None:
    """None if the claims do not follow from them all."""
    ordered, size = _nearest_first(statements, [name for claim in claims for name in claim.names]), 16
    while not entails(ordered[:size], claims, tick):
        if size >= len(ordered):
            return None
        size *= 2
    return fewest(ordered[:size], lambda some: entails(some, claims, tick))
