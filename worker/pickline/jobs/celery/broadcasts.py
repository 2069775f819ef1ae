"""Celery's remote control, which each steward hears for the workers beside it.

Only `revoke` and a few questions are heeded. Another app on the same Redis can therefore neither
shut pickline's workers down nor give them its queues.
"""

import logging
import os
import time
from contextlib import suppress
from typing import Any

import psutil
from kombu.matcher import match

from pickline.errors import ServiceUnavailable
from pickline.jobs import presence
from pickline.jobs.celery import envelopes
from pickline.jobs.celery.held import NOT_A_MESSAGE
from pickline.jobs.celery.revocations import Revocations
from pickline.jobs.store.queries import JobQueries
from pickline.kinds import KINDS
from pickline.storage.database import Database
from pickline.storage.redis_link import RedisLink
from pickline.validation import is_id
from pickline_models.health import WorkerInfo

_REPLY_SECONDS = 60
"""A reply is kept this long for an asker who may have gone."""
_PLAIN_QUEUE = {
    "durable": True,
    **dict.fromkeys(("exclusive", "no_ack", "auto_delete"), False),
    **dict.fromkeys(("exchange", "alias", "queue_arguments", "binding_arguments")),
}

log = logging.getLogger(__name__)


class Broadcasts:
    def __init__(self, database: Database, revocations: Revocations) -> None:
        self._settings = database.settings
        self._redis = RedisLink(database.settings)
        self._queries = JobQueries(database)
        self._revocations = revocations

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

    def _listen_until_lost(self) -> None:
        with self._redis() as redis, redis.pubsub(ignore_subscribe_messages=True) as channel:
            channel.subscribe(envelopes.channel(self._settings, "celery.pidbox"))
            while True:
                if (heard := channel.get_message(timeout=5)) is None:
                    channel.ping()
                elif heard["type"] == "message":
                    with suppress(*NOT_A_MESSAGE):
                        self._heed(envelopes.body_of(heard["data"]))

    def _heed(self, command: dict[str, Any]) -> None:
        try:
            if command["method"] == "revoke" and not command.get("destination"):
                named = command["arguments"]["task_id"]
                job_ids = filter(is_id, named if isinstance(named, list) else [named])
                self._revocations.revoke(list(job_ids))
            elif command.get("reply_to"):
                self._reply(command)
        except ServiceUnavailable as error:
            log.warning("Celery's %.40r is not answered: %s", command["method"], error)

    def _reply(self, command: dict[str, Any]) -> None:
        key = f"{command['reply_to']['routing_key']}.reply.celery.pidbox"
        with self._redis() as redis:
            for worker in workers_beside(redis):
                if _is_for(command, worker.name):
                    answer = self._answer(command["method"], worker)
                    if answer is not None:
                        reply = envelopes.around({worker.name: answer}, ticket=command["ticket"])
                        redis.pipeline().lpush(key, reply).expire(key, _REPLY_SECONDS).execute()

    def _answer(self, question: str, worker: WorkerInfo) -> object:
        match question:
            case "ping":
                return {"ok": "pong"}
            case "active":
                return [
                    _as_task(job) for job in self._queries.running() if job.worker == worker.name
                ]
            case "active_queues":
                return [{"name": worker.queue, "routing_key": worker.queue, **_PLAIN_QUEUE}]
            case "registered":
                return [kind.task for kind in KINDS.values() if kind.name == worker.queue]
            case "stats":
                pool = {"max-concurrency": worker.slots}
                return {"pid": worker.pid, "pool": pool, "broker": {}, "total": {}}
        return None


def workers_beside(redis: Any) -> list[WorkerInfo]:
    """Return the workers of this steward's supervisor whose event loops are running."""
    pids = {process.pid for process in psutil.Process(os.getppid()).children()}
    return [
        worker
        for worker in presence.present(redis)
        if worker.pid in pids and worker.name == presence.name_for(worker.queue, worker.pid)
    ]


def _is_for(command: dict[str, Any], worker: str) -> bool:
    if command.get("destination"):
        return worker in command["destination"]
    return not command.get("pattern") or bool(match(worker, command["pattern"], "glob"))


def _as_task(job: Any) -> dict[str, Any]:
    """Describe a running job as Celery does, but without its request."""
    return {
        "id": job.id,
        "name": KINDS[job.kind].task,
        "args": [],
        "kwargs": {},
        "hostname": job.worker,
        "time_start": job.started_at.timestamp(),
        "acknowledged": False,
        "delivery_info": {"routing_key": job.kind},
        "worker_pid": None,
    }
