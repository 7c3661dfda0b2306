"""Conditional requests, as in section 13 of RFC 9110.

An entity tag is a digest of the resource's state. Where there are several formats, a hyphen and the format follow.
"""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from fastapi import Request, Response

from quadchase.server.compression import TAG_ENDING
from quadchase.server.problems import PreconditionError
from quadchase.system.api import Result, View, media
from quadchase.terms import QC, Term

_ANY = "*"
# A tag that has lost its quotes, as in a shell, is still understood.
_TAG = re.compile(r'(W/)?(?:"([^"]*)"|([^\s,]+))')


class EntityTag(NamedTuple):
    """An entity tag. A weak one stands for the same content, in perhaps other bytes."""

    value: str
    weak: bool = False

    @property
    def headers(self) -> dict[str, str]:
        # Any write may change it, so a cache must ask each time.
        return {"ETag": f'W/"{self.value}"' if self.weak else f'"{self.value}"', "Cache-Control": "no-cache"}


def _tags(request: Request, header: str) -> list[EntityTag] | None:
    if header not in request.headers:
        return None
    found = _TAG.findall(",".join(request.headers.getlist(header)))
    return [EntityTag((quoted or bare).removesuffix(TAG_ENDING), bool(weak)) for weak, quoted, bare in found]


class Conditions:
    """What a request asks of its target's state. A write checks them in its transaction, before it changes anything."""

    def __init__(self, request: Request) -> None:
        self._match = _tags(request, "if-match")
        self._none_match = _tags(request, "if-none-match")
        self._dated = "if-unmodified-since" in request.headers and self._match is None

    def __bool__(self) -> bool:
        return self._match is not None or self._none_match is not None or self._dated

    def _check_match(self, is_current: Callable[[str], bool]) -> None:
        if self._match is not None and not any(not tag.weak and is_current(tag.value) for tag in self._match):
            hint = "GET it again, and send its ETag"
            if any(tag.weak for tag in self._match):
                hint = "a tag that begins with W/ never matches; a proxy that compresses may have added that"
            raise PreconditionError("If-Match does not hold: the target has changed, or does not exist", hint=hint)

    def _is_excluded(self, is_current: Callable[[str], bool]) -> bool:
        return any(is_current(tag.value) for tag in self._none_match or ())

    def unmodified(self, tag: EntityTag) -> bool:
        """For GET: whether the client has this representation already."""
        self._check_match(lambda value: value == _ANY or (value == tag.value and not tag.weak))
        return self._is_excluded(lambda value: value in (_ANY, tag.value))

    def _check_write(self, exists: bool, is_tag: Callable[[str], bool]) -> None:
        def is_current(value: str) -> bool:
            return exists and (value == _ANY or is_tag(value))

        self._check_match(is_current)
        # The standard would have this ignored, but its sender counts on it to protect the data.
        if self._dated:
            raise PreconditionError(
                "If-Unmodified-Since cannot be checked, as the store keeps no dates", hint="send If-Match with an ETag"
            )
        if self._is_excluded(is_current):
            raise PreconditionError("If-None-Match does not hold: the target exists already")

    def check(self, tag: EntityTag | None) -> None:
        """For a write to a resource with one representation, or with None to one that does not exist."""
        self._check_write(tag is not None, lambda value: EntityTag(value) == tag)

    def check_graph(self, view: View, graph: Term | None) -> None:
        """For a write to a graph or, with None, to the dataset. The tag of any of its exports will do."""
        if not self:
            return
        state = cache(partial(view.content_digest, graph))
        infers = {_variant(format, infer): infer for format in media.GRAPH_FORMATS for infer in (False, True)}

        def is_tag(value: str) -> bool:
            digest, _, variant = value.partition("-")
            return variant in infers and digest == state(infers[variant])

        self._check_write(graph is None or view.has_graph(graph), is_tag)


def _variant(format: str, infer: bool) -> str:
    return f"{format}-inferred" if infer else format


def tagged_content(view: View, graph: Term | None, infer: bool, format: str) -> tuple[Result, EntityTag]:
    result, digest = view.content(graph, infer, format)
    return result, EntityTag(f"{digest}-{_variant(format, infer)}", weak=graph == QC.origins)


def tagged(request: Request, response: Response, tag: EntityTag) -> Response:
    """The response to a GET with its tag, or 304."""
    if Conditions(request).unmodified(tag):
        return Response(status_code=304, headers=tag.headers)
    response.headers.update(tag.headers)
    return response
