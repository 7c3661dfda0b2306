"""The steps of the chase, and their order.

An earlier step goes first whenever it has anything to read. So the schema closes before the data, and nodes are
invented only when all else is at rest.
"""

from collections.abc import Callable
from dataclasses import replace

from quadchase.chase.engines import Engine
from quadchase.chase.fixpoint import Chase, Step
from quadchase.chase.literal_values import value_facts
from quadchase.chase.news import News
from quadchase.chase.on_index.retraction import Lost
from quadchase.chase.program import Stage
from quadchase.chase.retraction import Retraction
from quadchase.chase.shortcuts.same_as import Folding, may_fold
from quadchase.chase.shortcuts.transitivity import Doubling
from quadchase.sql.scans import Facts
from quadchase.store.layout import ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import QC


def _import(chase: Chase, news: News) -> None:
    """First, so that the shared contexts are closed in the same rounds as all others."""
    chase.fire_new(Stage.IMPORTS, news)


def _fold(chase: Chase, news: News, lost: Facts | None = None) -> None:
    draft = chase.on_index.draft
    if lost or not draft or news.records is None or may_fold(draft, chase.snapshot.dictionary, news.records):
        Folding(chase.snapshot, chase.writer).fold(news.delta, chase.program.scopes, lost)
        chase.read(_fold)  # What it has added leaves it nothing to do.


def _close_paths(chase: Chase, news: News) -> None:
    is_done = chase.on_index.close_paths(news)
    if is_done is None:
        program = chase.program
        variants = program.stage(Stage.PATHS, chase.writer.statistics)
        clauses = {clause: edges for clause in variants if (edges := program.edges_of(clause))}
        is_done = Doubling(chase.snapshot.session, chase.matcher, chase.writer).close(
            clauses, news.delta, program.scopes
        )
    if is_done:
        chase.read(_close_paths)


def _close_schema(chase: Chase, news: News) -> None:
    chase.fire_new(Stage.SCHEMA, news)


def _close_data(chase: Chase, news: News) -> None:
    chase.fire_new(Stage.DATA, news)


def _compare_literals(chase: Chase, news: News) -> None:
    compared = chase.snapshot.dictionary[QC.compared]
    if news.records is None or any(record.p == compared for record in news.records):
        chase.writer.derive(value_facts(chase.snapshot, news.delta), chase.program.scopes)


def _call_library(chase: Chase, news: News) -> None:
    from quadchase.chase.owlrl_engine import close_contexts  # rdflib is slow to import.

    chase.writer.derive(close_contexts(chase.snapshot, news.delta), chase.program.scopes)


def _invent(chase: Chase, news: News) -> None:
    newcomers, chase.newcomers = chase.newcomers, set()
    chase.fire_new(Stage.INVENTING, news, {clause for clause in newcomers if not chase.is_held(clause)})


_RULES: tuple[Step, ...] = (_close_paths, _close_schema, _close_data, _compare_literals)
IN_SQL: tuple[Step, ...] = (_import, _fold, *_RULES, _invent)
# The library stores every fact of every name, so nothing is folded.
WITH_LIBRARY: tuple[Step, ...] = (_import, *_RULES, _call_library, _invent)


def new_chase(snapshot: Snapshot, engine: Engine, max_derived: int, report: Callable[[int], None]) -> Chase:
    """A chase with the engine's own schedule."""
    return Chase(snapshot, engine, WITH_LIBRARY if engine.uses_library else IN_SQL, max_derived, report)


def rederive(chase: Chase, retraction: Retraction) -> None:
    """Bring back what a retraction took although it has another support."""
    clauses = [clause for clause in chase.program.deriving(chase.writer.statistics) if not chase.is_held(clause)]
    chase.fire(retraction.supports(clauses))
    _refold(chase, retraction.lost)


def rederive_on_index(chase: Chase, lost: Lost) -> bool:
    """Like `rederive`. False if SQL has to do it, as where a class of equal names must be folded anew."""
    leads = chase.snapshot.dictionary[QC.leads]
    return all(record.p != leads for record in lost.records) and chase.on_index.rederive(lost)


def _refold(chase: Chase, lost: Facts) -> None:
    """A name that is no longer an alias gets the facts that it was spared."""
    leads = chase.snapshot.dictionary[QC.leads]
    if leads not in lost.statistics.predicates(ScratchGraph.WORK):
        return
    _fold(chase, chase.read(_fold), lost)
    facts, matches = chase.writer.facts, {}
    for clause in chase.program.groups.equating:
        was_alias = replace(clause.head[0], s=Var("#old"), p=leads)
        matches[clause] = list(chase.matcher.every(clause, facts, [(was_alias, lost)]))
    chase.fire(matches)
