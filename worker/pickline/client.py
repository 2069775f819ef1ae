"""The Python client: submit jobs, wait for them, manage them, and reach lines and shifts."""

import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pickline.conveyor.client import Line
from pickline.conveyor.history import History
from pickline.conveyor.pruning import prune_closed
from pickline.errors import (
    BadInput,
    Conflict,
    DeliveryDelayed,
    NotFound,
    ServiceUnavailable,
    WaitTimeout,
)
from pickline.jobs import presence
from pickline.jobs.celery.broker import Sender, may_hold_unstored_jobs
from pickline.jobs.celery.queues import Peeker
from pickline.jobs.celery.replies import copy_key
from pickline.jobs.health import check_health
from pickline.jobs.intake import Intake
from pickline.jobs.store.changes import JobStore
from pickline.jobs.store.queries import JobQueries
from pickline.kinds import kind_named
from pickline.settings import Settings
from pickline.sites.applying import site_awaited
from pickline.storage.database import Database
from pickline.storage.database_checks import require_current
from pickline.storage.patience import HUNG_UP, Patience
from pickline.storage.redis_link import RedisLink
from pickline.validation import gc_paused, is_id, moment_before
from pickline_models import Health, Job, JobStatus, LineStatus, Request, Site, SiteInfo

if TYPE_CHECKING:
    from pickline.shifts.client import Shift
    from pickline.shifts.tending import Tender

_UNKNOWN_JOB_SECONDS = 5
_LOOK_IN_REDIS_SECONDS = 1
_OUTAGE_SECONDS = 30


class Client:
    """One client can serve many threads. Arguments left out come from the environment."""

    def __init__(
        self,
        *,
        home: str | Path | None = None,
        database_url: str | None = None,
        redis_url: str | None = None,
    ) -> None:
        settings = Settings.load(home=home, database_url=database_url, redis_url=redis_url)
        self._database = Database(settings)
        require_current(self._database)
        self._store = JobStore(self._database)
        self._queries = JobQueries(self._database)
        self._intake = Intake(self._database)
        self._sites = self._intake.sites
        self._redis = RedisLink(settings)
        self._sender = Sender(settings)
        self._peek = Peeker()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        for part in (self._sender, self._redis, self._database):
            part.close()

    def submit(
        self, kind: str, request: Request | Mapping[str, Any], *, idempotency_key: str | None = None
    ) -> Job:
        """Store and queue a job. The same key with the same request returns the same job."""
        return self._submit(kind, request, idempotency_key, is_remote=False)

    def submit_for_another(self, kind: str, request: object, idempotency_key: str | None) -> Job:
        """Internal: submit a request that came over HTTP, and so from an unknown time zone."""
        return self._submit(kind, request, idempotency_key, is_remote=True)

    def _submit(
        self, kind: str, request: object, idempotency_key: str | None, *, is_remote: bool
    ) -> Job:
        known = kind_named(kind)
        if idempotency_key is not None and not is_id(idempotency_key):
            raise BadInput("idempotency_key: expected 1 to 200 printable characters")
        # A repeat is known even after its site has gone, or on a day when its zone would matter.
        if (is_remote or site_awaited(request)) and (
            earlier := self._queries.with_key(idempotency_key)
        ):
            return self._intake.repeated(earlier, known, request)
        text = self._intake.from_client(known, is_remote=is_remote)(request)
        while not (added := self._add(kind, [text], idempotency_key)):
            if earlier := self._queries.with_key(idempotency_key):
                return self._intake.repeated(earlier, known, request)
        return added[0]

    def submit_many(self, kind: str, requests: Iterable[Request | Mapping[str, Any]]) -> list[Job]:
        """Store and queue all the jobs, or none if a request is bad."""
        stored_form = self._intake.from_client(kind_named(kind))
        texts = []
        for index, request in enumerate(requests):
            try:
                texts.append(stored_form(request))
            except BadInput as error:
                raise BadInput(f"requests.{index}: {error}") from None
        return self._add(kind, texts, None)

    def get(self, job: Job | str) -> Job:
        """The job as it is now, with its result."""
        job_id = _id_of(job)
        with gc_paused():
            found = self._queries.get(job_id)
        if found is None:
            raise NotFound(f"There is no job {job_id}.")
        return found

    def request(self, job: Job | str) -> Request:
        """What the job was asked, with the floor that its site had then."""
        return self._intake.request_of(job if isinstance(job, Job) else self.get(job))

    def wait(
        self,
        job: Job | str,
        timeout: float | None = None,
        on_update: Callable[[Job], None] | None = None,
    ) -> Job:
        """The job once it has succeeded, failed or been cancelled.

        It rides out a short database outage, and waits for a job from another Celery client that
        no worker has stored yet.
        """
        began = seen = time.monotonic()
        patience = Patience(timeout)
        while True:
            try:
                current = self.get(job)
                if current.status.finished:
                    return current
                seen = time.monotonic()
                if on_update:
                    on_update(current)
            except NotFound:
                if time.monotonic() > seen + _LOOK_IN_REDIS_SECONDS and self._messages_wait():
                    seen = time.monotonic()
                elif time.monotonic() > seen + _UNKNOWN_JOB_SECONDS:
                    raise
            except ServiceUnavailable:
                if time.monotonic() > seen + _OUTAGE_SECONDS:
                    raise
            if patience.is_over:
                raise WaitTimeout(
                    f"Job {_id_of(job)} has not finished after {patience.seconds:g} s. It goes on."
                )
            time.sleep(min(0.1, max(0.0005, (time.monotonic() - began) / 8)))

    def wait_many(self, jobs: Iterable[Job | str], timeout: float | None = None) -> list[Job]:
        """The finished jobs in the order given, with one timeout for all."""
        end = None if timeout is None else time.monotonic() + timeout
        return [self.wait(job, end and max(0, end - time.monotonic())) for job in jobs]

    def jobs(
        self,
        *,
        kind: str | None = None,
        status: JobStatus | str | None = None,
        limit: int = 50,
        with_results: bool = False,
        before: Job | str | None = None,
        with_shifts: bool = True,
    ) -> Sequence[Job]:
        """List the newest jobs, or those `before` one. `with_shifts` includes shifts' own plans."""
        if status is not None and status not in list(JobStatus):
            raise BadInput(f"status: expected one of {', '.join(JobStatus)}, not {status!r}")
        if not 0 <= limit < 2**31:
            raise BadInput(f"limit: expected a count of jobs, not {limit}")
        kind = kind and kind_named(kind).name
        return self._queries.newest(
            kind,
            status and str(status),
            limit,
            whole=with_results,
            before=_id_of(before) if before else None,
            with_shifts=with_shifts,
        )

    def cancel(self, job: Job | str) -> Job:
        """Cancel a queued job, or ask a running one to stop. A finished job stays as it is."""
        self._store.cancel(_id_of(job))
        return self.get(job)

    def retry(self, job: Job | str) -> Job:
        """Queue a failed or cancelled job again, under the same id."""
        before = self.get(job)
        kind_named(before.kind)
        if (priority := self._store.retry(before.id)) is None:
            raise Conflict(
                f"Job {before.id} is {before.status}. "
                "Only a failed or cancelled job can be retried."
            )
        with suppress(ServiceUnavailable), self._redis() as redis:
            redis.delete(copy_key(before.id))
        with _delivery():
            self._sender.send_jobs(before.kind, [before.id], time.time(), priority)
        return self.get(job)

    def add_site(self, name: str, site: Site | Mapping[str, Any] | str | Path) -> SiteInfo:
        """Store a site, or the one in a site file. Jobs that are stored keep their version."""
        if isinstance(site, str | Path):
            from pickline.formats import read_site

            site = read_site(site)
        return self._sites.add(name, site)

    def sites(self) -> list[SiteInfo]:
        return self._sites.current()

    def site(self, name: str, version: int | None = None) -> Site:
        return self._sites.get(name, version)

    def remove_site(self, name: str) -> None:
        """New jobs can no longer name it. Those that are stored still run, read and draw."""
        self._sites.remove(name)

    def line(self, name: str) -> Line:
        return Line(name, self._database, self._redis)

    def lines(self) -> list[Line]:
        return [self.line(name) for name in History(self._database).names()]

    def line_statuses(self, *, asks_redis: bool) -> list[LineStatus]:
        """Internal: the open lines. Each would wait in turn for a Redis that does not answer."""
        history = History(self._database)
        return [
            self.line(name).status() if asks_redis else history.status(name, None, None)
            for name in history.names(live_only=True)
        ]

    def shift(self, name: str) -> "Shift":
        from pickline.shifts.client import Shift

        return Shift(name, self._tender)

    def shifts(self) -> list["Shift"]:
        return [self.shift(name) for name in self._tender.store.names()]

    def health(self) -> Health:
        return check_health(self._database, self._redis)

    def has_worker(self, queue: str) -> bool | None:
        """It is `None` if Redis does not answer. Unlike `health`, this waits for no writer."""
        try:
            with self._redis() as redis:
                return any(one.queue == queue and one.slots for one in presence.present(redis))
        except ServiceUnavailable:
            return None

    def prune(self, older_than: timedelta) -> tuple[int, int]:
        """Delete the jobs, lines and shifts that ended longer ago. Counts the jobs and lines."""
        self.prune_shifts(older_than)
        before = moment_before(older_than)
        return self._store.prune(before), prune_closed(self._database, self._redis, before)

    def prune_shifts(self, older_than: timedelta) -> int:
        from pickline.shifts.pruning import prune_shifts

        return prune_shifts(self._database, self._redis, moment_before(older_than))

    @cached_property
    def _tender(self) -> "Tender":
        """Shifts are imported late, so that a command that needs none starts sooner."""
        from pickline.shifts.tending import Tender

        return Tender(self._database, self._redis, self._sender)

    def _add(self, kind: str, requests: list[str], key: str | None) -> list[Job]:
        rows = self._store.add(kind_named(kind), requests, key)
        if rows:
            alone = [row["id"] for row in rows if not row["short"]]
            with _delivery():
                self._sender.send_short(kind, len(rows) - len(alone), rows[0]["sent_at"])
                self._sender.send_jobs(kind, alone, rows[0]["sent_at"])
        return [
            Job(**{name: row[name] for name in row.keys() & Job.model_fields.keys()})
            for row in rows
        ]

    def _messages_wait(self) -> bool:
        """Whether a job from another Celery client could still be on its way."""
        with suppress(ServiceUnavailable), self._redis() as redis:
            return may_hold_unstored_jobs(redis, self._peek)
        return False


def stop_waiting_on(hung_up: threading.Event) -> None:
    """Internal: let the calls that follow in this context time out once the event is set."""
    HUNG_UP.set(hung_up)


@contextmanager
def _delivery() -> Iterator[None]:
    """A stored job is not lost with its message, so a Redis that is down is only a warning."""
    try:
        yield
    except ServiceUnavailable as error:
        message = f"The job is stored, and runs once Redis and a worker are back. {error}"
        warnings.warn_explicit(message, DeliveryDelayed, "pickline", 0)


def _id_of(job: Job | str) -> str:
    job_id = job.id if isinstance(job, Job) else job
    if not is_id(job_id):
        raise NotFound(f"There is no job {job_id!r:.80}.")
    return job_id
