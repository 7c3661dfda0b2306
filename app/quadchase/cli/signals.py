"""Lets Ctrl+C and SIGTERM end a command at once, with its store closed and no traceback."""

import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from quadchase.system.api import Deadline

_BY_SIGNAL = 128  # A shell's exit code for a signal is this plus its number.
_deadlines: list[Deadline] = []


def deadline(seconds: float | None = None) -> Deadline:
    """One that a signal cancels."""
    _deadlines.append(Deadline(seconds))
    return _deadlines[-1]


@contextmanager
def handled(terminated: int = _BY_SIGNAL + signal.SIGTERM) -> Iterator[None]:
    """`terminated` is the exit code after SIGTERM.

    Python runs no handler while DuckDB works on a statement. So a thread hears of the signal, and stops that work.
    """
    codes = {signal.SIGINT.value: _BY_SIGNAL + signal.SIGINT, signal.SIGTERM.value: terminated}
    received: list[int] = []
    reader, writer = socket.socketpair()

    def listen() -> None:
        with reader:
            while number := reader.recv(1):
                if number[0] in codes:
                    received.append(codes[number[0]])
                    for one in _deadlines:
                        one.cancel()

    listener = threading.Thread(target=listen, name="quadchase-signals", daemon=True)
    listener.start()
    writer.setblocking(False)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(terminated))
    before = signal.set_wakeup_fd(writer.fileno())
    try:
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)
            writer.close()
            listener.join()
    except Exception:
        # The interrupted statement fails with an error of DuckDB's, or of the deadline.
        if received:
            sys.exit(received[0])
        raise
