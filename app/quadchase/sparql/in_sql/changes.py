"""What a DELETE or an INSERT with a WHERE changes, as queries for quads in ids."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace

from quadchase.sparql.in_sql.dataset import Graphs
from quadchase.sparql.in_sql.evaluation import compiling, constants
from quadchase.sparql.in_sql.select import Selects
from quadchase.sparql.in_sql.templates import instantiate
from quadchase.sparql.options import Options
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a

# Gives the snapshot in which a pattern has all its solutions, and the query and the options to find them with.
Matching = Callable[
    [Snapshot, a.Select, Options, a.Dataset | None], AbstractContextManager[tuple[Snapshot, a.Select, Options]]
]
# Takes the names of some graphs, and may refuse.
Touching = Callable[..., None]


def solutions_of(operation: a.Modify) -> a.Select:
    """Projected, so that no invented node is ever asserted."""
    assert operation.where is not None
    variables = [var for var in a.variables_of(operation.delete + operation.insert) if not var.blank]
    return a.Select(operation.where, tuple(map(a.Binding, variables)))


def changes(
    snapshot: Snapshot, operation: a.Modify, options: Options, scope: str, matching: Matching, touching: Touching | None
) -> tuple[str | None, str | None]:
    """The quads to delete and those to insert, both fixed before either is applied."""
    templates = ((operation.delete, False), (operation.insert, True))
    session = snapshot.session
    snapshot.dictionary.intern(node for quad in operation.insert for node in quad if isinstance(node, str))
    select = solutions_of(operation)
    within = replace(options, default_graph=operation.with_graph or options.default_graph)
    filled: list[tuple[str, bool] | None] = []
    with (
        matching(snapshot, select, within, operation.dataset) as (source, select, options),
        compiling(source, operation) as c,
    ):
        graphs = Graphs(c, source, options, operation.dataset)
        c.look_up(constants(select))
        solutions = Selects(c, graphs, True, options.once).query(select)
        table, size = session.temporary("solutions", c.statement(solutions.sql))
        solutions = replace(solutions, sql=f"FROM {table}", rows=size)
        unknown = bool(c.carried)
        for template, intern in templates:
            if template and size:
                quads = instantiate(c, template, solutions, scope, text=unknown and intern)
                table, _ = session.temporary("filled", c.statement(quads.sql))
                filled.append((table, quads.text))
                if touching and not intern:
                    touched = session.column(f"SELECT DISTINCT g FROM {table}")
                    names = {} if quads.text else c.carried | source.dictionary.texts(touched)
                    touching(*(names.get(g, g) for g in touched))
            else:
                filled.append(None)

    def in_ids(quads: tuple[str, bool] | None, intern: bool) -> str | None:
        if quads is None:
            return None
        table, is_text = quads
        return snapshot.dictionary.encoded(table, intern) if is_text else f"FROM {table}"

    return in_ids(filled[0], intern=False), in_ids(filled[1], intern=True)
