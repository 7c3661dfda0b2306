"""A server with roles inside the test's process, where an executor can be forced."""

import json
from contextlib import contextmanager

from fastapi.testclient import TestClient

from quadchase.server.access import AccessFile, digest
from quadchase.server.app import create_app
from quadchase.server.policy import Policy
from support import EX, PREFIXES

ADMINISTRATOR = "administrator"


def access_text(**roles):
    """Each role's token is its name. A role is given as what it reads and what it writes, with `:` for EX."""

    def listed(patterns):
        return json.dumps([EX + one[1:] if one.startswith(":") else one for one in patterns.split()])

    return "[roles]\n" + "".join(
        f"[roles.{name}]\nread = {listed(read)}\nwrite = {listed(write)}\n"
        + (f'tokens = ["{digest(name.encode())}"]\n' if name != "anonymous" else "")
        for name, (read, write) in roles.items()
    )


class Caller:
    """The requests of one token."""

    def __init__(self, client, token):
        self._client, self._headers = client, {"Authorization": f"Bearer {token}"} if token else {}

    def __call__(self, method, path, headers=None, **options):
        return self._client.request(method, path, headers=self._headers | (headers or {}), **options)

    def get(self, path, accept="*/*", **params):
        return self("GET", path, {"Accept": accept}, params=params)

    def query(self, text, accept="*/*", **params):
        return self("POST", "/sparql", {"Accept": accept}, data={"query": PREFIXES + text, **params})

    def column(self, text, **params):
        return sorted(self.query(text, "text/csv", **params).raise_for_status().text.replace(EX, "").split()[1:])

    def update(self, text, **params):
        return self("POST", "/sparql", data={"update": PREFIXES + text, **params})

    def send(self, method, trig, **params):
        return self(method, "/store", {"Content-Type": "application/trig"}, content=PREFIXES + trig, params=params)


@contextmanager
def served(system, folder, **roles):
    """Yields a function from a token to its `Caller`."""
    path = folder / "access.toml"
    path.write_text(access_text(**roles))
    app = create_app(system._system, Policy(token=ADMINISTRATOR, access=AccessFile(path)))
    with TestClient(app, base_url="http://localhost") as client:
        yield lambda token: Caller(client, token)
