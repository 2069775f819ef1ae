"""Celery on Redis: the app's configuration, and messages that say that there is work."""

import json
import logging
import ssl
import threading
from collections.abc import Iterable
from queue import Empty
from typing import Any

import redis
from celery import Celery
from kombu.exceptions import KombuError
from kombu.transport import redis as kombu_redis

from pickline.jobs.leases import GROUP
from pickline.kinds import KINDS
from pickline.redis_link import TIMEOUT_SECONDS, unavailable
from pickline.settings import Settings

RUN_TASK = "pickline.run"
RUN_SHORT_TASK = "pickline.run_short"
CONTROL_TASK = "pickline.control"
CONVEYOR_QUEUE = "conveyor"
QUEUES = (*KINDS, CONVEYOR_QUEUE)
_SENT_HEADER = "pickline_sent"

log = logging.getLogger(__name__)


class _Channel(kombu_redis.Channel):  # type: ignore[misc]
    def _brpop_read(self, **options: Any) -> Any:
        """Kombu lets an entry that is not a message take the whole worker down."""
        try:
            return super()._brpop_read(**options)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
            log.error("dropped a queue entry that is not a Celery message: %.200r", error)
            raise Empty from None


class Transport(kombu_redis.Transport):  # type: ignore[misc]
    Channel = _Channel


def make_app(settings: Settings) -> Celery:
    url = settings.redis()
    app = Celery("pickline", set_as_current=False, fixups=[])
    app.conf.update(
        # Unlike `broker_url`, these two are not overridden by another app's CELERY_BROKER_URL.
        broker_read_url=url.partition("?")[0],
        broker_write_url=url.partition("?")[0],
        broker_transport=f"{__name__}:Transport",
        broker_transport_options={
            "visibility_timeout": settings.visibility_timeout,
            "unacked_restore_interval": 1,
            "unacked_restore_throttle": 1,
            "unacked_mutex_expire": 5,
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
        given = redis.connection.parse_url(url).items()  # type: ignore[no-untyped-call]
        tls = {name: value for name, value in given if name.startswith("ssl_")}
        app.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED} | tls
    return app


class Sender:
    """Sends messages, and fails at once when Redis is down."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self._open: tuple[Celery, Any] | None = None

    def send_jobs(self, kind: str, job_ids: Iterable[str], sent_at: float) -> None:
        for job_id in job_ids:
            self._send(RUN_TASK, kind, task_id=job_id, headers={_SENT_HEADER: sent_at})

    def send_short(self, kind: str, count: int, sent_at: float) -> None:
        """Enough messages for this many short jobs, each of which claims a group."""
        for _ in range(0, count, GROUP):
            self._send(RUN_SHORT_TASK, kind, args=[kind], headers={_SENT_HEADER: sent_at})

    def send_control(self) -> None:
        self._send(CONTROL_TASK, CONVEYOR_QUEUE)

    def close(self) -> None:
        if self._open:
            self._open[1].connection.collect()
            self._open = None

    def _send(self, task: str, queue: str, **options: Any) -> None:
        with self._lock:
            try:
                if self._open is None:
                    app = make_app(self._settings)
                    connection = app.connection_for_write(transport_options={"max_retries": 0})
                    self._open = app, app.amqp.Producer(connection, auto_declare=False)
                app, producer = self._open
                route = {"exchange": "", "routing_key": queue, "queue": queue, "declare": []}
                app.send_task(
                    task, producer=producer, retry=False, ignore_result=True, **route, **options
                )
            except (KombuError, redis.RedisError, OSError) as error:
                self.close()
                raise unavailable(self._settings, error) from None


def sent_at(message: bytes) -> float | None:
    """When a queued message was sent, if pickline sent it."""
    try:
        return float(json.loads(message)["headers"][_SENT_HEADER])
    except (ValueError, TypeError, LookupError, RecursionError):
        return None
