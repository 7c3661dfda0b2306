"""The engines that can run the chase, and what each can do."""

from enum import StrEnum


class Engine(StrEnum):
    """What draws the conclusions of a write."""

    DUCKDB = "duckdb"
    OWLRL = "owlrl"
    SPARK = "spark"

    @property
    def uses_library(self) -> bool:
        """Whether the standard rules are left to the owlrl library, which closes each context as a whole."""
        return self is Engine.OWLRL

    @property
    def orders_derivations(self) -> bool:
        """Whether each derived fact is in a later batch than its premises. Retraction and proofs rest on that."""
        return not self.uses_library

    @property
    def runs_endless_chases(self) -> bool:
        return self is not Engine.SPARK
