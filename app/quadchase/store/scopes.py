"""Conditions in SQL on a fact's context and terms: which settings hold there, and who may see it."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa

from quadchase.logic import vocabulary
from quadchase.logic.configuration import Configuration, Settings
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.context_sets import EVERYWHERE, NOWHERE, ORIGINALS, ContextSet, Test
from quadchase.store.fact_conditions import Condition
from quadchase.store.layout import Kind, Level
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, RDF, RDFS, Term

# More contexts than this go into a table, and not into the text of a statement.
_LISTED = 50

_IRI, _BLANK, _LITERAL = int(Kind.IRI), int(Kind.BLANK), int(Kind.LITERAL)
_INFERRED, _GENERALIZED, _HIDDEN = int(Level.INFERRED), int(Level.GENERALIZED), int(Level.HIDDEN)


class Levelling(NamedTuple):
    """`Scopes.useless` and `Scopes.level` for one fact at a time, but for the samples of blocked trees."""

    lacks_tautologies: Test
    is_upper: bool
    type: frozenset[int]
    typing: frozenset[int]
    universal: frozenset[int]
    reflexive: frozenset[int]
    nothing: frozenset[int]
    subclass: frozenset[int]

    def is_useless(self, g: int, p: int, o: int) -> bool:
        return o in self.universal and p in self.type and self.lacks_tautologies(g)

    def level(self, g: int, s: int, p: int, o: int) -> int:
        is_tautology = (
            (s == o and p in self.reflexive)
            or (o in self.universal and p in self.typing)
            or (s in self.nothing and p in self.subclass)
        )
        upper_class = o & 3 if self.is_upper and p in self.type else None
        if TautologyCopy.is_one(g) or (is_tautology and self.lacks_tautologies(g)) or upper_class == _LITERAL:
            return _HIDDEN
        return _GENERALIZED if s & 3 == _LITERAL or p & 3 != _IRI or upper_class == _BLANK else _INFERRED


class Scopes:
    """Writes the conditions that one configuration calls for."""

    def __init__(self, snapshot: Snapshot, configuration: Configuration | None = None) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._dictionary = snapshot.dictionary
        self._configuration = configuration or snapshot.configuration

    def ids(self, terms: Iterable[Term]) -> str:
        """A list to follow IN."""
        return id_list(self._dictionary.find(terms).values())

    def _numbers(self, terms: Iterable[Term]) -> frozenset[int]:
        return frozenset(self._dictionary.find(terms).values())

    def about_individuals(self, vocabulary_in_use: Iterable[Term]) -> Condition:
        """For the facts whose property, and whose class if they state one, is not structural."""
        structural = self._numbers(filter(vocabulary.is_structural, vocabulary_in_use))
        typing = self._numbers([RDF.type])
        return Condition(
            f"p NOT IN {id_list(structural)} AND NOT (p IN {id_list(typing)} AND o IN {id_list(structural)})",
            lambda fact, _: fact.p not in structural and not (fact.p in typing and fact.o in structural),
        )

    def contexts(self, test: Callable[[Settings], bool], tautology_copies: bool = True) -> ContextSet:
        """The contexts whose settings pass the test, by default with their tautology copies."""
        configuration = self._configuration
        default = test(configuration.defaults)
        everywhere = configuration.overridden | configuration.shared
        return self.among(
            [graph for graph, own in everywhere.items() if test(own) != default], default, tautology_copies
        )

    def among(self, graphs: list[Term], negated: bool = False, tautology_copies: bool = True) -> ContextSet:
        """These contexts or, if `negated`, all others."""
        everything = EVERYWHERE if tautology_copies else ORIGINALS
        if not graphs:
            return everything if negated else NOWHERE
        shared = self._configuration.shared
        ids = [
            SharedContext.named(number) if graph in shared else number
            for graph, number in self._dictionary.find(graphs).items()
        ]
        listed = id_list(ids)
        if len(ids) > _LISTED:
            listed = f"(FROM {self._session.keep('scope', pa.table({'id': ids}))})"
        condition, members = f"{TautologyCopy.original_sql()} {'NOT IN' if negated else 'IN'} {listed}", set(ids)
        return everything & ContextSet.where(condition, lambda g: (TautologyCopy.original(g) in members) != negated)

    def imported(self, g: str) -> str:
        """The shared context that closes the imports of the context `g`, or NULL if it has none."""
        default, exceptions = self.shared_contexts
        if len(exceptions) > _LISTED:
            chosen = f"nullif(coalesce((SELECT max(shared) FROM {self._links} WHERE importer = {g}), {default}), 0)"
        else:
            cases = "".join(f" WHEN {graph} THEN {shared or 'NULL'}" for graph, shared in exceptions.items())
            chosen = f"CASE {g}{cases} ELSE {default or 'NULL'} END" if cases else str(default or "NULL")
        return f"if({TautologyCopy.is_none_sql(g)}, {chosen}, NULL)::BIGINT"

    @cached_property
    def shared_contexts(self) -> tuple[int, dict[int, int]]:
        """That of the defaults, and that of each context which differs. 0 stands for none."""
        configuration, ids = self._configuration, self._dictionary

        def shared(name: Term | None) -> int:
            return SharedContext.named(ids[name]) if name else 0

        default = configuration.defaults.shared_name if configuration.defaults.imports else None
        names = {graph: configuration.shared_by(graph) for graph in configuration.exceptional}
        return shared(default), {ids[graph]: shared(name) for graph, name in names.items() if name != default}

    @cached_property
    def _links(self) -> str:
        _, exceptions = self.shared_contexts
        return self._session.keep("links", pa.table({"importer": [*exceptions], "shared": [*exceptions.values()]}))

    @cached_property
    def without_tautologies(self) -> ContextSet:
        """The contexts that leave tautologies out."""
        return self.contexts(lambda settings: not settings.tautologies, tautology_copies=False)

    @cached_property
    def useless(self) -> str:
        """Conclusions that are as many as there are individuals, and that only a tautology copy can use."""
        universal = f"p IN {self.ids([RDF.type])} AND o IN {self.ids(vocabulary.UNIVERSAL_CLASSES)}"
        return f"({universal} AND {self.without_tautologies.sql})"

    @property
    def level(self) -> str:
        """The level of a derived quad. Rules read the samples of a blocked tree, and queries do not."""
        sampled = self._snapshot.meta.grafted
        samples = "".join(
            f" OR {place} IN (SELECT id FROM {self._snapshot.tables.samples})" for place in "so" if sampled
        )
        hidden = self._hidden
        if self._snapshot.is_upper:  # Its own classes are literals, and a class expression is no answer.
            typed = f"p IN {self.ids([RDF.type])} AND o & 3 ="
            hidden, samples = f"{hidden} OR {typed} {Kind.LITERAL}", f"{samples} OR {typed} {Kind.BLANK}"
        return (
            f"CASE WHEN {hidden} THEN {Level.HIDDEN} "
            f"WHEN s & 3 = {Kind.LITERAL} OR p & 3 <> {Kind.IRI}{samples} THEN {Level.GENERALIZED} "
            f"ELSE {Level.INFERRED} END::TINYINT"
        )

    @cached_property
    def levelling(self) -> Levelling:
        assert self.without_tautologies.contains
        groups = ([RDF.type], vocabulary.TYPING, vocabulary.UNIVERSAL_CLASSES, vocabulary.REFLEXIVE)
        numbers = map(self._numbers, (*groups, [OWL.Nothing], [RDFS.subClassOf]))
        return Levelling(self.without_tautologies.contains, self._snapshot.is_upper, *numbers)

    @cached_property
    def _hidden(self) -> str:
        ids = self.ids
        tautology = (
            f"s = o AND p IN {ids(vocabulary.REFLEXIVE)} "
            f"OR o IN {ids(vocabulary.UNIVERSAL_CLASSES)} AND p IN {ids(vocabulary.TYPING)} "
            f"OR s IN {ids([OWL.Nothing])} AND p IN {ids([RDFS.subClassOf])}"
        )
        return f"{TautologyCopy.is_one_sql()} OR ({tautology}) AND {self.without_tautologies.sql}"
