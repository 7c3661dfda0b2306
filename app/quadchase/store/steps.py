"""The account of a query's work that its plan shows."""

from dataclasses import dataclass


@dataclass
class Step:
    """One step of a query as it ran: how many rows it gave, and how long it took with the steps inside it."""

    step: str
    rows: int = 0
    seconds: float = 0


class Steps(dict[object, Step]):
    """The steps of a query whose plan is to be shown, in the order in which they first gave rows or ended."""

    def note(self, key: object, step: str, rows: int, seconds: float) -> None:
        """Add to the account of a step, which may run many times."""
        account = self.setdefault(key, Step(step))
        account.rows += rows
        account.seconds += seconds
