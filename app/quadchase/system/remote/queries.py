"""Answers a query, or prepares the WHERE of an update, that has a SERVICE."""

from dataclasses import replace

from quadchase.sparql.in_sql.changes import solutions_of
from quadchase.sparql.options import Options
from quadchase.sparql.results import Result
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.system.answering import Answering
from quadchase.system.remote.bindings import Place
from quadchase.system.remote.fetches import Fetches
from quadchase.system.remote.services import Federation

_HINTS = 3


def federation(
    answering: Answering, snapshot: Snapshot, fetches: Fetches, query: a.Query, options: Options
) -> Federation:
    is_certain = options.certain(query)
    answers = "chase" if not is_certain else "possible" if options.answers == "labelled" else options.answers
    own = replace(options, answers=answers)

    def local(select: a.Select) -> Result:
        return answering.query(snapshot, a.Query("SELECT", select, query.dataset), own).whole()

    return Federation(fetches, local, is_certain and snapshot.configuration.invents_nodes)


def answer(
    answering: Answering, snapshot: Snapshot, fetches: Fetches, query: a.Query, options: Options, graphs_kept: bool
) -> tuple[a.Query, Result]:
    """The query with the endpoints' answers in it, and its result."""
    remote = federation(answering, snapshot, fetches, query, options)
    # An upper bound cannot be made from a part of the rows.
    query = replace(query, select=remote.select(query.select, Place(monotone=options.answers != "possible")))
    result = answering.query(snapshot, query, options, graphs_kept)
    for gap in remote.gaps if not result.boolean else ():
        result = result.bounded_below(gap)
    result.hints += list(remote.hints)[:_HINTS]
    return query, result


def with_answers(
    answering: Answering, snapshot: Snapshot, fetches: Fetches, operation: a.Modify, options: Options
) -> tuple[a.Modify, list[str]]:
    """The operation with the endpoints' answers in its WHERE, and the hints."""
    query = a.Query("SELECT", solutions_of(operation), operation.dataset)
    within = replace(options, answers="certain", default_graph=operation.with_graph or options.default_graph)
    remote = federation(answering, snapshot, fetches, query, within)
    where = remote.select(query.select, Place(monotone=False)).where
    return replace(operation, where=where), list(remote.hints)[:_HINTS]
