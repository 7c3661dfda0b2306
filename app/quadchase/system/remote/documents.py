"""Fetches the documents of LOAD, and JSON-LD contexts."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from quadchase.errors import QuadchaseError, RemoteError, UnknownFormatError
from quadchase.syntax.documents import formats
from quadchase.syntax.documents.findings import clipped
from quadchase.syntax.documents.jsonld.sources import MAX_CONTEXT_FILE, context_of
from quadchase.syntax.documents.reader import Document
from quadchase.system.remote.allow_list import shown
from quadchase.system.remote.fetches import Fetches

# Turtle comes first, since a server that offers TriG for one graph would name that graph in it.
_RDF = (
    "text/turtle, application/trig;q=0.95, application/n-quads;q=0.9, application/n-triples;q=0.8, "
    "application/rdf+xml;q=0.7, application/ld+json;q=0.6, */*;q=0.1"
)
_CONTEXT = "application/ld+json, application/json;q=0.9, */*;q=0.1"


def prepare(fetches: Fetches, urls: list[str]) -> None:
    """Fetch several together, so that a write begins again only once for them."""
    fetches.prepare(urls, _RDF, fetches.remote.max_document)


def rdf(fetches: Fetches, url: str, warn: Callable[[str], None]) -> Document:
    reply = fetches.document(url, _RDF, fetches.remote.max_document)
    if reply.bound:
        raise RemoteError(f"{shown(url)} marks its document as a {reply.bound}, so it cannot be loaded as a whole one")
    if not {"content-length", "transfer-encoding", "content-encoding"}.intersection(reply.headers):
        warn(f"{shown(url)} did not say how long its document is, so it may have been cut short")
    by_name = formats.for_filename(urlsplit(reply.url).path)
    try:
        syntax = formats.for_media_type(reply.media_type) or by_name
    except UnknownFormatError as error:
        if not (syntax := by_name):  # Servers know few endings of RDF.
            raise RemoteError(
                f"{shown(url)} answered in {clipped(reply.media_type)}, which is no syntax of RDF"
            ) from error
    return Document(reply.body, shown(url), syntax, reply.url, reply.charset, fetches.remote.max_document)


def json_ld_context(fetches: Fetches, url: str) -> tuple[str, Any]:
    """Its URL after any redirects, and its value."""
    reply = fetches.document(url, _CONTEXT, MAX_CONTEXT_FILE)
    try:
        return reply.url, context_of(reply.body)
    except QuadchaseError as error:
        raise RemoteError(f"the JSON-LD context {shown(url)} is malformed: {error.detail}") from None
