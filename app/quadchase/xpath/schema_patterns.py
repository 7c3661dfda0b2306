"""The regular expressions of XML Schema, which facets use, in the dialect of REGEX."""

import re

from quadchase.errors import ParseError

_WORDS = {r"\w": r"\p{L}\p{M}\p{N}\p{S}", r"\W": r"\p{P}\p{Z}\p{C}"}
_TOKEN = re.compile(r"\\[pP]\{[^}]*\}|\\.|\(\?|-\[|.", re.DOTALL)


def from_schema(pattern: str) -> str:
    """There, ^ and $ are ordinary characters, and a word has symbols but no underscore."""
    parts, depth = [], 0
    for token in _TOKEN.findall(pattern):
        if (token == "(?" and not depth) or re.fullmatch(r"\\[^\WnrtdDsSwWiIcC]", token):
            raise ParseError(f"XML Schema has no {token}")
        if token in _WORDS:
            parts.append(_WORDS[token] if depth else f"[{_WORDS[token]}]")
        else:
            parts.append(f"\\{token}" if token in "^$" and not depth else token)
        depth += token == "-[" or (token == "[" and not depth)
        depth -= token == "]" and depth > 0
    return "".join(parts)
