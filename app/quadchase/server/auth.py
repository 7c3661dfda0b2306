"""Who may read and write: the token, and the defences against other sites' pages."""

import base64
import hmac
from urllib.parse import urlsplit

from fastapi import Request

from quadchase.errors import ForbiddenError
from quadchase.server.policy import Policy, is_loopback
from quadchase.server.problems import UnauthorizedError


def _host_name(authority: str) -> str:
    return (authority.partition("]")[0] + "]" if authority.startswith("[") else authority.partition(":")[0]).lower()


def check_host(request: Request, policy: Policy) -> None:
    """A foreign name that resolves to loopback would make another site's page same-origin."""
    name = _host_name(request.headers.get("host", "localhost"))
    listed = name in (policy.allowed_hosts or ()) or (policy.public_url is not None and name == policy.public_url.host)
    if is_loopback(policy.host) and not is_loopback(name) and not listed:
        raise ForbiddenError(
            f"this server does not answer to the name {name!r}",
            hint="use localhost, or list the name with --allow-host",
        )


def _offered(request: Request) -> list[bytes]:
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return [credentials.strip().encode("latin-1")]
    try:
        user, _, password = (
            base64.b64decode(credentials).partition(b":") if scheme.lower() == "basic" else (b"", b"", b"")
        )
    except ValueError:
        return []
    return [password or user]


def check_token(request: Request, policy: Policy) -> None:
    if policy.token and not any(hmac.compare_digest(given, policy.token.encode()) for given in _offered(request)):
        raise UnauthorizedError(
            "this request needs the server's token",
            hint="send Authorization: Bearer TOKEN, or Basic with the token as password",
        )


def check_read(request: Request, policy: Policy) -> None:
    if policy.private:
        check_token(request, policy)


def _from_another_site(request: Request, policy: Policy) -> bool:
    # The browser's own verdict holds behind a proxy that rewrites Host; Origin is for older browsers.
    if request.headers.get("sec-fetch-site") not in (None, "same-origin", "none"):
        return True
    origin = request.headers.get("origin")
    if origin is None or request.headers.get("sec-fetch-site") == "same-origin":
        return False
    if policy.public_url and origin.lower() == policy.public_url.origin:
        return False
    try:
        return urlsplit(origin).netloc.lower() != request.headers.get("host", "").lower()
    except ValueError:
        return True


def check_write(request: Request, policy: Policy) -> None:
    if reason := policy.why_read_only:
        raise ForbiddenError(reason)
    if _from_another_site(request, policy):
        raise ForbiddenError("a page from another origin cannot write to this server")
    check_token(request, policy)
