"""What a queue's worker, its pool processes and their supervisor know about each other."""

import math
import time
from multiprocessing.sharedctypes import RawValue


class Vitals:
    """Shared memory. Make it before forking."""

    def __init__(self) -> None:
        self._beats = RawValue("q", 0)
        self._stop_asked = RawValue("d", math.inf)

    def beat(self) -> None:
        """Say that a task is being worked on."""
        self._beats.value += 1

    @property
    def beats(self) -> int:
        return int(self._beats.value)

    def ask_to_stop(self) -> None:
        self._stop_asked.value = min(self._stop_asked.value, time.monotonic())

    def stopping(self, for_seconds: float = 0) -> bool:
        return bool(time.monotonic() >= self._stop_asked.value + for_seconds)
