"""Runs the workloads, and prints a table of ratios with the hardware."""

import argparse
import os
import platform
import re
import tempfile
from importlib import metadata
from pathlib import Path

from benchmarks import (
    berlin,
    bounds,
    chart,
    cluster,
    existential,
    loading,
    ontologies,
    query_rules,
    querying,
    roles,
    shapes,
    sharing,
    small_queries,
    small_writes,
    writing,
)
from benchmarks.measure import Bench, Row

WORKLOADS = {
    workload.__name__.replace("_", "-"): workload
    for workload in (
        *(loading.lubm, loading.public, loading.million, loading.ten_million, loading.contexts, loading.restart),
        *(berlin.bsbm, small_queries.lubm_queries, small_queries.selective, small_queries.scaling),
        *(small_queries.rdflib_lookup, querying.queries, querying.operators, roles.roles),
        *(shapes.existentials, shapes.many_rules, shapes.chain, shapes.hierarchy, shapes.equal_names, shapes.ancestors),
        *(existential.chasebench, existential.loops),
        *(query_rules.negation, query_rules.aggregates),
        *(sharing.imports, bounds.owl_dl, ontologies.classification, ontologies.pizzas),
        *(small_writes.two_quads, berlin.bsbm_updates, small_writes.links, small_writes.deep, small_writes.start),
        *(writing.insert_data, writing.soak, small_writes.worn),
    )
}
# These run only when they are named, as they need Java and the extra `spark`.
ON_REQUEST = {"spark": cluster.spark}
PEERS = ("owlrl", "reasonable", "Nemo", "pyoxigraph", "Oxigraph", "HermiT")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("duckdb", "owlrl", "reasonable", "nemo-python", "pyoxigraph")
    )
    return (
        f"{os.cpu_count()} cores of {(names or [platform.machine()])[0]}, {memory:.0f} GiB; "
        f"Python {platform.python_version()}, {versions}"
    )


def line(row: Row) -> str:
    def figure(value: float) -> str:
        return f"{value:.3g} {row.unit}" if value < 1000 else f"{value:,.0f} {row.unit}"

    def ratio(value: float) -> str:
        return f"1/{1 / value:.0f}" if value < 0.1 else f"{value:.2f}"

    target = "" if row.most is None else f"{ratio(row.most)}: {'met' if row.ratio <= row.most else 'missed'}"
    over, under = ("over ", "under ") if row.at_least else ("", "")
    return (
        f"| {row.work} | {figure(row.ours)} | {row.against} | {over}{figure(row.other)} | "
        f"{under}{ratio(row.ratio)} | {target} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "workloads", nargs="*", metavar="WORKLOAD", help=f"any of {', '.join(WORKLOADS)}; by default, all; or spark"
    )
    parser.add_argument("--folder", type=Path, help="keep the generated data here, for the next run")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw the ratios to peers in this SVG file")
    options = parser.parse_args()
    if unknown := set(options.workloads) - {*WORKLOADS, *ON_REQUEST}:
        parser.error(f"no such workload: {', '.join(unknown)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # The peers were compiled when they were installed.
    print(f"{hardware()}\n\n| Work | quadchase | Against | Its figure | Ratio | Target |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench((options.folder or Path(scratch)).resolve())
        bench.folder.mkdir(parents=True, exist_ok=True)
        rows = []
        for name in options.workloads or WORKLOADS:
            for row in (WORKLOADS | ON_REQUEST)[name](bench):
                print(line(row), flush=True)
                rows.append(row)
    if options.chart:
        options.chart.write_text(chart.svg([row for row in rows if any(peer in row.against for peer in PEERS)]))


main()
