"""The line that each request leaves on standard error."""

import asyncio
import sys
import time
from contextlib import suppress
from typing import NamedTuple

_DELAY = 0.02


class Entry(NamedTuple):
    """One request that has ended. `client` has its address, and its role if there are roles.

    It is not `whole` if its response was broken off.
    """

    time: float
    client: str
    method: str
    path: str
    status: int
    size: int
    seconds: float
    whole: bool


class RequestLog:
    """Writes the lines of a few milliseconds together. By `logging`, each would slow a small query by a sixth."""

    def __init__(self) -> None:
        self._entries: list[Entry] = []

    def add(self, entry: Entry) -> None:
        if not self._entries:
            asyncio.get_running_loop().call_later(_DELAY, self.flush)
        self._entries.append(entry)

    def flush(self) -> None:
        entries, self._entries = self._entries, []
        clocks = {second: _clock(second) for second in {int(entry.time) for entry in entries}}
        lines = [
            f"{clocks[int(ended)]},{int(ended % 1 * 1000):03} {client} {method} {ascii(path)[1:-1][:200]} {status} "
            f"{size} bytes {seconds * 1000:.1f} ms{'' if whole else ' broken off'}\n"
            for ended, client, method, path, status, size, seconds, whole in entries
        ]
        with suppress(OSError, ValueError, AttributeError):  # Standard error may be full, closed or absent.
            sys.stderr.write("".join(lines))
            sys.stderr.flush()


def _clock(second: int) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(second))
