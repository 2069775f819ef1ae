"""The Celery worker of one queue, and its tasks."""

import logging
import os
import signal
import socket
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from typing import Any

from celery import Celery, bootsteps, signals
from celery.apps.worker import Worker
from celery.exceptions import Reject, SecurityWarning, WorkerLostError
from celery.worker import state
from celery.worker.consumer import Consumer
from celery.worker.request import Request

from pickline.conveyor.controller import Controller
from pickline.database import Database
from pickline.errors import ServiceUnavailable
from pickline.jobs import presence
from pickline.jobs.broker import CONTROL_TASK, RUN_SHORT_TASK, RUN_TASK, make_app
from pickline.jobs.runner import Runner
from pickline.jobs.store import JobStore, new_id
from pickline.jobs.vitals import Vitals
from pickline.kinds import KINDS
from pickline.redis_link import RedisLink
from pickline.settings import Settings
from pickline.validation import is_id, printable
from pickline_models.health import WorkerInfo

log = logging.getLogger(__name__)


def serve_queue(settings: Settings, queue: str, slots: int, vitals: Vitals) -> None:
    name = f"{queue}@{socket.gethostname()}:{os.getpid()}"
    info = WorkerInfo(name=name, queue=queue, slots=slots, pid=os.getpid())
    app = make_app(settings)
    app.set_current()
    app.set_default()
    _add_tasks(app, settings, name, vitals)
    app.steps["consumer"].add(_presence_step(settings, info))
    # With a receiver for this signal, Celery leaves logging as it is.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # Celery warns of running as root because of pickle, which is not accepted here.
    warnings.simplefilter("ignore", SecurityWarning)

    def stop(*_: object) -> None:
        vitals.ask_to_stop()
        state.should_stop = 0

    class Supervised(Worker):  # type: ignore[misc]
        def install_platform_tweaks(self, worker: Any) -> None:
            """Ctrl-C reaches the whole group, and the supervisor answers it with SIGTERM."""
            signal.signal(signal.SIGTERM, stop)

    Supervised(
        app=app,
        hostname=name,
        queues=[queue],
        concurrency=slots,
        prefetch_multiplier=KINDS[queue].prefetch if queue in KINDS else 1,
        # A process that a large job has left bloated is replaced, well before the limit.
        max_memory_per_child=settings.memory_limit_mb * 1024 * 3 // 4,
        consumer_cls=_consumer(settings, queue),
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        quiet=True,
    ).start()


def _add_tasks(app: Celery, settings: Settings, worker: str, vitals: Vitals) -> None:
    @cache
    def runner() -> Runner:
        """Made on first use, in the pool process."""
        return Runner(Database(settings), worker, vitals)

    def run_stored(task: Any) -> None:
        if is_id(task.request.id):
            runner().run_stored(task.request.id)

    def run_short(_: Any, kind: str) -> None:
        runner().run_short(kind)

    def run_sent(task: Any, /, *args: Any, **kwargs: Any) -> None:
        try:
            job_id = task.request.id if is_id(task.request.id) else new_id()
            again = bool(task.request.delivery_info.get("redelivered"))
            runner().run_sent(job_id, task.kind, list(args), kwargs, again)
        except ServiceUnavailable as error:
            # The message may be the only copy of the request.
            raise Reject(str(error), requeue=True) from None

    def control(_: Any) -> None:
        Controller(Database(settings), worker, vitals).run()

    class NotingDeaths(Request):  # type: ignore[misc]
        def on_failure(self, exc_info: Any, *args: Any, **kwargs: Any) -> None:
            """Runs in the main process, so the job need not wait for its lease to run out."""
            error = getattr(exc_info.exception, "exc", exc_info.exception)
            if isinstance(error, WorkerLostError):
                how = str(error).partition(": ")[2].partition(" Job:")[0]
                with _brief_store(settings) as store:
                    store.note_death(self.id, worker, f"its process died: {how}")
            super().on_failure(exc_info, *args, **kwargs)

    register = partial(app.task, bind=True, typing=False, Request=NotingDeaths)
    register(run_stored, name=RUN_TASK)
    register(run_short, name=RUN_SHORT_TASK)
    register(control, name=CONTROL_TASK)
    for kind in KINDS.values():
        register(run_sent, name=kind.task, kind=kind.name)


@contextmanager
def _brief_store(settings: Settings) -> Iterator[JobStore]:
    """For the main process, which keeps no connection because it forks."""
    with closing(Database(settings)) as database:
        try:
            yield JobStore(database)
        except ServiceUnavailable as error:
            log.warning("%s", error)


def _consumer(settings: Settings, queue: str) -> type:
    def refuse(message: Any, fault: str) -> None:
        job_id = message.headers.get("id") if isinstance(message.headers, dict) else None
        job_id = job_id if job_id and is_id(job_id) else new_id()
        log.error(
            "refused a message: %s", printable(fault), extra={"job_id": job_id, "queue": queue}
        )
        if queue in KINDS:
            with _brief_store(settings) as store:
                store.refuse(job_id, queue, printable(fault))
        message.ack()

    class RecordingBadMessages(Consumer):  # type: ignore[misc]
        """Celery would only log these, and their sender would wait for good."""

        def on_decode_error(self, message: Any, error: Exception) -> None:
            refuse(message, f"the message is not valid JSON: {error}")

        def on_unknown_task(self, body: Any, message: Any, error: Exception) -> None:
            known = ", ".join(kind.task for kind in KINDS.values())
            refuse(message, f"task: expected one of {known}, not {error}")

        def on_invalid_task(self, body: Any, message: Any, error: Exception) -> None:
            refuse(message, f"the message is not a JSON task: {error}")

        def on_unknown_message(self, body: Any, message: Any) -> None:
            refuse(message, "the message names no task")

    return RecordingBadMessages


def _presence_step(settings: Settings, info: WorkerInfo) -> type:
    link = RedisLink(settings)

    def announce() -> None:
        with suppress(ServiceUnavailable), link() as redis:
            presence.announce(redis, info)

    class Presence(bootsteps.StartStopStep):  # type: ignore[misc]
        """Speaks from the consumer's own event loop, so it falls silent when that does."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            announce()
            self.timer = consumer.timer.call_repeatedly(1, announce)

        def stop(self, consumer: Any) -> None:
            if self.timer:
                self.timer.cancel()
            with suppress(ServiceUnavailable), link() as redis:
                presence.withdraw(redis, info.name)

        shutdown = stop

    return Presence
