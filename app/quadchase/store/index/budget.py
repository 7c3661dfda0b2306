"""How much work the index may do before SQL, which is slow to start and fast at scale, takes over."""

from quadchase.store.session import Deadline

# NumPy handles about this many rows in one step.
ROWS_IN_A_STEP = 16
_BETWEEN_CHECKS = 4000


class NeedsSqlError(Exception):
    """The index cannot do this work. The message says why."""


class OutgrownError(NeedsSqlError):
    """The work has used up its budget."""

    def __init__(self) -> None:
        super().__init__("the work is too large for the index")


def free(steps: int) -> None:
    """In place of `Budget.spend`, for work that has no limit."""


class Budget:
    """A number of steps, each of about a microsecond. They are paid before the work, so little of it is wasted."""

    __slots__ = ("_deadline", "_reserve", "_slice", "steps")

    def __init__(self, steps: int, deadline: Deadline) -> None:
        self.steps = steps
        self._deadline = deadline
        self._slice = min(steps, _BETWEEN_CHECKS)
        self._reserve = steps - self._slice

    def spend(self, steps: int) -> None:
        self._slice -= steps
        if self._slice < 0:
            self._deadline.check()
            left = self._reserve + self._slice
            if left < 0:
                raise OutgrownError
            self._slice = min(left, _BETWEEN_CHECKS)
            self._reserve = left - self._slice

    @property
    def left(self) -> int:
        return self._reserve + self._slice

    @property
    def spent(self) -> int:
        return self.steps - self.left
