"""Request counts and times, and the store's size, in the Prometheus text format."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator

from quadchase.system.api import Counts

_BUCKETS = (0.005, 0.025, 0.1, 0.5, 2.5, 10, 60)


def _heading(name: str, kind: str, meaning: str) -> str:
    return f"# HELP quadchase_{name} {meaning}\n# TYPE quadchase_{name} {kind}"


def _gauge(name: str, meaning: str, value: int) -> str:
    return f"{_heading(name, 'gauge', meaning)}\nquadchase_{name} {value}"


# Not by prometheus_client, whose import adds 20 ms to the start, and which writes a count of 1 as 1.0.
class Metrics:
    """The tallies of a server's requests. Touched only from the event loop."""

    def __init__(self) -> None:
        self._requests: Counter[tuple[str, str, int]] = Counter()
        self._in_bucket: Counter[tuple[str, int]] = Counter()
        self._seconds: dict[str, float] = {}
        self.running = 0

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests[method, route, status] += 1
        self._seconds[route] = self._seconds.get(route, 0) + seconds
        self._in_bucket[route, bisect_left(_BUCKETS, seconds)] += 1

    def render(self, counts: Counts) -> str:
        return "\n".join([*self._of_requests(), *_of_store(counts), ""])

    def _of_requests(self) -> Iterator[str]:
        yield _heading("requests_total", "counter", "Requests answered.")
        for (method, route, status), count in self._requests.items():
            yield f'quadchase_requests_total{{method="{method}",route="{route}",status="{status}"}} {count}'
        yield _heading("request_seconds", "histogram", "Time to answer a request.")
        for route, seconds in self._seconds.items():
            count = 0
            for bucket, bound in enumerate([*_BUCKETS, "+Inf"]):
                count += self._in_bucket[route, bucket]
                yield f'quadchase_request_seconds_bucket{{route="{route}",le="{bound}"}} {count}'
            yield f'quadchase_request_seconds_sum{{route="{route}"}} {seconds}'
            yield f'quadchase_request_seconds_count{{route="{route}"}} {count}'
        yield _gauge("requests_running", "Requests being answered.", self.running)


def _of_store(counts: Counts) -> Iterator[str]:
    yield _heading("quads", "gauge", "Quads that queries see.")
    yield f'quadchase_quads{{kind="asserted"}} {counts.asserted}'
    yield f'quadchase_quads{{kind="inferred"}} {counts.inferred}'
    yield _gauge("contexts", "Contexts.", counts.contexts)
    yield _gauge("invented_nodes", "Invented nodes.", counts.invented)
    yield _gauge("bridge_rules", "Bridge rules.", counts.rules)
    yield _gauge("consistent", "0 if a clash is known, else 1.", 0 if counts.consistent is False else 1)
