"""The one module of the system that the doors import.

A door opens a `System`, and reads through a `View` or changes it through a `Write`. The other names here are what
those take and give, and the functions that check users' input.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from quadchase.chase.clashes import Clash
from quadchase.chase.proofs.trees import Proof
from quadchase.errors import UndeclaredPrefixError
from quadchase.logic.configuration import choice
from quadchase.sparql.options import Options
from quadchase.sparql.result_formats import turtle_term
from quadchase.sparql.results import Result
from quadchase.store.database import size_in_bytes
from quadchase.store.session import Deadline
from quadchase.syntax.compression import decompressed
from quadchase.syntax.documents.reader import Document
from quadchase.syntax.encoding import BLOCK, COMPRESSED_ENDINGS, decode_text
from quadchase.syntax.iris import resolve as resolve_iri
from quadchase.syntax.statements import parse_quad, parse_term
from quadchase.system import arguments, media, prefixes, proving, sources
from quadchase.system.digests import digest
from quadchase.system.parsed import ParsedQuery, ParsedUpdate
from quadchase.system.reading import Reader, WouldWaitError
from quadchase.system.reports import Context, Counts, Plan, Status, Verdict, WriteReport
from quadchase.system.settings import LIMITS, Flag, SystemSettings, setting
from quadchase.system.transaction import Progress
from quadchase.system.transactions import Transactions
from quadchase.system.view import View
from quadchase.system.write import Write
from quadchase.terms import Term

__all__ = ["Deadline", "System", "View", "WouldWaitError", "Write"]
# What they take.
__all__ += ["Document", "Options", "ParsedQuery", "ParsedUpdate", "parse_quad", "parse_term"]
# What they give.
__all__ += ["Clash", "Context", "Counts", "Plan", "Proof", "Result", "Status", "Verdict", "WriteReport"]
# Settings.
__all__ += ["LIMITS", "Flag", "SystemSettings", "setting"]
# Checks of arguments.
__all__ += ["arguments", "choice", "prefixes", "resolve_iri", "size_in_bytes"]
# Files, bytes and formats.
__all__ += ["BLOCK", "COMPRESSED_ENDINGS", "decode_text", "decompressed", "digest", "media", "sources", "turtle_term"]


class System:
    """An open store, which any number of threads may read, and one at a time may write."""

    def __init__(self, transactions: Transactions) -> None:
        self._transactions = transactions

    @classmethod
    def open(cls, settings: SystemSettings) -> Self:
        """Open the store. The settings that it remembers are applied by the first write, or by `apply_settings`."""
        return cls(Transactions(settings.path, settings))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop running work, and release the store."""
        self._transactions.close()

    @property
    def path(self) -> Path | None:
        """The store's file, or None if it is in memory."""
        return self._transactions.database.path

    @property
    def engine(self) -> str:
        """The name of the engine that keeps the closure."""
        return self._transactions.engine

    def apply_settings(self, deadline: Deadline) -> list[str]:
        """Write now, if the settings differ from the store's or its closure was made another way. Gives the hints."""
        return self._transactions.apply_defaults(deadline)

    @contextmanager
    def reporting(self, progress: Progress) -> Iterator[None]:
        """For a while, tell this function how far each write has come."""
        before, self._transactions.progress = self._transactions.progress, progress
        try:
            yield
        finally:
            self._transactions.progress = before

    def reading(self, deadline: Deadline, at_once: bool = False) -> View:
        """A view of the latest version, for a `with` statement.

        With `at_once`, its methods take a few milliseconds at most and wait for nothing, or raise `WouldWaitError`.
        """
        return View(Reader(self._transactions, deadline, at_once), self._transactions.answering)

    def prepare_index(self) -> None:
        """Begin to make the index, for a system that expects many queries."""
        self._transactions.keeper.build_later()

    def plan(self, query: ParsedQuery, options: Options, deadline: Deadline) -> Plan:
        """Run a query, and tell how. This waits for an index that is being made, to tell how it will usually run."""
        self._transactions.flush(deadline)
        self._transactions.keeper.wait(deadline)
        with self.reading(deadline) as view:
            return view.plan(query, options)

    @contextmanager
    def writing(self, deadline: Deadline, dry_run: bool = False) -> Iterator[Write]:
        """A write. On leaving, its consequences are drawn and, unless this is a dry run, all is committed."""
        with self._transactions.writing(deadline, dry_run) as transaction:
            try:
                yield Write(transaction, self._transactions)
            except UndeclaredPrefixError as error:
                error.complete(transaction.snapshot.meta.prefixes)
                raise

    def complete(self, error: UndeclaredPrefixError, deadline: Deadline) -> bool:
        """Put the namespace into the error's hint, if the store has a prefix of that name."""
        with self.reading(deadline) as view:
            return error.complete(view.prefixes())

    def explain(self, quad: tuple[Term, Term, Term, Term], deadline: Deadline) -> Proof:
        """The proof of a quad, as `parse_quad` returns it."""
        return proving.explain(self._transactions, deadline, quad)

    def explain_clashes(self, graph: Term, deadline: Deadline, number: int | None = None) -> list[Proof]:
        """The proofs of a context's clashes, or that of one. `number` counts from 0."""
        return proving.explain_clashes(self._transactions, deadline, graph, number)
