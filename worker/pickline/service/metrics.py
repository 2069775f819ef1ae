"""Prometheus metrics. They are read from the database and Redis, so they cover all workers."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, start_http_server
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from pickline.conveyor.client import Line
from pickline.conveyor.history import History
from pickline.errors import PicklineError
from pickline.jobs.health import check_health
from pickline.jobs.store.queries import NewlyFinished
from pickline.kinds import KINDS
from pickline.shifts.machine import status as shift_status
from pickline.shifts.store import ShiftStore
from pickline.storage.database import Database
from pickline.storage.redis_link import RedisLink
from pickline_models import JobStatus
from pickline_models.shift import AlertCode

_BUCKETS = (0.005, 0.025, 0.1, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900)


def serve_metrics(database: Database, host: str, port: int) -> None:
    registry = CollectorRegistry()
    registry.register(_Metrics(database))
    start_http_server(port, host, registry)


class _Metrics(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database
        self._redis = RedisLink(database.settings)
        self._shift_store = ShiftStore(database)
        self._lock = threading.Lock()
        self._newly_finished = NewlyFinished(database)
        self._outcomes = Counter(
            "pickline_jobs", "Finished jobs", ["kind", "status"], registry=None
        )
        self._durations = Histogram(
            "pickline_job_duration_seconds",
            "From claim to end",
            ["kind"],
            buckets=_BUCKETS,
            registry=None,
        )
        # A series that first appears at 1 shows no increase, which would hide the first failure.
        for kind in KINDS:
            self._durations.labels(kind)
            for status in JobStatus:
                if status.finished:
                    self._outcomes.labels(kind, status)

    def collect(self) -> Iterator[Metric]:
        health = check_health(self._database, self._redis)
        yield GaugeMetricFamily("pickline_up", "1 while all work is being served", health.ok)
        for name, text, field in (
            ("pickline_queue_depth", "Stored jobs that wait", "queued"),
            ("pickline_queue_messages", "Messages in Redis", "messages"),
            ("pickline_jobs_running", "Jobs that run", "running"),
            ("pickline_worker_slots", "Jobs that can run at once", "slots"),
        ):
            gauge = GaugeMetricFamily(name, text, labels=["queue"])
            for queue, counts in health.queues.items():
                if field not in health.unknown:
                    gauge.add_metric([queue], getattr(counts, field))
            yield gauge
        with suppress(PicklineError):
            with self._lock:
                self._count_finished()
            yield from self._lines()
            yield from self._shifts(health.shifts)
        yield from self._outcomes.collect()
        yield from self._durations.collect()

    def _count_finished(self) -> None:
        for job in self._newly_finished():
            self._outcomes.labels(job.kind, job.status).inc()
            if job.started_at:
                took = job.finished_at - job.started_at
                self._durations.labels(job.kind).observe(took.total_seconds())

    def _lines(self) -> Iterator[Metric]:
        backlog = GaugeMetricFamily(
            "pickline_line_backlog", "Events not yet stored", labels=["line"]
        )
        blocked = GaugeMetricFamily("pickline_line_blocked", "1 while blocked", labels=["line"])
        latency = GaugeMetricFamily(
            "pickline_decision_latency_seconds",
            "Over the last 1,000 events",
            labels=["line", "quantile"],
        )
        for name in History(self._database).names(live_only=True):
            status = Line(name, self._database, self._redis).status()
            blocked.add_metric([name], status.status == "blocked")
            if status.backlog is not None:
                backlog.add_metric([name], status.backlog)
            for quantile, ms in (
                ("0.5", status.latency_median_ms),
                ("0.99", status.latency_p99_ms),
            ):
                if ms is not None:
                    latency.add_metric([name, quantile], ms / 1000)
        yield from (backlog, blocked, latency)

    def _shifts(self, names: Iterable[str]) -> Iterator[Metric]:
        def gauge(name: str, text: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"pickline_shift_{name}", text, labels=["shift", *labels])

        orders = gauge("orders", "Orders of an open shift", "state")
        carts = gauge("carts", "Its carts", "state")
        alerts = gauge("alerts", "Its alerts", "code")
        at_risk = gauge("orders_at_risk", "Orders that will be late")
        pace = gauge("pace", "The crew's time for a cart, as a multiple of the rules'")
        for name in names:
            status = self._shift_store.look(name, shift_status.of_shift)
            for family, counts in (orders, status.orders.items()), (carts, status.carts.items()):
                for state, count in counts:
                    family.add_metric([name, str(state)], count)
            for code in get_args(AlertCode):
                alerts.add_metric([name, code], sum(one.code == code for one in status.alerts))
            at_risk.add_metric([name], len(status.at_risk))
            pace.add_metric([name], status.pace)
        yield from (orders, carts, alerts, at_risk, pace)
