"""Celery's `revoke()` as a cancel.

It is broadcast to the workers that run at that moment, and its job may still be only a message in a
queue. So a steward notes the id in Redis, where the worker that takes the message finds it.
"""

import base64
import json
import logging
import time
from contextlib import suppress
from typing import Any

from redis.exceptions import OutOfMemoryError

from pickline.errors import ServiceUnavailable
from pickline.jobs.store.changes import JobStore
from pickline.jobs.store.queries import JobQueries
from pickline.storage.database import Database
from pickline.storage.redis_link import RedisLink, connection_options
from pickline.validation import is_id

_KEY = "pickline:revoked"
"""The ids that were revoked and have no job yet, each with the time."""
_KEPT_SECONDS = 3 * 3600
"""As long as Celery's workers remember one."""
_IN_HAND_SECONDS = 60
"""A worker may have looked for the id just before it was noted, and store the job only now."""

log = logging.getLogger(__name__)


class Revocations:
    def __init__(self, database: Database) -> None:
        self._settings = database.settings
        self._redis = RedisLink(database.settings)
        self._store = JobStore(database)
        self._queries = JobQueries(database)

    def listen(self) -> None:
        """Never returns, so it needs a thread of its own."""
        complaint = ""
        while True:
            try:
                self._listen_until_lost()
            except ServiceUnavailable as error:
                if complaint != str(error):
                    complaint = str(error)
                    log.warning("Celery's revoke() is not heard: %s", complaint)
                time.sleep(1)

    def sweep(self) -> None:
        """Cancel the jobs that were stored just after they were revoked, and forget old ids."""
        now = time.time()
        with self._redis() as redis:
            redis.zremrangebyscore(_KEY, "-inf", now - _KEPT_SECONDS)
            recent = redis.zrangebyscore(_KEY, now - _IN_HAND_SECONDS, "+inf")
        self._cancel([job_id.decode() for job_id in recent])

    def _listen_until_lost(self) -> None:
        number = connection_options(self._settings).get("db", 0)
        with self._redis() as redis, redis.pubsub(ignore_subscribe_messages=True) as channel:
            channel.subscribe(f"/{number}.celery.pidbox")
            while True:
                if (heard := channel.get_message(timeout=5)) is None:
                    channel.ping()
                elif heard["type"] == "message" and (job_ids := _revoked_in(heard["data"])):
                    with suppress(OutOfMemoryError):
                        redis.zadd(_KEY, dict.fromkeys(job_ids, time.time()))
                    with suppress(ServiceUnavailable):
                        self._cancel(job_ids)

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


def _revoked_in(broadcast: bytes) -> list[str]:
    """The ids in a `revoke` command for all workers. Any other broadcast has none."""
    try:
        command: Any = json.loads(base64.b64decode(json.loads(broadcast)["body"]))
        if command["method"] != "revoke" or command.get("destination"):
            return []
        named = command["arguments"]["task_id"]
        return list(filter(is_id, named if isinstance(named, list) else [named]))
    except (ValueError, TypeError, LookupError, RecursionError):
        return []
