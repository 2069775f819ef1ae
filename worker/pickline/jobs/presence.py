"""Which workers are consuming, as they themselves say in Redis."""

import json
from typing import Any

from pickline_models.health import WorkerInfo

_KEY = "pickline:workers"
_STALE_SECONDS = 5


def announce(redis: Any, worker: WorkerInfo) -> None:
    redis.hset(_KEY, worker.name, json.dumps([redis.time()[0], worker.model_dump()]))


def withdraw(redis: Any, name: str) -> None:
    redis.hdel(_KEY, name)


def present(redis: Any) -> list[WorkerInfo]:
    now, workers = redis.time()[0], []
    for name, entry in sorted(redis.hgetall(_KEY).items()):
        seen, fields = json.loads(entry)
        if now - seen <= _STALE_SECONDS:
            workers.append(WorkerInfo(**fields))
        else:
            withdraw(redis, name)
    return workers
