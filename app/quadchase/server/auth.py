"""Who may read and write: the token, the roles, and the defences against other sites' pages."""

import base64
import hmac
from urllib.parse import urlsplit

from fastapi import Request

from quadchase.errors import ForbiddenError
from quadchase.server import access
from quadchase.server.policy import Policy, is_loopback
from quadchase.server.problems import UnauthorizedError
from quadchase.system.api import Role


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
        return [credentials.encode("latin-1").strip()]
    try:
        user, _, password = (
            base64.b64decode(credentials).partition(b":") if scheme.lower() == "basic" else (b"", b"", b"")
        )
    except ValueError:
        return []
    return [password or user]


def _is_administrator(offered: list[bytes], policy: Policy) -> bool:
    return any(hmac.compare_digest(given, policy.token.encode()) for given in offered if policy.token)


def _unauthorized(what: str) -> UnauthorizedError:
    return UnauthorizedError(what, hint="send Authorization: Bearer TOKEN, or Basic with the token as password")


def check_token(request: Request, policy: Policy) -> None:
    """With an access file, `identify` has done this, and the system refuses what a role may not do."""
    if policy.token and not policy.access and not _is_administrator(_offered(request), policy):
        raise _unauthorized("this request needs the server's token")


def identify(request: Request, policy: Policy) -> Role | None:
    """The role of a request that may at least read. None is the administrator's, and that of all without roles."""
    if not policy.access:
        if policy.private:
            check_token(request, policy)
        return None
    offered, roles = _offered(request), policy.access.roles()
    if _is_administrator(offered, policy):
        return None
    if offered and offered[0] and (role := roles.by_digest.get(access.digest(offered[0]))):
        return role
    if "authorization" in request.headers:
        raise _unauthorized("the token is not that of any role")
    if roles.anonymous is None or policy.private:
        raise _unauthorized("this request needs a token")
    return roles.anonymous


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
