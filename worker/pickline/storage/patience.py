"""Waiting for a server that is down, for as long as the caller allows."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from pickline.errors import ServiceUnavailable, Unsupported, WaitTimeout, WrongRevision

_T = TypeVar("_T")
_PAUSE_SECONDS = 0.2
_SILENT_SECONDS = 3

log = logging.getLogger(__name__)

HUNG_UP: ContextVar[threading.Event | None] = ContextVar("hung_up", default=None)
"""A server sets this event once nobody waits for a call's answer. That ends its patience."""


class Patience:
    """One timeout for several steps. With None, it never ends.

    A `notice` is logged once if the wait grows long.
    """

    def __init__(self, timeout: float | None, notice: str | None = None) -> None:
        self.seconds = math.inf if timeout is None else timeout
        self._notice = notice
        self._began = time.monotonic()
        self._hung_up = HUNG_UP.get()

    @property
    def is_over(self) -> bool:
        has_hung_up = self._hung_up is not None and self._hung_up.is_set()
        return has_hung_up or time.monotonic() > self._began + self.seconds

    def pause(self, seconds: float) -> None:
        if self._notice and time.monotonic() > self._began + _SILENT_SECONDS:
            log.warning(self._notice)
            self._notice = None
        time.sleep(seconds)

    def wait_out(self, action: Callable[[], _T]) -> _T:
        """The action's result, once the servers that it needs answer."""
        while True:
            try:
                return action()
            except (Unsupported, WrongRevision):
                raise
            except ServiceUnavailable as error:
                if self.is_over:
                    raise WaitTimeout(f"No answer after {self.seconds:g} s. {error}") from None
            self.pause(_PAUSE_SECONDS)
