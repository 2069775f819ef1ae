"""What a queue's worker, its pool processes and their supervisor know about each other."""

import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.sharedctypes import RawValue

_BEAT_SECONDS = 0.25


class Vitals:
    """Shared memory. Make it before forking."""

    def __init__(self) -> None:
        self._beats = RawValue("q", 0)
        self._stop_asked = RawValue("d", math.inf)
        self._is_at_work = False
        self._beating_in: int | None = None
        """The process whose thread has been started. A fork leaves threads behind."""

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """Beat for as long as a message is worked on, also while a server keeps it waiting."""
        if self._beating_in != os.getpid():
            self._beating_in = os.getpid()
            threading.Thread(target=self._keep_beating, daemon=True).start()
        self._beats.value += 1
        self._is_at_work = True
        try:
            yield
        finally:
            self._is_at_work = False

    @property
    def beats(self) -> int:
        return int(self._beats.value)

    def ask_to_stop(self) -> None:
        self._stop_asked.value = min(self._stop_asked.value, time.monotonic())

    def stopping(self, for_seconds: float = 0) -> bool:
        return bool(time.monotonic() >= self._stop_asked.value + for_seconds)

    def _keep_beating(self) -> None:
        while True:
            time.sleep(_BEAT_SECONDS)
            if self._is_at_work:
                self._beats.value += 1
