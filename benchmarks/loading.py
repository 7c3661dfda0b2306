"""Loading and closing, beside other reasoners and stores."""

from collections.abc import Iterator
from pathlib import Path

import pyoxigraph as ox

from benchmarks import university
from benchmarks.measure import DATA, QUADCHASE, Bench, Row, Run, agree, command, peer

TYPE = university.TYPE[1:-1]
LUBM = "http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#"


def as_ntriples(bench: Bench, name: str, files: list[Path]) -> Path:
    """One file in the syntax that every peer reads fastest."""
    path = bench.folder / f"{name}.nt"
    with path.open("wb") as output:
        for file in files:
            syntax = ox.RdfFormat.RDF_XML if file.suffix == ".owl" else ox.RdfFormat.TURTLE
            ox.serialize(
                ox.parse(path=file, format=syntax, base_iri=f"http://example.org/{file.name}"),
                output,
                ox.RdfFormat.N_TRIPLES,
            )
    return path


def count_in_memory(path: Path, predicate: str, value: str, repeat: int = 3, limit: float | None = None) -> Run:
    """The whole command that loads, closes and counts, as the peers' commands do."""
    pattern = f"?s <{predicate}> ?o FILTER (!sameTerm(?s, ?o))" if value == "*" else f"?s <{predicate}> <{value}>"
    query = f"SELECT (COUNT(*) AS ?n) {{ {pattern} }}"
    return command(
        *QUADCHASE, "query", path, "--regime", "owl-rl", "--format", "csv", "-q", query, repeat=repeat, limit=limit
    )


def answer(run: Run) -> str:
    return run.output.split()[-1]


def lubm(bench: Bench) -> Iterator[Row]:
    """LUBM(1), or one generated university where the public files are absent."""
    if DATA.is_dir():
        files = [DATA / "lubm/univ-bench.owl", *sorted((DATA / "lubm/data").iterdir())]
        name, path, student = "LUBM(1)", as_ntriples(bench, "lubm", files), f"{LUBM}Student"
    else:
        name, path, student = "One university", bench.folder / "university.nt", f"{university.NS}Student"
        path.write_text("".join(f"{s} {p} {o} .\n" for s, p, o in [*university.ontology(), *university.university(0)]))
    ours = count_in_memory(path, TYPE, student, repeat=5)
    for other, label, most, repeat in (("owlrl", "rdflib with owlrl", 1 / 60, 1), ("reasonable", "reasonable", 1, 3)):
        theirs = peer(other, path, TYPE, student, repeat=repeat)
        agree(f"the students of {other}", answer(ours), answer(theirs))
        yield Row(f"{name}: load and close", ours.seconds, label, theirs.seconds, most)
