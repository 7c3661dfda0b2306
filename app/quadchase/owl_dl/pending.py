"""What a write has done that the upper bound must follow, and what came of that."""

from dataclasses import dataclass, field

from quadchase.terms import Term

# A stored upper bound names the hidden classes of the normal form, so it is made anew when this changes.
NORMAL_FORM = 1


@dataclass
class Pending:
    """The facts from the batch `since` on are new, and the contexts in `shrunk` have lost asserted ones."""

    since: int
    shrunk: set[int] = field(default_factory=set)
    everything: bool = False  # The closure, a rule or a setting is new.
    clashing: set[int] = field(default_factory=set)
    judged: set[Term] = field(default_factory=set)

    def settled(self, batch: int) -> None:
        self.since, self.shrunk, self.everything = batch, set(), False
