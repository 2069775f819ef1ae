"""The changes to a job that its worker makes. Each holds only while the worker has the lease."""

import os
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

import pickline
from pickline.jobs.store.rows import (
    QUEUED,
    RUNNING,
    UNLEASED,
    SentJob,
    callbacks,
    instances,
    jobs,
    results,
)
from pickline.storage.database import IS_CURRENT, Database, Unflushed, as_text

GROUP = 16
"""Short jobs that are claimed, and committed, together."""

# These statements are on every job's path, and building one costs more than running it.
_REQUEST = sa.select(as_text(instances.c.request)).where(
    instances.c.id == sa.literal_column("instance_id")
)
_HAS_CALLBACKS = sa.exists().where(callbacks.c.job_id == sa.literal_column("jobs.id"))
_CLAIM = (
    jobs.update()
    .where(sa.text(IS_CURRENT), Unflushed())
    .values(attempts=jobs.c.attempts + 1)
    .returning(jobs.c.id, jobs.c.kind, jobs.c.attempts, _REQUEST.scalar_subquery(), _HAS_CALLBACKS)
)
_CLAIM_ONE = _CLAIM.where(jobs.c.id == sa.bindparam("job_id"), jobs.c.status == QUEUED)
# A job that has run before runs alone, so that one that kills its process is told from the rest.
_OLDEST_SHORT = (
    sa.select(jobs.c.id)
    .where(jobs.c.status == QUEUED, jobs.c.kind == sa.bindparam("of_kind"))
    .where(jobs.c.priority == 0, jobs.c.short, jobs.c.attempts == 0)
    .order_by(jobs.c.sent_at)
    .limit(GROUP)
    .with_for_update(skip_locked=True, key_share=True)
    .cte("oldest")
    .prefix_with("MATERIALIZED", dialect="postgresql")
)
_CLAIM_SHORT = _CLAIM.where(jobs.c.id.in_(sa.select(_OLDEST_SHORT.c.id)))
_UPDATE_HELD = (
    jobs.update()
    .where(jobs.c.id.in_(sa.bindparam("job_ids", expanding=True)))
    .where(jobs.c.lease_token == sa.bindparam("token"))
    .returning(jobs.c.id, jobs.c.cancel_requested)
)
_RENEW = _UPDATE_HELD.where(Unflushed())
_ADD_RESULT = results.insert()
# PostgreSQL ends a paused worker's transaction only between statements, and psycopg sends many rows
# as one long statement. So all goes in one message, which also saves three round trips.
_FINISH_AT_ONCE = sa.text(f"""
    WITH held AS (
        UPDATE jobs SET status = ended.status, error = ended.error, finished_at = :now,
            {", ".join(f"{column} = NULL" for column in UNLEASED)}
        FROM ROWS FROM (
            unnest(CAST(:ids AS text[])), unnest(CAST(:statuses AS text[])),
            unnest(CAST(:errors AS text[])), json_array_elements(CAST(:results AS json))
        ) AS ended (id, status, error, result)
        WHERE jobs.id = ANY(CAST(:ids AS text[])) AND jobs.id = ended.id AND lease_token = :token
        RETURNING jobs.id, ended.result
    ), added AS (
        INSERT INTO results (job_id, result) SELECT * FROM held WHERE json_typeof(result) <> 'null'
    )
    SELECT id FROM held""").bindparams(sa.bindparam("now", type_=jobs.c.finished_at.type))


class Claimed(NamedTuple):
    id: str
    kind: str
    attempt: int
    request: str
    has_callbacks: bool


class Ending(NamedTuple):
    status: str
    result: str | None = None
    error: str | None = None


@dataclass(frozen=True)
class Lease:
    """One process's right to finish a job, or a group of short ones."""

    token: str
    jobs: list[Claimed]

    @property
    def job_ids(self) -> list[str]:
        return [job.id for job in self.jobs]


class Leases:
    def __init__(self, database: Database, worker: str) -> None:
        self._database = database
        self._worker = worker

    def claim(self, job_id: str) -> Lease | None:
        return self._claim(_CLAIM_ONE, {"job_id": job_id})

    def claim_short(self, kind: str) -> Lease | None:
        return self._claim(_CLAIM_SHORT, {"of_kind": kind})

    def admit(self, job: SentJob) -> Lease | None:
        """Store and claim a job that came as a message, unless an earlier delivery stored it."""
        claiming = self._claiming()
        if not self._database.insert(job.rows(attempts=1, **claiming)):
            return self.claim(job.id)
        claimed = Claimed(job.id, job.kind, 1, job.request, bool(job.canvas))
        return Lease(claiming["lease_token"], [claimed])

    def record(self, job: SentJob, started: datetime, ending: Ending) -> bool:
        """Store a job that came as a message together with its end, unless it is stored already."""
        times = {"created_at": started, "started_at": started, "attempts": 1}
        rows = job.rows(**self._claiming() | times | _finishing(ending))
        result = [{"job_id": job.id, "result": ending.result}] if ending.result else []
        return self._database.insert(rows | {results: result})

    def rewrite_request(self, lease: Lease, job_id: str, request: str) -> None:
        held = sa.select(jobs.c.instance_id).where(
            jobs.c.id == job_id, jobs.c.lease_token == lease.token
        )
        with self._database.statement() as connection:
            rewriting = instances.update().where(instances.c.id.in_(held)).values(request=request)
            connection.execute(rewriting)

    def renew(self, lease: Lease, progress: str | None) -> bool | None:
        """Whether users have asked to cancel all its jobs, or None if the lease is lost."""
        values = {"job_ids": lease.job_ids, "token": lease.token, "lease_until": self._until()}
        with self._database.quick() as connection:
            held = connection.execute(_RENEW, values | {"progress": progress}).all()
        return all(row.cancel_requested for row in held) if held else None

    def finish(self, lease: Lease, endings: dict[str, Ending]) -> list[str]:
        """Commit statuses and results together. Returns the jobs whose lease was still held."""
        if self._database.is_sqlite:
            return self._finish_in_steps(lease, endings)
        values = {
            "token": lease.token,
            "now": datetime.now(UTC),
            "ids": list(endings),
            "statuses": [ending.status for ending in endings.values()],
            "errors": [ending.error for ending in endings.values()],
            "results": f"[{','.join(ending.result or 'null' for ending in endings.values())}]",
        }
        with self._database.statement() as connection:
            return list(connection.scalars(_FINISH_AT_ONCE, values))

    def _finish_in_steps(self, lease: Lease, endings: dict[str, Ending]) -> list[str]:
        alike: dict[Ending, list[str]] = {}
        for job_id, ending in endings.items():
            alike.setdefault(ending._replace(result=None), []).append(job_id)
        held: list[str] = []
        with self._database.write() as connection:
            for ending, job_ids in alike.items():
                values = {"job_ids": job_ids, "token": lease.token} | _finishing(ending)
                held += connection.scalars(_UPDATE_HELD, values)
            rows = [{"job_id": job_id, "result": endings[job_id].result} for job_id in held]
            if rows := [row for row in rows if row["result"]]:
                connection.execute(_ADD_RESULT, rows)
        return held

    def _claim(self, statement: sa.Executable, which: dict[str, str]) -> Lease | None:
        values = self._claiming()
        with self._database.quick() as connection:
            claimed = [Claimed(*row) for row in connection.execute(statement, values | which).all()]
        return Lease(values["lease_token"], sorted(claimed)) if claimed else None

    def _claiming(self) -> dict[str, Any]:
        return {
            "status": RUNNING,
            "started_at": datetime.now(UTC),
            "worker": self._worker,
            "solver_version": pickline.__version__,
            "lease_token": os.urandom(12).hex(),
            "lease_until": self._until(),
        }

    def _until(self) -> float:
        return time.time() + self._database.settings.lease_seconds


def _finishing(ending: Ending) -> dict[str, Any]:
    return {
        "status": ending.status,
        "error": ending.error,
        "finished_at": datetime.now(UTC),
        **UNLEASED,
    }
