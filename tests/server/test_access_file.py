"""The access file: its errors, its changes, the log, and the command that makes tokens."""

import hashlib

import pytest

from quadchase.server.access import AccessFile, digest
from roles import access_text
from support import EX, refusal

TOKEN = digest(b"one")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("[roles.a]\nread = [", 2, "Invalid value"),
        ("[roles.a]\n[roles.a]", 2, "twice"),
        ("", 1, "no roles"),
        ("[roles]\n\n[role.a]", 3, "'role' has no meaning"),
        ("[roles.a]\nread = []\n[roles.b]\n# reed\nreed = []", 5, "no key 'reed'"),
        ('[roles.a]\nread = []\n[roles.b]\nread = "default"', 4, "list of strings"),
        ('[roles.a]\nread = [\n  "default",\n  "lab",\n]', 4, "not an absolute IRI"),
        ('[roles.a]\nread = ["x:*"]\nwrite = ["x:*/a"]', 3, "one '*' at its end"),
        ('[roles.a]\n\ntokens = ["my-secret"]', 3, "by its digest"),
        (f'[roles.a]\ntokens = ["{TOKEN}"]\n[roles.b]\ntokens = ["{TOKEN}"]', 4, "the same token"),
        (f'[roles.anonymous]\ntokens = ["{TOKEN}"]', 2, "without a token"),
        ('[roles.a]\n[roles."b\\nc"]', None, "cannot name a role"),
        ("[roles.a]\n[roles.administrator]", 2, "cannot name a role"),
        ("[roles]\na = 1", 2, "must be a table"),
    ],
)
def test_an_error_names_its_line(tmp_path, text, line, cause):
    (tmp_path / "roles.toml").write_text(text)
    error = refusal(AccessFile, tmp_path / "roles.toml")
    assert cause in error.detail and error.source.endswith("roles.toml") and line in (None, error.line)
    assert "my-secret" not in str(error)


def test_writing_needs_reading(tmp_path):
    (tmp_path / "roles.toml").write_text(access_text(a=(":own/a", ":own/*")))
    roles = AccessFile(tmp_path / "roles.toml").roles()
    role = roles.by_digest[digest(b"a")]
    assert [role.may_write(f"<{EX}own/{name}>") for name in "ab"] == [True, False]
    assert roles.warnings == [f"line 4: 'a' may write {EX}own/* only as far as it may read that"]


def test_a_bad_file_stops_the_start(run, tmp_path):
    (tmp_path / "roles.toml").write_text("[roles.a]\nreed = []")
    assert "roles.toml, line 2" in run("serve", "--access", "roles.toml", "--port", "0", status=1)


def test_changes_and_the_log(serve, run, tmp_path):
    token, known_as = (line.split()[1] for line in run("token").splitlines())
    assert known_as == f"sha256:{hashlib.sha256(token.encode()).hexdigest()}" and len(token) >= 43
    path, role = tmp_path / "roles.toml", f'[roles.lab]\ntokens = ["{known_as}"]\n'
    path.write_text(role)
    server = serve("pets.trig", "--access", path)

    def contexts(**headers):
        response = server.http.get("/contexts", headers=headers)
        return len(response.json()["contexts"]) if response.is_success else response.status_code

    bearer = {"Authorization": f"Bearer {token}"}
    assert (contexts(), contexts(**bearer), contexts(Authorization=f"Bearer {known_as}")) == (401, 0, 401)
    assert server.http.get("/health").status_code == 200
    path.write_text(f'{role}read = ["{EX}*"]')
    assert contexts(**bearer) == 1
    path.write_text("[roles.lab]\nreed = []")
    assert contexts(**bearer) == 1
    path.unlink()
    assert contexts(**bearer) == 1
    path.write_text(access_text(anonymous=("*", "")))
    assert (contexts(), contexts(**bearer)) == (1, 401)
    server.stop()
    assert "the earlier roles stay in force" in server.log and "line 2" in server.log
    assert " lab GET /contexts 200" in server.log and " anonymous GET" in server.log and token not in server.log
