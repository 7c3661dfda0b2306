"""A server behind a proxy, which may or may not take the prefix off."""

import pytest
from fastapi.testclient import TestClient

from quadchase.errors import ParseError
from quadchase.server.app import create_app
from quadchase.server.policy import Policy
from quadchase.server.public_url import PublicUrl
from quadchase.system.api import System, SystemSettings

PUBLIC = "https://data.example/kg"
LINES = {"Accept": "application/n-triples"}


@pytest.fixture
def client():
    with System.open(SystemSettings()) as system:

        def behind(url):
            return TestClient(create_app(system, Policy(public_url=PublicUrl.parse(url))), "http://localhost:8000")

        yield behind


@pytest.mark.parametrize("prefix", ["", "/kg"])
def test_addresses_are_public(client, prefix):
    http = client(PUBLIC + "/")
    assert http.put(f"{prefix}/store/caf%C3%A9", content="<#a> <a:p> 1 .").status_code == 201
    assert http.get(f"{prefix}/store/caf%C3%A9", headers=LINES).text.startswith(f"<{PUBLIC}/store/caf%C3%A9#a> ")
    assert f"#endpoint> <{PUBLIC}/sparql> ." in http.get(f"{prefix}/sparql", headers=LINES).text
    http.post(f"{prefix}/update", data={"update": "CREATE GRAPH <store/other>"}).raise_for_status()
    assert http.get(f"{prefix}/store/other").status_code == 200
    page = http.get(f"{prefix}/contexts?limit=1")
    assert page.json()["contexts"][0]["graph"] == f"{PUBLIC}/store/caf%C3%A9"
    assert page.json()["next"] == page.links["next"]["url"] == f"{PUBLIC}/contexts?offset=1&limit=1"


def test_the_prefix_is_whole_segments_and_hides_no_route(client):
    http = client(PUBLIC)
    assert http.get("/kg", follow_redirects=False).headers["location"] == "/kg/"
    assert [http.get(path).status_code for path in ("/kg/", "/kg/console/main.js", "/kgstatus")] == [200, 200, 404]
    described = client("https://data.example/sparql").get("/sparql", headers=LINES)
    assert "<https://data.example/sparql/sparql>" in described.text


def test_the_public_host_and_origin_are_the_servers_own(client):
    http = client("https://Data.Example:443/kg")
    assert [http.get("/status", headers={"Host": host}).status_code for host in ("data.example", "x.example")] == [
        200,
        403,
    ]
    origins = ("https://data.example", "http://data.example", "https://data.example:8443")
    assert [http.delete("/store", headers={"Origin": origin}).status_code for origin in origins] == [204, 403, 403]


@pytest.mark.parametrize(
    "url",
    ["/kg", "data.example/kg", "ftp://a.example", "http://", "http://a.example:99999", "http://a.example/a b"]
    + [f"http://{rest}" for rest in ("me@a.example", "a.example/?", "a.example/#top", "bücher.example")],
)
def test_what_is_not_a_public_url(url):
    with pytest.raises(ParseError, match="not a public URL"):
        PublicUrl.parse(url)
