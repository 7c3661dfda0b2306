"""Loading and closing, beside other reasoners and stores."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyoxigraph as ox

from benchmarks import datalog, university
from benchmarks.measure import DATA, Bench, Row, Run, agree, answer, count, in_turns, median, peer, select, server

TYPE = university.TYPE[1:-1]
LUBM = "http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#"
PUBLIC = {
    "UOBM(1)": ("uobm", TYPE, "http://uob.iodt.ibm.com/univ-bench-dl.owl#Organization"),
    "Brick": ("brick", TYPE, "https://brickschema.org/schema/1.1/Brick#Sensor"),
}
CAP = "1500MB"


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


def count_in_memory(path: Path, predicate: str, value: str, repeat: int = 3) -> Run:
    pattern = f"?s <{predicate}> " + ("?o" if value == "*" else f"<{value}>")
    return count(pattern, path, "--regime", "owl-rl", repeat=repeat)


def lubm(bench: Bench) -> Iterator[Row]:
    """LUBM(1), or one generated university where the public files are absent."""
    if DATA.is_dir():
        files = [DATA / "lubm/univ-bench.owl", *sorted((DATA / "lubm/data").iterdir())]
        name, path, student = "LUBM(1)", as_ntriples(bench, "lubm", files), f"{LUBM}Student"
    else:
        name, path, student = "One university", bench.folder / "university.nt", f"{university.NS}Student"
        path.write_text("".join(f"{s} {p} {o} .\n" for s, p, o in [*university.ontology(), *university.university(0)]))
    for other, label, most, repeat in (("owlrl", "rdflib with owlrl", 1 / 60, 3), ("reasonable", "reasonable", 1, 5)):
        ours, theirs = in_turns(
            partial(count_in_memory, path, TYPE, student), partial(peer, other, path, TYPE, student), repeat
        )
        agree(f"the students of {other}", answer(ours), answer(theirs))
        yield Row(f"{name}: load and close", ours.seconds, label, theirs.seconds, most)


def public(bench: Bench) -> Iterator[Row]:
    """UOBM and Brick, where their files are present."""
    for name, (folder, predicate, value) in PUBLIC.items():
        if files := [file for file in sorted((DATA / folder).rglob("*")) if file.suffix in (".owl", ".n3")]:
            path = as_ntriples(bench, folder, files)
            ours, theirs = in_turns(
                partial(count_in_memory, path, predicate, value, 1),
                partial(peer, "reasonable", path, predicate, value),
                5,
            )
            agree(name, answer(ours), answer(theirs))
            yield Row(f"{name}: load and close", ours.seconds, "reasonable", theirs.seconds, 1.5)


def million(bench: Bench) -> Iterator[Row]:
    data, (store, ours) = bench.universities(10), bench.store(10)
    work = "1M quads in 10 contexts: parse, close, store"
    plain = peer("oxigraph", data, bench.folder / "oxigraph", repeat=3)
    yield Row(work, ours.seconds, "pyoxigraph's bulk load", plain.seconds, 1 / 2.5)
    classes = [f"<{university.NS}{name}>" for name in ("Student", "Chair", "Organization")]
    link = f"<{university.NS}partOf>"
    program = datalog.Compiled(university.ontology()).program(data, [*classes, link])
    nemo = peer("nemo", bench.file("million.rls", [program]), repeat=3)
    pattern = " UNION ".join([*(f"{{ ?s a {kind} }}" for kind in classes), f"{{ ?s {link} ?o }}"])
    agree("the closure", answer(count(f"GRAPH ?g {{ {pattern} }}", "--store", store, repeat=1)), answer(nemo))
    yield Row(work, ours.seconds, "Nemo in memory", nemo.seconds, 1)


def ten_million(bench: Bench) -> Iterator[Row]:
    store, large = bench.store(100)
    yield Row("10M quads: parse, close, store", large.seconds, "1M quads", bench.store(10)[1].seconds, 12)
    capped = bench.load("capped", bench.universities(100), "--regime", "owl-rl", "--memory-limit", CAP)
    pattern = "GRAPH ?g { ?s ?p ?o }"
    agree(
        "the closure", *(answer(count(pattern, "--store", one, repeat=1)) for one in (store, bench.folder / "capped"))
    )
    yield Row(
        f"10M quads with `--memory-limit {CAP}`: peak memory", capped.megabytes, "that limit", 1500, 2500 / 1500, "MB"
    )
    yield Row("The same: time", capped.seconds, "no limit", large.seconds)


def contexts(bench: Bench) -> Iterator[Row]:
    runs, students = [], []
    for piece in (100, 100_000):
        runs.append(bench.load("contexts", bench.universities(10, piece), "--imports", university.NS, repeat=3))
        pattern = f"GRAPH ?g {{ ?s a <{university.NS}Student> }}"
        students.append(answer(count(pattern, "--store", bench.folder / "contexts", counted="DISTINCT ?s", repeat=1)))
    agree("the students", *students)
    yield Row("10,000 contexts that import one ontology, horst", runs[0].seconds, "10 contexts", runs[1].seconds, 2)


def restart(bench: Bench) -> Iterator[Row]:
    """From the command to the first answer."""

    def start(*arguments: object) -> None:
        with server(*arguments) as (client, _):
            select(client, f"SELECT * {{ GRAPH ?g {{ ?s a <{university.NS}Chair> }} }} LIMIT 1")

    store = bench.store(100)[0]
    full, empty = median(lambda: start("--store", store)), median(lambda: start("--empty"))
    yield Row("Restart on 10M quads, to the first answer", full, "an empty start", empty, 1.5)
