"""The Redis lists that hold Celery's messages, and moving a message from one to another.

A message may have 100 MB, and Redis does nothing else while it copies one. So no script is given
one of that size, and none is read more often than it must be.
"""

import json
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

from kombu.transport import redis as kombu_redis

from pickline.storage.redis_link import Script

PRIORITIES: list[int] = kombu_redis.PRIORITY_STEPS
SENT_HEADER = "pickline_sent"
LARGE_BYTES = 2**20

MOVE_OLDEST = """
local function move_oldest(source, target, side)
    if redis.call('LLEN', source) > 1 or redis.call('RENAMENX', source, target) == 0 then
        redis.call('LMOVE', source, target, 'RIGHT', side)
    end
end
"""
"""Lua. Renaming a list of one message copies nothing."""

_SEPARATOR = kombu_redis.Channel.sep
_GUIDES_SEPARATOR = ":"
"""The one in Celery's routing guide, which also has ten steps of priority."""
# Trimming nothing is a write that a full Redis allows, and after which it allows the rest.
_FORWARD = Script(
    MOVE_OLDEST
    + """
redis.call('LTRIM', KEYS[1], 0, -1)
for _ = 1, math.min(1000, redis.call('LLEN', KEYS[1])) do
    move_oldest(KEYS[1], KEYS[2], 'LEFT')
end
return redis.call('LLEN', KEYS[1])
"""
)


def lists_of(queue: str) -> list[str]:
    """The lists that a queue's workers read, one for each of Kombu's steps of priority."""
    return [list_for(queue, step) for step in PRIORITIES]


def list_for(queue: str, priority: object) -> str:
    step = priority_step(priority)
    return f"{queue}{_SEPARATOR}{step}" if step else queue


def priority_step(priority: object) -> int:
    """The step that Kombu rounds a message's priority down to."""
    if not isinstance(priority, int):
        return 0
    return max((step for step in PRIORITIES if step <= priority), default=0)


def waiting(redis: Any, queues: Iterable[str]) -> dict[str, int]:
    """The messages in the lists that each queue's workers read."""
    lists = {queue: lists_of(queue) for queue in queues}
    pipeline = redis.pipeline(transaction=False)
    for keys in lists.values():
        for key in keys:
            pipeline.llen(key)
    lengths = iter(pipeline.execute())
    return {queue: sum(next(lengths) for _ in keys) for queue, keys in lists.items()}


class Stray(NamedTuple):
    """A list that no worker reads, as its sender has other options for priorities."""

    key: str
    queue: str
    priority: int
    messages: int


def strays(redis: Any, queues: Iterable[str]) -> list[Stray]:
    """The most urgent first. Another application's key with such a name is left alone."""
    possible = [
        (key, queue, priority)
        for priority in range(1, 10)
        for queue in queues
        for separator in (_SEPARATOR, _GUIDES_SEPARATOR)
        if (key := f"{queue}{separator}{priority}") != list_for(queue, priority)
    ]
    pipeline = redis.pipeline(transaction=False)
    for key, _, _ in possible:
        pipeline.llen(key)
    lengths = pipeline.execute(raise_on_error=False)
    return [
        Stray(key, queue, priority, length)
        for (key, queue, priority), length in zip(possible, lengths, strict=True)
        if isinstance(length, int)
        and length
        and b'"delivery_tag"' in (redis.lindex(key, -1) or b"")
    ]


def forward_strays(redis: Any, queues: Iterable[str]) -> None:
    for stray in strays(redis, queues):
        while _FORWARD(redis, [stray.key, list_for(stray.queue, stray.priority)]):
            pass


class Oldest(NamedTuple):
    """The first message in a list."""

    sent_at: float | None
    """None if it came from another Celery client."""


class Peeker:
    """Looks at the oldest messages of lists. After a large one, it rests a second for each MB."""

    def __init__(self) -> None:
        self._resting_until: dict[str, float] = {}

    def __call__(self, redis: Any, keys: list[str]) -> list[Oldest | None]:
        """None for a list that is empty."""
        now = time.monotonic()
        self._resting_until = {key: end for key, end in self._resting_until.items() if end > now}
        pipeline = redis.pipeline(transaction=False)
        for key in keys:
            if key in self._resting_until:
                pipeline.exists(key)
            else:
                pipeline.lindex(key, -1)
        answers = zip(keys, pipeline.execute(), strict=True)
        return [self._oldest(key, answer) if answer else None for key, answer in answers]

    def _oldest(self, key: str, message: bytes | int) -> Oldest:
        if isinstance(message, int):
            return Oldest(None)
        if len(message) > LARGE_BYTES:
            self._resting_until[key] = time.monotonic() + len(message) / 2**20
            return Oldest(None)
        try:
            return Oldest(float(json.loads(message)["headers"][SENT_HEADER]))
        except (ValueError, TypeError, LookupError, RecursionError):
            return Oldest(None)
