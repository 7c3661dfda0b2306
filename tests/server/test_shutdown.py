"""A server that is told to stop answers each running request, and tells the truth about writes."""

import asyncio
import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import httpx
import pytest

from http_samples import LINE, problem
from long_queries import ENDLESS, NODES, wait_for_running
from quadchase.server.app import create_app
from quadchase.server.policy import Policy
from quadchase.server.shutdown import Shutdown
from quadchase.store.session import Session
from quadchase.system.api import System, SystemSettings
from support import PREFIXES


def test_sigterm_with_requests_of_every_kind(serve):
    server = serve("--store", "db")
    server.load(NODES)
    with (
        ThreadPoolExecutor() as pool,
        socket.create_connection(("127.0.0.1", server.port)) as uploading,
        socket.create_connection(("127.0.0.1", server.port)) as stalled,
    ):
        answers = [
            pool.submit(server.update, f"DELETE DATA {{ :n0 :p 0 }}; INSERT {{ :a :n ?n }} WHERE {{ {ENDLESS} }}")
        ]
        answers.append(pool.submit(server.update, f"INSERT {{ :b :n ?n }} WHERE {{ {ENDLESS} }}"))
        answers.append(pool.submit(server.query, ENDLESS))
        uploading.sendall(f"PUT /store HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999\r\n\r\n{LINE}".encode())
        large = quote(PREFIXES + "SELECT * { ?a :p ?b . ?c :p ?d }")
        stalled.sendall(f"GET /sparql?query={large} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        wait_for_running(server, 5)
        server.process.terminate()
        assert {problem(answer.result()) for answer in answers} == {(503, "unavailable")}
        with uploading.makefile("rb") as answer:
            assert json.loads(answer.read().partition(b"\r\n\r\n")[2])["code"] == "unavailable"
        assert server.process.wait(60) == 0
    assert "Traceback" not in server.log
    assert serve("--store", "db").http.get("/status").json()["asserted"] == 400


def test_a_write_that_is_committing_is_waited_for(monkeypatch):
    committing, go_on, run = threading.Event(), threading.Event(), Session.run

    def held(session, sql):
        if sql == "COMMIT":
            committing.set()
            go_on.wait(60)
        return run(session, sql)

    async def stop_during_commit(system):
        shutdown = Shutdown()
        transport = httpx.ASGITransport(create_app(system, Policy(), shutdown))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as http:
            writing = asyncio.create_task(http.put("/store", content=LINE))
            await asyncio.to_thread(committing.wait, 60)
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(shutdown.stop(), 1.5)
            go_on.set()
            return await writing, await http.delete("/store")

    monkeypatch.setattr(Session, "run", held)
    with System.open(SystemSettings()) as system:
        committed, late = asyncio.run(stop_during_commit(system))
    assert (committed.json()["added"], problem(late)) == (1, (503, "unavailable"))
