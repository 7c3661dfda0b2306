"""REGEX and REPLACE, on the backtracking matcher. A slow match goes to SQL, where most take linear time."""

import re
from time import perf_counter

from quadchase.lookup.expressions.strings import is_string
from quadchase.lookup.expressions.values import Sort, Value, boolean, string
from quadchase.store.index.budget import Budget, NeedsSqlError, OutgrownError
from quadchase.xpath import matching

_MAX_PATTERN = 300
_HIGH_COUNT = re.compile(r"[{,][0-9]{3}|\}.*\}.*\}")
_NO_FLAGS = string("")


class _StepsLeft:
    """What is left of a budget, as a time limit. Its `check` is due before a match, and again once time is up."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._started = perf_counter()

    @property
    def left(self) -> float:
        return self._budget.left / 1e6

    def check(self) -> None:
        if perf_counter() - self._started > self.left:
            raise OutgrownError

    def settle(self) -> None:
        self._budget.spend(int((perf_counter() - self._started) * 1e6))


def _is_sound(value: Value, pattern: Value, *others: Value) -> bool:
    if not is_string(value) or any(one.sort is not Sort.STRING for one in (pattern, *others)):
        return False
    if len(pattern.lexical) > _MAX_PATTERN or _HIGH_COUNT.search(pattern.lexical):
        raise NeedsSqlError("a regular expression is slow to compile")
    return True


def search(budget: Budget, value: Value, pattern: Value, flags: Value = _NO_FLAGS) -> Value | None:
    if not _is_sound(value, pattern, flags):
        return None
    matching.prepare(pattern.lexical, flags.lexical)
    limit = _StepsLeft(budget)
    found = matching.matches(limit, value.lexical, pattern.lexical, flags.lexical)
    limit.settle()
    return boolean(found)


def replace(budget: Budget, value: Value, pattern: Value, new: Value, flags: Value = _NO_FLAGS) -> Value | None:
    if not _is_sound(value, pattern, new, flags):
        return None
    budget.spend(len(value.lexical) * len(new.lexical) // 256)
    matching.prepare(pattern.lexical, flags.lexical)
    limit = _StepsLeft(budget)
    text = matching.replace(limit, value.lexical, pattern.lexical, flags.lexical, new.lexical)
    limit.settle()
    return None if text is None else string(text, value.language)
