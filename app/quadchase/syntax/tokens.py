"""The tokens of SPARQL and of the rule language, and a cursor over them."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple, NoReturn, TypeVar

from quadchase.datatypes.patterns import NAME_REST, NAME_START
from quadchase.errors import LimitError, ParseError, QuadchaseError
from quadchase.syntax import hints

MAX_NESTING = 64
_Result = TypeVar("_Result")
_Error = TypeVar("_Error", bound=QuadchaseError)
_CALL = re.compile(r"[A-Za-z][A-Za-z0-9_]*\s*\(")


class Token(NamedTuple):
    """One token of a text.

    `kind` is a keyword in upper case, a punctuation mark, or a class of terminals in lower case.
    """

    kind: str
    text: str
    start: int


@cache
def _lexer(ascii_only: bool) -> re.Pattern[str]:
    # The full character classes take a tenth of a second to compile, and most texts need none of them.
    start, rest = ("A-Za-z", "0-9") if ascii_only else (NAME_START, NAME_REST)
    char = rf"{start}_{rest}\-"
    extra = r"%[0-9A-Fa-f]{2}|\\[_~.\-!$&'()*+,;=/?#@%]"
    local = rf"(?:[{start}_:0-9]|{extra})(?:\.*+(?:[{char}:]|{extra}))*+"
    terminals = {
        "iri": r'<(?:[^<>"{}|^`\\\x00-\x20]|\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8})*+>',
        "var": rf"[?$][{start}_0-9][{start}_{rest}]*",
        "blank": rf"_:[{start}_0-9](?:\.*+[{char}])*+",
        "name": rf"(?:[{start}](?:\.*+[{char}])*+)?:(?:{local})?",
        "long": r'"""(?:"{0,2}(?:[^"\\]|\\.))*+"""' + r"|'''(?:'{0,2}(?:[^'\\]|\\.))*+'''",
        "string": r'"(?:[^"\\\n\r]|\\.)*+"' + r"|'(?:[^'\\\n\r]|\\.)*+'",
        "language": r"@[a-zA-Z]+(?:-[a-zA-Z0-9]+)*",
        "double": r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+",
        "decimal": r"[+-]?[0-9]*\.[0-9]+",
        "integer": r"[+-]?[0-9]+",
        "word": r"(?i:md5|sha(?:1|256|384|512))|[A-Za-z][A-Za-z_]*",
        "mark": r"\^\^|&&|\|\||[!<>]=|[{}()\[\].,;*/+\-!=<>|^?]",
        "end": r"\Z",
        "stray": ".",
    }
    choices = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in terminals.items())
    return re.compile(rf"(?:[ \t\r\n]+|#[^\r\n]*)*+(?:{choices})", re.DOTALL)


def _tokenize(text: str) -> Iterator[Token]:
    for match in _lexer(text.isascii()).finditer(text):
        group = match.lastgroup or "end"
        word = match[group]
        kind = word if group == "mark" or word == "a" else word.upper() if group == "word" else group
        yield Token(kind, word, match.start(group))


def on_one_line(text: str) -> str:
    """Without its comments, and with one space for each gap between tokens."""
    words, end = [], 0
    for token in _tokenize(text):
        words.append(f" {token.text}" if token.start > end else token.text)
        end = token.start + len(token.text)
    return "".join(words).strip().replace("\n", " ")


class Cursor:
    """A place in a text, with one token of lookahead."""

    def __init__(self, text: str) -> None:
        self.text = text.removeprefix("\ufeff")
        self._depth = 0
        self._counted = (0, 1)  # A place, and its line.
        self._tokens = _tokenize(self.text)
        self.token = next(self._tokens)
        if not text.isascii() and (half := re.search("[\ud800-\udfff]", self.text)):
            self.fail("this is not a Unicode character", Token("stray", half[0], half.start()))

    def at(self, *kinds: str) -> bool:
        return self.token.kind in kinds

    def at_call(self) -> bool:
        """Whether the token is a word with a bracket after it."""
        return bool(_CALL.match(self.text, self.token.start))

    def advance(self) -> Token:
        token = self.token
        self.token = next(self._tokens, token)
        return token

    def accept(self, kind: str) -> bool:
        if self.token.kind != kind:
            return False
        self.advance()
        return True

    def expect(self, kind: str, wanted: str | None = None) -> Token:
        if self.token.kind != kind:
            self.unexpected(wanted or f"'{kind}'")
        return self.advance()

    def unexpected(self, wanted: str, hint: str | None = None) -> NoReturn:
        text = self.token.text
        if self.at("stray") and text in "\"'":
            self.fail("this string is not closed on its line", hint='use """ for a string of several lines')
        place = self.token.start
        hint = hints.for_any_place(self.text, place) or hints.for_slip(self.text, place, wanted) or hint
        found = "the end of the text" if self.at("end") else repr(text[:40])
        self.fail(f"expected {wanted}, found {found}", hint=hint)

    def fail(
        self, detail: str, token: Token | None = None, hint: str | None = None, error: type[QuadchaseError] = ParseError
    ) -> NoReturn:
        raise self.error(detail, token or self.token, hint, error)

    def error(self, detail: str, token: Token, hint: str | None, error: type[_Error]) -> _Error:
        line, column = self.place_of(token)
        return error(detail, line=line, column=column, hint=hint)

    def place_of(self, token: Token) -> tuple[int, int]:
        """Its line and its column."""
        return self.line_of(token), token.start - max(self.text.rfind(end, 0, token.start) for end in "\n\r")

    def line_of(self, token: Token) -> int:
        """It counts on from the last token that was asked about, as each rule of a long file is."""
        start, line = self._counted if self._counted[0] <= token.start else (0, 1)
        line_feeds, returns, both = (self.text.count(end, start, token.start) for end in ("\n", "\r", "\r\n"))
        self._counted = (token.start, line + line_feeds + returns - both)
        return self._counted[1]

    def read(self, whole: Callable[[], _Result]) -> _Result:
        """A chain of operators or of patterns is a deep tree, though it has no brackets."""
        try:
            return whole()
        except RecursionError:
            raise self.error(
                "the request is nested too deeply", self.token, "split it into simpler ones", LimitError
            ) from None

    @contextmanager
    def nested(self) -> Iterator[None]:
        if self._depth >= MAX_NESTING:
            self.fail(f"brackets are nested more than {MAX_NESTING} deep", error=LimitError)
        self._depth += 1
        yield
        self._depth -= 1
