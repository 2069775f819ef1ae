"""Celery on Redis: the app's configuration, and messages that say that there is work."""

import ssl
import threading
import time
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlsplit

import redis
from celery import Celery
from celery.backends.base import DisabledBackend
from kombu.exceptions import KombuError

from pickline.jobs.celery import transport
from pickline.jobs.celery.held import held_lists
from pickline.jobs.celery.queues import SENT_HEADER, Oldest, Peeker, strays, waiting
from pickline.jobs.store.leases import GROUP
from pickline.kinds import KINDS
from pickline.settings import Settings
from pickline.storage.redis_link import TIMEOUT_SECONDS, connection_options, unavailable

RUN_TASK = "pickline.run"
RUN_SHORT_TASK = "pickline.run_short"
CONTROL_TASK = "pickline.control"
CONVEYOR_QUEUE = "conveyor"
QUEUES = (*KINDS, CONVEYOR_QUEUE)


def make_app(settings: Settings, backend: type = DisabledBackend) -> Celery:
    """Another app's CELERY_* variables and configuration module have no say in it."""
    app = Celery(
        "pickline",
        set_as_current=False,
        fixups=[],
        loader="app",
        config_source={"task_serializer": "json"},
    )
    app.backend_cls = backend
    url = _broker_url(settings)
    app.conf.update(
        # Unlike `broker_url`, these two are not overridden by CELERY_BROKER_URL.
        broker_read_url=url,
        broker_write_url=url,
        broker_transport=f"{transport.__name__}:Transport",
        broker_transport_options={
            "visibility_timeout": settings.visibility_timeout,
            "unacked_restore_interval": 1,
            "connection": connection_options(settings),
            "socket_timeout": TIMEOUT_SECONDS,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "socket_keepalive": True,
        },
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        accept_content=["json"],
        task_ignore_result=True,
        task_acks_late=True,
        task_reject_on_worker_lost=True,
        worker_enable_remote_control=False,
        worker_enable_prefetch_count_reduction=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_lost_wait=1,
        worker_proc_alive_timeout=60,
        worker_redirect_stdouts=False,
    )
    if url.startswith("rediss://"):
        # Kombu would accept any certificate unless told otherwise.
        app.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED}
    return app


def _broker_url(settings: Settings) -> str:
    """The transport is handed the rest of the URL, as redis-py reads it."""
    return urlsplit(settings.redis())._replace(path="/0", query="").geturl()


class Sender:
    """Sends messages, and fails at once when Redis is down."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._open: tuple[Celery, Any] | None = None

    def send_jobs(
        self, kind: str, job_ids: Iterable[str], sent_at: float, priority: int = 0
    ) -> None:
        for job_id in job_ids:
            headers = {SENT_HEADER: sent_at}
            self._send(RUN_TASK, kind, task_id=job_id, headers=headers, priority=priority)

    def send_short(self, kind: str, count: int, sent_at: float) -> None:
        """Enough messages for this many short jobs, each of which claims a group."""
        for _ in range(0, count, GROUP):
            self._send(RUN_SHORT_TASK, kind, args=[kind], headers={SENT_HEADER: sent_at})

    def send_control(self) -> None:
        self._send(
            CONTROL_TASK, CONVEYOR_QUEUE, headers={SENT_HEADER: time.time(), "standby": True}
        )

    def close(self) -> None:
        if self._open:
            self._open[1].connection.collect()
            self._open = None

    def _send(self, task: str, queue: str, **options: Any) -> None:
        with self._lock:
            try:
                if self._open is None:
                    app = make_app(self._settings)
                    connection = app.connection_for_write(
                        _broker_url(self._settings), transport_options={"max_retries": 0}
                    )
                    self._open = app, app.amqp.Producer(connection, auto_declare=False)
                app, producer = self._open
                route = {"exchange": "", "routing_key": queue, "queue": queue, "declare": []}
                app.send_task(
                    task, producer=producer, retry=False, ignore_result=True, **route, **options
                )
            except (KombuError, redis.RedisError, OSError) as error:
                self.close()
                raise unavailable(self._settings, error) from None


def may_hold_unstored_jobs(client: Any, peek: Peeker) -> bool:
    """Whether a job from another Celery client could be in a queue, or in a worker's hands."""
    if any(waiting(client, KINDS).values()) or strays(client, KINDS):
        return True
    return Oldest(sent_at=None) in peek(client, held_lists(client))
