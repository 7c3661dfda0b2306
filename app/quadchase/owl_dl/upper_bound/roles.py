"""Roles in SQL. A role is twice a property's id, plus one for its inverse."""

from collections.abc import Iterable

from quadchase.store import levels
from quadchase.store.session import id_list


def edges(table: str, roles: Iterable[int], condition: str = "true") -> str:
    """A query for g, x, role and y."""
    parts = [
        f"SELECT g, {x} AS x, 2 * p + {inverse} AS role, {y} AS y FROM {table} "
        f"WHERE p IN {id_list({role >> 1 for role in roles if role & 1 == inverse})} "
        f"AND {levels.NOT_SCRATCH} AND {condition}"
        for inverse, (x, y) in enumerate([("s", "o"), ("o", "s")])
    ]
    return f"({' UNION ALL '.join(parts)})"
