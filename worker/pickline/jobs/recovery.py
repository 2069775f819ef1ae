"""Put work back in motion whose worker or message was lost. Every worker does this, harmlessly."""

import logging
import time

from pickline.jobs.celery.broker import CONVEYOR_QUEUE, Sender
from pickline.jobs.celery.queues import PRIORITIES, Oldest, Peeker, forward_strays, lists_of
from pickline.jobs.store.changes import JobStore
from pickline.kinds import KINDS
from pickline.storage.database import Database
from pickline.storage.database_checks import require_writable
from pickline.storage.redis_link import RedisLink

_IN_FLIGHT_SECONDS = 5
"""How long a message may take from its sender, or from its queue, to a claim."""
_BEHIND_FOREIGN_SECONDS = 600
_SECONDS_TO_RENEW = 2
"""How long a living worker may take to renew its lease, once the database takes writes again."""

log = logging.getLogger(__name__)


class Recovery:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._store = JobStore(database)
        self._redis = RedisLink(database.settings)
        self._sender = Sender(database.settings)
        self._peek = Peeker()

    def send_delayed(self) -> float:
        """Send the delayed jobs whose time has come. Returns when to look again."""
        now = time.time()
        due, next_due = self._store.end_delays(now)
        for job_id, kind, priority in due:
            self._sender.send_jobs(kind, [job_id], now, priority)
        return next_due

    def gather_messages(self) -> None:
        """Bring those that lie where no worker looks into their queues."""
        with self._redis() as redis:
            forward_strays(redis, KINDS)

    def offer_lines(self) -> None:
        """One control job always stands by, for the next conveyor worker that is free."""
        with self._redis() as redis:
            if not redis.llen(CONVEYOR_QUEUE):
                self._sender.send_control()

    def end_lost_attempts(self) -> None:
        """A lease also runs out while the database is locked or away, which proves nothing."""
        now = time.time()
        if not self._store.has_leases_ended_by(now):
            return
        require_writable(self._database)
        time.sleep(_SECONDS_TO_RENEW)
        for job_id, status in self._store.expire_leases(now):
            log.warning("a job's lease ran out", extra={"job_id": job_id, "status": status})

    def replace_lost_messages(self) -> None:
        for kind in KINDS:
            now = time.time()
            with self._redis() as redis:
                oldest = self._peek(redis, lists_of(kind))
            for priority, message in zip(PRIORITIES, oldest, strict=True):
                self._send_again(kind, priority, _horizon(message, now))

    def _send_again(self, kind: str, priority: int, sent_before: float) -> None:
        while True:
            now = time.time()
            lost = self._store.mark_resent(kind, priority, sent_before, now)
            if not lost:
                return
            self._sender.send_jobs(kind, lost, now, priority)
            log.info("sent %d queued jobs again", len(lost), extra={"kind": kind})


def _horizon(oldest: Oldest | None, now: float) -> float:
    """A list is first in, first out, so what was sent before its oldest message has left it.

    This tells a lost message from one in a long backlog, without searching the list.
    """
    if oldest is None:
        return now - _IN_FLIGHT_SECONDS
    if oldest.sent_at is None:
        return now - _BEHIND_FOREIGN_SECONDS
    return min(now, oldest.sent_at) - _IN_FLIGHT_SECONDS
