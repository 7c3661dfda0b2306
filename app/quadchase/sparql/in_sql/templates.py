"""Quad templates, filled in for each solution: CONSTRUCT, DELETE and INSERT."""

from typing import NamedTuple

from quadchase.sql import operators
from quadchase.sql.relation import Column, Compilation, Relation
from quadchase.store.layout import Kind, kind_sql
from quadchase.store.session import quote
from quadchase.syntax import algebra as a


class Quads(NamedTuple):
    """A query for distinct g, s, p and o, as ids or, with `text`, as terms."""

    sql: str
    text: bool


def instantiate(
    c: Compilation, template: tuple[a.Quad, ...], solutions: Relation, scope: str, text: bool = False
) -> Quads:
    """Quads with an unbound variable, or with a term where RDF allows none, are left out.

    `scope` starts the label of each blank node.
    """
    template = tuple(quad for quad in template if all(var.blank or var in solutions.columns for var in quad.variables))
    if not template:
        return Quads(f"SELECT {', '.join(f'0::BIGINT AS {place}' for place in 'gspo')} WHERE false", False)
    blanks = [var for var in a.variables_of(template) if var.blank]
    variables = [var for var in a.variables_of(template) if not var.blank]
    text = text or bool(blanks) or any(solutions.columns[var].text for var in variables)
    solutions = operators.project(c, solutions, variables, distinct=not blanks)
    if text:
        solutions = operators.as_text(c, solutions, variables)
    row = c.fresh("row")
    if blanks:
        solutions = operators.attach(c, solutions, row, "row_number() OVER ()", Column())

    def term(node: a.Node) -> str:
        if not isinstance(node, a.Var):
            return quote(node) if text else f"{c.carry(node)}::BIGINT"
        return f"'_:{scope}{blanks.index(node)}_' || {c.name(row)}" if node.blank else c.name(node)

    def kind(column: str) -> str:
        return kind_sql(column) if text else f"{column} & 3"

    items = ", ".join(
        f"unnest([{', '.join(map(term, nodes))}]) AS {place}"
        for place, nodes in zip("gspo", zip(*template, strict=True), strict=True)
    )
    bound = " AND ".join(f"{place} IS NOT NULL" for place in "gspo")
    legal = f"{kind('s')} <> {Kind.LITERAL} AND {kind('p')} = {Kind.IRI} AND {kind('g')} IN ({Kind.IRI}, {Kind.BLANK})"
    return Quads(f"SELECT DISTINCT * FROM (SELECT {items} FROM ({solutions.sql})) WHERE {bound} AND {legal}", text)
