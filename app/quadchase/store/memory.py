"""What the sessions of one open store share."""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

from quadchase.errors import QuadchaseError
from quadchase.logic.configuration import Configuration
from quadchase.logic.rights import GraphSet
from quadchase.store.meta import Meta
from quadchase.store.statistics import Statistics
from quadchase.terms import Term


@dataclass
class Memory:
    """What sessions share, each entry under the version of the store that it is true of."""

    terms: dict[int, dict[Term, int]] = field(default_factory=dict)  # Under the version of the last sweep.
    configurations: dict[int, Configuration] = field(default_factory=dict)
    statistics: dict[int, Statistics] = field(default_factory=dict)
    findings: dict[type, tuple[int, Any]] = field(default_factory=dict)
    # What the write that made a version has left for the next one.
    handed_on: tuple[int, dict[type, Any]] = (-1, {})
    # A version whose closure is an earlier release's, and why no new one could be made.
    outdated: tuple[int, QuadchaseError] | None = None
    # For the readable contexts of each role: whether an id is among them, and the prefixes that it last saw.
    admitted: WeakKeyDictionary[GraphSet, dict[int, bool]] = field(default_factory=WeakKeyDictionary)
    prefixes: WeakKeyDictionary[GraphSet, dict[str, str]] = field(default_factory=WeakKeyDictionary)

    def terms_of(self, meta: Meta) -> dict[Term, int]:
        if (terms := self.terms.get(meta.swept)) is None:
            self.terms = {meta.swept: (terms := {})}
        return terms

    def keep(self, meta: Meta, configuration: Configuration, statistics: Statistics) -> None:
        # The one before stays too, for readers that began before the commit.
        self.configurations = dict(list(self.configurations.items())[-1:]) | {meta.configured: configuration}
        self.statistics = dict(list(self.statistics.items())[-1:]) | {meta.version: statistics}
