"""Put work back in motion whose worker or message was lost. Every worker does this, harmlessly."""

import logging
import time

from pickline.database import Database
from pickline.jobs import transport
from pickline.jobs.broker import CONVEYOR_QUEUE, QUEUES, Sender, sent_at
from pickline.jobs.store import JobStore
from pickline.kinds import KINDS
from pickline.redis_link import RedisLink

_IN_FLIGHT_SECONDS = 5
"""How long a message may take from its sender, or from its queue, to a claim."""
_BEHIND_FOREIGN_SECONDS = 600

log = logging.getLogger(__name__)


class Recovery:
    def __init__(self, database: Database) -> None:
        self._store = JobStore(database)
        self._redis = RedisLink(database.settings)
        self._sender = Sender(database.settings)
        self._has_adopted = False

    def send_delayed(self) -> float:
        """Send the delayed jobs whose time has come. Returns when to look again."""
        now = time.time()
        due, next_due = self._store.end_delays(now)
        for job_id, kind, priority in due:
            self._sender.send_jobs(kind, [job_id], now, priority)
        return next_due

    def sweep(self) -> None:
        with self._redis() as redis:
            if not self._has_adopted:
                transport.adopt_held(redis, QUEUES)
                self._has_adopted = True
            # One control job always stands by, for the next conveyor worker that is free.
            if not redis.llen(CONVEYOR_QUEUE):
                self._sender.send_control()
        for job_id, status in self._store.expire_leases():
            log.warning("a job's lease ran out", extra={"job_id": job_id, "status": status})
        for kind in KINDS:
            for priority, horizon in self._horizons(kind).items():
                self._send_again(kind, priority, horizon)

    def _send_again(self, kind: str, priority: int, sent_before: float) -> None:
        while True:
            now = time.time()
            lost = self._store.mark_resent(kind, priority, sent_before, now)
            if not lost:
                return
            self._sender.send_jobs(kind, lost, now, priority)
            log.info("sent %d queued jobs again", len(lost), extra={"kind": kind})

    def _horizons(self, kind: str) -> dict[int, float]:
        now = time.time()
        with self._redis() as redis:
            pipeline = redis.pipeline(transaction=False)
            for key in transport.lists_of(kind):
                pipeline.lindex(key, -1)
            oldest = zip(transport.PRIORITIES, pipeline.execute(), strict=True)
        return {priority: _horizon(message, now) for priority, message in oldest}


def _horizon(oldest: bytes | None, now: float) -> float:
    """A list is first in, first out, so what was sent before its oldest message has left it.

    This tells a lost message from one in a long backlog, without searching the list.
    """
    if oldest is None:
        return now - _IN_FLIGHT_SECONDS
    if (sent := sent_at(oldest)) is None:
        return now - _BEHIND_FOREIGN_SECONDS
    return min(now, sent) - _IN_FLIGHT_SECONDS
