"""Each peer as a command of its own, which imports only what it needs and prints what it found."""

import os
import resource
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def _print_members(triples: Iterable[Any], predicate: str, value: str) -> None:
    print(len({(s, o) for s, p, o in triples if str(p) == predicate and value in ("*", str(o)) and str(s) != str(o)}))


def owlrl(path: str, predicate: str, value: str) -> None:
    import owlrl
    import rdflib

    graph = rdflib.Graph().parse(path)
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    _print_members(graph, predicate, value)


def reasonable(path: str, predicate: str, value: str) -> None:
    import reasonable

    reasoner = reasonable.PyReasoner()
    turtle = Path(path).with_suffix(".ttl")  # It goes by the ending, and N-Triples is Turtle.
    if not turtle.exists():
        turtle.symlink_to(path)
    reasoner.load_file(str(turtle))
    _print_members(reasoner.reason(), predicate, value)


def nemo(program: str) -> None:
    """The program counts its own answer, in `answer`."""
    from nmo_python import NemoEngine, load_string

    engine = NemoEngine(load_string(Path(program).read_text()))
    engine.reason()
    print(sum(row[0] for row in engine.result("answer")))


def oxigraph(path: str, folder: str) -> None:
    import shutil

    import pyoxigraph

    shutil.rmtree(folder, ignore_errors=True)
    store = pyoxigraph.Store(folder)
    store.bulk_load(path=path)
    store.flush()


if __name__ == "__main__":
    half = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    resource.setrlimit(resource.RLIMIT_DATA, (half, half))  # A peer can take all memory on the hard shapes.
    globals()[sys.argv[1]](*sys.argv[2:])
