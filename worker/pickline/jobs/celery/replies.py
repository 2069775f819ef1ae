"""Copies of finished jobs in the form of Celery's Redis result backend, for `get()` to read.

A message does not say whether its sender has a backend. But a sender that waits is subscribed to
its job's key, so a copy is written for whoever listens, at any time, from the database.
"""

import json
import logging
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from celery.exceptions import TaskRevokedError
from redis.exceptions import NoPermissionError

from pickline.errors import PicklineError, ServiceUnavailable
from pickline.jobs.store.queries import JobQueries, NewlyFinished
from pickline.storage.database import Database
from pickline.storage.redis_link import RedisLink
from pickline.validation import is_id
from pickline_models import Job, JobStatus

_PREFIX = "celery-task-meta-"

log = logging.getLogger(__name__)


def copy_key(job_id: str) -> str:
    return _PREFIX + job_id


def publishing_fault(redis: Any) -> str | None:
    """Why this Redis user cannot wake a sender that waits, if it cannot."""
    probe = copy_key("pickline-probe")
    try:
        redis.pubsub_numsub(probe)
        redis.publish(probe, "")
    except NoPermissionError:
        return (
            "The Redis user may not publish, so a Celery client's get() is not answered. Allow it "
            f"with `ACL SETUSER NAME +@pubsub &{_PREFIX}* &/*.celery.pidbox`."
        )
    return None


def celery_outcome(job: Job) -> tuple[str, dict[str, Any] | Exception]:
    """A finished job's state in Celery's words, and its result or error."""
    if job.status == JobStatus.SUCCEEDED and job.result:
        return "SUCCESS", job.result.model_dump(mode="json", exclude_none=True)
    if job.status == JobStatus.CANCELLED:
        return "REVOKED", TaskRevokedError("the job was cancelled")
    return "FAILURE", PicklineError(job.error)


class Replies:
    def __init__(self, database: Database, link: RedisLink) -> None:
        self._settings = database.settings
        self._redis = link
        self._queries = JobQueries(database)
        self._newly_finished = NewlyFinished(database)
        self._uncopied: set[str] = set()
        self._fault: str | None = None

    def answer(self, job_id: str) -> None:
        """For the worker that has just run the job. What fails here, `sweep` makes up for."""
        with suppress(ServiceUnavailable), self._redis() as redis:
            if self._settings.result_copies == "all" or _is_awaited(redis, job_id):
                self._copy(redis, job_id)

    def sweep(self) -> None:
        """Answer senders who ask late, or whose job was cancelled, given up on or delayed."""
        if self._settings.result_copies == "all":
            self._uncopied |= {row.id for row in self._newly_finished()}
        with self._redis() as redis:
            could_not_publish = self._fault
            self._fault = publishing_fault(redis)
            if self._fault and not could_not_publish:
                log.error("%s", self._fault)
            awaited = set() if self._fault else _awaited(redis)
            # Those who were waiting meanwhile may have a copy that they were never told of.
            untold = awaited if could_not_publish else set()
            lacking = _without_copy(redis, (awaited | self._uncopied) - untold)
            for job_id in self._queries.finished_among([*untold, *lacking]):
                with suppress(NoPermissionError):
                    self._copy(redis, job_id)
        self._uncopied.clear()

    def _copy(self, redis: Any, job_id: str) -> None:
        job = self._queries.get(job_id)
        if not (job and job.finished_at):
            return
        status, result = celery_outcome(job)
        copy: dict[str, object] = {
            "task_id": job.id,
            "date_done": job.finished_at.isoformat(),
            "status": status,
            "result": _as_data(result) if isinstance(result, Exception) else result,
            "traceback": None,
            "children": [],
        }
        text = json.dumps(copy)
        redis.set(copy_key(job.id), text, ex=self._settings.result_copy_seconds)

        # A retry deletes the copy, but may have come between the reading and the writing.
        now = job if job.status == JobStatus.SUCCEEDED else self._queries.get(job_id)
        if now and now.finished_at == job.finished_at:
            redis.publish(copy_key(job.id), text)
        else:
            redis.delete(copy_key(job.id))


def _is_awaited(redis: Any, job_id: str) -> bool:
    ((_, listeners),) = redis.pubsub_numsub(copy_key(job_id))
    return bool(listeners)


def _awaited(redis: Any) -> set[str]:
    channels = redis.pubsub_channels(_PREFIX + "*")
    names = (channel.decode(errors="replace").removeprefix(_PREFIX) for channel in channels)
    return set(filter(is_id, names))


def _without_copy(redis: Any, job_ids: Iterable[str]) -> list[str]:
    job_ids = list(job_ids)
    pipeline = redis.pipeline(transaction=False)
    for job_id in job_ids:
        pipeline.exists(copy_key(job_id))
    return [job_id for job_id, there in zip(job_ids, pipeline.execute(), strict=True) if not there]


def _as_data(error: Exception) -> dict[str, Any]:
    kind = type(error)
    return {"exc_module": kind.__module__, "exc_type": kind.__name__, "exc_message": error.args}
