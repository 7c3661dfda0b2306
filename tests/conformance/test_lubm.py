"""LUBM(1), loaded over HTTP into one owl-rl context, gives Lehigh's answers."""

import csv
import io

from quadchase import QuadSystem
from support import DATA, needs_data

LUBM = DATA / "lubm"
GRAPH = "http://example.org/lubm"
SIZES = [4, 0, 6, 34, 719, 7790, 67, 7790, 208, 4, 224, 15, 1, 5916]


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
    assert sizes == SIZES


@needs_data
def test_under_owl_dl_the_bounds_meet_and_the_gap_is_closed():
    system = QuadSystem(regime="owl-dl")
    assert system.load(LUBM / "univ-bench.owl", LUBM / "data", base=GRAPH).warnings == []
    assert system.status().consistent is True

    def sizes(text):
        certain, possible = (system.query(text, answers=answers) for answers in ("certain", "possible"))
        assert certain.answers == "complete"
        return len(list(certain)), len(list(possible))

    for number, size in enumerate(SIZES, 1):
        assert sizes((LUBM / "queries" / f"q{number}.rq").read_text()) == (size, size)
    select = "PREFIX ub: <http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#> SELECT DISTINCT"
    assert sizes(select + " ?x { ?x a ub:Employee }") == (1087, 1087)
    assert sizes(select + " ?x { ?x ub:worksFor [ a ub:ResearchGroup ] }") == (547, 547)
    # The upper bound has one group for all assistants. Each is a certain colleague only of itself.
    colleagues = "?x ub:worksFor ?g . ?g a ub:ResearchGroup . ?y ub:worksFor ?g ; ub:memberOf <http://www.Department0.University0.edu>"
    assert sizes(f"{select} ?x ?y {{ {colleagues} }}") == (39, 39 * 547)
