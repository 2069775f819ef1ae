"""The thread that looks after a running job: its lease, progress, memory and reasons to stop."""

import logging
import os
import signal
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

import psutil

from pickline.errors import ServiceUnavailable
from pickline.jobs.store.changes import JobStore
from pickline.jobs.store.leases import Lease, Leases
from pickline.jobs.vitals import Vitals
from pickline.settings import Settings
from pickline.solving.monitor import Monitor
from pickline_models import Progress

_TICK_SECONDS = 0.1
_RENEW_SECONDS = 0.4
_SECONDS_TO_STOP = 5
"""A solver that takes longer to heed a stop loses its process."""

log = logging.getLogger(__name__)

StopReason = Literal["cancelled", "shutdown", "lease lost"]


@dataclass
class Attempt:
    """One run of a lease's jobs in this process."""

    lease: Lease
    stop: threading.Event = field(default_factory=threading.Event)
    stop_reason: StopReason | None = None
    stopped_at: float = float("inf")
    renewed_at: float = field(default_factory=time.monotonic)
    progress: Progress | None = None

    @property
    def monitor(self) -> Monitor:
        return Monitor(lambda progress: setattr(self, "progress", progress), self.stop)

    @property
    def labels(self) -> dict[str, object]:
        return {"job_id": ",".join(self.lease.job_ids), "kind": self.lease.jobs[0].kind}

    def halt(self, reason: StopReason) -> None:
        if self.stop_reason is None:
            self.stop_reason = reason
            self.stopped_at = time.monotonic()
            self.stop.set()


class Keeper:
    """Watches whatever `attempt` is set to, for as long as the process lives."""

    def __init__(self, settings: Settings, store: JobStore, leases: Leases, vitals: Vitals) -> None:
        self._settings = settings
        self._store = store
        self._leases = leases
        self._vitals = vitals
        self.attempt: Attempt | None = None
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            if attempt := self.attempt:
                try:
                    self._tend(attempt)
                except ServiceUnavailable as error:
                    log.warning("cannot renew the lease: %s", error, extra=attempt.labels)
                except Exception:
                    log.exception("cannot look after the job", extra=attempt.labels)

    def _tend(self, attempt: Attempt) -> None:
        now = time.monotonic()
        limit = self._settings.memory_limit_mb
        if self._vitals.stopping(self._settings.shutdown_seconds):
            attempt.halt("shutdown")
        if now > attempt.stopped_at + _SECONDS_TO_STOP:
            self._end_process(attempt, None)
        if _megabytes_in_use() > limit:
            self._end_process(attempt, f"it passed the memory limit of {limit} MB")
        if now > attempt.renewed_at + _RENEW_SECONDS:
            attempt.renewed_at = now
            progress = attempt.progress
            text = progress.model_dump_json(exclude_none=True) if progress else None
            cancelled = self._leases.renew(attempt.lease, text)
            if cancelled is not False:
                attempt.halt("cancelled" if cancelled else "lease lost")

    def _end_process(self, attempt: Attempt, loss: str | None) -> None:
        if attempt is not self.attempt:
            return
        log.error("ending the process: %s", loss or "the job does not stop", extra=attempt.labels)
        try:
            self._store.hand_back(attempt.lease.token, attempt.lease.job_ids, loss)
        finally:
            os.kill(os.getpid(), signal.SIGKILL)


def _megabytes_in_use() -> float:
    """By this process and its CBC."""
    process = psutil.Process()
    total = process.memory_info().rss
    with suppress(psutil.Error):
        total += sum(child.memory_info().rss for child in process.children())
    return total / 2**20
