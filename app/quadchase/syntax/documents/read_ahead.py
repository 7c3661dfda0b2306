"""Works on the next pieces of a document in threads. Arrow does that work, and lets other threads run meanwhile."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
# Each piece in work takes several times its size in memory.
_AT_ONCE = 2


def mapped(work: Callable[[T], R], pieces: Iterator[T], is_large: Callable[[T], bool]) -> Iterator[R]:
    """In order, and with an error of `pieces` only after the results before it. Small pieces start no thread."""
    pending: deque[Future[R]] = deque()
    with ThreadPoolExecutor(_AT_ONCE, "quadchase-reader") as threads:
        while True:
            try:
                piece = next(pieces)
            except StopIteration:
                break
            except Exception:
                yield from (future.result() for future in pending)
                raise
            if pending or is_large(piece):
                pending.append(threads.submit(work, piece))
            else:
                yield work(piece)
            if len(pending) > _AT_ONCE:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
