"""The steps of the chase, and their order.

An earlier step goes first whenever it has anything to read. So the schema closes before the data, and nodes are
invented only when all else is at rest.
"""

from collections.abc import Callable
from dataclasses import replace

from quadchase.chase.clauses import Clause, Delta
from quadchase.chase.engines import Engine
from quadchase.chase.fixpoint import Chase, Step
from quadchase.chase.literal_values import value_facts
from quadchase.chase.retraction import Retraction
from quadchase.chase.shortcuts.same_as import Folding
from quadchase.chase.shortcuts.transitivity import Doubling
from quadchase.sql.scans import Facts
from quadchase.store.layout import ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import QC


def _apply(chase: Chase, clauses: list[Clause], delta: Delta) -> None:
    """Fire all but the transitive clauses, which `_close_paths` has."""
    variants = chase.program.variants(clauses, chase.writer.statistics)
    chase.fire(chase.fresh([clause for clause in variants if not chase.edges_of(clause)], delta))


def _import(chase: Chase, delta: Delta) -> None:
    """First, so that the shared contexts are closed in the same rounds as all others."""
    _apply(chase, chase.program.groups.imports, delta)


def _fold(chase: Chase, delta: Delta, lost: Facts | None = None) -> None:
    Folding(chase.snapshot, chase.writer).fold(delta, chase.program.scopes, lost)
    chase.read(_fold)  # What it has added leaves it nothing to do.


def _close_paths(chase: Chase, delta: Delta) -> None:
    program = chase.program
    candidates = [clause for clause in (*program.groups.schema, *program.groups.data) if chase.edges_of(clause)]
    variants = program.variants(candidates, chase.writer.statistics)
    clauses = {clause: edges for clause in variants if (edges := chase.edges_of(clause))}
    if Doubling(chase.snapshot.session, chase.matcher, chase.writer).close(clauses, delta, program.scopes):
        chase.read(_close_paths)


def _close_schema(chase: Chase, delta: Delta) -> None:
    _apply(chase, chase.program.groups.schema, delta)


def _close_data(chase: Chase, delta: Delta) -> None:
    _apply(chase, [*chase.program.groups.data, *chase.program.copying_clauses(chase.writer.statistics)], delta)


def _compare_literals(chase: Chase, delta: Delta) -> None:
    chase.writer.derive(value_facts(chase.snapshot, delta), chase.program.scopes)


def _call_library(chase: Chase, delta: Delta) -> None:
    from quadchase.chase.owlrl_engine import close_contexts  # rdflib is slow to import.

    chase.writer.derive(close_contexts(chase.snapshot, delta), chase.program.scopes)


def _invent(chase: Chase, delta: Delta) -> None:
    inventing, newcomers = chase.program.groups.inventing, chase.newcomers
    chase.newcomers = set()
    if chase.fires_every_trigger:
        chase.fire(
            chase.everywhere([clause for clause in inventing if clause in newcomers])
            | chase.fresh([clause for clause in inventing if clause not in newcomers], delta)
        )


_RULES: tuple[Step, ...] = (_close_paths, _close_schema, _close_data, _compare_literals)
IN_SQL: tuple[Step, ...] = (_import, _fold, *_RULES, _invent)
# The library stores every fact of every name, so nothing is folded.
WITH_LIBRARY: tuple[Step, ...] = (_import, *_RULES, _call_library, _invent)


def new_chase(snapshot: Snapshot, engine: Engine, max_derived: int, report: Callable[[int], None]) -> Chase:
    """A chase with the engine's own schedule."""
    return Chase(snapshot, engine, WITH_LIBRARY if engine.uses_library else IN_SQL, max_derived, report)


def rederive(chase: Chase, retraction: Retraction) -> None:
    """Bring back what a retraction took although it has another support."""
    chase.fire(retraction.supports(chase.program.deriving(chase.writer.statistics)))
    _refold(chase, retraction.lost)


def _refold(chase: Chase, lost: Facts) -> None:
    """A name that is no longer an alias gets the facts that it was spared."""
    leads = chase.snapshot.dictionary[QC.leads]
    if leads not in lost.statistics.predicates(ScratchGraph.WORK):
        return
    _fold(chase, chase.read(_fold), lost)
    facts, matches = Facts(chase.writer.statistics), {}
    for clause in chase.program.groups.equating:
        was_alias = replace(clause.head[0], s=Var("#old"), p=leads)
        matches[clause] = list(chase.matcher.every(clause, facts, [(was_alias, lost)]))
    chase.fire(matches)
