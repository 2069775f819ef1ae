"""Waiting for a server that is down, for as long as the caller allows."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from pickline.errors import ServiceUnavailable, Unsupported, WaitTimeout, WrongRevision

_T = TypeVar("_T")
_PAUSE_SECONDS = 0.2


class Patience:
    """One timeout for several steps. With None, it never ends."""

    def __init__(self, timeout: float | None) -> None:
        self.seconds = math.inf if timeout is None else timeout
        self._ends = time.monotonic() + self.seconds

    @property
    def is_over(self) -> bool:
        return time.monotonic() > self._ends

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
            time.sleep(_PAUSE_SECONDS)
