"""Tells whether a query has left out solutions because they bind invented nodes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from quadchase.sparql.certainty import named_variables
from quadchase.store import levels
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import Kind
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.system.hints.presence import Presence
from quadchase.terms import INVENTED_PREFIX, QC, RDF, Term

# A query that stops early is not run to its end for a hint.
_SOLUTIONS_LOOKED_AT = 10_000


def may_be_left_out(snapshot: Snapshot) -> bool:
    """For a snapshot that has just answered the query."""
    if isinstance(snapshot, IndexSnapshot):
        return snapshot.has_left_out_nodes
    return snapshot.configuration.invents_nodes


class _Places(NamedTuple):
    """Where invented nodes stand: the properties that have one as subject or as object, and the classes of any."""

    subjects: set[Term]
    objects: set[Term]
    classes: set[Term]

    @classmethod
    def of(cls, snapshot: Snapshot) -> "_Places":
        def terms(column: str, node: str, condition: str = "true") -> set[Term]:
            facts = f"FROM quads WHERE {node} & 3 = {Kind.INVENTED} AND {levels.NOT_SCRATCH} AND {condition}"
            ids = snapshot.session.column(f"SELECT DISTINCT {column} {facts}")
            return set(snapshot.dictionary.texts(ids).values())

        typing = id_list(snapshot.dictionary.find([RDF.type]).values())
        return cls(terms("p", "s"), terms("p", "o"), terms("o", "s", f"p IN {typing}"))

    def within(self, triple: a.Triple) -> Iterator[a.Node]:
        """Those ends of a pattern that may match one."""
        s, p, o = triple
        if not isinstance(p, str):
            yield from (s, o) if self.subjects or self.objects else ()
            return
        if o in self.classes if p == RDF.type and isinstance(o, str) else p in self.subjects:
            yield s
        if p in self.objects:
            yield o


def _suspects(presence: Presence, select: a.Select) -> list[a.Var]:
    """The variables that might have bound an invented node. For SQL, few enough to spare most queries a second run."""
    named, snapshot = named_variables(select), presence.snapshot
    variables = [variable for variable in a.in_scope(select.where) if variable in named]
    if isinstance(snapshot, IndexSnapshot):
        return variables
    places = presence.kept(_Places, lambda: _Places.of(snapshot))
    found = {node for triple in a.walk(select.where) if isinstance(triple, a.Triple) for node in places.within(triple)}
    return [variable for variable in variables if variable in found]


def _bound_to_nodes(presence: Presence, query: a.Query, select: a.Select) -> list[a.Var]:
    if not (variables := _suspects(presence, select)):
        return []
    projection = tuple(map(a.Binding, variables))
    where: a.Pattern = a.Join((select.where, select.values)) if select.values else select.where
    if select.limit is not None and not select.order and select.group is None:
        where = a.Select(where, projection, limit=_SOLUTIONS_LOOKED_AT)
    tests = tuple(a.Call(QC.isInvented, (variable,)) for variable in variables)
    probe = a.Select(a.Filter(where, a.Call("||", tests) if len(tests) > 1 else tests[0]), projection, limit=1)
    return [
        variable
        for row in presence.run(replace(query, form="SELECT", select=probe)).whole().texts()
        for variable, term in zip(variables, row, strict=True)
        if term and term.startswith(INVENTED_PREFIX)
    ]


def left_out(presence: Presence, query: a.Query) -> list[a.Var]:
    """The variables that an invented node binds in one solution that was left out, if any was."""
    with suppress(NeedsSqlError):
        for select in a.walk(query.select, stop=(a.Graph, a.Exists)):
            if isinstance(select, a.Select) and (variables := _bound_to_nodes(presence, query, select)):
                return variables
    return []
