"""LUBM(1), loaded over HTTP into one owl-rl context, gives Lehigh's answers."""

import csv
import io

from support import DATA, needs_data

LUBM = DATA / "lubm"
GRAPH = "http://example.org/lubm"


@needs_data
def test_the_fourteen_queries(server):
    server.http.patch("/contexts", params={"graph": GRAPH}, json={"regime": "owl-rl"}).raise_for_status()
    for file in [LUBM / "univ-bench.owl", *sorted((LUBM / "data").iterdir())]:
        headers = {"Content-Type": "application/rdf+xml"}
        report = server.http.post("/store", params={"graph": GRAPH}, content=file.read_bytes(), headers=headers)
        assert report.raise_for_status().json()["warnings"] == []
    sizes = []
    for number in range(1, 15):
        (query,) = (LUBM / "queries").glob(f"*[!0-9]{number}.*")
        response = server.http.post(
            "/sparql", data={"query": query.read_text(), "default-graph-uri": GRAPH}, headers={"Accept": "text/csv"}
        )
        assert response.headers["Quadchase-Answers"] == "complete"
        texts = (response.text, (LUBM / "answers" / f"answers_query{number}.csv").read_text())
        found, wanted = (sorted(sorted(row.items()) for row in csv.DictReader(io.StringIO(text))) for text in texts)
        assert found == wanted, number
        sizes.append(len(found))
    assert sizes == [4, 0, 6, 34, 719, 7790, 67, 7790, 208, 4, 224, 15, 1, 5916]
