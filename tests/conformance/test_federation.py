"""The W3C tests of SERVICE and LOAD. Each endpoint's address is replaced by that of a server on loopback."""

import re
from contextlib import ExitStack

import pytest

import solutions
from manifests import W3C, entries
from quadchase import QuadSystem
from support import exported, needs_data

pytestmark = needs_data
SPARQL = W3C / "sparql/sparql11"


@pytest.mark.parametrize("test", entries(SPARQL / "service/manifest.ttl"))
def test_service(test, executor, remote):
    def here(text):
        return re.sub(r"http://([\w.]+)/sparql\b", rf"{remote.url}/\1", text)

    with ExitStack() as scope:

        def system_of(files):
            system = scope.enter_context(QuadSystem(regime="none", allow_fetch=remote.url))
            for data in files:
                system.load_data(here(data.path.read_text()), "turtle")
            return system

        for service in test.action.all("serviceData"):
            own = system_of(service.all("data"))
            path = here(service.endpoint.text).removeprefix(remote.url)
            remote.route(path, lambda request, own=own: request.reply(own.query(request.query).serialize("json")))
        result = system_of(test.action.all("data")).query(here(test.action.query.path.read_text()))
    found, wanted = (
        solutions.from_text(result.serialize("json"), "json"),
        solutions.from_text(here(test.result.path.read_text()), "xml"),
    )
    assert solutions.comparable(found, False, set()) == solutions.comparable(wanted, False, set())
    assert remote.seen


@pytest.mark.parametrize("test", entries(SPARQL / "update-silent/manifest.ttl", keep=lambda test: "load" in test.word))
def test_load(test, remote):
    """Each names a document that does not exist, and expects no change."""
    assert not test.action.data and not test.result.data and not test.result.graphData
    text = test.action.request.path.read_text()
    with QuadSystem(regime="none", allow_fetch=remote.url) as system:
        for request in (text, re.sub(r"SILENT <[^>]*>", f"SILENT <{remote.url}/none>", text)):
            assert "LOAD SILENT has failed" in system.update(request).warnings[0]
        assert (exported(system), len(remote.seen)) == ("", 1)
