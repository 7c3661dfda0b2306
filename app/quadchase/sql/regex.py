"""XPath regular expressions as RE2's, which match in linear time."""

import re
from functools import lru_cache

import pyarrow as pa
import pyarrow.compute as pc

from quadchase.datatypes import NAME_REST, NAME_START
from quadchase.errors import UnsupportedError

_PIECE = re.compile(r"\\[pP]\{[^}]*\}|\\.|\(\?<?[=!]|-\[|\[\^?|.", re.DOTALL)
_CLASSES = {
    "d": r"\p{Nd}",
    "s": r" \t\n\r",
    "w": r"\pL\pM\pN_",
    "i": f"{NAME_START}_:",
    "c": rf"{NAME_START}{NAME_REST}_:.\-",
}
_COMPLEMENTS = {"D": r"\P{Nd}", "S": r"\S", "W": r"\W"}


def _refuse(what: str) -> UnsupportedError:
    return UnsupportedError(
        f"a regular expression uses {what}, which is not supported", hint="combine several simpler tests with && and !"
    )


def _pieces(pattern: str, flags: str) -> tuple[list[str], int]:
    out: list[str] = []
    groups = 0
    inside = False
    for match in _PIECE.finditer(pattern):
        piece = match[0]
        letter = piece[1:] if piece.startswith("\\") else ""
        if letter.isdigit() and not inside:
            raise _refuse("a back-reference")
        if letter.startswith(("p{Is", "P{Is")):
            raise _refuse("a Unicode block")
        if letter.lower() in _CLASSES:
            members = _CLASSES[letter.lower()]
            if not inside:
                piece = f"[{'^' * letter.isupper()}{members}]"
            elif letter.islower() or letter in _COMPLEMENTS:
                piece = _COMPLEMENTS.get(letter, members)
            else:
                raise _refuse(f"\\{letter} inside brackets")
        elif inside:
            if piece == "-[":
                raise _refuse("the subtraction of character classes")
            inside = piece != "]"
            piece = piece.replace("[", r"\[") if not letter else piece
        elif piece.startswith("(?"):
            raise _refuse("look-ahead or look-behind")
        elif piece in ("[", "[^", "-["):
            inside = True
        elif piece == "." and "s" not in flags:
            piece = r"[^\n\r]"
        elif piece in " \t\n\r" and "x" in flags:
            piece = ""
        elif piece == "(" and not pattern.startswith("?", match.end()):
            groups += 1
        out.append(piece)
    return out, groups


@lru_cache(1024)
def _compiled(pattern: str, flags: str) -> tuple[str, int, bool] | None:
    """The RE2 pattern, its number of groups, and whether it matches the empty string."""
    if not set(flags) <= set("smixq"):
        return None
    pieces, groups = ([re.escape(pattern)], 0) if "q" in flags else _pieces(pattern, flags)
    kept = "".join(flag for flag in "smi" if flag in flags)
    translated = (f"(?{kept})" if kept else "") + "".join(pieces)
    try:
        return translated, groups, pc.match_substring_regex(pa.array([""]), translated)[0].as_py()
    except pa.ArrowInvalid as error:
        if "too large" in str(error) or re.search(r"\{\d*,?\d{4,},?\}", pattern):
            raise _refuse("more than 1,000 repetitions") from None
        return None


def search_pattern(pattern: str, flags: str) -> str | None:
    """None where XPath has an error."""
    compiled = _compiled(pattern, flags)
    return compiled[0] if compiled else None


def replacement(pattern: str, flags: str, text: str) -> str | None:
    compiled = _compiled(pattern, flags)
    if compiled is None or compiled[2]:
        return None
    if "q" in flags:
        return text.replace("\\", "\\\\")
    if not re.fullmatch(r"(?:[^\\$]|\\[\\$]|\$[0-9])*+", text):
        return None
    groups = compiled[1]

    def rewrite(match: re.Match[str]) -> str:
        if not match[1]:
            return match[0].replace("\\$", "$")
        if match[2] and 9 < int(match[1] + match[2]) <= groups:
            raise _refuse("a group past $9")
        return (f"\\{match[1]}" if int(match[1]) <= groups else "") + match[2]

    return re.sub(r"\\.|\$([0-9])([0-9]?)", rewrite, text)
