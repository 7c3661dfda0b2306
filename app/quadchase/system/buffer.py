"""Holds the rdflib store's single changes until they are needed, since each write is a transaction."""

import atexit
import re
import threading
from collections.abc import Callable, Sequence
from enum import Enum
from typing import NamedTuple

from quadchase.errors import QuadchaseError, StoreError
from quadchase.store.staging import encode
from quadchase.system import updates
from quadchase.system.transaction import Transaction
from quadchase.terms import Term, nquad

Quad = tuple[Term, Term, Term, Term]
_CAPACITY = 500_000
# How many refused writes are spent on finding the changes at fault.
_ATTEMPTS = 64
_UPLOADED = re.compile(r"_:b([0-9]{1,15})_")


class Action(Enum):
    """What a change does. CREATE makes its quad's graph exist, and ignores the other terms."""

    ADD = "add"
    REMOVE = "remove"
    CREATE = "create"


class Change(NamedTuple):
    """One call's effect on a quad, which is given as g, s, p and o."""

    action: Action
    quad: Quad

    def __str__(self) -> str:
        g, s, p, o = self.quad
        return f"{self.action.value} {g if self.action is Action.CREATE else nquad(s, p, o, g)}"


def apply(transaction: Transaction, changes: Sequence[Change]) -> None:
    """The last change to each quad decides, so any run of changes is one deletion and one insertion."""
    snapshot = transaction.snapshot
    last: dict[Quad, Action] = {}
    graphs = set()
    for action, quad in changes:
        # A graph outlasts its triples, even those that were never written.
        if action is Action.CREATE or (action is Action.REMOVE and last.get(quad) is Action.ADD):
            graphs.add(quad[0])
        if action is not Action.CREATE:
            last[quad] = action
    transaction.keep_graphs(snapshot.dictionary.intern(sorted(graphs)).values())
    if removed := [quad for quad, action in last.items() if action is Action.REMOVE]:
        updates.delete_keeping_graphs(transaction, encode(snapshot.session, snapshot.dictionary, removed, intern=False))
    if added := [quad for quad, action in last.items() if action is Action.ADD]:
        _reserve_labels(transaction, added)
        transaction.insert(encode(snapshot.session, snapshot.dictionary, added, intern=True))


def _reserve_labels(transaction: Transaction, quads: list[Quad]) -> None:
    """Blank nodes copied from another store have labels that a later upload here would use for other nodes."""
    numbers = [int(found[1]) for term in set().union(*quads) if (found := _UPLOADED.match(term))]
    meta = transaction.snapshot.meta
    meta.next_upload = max(meta.next_upload, max(numbers, default=0) + 1)


def _exiting() -> bool:
    """Whether the exit handlers are running. One that is registered now would not be called."""
    main = threading.main_thread()
    return threading.current_thread() is main and not main.is_alive()


class Buffer:
    """Changes whose calls have returned, but that are not written yet.

    Any thread may add to it. Only the one whose turn it is to write may flush it. `at_exit` must do that.
    """

    def __init__(self, at_exit: Callable[[], None]) -> None:
        self._at_exit = at_exit
        self._lock = threading.Lock()
        self._changes: list[Change] = []
        self._accepting = False
        self._shut = False

    def __len__(self) -> int:
        """A change counts until it is committed, so that no reader overtakes it."""
        return len(self._changes)

    def accept(self, accepting: bool) -> None:
        with self._lock:
            self._accepting = accepting and not self._shut

    def shut(self) -> None:
        """Accept nothing ever again, as the store is about to close."""
        self._shut = True
        self.accept(False)

    def defer(self, change: Change) -> bool:
        """False if the caller must write the change itself."""
        with self._lock:
            if not self._accepting or len(self._changes) >= _CAPACITY:
                return False
            if not self._changes:
                if _exiting():
                    return False
                atexit.register(self._at_exit)
            self._changes.append(change)
            return True

    def _forget(self, count: int) -> None:
        with self._lock:
            del self._changes[:count]
            if not self._changes:
                atexit.unregister(self._at_exit)

    def flush(self, write: Callable[[Sequence[Change]], None]) -> None:
        """Write all, in halves where the whole is refused, and then raise an error that lists the changes at fault.

        A failure that is not the changes' fault, such as a full disk, leaves them here for the next flush.
        """
        sizes = [len(self)] if self else []
        attempts = _ATTEMPTS
        unwritten: list[Change] = []
        try:
            while sizes:
                part = self._changes[: sizes.pop()]
                try:
                    write(part)
                except StoreError:
                    raise
                except QuadchaseError as error:
                    if len(part) > 1 and attempts:
                        attempts -= 1
                        sizes += [len(part) - len(part) // 2, len(part) // 2]
                        continue
                    if not unwritten:
                        cause = error
                    unwritten += part
                self._forget(len(part))
        except BaseException:
            with self._lock:
                if unwritten and not self._changes:
                    atexit.register(self._at_exit)
                self._changes[:0] = unwritten  # To be refused again, and then reported.
            raise
        if unwritten:
            raise _reported(cause, unwritten) from cause

    def abandon(self, cause: QuadchaseError) -> QuadchaseError:
        """Give up what is left, and return the error that says so."""
        unwritten = list(self._changes)
        self._forget(len(unwritten))
        return _reported(cause, unwritten) if unwritten else cause


def _reported(cause: QuadchaseError, unwritten: list[Change]) -> QuadchaseError:
    return type(cause)(
        f"{len(unwritten):,} of the earlier calls on the rdflib Dataset could not be written, the first being "
        f"`{unwritten[0]}`: {cause.detail}",
        hint=cause.hint,
        **cause.extra,
        unwritten=list(map(str, unwritten)),
    )
