"""Every change to a job's state. Each is one conditional update, so any two may race."""

import os
import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, cast

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError

import pickline
from pickline.database import Database, as_text
from pickline_models import JobStatus
from pickline_models.tables import InstanceRow, JobRow, ResultRow

jobs, instances, results = (
    cast(sa.Table, row.__table__) for row in (JobRow, InstanceRow, ResultRow)
)
QUEUED, RUNNING, SUCCEEDED, FAILED, CANCELLED = (status.value for status in JobStatus)

# The statements on every job's path are built once: building one costs more than running it.
_THIS = jobs.c.id == sa.bindparam("job_id")
_UPDATE_LEASED = jobs.update().where(_THIS, jobs.c.lease_token == sa.bindparam("token"))
_RENEW = _UPDATE_LEASED.returning(jobs.c.cancel_requested)
_CLAIM = (
    jobs.update()
    .where(_THIS, jobs.c.status == QUEUED)
    .values(attempts=jobs.c.attempts + 1)
    .returning(jobs.c.kind, jobs.c.attempts, jobs.c.instance_id)
)
_REQUEST = sa.select(as_text(instances.c.request)).where(instances.c.id == sa.bindparam("instance"))
_ADD_JOB, _ADD_INSTANCE, _ADD_RESULT = jobs.insert(), instances.insert(), results.insert()
_UNLEASED = {"lease_token": None, "lease_until": None, "progress": None}


@dataclass(frozen=True, kw_only=True)
class Lease:
    """One attempt's right to finish a job."""

    job_id: str
    kind: str
    token: str
    attempt: int
    request: str


def new_id() -> str:
    """A version 7 UUID. It starts with the time, so new rows lie together in every index."""
    value = time.time_ns() // 10**6 << 80 | int.from_bytes(os.urandom(10))
    return str(uuid.UUID(int=value & ~(0xF << 76 | 3 << 62) | 7 << 76 | 2 << 62))


class JobStore:
    def __init__(self, database: Database) -> None:
        self._database, self._settings = database, database.settings

    def add(
        self, kind: str, requests: Sequence[str], key: str | None = None
    ) -> list[dict[str, Any]]:
        """Store queued jobs and return their rows, or nothing if the idempotency key is taken."""
        rows = [_new_row(new_id(), kind) | {"idempotency_key": key} for _ in requests]
        return rows if rows and self._insert(rows, requests, durable=True) else []

    def admit(self, job_id: str, kind: str, request: str, worker: str) -> Lease | None:
        """Store and claim a job that came as a message, unless an earlier delivery did.

        The message stays in Redis until the job ends, so this needs no flush to disk.
        """
        claim = self._claim_values(worker)
        if not self._insert([_new_row(job_id, kind) | claim | {"attempts": 1}], [request], False):
            return self.claim(job_id, worker)
        return Lease(
            job_id=job_id, kind=kind, token=claim["lease_token"], attempt=1, request=request
        )

    def refuse(self, job_id: str, kind: str, error: str) -> None:
        """Record a message that could not become a job as a failed one."""
        failed = {"status": FAILED, "error": error, "finished_at": datetime.now(UTC)}
        self._insert([_new_row(job_id, kind) | failed], ["{}"], durable=True)

    def claim(self, job_id: str, worker: str) -> Lease | None:
        claim = self._claim_values(worker)
        with self._database.write(durable=False) as connection:
            if not (row := connection.execute(_CLAIM, claim | {"job_id": job_id}).first()):
                return None
            request = connection.execute(_REQUEST, {"instance": row.instance_id}).scalar_one()
        token = claim["lease_token"]
        return Lease(
            job_id=job_id, kind=row.kind, token=token, attempt=row.attempts, request=request
        )

    def renew(self, lease: Lease, progress: str | None) -> bool | None:
        """Whether a user has asked to cancel, or None if the lease is lost."""
        values = _held(lease) | {"lease_until": time.time() + self._settings.lease_seconds}
        with self._database.write(durable=False) as connection:
            asked = connection.scalar(_RENEW, values | ({"progress": progress} if progress else {}))
        return None if asked is None else bool(asked)

    def finish(self, lease: Lease, status: str, result: str | None, error: str | None) -> bool:
        """Commit the status and the result together, only if the lease is still held."""
        values = {"status": status, "error": error, "finished_at": datetime.now(UTC), **_UNLEASED}
        with self._database.write() as connection:
            held = bool(connection.execute(_UPDATE_LEASED, _held(lease) | values).rowcount)
            if held and result:
                connection.execute(_ADD_RESULT, {"job_id": lease.job_id, "result": result})
        return held

    def hand_back(self, lease: Lease) -> None:
        self._take_away(_is(lease), None)

    def give_up(self, lease: Lease, reason: str) -> None:
        self._take_away(_is(lease), reason)

    def note_death(self, job_id: str, worker: str, reason: str) -> None:
        self._take_away((jobs.c.id == job_id) & (jobs.c.worker == worker), reason)

    def expire_leases(self) -> list[tuple[str, str]]:
        """The ids and new statuses of the jobs whose lease had run out."""
        expired = jobs.c.lease_until < time.time()
        with self._database.read() as connection:
            if not connection.scalar(
                sa.select(sa.exists().where(jobs.c.status == RUNNING, expired))
            ):
                return []
        return self._take_away(expired, "its worker died or stopped answering")

    def mark_resent(self, kind: str, sent_before: float, now: float) -> list[str]:
        """Some of the queued jobs last sent before a time, oldest first, noted as sent now."""
        lost = (jobs.c.status == QUEUED) & (jobs.c.kind == kind) & (jobs.c.sent_at < sent_before)
        with self._database.read() as connection:
            oldest = sa.select(jobs.c.id).where(lost).order_by(jobs.c.sent_at).limit(500)
            found = connection.scalars(oldest).all()
        if not found:
            return []
        with self._database.write(durable=False) as connection:
            marking = jobs.update().where(jobs.c.id.in_(found), jobs.c.sent_at < sent_before)
            return sorted(connection.scalars(marking.values(sent_at=now).returning(jobs.c.id)))

    def cancel(self, job_id: str) -> None:
        """A queued job ends at once. A running one ends when its worker sees the request."""
        queued = jobs.c.status == QUEUED
        with self._database.write() as connection:
            connection.execute(
                jobs.update()
                .where(jobs.c.id == job_id, jobs.c.status.in_([QUEUED, RUNNING]))
                .values(
                    cancel_requested=True,
                    status=sa.case((queued, CANCELLED), else_=RUNNING),
                    finished_at=sa.case((queued, _now())),
                )
            )

    def retry(self, job_id: str) -> bool:
        """Queue a failed or cancelled job again."""
        again = {
            "status": QUEUED,
            "cancel_requested": False,
            "lost_attempts": 0,
            "sent_at": time.time(),
        }
        ended = jobs.update().where(jobs.c.id == job_id, jobs.c.status.in_([FAILED, CANCELLED]))
        with self._database.write() as connection:
            cleared = dict.fromkeys(("error", "started_at", "finished_at"))
            if retried := bool(connection.execute(ended.values(again | cleared)).rowcount):
                connection.execute(results.delete().where(results.c.job_id == job_id))
        return retried

    def prune(self, before: datetime) -> int:
        """Delete finished jobs, a few at a time so that workers are not held up."""
        old = (jobs.c.finished_at < before) & jobs.c.status.not_in([QUEUED, RUNNING])
        some = jobs.delete().where(old, jobs.c.id.in_(sa.select(jobs.c.id).where(old).limit(500)))
        total = 0
        while True:
            with self._database.write() as connection:
                gone = connection.scalars(some.returning(jobs.c.instance_id)).all()
                connection.execute(instances.delete().where(instances.c.id.in_(gone)))
            if not gone:
                return total
            total += len(gone)
            time.sleep(0.02)

    def _insert(self, rows: list[dict[str, Any]], requests: Sequence[str], durable: bool) -> bool:
        stored = [
            {"id": row["id"], "kind": row["kind"], "request": request}
            for row, request in zip(rows, requests, strict=True)
        ]
        try:
            with self._database.write(durable) as connection:
                connection.execute(_ADD_INSTANCE, stored)
                connection.execute(_ADD_JOB, rows)
        except IntegrityError:
            return False
        return True

    def _claim_values(self, worker: str) -> dict[str, Any]:
        return {
            "status": RUNNING,
            "started_at": datetime.now(UTC),
            "worker": worker,
            "solver_version": pickline.__version__,
            "lease_token": os.urandom(12).hex(),
            "lease_until": time.time() + self._settings.lease_seconds,
        }

    def _take_away(self, which: sa.ColumnElement[bool], loss: str | None) -> list[tuple[str, str]]:
        """End running attempts. With a reason for their loss, they count towards the limit."""
        most = self._settings.max_attempts
        lost = jobs.c.lost_attempts + (1 if loss else 0)
        cancelled, spent = jobs.c.cancel_requested, lost >= most
        values = {
            "status": sa.case((cancelled, CANCELLED), (spent, FAILED), else_=QUEUED),
            "error": sa.case((spent & ~cancelled, f"gave up after {most} attempts: {loss}")),
            "finished_at": sa.case((cancelled | spent, _now())),
            "lost_attempts": lost,
            "sent_at": 0,
            **_UNLEASED,
        }
        taking = jobs.update().where(jobs.c.status == RUNNING, which).values(values)
        with self._database.write() as connection:
            taken = connection.execute(taking.returning(jobs.c.id, jobs.c.status))
            return [(job_id, status) for job_id, status in taken]


def _new_row(job_id: str, kind: str) -> dict[str, Any]:
    return {
        "id": job_id,
        "kind": kind,
        "status": QUEUED,
        "instance_id": job_id,
        "created_at": datetime.now(UTC),
        "attempts": 0,
        "cancel_requested": False,
        "lost_attempts": 0,
        "sent_at": time.time(),
    }


def _now() -> sa.BindParameter[datetime]:
    return sa.literal(datetime.now(UTC), jobs.c.finished_at.type)


def _held(lease: Lease) -> dict[str, Any]:
    return {"job_id": lease.job_id, "token": lease.token}


def _is(lease: Lease) -> sa.ColumnElement[bool]:
    return (jobs.c.id == lease.job_id) & (jobs.c.lease_token == lease.token)
