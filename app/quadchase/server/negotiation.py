"""Chooses a response's format by the header Accept."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import mimeparse
from fastapi import Request

from quadchase.server.problems import NotAcceptableError
from quadchase.system.api import media

# Characters of a header that is remembered, and of a range that is read. Parsing takes quadratic time in the latter.
_LONGEST = 1000
_MOST_RANGES = 200


class _Rank(NamedTuple):
    """How well a client likes a media type. The greater is the better."""

    weight: float
    specificity: int
    earliness: int


def _ranges(accept: str) -> dict[str, _Rank]:
    """The rank that each media range gives. One that is malformed is passed over."""
    ranks: dict[str, _Rank] = {}
    for place, item in enumerate(accept.lower().split(",", _MOST_RANGES)[:_MOST_RANGES]):
        try:
            kind, subtype, parameters = mimeparse.parse_media_range(item[:_LONGEST])
        except mimeparse.MimeTypeParseException:
            continue
        name = f"{kind}/{subtype}"
        rank = _Rank(float(parameters["q"]), -name.count("*"), -place)
        ranks[name] = max(rank, ranks.get(name, rank))
    return ranks


class Offers:
    """The formats in which a result can be sent, each with its media types, in the server's order of preference."""

    def __init__(self, formats: Mapping[str, Sequence[str]]) -> None:
        self._formats = formats
        self._remembered = lru_cache(maxsize=256)(self._best)

    def negotiate(self, request: Request) -> tuple[str, str]:
        """The format and the media type that the client likes best."""
        accept = ",".join(request.headers.getlist("accept")).strip() or "*/*"
        return self._remembered(accept) if len(accept) <= _LONGEST else self._best(accept)

    def _best(self, accept: str) -> tuple[str, str]:
        # mimeparse's own best_match would ignore the client's order, and let a wildcard choose an alias.
        ranges = _ranges(accept)
        acceptable: dict[tuple[str, str], _Rank] = {}
        for format, media_types in self._formats.items():
            for media_type in media_types:
                patterns = [media_type]
                # A wildcard stands only for a format's standard type, so an alias cannot undo q=0.
                if media_type == media_types[0]:
                    patterns += [media_type.partition("/")[0] + "/*", "*/*"]
                rank = next((ranges[pattern] for pattern in patterns if pattern in ranges), None)
                if rank and rank.weight > 0:
                    acceptable[format, media_type] = rank
        if not acceptable:
            choices = ", ".join(media_types[0] for media_types in self._formats.values())
            raise NotAcceptableError(
                "none of the media types in Accept fits this result", hint=f"accept one of {choices}"
            )
        return max(acceptable, key=lambda offer: acceptable[offer])


TABLES = Offers(media.TABLE_FORMATS)
# Older clients know N-Triples only as plain text.
GRAPHS = Offers(media.GRAPH_FORMATS | {"ntriples": (*media.GRAPH_FORMATS["ntriples"], "text/plain")})
DATASETS = Offers(media.DATASET_FORMATS)
