"""Errors as application/problem+json. This is the one place where they become HTTP."""

import json
from collections.abc import Iterable
from http import HTTPStatus
from itertools import accumulate
from typing import Any

from fastapi import Response

from quadchase.errors import QuadchaseError, TooLargeError
from quadchase.system.api import WriteReport


class UnauthorizedError(QuadchaseError):
    """The request lacks the token."""

    code = "unauthorized"


class NotAcceptableError(QuadchaseError):
    """No format of the result is one that the client accepts."""

    code = "not-acceptable"


class MethodError(QuadchaseError):
    """The route does not take this HTTP method."""

    code = "method-not-allowed"


class LengthRequiredError(QuadchaseError):
    """The request announces a body, and does not say where it ends."""

    code = "length-required"


class PreconditionError(QuadchaseError):
    """A condition of the request, such as If-Match, does not hold."""

    code = "precondition-failed"


class StoppingError(QuadchaseError):
    """The server is shutting down, and has not done what was asked."""

    code = "unavailable"


class BusyError(QuadchaseError):
    """Too many queries are running."""

    code = "limit"


# With more in its headers, a proxy such as nginx would refuse the response.
_HINT_BYTES = 3000
_STATUS = {
    "syntax": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "not-found": 404,
    "method-not-allowed": 405,
    "not-acceptable": 406,
    "conflict": 409,
    "length-required": 411,
    "precondition-failed": 412,
    "unsupported-media-type": 415,
    "unsupported": 422,
    "unsafe": 422,
    "unstratified": 422,
    "inconsistent": 422,
    "limit": 422,
    "remote": 502,
    "timeout": 503,
    "unavailable": 503,
    "disk-full": 507,
}


def json_response(content: Any, status: int = 200, media_type: str = "application/json") -> Response:
    return Response(json.dumps(content, default=vars) + "\n", status, media_type=media_type)


def hint_headers(hints: Iterable[str]) -> list[tuple[bytes, bytes]]:
    """Each is a JSON string, so that it is printable ASCII and stays whole where a client joins them with commas."""
    values = [json.dumps(hint).encode() for hint in hints]
    sizes = accumulate(map(len, values))
    return [(b"quadchase-hint", value) for value, size in zip(values, sizes, strict=True) if size <= _HINT_BYTES]


def report_response(content: Any, report: WriteReport, status: int = 200) -> Response:
    """The answer to a write."""
    response = json_response(content, status)
    response.raw_headers += hint_headers(report.hints)
    return response


def problem(error: QuadchaseError, for_script: bool = False) -> Response:
    """A script in a page is not offered Basic, for which the browser would open a dialog of its own."""
    status = {TooLargeError: 413, BusyError: 429}.get(type(error)) or _STATUS.get(error.code, 500)
    fields = {"title": HTTPStatus(status).phrase, "status": status, **error.as_dict()}
    response = json_response(fields, status, "application/problem+json")
    if status == 401:
        if not for_script:
            response.headers.append("WWW-Authenticate", 'Basic realm="quadchase", charset="UTF-8"')
        response.headers.append("WWW-Authenticate", 'Bearer realm="quadchase"')
    elif status == 429 or isinstance(error, StoppingError):
        response.headers["Retry-After"] = "1"
    elif status == 405:
        response.headers["Allow"] = error.extra.get("allow", "")
    return response
