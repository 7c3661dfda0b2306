"""The HTML by which results, proofs and reports show in a notebook. Users' text stays text."""

from collections.abc import Iterable, Sequence
from html import escape

SHOWN = 100


def text(words: object) -> str:
    """Notebooks would typeset what stands between two dollar signs, but not within code."""
    return f"<code>{escape(str(words))}</code>"


def table(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    head = "".join(f"<th>{text(heading)}</th>" for heading in headings)
    body = ("".join(f'<td style="text-align: left">{text(cell)}</td>' for cell in row) for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(f'<tr>{row}</tr>' for row in body)}</tbody></table>"


def note(label: str, words: object) -> str:
    return f"<p><strong>{escape(label)}</strong> {text(words)}</p>"


def items(parts: Iterable[str]) -> str:
    """A list of pieces that are HTML already."""
    listed = "".join(f"<li>{part}</li>" for part in parts)
    return listed and f"<ul>{listed}</ul>"
