"""The facts that queries see where some are implied and not stored. `store.closure` says the same in SQL."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, product

import numpy as np

from quadchase.logic import vocabulary
from quadchase.lookup.stored import Columns, StoredFacts
from quadchase.store.context_ids import SharedContext
from quadchase.store.index.budget import Budget, NeedsSqlError
from quadchase.store.index.image import Array
from quadchase.store.index.runs import Fact
from quadchase.store.index.version import Index
from quadchase.store.layout import Kind, Level
from quadchase.terms import OWL, RDFS


class _WithImports:
    """The facts of each context, and those of the shared context that closes its imports."""

    def __init__(self, stored: StoredFacts, everything: StoredFacts) -> None:
        self._stored = stored
        self._everything = everything
        self._implied = stored.index.implied

    def scan(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Iterator[list[Fact]]:
        if g is not None:
            yield from self._stored.scan(s, p, o, g)
            if (shared := self._implied.shared.get(g)) is not None:
                for facts in self._stored.scan(s, p, o, shared):
                    yield [copy for fact in facts for copy in self._copies(fact, [g])]
            return
        for facts in self._stored.scan(s, p, o, None):
            yield [fact for fact in facts if not SharedContext.is_one(fact[0])]
            for fact in facts:
                if importers := self._implied.importers.get(fact[0]):
                    yield self._copies(fact, importers)

    def _copies(self, fact: Fact, importers: list[int]) -> list[Fact]:
        """For those importers that do not store the fact themselves."""
        self._stored.budget.spend(4 + len(importers) // 4)
        _, s, p, o = fact
        holders = {own[0] for own in self._everything.match(s, p, o, importers[0] if len(importers) == 1 else None)}
        return [(g, s, p, o) for g in importers if g not in holders]


class ClosureFacts:
    """The stored facts, the imported ones, and those that an alias has from its leader."""

    def __init__(self, index: Index, budget: Budget) -> None:
        self.index = index
        self.budget = budget
        self._implied = index.implied
        self._stored, everything = (StoredFacts(index, upto, budget) for upto in (Level.INFERRED, Level.HIDDEN))
        self._visible, self._known = _WithImports(self._stored, everything), _WithImports(everything, everything)

    def count(self, s: int | None, p: int | None, o: int | None, g: int | None) -> int:
        size = self._stored.count(s, p, o, g)
        if g in self._implied.shared:
            size += self._stored.count(s, p, o, self._implied.shared[g])
        for one, other in self._of_leaders(s, o, g)[1:]:
            size += self._stored.count(one, p, other, g)
        return size

    def match(self, s: int | None, p: int | None, o: int | None, g: int | None) -> list[Fact]:
        self.budget.spend(3)
        return list(chain.from_iterable(self.scan(s, p, o, g)))

    def scan(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Iterator[list[Fact]]:
        yield from filter(None, self._visible.scan(s, p, o, g))
        if not self._implied.leaders:
            return
        aliases = self._implied.aliases
        for one, other in self._of_leaders(s, o, g):
            if one is None or other is None or one in aliases or other in aliases:
                for facts in self._known.scan(one, p, other, g):
                    for fact in facts:
                        if (fact[1] in aliases or fact[3] in aliases) and (renamed := self._renamed(fact, s, o)):
                            yield renamed

    def _of_leaders(self, s: int | None, o: int | None, g: int | None) -> list[tuple[int | None, int | None]]:
        """The subject and the object, and then the other pairs under which their facts may be stored."""

        def holders(term: int | None) -> list[int | None]:
            leaders = self._implied.leaders.get(term, {}) if term is not None else {}
            return [term, *{leader for context, leader in leaders.items() if g in (None, context)}]

        return list(product(holders(s), holders(o))) if self._implied.leaders else []

    def _renamed(self, fact: Fact, s: int | None, o: int | None) -> list[Fact]:
        """The other spellings of a leader's fact that have this subject and object, and are not known already."""
        g, subject, p, value = fact
        subjects, objects = self._names(g, subject, s), self._names(g, value, o)
        self.budget.spend(1 + 10 * len(subjects) * len(objects))
        return [
            (g, one, p, other)
            for one, other in product(subjects, objects)
            if (one, other) != (subject, value)
            and self._is_shown(g, one, p, other)
            and not any(self._known.scan(one, p, other, g))
        ]

    def _names(self, g: int, term: int, wanted: int | None) -> list[int]:
        """None for an alias, whose facts are all spellings of its leader's."""
        leaders = self._implied.leaders
        if g in leaders.get(term, ()):
            return []
        if wanted is None:
            return [term, *self._implied.aliases.get(term, {}).get(g, ())]
        return [wanted] if wanted == term or leaders.get(wanted, {}).get(g) == term else []

    def _is_shown(self, g: int, s: int, p: int, o: int) -> bool:
        """Whether `Scopes.level` would give the fact a level that queries see."""
        if self.index.state.meta.grafted:
            raise NeedsSqlError("equal names meet the samples of a blocked tree")
        if s & 3 == Kind.LITERAL or p & 3 != Kind.IRI:
            return False
        reflexive, universal, typing, nothing, below = self._vocabulary
        if (s == o and p in reflexive) or (o in universal and p in typing) or (s in nothing and p in below):
            return self.index.state.configuration.settings_of(self.index.lexicon.text(g)).tautologies
        return True

    @cached_property
    def _vocabulary(self) -> list[set[int | None]]:
        groups = (vocabulary.REFLEXIVE, vocabulary.UNIVERSAL_CLASSES, vocabulary.TYPING)
        return [set(map(self.index.find, terms)) for terms in (*groups, [OWL.Nothing], [RDFS.subClassOf])]

    def columns(self, s: int | None, p: int | None, o: int | None, g: int | None) -> Columns:
        if not self._implied.leaders and (g is None or not self._has_imported(s, p, o, g)):
            found = self._stored.columns(s, p, o, g)
            if not _has_shared(found):
                return found
        return Columns.of(self.match(s, p, o, g))

    def _has_imported(self, s: int | None, p: int | None, o: int | None, g: int) -> bool:
        return g in self._implied.shared and any(self._stored.scan(s, p, o, self._implied.shared[g]))

    def probe(self, s: Array | None, p: int, o: Array | None) -> tuple[Array, Columns] | None:
        """As for stored facts, or None if the matches may include implied ones."""
        whose, found = self._stored.probe(s, p, o)
        if _has_shared(found):
            return None
        if self._implied.leaders:
            folded = self._implied.folded
            terms = np.concatenate([column for column in (s, o, found.s, found.o) if column is not None])
            if (folded.take(folded.searchsorted(terms), mode="clip") == terms).any():
                return None
        return whose, found


def _has_shared(found: Columns) -> bool:
    return len(found.g) > 0 and SharedContext.is_one(int(found.g.max()))


Facts = StoredFacts | ClosureFacts


def facts_of(index: Index, infer: bool, budget: Budget) -> Facts:
    """The closure, or only what is asserted."""
    if not infer:
        return StoredFacts(index, Level.ASSERTED, budget)
    if index.implied or index.state.configuration.shared:
        return ClosureFacts(index, budget)
    return StoredFacts(index, Level.INFERRED, budget)


def exists(index: Index, g: int, infer: bool) -> bool:
    """Whether the graph holds a quad, or was created."""
    if index.holds(g, Level.INFERRED if infer else Level.ASSERTED) or index.was_created(g):
        return True
    return infer and g in index.implied.shared and index.holds(index.implied.shared[g], Level.INFERRED)
