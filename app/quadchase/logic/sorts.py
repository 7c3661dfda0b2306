"""Which facts can join an invented node to a name: for each predicate, what its subject and object can be together."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import product
from typing import TypeAlias

from quadchase.logic.dependencies import Affected, Claim, Dependency
from quadchase.syntax.algebra import Var

# For a subject and an object, whether each is an invented node.
Pair: TypeAlias = tuple[bool, bool]
NAMES: frozenset[Pair] = frozenset({(False, False)})
_Sorts: TypeAlias = dict[Var | None, set[bool]]


def _fitting(claim: Claim, pairs: Iterable[Pair], sorts: _Sorts) -> list[Pair]:
    s, o = claim.arguments
    return [pair for pair in pairs if pair[0] in sorts[s] and pair[1] in sorts[o] and (s != o or pair[0] == pair[1])]


def _may_match(rule: Dependency, sorts: _Sorts, known: Mapping[Hashable, frozenset[Pair]]) -> bool:
    """Narrows each variable by one pattern at a time, so it may say yes too often but never too seldom."""
    is_narrowed = True
    while is_narrowed:
        is_narrowed = False
        for claim in rule.body:
            pairs = _fitting(claim, known.get(claim.predicate, NAMES), sorts)
            if not pairs:
                return False
            for side, variable in enumerate(claim.arguments):
                if (left := {pair[side] for pair in pairs}) != sorts[variable]:
                    sorts[variable], is_narrowed = left, True
    return True


def _concluded(
    rule: Dependency, affected: Affected, known: Mapping[Hashable, frozenset[Pair]]
) -> Iterator[tuple[Hashable, Pair]]:
    harmful = affected.harmful(rule)
    sorts: _Sorts = {variable: {False, variable in harmful} for variable in rule.reads}
    sorts |= {None: {False}} | {variable: {affected.counts(rule)} for variable in rule.existentials}
    for claim in rule.head:
        for pair in _fitting(claim, product((False, True), (False, True)), sorts):
            fixed = {variable: {sort} for variable, sort in zip(claim.arguments, pair, strict=True)}
            if pair not in known.get(claim.predicate, NAMES) and _may_match(rule, sorts | fixed, known):
                yield claim.predicate, pair


def pairs_of(rules: Iterable[Dependency], affected: Affected) -> dict[Hashable, frozenset[Pair]]:
    """A predicate that is left out holds only between names."""
    known: dict[Hashable, frozenset[Pair]] = {}
    pending, readers = list(rules), defaultdict(list)
    for rule in pending:
        for claim in rule.body:
            readers[claim.predicate].append(rule)
    while pending:
        for predicate, pair in _concluded(pending.pop(), affected, known):
            known[predicate] = known.get(predicate, NAMES) | {pair}
            pending += readers[predicate]
    return known
