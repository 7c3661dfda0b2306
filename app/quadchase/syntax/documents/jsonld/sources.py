"""Where the JSON-LD contexts that a document names come from."""

import copy
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote, urlsplit

from quadchase.errors import NotFoundError, ParseError, QuadchaseError, UnsupportedError
from quadchase.syntax import iris
from quadchase.syntax.documents.findings import clipped
from quadchase.syntax.encoding import utf8_blocks

MAX_CONTEXT_FILE = 16 << 20
# From the URL of a context to that after any redirects, and to its value.
Fetch = Callable[[str], tuple[str, Any]]


def _key(url: str) -> str:
    """People write both https://schema.org and https://schema.org/."""
    return url.partition("#")[0].removesuffix("/")


def context_of(file: IO[bytes]) -> Any:
    """The value of the context that a file holds."""
    from quadchase.syntax.documents.jsonld import json_text  # numpy is slow to import.

    pieces = list(json_text.pieces(utf8_blocks(file, limit=MAX_CONTEXT_FILE)))
    document = pieces[0].value() if pieces else None
    if not isinstance(document, dict) or "@context" not in document:
        raise ParseError('this is no JSON-LD context: it must be an object with the key "@context"')
    return document["@context"]


def _read(path: Path) -> Any:
    try:
        if not path.is_file():
            raise NotFoundError(f"the JSON-LD context {path} is not a file")
        with path.open("rb") as file:
            return context_of(file)
    except OSError as error:
        raise NotFoundError(f"cannot read the JSON-LD context {path}: {error.strerror}") from None
    except NotFoundError:
        raise
    except QuadchaseError as error:
        error.hint = None
        raise error.within(str(path)) from None


class JsonLdContexts:
    """The contexts that an operator supplies: for each URL, a file that is read and checked at once."""

    def __init__(self, files: Mapping[str, str | os.PathLike[str]] | None = None) -> None:
        self._contexts = {
            _key(iris.absolute(url, "URL of a JSON-LD context")[1:-1]): _read(Path(path))
            for url, path in (files or {}).items()
        }
        self._fetch: Fetch | None = None
        self._fetched: dict[str, tuple[str, Any]] = {}

    def fetching(self, fetch: Fetch) -> "JsonLdContexts":
        """A copy for one write, which gets any other context by this function."""
        other = copy.copy(self)
        other._fetch, other._fetched = fetch, {}
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Spark's executors get those that have been fetched, and fetch none."""
        return vars(self) | {"_fetch": None}

    def remote(self, url: str) -> tuple[str, Any] | None:
        """None if nothing may be fetched."""
        if url not in self._fetched and self._fetch and url.lower().startswith(("http:", "https:")):
            self._fetched[url] = self._fetch(url)
        return self._fetched.get(url)

    def __contains__(self, url: str) -> bool:
        return _key(url) in self._contexts

    def __getitem__(self, url: str) -> Any:
        return self._contexts[_key(url)]


class ContextSource:
    """The contexts that one document may name: those supplied and, if it has a `path`, the files in its folder."""

    def __init__(self, supplied: JsonLdContexts | None, path: Path | None, base: str | None) -> None:
        self._supplied = supplied or JsonLdContexts()
        self._path = path and path.resolve()
        self._base = base
        self.used: dict[str, Any] = {}

    def find(self, reference: str, referrer: str | None) -> tuple[str, Any]:
        """The URL and the value of the context that the document names, or that the context at `referrer` does."""
        bases = [referrer] if referrer else [self._base, self._path and self._path.as_uri()]
        urls = [iris.joined(reference, base)[1:-1] for base in bases if base] or [reference]
        for url in urls:
            if url in self.used:
                return url, self.used[url]
            if url in self._supplied:
                return url, self.used.setdefault(url, self._supplied[url])
            if file := self._beside(url):
                return url, self.used.setdefault(url, _read(file))
        if remote := self._supplied.remote(urls[0]):
            return remote[0], self.used.setdefault(*remote)
        url = clipped(urls[0])
        if url.startswith("file:") and self._path:
            detail = f"the JSON-LD context {url} is not a file in the document's folder or below it"
        else:
            detail = f"the document names the remote JSON-LD context {url}, and quadchase fetches no URL"
        hint = f"put the context into the document, or supply it as a file with --json-ld-context {url}=FILE"
        if url.startswith("http"):
            hint += ", or allow its address with --allow-fetch"
        raise UnsupportedError(detail, hint=hint)

    def _beside(self, url: str) -> Path | None:
        if not self._path or not url.startswith("file:///"):
            return None
        name = unquote(urlsplit(url).path, errors="surrogateescape")
        try:
            file = Path(name.removeprefix("/") if os.name == "nt" else name).resolve()
            return file if file.is_relative_to(self._path.parent) and file.is_file() else None
        except (OSError, ValueError, RuntimeError):
            return None
