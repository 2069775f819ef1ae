"""Kombu's Redis transport, changed so that a message that has left its queue is never lost.

Kombu pops a message and only then notes it in the hash `unacked`, by way of MULTI, in which a full
Redis 7.0 refuses even reads. It puts it back wherever the message itself says, and does so for the
messages of every app on the database. Here one script pops a message and notes it under keys of our
own, and another returns it to the queue that it came from.
"""

import json
import logging
import os
import time
from collections.abc import Container
from contextlib import suppress
from queue import Empty
from typing import Any

from kombu.transport import redis as kombu_redis
from kombu.transport import virtual
from redis.exceptions import OutOfMemoryError

from pickline.redis_link import Script

HELD_KEY = "pickline:held"
_KEYS = [HELD_KEY, "pickline:held-since"]
_KOMBUS_KEYS = [kombu_redis.Channel.unacked_key, kombu_redis.Channel.unacked_index_key]
PRIORITIES: list[int] = kombu_redis.PRIORITY_STEPS

_NOT_A_MESSAGE = ValueError, TypeError, LookupError, AttributeError, RecursionError
_WAIT_SECONDS = 0.25
"""Only one list can be waited on, so a message of lower priority may lie this long unnoticed."""

_TAKE = """
for at = 3, #KEYS do
    local message = redis.call('RPOP', KEYS[at])
    if message then
        redis.call('HSET', KEYS[1], ARGV[1], '[' .. message .. ',"","' .. KEYS[3] .. '"]')
        redis.call('ZADD', KEYS[2], ARGV[2], ARGV[1])
        return message
    end
end
"""
_LET_GO = Script("""
redis.call('ZREM', KEYS[2], ARGV[1])
if redis.call('HDEL', KEYS[1], ARGV[1]) == 1 and KEYS[3] then
    redis.call(ARGV[2], KEYS[3], ARGV[3])
end
""")
_ADOPT = Script("""
redis.call('ZREM', KEYS[2], ARGV[1])
if redis.call('HDEL', KEYS[1], ARGV[1]) == 1 then
    redis.call('HSET', KEYS[3], ARGV[1], ARGV[2])
    redis.call('ZADD', KEYS[4], 0, ARGV[1])
end
""")
_PUT_IF_EMPTY = Script("""
if redis.call('LLEN', KEYS[1]) == 0 then
    redis.call('DEL', KEYS[1])
    redis.call('LPUSH', KEYS[1], ARGV[1])
end
""")

log = logging.getLogger(__name__)


def lists_of(queue: str) -> list[str]:
    """The Redis lists of a queue, one for each step of priority."""
    separator = kombu_redis.Channel.sep
    return [f"{queue}{separator}{step}" if step else queue for step in PRIORITIES]


def priority_step(priority: object) -> int:
    """The step that Kombu rounds a message's priority down to."""
    if not isinstance(priority, int):
        return 0
    return max((step for step in PRIORITIES if step <= priority), default=0)


def adopt_held(redis: Any, queues: Container[str]) -> None:
    """Take over the messages of these queues that a worker of an earlier release left held."""
    for tag, entry in redis.hscan_iter(_KOMBUS_KEYS[0]):
        with suppress(*_NOT_A_MESSAGE):
            if json.loads(entry)[2] in queues:
                _ADOPT(redis, [*_KOMBUS_KEYS, *_KEYS], tag, entry)


class _QoS(kombu_redis.QoS):  # type: ignore[misc]
    append = virtual.QoS.append

    def ack(self, delivery_tag: str) -> None:
        _LET_GO(self.channel.commands, _KEYS, delivery_tag)
        virtual.QoS.ack(self, delivery_tag)

    def restore_visible(self, *args: Any, **kwargs: Any) -> None:
        """Needs no lock, as only the first to let go of a message puts it back."""
        overdue = time.time() - self.visibility_timeout
        for tag in self.channel.commands.zrangebyscore(self.unacked_index_key, "-inf", overdue):
            self.restore_by_tag(tag.decode())

    def restore_by_tag(self, tag: str, client: Any = None, leftmost: bool = False) -> None:
        redis = self.channel.commands
        try:
            message, _, queue = json.loads(redis.hget(HELD_KEY, tag))
            _address(message, queue, tag, again=True)
        except _NOT_A_MESSAGE:
            _LET_GO(redis, _KEYS, tag)
            return
        key = self.channel._q_for_pri(queue, self.channel._get_message_priority(message))
        _LET_GO(redis, [*_KEYS, key], tag, "LPUSH" if leftmost else "RPUSH", json.dumps(message))


class _Channel(kombu_redis.Channel):  # type: ignore[misc]
    QoS = _QoS
    unacked_key, unacked_index_key = _KEYS

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._commands: Any = None
        self._waiting: list[tuple[object, ...]] = []
        """The command that blocks, if one is to go before the next take."""
        super().__init__(*args, **kwargs)

    @property
    def commands(self) -> Any:
        """A client on the current pool. Kombu would build a new one for every message."""
        if self._commands is None or self._commands.connection_pool is not self.pool:
            self._commands = self._create_client()
        return self._commands

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        """Kombu knows only some of the forms that a URL may have."""
        options: dict[str, Any] = super()._connparams(asynchronous)
        given = self.connection.client.transport_options["connection"]
        return options | {name: given[name] for name in given.keys() - {"connection_class"}}

    def _brpop_start(self, timeout: float | None = None) -> None:
        """Ask for the next message of the worker's one queue. If it had none, wait first."""
        (queue,) = self.active_queues
        tag = os.urandom(16).hex()
        keys = [*_KEYS, *lists_of(queue)]
        commands: list[tuple[object, ...]] = [("EVAL", _TAKE, len(keys), *keys, tag, time.time())]
        self._asked = (queue, tag)
        self._brpop_sent_at = time.monotonic()
        self._in_poll = connection = self.client.connection
        connection.send_packed_command(connection.pack_commands(self._waiting + commands))

    def _brpop_read(self, **options: Any) -> bool:
        queue, tag = self._asked
        try:
            entry = self._read_entry(self.client.connection, queue)
        except BaseException:
            self.client.connection.disconnect()
            raise
        finally:
            self._in_poll = None
        if entry is None:
            raise Empty
        try:
            message = json.loads(entry)
            _address(message, queue, tag, again=False)
            self.connection._deliver(message, queue)
        except _NOT_A_MESSAGE as error:
            log.error("dropped a queue entry that is not a Celery message: %.200r", error)
            _LET_GO(self.commands, _KEYS, tag)
            raise Empty from None
        return True

    def _read_entry(self, connection: Any, queue: str) -> Any:
        # Moving the oldest message onto its own place waits for one without taking it.
        wait: tuple[object, ...] = "BLMOVE", queue, queue, "RIGHT", "RIGHT", _WAIT_SECONDS
        if self._waiting:
            try:
                connection.read_response()
            except OutOfMemoryError:
                wait = "BLPOP", "pickline:nothing", _WAIT_SECONDS
        entry = connection.read_response()
        self._waiting = [wait] if entry is None else []
        return entry

    def _queue_bind(self, *args: Any) -> None:
        """A worker must be able to start on a full Redis, since its work is what frees it."""
        with suppress(OutOfMemoryError):
            super()._queue_bind(*args)

    def _size(self, queue: str) -> int:
        return sum(self.commands.llen(key) for key in lists_of(queue))

    def _has_queue(self, queue: str, **kwargs: Any) -> bool:
        return bool(self.commands.exists(*lists_of(queue)))

    def _put(self, queue: str, message: dict[str, Any], **kwargs: Any) -> None:
        """A message marked `standby` goes only onto an empty queue, and then into any Redis."""
        if message["headers"].get("standby"):
            _PUT_IF_EMPTY(self.commands, [queue], json.dumps(message))
        else:
            key = self._q_for_pri(queue, self._get_message_priority(message))
            self.commands.lpush(key, json.dumps(message))


class Transport(kombu_redis.Transport):  # type: ignore[misc]
    Channel = _Channel


def _address(message: dict[str, Any], queue: str, tag: str, again: bool) -> None:
    """Other clients name exchanges that do not exist, repeat tags, and leave headers out."""
    properties = message["properties"]
    again = again or bool((properties.get("delivery_info") or {}).get("redelivered"))
    properties["delivery_info"] = {"exchange": "", "routing_key": queue, "redelivered": again}
    properties["delivery_tag"] = tag
    message["headers"] = message.get("headers") or {}
