"""Warnings of what a write has left open: the doubts of owl-dl, and the loops that it has cut."""

from collections.abc import Collection, Iterator

from quadchase.logic.rights import GraphSet, hides
from quadchase.owl_dl.deciding import verdicts
from quadchase.store.snapshot import Snapshot
from quadchase.system.cuts import Cuts
from quadchase.terms import Term


def of_doubts(snapshot: Snapshot, graphs: Collection[Term] | None, readable: GraphSet | None) -> list[str]:
    """In these contexts, or with None in all."""
    found = verdicts.read(snapshot).items()
    return verdicts.warnings({g: one for g, one in found if (graphs is None or g in graphs) and not hides(readable, g)})


def of_cuts(snapshot: Snapshot, before: Collection[str], readable: GraphSet | None) -> Iterator[str]:
    """For the rules that are cut now, but for those whose keys were cut `before`."""
    configuration = snapshot.configuration
    for key in dict(snapshot.unfinished).keys() - set(before):
        if readable is None or Cuts.of(snapshot, readable).feeds(None):
            place = "a rule" if readable else configuration.place_of(key)
            yield f"{place} is cut at depth {configuration.cut_depth}, so answers about what it feeds are lower bounds"


def of_hidden_clashes(snapshot: Snapshot, readable: GraphSet | None) -> Iterator[str]:
    if snapshot.unfinished and Cuts.of(snapshot, readable).may_hide_a_clash(None):
        yield "a clash may lie beyond the cut, so consistency is undecided"
