"""What one request has fetched. A write must not wait for another server, so it stops, and begins again afterwards."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from quadchase.errors import ForbiddenError, LimitError, QuadchaseError, RemoteError, UnsupportedError
from quadchase.store.session import Deadline
from quadchase.syntax import algebra as a
from quadchase.system.remote.allow_list import AllowList

if TYPE_CHECKING:
    from quadchase.system.remote.client import Reply

# What SILENT passes over. The request's own timeout is not among them.
FAILURES = (ForbiddenError, LimitError, RemoteError)


class Remote(NamedTuple):
    """What may be fetched, and the most bytes of a document and of all the SERVICE answers for one request."""

    allowed: AllowList
    max_document: int = 20 * 10**9
    max_answers: int = 256 * 10**6


class PostponedError(Exception):
    """A write needs replies that it does not have. It has changed nothing, and `fetch` gets them."""

    def __init__(self, jobs: Sequence[Callable[[], None]]) -> None:
        self._jobs = jobs

    def fetch(self) -> None:
        for job in self._jobs:
            job()


def refuse_any(request: object, hint: str | None = None) -> None:
    """For a query or some operations where nothing may be fetched, even with SILENT."""
    for node in a.walk(request):
        if isinstance(node, a.Service | a.Load):
            word, other = (
                ("SERVICE", "") if isinstance(node, a.Service) else ("LOAD", "POST the document to /store, or ")
            )
            raise UnsupportedError(
                f"{word} is not supported here: quadchase fetches no URL",
                line=node.place[0],
                column=node.place[1],
                hint=hint or f"{other}allow the address with --allow-fetch",
            )


class Fetches:
    """The replies and failures of one request. Unless it `may_wait`, what is missing raises `PostponedError`."""

    def __init__(self, remote: Remote, deadline: Deadline, may_wait: bool) -> None:
        self.remote = remote
        self.may_wait = may_wait
        self._deadline = deadline
        self._open = ExitStack()
        self._documents: dict[tuple[str, str], Reply | QuadchaseError] = {}
        self.answers: dict[object, Any] = {}  # For each SERVICE and endpoint.
        self.room = remote.max_answers

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def need(self, jobs: Sequence[Callable[[], None]]) -> None:
        """Run some jobs that fetch, now or before the next attempt."""
        if jobs and not self.may_wait:
            raise PostponedError(jobs)
        PostponedError(jobs).fetch()

    def call(self, url: str, accept: str, limit: int, form: Mapping[str, str] | None = None) -> "Reply":
        """For a job."""
        from quadchase.system.remote import client  # httpx is slow to import.

        return client.fetch(client.Call(url, accept, limit, form), self.remote.allowed, self._deadline)

    def _get(self, url: str, accept: str, limit: int) -> None:
        try:
            reply = self._documents[url, accept] = self.call(url, accept, min(limit, self.remote.max_document))
            self._open.enter_context(reply.body)
        except FAILURES as error:
            self._documents[url, accept] = error

    def prepare(self, urls: Iterable[str], accept: str, limit: int) -> None:
        """Have these documents at hand."""
        missing = [url for url in dict.fromkeys(urls) if (url, accept) not in self._documents]
        self.need([partial(self._get, url, accept, limit) for url in missing])

    def document(self, url: str, accept: str, limit: int) -> "Reply":
        """With its body at the start."""
        self.prepare([url], accept, limit)
        reply = self._documents[url, accept]
        if isinstance(reply, QuadchaseError):
            raise reply
        reply.body.seek(0)
        return reply
