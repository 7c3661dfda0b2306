"""Pauses or thins out Python's search for garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# New objects between two searches.
_SELDOM = 2_000_000


@contextmanager
def uncollected() -> Iterator[None]:
    """For work that builds very many live objects. Searching them would take up to half its time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextmanager
def seldom_collected() -> Iterator[None]:
    """For work that may last long, and so cannot do without. Python's default would take a third of its time."""
    threshold = gc.get_threshold()
    if not 0 < threshold[0] < _SELDOM:  # As when another thread is within such a scope.
        yield
        return
    gc.set_threshold(_SELDOM, *threshold[1:])
    try:
        yield
    finally:
        gc.set_threshold(*threshold)
