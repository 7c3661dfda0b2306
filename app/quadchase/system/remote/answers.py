"""Asks one endpoint for the solutions of a SERVICE, with the bindings at hand in batches."""

from collections.abc import Iterable

from quadchase.errors import ConflictError, QuadchaseError, RemoteError
from quadchase.syntax import algebra as a
from quadchase.syntax.documents.findings import clipped
from quadchase.system.remote import tables
from quadchase.system.remote.allow_list import shown
from quadchase.system.remote.fetches import FAILURES, Fetches
from quadchase.system.remote.tables import Row
from quadchase.terms import is_blank, ntriples

BATCH = 500
# The tables of text are not asked for, since one that is cut short at the end of a line looks whole.
_ACCEPT = "application/sparql-results+json, application/sparql-results+xml;q=0.9"
# How often a write may find that other writes have changed its bindings while it waited.
_ATTEMPTS = 10


class Answer:
    """What an endpoint has said to one SERVICE of a request: `rows` for its variables, or else a `failure`.

    `given` are the variables whose values are sent along. With none, the one binding is the empty one.
    """

    def __init__(self, service: a.Service, url: str, given: tuple[a.Var, ...]) -> None:
        self._service = service
        self._url = url
        self._given = given
        self._asked: dict[Row, None] = {}
        self._attempts = self._replies_with_blanks = 0
        self.rows: list[Row] = []
        self.is_lower_bound = False
        self.failure: QuadchaseError | None = None

    def missing(self, bindings: Iterable[Row]) -> list[Row]:
        """Those that have yet to be sent. A blank node of this store is none of the endpoint's."""
        new = (row for row in bindings if row not in self._asked and not any(is_blank(term or "") for term in row))
        return [] if self.failure else list(new)

    def ask(self, fetches: Fetches, bindings: list[Row]) -> None:
        self._attempts += 1
        if self._attempts > _ATTEMPTS:
            detail = f"the bindings for {shown(self._url)} kept changing while the update waited for it"
            hint = "if it makes them itself, as with UUID(), send that part first; else wait until fewer writes run"
            raise ConflictError(detail, hint=hint)
        self._asked |= dict.fromkeys(bindings)
        try:
            for start in range(0, len(bindings), BATCH):
                self.rows += self._call(fetches, bindings[start : start + BATCH])
                if self._replies_with_blanks > 1:  # Only within one reply can two of them be told to be the same.
                    self._replies_with_blanks = 0
                    self.rows = self._call(fetches, list(self._asked))
                    break
        except FAILURES as error:
            self.failure = error

    def _call(self, fetches: Fetches, bindings: list[Row]) -> list[Row]:
        service, values = self._service, ""
        if self._given:
            rows = "\n".join(f"({' '.join(ntriples(term or '') for term in row)})" for row in bindings)
            values = f"VALUES ({' '.join(map(str, self._given))}) {{\n{rows}\n}}\n"
        query = f"{service.prologue}SELECT * WHERE {{\n{values}{service.text}\n}}"
        reply = fetches.call(self._url, _ACCEPT, fetches.room, {"query": query})
        fetches.room -= reply.size
        if reply.bound == "upper-bound":
            raise RemoteError(f"{shown(self._url)} marks its answer as an upper bound, so not all of it may hold")
        self.is_lower_bound |= bool(reply.bound)
        try:
            with reply.body:
                found = tables.rows(reply.body.read(), [variable.name for variable in service.variables])
        except (ValueError, QuadchaseError) as error:
            detail = f"the answer of {shown(self._url)} is no whole table of SPARQL results: {clipped(str(error))}"
            raise RemoteError(detail) from None
        self._replies_with_blanks += any(term and is_blank(term) for row in found for term in row)
        return found
