"""Connections to Redis, and their failures as one error."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from pickline.errors import ServiceUnavailable
from pickline.settings import Settings

TIMEOUT_SECONDS = 5


class RedisLink:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._client: redis.Redis | None = None

    @contextmanager
    def __call__(self) -> Iterator[Any]:
        """A redis-py client that never repeats a command, as that could add a bin twice."""
        if self._client is None:
            self._client = redis.Redis.from_url(
                self._settings.redis(),
                socket_timeout=TIMEOUT_SECONDS,
                socket_connect_timeout=TIMEOUT_SECONDS,
                retry=Retry(NoBackoff(), 0),
                protocol=2,
            )
        try:
            yield self._client
        except (redis.RedisError, OSError) as error:
            # The embedded Redis may come back on another port.
            self._client = None
            raise unavailable(self._settings, error) from None

    def close(self) -> None:
        if self._client:
            self._client.close()


def unavailable(settings: Settings, error: Exception) -> ServiceUnavailable:
    hint = "" if settings.redis_url else " Start the service with `pickline up`."
    message = f"Redis at {settings.redis()} is not available: {str(error).rstrip('.')}.{hint}"
    return ServiceUnavailable(settings.redact(message))
