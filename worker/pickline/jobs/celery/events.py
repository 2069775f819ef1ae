"""Celery's events, for monitors such as Flower.

A worker's own would be wrong: its task succeeds whatever becomes of the job, may run 16 jobs, and
has the request as its argument. So stewards make the events from the jobs' rows, which also keeps
them off every job's path.
"""

import time
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from celery.utils.time import utcoffset

import pickline
from pickline.jobs import presence
from pickline.jobs.celery import envelopes
from pickline.jobs.celery.broadcasts import workers_beside
from pickline.jobs.store.queries import JobQueries, NewlyFinished
from pickline.kinds import KINDS
from pickline.storage.database import Database
from pickline.storage.redis_link import RedisLink
from pickline_models import JobStatus

_HEARTBEAT_SECONDS = 5
"""A monitor takes a worker for offline after twice this, though it is sent each second."""
_TOLD_SECONDS = 120
_EVENTS_A_MESSAGE = 500

_Event = dict[str, Any]


class Events:
    def __init__(self, database: Database, link: RedisLink) -> None:
        self._settings = database.settings
        self._redis = link
        self._queries = JobQueries(database)
        self._newly_finished = NewlyFinished(database)
        self._running: dict[str, Any] = {}
        self._untold: list[tuple[str, _Event]] = []
        """Each event has a key, by which only one of all stewards sends it."""

    def sweep(self) -> None:
        """Send the workers' heartbeats, and what has become of jobs since the last time."""
        with self._redis() as redis:
            beats = [self._heartbeat(worker.name) for worker in workers_beside(redis)]
            self._publish(redis, "worker.multi", beats)
            self._look({worker.queue: worker.name for worker in presence.present(redis)})
            claims = redis.pipeline(transaction=False)
            for key, _ in self._untold:
                claims.set(f"pickline:told:{key}", "", nx=True, ex=_TOLD_SECONDS)
            claimed = zip(self._untold, claims.execute(), strict=True)
            self._publish(redis, "task.multi", [event for (_, event), ours in claimed if ours])
            self._untold.clear()

    def _look(self, worker_of: dict[str, str]) -> None:
        running = {job.id: job for job in self._queries.running()}
        finished = {job.id: job for job in self._newly_finished()}
        before, self._running = self._running, running
        for job_id, job in (before | running | finished).items():
            # A job that no worker has touched is told in the name of one that serves its queue.
            worker = job.worker or worker_of.get(job.kind, job.kind)
            events: list[_Event] = []
            if job_id not in before or before[job_id].started_at != job.started_at:
                events += _beginning(job)
            if job_id in finished:
                events.append(_ending(job))
            elif job_id not in running:
                events.append(_event("task-retried", None, exception="It is queued again."))
            for event in events:
                key = f"{job_id}:{job.started_at or job.finished_at}:{event['type']}"
                self._untold.append((key, event | {"uuid": job_id, "hostname": worker}))

    def _heartbeat(self, worker: str) -> _Event:
        active = sum(job.worker == worker for job in self._running.values())
        software = {"sw_ident": "pickline", "sw_ver": pickline.__version__}
        fields = {"hostname": worker, "freq": _HEARTBEAT_SECONDS, "active": active, **software}
        return _event("worker-heartbeat", None, **fields)

    def _publish(self, redis: Any, topic: str, events: list[_Event]) -> None:
        channel = envelopes.channel(self._settings, f"celeryev/{topic}")
        for first in range(0, len(events), _EVENTS_A_MESSAGE):
            redis.publish(channel, envelopes.around(events[first : first + _EVENTS_A_MESSAGE]))


def _beginning(job: Any) -> Iterator[_Event]:
    began = job.started_at or job.finished_at
    if job.attempts > 1:
        # Only after this does a monitor let go of an earlier outcome.
        yield _event("task-retried", began)
    fields = {"name": KINDS[job.kind].task, "args": "()", "kwargs": "{}", "routing_key": job.kind}
    yield _event("task-received", began, retries=max(job.attempts - 1, 0), **fields)
    if job.started_at:
        yield _event("task-started", began)


def _ending(job: Any) -> _Event:
    if job.status == JobStatus.SUCCEEDED:
        seconds = (job.finished_at - job.started_at).total_seconds()
        return _event("task-succeeded", job.finished_at, runtime=seconds)
    if job.status == JobStatus.CANCELLED:
        return _event("task-revoked", job.finished_at)
    # The error itself may quote the request.
    return _event("task-failed", job.finished_at, exception=f"See `pickline show {job.id}`.")


def _event(name: str, at: datetime | None, /, **fields: object) -> _Event:
    timestamp = at.timestamp() if at else time.time()
    return {"type": name, "timestamp": timestamp, "utcoffset": utcoffset(), "pid": 0, **fields}
