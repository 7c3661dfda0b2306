"""Keeps the index in step with the store: makes it, applies each commit to it, and makes it anew when that is due."""

import atexit
import logging
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from quadchase.errors import QuadchaseError, TimedOutError
from quadchase.store import catalog
from quadchase.store.database import Database
from quadchase.store.index import building
from quadchase.store.index.changes import OutOfStepError
from quadchase.store.index.file import IndexFile
from quadchase.store.index.image import MAX_FACTS, MAX_TERMS, Image, Sizes
from quadchase.store.index.journal import created_graphs
from quadchase.store.index.version import Commit, Index, State
from quadchase.store.meta import Meta, Totals, read_meta
from quadchase.store.overlay import STORED, Tables
from quadchase.store.session import Deadline, Session

_log = logging.getLogger("quadchase.store")
# A store with up to this many facts and terms is indexed about as fast as SQL answers one query.
SMALL_STORE = 30_000
# One in memory with up to this many facts needs no image, as its few changes are read fast enough.
_TINY_STORE = 1000
# A new image is due after so many changes, or a hundredth of its size. Each takes the room of some 15 of its facts.
MIN_CHANGES = 10_000
_IN_MEMORY = 1 << 30
_SHARE_OF_LIMIT = 10
# What a fact takes while a write holds it in Python, in bytes, and how many it may hold.
_DRAFTED_FACT, _MAX_DRAFTED = 1000, 500_000
# A command that ends after its one query never begins to build.
_DELAY = 0.05
_AFTER_A_FAILURE = 60


class IndexKeeper:
    """`current` is the index of the latest commit, or None while there is none. It is made when a reader asks."""

    def __init__(self, database: Database, memory_limit: int | None) -> None:
        self.current: Index | None = None
        self.is_wanted = False
        self._database = database
        self._in_memory = memory_limit // _SHARE_OF_LIMIT if memory_limit else _IN_MEMORY
        self.room_in_a_draft = min(self._in_memory // _DRAFTED_FACT, _MAX_DRAFTED)
        self._pid = os.getpid()
        self._size: int | None = None
        # Held through each commit, and while a build begins or ends, so that none of these sees another half done.
        self._committing = threading.Lock()
        self._building = threading.Lock()
        self._next: Index | None = None  # Of the commit that is under way.
        self._missed: list[Commit] | None = None  # The commits since a running build began.
        self._build = Deadline()
        self._thread: threading.Thread | None = None
        self._not_before = 0.0
        self._may_be_saved = True  # Whether there may be a file.
        self._closed = threading.Event()

    def observe(self, meta: Meta) -> Index | None:
        """Told of each snapshot, and returns the index of its version. No later reader gets an earlier one."""
        self._size = (meta.totals or Totals()).rows + meta.next_term
        upcoming = self._next
        if upcoming and upcoming.version == meta.version:
            upcoming.is_seen = True
            return upcoming
        index = self.current
        return index if index and index.version == meta.version else None

    def latest(self) -> Index | None:
        """An index that has every write that was acknowledged, or that any reader has seen."""
        upcoming = self._next
        return upcoming if upcoming is not None and upcoming.is_seen else self.current

    @contextmanager
    def following(self, meta: Meta, commit: Commit | None, empty: Index | None) -> Iterator[None]:
        """Around a commit. None stands for one that cannot be followed. The first write gives the `empty` index."""
        with self._committing:
            is_tiny = commit is not None and len(commit.added) <= _TINY_STORE and not self._database.path
            self._next = self._after(self.current or (empty if is_tiny else None), commit)
            if self._next is None:
                self.current = None
            else:
                self.is_wanted = True
            try:
                yield
            except BaseException:  # Whether it has happened is not known here.
                self._next, commit = None, None
                raise
            finally:
                self.current, self._next = self._next, None
                self._size = (meta.totals or Totals()).rows + meta.next_term
                if (missed := self._missed) is not None and commit:
                    missed.append(commit)
                elif missed is not None:
                    self._missed = None
                    self._build.cancel()
        if self._may_be_saved and self._database.path and (commit is None or commit.removed):
            # It is of no more use, and would keep what was deleted.
            self._may_be_saved = False
            IndexFile(self._database.path).remove()
        if (index := self.current) and index.changes.size > _due(index):
            self.build_later()

    @staticmethod
    def _after(index: Index | None, commit: Commit | None) -> Index | None:
        if index is None or commit is None or index.changes.size > 5 * _due(index):
            return None
        try:
            return index.after(commit)
        except OutOfStepError:
            _log.warning("the index was out of step with the store, and is made anew")
            return None

    def build_if_small(self, deadline: Deadline) -> None:
        """For a reader that has found no index. It waits for no other thread."""
        self.is_wanted = True
        if self._size is not None and self._size <= SMALL_STORE and self._building.acquire(blocking=False):
            try:
                if not self._committing.locked() and time.monotonic() >= self._not_before:
                    self._attempt(Deadline(min(deadline.left, _AFTER_A_FAILURE) + 0.001))
            finally:
                self._building.release()

    def prepare_for_a_write(self, deadline: Deadline) -> None:
        if self.current is None and (self._size or 0) > 1:  # An empty store needs none.
            self.build_if_small(deadline)

    def private(self, session: Session, tables: Tables, state: State) -> Index | None:
        """An index of what a session sees, its own changes included. None if there is no room for one."""
        try:
            image = self._image(building.survey(session, tables).sizes)
            building.fill(session, tables, image)
        except (OSError, MemoryError):
            return None
        return Index.of(image, state)

    def build_later(self) -> None:
        """Have another thread make an index, unless one is at it."""
        self.is_wanted = True
        if time.monotonic() >= self._not_before and self._database.usable and self._building.acquire(blocking=False):
            self._thread = threading.Thread(target=self._in_background, name="quadchase-index", daemon=True)
            atexit.register(self.close)  # A thread that is inside DuckDB when Python ends would abort the process.
            try:
                self._thread.start()
            except RuntimeError:  # Python is ending, or has no thread left.
                self._thread = None
                atexit.unregister(self.close)
                self._building.release()

    def wait(self, deadline: Deadline) -> None:
        """Until there is an index, or an attempt to make one has failed."""
        if self.current is None:
            self.build_later()
        while self.current is None and self._building.locked():
            deadline.check()
            time.sleep(0.005)

    def _in_background(self) -> None:
        try:
            if not self._closed.wait(_DELAY):
                self._attempt(Deadline())
        finally:
            atexit.unregister(self.close)
            self._building.release()

    def _attempt(self, deadline: Deadline) -> None:
        began, self._build = time.monotonic(), deadline
        try:
            if not self._closed.is_set():
                self._make(deadline)
        except (TimedOutError, OutOfStepError):  # Large writes must not keep a core busy with builds that never end.
            self._not_before = 2 * time.monotonic() - began
        except Exception as error:
            self._not_before = time.monotonic() + _AFTER_A_FAILURE
            if not self._closed.is_set():
                expected = isinstance(error, QuadchaseError | OSError | MemoryError)
                _log.warning("small queries stay slow, as no index could be made: %s", error, exc_info=not expected)
        finally:
            self._missed = None

    def _make(self, deadline: Deadline) -> None:
        file = IndexFile(self._database.path) if self._database.path else None
        with ExitStack() as scope:
            with self._committing:
                session = scope.enter_context(self._database.session(deadline))
                meta, self._missed = read_meta(session), []
            state = State(meta, catalog.load(session, meta), created_graphs(session))
            content = building.survey(session, STORED)
            image = self._image(content.sizes)
            is_saved = file is not None and file.read(content, image, deadline)
            if not is_saved:
                building.fill(session, STORED, image)
        index = Index.of(image, state)
        image.page_out()
        with self._committing:
            if self._missed is None or self._closed.is_set():
                raise OutOfStepError
            for commit in self._missed:
                index = index.after(commit)
            self.current, self._missed = index, None
        # One that commits have overtaken would be of no use to the next start.
        if file and not is_saved and index.version == meta.version and not self._database.read_only:
            file.write(content, image, deadline)
            self._may_be_saved = True

    def _image(self, sizes: Sizes) -> Image:
        if sizes.facts > MAX_FACTS or sizes.numbers > MAX_TERMS:
            raise MemoryError("the store has too many facts or terms")
        if sizes.bytes <= self._in_memory:
            return Image(sizes)
        if self._database.path:
            with suppress(OSError):
                return Image(sizes, self._database.path.parent)
        return Image(sizes, Path(tempfile.gettempdir()))

    def close(self) -> None:
        if os.getpid() != self._pid:
            return
        self._closed.set()
        self._build.cancel()
        self.current = None
        thread = self._thread
        if thread and thread.is_alive() and thread is not threading.current_thread():
            thread.join(5)  # A signal handler may have interrupted the commit that the thread waits for.


def _due(index: Index) -> int:
    return max(MIN_CHANGES, index.runs.size // 100)
