"""The regime owl-dl: loading beside owl-rl. Run as a module, it prints the bounds of UOBM's queries."""

import time
from collections.abc import Iterator
from functools import partial

from benchmarks import loading
from benchmarks.measure import DATA, Bench, Row, agree, answer, count, in_turns
from quadchase import QuadSystem


def owl_dl(bench: Bench) -> Iterator[Row]:
    """LUBM(1) with its ontology in each of ten contexts, where the public files are present."""
    if not DATA.is_dir():
        return
    files = [DATA / "lubm/univ-bench.owl", *sorted((DATA / "lubm/data").iterdir())]
    triples = loading.as_ntriples(bench, "lubm", files).read_text().splitlines()
    lines = (
        f"{triple[:-1].replace('://www.Dep', f'://www{copy}.Dep')}<http://example.org/{copy}> .\n"
        for copy in range(10)
        for triple in triples
    )
    data = bench.file("lubm-10.nq", lines)
    ours, theirs = in_turns(*(partial(bench.load, one, data, "--regime", one) for one in ("owl-dl", "owl-rl")), 3)
    pattern = f"GRAPH ?g {{ ?x <{loading.LUBM}worksFor> [ a <{loading.LUBM}ResearchGroup> ] }}"
    found = count(pattern, "--store", bench.folder / "owl-dl", counted="?x", repeat=1)
    agree("the members of research groups", answer(found), 547 * 10)
    yield Row("1M LUBM quads in 10 contexts: load under `owl-dl`", ours.seconds, "`owl-rl`", theirs.seconds, 3)


def main() -> None:
    files = [DATA / "uobm/univ-bench-dl.owl", DATA / "uobm/data"]
    with QuadSystem(regime="owl-dl") as system, QuadSystem(regime="owl-rl") as rules:
        for one, name in ((rules, "owl-rl"), (system, "owl-dl")):
            started = time.perf_counter()
            one.load(*files, base="http://example.org/")
            print(f"{name}: loaded in {time.perf_counter() - started:.1f} s; consistent: {one.status().consistent}")
        print(
            "\n| Query | Lower | Upper | Exact | Undecided | Time, upper | Time, exact |\n|---|---|---|---|---|---|---|"
        )
        for number in range(1, 16):
            text = (DATA / f"uobm/queries/q{number}.rq").read_text()
            sizes, times = [], []
            for one, answers in ((rules, "certain"), (system, "possible"), (system, "certain")):
                started = time.perf_counter()
                result = one.query(text, answers=answers)
                times.append(f"{time.perf_counter() - started:.1f} s")
                sizes.append(f"{len(set(result.texts())):,}")
            print("|", " | ".join([str(number), *sizes, f"{result.undecided:,}", *times[1:]]), "|", flush=True)


if __name__ == "__main__":
    main()
