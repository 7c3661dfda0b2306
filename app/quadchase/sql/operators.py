"""Relational operators that need no expression: projection, union, and changes of representation."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from quadchase.sql.relation import Column, Compilation, Relation, select_list
from quadchase.store.layout import Kind
from quadchase.syntax.algebra import Node, Var


def project(c: Compilation, relation: Relation, keep: Collection[Var], distinct: bool = False) -> Relation:
    columns = {var: column for var, column in relation.columns.items() if var in keep}
    if not distinct and len(columns) == len(relation.columns):
        return relation
    rows = min(relation.rows, combinations(relation, columns)) if distinct else relation.rows
    items = select_list(map(c.name, columns))
    if distinct and not columns:
        return Relation(f"SELECT {items} FROM ({relation.sql}) LIMIT 1", {}, 1)
    select = "SELECT DISTINCT" if distinct else "SELECT"
    return Relation(f"{select} {items} FROM ({relation.sql})", columns, rows)


def one_witness(c: Compilation, relation: Relation, witnesses: Collection[Var]) -> Relation:
    """Solutions that differ only in the invented nodes of these variables count once. Other duplicates stay."""
    if not witnesses:
        return relation
    names = {var: c.name(var) for var in relation.columns}
    numbered = f"SELECT *, row_number() OVER (PARTITION BY {', '.join(names.values())}) AS copy FROM ({relation.sql})"
    items = [
        f"if({name} & 3 = {Kind.INVENTED}, {Kind.INVENTED}, {name}) AS {name}" if var in witnesses else name
        for var, name in names.items()
    ]
    kept = {var: column for var, column in relation.columns.items() if var not in witnesses}
    blurred = f"SELECT DISTINCT {', '.join(items)}, copy FROM ({numbered})"
    return Relation(f"SELECT {select_list(map(c.name, kept))} FROM ({blurred})", kept, relation.rows)


def without(c: Compilation, relation: Relation, variable: Var) -> Relation:
    return project(c, relation, [var for var in relation.columns if var != variable])


def combinations(relation: Relation, variables: Iterable[Var]) -> float:
    """About how many distinct tuples these variables take."""
    product = 1.0
    for var in variables:
        product = min(product * relation.columns[var].distinct, relation.rows)
    return max(product, 1.0)


def where(relation: Relation, conditions: list[str]) -> Relation:
    if not conditions:
        return relation
    return replace(relation, sql=f"FROM ({relation.sql}) WHERE {' AND '.join(conditions)}")


def empty(c: Compilation, variables: Iterable[Var]) -> Relation:
    columns = dict.fromkeys(variables, Column(1))
    items = select_list(f"NULL::BIGINT AS {c.name(var)}" for var in columns)
    return Relation(f"SELECT {items} WHERE false", columns, 0)


def attach(c: Compilation, relation: Relation, variable: Var, sql: str, column: Column) -> Relation:
    items = select_list([*map(c.name, relation.columns), f"{sql} AS {c.name(variable)}"])
    return Relation(f"SELECT {items} FROM ({relation.sql})", relation.columns | {variable: column}, relation.rows)


def numbered(c: Compilation, relation: Relation) -> tuple[Relation, Var]:
    """The solutions, each with a number that stays the same however often they are read."""
    key = c.fresh("row")
    return c.share(attach(c, relation, key, "row_number() OVER ()", Column(literals=False))), key


def with_text(c: Compilation, sql: str, rows: float, id_column: str, text_column: str) -> str:
    """The query with one more column, for the term behind an id."""
    # DuckDB builds its hash table from the right side, so the smaller goes there.
    tables = f"{c.terms} t RIGHT JOIN ({sql}) r" if rows < c.dictionary.size else f"({sql}) r LEFT JOIN {c.terms} t"
    return f"SELECT r.*, t.text AS {text_column} FROM {tables} ON t.id = r.{id_column}"


def as_text(c: Compilation, relation: Relation, variables: Iterable[Var]) -> Relation:
    for var in variables:
        column = relation.columns.get(var)
        if column and not column.text:
            name = c.name(var)
            decoded = with_text(c, relation.sql, relation.rows, name, "decoded")
            sql = f"SELECT * EXCLUDE (decoded) REPLACE (decoded AS {name}) FROM ({decoded})"
            relation = Relation(sql, relation.columns | {var: replace(column, text=True)}, relation.rows)
    return relation


def as_known_ids(c: Compilation, relation: Relation, variable: Var) -> Relation:
    """Turn a column of texts into ids, dropping the solutions whose term is not known."""
    name = c.name(variable)
    sql = f"SELECT r.* REPLACE (t.id AS {name}) FROM {c.terms} t JOIN ({relation.sql}) r ON t.text = r.{name}"
    return Relation(sql, relation.columns | {variable: replace(relation.columns[variable], text=False)}, relation.rows)


def union(c: Compilation, parts: list[Relation]) -> Relation:
    if len(parts) == 1:
        return parts[0]
    variables = list(dict.fromkeys(var for part in parts for var in part.columns))
    columns = {}
    for var in variables:
        present = [part.columns[var] for part in parts if var in part.columns]
        columns[var] = Column(
            sum(column.distinct for column in present),
            any(column.text for column in present),
            not all(part.binds(var) for part in parts),
            any(column.literals for column in present),
        )
    selects = []
    for part in parts:
        source = as_text(c, part, [var for var in variables if columns[var].text]).sql
        items = [
            c.name(var)
            if var in part.columns
            else f"NULL::{'VARCHAR' if columns[var].text else 'BIGINT'} AS {c.name(var)}"
            for var in variables
        ]
        selects.append(f"SELECT {select_list(items)} FROM ({source})")
    return Relation(union_all(selects), columns, sum(part.rows for part in parts))


def union_all(selects: list[str]) -> str:
    """As a balanced tree, since DuckDB limits the depth of a statement."""
    if len(selects) <= 8:
        return " UNION ALL ".join(f"({select})" for select in selects) if len(selects) > 1 else selects[0]
    half = len(selects) // 2
    return f"({union_all(selects[:half])}) UNION ALL ({union_all(selects[half:])})"


def bind(c: Compilation, relation: Relation, variable: Var, node: Node) -> Relation:
    """Let a variable or a constant take the place of a column of ids that is always bound."""
    if isinstance(node, Var) and node not in relation.columns:
        relation = attach(c, relation, node, c.name(variable), relation.columns[variable])
    elif isinstance(node, Var):
        if relation.columns[node].text:
            relation = as_text(c, relation, [variable])
        name = c.name(node)
        sql = (
            f"SELECT * REPLACE ({c.name(variable)} AS {name}) FROM ({relation.sql}) "
            f"WHERE coalesce({name} = {c.name(variable)}, true)"
        )
        relation = Relation(sql, relation.columns | {node: relation.columns[variable]}, relation.rows)
    else:
        relation = where(relation, [f"{c.name(variable)} = {c.id(node)}"])
    return without(c, relation, variable)
