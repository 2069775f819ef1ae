"""Run one job in a pool process: claim, solve, check, commit."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar

from pickline.database import Database
from pickline.errors import BadInput, PicklineError, ServiceUnavailable
from pickline.jobs.keeper import Attempt, Keeper
from pickline.jobs.store import CANCELLED, FAILED, SUCCEEDED, JobStore, Lease
from pickline.jobs.vitals import Vitals
from pickline.kinds import kind_named
from pickline.validation import gc_paused, printable, to_json

_T = TypeVar("_T")

log = logging.getLogger(__name__)


class Runner:
    def __init__(self, database: Database, worker: str, vitals: Vitals) -> None:
        self._store, self._worker, self._vitals = JobStore(database), worker, vitals
        self._keeper = Keeper(database.settings, self._store, vitals)

    def run_stored(self, job_id: str) -> None:
        self._run(self._persist(lambda: self._store.claim(job_id, self._worker)))

    def run_sent(self, job_id: str, kind: str, args: list[Any], kwargs: dict[str, Any]) -> None:
        """Run a job whose request is in the message. It is stored before it is even validated."""
        try:
            if len(args) + len(kwargs) != 1 or kwargs.keys() - {"request"}:
                raise BadInput("args: expected exactly one argument, the request")
            request = to_json(args[0] if args else kwargs["request"])
        except BadInput as error:
            fault = str(error)
            self._persist(lambda: self._store.refuse(job_id, kind, fault))
        else:
            self._run(self._persist(lambda: self._store.admit(job_id, kind, request, self._worker)))

    def _run(self, lease: Lease | None) -> None:
        if lease is None:
            return
        began = time.monotonic()
        attempt = self._keeper.attempt = Attempt(lease)
        try:
            with gc_paused():
                result, error = self._solve(attempt)
            reason, status = attempt.stop_reason, FAILED if error else SUCCEEDED
            if reason == "cancelled":
                status, error = CANCELLED, None
            if reason == "shutdown":
                self._persist(lambda: self._store.hand_back(lease))
                status = "handed back"
            elif reason == "lease lost" or not self._persist(
                lambda: self._store.finish(lease, status, result, error)
            ):
                status = "lost its lease"
        finally:
            self._keeper.attempt = None
        labels = attempt.labels | {"status": status, "seconds": round(time.monotonic() - began, 4)}
        log.info("job %s%s", status, f": {error}" if status == FAILED else "", extra=labels)

    def _solve(self, attempt: Attempt) -> tuple[str | None, str | None]:
        """The result as JSON, or the error."""
        try:
            kind = kind_named(attempt.lease.kind)
            result = kind.solve(kind.parse_json(attempt.lease.request), attempt.monitor)
            return result.model_dump_json(exclude_none=True), None
        except PicklineError as error:
            return None, printable(str(error))
        except Exception as error:
            log.exception("the solver failed", extra=attempt.labels)
            return None, printable(f"the solver failed: {type(error).__name__}: {error}")

    def _persist(self, action: Callable[[], _T]) -> _T:
        """Wait for the database to come back, unless the worker is stopping."""
        while True:
            self._vitals.beat()
            try:
                return action()
            except ServiceUnavailable as error:
                if self._vitals.stopping():
                    raise
                log.warning("waiting for the database: %s", error)
                time.sleep(0.5)
