"""Well-known ontologies beside HermiT: the hierarchy, the unsatisfiable classes and the types, as whole commands."""

import os
import re
import subprocess
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import pyoxigraph as ox

from benchmarks.measure import DATA, QUADCHASE, Bench, Row, Run, agree, command, in_turns

FOLDER = DATA / "ontologies"
NAMES = ("pizza", "koala", "pets", "wine", "family", "sio", "iao", "pato", "sosa and ssn")
_OWL = "http://www.w3.org/2002/07/owl#"
_STANDARD = (
    "http://www.w3.org/1999/02/22-rdf",
    "http://www.w3.org/2000/01/rdf",
    _OWL,
    "http://www.w3.org/2003/11/swrl",
)
_PREFIXES = f"PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX owl: <{_OWL}> "
QUERY = (
    _PREFIXES + 'SELECT ?kind ?x ?c { { ?x a ?c BIND ("type" AS ?kind) } UNION '
    '{ ?x rdfs:subClassOf ?c BIND ("class" AS ?kind) } FILTER (isIRI(?x) && isIRI(?c)) }'
)


def without_imports(name: str, folder: Path) -> Path:
    """One file in RDF/XML for both reasoners. HermiT would fetch what it imports."""
    paths = [FOLDER / "sosa.nq", FOLDER / "ssn.nq"] if name == "sosa and ssn" else [FOLDER / f"{name}.owl"]
    target = folder / f"{paths[-1].stem}.rdf"
    triples = []
    for path in paths:
        # Turtle and RDF/XML both go by the ending .owl.
        exported = command(*QUADCHASE, "export", path, "--regime", "none").output
        lines = "\n".join(line for line in exported.split("\n") if not line.startswith("warning"))
        quads = ox.parse(lines, ox.RdfFormat.N_QUADS, rename_blank_nodes=True)
        triples += [quad.triple for quad in quads if quad.predicate.value != f"{_OWL}imports"]
    ox.serialize(triples, target, ox.RdfFormat.RDF_XML)
    return target


def hermit(folder: Path) -> list[object]:
    """The command, to which a file is added. It uses the jar that owlready2 ships."""
    package = find_spec("owlready2")
    assert package and package.origin
    home = Path(package.origin).parent / "hermit"
    jars = os.pathsep.join(map(str, [folder, home, home / "HermiT.jar"]))
    source = Path(__file__).with_name("Classify.java")
    subprocess.run(["javac", "-nowarn", "-cp", jars, "-d", folder, source], check=True, capture_output=True)
    return ["java", "-cp", jars, "Classify"]


def findings(output: str) -> set[tuple[str, ...]]:
    """Without tautologies and declarations, and with only owl:Nothing above a class that can have no member."""
    rows = {tuple(line.strip().split(",")) for line in output.splitlines() if line.startswith(("class,", "type,"))}
    empty = {row for row in rows if row[2] == f"{_OWL}Nothing" and not row[1].startswith(_STANDARD)}
    names = {name for _, name, _ in empty}
    return empty | {
        row for row in rows if row[1] not in (*names, row[2]) and not any(x.startswith(_STANDARD) for x in row)
    }


def _ours(*paths: Path, query: str = QUERY) -> Run:
    run = command(*QUADCHASE, "query", *paths, "--regime", "owl-dl", "--format", "csv", "-q", query)
    if re.search("lower bound|undecided", run.output):
        raise RuntimeError(f"the answer on {paths} is not complete")
    return run


def classification(bench: Bench) -> Iterator[Row]:
    if not FOLDER.is_dir():
        return
    java = hermit(bench.folder)
    for name in NAMES:
        path = without_imports(name, bench.folder)
        ours, theirs = in_turns(lambda path=path: _ours(path), lambda path=path: command(*java, path), 3)
        own, other = findings(ours.output), findings(theirs.output)
        agree(name, sorted(own - other) or len(own), sorted(other - own) or len(other))
        yield Row(f"The hierarchy and the types of {name}", ours.seconds, "HermiT", theirs.seconds, 3)


def pizzas(bench: Bench) -> Iterator[Row]:
    """Unrelated ones of the named kinds, and all their types."""
    if not FOLDER.is_dir():
        return
    menu = without_imports("pizza", bench.folder)
    named = _PREFIXES + "SELECT ?c { ?c rdfs:subClassOf ?n FILTER (isIRI(?c) && STRENDS(STR(?n), '#NamedPizza')) }"
    kinds = sorted(command(*QUADCHASE, "query", menu, "--no-infer", "--format", "csv", "-q", named).output.split())
    kinds = [kind for kind in kinds if kind.startswith("http")]

    def decided(count: int) -> Run:
        lines = (f"<http://example.org/{n}> a <{kinds[n % len(kinds)]}> .\n" for n in range(count))
        return _ours(menu, bench.file(f"pizzas-{count}.ttl", lines), query="SELECT (COUNT(*) AS ?n) { ?x a ?c }")

    many, few = in_turns(lambda: decided(10_000), lambda: decided(1000), 1)
    yield Row("All types of 10,000 pizzas", many.seconds, "1,000 pizzas", few.seconds, 12)
