"""Kombu's Redis transport, changed so that a message that has left its queue is never lost.

Kombu pops a message and only then notes it in the hash `unacked`, by way of MULTI, in which a full
Redis 7.0 refuses even reads. It puts it back wherever the message itself says, and does so for the
messages of every app on the database. Here `held` takes a message and notes it in one script, and
returns it to the list that it came from.
"""

import json
import logging
import time
from contextlib import suppress
from queue import Empty
from typing import Any

from kombu.transport import redis as kombu_redis
from kombu.transport import virtual
from redis.exceptions import OutOfMemoryError

from pickline.jobs.celery import held
from pickline.jobs.celery.queues import lists_of
from pickline.storage.redis_link import Script

_WAIT_SECONDS = 0.25
"""Only one list can be waited on, so a message of lower priority may lie this long unnoticed."""

_PUT_IF_EMPTY = Script("""
if redis.call('LLEN', KEYS[1]) == 0 then
    redis.call('DEL', KEYS[1])
    redis.call('LPUSH', KEYS[1], ARGV[1])
end
""")

log = logging.getLogger(__name__)


class _QoS(kombu_redis.QoS):  # type: ignore[misc]
    append = virtual.QoS.append

    def ack(self, delivery_tag: str) -> None:
        held.let_go(self.channel.commands, delivery_tag)
        virtual.QoS.ack(self, delivery_tag)

    def reject(self, delivery_tag: str, requeue: bool = False) -> None:
        if requeue:
            self.restore_by_tag(delivery_tag, leftmost=True)
        self.ack(delivery_tag)

    def restore_visible(self, *args: Any, **kwargs: Any) -> None:
        for tag in held.taken_before(self.channel.commands, time.time() - self.visibility_timeout):
            self.restore_by_tag(tag)

    def restore_by_tag(self, tag: str, client: Any = None, leftmost: bool = False) -> None:
        held.put_back(self.channel.commands, tag, as_newest=leftmost)


class _Channel(kombu_redis.Channel):  # type: ignore[misc]
    QoS = _QoS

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
        commands = self._waiting + held.taking(queue)
        self._asked = queue
        self._brpop_sent_at = time.monotonic()
        self._in_poll = connection = self.client.connection
        connection.send_packed_command(connection.pack_commands(commands))

    def _brpop_read(self, **options: Any) -> bool:
        queue = self._asked
        try:
            tag, entry = self._read_entry(self.client.connection, queue)
        except BaseException:
            self.client.connection.disconnect()
            raise
        finally:
            self._in_poll = None
        if entry is None:
            raise Empty
        try:
            message = json.loads(entry)
            _address(message, queue, tag.decode())
            self.connection._deliver(message, queue)
        except held.NOT_A_MESSAGE as error:
            log.error("dropped a queue entry that is not a Celery message: %.200r", error)
            held.let_go(self.commands, tag.decode())
            raise Empty from None
        return True

    def _read_entry(self, connection: Any, queue: str) -> tuple[bytes, bytes | None]:
        # Moving the oldest message onto its own place waits for one without taking it.
        wait: tuple[object, ...] = "BLMOVE", queue, queue, "RIGHT", "RIGHT", _WAIT_SECONDS
        if self._waiting:
            try:
                connection.read_response()
            except OutOfMemoryError:
                wait = "BLPOP", "pickline:nothing", _WAIT_SECONDS
        tag, entry = connection.read_response(), connection.read_response()
        self._waiting = [wait] if entry is None else []
        return tag, entry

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


def _address(message: dict[str, Any], queue: str, tag: str) -> None:
    """Other clients name exchanges that do not exist, repeat tags, and leave headers out."""
    properties = message["properties"]
    again = bool((properties.get("delivery_info") or {}).get("redelivered"))
    properties["delivery_info"] = {"exchange": "", "routing_key": queue, "redelivered": again}
    properties["delivery_tag"] = tag
    message["headers"] = message.get("headers") or {}
