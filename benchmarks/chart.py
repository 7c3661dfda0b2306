"""Draws the ratios to peers as bars on a log scale."""

import math
from html import escape

from benchmarks.measure import Row

_LABELS, _DECADE, _LINE, _REACH = 500, 70, 24, 3


def svg(rows: list[Row]) -> str:
    middle, bottom = _LABELS + _REACH * _DECADE, 30 + _LINE * len(rows)
    width = middle + _REACH * _DECADE + 30
    parts = [
        f'<rect width="{width}" height="{bottom + 25}" fill="white"/>',
        f'<text x="{middle - 8}" y="18" text-anchor="end">quadchase is slower</text>',
        f'<text x="{middle + 8}" y="18">quadchase is faster</text>',
    ]
    for power in range(-_REACH, _REACH + 1):
        x = middle + power * _DECADE
        parts += [
            f'<path d="M{x} 26V{bottom}" stroke="{"#ddd" if power else "#333"}"/>',
            f'<text x="{x}" y="{bottom + 16}" text-anchor="middle">{10 ** abs(power)}x</text>',
        ]
    for place, row in enumerate(rows):
        y, length = 30 + _LINE * place, max(-_REACH, min(_REACH, -math.log10(row.ratio))) * _DECADE
        colour = "#2b7a4b" if length > 0 else "#b5462f"
        label = escape(f"{row.work.partition(':')[0]}, against {row.against}")
        parts += [
            f'<text x="{_LABELS - 10}" y="{y + 13}" text-anchor="end">{label}</text>',
            f'<rect x="{middle + min(length, 0):.0f}" y="{y}" width="{abs(length):.0f}" height="16" fill="{colour}"/>',
        ]
    frame = f'viewBox="0 0 {width} {bottom + 25}" font-family="sans-serif" font-size="13"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', *parts, "</svg>\n"])
