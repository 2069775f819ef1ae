"""How a worker treats a message, where Celery's way would lose it or leave its sender waiting.

A message may be the only copy of its request, so it is acknowledged only once a job is stored.
"""

import json
import logging
import pickle
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from celery.exceptions import WorkerLostError
from celery.worker.consumer import Consumer
from celery.worker.request import Request

from pickline.errors import ServiceUnavailable
from pickline.jobs import presence
from pickline.jobs.celery.broker import CONTROL_TASK
from pickline.jobs.celery.canvas import canvas_in
from pickline.jobs.celery.held import NOT_A_MESSAGE
from pickline.jobs.store.changes import JobStore
from pickline.jobs.store.rows import Canvas, SentJob, new_id
from pickline.jobs.vitals import Vitals
from pickline.kinds import KINDS
from pickline.settings import Settings
from pickline.storage.database import Database
from pickline.storage.database_checks import require_unchanged
from pickline.storage.redis_link import RedisLink
from pickline.validation import is_id, printable

_PAUSE_SECONDS = 1
"""Before a message that could not be stored goes back, so that it does not spin."""
_SPARE_DEPTH = 100

log = logging.getLogger(__name__)


def request_class(settings: Settings, worker: str, vitals: Vitals) -> type:
    deaths = Counter[str]()
    """Of the processes that had each message."""

    class PlainRequest(Request):  # type: ignore[misc]
        def __init__(self, *args: Any, **kwargs: Any) -> None:
            """Celery would hold a delayed job in memory, and drop one that expires or times out."""
            super().__init__(*args, **kwargs)
            if not (isinstance(self.args, list | tuple) and isinstance(self.kwargs, dict)):
                raise TypeError("expected a list of args and an object of kwargs")
            self._eta = self._expires = None
            self.time_limits = None, None
            # The pool's process reads the arguments from the body, so it needs no second copy.
            self.request_dict.update(args=(), kwargs={})
            _require_fit_for_pool(self.request_dict, None if self.content_type else self.body)

        def on_failure(self, exc_info: Any, *args: Any, **kwargs: Any) -> None:
            """Runs in the main process, so the job need not wait for its lease to run out."""
            error = getattr(exc_info.exception, "exc", exc_info.exception)
            if isinstance(error, WorkerLostError) and self.type != CONTROL_TASK:
                how = str(error).partition(": ")[2].partition(" Job:")[0]
                # The main process keeps no connection, because it forks.
                database = Database(settings)
                with vitals.at_work(), suppress(ServiceUnavailable), closing(database):
                    self._note_death(JobStore(database), f"its process died: {how}")
            super().on_failure(exc_info, *args, **kwargs)

        def _note_death(self, store: JobStore, reason: str) -> None:
            """A message may kill its process before it is stored, so it is counted here too."""
            job_id = self.id if is_id(self.id) else new_id()
            store.note_death(job_id, worker, reason)
            deaths[str(self.id)] += 1
            if hasattr(self.task, "kind") and deaths[str(self.id)] >= settings.max_attempts:
                job = SentJob(job_id, self.task.kind, canvas=_canvas_of(self.message))
                store.refuse(job, f"gave up after {settings.max_attempts} attempts: {reason}")
                self.acknowledge()

    return PlainRequest


def consumer_class(settings: Settings, queue: str, worker: str, vitals: Vitals) -> type:
    class RecordingBadMessages(Consumer):  # type: ignore[misc]
        """Celery would only log these, and their sender would wait for good."""

        def create_task_handler(self, *args: Any, **kwargs: Any) -> Callable[[Any], None]:
            handle = super().create_task_handler(*args, **kwargs)

            def handle_or_refuse(message: Any) -> None:
                try:
                    handle(message)
                except (*NOT_A_MESSAGE, ArithmeticError) as error:
                    self._refuse(message, f"the message is not a Celery task: {error!r}")

            return handle_or_refuse

        def on_decode_error(self, message: Any, error: Exception) -> None:
            self._refuse(message, f"the message is not valid JSON: {error}")

        def on_unknown_task(self, body: Any, message: Any, error: Exception) -> None:
            known = ", ".join(kind.task for kind in KINDS.values())
            self._refuse(message, f"task: expected one of {known}, not {error}")

        def on_invalid_task(self, body: Any, message: Any, error: Exception) -> None:
            self._refuse(message, f"the message is not a JSON task: {error}")

        def on_unknown_message(self, body: Any, message: Any) -> None:
            self._refuse(message, "the message names no task")

        def _refuse(self, message: Any, fault: str) -> None:
            job_id = _id_in(message)
            fault = printable(fault)
            try:
                if queue in KINDS:
                    with vitals.at_work(), closing(Database(settings)) as database:
                        require_unchanged(database)
                        job = SentJob(job_id, queue, canvas=_canvas_of(message))
                        JobStore(database).refuse(job, fault)
            except ServiceUnavailable as error:
                log.warning("waiting for the database: %s", error)
                with closing(RedisLink(settings)) as link:
                    presence.report(link, worker, presence.Trouble(worker, str(error)))
                put_back = message.reject_log_error, (log, self.connection_errors, True)
                self.timer.call_after(_PAUSE_SECONDS, *put_back)
            else:
                log.error("refused a message: %s", fault, extra={"job_id": job_id, "queue": queue})
                message.ack()

    return RecordingBadMessages


def _require_fit_for_pool(*parts: object) -> None:
    """Raise `RecursionError` here, and not in the pool, which would never get its slot back."""
    for _ in range(_SPARE_DEPTH):
        parts = (parts,)
    pickle.dumps(parts)


def _id_in(message: Any) -> str:
    """Protocol 2 has the id in the headers and protocol 1 in the body, which may be unreadable."""
    for find in (
        lambda: message.headers["id"],
        lambda: json.loads(message.body)["id"],
        lambda: message.properties["correlation_id"],
    ):
        with suppress(Exception):
            if is_id(job_id := find()):  # type: ignore[no-untyped-call]
                return str(job_id)
    return new_id()


def _canvas_of(message: Any) -> Canvas | None:
    """Protocol 2 has it in the headers and the body's third part, and protocol 1 in the body."""
    with suppress(Exception):
        body = message.decode()
        return canvas_in(body if isinstance(body, dict) else message.headers | body[2])
    return None
