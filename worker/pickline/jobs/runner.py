"""Run jobs in a pool process: claim, solve, check, commit."""

import logging
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

from pickline.database import Database
from pickline.errors import BadInput, PicklineError, ServiceUnavailable
from pickline.jobs import presence
from pickline.jobs.keeper import Attempt, Keeper
from pickline.jobs.leases import Claimed, Ending, Lease, Leases
from pickline.jobs.replies import Replies
from pickline.jobs.sites import Sites
from pickline.jobs.store import CANCELLED, EXPIRED, FAILED, SUCCEEDED, JobStore
from pickline.jobs.vitals import Vitals
from pickline.kinds import KINDS, kind_named
from pickline.monitor import Monitor
from pickline.redis_link import RedisLink
from pickline.validation import gc_paused, printable, to_json

_T = TypeVar("_T")

log = logging.getLogger(__name__)


class Sent(NamedTuple):
    """A job that is in a message from another Celery client. Times are Unix times."""

    id: str
    kind: str
    args: Sequence[Any]
    kwargs: dict[str, Any]
    again: bool
    """Whether the message has been delivered before."""
    not_before: float | None
    expires_at: float | None


class Runner:
    def __init__(self, database: Database, worker: str, vitals: Vitals) -> None:
        self._worker, self._vitals, self._redis = worker, vitals, RedisLink(database.settings)
        self._store, self._leases = JobStore(database), Leases(database, worker)
        self._replies, self._sites = Replies(database, self._redis), Sites(database)
        self._keeper = Keeper(database.settings, self._store, self._leases, vitals)

    def run_stored(self, job_id: str) -> None:
        self._run(self._persist(lambda: self._leases.claim(job_id)))
        self._replies.answer(job_id)

    def run_short(self, kind: str) -> None:
        self._run(self._persist(lambda: self._leases.claim_short(kind)))

    def run_sent(self, sent: Sent) -> None:
        """Returns only once the job is stored, as its message stays in Redis until then."""
        try:
            if len(sent.args) + len(sent.kwargs) != 1 or sent.kwargs.keys() - {"request"}:
                raise BadInput("args: expected exactly one argument, the request")
            request = sent.args[0] if sent.args else sent.kwargs["request"]
            self._take(sent, to_json(self._persist(lambda: self._sites.pinned(request))))
        except BadInput as error:
            fault = printable(str(error))
            self._persist(lambda: self._store.refuse(sent.id, sent.kind, fault))
        self._replies.answer(sent.id)

    def report(self, cause: object) -> None:
        """Say, in the log and to `pickline status`, why no job is getting through."""
        log.warning("waiting for the database: %s", cause)
        presence.report(self._redis, self._worker, presence.Trouble(self._worker, str(cause)))

    def _take(self, sent: Sent, request: str) -> None:
        """A short job is stored with its result, in one transaction.

        Any other is stored first, and so is one that comes again, so that its attempts are counted.
        """
        job, now = Claimed(sent.id, sent.kind, 1, request), time.time()
        if sent.expires_at is not None and sent.expires_at <= now:
            self._persist(lambda: self._store.refuse(job.id, job.kind, EXPIRED, request))
        elif sent.not_before is not None and (until := sent.not_before) > now:
            self._persist(
                lambda: self._store.add_delayed(job.id, job.kind, request, until, sent.expires_at)
            )
        elif KINDS[job.kind].is_short(request) and not sent.again:
            started, ending = datetime.now(UTC), self._solve(job, None)
            if self._persist(lambda: self._leases.record(job, started, ending)):
                _log(job, ending, (datetime.now(UTC) - started).total_seconds())
        else:
            self._run(self._persist(lambda: self._leases.admit(job)))

    def _run(self, lease: Lease | None) -> None:
        if lease is None:
            return
        began = time.monotonic()
        attempt = self._keeper.attempt = Attempt(lease)
        try:
            endings = {job.id: self._solve(job, attempt.monitor) for job in lease.jobs}
            if attempt.stop_reason == "cancelled":
                endings = {
                    name: Ending(CANCELLED, ending.result) for name, ending in endings.items()
                }
            if attempt.stop_reason == "shutdown":
                self._persist(lambda: self._store.hand_back(lease.token, lease.job_ids))
                held, otherwise = [], Ending("handed back")
            else:
                held = self._persist(lambda: self._leases.finish(lease, endings))
                otherwise = Ending("lost its lease")
        finally:
            self._keeper.attempt = None
        for job in lease.jobs:
            _log(job, endings[job.id] if job.id in held else otherwise, time.monotonic() - began)

    def _persist(self, action: Callable[[], _T]) -> _T:
        """Wait for the database to come back, unless the worker is stopping."""
        while True:
            self._vitals.beat()
            try:
                return action()
            except ServiceUnavailable as error:
                if self._vitals.stopping():
                    raise
                self.report(error)
                time.sleep(0.5)

    def _solve(self, job: Claimed, monitor: Monitor | None) -> Ending:
        try:
            with gc_paused():
                kind = kind_named(job.kind)
                request = self._persist(lambda: self._sites.read(kind, job.request))
                result = kind.solve(request, monitor)
                return Ending(SUCCEEDED, result.model_dump_json(exclude_none=True))
        except ServiceUnavailable:
            raise
        except PicklineError as error:
            return Ending(FAILED, error=printable(str(error)))
        except Exception as error:
            log.exception("the solver failed", extra={"job_id": job.id, "kind": job.kind})
            return Ending(
                FAILED, error=printable(f"the solver failed: {type(error).__name__}: {error}")
            )


def _log(job: Claimed, ending: Ending, seconds: float) -> None:
    labels = {"job_id": job.id, "kind": job.kind, "attempt": job.attempt, "status": ending.status}
    message = f"job {ending.status}: {ending.error}" if ending.error else f"job {ending.status}"
    log.info("%s", message, extra=labels | {"seconds": round(seconds, 4)})
