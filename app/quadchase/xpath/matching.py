"""fn:matches and fn:replace for any pattern, on a backtracking matcher that can be stopped."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any, Protocol, TypeVar

from quadchase.errors import ParseError, UnsupportedError
from quadchase.xpath import characters
from quadchase.xpath.patterns import Anchor, Leaf, Pattern, Reference, written
from quadchase.xpath.regex_arguments import read_pattern, read_replacement

_Result = TypeVar("_Result")
# The processor time for one text. A running match cannot be cancelled, so it gets short tries first.
MAX_SECONDS = 10
_ANCHORS = {
    Anchor.START: r"\A",
    Anchor.END: r"\Z",
    # No line starts after a line feed that ends the text.
    Anchor.LINE_START: r"\A|(?<=\n)(?!\Z)",
    Anchor.LINE_END: r"(?=\n)|(?<!\n)\Z",
    Anchor.BOUNDARY: r"(?<={w})(?!{w})|(?<!{w})(?={w})",
    Anchor.NO_BOUNDARY: r"(?<={w})(?={w})|(?<!{w})(?!{w})",
}


class TimeLimit(Protocol):
    """The time that some work may take. `check` raises once it is over."""

    @property
    def left(self) -> float: ...

    def check(self) -> None: ...


def _leaf(leaf: Leaf) -> str:
    if isinstance(leaf, Anchor):
        return f"(?:{_ANCHORS[leaf].format(w=characters.escaped('w').written)})"
    if isinstance(leaf, Reference):  # A group that took no part counts as empty.
        return rf"(?({leaf.group})(?{'i-f' if leaf.ignore_case else ''}:\g<{leaf.group}>))"
    return leaf.written


@lru_cache(128)
def _compiled(pattern: Pattern) -> Any:
    import regex  # type: ignore[import-untyped]

    return regex.compile(written(pattern.root, _leaf), regex.VERSION1, cache_pattern=False)


def prepare(pattern: str, flags: str) -> None:
    """Compile the pattern now, for a caller that times its matches."""
    with suppress(ParseError):
        _compiled(read_pattern(pattern, flags))


def _in_time(deadline: TimeLimit, attempt: Callable[[float], _Result]) -> _Result:
    seconds = MAX_SECONDS / 4**4
    while seconds <= MAX_SECONDS:
        deadline.check()
        allowed = min(seconds, deadline.left + 0.01)
        try:
            return attempt(allowed)
        except TimeoutError:
            if allowed == seconds:
                seconds *= 4
        except MemoryError:
            break
    deadline.check()
    raise UnsupportedError(
        "a regular expression backtracks too much on one text", hint="avoid a repetition inside a repetition"
    )


def matches(deadline: TimeLimit, text: str, pattern: str, flags: str) -> bool | None:
    """None where XPath has an error."""
    try:
        compiled = _compiled(read_pattern(pattern, flags))
    except ParseError:
        return None
    return _in_time(deadline, lambda seconds: compiled.search(text, concurrent=True, timeout=seconds)) is not None


def _each_match(compiled: Any, text: str, seconds: float) -> Iterator[Any]:
    """As in RE2, an empty match where the last one ended does not count, and the search moves on a character."""
    limit = time.process_time() + seconds
    place, end = 0, None
    while place <= len(text):
        left = limit - time.process_time()
        if left <= 0:
            raise TimeoutError
        match = compiled.search(text, place, concurrent=True, timeout=left)
        if match is None:
            return
        if match.end() == end:
            place += 1
        else:
            place = end = match.end()
            yield match


def replace(deadline: TimeLimit, text: str, pattern: str, flags: str, replacement: str) -> str | None:
    """None where XPath has an error."""
    try:
        tree = read_pattern(pattern, flags)
        pieces = read_replacement(replacement, tree)
    except ParseError:
        return None

    def rewritten(seconds: float) -> str:
        parts, end = [], 0
        for match in _each_match(_compiled(tree), text, seconds):
            parts.append(text[end : match.start()])
            parts += [piece if isinstance(piece, str) else match[piece] or "" for piece in pieces]
            end = match.end()
        return "".join(parts) + text[end:]

    return _in_time(deadline, rewritten)
