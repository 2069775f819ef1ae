"""The messages that workers have taken from their queues, and have not yet acknowledged.

Each lies in a list of its own. Its *tag* is a random name and the list that it came from. One
sorted set has all tags, with the time at which each was taken.
"""

import json
import os
import time
from contextlib import suppress
from typing import Any

from pickline.jobs.celery.queues import LARGE_BYTES, MOVE_OLDEST, lists_of
from pickline.storage.redis_link import Script

NOT_A_MESSAGE = ValueError, TypeError, LookupError, AttributeError, RecursionError

_TAGS_KEY = "pickline:taken"

# Each script starts with a write that frees memory, so that it runs to its end in a full Redis.
_TAKE = (
    MOVE_OLDEST
    + """
for at = 3, #KEYS do
    if redis.call('LLEN', KEYS[at]) > 0 then
        local tag = ARGV[1] .. ' ' .. KEYS[at]
        redis.call('DEL', KEYS[2])
        redis.call('ZADD', KEYS[1], ARGV[2], tag)
        move_oldest(KEYS[at], KEYS[2], 'LEFT')
        return tag
    end
end
"""
)
_LET_GO = Script("""
redis.call('ZREM', KEYS[1], ARGV[1])
redis.call('DEL', KEYS[2])
""")
_PUT_BACK = Script(
    MOVE_OLDEST
    + """
redis.call('ZREM', KEYS[1], ARGV[1])
if redis.call('EXISTS', KEYS[2]) == 1 then
    if ARGV[3] then redis.call('LSET', KEYS[2], 0, ARGV[3]) end
    move_oldest(KEYS[2], KEYS[3], ARGV[2])
end
"""
)


def taking(queue: str) -> list[tuple[object, ...]]:
    """Two commands that take the next message. They give its tag, and then the message."""
    name = os.urandom(16).hex()
    keys = [_TAGS_KEY, _key_of(name), *lists_of(queue)]
    return [("EVAL", _TAKE, len(keys), *keys, name, time.time()), ("LINDEX", _key_of(name), 0)]


def let_go(redis: Any, tag: str) -> None:
    _LET_GO(redis, [_TAGS_KEY, _key_of(tag)], tag)


def put_back(redis: Any, tag: str, as_newest: bool) -> None:
    """Needs no lock, as only the first to do so finds the message.

    Only a short job cares whether its message has come before, so a large one is not marked.
    """
    entry = redis.lindex(_key_of(tag), 0)
    marked = []
    if entry and len(entry) <= LARGE_BYTES:
        with suppress(*NOT_A_MESSAGE):
            marked = [_as_redelivered(json.loads(entry))]
    keys = [_TAGS_KEY, _key_of(tag), tag.partition(" ")[2]]
    _PUT_BACK(redis, keys, tag, "LEFT" if as_newest else "RIGHT", *marked)


def taken_before(redis: Any, moment: float) -> list[str]:
    return [tag.decode() for tag in redis.zrangebyscore(_TAGS_KEY, "-inf", moment)]


def held_lists(redis: Any) -> list[str]:
    return [_key_of(tag.decode()) for tag in redis.zrange(_TAGS_KEY, 0, -1)]


def _key_of(tag: str) -> str:
    return f"{_TAGS_KEY}:{tag.partition(' ')[0]}"


def _as_redelivered(message: dict[str, Any]) -> str:
    properties = message["properties"] | {"delivery_info": {"redelivered": True}}
    return json.dumps(message | {"properties": properties})
