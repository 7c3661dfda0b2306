"""Runs a query on a snapshot."""

from collections.abc import Iterator
from contextlib import contextmanager

from quadchase.errors import LimitError
from quadchase.sparql.in_sql import decoding
from quadchase.sparql.in_sql.dataset import Graphs
from quadchase.sparql.in_sql.select import Selects
from quadchase.sparql.in_sql.templates import instantiate
from quadchase.sparql.options import Options
from quadchase.sparql.results import Result
from quadchase.sql import operators
from quadchase.sql.relation import SELF, Compilation, Relation, select_list
from quadchase.store.layout import Kind
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import QC, RDF, Term


def constants(request: object) -> list[Term]:
    nodes = list(a.walk(request))
    listed = [term for node in nodes if isinstance(node, a.Values) for row in node.rows for term in row if term]
    return [*(node for node in nodes if isinstance(node, str) and node[:1] in ("<", '"')), *listed]


@contextmanager
def compiling(snapshot: Snapshot, request: object) -> Iterator[Compilation]:
    c = Compilation(snapshot.dictionary)
    c.look_up([RDF.type, QC.origins, QC.shares, QC.leads, *constants(request)])
    try:
        yield c
    except RecursionError:
        raise LimitError("the request is nested too deeply", hint="split it into simpler ones") from None


def evaluate(snapshot: Snapshot, query: a.Query, options: Options, graphs_kept: bool = False) -> Result:
    """The result reads from the snapshot as it is consumed. With `graphs_kept`, DESCRIBE tells graphs apart."""
    with compiling(snapshot, (query.select, query.template, query.described, query.dataset, options.dataset)) as c:
        graphs = Graphs(c, snapshot, options, query.dataset)
        solutions = Selects(c, graphs, options.certain(query), options.once).query(query.select)
        if query.form == "ASK":
            return Result(
                "boolean", boolean=bool(snapshot.session.rows(c.statement(f"SELECT 1 FROM ({solutions.sql}) LIMIT 1")))
            )
        if query.form == "SELECT":
            return _table(snapshot, c, query, solutions)
        if query.form == "CONSTRUCT":
            sql = instantiate(c, query.template, solutions, f"c{c.nonce[:8]}_").sql
        else:
            sql = _description(c, graphs, query.described, solutions, graphs_kept)
        return Result("quads", batches=decoding.batches(snapshot, c.statement(sql), c.carried), prefixes=query.prefixes)


def _table(snapshot: Snapshot, c: Compilation, query: a.Query, solutions: Relation) -> Result:
    variables = [binding.variable for binding in query.select.projection]
    items = (
        select_list(c.name(var) if var in solutions.columns else "NULL::VARCHAR" for var in variables)
        if variables
        else "NULL::VARCHAR"
    )
    sql = c.statement(f"SELECT {items} FROM ({solutions.sql})")
    return Result(
        "table",
        tuple(var.name for var in variables),
        decoding.batches(snapshot, sql, c.carried),
        prefixes=query.prefixes,
    )


def _description(
    c: Compilation, graphs: Graphs, described: tuple[a.Node, ...], solutions: Relation, graphs_kept: bool
) -> str:
    """What each graph of the dataset says of the nodes, and of the blank nodes that this leads to."""
    subjects = [f"SELECT {c.id(node)}::BIGINT AS node" for node in described if not isinstance(node, a.Var)]
    solutions = c.share(solutions)
    for var in described:
        if isinstance(var, a.Var) and var in solutions.columns:
            known = operators.as_known_ids(c, solutions, var) if solutions.columns[var].text else solutions
            subjects.append(f"SELECT {c.name(var)} AS node FROM ({known.sql})")
    quads = f"({graphs.visible}) q"
    found = c.define(
        "description",
        f"FROM {quads} SEMI JOIN ({operators.union_all(subjects or ['SELECT NULL::BIGINT AS node'])}) "
        "ON s = node UNION "
        f"FROM {quads} SEMI JOIN (FROM {SELF} WHERE o & 3 IN ({Kind.BLANK}, {Kind.INVENTED})) d ON q.g = d.g "
        "AND q.s = d.o",
        "(g, s, p, o)",
    )
    return f"SELECT DISTINCT {'g' if graphs_kept else '0::BIGINT'}, s, p, o FROM {found} ORDER BY ALL"
