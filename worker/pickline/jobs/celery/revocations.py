"""Celery's `revoke()` as a cancel.

It is broadcast to the workers that run at that moment, and its job may still be only a message in a
queue. So a steward notes the id in Redis, where the worker that takes the message finds it.
"""

import time
from contextlib import suppress

from redis.exceptions import OutOfMemoryError

from pickline.errors import ServiceUnavailable
from pickline.jobs.store.changes import JobStore
from pickline.jobs.store.queries import JobQueries
from pickline.storage.database import Database
from pickline.storage.redis_link import RedisLink

_KEY = "pickline:revoked"
"""The ids that were revoked and have no job yet, each with the time."""
_KEPT_SECONDS = 3 * 3600
"""As long as Celery's workers remember one."""
_IN_HAND_SECONDS = 60
"""A worker may have looked for the id just before it was noted, and store the job only now."""


class Revocations:
    def __init__(self, database: Database) -> None:
        self._redis = RedisLink(database.settings)
        self._store = JobStore(database)
        self._queries = JobQueries(database)

    def revoke(self, job_ids: list[str]) -> None:
        if job_ids:
            with self._redis() as redis, suppress(OutOfMemoryError):
                redis.zadd(_KEY, dict.fromkeys(job_ids, time.time()))
            self._cancel(job_ids)

    def sweep(self) -> None:
        """Cancel the jobs that were stored just after they were revoked, and forget old ids."""
        now = time.time()
        with self._redis() as redis:
            redis.zremrangebyscore(_KEY, "-inf", now - _KEPT_SECONDS)
            recent = redis.zrangebyscore(_KEY, now - _IN_HAND_SECONDS, "+inf")
        self._cancel([job_id.decode() for job_id in recent])

    def _cancel(self, job_ids: list[str]) -> None:
        for job_id in self._queries.stored_among(job_ids):
            self._store.cancel(job_id)
            forget_revocation(self._redis, job_id)


def is_revoked(link: RedisLink, job_id: str) -> bool:
    with suppress(ServiceUnavailable), link() as redis:
        return redis.zscore(_KEY, job_id) is not None
    return False


def forget_revocation(link: RedisLink, job_id: str) -> None:
    """Once the job is cancelled, so that it can be retried."""
    with suppress(ServiceUnavailable), link() as redis:
        redis.zrem(_KEY, job_id)
