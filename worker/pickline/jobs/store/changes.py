"""The changes to a job that users and recovery make; `leases` has its worker's.

Each is one conditional update, so any two may race.
"""

import math
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from pickline.errors import BadInput
from pickline.jobs.store.rows import (
    CANCELLED,
    EXPIRED,
    FAILED,
    QUEUED,
    RUNNING,
    UNLEASED,
    SentJob,
    callbacks,
    delays,
    instances,
    job_tables,
    jobs,
    new_id,
    new_row,
    results,
)
from pickline.kinds import Kind
from pickline.storage.database import Database, Unflushed
from pickline.storage.portions import portions

# Every steward asks this many times a second, and building it costs more than running it.
_SENT_BEFORE = (
    sa.select(jobs.c.id)
    .where(jobs.c.status == QUEUED, jobs.c.kind == sa.bindparam("kind"))
    .where(jobs.c.priority == sa.bindparam("priority"), jobs.c.sent_at < sa.bindparam("before"))
    .order_by(jobs.c.sent_at)
    .limit(500)
)


class JobStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._settings = database.settings

    def add(
        self, kind: Kind, requests: Sequence[str], key: str | None = None
    ) -> list[dict[str, Any]]:
        """Store queued jobs and return their rows, or nothing if the idempotency key is taken."""
        rows = [
            new_row(new_id(), kind.name) | {"idempotency_key": key, "short": kind.is_short(request)}
            for request in requests
        ]
        return rows if rows and self._database.insert(job_tables(rows, requests)) else []

    def refuse(self, job: SentJob, error: str) -> None:
        """Record a message that will not be run as a failed job, with what can be stored."""
        failed = {"status": FAILED, "error": error, "finished_at": datetime.now(UTC)}
        try:
            self._database.insert(job.rows(**failed))
        except BadInput:
            self._database.insert(SentJob(job.id, job.kind).rows(**failed))

    def add_cancelled(self, job: SentJob) -> None:
        ended = job.rows(status=CANCELLED, cancel_requested=True, finished_at=datetime.now(UTC))
        self._database.insert(ended)

    def add_delayed(self, job: SentJob, until: float, expires_at: float | None) -> None:
        """Store a job that gets its message only when its time has come."""
        delay = {"job_id": job.id, "until": until, "expires_at": expires_at}
        self._database.insert(job.rows(sent_at=until) | {delays: [delay]})

    def end_delays(self, now: float) -> tuple[list[tuple[str, str, int]], float]:
        """Fail the delayed jobs that have expired.

        Returns the ids, kinds and priorities of those to send now, and when the next is due.
        """
        next_times = sa.select(sa.func.min(delays.c.until), sa.func.min(delays.c.expires_at))
        with self._database.quick() as connection:
            times = [when for when in connection.execute(next_times).one() if when is not None]
        soonest = min(times, default=math.inf)
        if soonest > now:
            return [], soonest
        unstarted = (jobs.c.status == QUEUED) & (jobs.c.attempts == 0)
        expired, due = delays.c.expires_at <= now, delays.c.until <= now
        with self._database.write() as connection:
            connection.execute(
                jobs.update()
                .where(unstarted, jobs.c.id.in_(sa.select(delays.c.job_id).where(expired)))
                .values(status=FAILED, error=EXPIRED, finished_at=datetime.now(UTC))
            )
            sending = connection.execute(
                jobs.update()
                .where(unstarted, jobs.c.id.in_(sa.select(delays.c.job_id).where(due)))
                .values(sent_at=now)
                .returning(jobs.c.id, jobs.c.kind, jobs.c.priority)
            ).all()
            connection.execute(
                delays.delete().where(expired | (due & delays.c.expires_at.is_(None)))
            )
            connection.execute(delays.update().where(due).values(until=None))
        return [(job_id, kind, priority) for job_id, kind, priority in sending], now

    def hand_back(self, token: str, job_ids: list[str], loss: str | None = None) -> None:
        self._take_away(jobs.c.id.in_(job_ids) & (jobs.c.lease_token == token), loss)

    def note_death(self, job_id: str, worker: str, reason: str) -> None:
        self._take_away((jobs.c.id == job_id) & (jobs.c.worker == worker), reason)

    def has_leases_ended_by(self, moment: float) -> bool:
        ended = sa.exists().where(jobs.c.status == RUNNING, jobs.c.lease_until < moment)
        with self._database.quick() as connection:
            return bool(connection.scalar(sa.select(ended)))

    def expire_leases(self, moment: float) -> list[tuple[str, str]]:
        """The ids and new statuses of the jobs whose lease had run out by then."""
        return self._take_away(jobs.c.lease_until < moment, "its worker died or stopped answering")

    def mark_resent(self, kind: str, priority: int, sent_before: float, now: float) -> list[str]:
        """Some of the queued jobs last sent before a time, oldest first, noted as sent now."""
        with self._database.quick() as connection:
            which = {"kind": kind, "priority": priority, "before": sent_before}
            found = connection.scalars(_SENT_BEFORE, which).all()
            if not found:
                return []
            lost = jobs.c.id.in_(found), jobs.c.sent_at < sent_before
            marking = jobs.update().where(*lost, Unflushed()).values(sent_at=now)
            return sorted(connection.scalars(marking.returning(jobs.c.id)))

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

    def retry(self, job_id: str) -> int | None:
        """Queue a failed or cancelled job again. Returns its priority, or None for any other."""
        again = {
            "status": QUEUED,
            "cancel_requested": False,
            "lost_attempts": 0,
            "sent_at": time.time(),
        }
        ended = jobs.update().where(jobs.c.id == job_id, jobs.c.status.in_([FAILED, CANCELLED]))
        with self._database.write() as connection:
            cleared = dict.fromkeys(("error", "started_at", "finished_at"))
            priority = connection.scalar(ended.values(again | cleared).returning(jobs.c.priority))
            if priority is None:
                return None
            for table in (results, delays):
                connection.execute(table.delete().where(table.c.job_id == job_id))
            own_callbacks = callbacks.update().where(callbacks.c.job_id == job_id)
            connection.execute(own_callbacks.values(send_after=0))
        return int(priority)

    def prune(self, before: datetime) -> int:
        """Delete finished jobs, but for those whose callbacks are still to be sent."""
        unsent = sa.select(callbacks.c.job_id).where(callbacks.c.send_after.is_not(None))
        old = (jobs.c.finished_at < before) & jobs.c.status.not_in([QUEUED, RUNNING])
        old &= jobs.c.id.not_in(unsent)
        total = 0
        for size in portions(first=16, most=500):
            portion = sa.select(jobs.c.id).where(old).limit(size)
            some = jobs.delete().where(old, jobs.c.id.in_(portion))
            with self._database.write() as connection:
                gone = connection.scalars(some.returning(jobs.c.instance_id)).all()
                connection.execute(instances.delete().where(instances.c.id.in_(gone)))
            if not gone:
                break
            total += len(gone)
        return total

    def _take_away(self, which: sa.ColumnElement[bool], loss: str | None) -> list[tuple[str, str]]:
        """End running attempts. With a reason for their loss, they count towards the limit."""
        most = self._settings.max_attempts
        lost = jobs.c.lost_attempts + (1 if loss else 0)
        cancelled = jobs.c.cancel_requested
        spent = lost >= most
        values = {
            "status": sa.case((cancelled, CANCELLED), (spent, FAILED), else_=QUEUED),
            "error": sa.case((spent & ~cancelled, f"gave up after {most} attempts: {loss}")),
            "finished_at": sa.case((cancelled | spent, _now())),
            "lost_attempts": lost,
            "sent_at": 0,
            **UNLEASED,
        }
        taking = jobs.update().where(jobs.c.status == RUNNING, which).values(values)
        with self._database.write() as connection:
            taken = connection.execute(taking.returning(jobs.c.id, jobs.c.status))
            return [(job_id, status) for job_id, status in taken]


def _now() -> sa.BindParameter[datetime]:
    return sa.literal(datetime.now(UTC), jobs.c.finished_at.type)
