"""What /metrics tells Prometheus."""

from collections.abc import Mapping
from itertools import product
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from market.daemon.queue.jobs import Kind, Status


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._jobs = Gauge("market_jobs", "Runs and studies.", ["kind", "status"], registry=registry)
        self._busy = Gauge("market_workers_busy", "Workers that have a job.", registry=registry)
        self._streams = Gauge("market_streams", "Open event streams.", registry=registry)
        self.deaths = Counter("market_worker_deaths", "Workers that died on a job.", registry=registry)
        self.simulated = Counter("market_simulated_seconds", "Time simulated by runs.", registry=registry)
        self.requests = Histogram(
            "market_request_seconds",
            "Time until an answer begins.",
            ["method", "route", "status"],
            buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10),
            registry=registry,
        )

    def text(self, jobs: Mapping[tuple[str, str], int], busy: int, streams: int) -> bytes:
        for labels in product(get_args(Kind), get_args(Status)):
            self._jobs.labels(*labels).set(jobs.get(labels, 0))
        self._busy.set(busy)
        self._streams.set(streams)
        return generate_latest(self._registry)
