"""The prefixes that a store keeps, to shorten IRIs for people. No query or rule may use them undeclared."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

from quadchase.errors import LimitError, ParseError, QuadchaseError, UndeclaredPrefixError
from quadchase.store.meta import Meta
from quadchase.syntax import iris
from quadchase.syntax.documents.findings import clipped
from quadchase.syntax.documents.reader import Document
from quadchase.system import folders, sources

MAX_PREFIXES = 1000
_LONGEST_IRI = 500
# Turtle's PN_PREFIX, in ASCII.
_NAME = re.compile(r"(?:[A-Za-z](?:[\w.-]{0,58}[\w-])?)?", re.ASCII)
_FILES_LOOKED_AT = 20


def _check(name: object, namespace: object) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        hint = "use up to 60 ASCII letters, digits, '_', '-' and '.', with a letter first and without the ':'"
        raise ParseError(f"{clipped(str(name))!r} cannot name a prefix", hint=hint)
    if not isinstance(namespace, str) or len(namespace) > _LONGEST_IRI:
        raise ParseError(f"the prefix {name}: must stand for an IRI of up to {_LONGEST_IRI} characters")
    if iris.absolute(namespace, f"namespace of {name}:") != f"<{namespace}>":
        raise ParseError(f"the namespace of {name}: must be written without '<' and '>'")


def replace(meta: Meta, given: Mapping[str, str]) -> None:
    """Make these the store's prefixes."""
    if not isinstance(given, Mapping):
        raise ParseError("the prefixes must map names to IRIs", hint='such as {"ex": "http://example.org/"}')
    if len(given) > MAX_PREFIXES:
        raise LimitError(f"a store keeps up to {MAX_PREFIXES:,} prefixes")
    for name, namespace in given.items():
        _check(name, namespace)
    meta.prefixes = dict(given)


def add(meta: Meta, declared: Mapping[str, str]) -> None:
    """Keep those of a document. The first of a name stays, and one that could not be written is passed over."""
    new: dict[str, str] = {}
    for name, namespace in declared.items():
        if name not in meta.prefixes and len(meta.prefixes) + len(new) < MAX_PREFIXES:
            with suppress(ParseError):
                _check(name, namespace)
                new[name] = namespace
    if new:
        meta.prefixes = {**meta.prefixes, **new}


def complete_from_files(error: UndeclaredPrefixError, paths: Iterable[Path]) -> None:
    """By what the starts of some files declare, without loading them."""
    with suppress(QuadchaseError):
        files = (path for path in sources.expand(paths)[0] if path.is_file() and not folders.is_rules(path))
        for path in islice(files, _FILES_LOOKED_AT):
            with sources.opened(path) as stream:
                declared = Document(stream, str(path), base=path.resolve().as_uri(), path=path).first_prefixes()
            meta = Meta()
            add(meta, declared)
            if error.complete(meta.prefixes):
                return
