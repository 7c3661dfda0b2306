"""A real server process on a free loopback port."""

import itertools
import re
import subprocess
import sys
import time

import httpx

from support import EX, PREFIXES

PETS = PREFIXES + ":home { :Cat rdfs:subClassOf :Pet . :tom a :Cat ; :keeper [] }"
COMMAND = [sys.executable, "-m", "quadchase"]
_numbers = itertools.count()


class Server:
    def __init__(self, folder, *arguments, **options):
        self._log = folder / f"server{next(_numbers)}.log"
        with self._log.open("wb") as log:
            command = [*COMMAND, "serve", *(() if "--port" in arguments else ("--port", "0")), *map(str, arguments)]
            self.process = subprocess.Popen(command, stderr=log, cwd=folder, **options)
        while not (found := re.search(r"serving at http://\S+:(\d+)/", self.log)):
            assert self.process.poll() is None, self.log
            time.sleep(0.02)
        self.port = int(found[1])
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)

    @property
    def log(self):
        return self._log.read_text()

    def stop(self):
        self.http.close()
        self.process.terminate()
        return self.process.wait(60)

    def load(self, trig, **params):
        return self.http.post(
            "/store", content=PREFIXES + trig, headers={"Content-Type": "application/trig"}, params=params
        )

    def put_rules(self, text, name="main", **params):
        return self.http.put(
            f"/rules/{name}", content=PREFIXES + text, headers={"Content-Type": "text/plain"}, params=params
        )

    def update(self, text, **params):
        return self.http.post("/sparql", data={"update": PREFIXES + text, **params})

    def query(self, text, accept="*/*", **params):
        return self.http.post("/sparql", data={"query": PREFIXES + text, **params}, headers={"Accept": accept})

    def column(self, text, **params):
        bindings = self.query(text, **params).raise_for_status().json()["results"]["bindings"]
        return sorted(cell["value"].removeprefix(EX) for row in bindings for cell in row.values())
