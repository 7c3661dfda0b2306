"""Makes RDF/XML fit for the RDF parser, which takes a cut-off document for whole and misreads some XML.

Expat checks every document. One that uses any of the misread features is also rewritten without them.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import NoReturn
from xml.etree import ElementTree
from xml.parsers import expat

import pyarrow as pa
import pyarrow.compute as pc

from quadchase.errors import LimitError, ParseError, QuadchaseError, UnsupportedError
from quadchase.syntax.lines import Batch
from quadchase.terms import RDF, literal, plain

_GROWTH = 100
_FREE_GROWTH = 8 << 20
# The RDF parser reads this much of a DTD as it should: short entities of plain text, in double quotes.
_SIMPLE_DTD = rb"""<!DOCTYPE\s+[\w:.-]+\s*\[(?:\s*<!ENTITY\s+[\w.-]+\s+"[^"'<>&%\s]{0,200}"\s*>)*\s*\]\s*>"""
_BETWEEN = rb"(?:\s+|<\?.*?\?>|<!--.*?-->)*+"
_PLAIN_START = re.compile(rb"%s(?:%s%s)?<[^!?]" % (_BETWEEN, _SIMPLE_DTD, _BETWEEN), re.DOTALL)
# CDATA, an empty xml:lang, a line break or tab in an attribute, and text beside a comment or an instruction.
_MISREAD = r"""<!\[CDATA\[|xml:lang\s*=\s*(""|'')|=\s*("[^"<]*|'[^'<]*)[\t\n\r]|[^>\s]\s*<[!?]|[-?]>\s*[^<\s]"""
_OVERLAP = 1 << 16
_DECLARATION = re.compile(rb"\A<\?xml\s[^>]*\?>")


def _escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\r", "&#13;")


def _quoted(text: str) -> str:
    return _escaped(text).replace('"', "&quot;").replace("\n", "&#10;").replace("\t", "&#9;")


class _Rewriter:
    """Prints the document again without its DTD, keeping each element in its line."""

    def __init__(self, parser: expat.XMLParserType) -> None:
        self._parser = parser
        self._out: list[str] = []
        self._line = 1
        self._size = 0
        self._languages = [""]
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = lambda text: self._write(_escaped(text))
        parser.ExternalEntityRefHandler = lambda _context, _base, system, _public: self._external(system)
        parser.SkippedEntityHandler = lambda name, _parameter: self._external(name)
        parser.NotStandaloneHandler = lambda: self._external("DTD")

    def _fail(self, error: type[QuadchaseError], detail: str, hint: str) -> NoReturn:
        raise error(detail, line=self._parser.CurrentLineNumber, hint=hint)

    def _external(self, name: str | None) -> NoReturn:
        detail = f"the document depends on an external entity ({name}), and those are never read"
        self._fail(UnsupportedError, detail, "declare its content inside the document")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if attributes.get("xml:lang") == self._languages[-1] == "":
            del attributes["xml:lang"]
        self._languages.append(attributes.get("xml:lang", self._languages[-1]))
        breaks = "\n" * (self._parser.CurrentLineNumber - self._line)
        pairs = "".join(f' {key}="{_quoted(value)}"' for key, value in attributes.items())
        self._write(f"<{name}{breaks}{pairs}>")

    def _end(self, name: str) -> None:
        self._languages.pop()
        self._write(f"</{name}>")

    def _write(self, text: str) -> None:
        self._line += text.count("\n")
        self._size += len(text)
        if self._size > _FREE_GROWTH + _GROWTH * self._parser.CurrentByteIndex:
            self._fail(LimitError, f"entities expand the document over {_GROWTH} times", "write them out")
        self._out.append(text)

    def take(self) -> bytes:
        text, self._out = "".join(self._out), []
        return text.encode()


def _line_feeds(blocks: Iterable[bytes]) -> Iterator[bytes]:
    held = b""
    for block in blocks:
        if held or b"\r" in block:
            block = held + block
            held = b"\r" if block.endswith(b"\r") else b""
            block = block.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield block


def is_plain(blocks: Iterable[bytes]) -> bool:
    """Whether the RDF parser can be given the document as it is."""
    carried = None
    for block in blocks:
        if carried is None:
            if not (start := _PLAIN_START.match(block)):
                return False
            carried, block = b"", block[start.end() - 2 :]
        if pc.match_substring_regex(pa.array([carried + block], pa.large_binary()), _MISREAD)[0].as_py():
            return False
        carried = block[-_OVERLAP:]
    return True


def checked(blocks: Iterable[bytes], rewriting: bool) -> Iterator[bytes]:
    """The same XML document, well-formed, and with its line numbers."""
    blocks = _line_feeds(blocks)
    head = next(blocks, b"")
    # The text is UTF-8 by now, whatever the declaration says.
    head = _DECLARATION.sub(lambda found: re.sub(rb"[^\n]", b" ", found[0]), head)
    parser = expat.ParserCreate("utf-8")
    rewriter = _Rewriter(parser) if rewriting else None
    try:
        for block in chain([head], blocks):
            parser.Parse(block, False)
            yield rewriter.take() if rewriter else block
        parser.Parse(b"", True)
        yield rewriter.take() if rewriter else b""
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        if "amplification" in reason:
            raise LimitError("entities expand the document too much", line=error.lineno) from None
        if reason in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN):
            reason = "the document ends too early"
        raise ParseError(f"bad XML: {reason}", line=error.lineno, column=error.offset + 1) from None


def canonical_literals(batch: Batch) -> Batch:
    """The RDF parser writes every namespace in scope into a parseType="Literal"; the standard wants only those used."""
    terms = batch.terms
    marked = pc.and_(pc.ends_with(terms, f'"^^{RDF.XMLLiteral}'), pc.match_substring(terms, f'="{RDF.base}"'))
    if not pc.any(marked).as_py():
        return batch
    tidied = [literal(_canonical(plain(term)), RDF.XMLLiteral) for term in terms.filter(marked).to_pylist()]
    return replace(batch, terms=pc.replace_with_mask(terms, marked, pa.array(tidied, terms.type)))


def _canonical(content: str) -> str:
    try:
        return ElementTree.canonicalize(f"<x>{content}</x>", with_comments=True)[len("<x>") : -len("</x>")]
    except ElementTree.ParseError:
        return content
