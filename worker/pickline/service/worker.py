"""The Celery worker of one queue."""

import logging
import os
import signal
import warnings
from contextlib import suppress
from typing import Any

from celery import bootsteps, signals
from celery.apps.worker import Worker
from celery.exceptions import SecurityWarning
from celery.worker import state

from pickline.errors import ServiceUnavailable
from pickline.jobs import presence
from pickline.jobs.celery.broker import make_app
from pickline.jobs.celery.overrides import consumer_class
from pickline.jobs.vitals import Vitals
from pickline.kinds import KINDS
from pickline.service.tasks import add_tasks
from pickline.settings import Settings
from pickline.storage.redis_link import RedisLink
from pickline_models.health import WorkerInfo


def serve_queue(settings: Settings, queue: str, slots: int, vitals: Vitals) -> None:
    name = presence.name_for(queue, os.getpid())
    info = WorkerInfo(name=name, queue=queue, slots=slots, pid=os.getpid())
    app = make_app(settings)
    app.set_current()
    app.set_default()
    add_tasks(app, settings, name, vitals)
    app.steps["consumer"].add(_presence_step(settings, info))
    # With a receiver for this signal, Celery leaves logging as it is.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # It would add a traceback for each message that is put back, which is logged already.
    logging.getLogger("celery.app.trace").setLevel(logging.ERROR)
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
        consumer_cls=consumer_class(settings, queue, name, vitals),
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        quiet=True,
    ).start()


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
