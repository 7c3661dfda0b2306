"""Loading on Spark beside DuckDB. Run as a module, it is one load that prints the bytes which Spark shuffled."""

import sys
from collections.abc import Iterator

from benchmarks.measure import Bench, Row, agree, answer, command, count
from quadchase import QuadSystem
from quadchase.spark.cluster import Cluster


def spark(bench: Bench) -> Iterator[Row]:
    for universities, name in ((1, "0.1M"), (10, "1M"), (100, "10M")):
        data, (plain, theirs), store = (
            bench.universities(universities),
            bench.store(universities),
            bench.folder / "spark",
        )
        store.unlink(missing_ok=True)
        ours = command(sys.executable, "-m", "benchmarks.cluster", data, store)
        agree(
            "the closure", *(answer(count("GRAPH ?g { ?s ?p ?o }", "--store", one, repeat=1)) for one in (store, plain))
        )
        yield Row(f"{name} quads on Spark: parse, close, store", ours.seconds, "DuckDB", theirs.seconds)
        yield Row("The same: shuffled", answer(ours) / 1e6, "the input", data.stat().st_size / 1e6, unit="MB")


def main(data: str, store: str) -> None:
    with Cluster().started() as session, QuadSystem(store, engine="spark", regime="owl-rl") as system:
        system.load(data)
        executors = session.sparkContext._jsc.sc().statusStore().executorList(False)
        print(sum(executors.apply(place).totalShuffleWrite() for place in range(executors.size())))


if __name__ == "__main__":
    main(*sys.argv[1:])
