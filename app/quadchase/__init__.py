"""A SPARQL endpoint that reasons in each named graph on its own. docs/python.md describes these names."""

import gc as _gc

# Importing makes many objects and no garbage, so a search for it would only slow the start.
_was_collecting = _gc.isenabled()
_gc.disable()
try:
    from quadchase.chase.clashes import Clash
    from quadchase.chase.proofs.trees import Proof
    from quadchase.errors import QuadchaseError
    from quadchase.sparql.results import Result
    from quadchase.system.quadsystem import QuadSystem
    from quadchase.system.reports import Context, Status, WriteReport
finally:
    if not _gc.get_freeze_count():  # This moves them to the oldest generation, without the search that is now due.
        _gc.freeze()
        _gc.unfreeze()
    if _was_collecting:
        _gc.enable()

__all__ = ["Clash", "Context", "Proof", "QuadSystem", "QuadchaseError", "Result", "Status", "WriteReport"]
