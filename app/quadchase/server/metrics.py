"""Request counts and times, and the store's size, in the Prometheus text format."""

from collections import Counter

from quadchase.system.api import Counts

_BUCKETS = (0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, float("inf"))


class Metrics:
    """Touched only from the event loop."""

    def __init__(self) -> None:
        self._requests: Counter[tuple[str, str, int]] = Counter()
        self._within: Counter[tuple[str, float]] = Counter()
        self._seconds: dict[str, float] = {}
        self.running = 0

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests[method, route, status] += 1
        self._seconds[route] = self._seconds.get(route, 0) + seconds
        self._within.update((route, bound) for bound in _BUCKETS if seconds <= bound)

    def render(self, status: Counts) -> str:
        times: list[tuple[str, float]] = []
        for route, seconds in self._seconds.items():
            label = f'route="{route}"'
            times += [
                (f'_bucket{{{label},le="{str(bound).replace("inf", "+Inf")}"}}', self._within[route, bound])
                for bound in _BUCKETS
            ]
            times += [(f"_sum{{{label}}}", seconds), (f"_count{{{label}}}", self._within[route, _BUCKETS[-1]])]
        families: list[tuple[str, str, str, list[tuple[str, float]]]] = [
            (
                "requests_total",
                "counter",
                "Requests answered.",
                [
                    (f'{{method="{method}",route="{route}",status="{code}"}}', count)
                    for (method, route, code), count in self._requests.items()
                ],
            ),
            ("request_seconds", "histogram", "Time to answer a request.", times),
            ("requests_running", "gauge", "Requests being answered.", [("", self.running)]),
            (
                "quads",
                "gauge",
                "Quads that queries see.",
                [('{kind="asserted"}', status.asserted), ('{kind="inferred"}', status.inferred)],
            ),
            ("contexts", "gauge", "Contexts.", [("", status.contexts)]),
            ("invented_nodes", "gauge", "Invented nodes.", [("", status.invented)]),
            ("bridge_rules", "gauge", "Bridge rules.", [("", status.rules)]),
            ("consistent", "gauge", "0 if a clash is known, else 1.", [("", int(status.consistent is not False))]),
        ]
        lines = []
        for name, kind, meaning, samples in families:
            lines += [f"# HELP quadchase_{name} {meaning}", f"# TYPE quadchase_{name} {kind}"]
            lines += [f"quadchase_{name}{labels} {value}" for labels, value in samples]
        return "\n".join(lines) + "\n"
