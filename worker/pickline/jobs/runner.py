"""Run jobs in a pool process: claim, solve, check, commit."""

import logging
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

from celery.utils.time import maybe_iso8601

from pickline.errors import BadInput, PicklineError, ServiceUnavailable
from pickline.jobs import presence
from pickline.jobs.celery.callbacks import Callbacks
from pickline.jobs.celery.replies import Replies
from pickline.jobs.celery.revocations import forget_revocation, is_revoked
from pickline.jobs.intake import Intake
from pickline.jobs.keeper import Attempt, Keeper
from pickline.jobs.store.changes import JobStore
from pickline.jobs.store.leases import Claimed, Ending, Lease, Leases
from pickline.jobs.store.rows import CANCELLED, EXPIRED, FAILED, SUCCEEDED, SentJob
from pickline.jobs.vitals import Vitals
from pickline.kinds import KINDS, kind_named
from pickline.storage.database import Database
from pickline.storage.database_checks import require_unchanged
from pickline.storage.redis_link import RedisLink
from pickline.validation import gc_paused, printable, to_json
from pickline_models import Request

_T = TypeVar("_T")

log = logging.getLogger(__name__)


class Message(NamedTuple):
    """What another Celery client has sent."""

    job: SentJob
    """So far without its request."""
    args: Sequence[Any]
    kwargs: dict[str, Any]
    again: bool
    """Whether the message has been delivered before."""
    eta: str | None
    expires: str | None

    def request(self) -> Any:
        if len(self.args) + len(self.kwargs) != 1 or self.kwargs.keys() - {"request"}:
            raise BadInput(
                "args: expected exactly one argument, the request. A step of a chain is also given "
                "the result before it, unless its signature is immutable"
            )
        return self.args[0] if self.args else self.kwargs["request"]


class Runner:
    def __init__(self, database: Database, worker: str, vitals: Vitals) -> None:
        self._database = database
        self._redis = RedisLink(database.settings)
        self._worker = worker
        self._vitals = vitals
        self._store = JobStore(database)
        self._leases = Leases(database, worker)
        self._replies = Replies(database, self._redis)
        self._callbacks = Callbacks(database)
        self._intake = Intake(database)
        self._keeper = Keeper(database.settings, self._store, self._leases, vitals)

    def run_stored(self, job_id: str) -> None:
        lease = self._persist(lambda: self._leases.claim(job_id))
        self._run(lease)
        self._replies.answer(job_id)
        if lease and lease.jobs[0].has_callbacks:
            self._callbacks.send(job_id)

    def run_short(self, kind: str) -> None:
        self._run(self._persist(lambda: self._leases.claim_short(kind)))

    def run_sent(self, message: Message) -> None:
        """Returns only once the job is stored, as its message stays in Redis until then."""
        try:
            self._take(message)
        except ServiceUnavailable:
            raise
        except BadInput as error:
            self._refuse(message.job, printable(str(error)))
        except Exception as error:
            log.exception("cannot store the job", extra={"job_id": message.job.id})
            self._refuse(message.job, printable(f"the message cannot be stored: {error!r}"))
        self._replies.answer(message.job.id)
        if message.job.canvas:
            self._callbacks.send(message.job.id)

    def _report(self, cause: object) -> None:
        """Say, in the log and to `pickline status`, why no job is getting through."""
        log.warning("waiting for the database: %s", cause)
        presence.report(self._redis, self._worker, presence.Trouble(self._worker, str(cause)))

    def _take(self, message: Message) -> None:
        """A short job is stored with its result, in one transaction.

        Any other is stored first, and so is one that comes again, so that its attempts are counted.
        """
        self._callbacks.keep_chord(message.job.canvas)
        request = self._persist(lambda: self._intake.from_message(message.request()))
        job = message.job._replace(request=to_json(request))
        not_before, expires_at = _unix_time(message.eta), _unix_time(message.expires)
        now = time.time()
        if is_revoked(self._redis, job.id):
            self._persist(lambda: self._store.add_cancelled(job))
            forget_revocation(self._redis, job.id)
        elif expires_at is not None and expires_at <= now:
            self._refuse(job, EXPIRED)
        elif not_before is not None and not_before > now:
            self._persist(lambda: self._store.add_delayed(job, not_before, expires_at))
        elif not message.again and self._is_short(job, request):
            self._run_and_record(job)
        else:
            self._run(self._persist(lambda: self._leases.admit(job)))

    def _is_short(self, job: SentJob, request: Any) -> bool:
        try:
            return self._persist(
                lambda: self._intake.is_short(KINDS[job.kind], request, job.request)
            )
        except BadInput:
            return True

    def _run_and_record(self, sent: SentJob) -> None:
        job = Claimed(sent.id, sent.kind, 1, sent.request, False)
        started = datetime.now(UTC)
        ending = self._solve(job, None)
        if self._persist(lambda: self._leases.record(sent, started, ending)):
            _log(job, ending, (datetime.now(UTC) - started).total_seconds())

    def _refuse(self, job: SentJob, error: str) -> None:
        self._await_own_revision()
        self._persist(lambda: self._store.refuse(job, error))

    def _await_own_revision(self) -> None:
        """What this worker takes for a bad request may be a good one of a newer release."""
        self._persist(lambda: require_unchanged(self._database))

    def _run(self, lease: Lease | None) -> None:
        if lease is None:
            return
        began = time.monotonic()
        attempt = self._keeper.attempt = Attempt(lease)
        try:
            endings = {job.id: self._solve(job, attempt) for job in lease.jobs}
            if attempt.stop_reason == "cancelled":
                endings = {
                    name: Ending(CANCELLED, ending.result) for name, ending in endings.items()
                }
            if attempt.stop_reason == "shutdown":
                self._persist(lambda: self._store.hand_back(lease.token, lease.job_ids))
                held = []
                otherwise = Ending("handed back")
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
            try:
                return action()
            except ServiceUnavailable as error:
                if self._vitals.stopping():
                    raise
                self._report(error)
                time.sleep(0.5)

    def _request_of(self, job: Claimed, attempt: Attempt | None) -> Request:
        request = self._intake.read(kind_named(job.kind), job.request)
        if attempt is None:
            return request
        return self._intake.on_worker(self._leases, attempt.lease, job, request)

    def _solve(self, job: Claimed, attempt: Attempt | None) -> Ending:
        try:
            with gc_paused():
                request = self._persist(lambda: self._request_of(job, attempt))
                result = kind_named(job.kind).solve(request, attempt.monitor if attempt else None)
                return Ending(SUCCEEDED, result.model_dump_json(exclude_none=True))
        except ServiceUnavailable:
            raise
        except PicklineError as error:
            self._await_own_revision()
            return Ending(FAILED, error=printable(str(error)))
        except Exception as error:
            log.exception("the solver failed", extra={"job_id": job.id, "kind": job.kind})
            cause = f"{type(error).__name__}: {error}"
            return Ending(FAILED, error=printable(f"the solver failed: {cause}"))


def _unix_time(text: str | None) -> float | None:
    """A time with no zone is in UTC, as it is to Celery."""
    if not text:
        return None
    moment = maybe_iso8601(text)
    return float((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())


def _log(job: Claimed, ending: Ending, seconds: float) -> None:
    labels = {"job_id": job.id, "kind": job.kind, "attempt": job.attempt, "status": ending.status}
    message = f"job {ending.status}: {ending.error}" if ending.error else f"job {ending.status}"
    log.info("%s", message, extra=labels | {"seconds": round(seconds, 4)})
