"""Which workers and stewards work, and what holds them up, as they themselves say in Redis."""

import json
import socket
from contextlib import suppress
from typing import Any, NamedTuple

from pickline.errors import ServiceUnavailable
from pickline.storage.redis_link import RedisLink, Script
from pickline_models.health import WorkerInfo

_WORKERS_KEY = "pickline:workers"
_TROUBLES_KEY = "pickline:troubles"
_STEWARDS_KEY = "pickline:stewards"
_COMPILING_KEY = "pickline:compiling"
_STALE_SECONDS = 5
"""What is said must be said again within this time, so nobody has to take it back."""

_SAY = Script("""
redis.call('HDEL', KEYS[1], ARGV[1])
redis.call('HSET', KEYS[1], ARGV[1], '[' .. redis.call('TIME')[1] .. ',' .. ARGV[2] .. ']')
""")


class Trouble(NamedTuple):
    worker: str
    cause: str


def name_for(role: str, pid: int) -> str:
    """What a process of this host is called."""
    return f"{role}@{socket.gethostname()}:{pid}"


def announce(redis: Any, worker: WorkerInfo) -> None:
    _SAY(redis, [_WORKERS_KEY], worker.name, worker.model_dump_json())


def withdraw(redis: Any, name: str) -> None:
    redis.hdel(_WORKERS_KEY, name)


def present(redis: Any) -> list[WorkerInfo]:
    return [WorkerInfo(**fields) for fields in _said_lately(redis, _WORKERS_KEY).values()]


def announce_steward(redis: Any, name: str, faults: list[str]) -> None:
    """Say that a steward has done its round, and what it could not do."""
    _SAY(redis, [_STEWARDS_KEY], name, json.dumps(faults))


def withdraw_steward(redis: Any, name: str) -> None:
    redis.hdel(_STEWARDS_KEY, name)


def stewards(redis: Any) -> dict[str, list[str]]:
    """Each with its faults."""
    return _said_lately(redis, _STEWARDS_KEY)


def announce_compiling(redis: Any, name: str, queues: list[str]) -> None:
    """Say that a supervisor will serve these queues once their solvers are compiled."""
    _SAY(redis, [_COMPILING_KEY], name, json.dumps(queues))


def compiling(redis: Any) -> set[str]:
    return {queue for queues in _said_lately(redis, _COMPILING_KEY).values() for queue in queues}


def report(link: RedisLink, subject: str, trouble: Trouble) -> None:
    """Say what holds up a subject, such as `line dock-1`. A Redis that is down shows by itself."""
    with suppress(ServiceUnavailable), link() as redis:
        _SAY(redis, [_TROUBLES_KEY], subject, json.dumps(trouble))


def troubles(redis: Any) -> dict[str, Trouble]:
    said = _said_lately(redis, _TROUBLES_KEY)
    return {subject: Trouble(*fields) for subject, fields in said.items()}


def _said_lately(redis: Any, key: str) -> dict[str, Any]:
    now = redis.time()[0]
    said = {}
    for name, entry in sorted(redis.hgetall(key).items()):
        seen, content = json.loads(entry)
        if abs(now - seen) <= _STALE_SECONDS:
            said[name.decode()] = content
        else:
            redis.hdel(key, name)
    return said
