"""Finds proofs in a snapshot whose batches order its derivations, and makes such a one where the store is not."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

from quadchase.chase import clashes
from quadchase.chase.engines import Engine
from quadchase.chase.proofs import trees
from quadchase.chase.proofs.derivations import Key, Step
from quadchase.chase.proofs.trees import Proof
from quadchase.errors import NotFoundError, UnsupportedError
from quadchase.logic.rights import GraphSet, hides
from quadchase.store import levels
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.session import Deadline, id_list
from quadchase.store.snapshot import Snapshot
from quadchase.system import upgrades
from quadchase.system.cuts import Cuts
from quadchase.system.reading import Reader
from quadchase.system.transactions import Transactions
from quadchase.terms import INVENTED_PREFIX, Term, short

Quad = tuple[Term, Term, Term, Term]


@contextmanager
def _ordered(transactions: Transactions, deadline: Deadline) -> Iterator[Snapshot]:
    """The owlrl engine's batches order nothing, so its work is redone."""
    if Engine(transactions.engine).orders_derivations:
        with transactions.reading(deadline) as snapshot:
            snapshot.require_closure()
            yield snapshot
    else:
        with transactions.writing(deadline, dry_run=True, engine=Engine.DUCKDB) as transaction:
            transaction.settle()
            yield transaction.snapshot


@contextmanager
def _stored(snapshot: Snapshot) -> Iterator[Snapshot]:
    # An earlier release's store lacks some terms of today's rules, and a reader must not write them to it.
    is_earlier = snapshot.meta.closed_by != upgrades.closed_by(Engine.DUCKDB)
    # The step of a query rule may compute terms that the store lacks.
    may_add = is_earlier or (snapshot.configuration.query_rules and not isinstance(snapshot, IndexSnapshot))
    with snapshot.extended() if may_add else nullcontext(snapshot) as source:
        yield source


def _without_grafts(snapshot: Snapshot, key: Key) -> Proof | None:
    """A proof from the stored facts, unless it meets a sample of a blocked tree or what was copied from one."""
    with _stored(snapshot) as source:
        try:
            proof = trees.explain(source, key, _by_query_rule)
        except UnsupportedError:
            return None
    pending, labels = [proof], set[str]()
    while pending:
        step = pending.pop()
        pending += step.premises
        labels.update(word for word in (step.quad or "").split() if word.startswith(INVENTED_PREFIX))
    ids = id_list(snapshot.dictionary.find(labels).values())
    return None if snapshot.holds(f"FROM {snapshot.tables.samples} WHERE id IN {ids}") else proof


@contextmanager
def _derived(transactions: Transactions, snapshot: Snapshot, found: Callable[[Snapshot], object]) -> Iterator[Snapshot]:
    """What a blocked tree copied from a sample has no derivation, so the plain chase runs until it finds one."""
    if not (first := snapshot.meta.grafted):
        with _stored(snapshot) as source:
            yield source
        return
    with snapshot.extended(quads=f"{levels.IS_GIVEN} OR stamp < {first}", clashes="false") as plain:
        if snapshot.configuration.query_rules and not found(plain):
            raise UnsupportedError(
                "where the chase is endless and a rule runs as a query, only the first steps of the chase have proofs"
            )
        transactions.answering.chase(plain, Engine.DUCKDB).run_until(lambda: bool(found(plain)))
        yield plain


def _by_query_rule(snapshot: Snapshot, key: Key, age: int) -> Step:
    if isinstance(snapshot, IndexSnapshot):
        raise NeedsSqlError("a query rule has concluded the fact")
    from quadchase.query_rules.witness import step_to  # Other stores start faster without it.

    if step := step_to(snapshot, key, age):
        return step
    raise UnsupportedError("no rule was found that concludes a quad of this proof from the stored part of the chase")


def explain(transactions: Transactions, deadline: Deadline, quad: Quad, readable: GraphSet | None) -> Proof:
    """The quad is given as graph, subject, predicate and object."""
    if hides(readable, quad[0]):
        raise trees.absent(quad)

    def prove(snapshot: Snapshot) -> Proof:
        snapshot.require_closure()
        if snapshot.configuration.bounded and not trees.locate(snapshot, quad):
            from quadchase.owl_dl.explaining.explanation import Explainer  # Other stores start faster without it.

            budget = transactions.answering.budget
            return Explainer(snapshot, budget, partial(by_rules, snapshot), readable).explain(quad)
        return by_rules(snapshot, quad)

    def by_rules(snapshot: Snapshot, quad: Quad) -> Proof:
        key = trees.require(snapshot, quad)
        if snapshot.meta.grafted and (proof := _without_grafts(snapshot, key)):
            return proof
        with _derived(transactions, snapshot, lambda plain: trees.locate(plain, quad)) as source:
            return trees.explain(source, key, _by_query_rule)

    if Engine(transactions.engine).orders_derivations:
        with Reader(transactions, deadline) as reader:
            return reader.do(prove, ("proof", quad))
    with _ordered(transactions, deadline) as snapshot:
        return prove(snapshot)


def explain_clashes(
    transactions: Transactions, deadline: Deadline, graph: Term, number: int | None, readable: GraphSet | None
) -> list[Proof]:
    """`number` counts from 0, in the order in which the context lists its clashes. None asks for all of those."""
    with _ordered(transactions, deadline) as snapshot:
        ids = () if hides(readable, graph) else snapshot.dictionary.find([graph]).values()
        listed = clashes.witnesses(snapshot, ids)
        if not 0 <= (number or 0) < len(listed):
            which = f" number {number}" if listed else ""
            cuts = Cuts.of(snapshot, readable)
            hint = f"one may lie beyond the stored part: {cuts.reason}" if cuts.may_hide_a_clash(graph) else None
            raise NotFoundError(f"{short(graph)} has no clash{which}", hint=hint)
        wanted = listed if number is None else [listed[number]]
        with _derived(transactions, snapshot, lambda plain: all(clashes.like(plain, one) for one in wanted)) as source:
            found = (one if source is snapshot else clashes.like(source, one) or one for one in wanted)
            return [trees.explain_clash(source, witness, _by_query_rule) for witness in found]
