"""What differs between two programs, and so what a change of rules or settings must undo and redo."""

from quadchase.chase.program import Program
from quadchase.logic.configuration import Configuration
from quadchase.store import levels
from quadchase.store.context_sets import ContextSet
from quadchase.store.live_marks import live_marks_sql
from quadchase.store.snapshot import Snapshot


def _changed_contexts(before: Configuration, program: Program) -> ContextSet:
    after = program.configuration
    special = {*before.exceptional, *after.exceptional}
    same = {
        graph
        for graph in special
        if before.settings_of(graph) == after.settings_of(graph) and before.shared_by(graph) == after.shared_by(graph)
    }
    if before.defaults == after.defaults:
        return program.scopes.among(sorted(special - same))
    return program.scopes.among(sorted(same), negated=True)


def _lost_marks(snapshot: Snapshot, old: Program, after: Configuration, new_marks: str) -> str | None:
    """A context that asserts anything stays live."""
    reset = old.scopes.among([graph for graph in old.configuration.overrides if graph not in after.overrides])
    asserting = f"SELECT DISTINCT g FROM quads WHERE {levels.IS_ASSERTED} AND {reset.sql}"
    table, size = snapshot.session.temporary(
        "unmarked", f"FROM {old.marks()[0]} EXCEPT FROM {new_marks} EXCEPT {live_marks_sql(snapshot, asserting)}"
    )
    return table if size else None


class Reconfiguration:
    """A step from one program to another.

    `contexts` are those that reason in another way than before. Where settings have changed, `marks` is the table of
    the facts that state the new ones, with its size, and `lost_marks` that of those which state the old ones only.
    """

    def __init__(self, snapshot: Snapshot, old: Program, new: Program) -> None:
        before, after = old.configuration, new.configuration
        self.contexts = _changed_contexts(before, new)
        self.old_rules = {*old.bridges, *old.copying_clauses(snapshot.statistics)}
        self.new_rules = {*new.bridges, *new.copying_clauses(snapshot.statistics)}
        self.lost_rules = list(self.old_rules - self.new_rules)
        self.marks: tuple[str, int] = ("", 0)
        self.lost_marks: str | None = None
        if (before.defaults, before.overrides) != (after.defaults, after.overrides):
            self.marks = new.marks()
            self.lost_marks = _lost_marks(snapshot, old, after, self.marks[0])

    @property
    def loses_any(self) -> bool:
        """Whether a stored conclusion may no longer hold."""
        return bool(self.lost_rules or self.lost_marks) or not self.contexts.is_empty
