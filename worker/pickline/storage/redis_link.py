"""Connections to Redis, and their failures as one error."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.exceptions import NoScriptError, OutOfMemoryError, ResponseError
from redis.retry import Retry

from pickline.errors import BadInput, ServiceUnavailable, Unsupported
from pickline.settings import Settings

TIMEOUT_SECONDS = 5
OLDEST_REDIS = (6, 2)
_OURS_TO_SET = ("protocol", "decode_responses", "retry_on_timeout", "retry_on_error")


class RedisLink:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._client: redis.Redis | None = None

    @contextmanager
    def __call__(self) -> Iterator[Any]:
        """A redis-py client that never repeats a command, as that could add a bin twice."""
        if self._client is None:
            self._client = redis.Redis.from_pool(connection_pool(self._settings))
        try:
            yield self._client
        except (redis.RedisError, OSError) as error:
            # The embedded Redis may come back on another port, and a failover on another server.
            self._client = None
            raise unavailable(self._settings, error) from None

    def require_supported(self) -> dict[str, Any]:
        """Gives what the server says of itself, which is nothing to a user who may not ask."""
        with self() as client:
            try:
                facts: dict[str, Any] = client.info()
            except ResponseError:
                return {}
        version = str(facts["redis_version"])
        if tuple(map(int, version.split(".")[:2])) < OLDEST_REDIS:
            raise Unsupported(f"This is Redis {version}, and pickline needs 6.2 or later.")
        if facts.get("cluster_enabled"):
            raise Unsupported("This is a Redis Cluster, and pickline needs a single Redis server.")
        return facts

    def close(self) -> None:
        if self._client:
            self._client.close()


class Script:
    """A Lua script. One whose first write frees memory runs to its end even in a full Redis."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._hash = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()

    def __call__(self, client: Any, keys: Sequence[str], *arguments: object) -> Any:
        try:
            return client.evalsha(self._hash, len(keys), *keys, *arguments)
        except NoScriptError:
            return client.eval(self._source, len(keys), *keys, *arguments)


def connection_pool(settings: Settings) -> redis.ConnectionPool:
    timeouts = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), TIMEOUT_SECONDS)
    options: dict[str, Any] = timeouts | connection_options(settings)
    return redis.ConnectionPool(retry=Retry(NoBackoff(), 0), protocol=2, **options)


def connection_options(settings: Settings) -> dict[str, Any]:
    """The one reading of the URL, for our own connections and for Celery's."""
    try:
        given = redis.connection.parse_url(settings.redis())  # type: ignore[no-untyped-call]
        options = {name: value for name, value in given.items() if name not in _OURS_TO_SET}
        redis.ConnectionPool(**options).make_connection()
    except (TypeError, ValueError, redis.RedisError) as error:
        raise BadInput(settings.redact(f"PICKLINE_REDIS_URL: {error}")) from None
    return options


def unavailable(settings: Settings, error: BaseException) -> ServiceUnavailable:
    # Kombu wraps the errors of redis-py in its own.
    error = error.__cause__ if isinstance(error.__cause__, ResponseError) else error
    cause = str(error).rstrip(".")
    if isinstance(error, OutOfMemoryError):
        state = "is full. Raise its maxmemory, or let the workers catch up."
    elif isinstance(error, ResponseError):
        state = f"refused a command: {cause}."
    else:
        hint = "" if settings.redis_url else " Start the service with `pickline up`."
        state = f"is not available: {cause}.{hint}"
    return ServiceUnavailable(settings.redact(f"Redis at {settings.redis()} {state}"))
