"""Put work back in motion whose worker or message was lost. Every worker does this, harmlessly."""

import logging
import time

from pickline.database import Database
from pickline.jobs.broker import CONVEYOR_QUEUE, Sender, sent_at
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
        self._redis, self._sender = RedisLink(database.settings), Sender(database.settings)

    def send_delayed(self) -> float:
        """Send the delayed jobs whose time has come. Returns when to look again."""
        due, next_due = self._store.end_delays(now := time.time())
        for job_id, kind in due:
            self._sender.send_jobs(kind, [job_id], now)
        return next_due

    def sweep(self) -> None:
        with self._redis() as redis:
            # One control job always stands by, for the next conveyor worker that is free.
            if not redis.llen(CONVEYOR_QUEUE):
                self._sender.send_control()
        for job_id, status in self._store.expire_leases():
            log.warning("a job's lease ran out", extra={"job_id": job_id, "status": status})
        for kind in KINDS:
            horizon = self._horizon(kind)
            while lost := self._store.mark_resent(kind, horizon, now := time.time()):
                self._sender.send_jobs(kind, lost, now)
                log.info("sent %d queued jobs again", len(lost), extra={"kind": kind})

    def _horizon(self, kind: str) -> float:
        """A queue is first in, first out, so what was sent before its oldest message has left it.

        This tells a lost message from one in a long backlog, without searching the queue.
        """
        now = time.time()
        with self._redis() as redis:
            oldest = redis.lindex(kind, -1)
        if oldest is None:
            return now - _IN_FLIGHT_SECONDS
        sent = sent_at(oldest)
        return (
            now - _BEHIND_FOREIGN_SECONDS if sent is None else min(now, sent) - _IN_FLIGHT_SECONDS
        )
