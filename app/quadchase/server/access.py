"""The access file, which gives each role its tokens and its contexts. It is read again when it changes."""

import hashlib
import logging
import re
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from quadchase.errors import NotFoundError, ParseError, QuadchaseError
from quadchase.system.api import GraphSet, Role, decode_text

ANONYMOUS, ADMINISTRATOR = "anonymous", "administrator"
_log = logging.getLogger("quadchase.access")
_NAME = re.compile(r"[\w.@-]{1,64}")
_DIGEST = re.compile(r"sha256:[0-9a-fA-F]{64}")
_START = re.compile(r'(?:[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\*]*)?\*')
_KEYS = ("tokens", "read", "write")


def digest(token: bytes) -> str:
    return f"sha256:{hashlib.sha256(token).hexdigest()}"


def new_token() -> str:
    return secrets.token_urlsafe(32)


class Roles(NamedTuple):
    """One version of the file."""

    by_digest: dict[str, Role]
    anonymous: Role | None
    warnings: list[str]


class _Reader:
    """Checks the text of an access file. No message quotes a token, which may have been written for its digest."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._lines = text.splitlines()
        self._warnings: list[str] = []

    def _line(self, *steps: str) -> int:
        """Where the last of some keys or values stands, each at or after the one before. tomllib does not tell."""
        line = 0
        for step in steps:
            word = re.compile(rf"""^[^#]*?(?:^|[\s\[{{.,"']){re.escape(step)}(?:$|[\s\]}}.,="'])""")
            line = next((at for at in range(line, len(self._lines)) if word.search(self._lines[at])), line)
        return line + 1

    def _table(self, name: str) -> int:
        """The line on which a role begins, whose name may also stand in another's list."""
        header = re.compile(rf"""\s*\[?\s*(?:roles\s*\.\s*)?["']?{re.escape(name)}["']?\s*[\].=]""")
        return next((at for at, line in enumerate(self._lines) if header.match(line)), 0)

    def _within(self, name: str, *steps: str) -> int:
        start = self._table(name)
        return start + _Reader("\n".join(self._lines[start:]))._line(*steps)

    def roles(self) -> Roles:
        import tomllib  # Other commands start faster without it.

        try:
            document = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            place = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)$", str(error))
            line, column = (int(place[1]), int(place[2])) if place and place[1] else (max(len(self._lines), 1), None)
            raise ParseError(str(error)[: place.start() if place else None], line=line, column=column) from None
        for key in document.keys() - {"roles"}:
            raise ParseError(f"{key!r} has no meaning here", line=self._line(key), hint="write [roles.NAME]")
        if not isinstance(document.get("roles"), dict):
            raise ParseError("the file has no roles", line=self._line("roles"), hint="write [roles.NAME], or [roles]")
        by_digest: dict[str, Role] = {}
        roles = {name: self._role(name, table) for name, table in document["roles"].items()}
        for name, role in roles.items():
            for token in self._digests(name, document["roles"][name]):
                if (other := by_digest.setdefault(token.lower(), role)) is not role:
                    line = self._within(name, "tokens", token)
                    raise ParseError(f"the roles {other.name!r} and {name!r} have the same token", line=line)
        return Roles(by_digest, roles.get(ANONYMOUS), self._warnings)

    def _role(self, name: str, table: Any) -> Role:
        if not _NAME.fullmatch(name) or name == ADMINISTRATOR:
            hint = f"use up to 64 letters, digits, '.', '_', '@' and '-', and not {ADMINISTRATOR!r}"
            raise ParseError(f"{name!r} cannot name a role", line=self._within(name), hint=hint)
        if not isinstance(table, dict):
            raise ParseError(f"the role {name!r} must be a table", line=self._within(name), hint="write [roles.NAME]")
        for key, value in table.items():
            if key not in _KEYS:
                hint = f"use {', '.join(_KEYS)}"
                raise ParseError(f"a role has no key {key!r}", line=self._within(name, key), hint=hint)
            if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
                raise ParseError(f"{key} must be a list of strings", line=self._within(name, key))
        role = Role(name, self._graphs(name, "read", table), self._graphs(name, "write", table))
        for pattern in role.writable.patterns:
            if not role.readable.covers(pattern):
                line = self._within(name, "write", pattern)
                self._warnings.append(f"line {line}: {name!r} may write {pattern} only as far as it may read that")
        return role

    def _graphs(self, name: str, key: str, table: dict[str, list[str]]) -> GraphSet:
        for pattern in table.get(key, ()):
            try:
                if "*" in pattern and not _START.fullmatch(pattern):
                    raise ParseError(f"{pattern!r} is not the start of an IRI with one '*' at its end")
                GraphSet([pattern])
            except ParseError as error:
                error.line, error.hint = self._within(name, key, pattern), "write an IRI, its start and '*', or default"
                raise
        return GraphSet(table.get(key, ()))

    def _digests(self, name: str, table: dict[str, list[str]]) -> Iterator[str]:
        for token in table.get("tokens", ()):
            if name == ANONYMOUS:
                raise ParseError(
                    "the role 'anonymous' is for requests without a token", line=self._within(name, "tokens")
                )
            if not _DIGEST.fullmatch(token):
                raise ParseError(
                    "a token must be given by its digest: 'sha256:' and 64 hexadecimal digits",
                    line=self._within(name, "tokens", token),
                    hint="`quadchase token` prints a new token and its digest",
                )
            yield token


class AccessFile:
    """The roles of a file as they are now, or as they last were if it has become bad."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._state = self._look()
        self._roles = self._read()

    def _look(self) -> tuple[int, ...] | None:
        try:
            found = self._path.stat()
        except OSError:
            return None
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns

    def _read(self) -> Roles:
        try:
            roles = _Reader(decode_text(self._path.read_bytes())).roles()
        except OSError as error:
            raise NotFoundError(f"cannot read the access file {self._path}: {error.strerror}") from None
        except QuadchaseError as error:
            raise error.within(str(self._path)) from None
        for warning in roles.warnings:
            _log.warning("%s, %s", self._path, warning)
        return roles

    def roles(self) -> Roles:
        """This looks at the file, so a change holds from the next request on."""
        if (state := self._look()) != self._state:
            self._state = state
            try:
                self._roles = self._read()
            except QuadchaseError as error:
                _log.warning("the earlier roles stay in force: %s", error)
            else:
                _log.warning("read the roles of %s again", self._path)
        return self._roles
