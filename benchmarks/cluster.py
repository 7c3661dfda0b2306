"""Loading on Spark beside DuckDB. Run as a module, it is one load that prints what it has measured."""

import sys
import time
from collections.abc import Iterator
from unittest import mock

from benchmarks.measure import Bench, Row, agree, answer, command, count
from quadchase import QuadSystem
from quadchase.spark.cluster import Cluster


def spark(bench: Bench) -> Iterator[Row]:
    store = bench.folder / "spark"
    for universities, name in ((1, "0.1M"), (10, "1M"), (100, "10M")):
        data, (plain, theirs) = bench.universities(universities), bench.store(universities)
        store.unlink(missing_ok=True)
        ours = command(sys.executable, "-m", "benchmarks.cluster", data, store)
        sizes = (answer(count("GRAPH ?g { ?s ?p ?o }", "--store", one, repeat=1)) for one in (store, plain))
        agree("the closure", *sizes)
        importing, shuffled = map(float, ours.output.split()[-2:])
        yield Row(f"{name} quads on Spark: parse, close, store", ours.seconds, "DuckDB", theirs.seconds)
        yield Row("The same: the import into the store", importing, "DuckDB's whole load", theirs.seconds)
        yield Row("The same: shuffled", shuffled / 1e6, "the input", data.stat().st_size / 1e6, unit="MB")
        yield Row("The same: the store", store.stat().st_size / 1e6, "DuckDB's", plain.stat().st_size / 1e6, unit="MB")


def main(data: str, store: str) -> None:
    from quadchase.spark import transfer

    receive, closed = transfer.receive, []

    def timed(*arguments: object) -> None:
        closed.append(time.perf_counter())
        receive(*arguments)

    with Cluster().started() as session, mock.patch.object(transfer, "receive", timed):
        with QuadSystem(store, engine="spark", regime="owl-rl") as system:
            system.load(data)
        importing = time.perf_counter() - closed[0]
        executors = session.sparkContext._jsc.sc().statusStore().executorList(False)
        print(importing, sum(executors.apply(place).totalShuffleWrite() for place in range(executors.size())))


if __name__ == "__main__":
    main(*sys.argv[1:])
