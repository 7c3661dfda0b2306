"""What a DELETE or an INSERT changes, as queries for quads in ids."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace

from quadchase.sparql.in_sql.dataset import Graphs
from quadchase.sparql.in_sql.evaluation import compiling, constants
from quadchase.sparql.in_sql.select import Selects
from quadchase.sparql.in_sql.templates import instantiate
from quadchase.sparql.options import Options
from quadchase.store.snapshot import Snapshot
from quadchase.store.staging import encode
from quadchase.syntax import algebra as a

# Gives the snapshot in which a pattern has all its solutions, and the query and the options to find them with.
Matching = Callable[
    [Snapshot, a.Select, Options, a.Dataset | None], AbstractContextManager[tuple[Snapshot, a.Select, Options]]
]


def _data(snapshot: Snapshot, quads: tuple[a.Quad, ...], scope: str, intern: bool) -> str:
    labels = {var: f"_:{scope}{number}" for number, var in enumerate(a.variables_of(quads))}
    ground = [[labels[node] if isinstance(node, a.Var) else node for node in quad] for quad in quads]
    return encode(snapshot.session, snapshot.dictionary, ground, intern)


def changes(
    snapshot: Snapshot, operation: a.Modify, options: Options, scope: str, matching: Matching
) -> tuple[str | None, str | None]:
    """The quads to delete and those to insert, both fixed before either is applied."""
    templates = ((operation.delete, False), (operation.insert, True))
    if operation.where is None:
        delete, insert = (_data(snapshot, quads, scope, intern) if quads else None for quads, intern in templates)
        return delete, insert
    session = snapshot.session
    snapshot.dictionary.intern(node for quad in operation.insert for node in quad if isinstance(node, str))
    # Projected, so that no invented node is ever asserted.
    variables = [var for var in a.variables_of(operation.delete + operation.insert) if not var.blank]
    select = a.Select(operation.where, tuple(map(a.Binding, variables)))
    with compiling(snapshot, operation) as c:
        within = replace(options, default_graph=operation.with_graph or options.default_graph)
        with matching(snapshot, select, within, operation.dataset) as (source, select, options):
            graphs = Graphs(c, source, options, operation.dataset)
            c.look_up(constants(select))
            solutions = Selects(c, graphs, True, options.once).query(select)
            table, size = session.temporary("solutions", c.statement(solutions.sql))
        solutions = replace(solutions, sql=f"FROM {table}", rows=size)
        unknown = bool(c.carried)
        found: list[str | None] = []
        for template, intern in templates:
            if not (template and size):
                found.append(None)
                continue
            quads = instantiate(c, template, solutions, scope, text=unknown and intern)
            filled, _ = session.temporary("filled", c.statement(quads.sql))
            found.append(snapshot.dictionary.encoded(filled, intern) if quads.text else f"FROM {filled}")
    return found[0], found[1]
