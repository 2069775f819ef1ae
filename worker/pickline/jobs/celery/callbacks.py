"""Sending what a job's Celery message linked to it: callbacks, the rest of a chain, or a chord.

Celery would send them when the task returns, which says nothing of the job. So they are stored with
the job, and sent once it has ended: by its worker, or else by a steward. A worker that dies between
sending and noting that it has sent makes them go out twice, as with any Celery task.
"""

import logging
import time
from contextlib import suppress
from functools import lru_cache
from typing import Any

import redis
import sqlalchemy as sa
from celery import Celery
from celery.app.task import Context
from celery.backends.redis import RedisBackend
from kombu.exceptions import KombuError

from pickline.errors import ServiceUnavailable
from pickline.jobs.celery.broker import make_app
from pickline.jobs.celery.replies import celery_outcome
from pickline.jobs.store.queries import JobQueries
from pickline.jobs.store.rows import Canvas, callbacks, jobs, read_canvas
from pickline.kinds import KINDS
from pickline.settings import Settings
from pickline.storage.database import Database
from pickline.storage.redis_link import RedisLink, connection_pool, unavailable
from pickline_models import Job

_CHORD_SECONDS = 365 * 86_400
"""How long Redis keeps count of a chord's parts. It stops as soon as all have ended."""
_AT_ONCE = 100

log = logging.getLogger(__name__)


class Callbacks:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._queries = JobQueries(database)
        self._settings = database.settings
        self._redis = RedisLink(database.settings)
        self._app = lru_cache(1)(lambda redis_url: _sending_app(self._settings))
        """By the URL, as the embedded Redis may move."""

    def keep_chord(self, canvas: Canvas | None) -> None:
        """The sender has noted a chord's size only for as long as it keeps results."""
        if canvas and canvas["chord"]:
            with suppress(ServiceUnavailable), self._redis() as client:
                for ending in ("", ".s"):
                    key = f"{RedisBackend.group_keyprefix}{canvas['group']}{ending}"
                    client.expire(key, _CHORD_SECONDS)

    def send(self, job_id: str) -> None:
        """For the worker that has just run the job. What fails here, `sweep` makes up for."""
        with suppress(ServiceUnavailable):
            self._send(job_id)

    def sweep(self) -> None:
        """Send those of jobs that ended with no worker, or whose worker then died."""
        while True:
            with self._database.quick() as connection:
                waiting = sa.select(callbacks.c.job_id).where(_is_due(time.time()))
                job_ids = connection.scalars(waiting.limit(_AT_ONCE)).all()
            for job_id in job_ids:
                self._send(job_id)
            if len(job_ids) < _AT_ONCE:
                return

    def _send(self, job_id: str) -> None:
        now = time.time()
        of_job = callbacks.update().where(callbacks.c.job_id == job_id)
        lease = now + self._settings.lease_seconds
        claiming = of_job.where(_is_due(now)).values(send_after=lease).returning(callbacks.c.canvas)
        with self._database.statement() as connection:
            canvas = connection.scalar(claiming)
        if canvas is None:
            return
        # A retry since the claim has reset `send_after`, for the job's next end.
        job = self._queries.get(job_id)
        if job and job.finished_at:
            self._publish(job, canvas)
        with self._database.statement() as connection:
            connection.execute(
                of_job.where(callbacks.c.send_after == lease).values(send_after=None)
            )

    def _publish(self, job: Job, canvas: str) -> None:
        try:
            _send_links(self._app(self._settings.redis()), job, read_canvas(canvas))
        except (KombuError, redis.RedisError, OSError) as error:
            raise unavailable(self._settings, error) from None
        except Exception as error:
            log.error("its callbacks cannot be sent: %r", error, extra={"job_id": job.id})


def _is_due(now: float) -> sa.ColumnElement[bool]:
    has_ended = sa.exists().where(jobs.c.id == callbacks.c.job_id, jobs.c.finished_at.is_not(None))
    return (callbacks.c.send_after <= now) & has_ended


def _send_links(app: Celery, job: Job, canvas: Canvas) -> None:
    """What a Celery worker does when a task ends. The result is stored first, for errbacks."""
    message = Context(canvas, id=job.id, delivery_info={})
    state, outcome = celery_outcome(job)
    if isinstance(outcome, Exception):
        app.backend.mark_as_failure(job.id, outcome, request=message, state=state)
        return
    app.backend.mark_as_done(job.id, outcome, request=message)
    origin = {"parent_id": job.id, "root_id": message.root_id or job.id}
    for callback in message.callbacks or ():
        app.signature(callback).apply_async((outcome,), **origin)
    if message.chain:
        *later, step = message.chain
        app.signature(step).apply_async((outcome,), chain=later, **origin)


def _sending_app(settings: Settings) -> Celery:
    class WritingBackend(RedisBackend):  # type: ignore[misc]
        """Celery's would subscribe to the result of every task that it sends."""

        def on_task_call(self, producer: Any, task_id: str) -> None:
            pass

        def add_pending_result(self, result: Any, *args: Any, **kwargs: Any) -> Any:
            return result

        def _get_pool(self, **_: Any) -> redis.ConnectionPool:
            return connection_pool(settings)

    app = make_app(settings, backend=WritingBackend)
    no_retries = {"max_retries": 0}
    app.conf.update(
        task_routes={kind.task: {"queue": kind.name} for kind in KINDS.values()},
        task_ignore_result=False,
        task_publish_retry_policy={"max_retries": 1, "interval_start": 0},
        broker_transport_options=app.conf.broker_transport_options | no_retries,
        result_backend_transport_options={"retry_policy": no_retries},
        result_expires=settings.result_copy_seconds,
        result_chord_expires=_CHORD_SECONDS,
    )
    return app
