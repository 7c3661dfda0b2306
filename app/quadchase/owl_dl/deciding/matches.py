"""The matches of a disjunct in the upper bound, with the variables left open that the tableau can bind itself."""

from collections.abc import Collection
from typing import NamedTuple

from quadchase.owl_dl.deciding.bridge_unfolding import Disjunct
from quadchase.sql.relation import Compilation, Relation
from quadchase.store.layout import Kind
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.terms import OWL, RDF

NUMBER = a.Var("#number")


class Match(NamedTuple):
    """A match of a disjunct in the upper bound.

    `number` is that of its tuple. `inner` are the ids that the open variables take, without literals.
    """

    number: int
    ids: dict[a.Node, int]
    inner: list[int]


def grouped(
    snapshot: Snapshot, c: Compilation, disjunct: Disjunct, found: Relation, shown: Collection[a.Node], most: int
) -> list[Match]:
    """A variable is open if it stands for an individual or a value in a single owl-dl context, and for nothing more."""

    def column(node: a.Node) -> str:
        return c.name(node) if isinstance(node, a.Var) else str(c.id(node))

    bounded = Scopes(snapshot).contexts(lambda settings: settings.bounded).sql
    variables = a.variables_of(disjunct.quads)
    fixed = {*shown, *a.mentioned(disjunct.filters), *(node for quad in disjunct.quads for node in (quad.g, quad.p))}
    values, inner = [], ["NULL::BIGINT"]
    for var in variables:
        quads = [quad for quad in disjunct.quads if var in (quad.s, quad.o)]
        tests = ["false"] if var in fixed else [f"(SELECT {bounded} FROM (SELECT {column(quads[0].g)} AS g))"]
        for quad in quads:
            tests += [f"{column(quad.g)} = {column(quads[0].g)}", f"{column(quad.p)} <> {c.id(OWL.sameAs)}"]
            if quad.o == var:
                tests.append(f"{column(quad.p)} <> {c.id(RDF.type)}")
        is_open = " AND ".join(tests)
        values.append(f"if({is_open}, NULL, {c.name(var)})")
        if var not in fixed:
            inner.append(f"if({is_open}, {c.name(var)}, NULL)")
    spread = f"[{', '.join(values)}]::BIGINT[] AS ids, unnest([{', '.join(inner)}]) AS one"
    distinct = f"SELECT DISTINCT * FROM (SELECT {c.name(NUMBER)} AS number, {spread} FROM ({found.sql}))"
    others = f"list(one) FILTER (one & 3 <> {Kind.LITERAL})"
    rows = snapshot.session.rows(
        c.statement(f"SELECT number, ids, {others} FROM ({distinct}) GROUP BY ALL LIMIT {most}")
    )
    constants = {node: c.id(node) for quad in disjunct.quads for node in quad if isinstance(node, str)}
    return [
        Match(
            number,
            constants | {var: one for var, one in zip(variables, ids, strict=True) if one is not None},
            others or [],
        )
        for number, ids, others in rows
    ]
