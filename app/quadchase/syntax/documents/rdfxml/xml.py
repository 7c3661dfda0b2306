"""An XML parser that reads nothing outside its document, and keeps to stated limits."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NoReturn
from xml.parsers import expat

from quadchase.datatypes.patterns import NAME_REST, NAME_START
from quadchase.errors import LimitError, ParseError, QuadchaseError, UnsupportedError
from quadchase.syntax.documents import limits

MAX_DEPTH = 100_000
# Expat before 2.7 takes a frame of the C stack for each entity within another.
MAX_NESTED_ENTITIES = 500
_BOUNDS_GROWTH = expat.version_info >= (2, 4)
NAMESPACE = "http://www.w3.org/XML/1998/namespace"
_SEPARATOR = "\x01"
_DECLARATION = re.compile(rb"\A\s*<\?xml\s[^>]*\?>")
_REFERENCE = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);|#)")
# Entities can make a hundred times as much of a piece, and all that comes of one is held at once.
_PIECE = 1 << 18


def parts_of(name: str) -> tuple[str, str, str]:
    """The namespace, the local name and the prefix of a name that the parser gave."""
    parts = name.split(_SEPARATOR)
    if len(parts) == 1:
        return "", name, ""
    return parts[0], parts[1], parts[2] if len(parts) > 2 else ""


def is_name(text: str) -> bool:
    """Whether it can name an element. Expat, like many parsers, knows fewer letters than XML's fifth edition."""
    try:
        expat.ParserCreate().Parse(f"<{text}/>", True)
    except expat.ExpatError:
        return False
    return True


def newer_letter(char: str) -> str | None:
    """Why a name cannot have this character, if only XML's fifth edition allows it."""
    if char.isascii() or not re.fullmatch(f"[{NAME_START}{NAME_REST}]", char) or is_name(f"a{char}"):
        return None
    return f"names may have {char} (U+{ord(char):04X}) only since the fifth edition of XML 1.0, which is not supported"


def escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\r", "&#xD;")


def quoted(text: str) -> str:
    """An attribute's value, as canonical XML writes it."""
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace('"', "&quot;")
    return '"' + text.replace("\t", "&#x9;").replace("\n", "&#xA;").replace("\r", "&#xD;") + '"'


class XmlParser:
    """Expat, with guards. The caller sets the handlers for content on `expat`."""

    def __init__(self) -> None:
        self.expat = expat.ParserCreate("utf-8", _SEPARATOR, intern=None)
        self.expat.namespace_prefixes = True
        self.expat.buffer_text = True
        self.expat.EntityDeclHandler = lambda _name, _parameter, value, *_: self._declared(value)
        self.expat.ExternalEntityRefHandler = lambda _context, _base, system, _public: self._external(system)
        self.expat.SkippedEntityHandler = lambda name, _parameter: self._external(name)
        self.expat.NotStandaloneHandler = lambda: self._external("DTD")
        self._nested_entities = 0
        self._parsed = 0

    def _external(self, name: str | None) -> NoReturn:
        detail = f"the document depends on an external entity ({name}), and those are never read"
        raise UnsupportedError(detail, hint="declare its content inside the document")

    def _declared(self, value: str | None) -> None:
        if value and _REFERENCE.search(value):
            self._nested_entities += 1
        if self._nested_entities and not _BOUNDS_GROWTH:
            raise LimitError(f"{expat.EXPAT_VERSION} cannot bound entities within entities", hint="write them out")
        if self._nested_entities > MAX_NESTED_ENTITIES:
            raise LimitError(f"more than {MAX_NESTED_ENTITIES} entities refer to other entities", hint="write them out")

    def feed(self, blocks: Iterable[bytes]) -> Iterator[None]:
        """Parse the document, with a pause after each piece."""
        blocks = iter(blocks)
        # The text is UTF-8 by now, whatever the declaration says.
        head = _DECLARATION.sub(lambda found: re.sub(rb"[^\r\n]", b" ", found[0]), next(blocks, b""))
        fed = 0
        for block in chain([head], blocks):
            # Expat searches an unfinished tag again for each piece, so those had better be few.
            size = _PIECE if fed - self.expat.CurrentByteIndex < _PIECE else len(block) + 1
            for start in range(0, len(block), size):
                self._parse(block[start : start + size], last=False)
                yield
            fed += len(block)
            if fed - self.expat.CurrentByteIndex > limits.MAX_TERM:
                raise limits.too_long("a tag or a comment", self.expat.CurrentLineNumber)
        self._parse(b"", last=True)

    def _parse(self, text: bytes, last: bool) -> None:
        try:
            self.expat.Parse(text, last)
        except QuadchaseError as error:
            error.line = error.line or self.expat.CurrentLineNumber
            raise
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            at = self.expat.ErrorByteIndex - self._parsed
            char = text[at : at + 4].decode(errors="replace")[:1] if at >= 0 else ""
            if reason == expat.errors.XML_ERROR_INVALID_TOKEN and (cause := newer_letter(char)):
                hint = "if it is part of a name, convert the document to Turtle"
                raise ParseError(f"bad XML: {cause}", line=error.lineno, column=error.offset + 1, hint=hint) from None
            if "amplification" in reason:
                raise LimitError("entities expand the document over 100 times", line=error.lineno) from None
            if reason in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN):
                reason = "the document ends too early"
            raise ParseError(f"bad XML: {reason}", line=error.lineno, column=error.offset + 1) from None
        self._parsed += len(text)
