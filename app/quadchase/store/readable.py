"""The contexts that a role may read, as ids: for SQL all at once, and for the index one by one."""

from collections.abc import Callable

from quadchase.logic.rights import GraphSet
from quadchase.store.context_sets import EVERYWHERE, ContextSet
from quadchase.store.index.lexicon import Lexicon
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.terms import Term

# DuckDB parses a longer list faster as one text.
_LISTED = 50


def admitting(snapshot: Snapshot, lexicon: Lexicon, readable: GraphSet) -> Callable[[int], bool]:
    """A test for the ids of a committed version. No id changes its term, so each verdict is kept for good."""
    known = snapshot.memory.admitted.setdefault(readable, {})

    def admits(g: int) -> bool:
        verdict = known.get(g)
        if verdict is None:  # A name that the store lacks has a negative id.
            verdict = g >= 0 and known.setdefault(g, lexicon.text(g) in readable)
        return verdict

    return admits


class _Names(dict[int, Term]):
    """All contexts of one version, and perhaps some that are gone."""

    @classmethod
    def of(cls, snapshot: Snapshot) -> "_Names":
        if index := snapshot.counts:
            ids = [*index.graph_ids(), *index.state.created.tolist()]
        else:
            ids = snapshot.session.column(f"SELECT g FROM {snapshot.tables.quads} UNION SELECT g FROM graphs")
        configured = snapshot.dictionary.find(snapshot.configuration.overrides)
        return cls(snapshot.dictionary.texts([*ids, *configured.values()]))


def contexts(snapshot: Snapshot, readable: GraphSet) -> dict[int, Term]:
    """The ids and the names of the readable contexts."""
    names = snapshot.remembered(_Names, lambda: _Names.of(snapshot))
    return {g: name for g, name in names.items() if name in readable}


class _Conditions(dict[GraphSet, ContextSet]):
    """Those of one version."""


def context_set(snapshot: Snapshot, readable: GraphSet | None) -> ContextSet:
    """The readable contexts, or with None all."""
    if readable is None or readable.is_everything:
        return EVERYWHERE
    known = snapshot.remembered(_Conditions, _Conditions)
    if readable not in known:
        ids = contexts(snapshot, readable)
        listed = id_list(ids) if len(ids) <= _LISTED else f"(SELECT unnest('{list(ids)}'::BIGINT[]))"
        known[readable] = ContextSet.where(f"g IN {listed}", ids.__contains__)
    return known[readable]
