"""The one module of the system that the doors import.

A door opens a `System`, and reads through a `View` or changes it through a `Write`. The other names here are what
those take and give, and the functions that check users' input.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Self

from quadchase.chase.clashes import Clash
from quadchase.chase.proofs.trees import Proof
from quadchase.errors import UndeclaredPrefixError, UnsafeError, UnstratifiedError
from quadchase.logic.configuration import choice
from quadchase.logic.rights import GraphSet, Role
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
from quadchase.system.remote.fetches import Fetches, PostponedError
from quadchase.system.reports import Context, Counts, Plan, Status, Verdict, WriteReport
from quadchase.system.roles import hiding
from quadchase.system.roles.gate import for_roles, gated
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
# Settings and rights.
__all__ += ["LIMITS", "Flag", "GraphSet", "Role", "SystemSettings", "setting"]
# Checks of arguments.
__all__ += ["arguments", "choice", "prefixes", "resolve_iri", "size_in_bytes"]
# Files, bytes and formats.
__all__ += ["BLOCK", "COMPRESSED_ENDINGS", "decode_text", "decompressed", "digest", "media", "sources", "turtle_term"]


@gated
class System:
    """An open store, which any number of threads may read, and one at a time may write."""

    def __init__(self, transactions: Transactions, role: Role | None = None) -> None:
        self._transactions = transactions
        self.role = role
        self._readable = role.readable if role else None

    def as_role(self, role: Role) -> "System":
        """The same store, as far as a role may see and change it."""
        return System(self._transactions, role)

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
    @for_roles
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

    @for_roles
    def reading(self, deadline: Deadline, at_once: bool = False) -> View:
        """A view of the latest version, for a `with` statement.

        With `at_once`, its methods take a few milliseconds at most and wait for nothing, or raise `WouldWaitError`.
        """
        return View(
            Reader(self._transactions, deadline, at_once),
            self._transactions.answering,
            self.role,
            self._transactions.remote,
        )

    def prepare_index(self) -> None:
        """Begin to make the index, for a system that expects many queries."""
        self._transactions.keeper.build_later()

    @for_roles
    def plan(self, query: ParsedQuery, options: Options, deadline: Deadline) -> Plan:
        """Run a query, and tell how. This waits for an index that is being made, to tell how it will usually run."""
        self._transactions.flush(deadline)
        self._transactions.keeper.wait(deadline)
        with self.reading(deadline) as view:
            return view.plan(query, options)

    def limit_fetching(self, document: int, answers: int) -> None:
        """Set the most bytes of a fetched document, and of all the SERVICE answers for one request."""
        self._transactions.remote = self._transactions.remote._replace(max_document=document, max_answers=answers)

    @for_roles
    def write(self, change: Callable[[Write], object], deadline: Deadline, dry_run: bool = False) -> WriteReport:
        """Make some changes, draw their consequences and, unless this is a dry run, commit all.

        Where they need a reply of another server, that is fetched while other writes go on, and `change` runs again.
        """
        remote = self._transactions.remote
        with Fetches(remote, deadline, may_wait=False) if remote.allowed else nullcontext() as fetches:
            while True:
                try:
                    with self.writing(deadline, dry_run, fetches) as write:
                        change(write)
                except PostponedError as postponed:
                    postponed.fetch()
                else:
                    return write.report

    @contextmanager
    @for_roles
    def writing(self, deadline: Deadline, dry_run: bool = False, fetches: Fetches | None = None) -> Iterator[Write]:
        """One attempt at a write, which is finished on leaving."""
        with self._transactions.writing(deadline, dry_run, role=self.role) as transaction:
            transaction.fetches = fetches
            write = Write(transaction, self._transactions)
            try:
                yield write
            except UndeclaredPrefixError as error:
                error.complete(write.view().prefixes())
                raise

    @for_roles
    def complete(self, error: UndeclaredPrefixError, deadline: Deadline) -> bool:
        """Put the namespace into the error's hint, if the store has a prefix of that name."""
        with self.reading(deadline) as view:
            return error.complete(view.prefixes())

    @for_roles
    def explain(self, quad: tuple[Term, Term, Term, Term], deadline: Deadline) -> Proof:
        """The proof of a quad, as `parse_quad` returns it."""
        with hiding.refusals(self._readable, UnsafeError, UnstratifiedError):  # Those of an outdated closure.
            return hiding.proof(proving.explain(self._transactions, deadline, quad, self._readable), self._readable)

    @for_roles
    def explain_clashes(self, graph: Term, deadline: Deadline, number: int | None = None) -> list[Proof]:
        """The proofs of a context's clashes, or that of one. `number` counts from 0."""
        with hiding.refusals(self._readable, UnsafeError, UnstratifiedError):
            found = proving.explain_clashes(self._transactions, deadline, graph, number, self._readable)
        return [hiding.proof(proof, self._readable) for proof in found]
