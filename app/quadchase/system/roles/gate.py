"""Closes the methods of a class to roles, so that a new method, and a route that calls it, cannot forget them."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from quadchase.errors import ForbiddenError

C = TypeVar("C", bound=type)
F = TypeVar("F", bound=Callable[..., Any])
_OPEN = "is_for_roles"


def for_roles(method: F) -> F:
    """Marks a method that heeds `self.role`."""
    setattr(method, _OPEN, True)
    return method


def _closed(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def call(self: Any, *arguments: Any, **named: Any) -> Any:
        if self.role is not None:
            raise ForbiddenError(
                f"only the administrator may do this, and not the role {self.role.name!r}",
                hint="rules, settings, prefixes, backups and metrics need the token of --token",
            )
        return method(self, *arguments, **named)

    return call


def gated(cls: C) -> C:
    """Each public method and property that is not marked `for_roles` refuses an instance that has a `role`."""
    for name, member in list(vars(cls).items()):
        method = member.fget if isinstance(member, property) else member
        is_method = callable(method) and not isinstance(method, staticmethod)
        if is_method and not name.startswith("_") and not getattr(method, _OPEN, False):
            assert method
            setattr(cls, name, property(_closed(method)) if isinstance(member, property) else _closed(method))
    return cls
